"""Words one value of a worksheet, and the arithmetic that gave it.

`steps` calls this for each node of a formula that the interpreter has worked out for a row. The
node's *figure* is its value with the text that shows it. Its *working* is its own operation, with
the figures of its arguments filled in:

    node                  working                             figure
    base[territory]       base[territory 24]                  143
    base * limit_factor   143 x 1.49                          213.07
    round(rate, 2)        245.0305 rounded half up to 0.01    245.03
    sqrt(x)               sqrt(2)                             1.414213562373...

`row.known` has the value of each node that the row has worked out. A `Real` is a value that may be
no fraction at all, such as that root. A `nodes.Step` is a name for a formula, as `define` gives
one.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rater.engine.interpreter import RowEvaluator
from rater.engine.reals import Real, approximately
from rater.errors import listing
from rater.manual import plan as nodes
from rater.manual.functions import Function
from rater.manual.tables.index import WeightedRows
from rater.manual.tables.rows import TableRow
from rater.manual.values import Value, show, show_plain
from rater.reading.numbers import EXACT, places_of

PlainValue = Decimal | str | bool | date

_CENT_PLACES = 2
_MOST_ROWS_NAMED = 12
# The value of one of these may have trailing zeros that come only from the arithmetic.
_COMPUTED = (nodes.Product, nodes.Quotient, nodes.Sum, nodes.Choose, nodes.Extreme)


class Figure(NamedTuple):
    """A value, with the text by which a worksheet shows it."""

    value: Value | Real | str
    text: str

    def plain_value(self) -> PlainValue:
        """Return the value in a type that JSON can hold. A number has only the digits shown."""
        if isinstance(self.value, Decimal | Fraction | Real):
            return Decimal(self.text.removesuffix("..."))
        return self.value if isinstance(self.value, bool | date) else self.text


def figure_of(node: nodes.Node, row: RowEvaluator) -> Figure:
    """Return the figure of a node that the row has worked out.

    A computed number loses its trailing zeros after the cents, so 194.00000 is shown as 194.00.
    A table's figure or an input keeps the places with which it was written.
    """
    value = row.known[node]
    if isinstance(value, Real):
        return Figure(value, show(approximately(value)))
    # `bare` looks through any names to the formula itself.
    is_computed = isinstance(nodes.bare(node), _COMPUTED)
    if is_computed and isinstance(value, Decimal) and places_of(value) > _CENT_PLACES:
        trimmed = value.normalize(EXACT)
        if places_of(trimmed) < _CENT_PLACES:
            return Figure(value, f"{trimmed:.{_CENT_PLACES}f}")
        return Figure(value, show_plain(value))
    return Figure(value, show(value))


def is_worked_out(node: nodes.Node) -> bool:
    """Tell whether a node's value takes a table, other rows, arithmetic or a name's formula.

    It looks at this node alone, and not at its arguments. An input, a constant, a comparison, an
    `if` and a call such as `min(a, b)` or `year(built)` do not count.
    """
    if isinstance(node, nodes.Step):
        return node.role not in ("input", "built-in")
    if isinstance(node, nodes.Aggregate):
        # One without a text is Rater's own, and one with an input only reads the policy's input.
        return bool(node.text) and not node.input
    return isinstance(
        node, nodes.Lookup | nodes.Rank | nodes.Sum | nodes.Product | nodes.Quotient | nodes.Round
    )


def working_of(node: nodes.Node, row: RowEvaluator) -> str | None:
    """Return the arithmetic of one node, or None if it has none that is worth a line."""

    def shown_args() -> list[str]:
        return [figure_of(arg, row).text for arg in node.args]

    match node:
        case nodes.Compare():
            return _comparison(node, row)
        case nodes.Sum():
            terms = [
                f"- {term}" if sign < 0 else f"+ {term}"
                for sign, term in zip(node.signs, shown_args(), strict=True)
            ]
            return " ".join(terms).removeprefix("+ ")
        case nodes.Product():
            return " x ".join(shown_args())
        case nodes.Quotient():
            return " / ".join(shown_args())
        case nodes.Round():
            return f"{shown_args()[0]} rounded {node.mode} to {show(node.increment)}"
        case nodes.Extreme():
            return f"{node.operator}({', '.join(shown_args())})"
        case nodes.Real():
            return f"{node.function}({', '.join(shown_args())})"
        case nodes.Recode() if node.name:
            return f"{node.name}({', '.join(shown_args())})"
        case nodes.Call(function=Function.DAYS_AFTER):
            end, start = shown_args()
            return f"days from {start} to {end}"
        # These two only read a limit as a number, or ask whether it is split as 25/50 is.
        case nodes.Call() if node.function not in (Function.SINGLE, Function.IS_SPLIT):
            return f"{node.function.value.name}({', '.join(shown_args())})"
    return None


def _comparison(node: nodes.Compare, row: RowEvaluator) -> str | None:
    """Word a comparison of numbers or dates, as `age 19 < 25`, if a side had to be worked out."""
    if node.args[0].type.kind not in ("number", "date") or not any(map(is_worked_out, node.args)):
        return None
    sides = []
    for arg in node.args:
        # The name of the input or the step, or None if the side has no name.
        label = nodes.label(arg)
        text = figure_of(arg, row).text
        sides.append(f"{label} {text}" if label else text)
    return f" {node.operator} ".join(sides)


def lookup_name(node: nodes.Lookup) -> str:
    """Name what a lookup reads: its table, and the column if there are several, as in `base.bi`."""
    return node.index.table.name + _column_suffix(node)


def lookup_working(node: nodes.Lookup, keys: Sequence[Value], table_row: TableRow) -> str:
    """Word the finding of one table row, as in `factor[territory 21, age 40: 30-49].bi`.

    Each key's value is followed by the cell that it matched, unless that only says the same.
    """
    table = node.index.table
    described = []
    for name, key, form, cell in zip(table.keys, keys, table.forms, table_row.keys, strict=True):
        # `cell` is the key as the table prints it. An exact key's 1000 can match only that number,
        # however it is written. But with `has_list_key` a cell may list several.
        is_one_value = form.is_exact and not form.matches_prefixes and not table.has_list_key
        is_same_number = is_one_value and cell[0].isdigit()
        if is_same_number or cell == show(key):
            described.append(f"{name} {show(key)}")
        else:
            described.append(f"{name} {show(key)}: {cell}")
    return f"{table.name}[{', '.join(described)}]{_column_suffix(node)}"


def blend_working(node: nodes.Lookup, weighted_rows: WeightedRows) -> str | None:
    """Word a lookup's sum of table rows, each times its weight. Return None for one row as it is.

    A table that interpolates gives `interpolated: 0.25 x 100 + 0.75 x 200`. One that prices an
    amount in tiers gives a term for each tier that the amount reaches. `weighted_rows` has each row
    that the lookup used, after its weight: the number by which its cell is multiplied.
    """
    weights = [weight for weight, _ in weighted_rows]
    if weights == [1]:
        return None
    terms = []
    for weight, table_row in weighted_rows:
        cell = table_row.cells[node.column]
        assert cell is not None
        terms.append(show(cell) if weight == 1 else f"{show(weight)} x {show(cell)}")
    working = " + ".join(terms)
    interpolates = any(form.interpolates for form in node.index.table.forms)
    return f"interpolated: {working}" if interpolates and sum(weights) == 1 else working


def _column_suffix(node: nodes.Lookup) -> str:
    columns = list(node.index.table.columns)
    return f".{columns[node.column]}" if len(columns) > 1 else ""


def name_rows(positions: Sequence[int]) -> str:
    """Name some of a policy's rows as a worksheet does, counting from 1.

    >>> name_rows([0, 2, 3])
    'rows 1, 3 and 4'
    >>> name_rows(range(40))
    'rows 1, 2, 3, 4, 5, 6 ... 40 (40 in all)'
    """
    if not positions:
        return "no rows"
    if len(positions) > _MOST_ROWS_NAMED:
        first_few = ", ".join(str(position + 1) for position in positions[: _MOST_ROWS_NAMED // 2])
        return f"rows {first_few} ... {positions[-1] + 1} ({len(positions):,} in all)"
    numbers = listing([str(position + 1) for position in positions], last="and")
    return f"row {numbers}" if len(positions) == 1 else f"rows {numbers}"
