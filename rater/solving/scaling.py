"""Some of an edition's figures, times one factor, rounded as they are printed."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from rater.errors import ManualError, suggestion
from rater.manual.editions.writing import declaration
from rater.manual.plan import Plan
from rater.manual.tables.table import Table
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT, scaled
from rater.reading.words import heading, read_code
from rater.what_if.layer import layered
from rater.what_if.tables import Row, override, printed_places, rows_of, table_named


class Plateau(NamedTuple):
    """The factors that round to the same figures: from `low`, up to but not including `high`."""

    low: Fraction
    high: Fraction

    def shortest(self) -> Decimal:
        """The one with the fewest digits."""
        middle = (self.low + self.high) / 2
        near = (round_to(middle, Decimal(f"1e-{places}"), "half up") for places in count())
        return next(factor for factor in near if self.low <= Fraction(factor) < self.high)


class Scaling:
    """`adjust` holds names such as `base` and `base.bi`."""

    def __init__(self, plan: Plan, adjust: Sequence[str]) -> None:
        self.plan = plan
        self._cells: dict[Table, set[tuple[int, int]]] = {}  # by row and column
        for name in adjust:
            table, cells = _cells_named(plan, name)
            self._cells.setdefault(table, set()).update(cells)
        self._rows = {table: rows_of(plan, table) for table in self._cells}
        self._printed = {t: printed_places(plan, t, rows) for t, rows in self._rows.items()}
        self._sizes = {  # in units of the last printed place
            abs(scaled(_figure(table, *cell), self._places(table, *cell)))
            for table, cells in self._cells.items()
            for cell in cells
        }

    def _places(self, table: Table, row: int, column: int) -> int:
        return self._printed[table](self._rows[table][row].keys, column)

    def plateau(self, factor: Fraction) -> Plateau:
        top, bottom = factor.as_integer_ratio()
        rounded = {size: (2 * size * top + bottom) // (2 * bottom) for size in self._sizes}
        return Plateau(
            max(Fraction(max(2 * whole - 1, 0), 2 * size) for size, whole in rounded.items()),
            min(Fraction(2 * whole + 1, 2 * size) for size, whole in rounded.items()),
        )

    def times(self, factor: Decimal, note: str | None = None) -> Plan:
        overrides = []
        for table, cells in self._cells.items():
            rows = [Row(row.keys, list(row.cells)) for row in self._rows[table]]
            for row, column in cells:
                product = EXACT.multiply(_figure(table, row, column), factor)
                unit = Decimal(f"1e-{self._places(table, row, column)}")
                rows[row].cells[column] = round_to(product, unit, "half up")
            overrides.append(override(self.plan, table, rows))
        return layered(self.plan, [each for each in overrides if each], note)


def _figure(table: Table, row: int, column: int) -> Decimal:
    figure = table.rows[row].cells[column]
    assert isinstance(figure, Decimal)
    return figure


def _cells_named(plan: Plan, given: str) -> tuple[Table, list[tuple[int, int]]]:
    """Those with a number other than zero. A grid's columns are the values of the key across it."""
    name, dot, wanted = given.partition(".")
    table = table_named(plan, name)
    rows = list(enumerate(table.rows))
    names = list(table.columns)
    columns = [at for at, each in enumerate(names) if not dot or heading(each) == heading(wanted)]
    if not columns and (across := declaration(plan, name).across) is not None:
        names = [row.keys[across] for _, row in rows]
        rows = [(n, row) for n, row in rows if read_code(row.keys[across]) == read_code(wanted)]
        columns = [0]
    if not (rows and columns):
        raise ManualError(f"The table {name} has no column {wanted!r}.{suggestion(wanted, names)}")
    numeric = [at for at, type_ in enumerate(table.columns.values()) if type_.kind == "number"]
    cells = [(n, at) for n, row in rows for at in columns if at in numeric and row.cells[at]]
    if not cells:
        raise ManualError(f"{given} holds no number that a factor would change. Name another.")
    return table, cells
