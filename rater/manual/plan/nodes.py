"""The nodes of which a plan's formulas are made, with what each one means.

A *plan* is one edition of a manual, checked and turned into typed formulas. The *resolver* is the
type checker that makes their nodes from the rules' text, and `engine/interpreter.py` works them
out. A node has a type, and the nodes that are its arguments:

    round(base * 1.1, 2)    ->    Round(Product(Step("base", ...), Constant(1.1)))

These rules hold for every node:

- No name is left to look up. Each use of a *step*, a named formula such as `base`, points at the
  step's own node, so the formulas form a graph without circles. Two nodes are equal only if they
  are the same object.
- A node either has a value or *fails*. A failure leaves the row `referred` (the manual has no price
  for it) or `invalid` (its data is bad), and makes whatever needs that node fail too.
- Arguments are worked out from left to right, and only when needed. The first that fails gives the
  row its *reason*, the text that says why it was not rated.
- Arithmetic is exact. Only `Round` rounds.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, TypeVar

from msgspec import Struct

from rater.language.source import Span
from rater.manual.functions import Function
from rater.manual.inputs import Input
from rater.manual.prefixes import Prefixes
from rater.manual.tables.index import Index
from rater.manual.values import NOT_GIVEN, Code, Source, Type, Value, show
from rater.reading import arithmetic

Comparison = Literal["is", "<", "<=", ">", ">="]
Connective = Literal["and", "or", "not"]
Reduction = Literal["sum", "min", "max", "same", "first"]
RoundingMode = arithmetic.RoundingMode
RealFunction = Literal["power", "exp", "ln", "sqrt"]
Status = Literal["referred", "invalid"]
_T = TypeVar("_T")


class _Node(Struct, eq=False):
    """The base of every node.

    Attributes:
        type: The type of its value.
        args: The nodes that it needs from the same row. `parts` adds those from other rows.
    """

    type: Type
    args: tuple["Node", ...]


# Values and names


class Constant(_Node):
    """A value that is written out: `1.15`, `"frame"`, `25/50`, `2024-07-01` or `yes`.

    Attributes:
        is_stand_in: Whether it only fills a place that needs a value of its type, such as the other
            branch of a `Choose`. No result depends on the value of a stand-in.
    """

    value: Value
    is_stand_in: bool = False


class Field(_Node):
    """An input's value in this row: `age`. It fails if the cell is bad or blank.

    An input with a default is `Choose(Given, Field, default)`. An input of the policy is an
    `Aggregate` of the `Field` of every row.
    """

    input: Input


class Given(_Node):
    """Whether this row has a value for an input: `age given`. It fails if the cell is bad."""

    input: Input


class Step(_Node):
    """A name for its one argument: `define base = ...`. Worksheets show a value under this name.

    Attributes:
        name: The name as declared or, for what is read from another row, such as `depot.in_city`.
        role: What is named: a "step", "function" (one call of it), "coverage", "charge", "output",
            "rule", "input" (with its default), "member" (of another row) or "built-in". The last is
            for `share(amount, weight, places)`, which splits an amount among a policy's rows.
        source: The edition that declares it, with its citations.
        span: Its place in the rules.
    """

    name: str
    role: str
    source: Source
    span: Span


# Arithmetic


class Sum(_Node):
    """Its arguments added or subtracted: `a + b - c`, whose `signs` are (1, 1, -1), or `-a`."""

    signs: tuple[int, ...]


class Product(_Node):
    """Its arguments multiplied: `a * b * c`."""


class Quotient(_Node):
    """Its first argument divided by its second: `a / b`. It fails if the divisor is zero.

    The value is an exact fraction, and `type.places` is None, unless it is sure to terminate, as
    `premium / 100` is.

    Attributes:
        step: The name of the declaration that it is written in, for the reason if it divides by 0.
    """

    step: str


class Round(_Node):
    """Its one argument rounded to a multiple of `increment`: `round(x to 0.25, up)`.

    For `round(x, 2)` the increment is 0.01, and the mode is "half up".
    """

    increment: Decimal
    mode: RoundingMode


class Extreme(_Node):
    """The least or the greatest of its arguments: `min(a, b)`. They are numbers, or dates.

    With one argument, `min(x)` ranges over the policy's rows, and is an `Aggregate` instead.
    """

    operator: Literal["min", "max"]


class Real(_Node):
    """A power, root or logarithm: `power(x, y)`, `exp(x)`, `ln(x)` or `sqrt(x)`.

    Its value may be no fraction at all. So `type.real` is set here, and on all that is computed
    from it, up to the `Round` or `Compare` that makes the result exact again.

    Attributes:
        step: The name of the declaration that it is written in, for the reason if it has no value.
    """

    function: RealFunction
    step: str


class Call(_Node):
    """A built-in function of its arguments: `year(built)` or `per_person(bi_limit)`.

    The resolver also adds calls that are not written. `date - date` is one. Another turns a limit
    of insurance into a number, as in `pd_limit / 1000`: a limit may be split, like 25/50, so it is
    a type of its own.
    """

    function: Function


class Recode(_Node):
    """The code that its arguments' values pick from a list: `join(primary, secondary)`.

    The resolver also adds some that are not written, such as one that gives the longest prefix of
    each of an input's choices. It never fails itself.

    Attributes:
        results: The code for every combination of values that the arguments can have. Those are
            codes or whole numbers.
        name: The function that the rules call, for worksheets. It is empty if they call none.
    """

    results: dict[tuple[Value, ...], Code]
    name: str


# Conditions and failures


class Compare(_Node):
    """A comparison of its two arguments: `age < 25` or `zone is "coast"`.

    `is not`, `in (a, b)` and `in 1 .. 5` are written out with this and `Logic`.
    """

    operator: Comparison


class Logic(_Node):
    """Conditions combined: `a and b and c`, `a or b` or `not a`. It stops at one that decides."""

    operator: Connective


class Choose(_Node):
    """One of two values: `if a then b else c`, whose arguments are (a, b, c).

    Only the branch that is taken is worked out.
    """


class Then(_Node):
    """The value of its last argument, once the others are worked out and none has failed.

    No rule text spells it. The resolver uses it to put checks before a value, such as a risk's
    rules before its total. With one argument it gives a value another type. It is also a new
    object, about which the resolver can record facts that do not hold for the argument.

    Attributes:
        name: The name of an input such as `input home: key of depot.depot_id`, if this is that
            input's node. The last argument is then the value of `home`, and the others check that
            exactly one depot has that `depot_id`.
    """

    name: str | None = None


class Fail(_Node):
    """A failure that always happens if it is reached: `refer "..."` or `invalid "..."`.

    Attributes:
        pieces: The text of the reason, around the values of the arguments. `refer "age {age} is
            too low"` has the argument `age`, and the pieces ("age ", " is too low").
    """

    status: Status
    pieces: tuple[str, ...]


class Bounded(_Node):
    """Its one argument, on its way into the column `name`. It fails if it is too large for that.

    No rule text spells it. Every coverage, charge, total and numeric output is wrapped in one.
    """

    name: str


# Tables


class Lookup(_Node):
    """A figure from a table: `base[territory, age].bi`. If there is none, it fails as `referred`.

    Its arguments are the keys, then one `x given` for each key in `blankable`, and last the longest
    prefix of each key in `prefixes`.

    Attributes:
        index: The table, arranged for searching by keys of these types.
        column: The position, from 0, of the figure among the table's columns other than its keys.
        labels: What a reason calls each key.
        blankable: The positions, from 0, of the keys that may be blank. A blank one takes the
            table's row `not given`.
        prefixes: For each key that is declared as `prefix`, by its position, those that it lists.
    """

    index: Index
    column: int
    labels: tuple[str, ...]
    blankable: tuple[int, ...] = ()
    prefixes: dict[int, Prefixes] = {}

    @property
    def keys(self) -> tuple["Node", ...]:
        """The formulas between the square brackets."""
        return self.args[: len(self.labels)]

    def split_arguments(self, args: Sequence[_T]) -> tuple[list[_T], dict[int, _T], dict[int, _T]]:
        """Sort something for each argument into the keys, the `x given` tests and the prefixes.

        The last two are by the position of their key.
        """
        key_count = len(self.labels)
        first_prefix = key_count + len(self.blankable)
        tests = dict(zip(self.blankable, args[key_count:first_prefix], strict=True))
        prefixes = dict(zip(self.prefixes, args[first_prefix:], strict=True))
        return list(args[:key_count]), tests, prefixes

    def key_values(self, values: Sequence[Value]) -> list[Value]:
        """Return the keys to search for, given each argument's value.

        A blank is `NOT_GIVEN`. A prefix is spelt as the whole code, which is what reasons show.
        """
        keys, are_given, prefixes = self.split_arguments(values)
        for key, prefix in prefixes.items():
            respelt = Code(prefix)
            respelt.spelling = show(keys[key])
            keys[key] = respelt
        for key, is_given in are_given.items():
            if not is_given:
                keys[key] = NOT_GIVEN
        return keys


# The other rows of the policy. The *asker* is the row whose formula is being worked out, which rule
# text calls `this`. A row that it ranges over is a *counted* row.


class Join(Struct, eq=False):
    """The part of an `Aggregate` or a `Rank` that gives each asker its own group of rows.

    In `count(van when depot is this.depot_id)` a van's key is `depot`, and the asker's key is
    `depot_id`. An asker takes the rows whose keys equal its own. Its keys are the arguments of the
    node that has the join.

    Attributes:
        asker: The risk of the rows that ask.
        members: For each risk that is counted, the condition on which a row takes part, and its
            keys. In the example that is `{"van": (yes, (depot,))}`.
    """

    asker: str
    members: dict[str, tuple["Node", tuple["Node", ...]]]


class Aggregate(_Node):
    """One value from many rows of the policy: `sum(value of van when value > 0)`.

    `count`, `any`, `average` and `share` are all written out with it. So are `the(depot when ...)`,
    which finds the one such row, and `depot.in_city`, which reads a value from another row.

    Without a `join` it has no arguments, and is the same for every row of the policy. A sum of no
    rows is 0, and any other operator fails if no row counts.

    Attributes:
        operator: How the values are combined. Besides "sum", "min" and "max", there is "first", the
            value of the first row that counts, and "same", the value that they must all agree on.
        terms: For each risk that is counted, the condition on which a row counts, and its value.
        text: What worksheets and reasons call it, such as `sum(value when ...)`. It may be empty.
        input: For "same", the input of the policy that it reads.
        join: The group of rows that each asker takes, for a `this.` or a read of another row.
        paired: Whether the terms need both rows, as in `count(driver when born < this.born)`. They
            are then worked out for every pair, and read either row only through `Paired`.
    """

    operator: Reduction
    terms: dict[str, tuple["Node", "Node"]]
    text: str
    input: Input | None = None
    join: Join | None = None
    paired: bool = False


class HasRows(_Node):
    """Whether any row counts toward its one argument, an `Aggregate`.

    It is what `x given` becomes for an input of the policy.
    """


class Rank(_Node):
    """1 plus the rows of the asker's group that sort before it: `rank(van by value descending)`.

    Its arguments are the asker's keys, and the join has the counted rows' keys in the same order:
    first any that must be equal, and then those to sort by. Tied rows keep the book's order.

    Attributes:
        descending: For each key to sort by, whether the largest comes first.
        text: What worksheets call it, such as `rank(van by value)`. It may be empty.
    """

    join: Join
    descending: tuple[bool, ...]
    text: str


class Paired(_Node):
    """A value of one of the two rows in the terms of a paired `Aggregate`.

    In `born < this.born` each side is a `Paired`. It has no arguments, since the pair does not work
    `node` out: one of the rows does.

    Attributes:
        node: The value to read.
        of_asker: Whether it is read from the asker, and not from the counted row.
    """

    node: "Node"
    of_asker: bool


# No rule text gives these two. `derived.step_columns` adds them, to show steps in a rated book.


class Succeeds(_Node):
    """Whether its one argument has a value. It never fails itself."""


class RowTaken(_Node):
    """The number, from 1, of the table's row that its one argument, a `Lookup`, takes.

    Of two rows that are interpolated it is the lower. Where each slice of an amount has a row of
    its own, such as `first 1000` and `next 4000`, it is the row of the highest slice reached.
    """


# A match over this ends in assert_never, so that mypy names each place that lacks a new one.
Node = (
    Constant
    | Field
    | Given
    | Step
    | Sum
    | Product
    | Quotient
    | Round
    | Compare
    | Logic
    | Choose
    | Then
    | Call
    | Recode
    | Extreme
    | Lookup
    | Fail
    | Bounded
    | Real
    | Aggregate
    | HasRows
    | Rank
    | Paired
    | Succeeds
    | RowTaken
)
