"""Multiplies some of an edition's figures by one factor, and rounds them as they are printed.

`rater.solve` finds the factor on some of a manual's tables that gives a book a target rate change.
Each *trial* rates the book at one factor.

`solve` makes a `Scaling` from the user's `adjust`, and asks it for the edition of each trial. With
a factor of 1.1, a column printed to two places changes like this:

    151.37 -> 166.51        243.11 -> 267.42        61.73 -> 67.90

Because of the rounding, a whole range of factors gives the same figures. That range is a *plateau*.
The search tries at most one factor on each.

The tables are changed as a what-if changes them. `rows_of` gives a table's rows, in the order of
`table.rows`, with their keys as text. `override` turns the changed rows into rule text and a CSV
file, or gives None if no figure has moved. `layered` checks those as a new edition in memory.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from rater.errors import ManualError, suggestion
from rater.manual.derived.writing import declaration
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
        """Return a factor on the plateau that has the fewest decimal places.

        >>> Plateau(Fraction("1.0447"), Fraction("1.0512")).shortest()
        Decimal('1.05')
        """
        middle = (self.low + self.high) / 2
        roundings = (round_to(middle, Decimal(f"1e-{places}"), "half up") for places in count())
        return next(factor for factor in roundings if self.low <= Fraction(factor) < self.high)


class _Cell(NamedTuple):
    """The position of a figure in its table, from 0. `column` does not count the key columns."""

    row: int
    column: int


class Scaling:
    """The figures of an edition that a solve may adjust.

    Args:
        plan: The edition.
        adjust: Names of tables, such as `base`, or of their columns, such as `base.bi`.

    Raises:
        ManualError: If there is no such table or column, or it has no number to change.
    """

    def __init__(self, plan: Plan, adjust: Sequence[str]) -> None:
        self.plan = plan
        self._cells: dict[Table, set[_Cell]] = {}
        for name in adjust:
            table, cells = _cells_named(plan, name)
            self._cells.setdefault(table, set()).update(cells)
        self._rows = {table: rows_of(plan, table) for table in self._cells}
        self._printed_places = {
            table: printed_places(plan, table, rows) for table, rows in self._rows.items()
        }
        # Each distinct figure in units of its last printed place, so that 151.37 is 15137.
        self._magnitudes = {
            abs(scaled(_figure(table, cell), self._places(table, cell)))
            for table, cells in self._cells.items()
            for cell in cells
        }

    def _places(self, table: Table, cell: _Cell) -> int:
        """Return the most decimal places in the column that a cell is printed in."""
        keys = self._rows[table][cell.row].keys
        return self._printed_places[table](keys, cell.column)

    def plateau(self, factor: Fraction) -> Plateau:
        """Return the range of factors that give every figure the value that this one does."""
        numerator, denominator = factor.as_integer_ratio()
        lows = []
        highs = []
        for magnitude in self._magnitudes:
            rounded = (2 * magnitude * numerator + denominator) // (2 * denominator)  # half up
            # A product rounds to that from half a unit below it, up to half a unit above.
            lows.append(Fraction(max(2 * rounded - 1, 0), 2 * magnitude))
            highs.append(Fraction(2 * rounded + 1, 2 * magnitude))
        return Plateau(max(lows), min(highs))

    def times(self, factor: Decimal, note: str | None = None) -> Plan:
        """Return the edition with the scaled figures, and any note.

        They are in a *layer*: a new edition that extends this one, and overrides those tables.
        """
        overrides = []
        for table, cells in self._cells.items():
            # The lists of cells belong to the original table, so they are copied.
            rows = [Row(row.keys, list(row.cells)) for row in self._rows[table]]
            for cell in cells:
                product = EXACT.multiply(_figure(table, cell), factor)
                unit = Decimal(f"1e-{self._places(table, cell)}")
                rows[cell.row].cells[cell.column] = round_to(product, unit, "half up")
            if table_override := override(self.plan, table, rows):
                overrides.append(table_override)
        return layered(self.plan, overrides, note)


def _figure(table: Table, cell: _Cell) -> Decimal:
    figure = table.rows[cell.row].cells[cell.column]
    assert isinstance(figure, Decimal)
    return figure


def _cells_named(plan: Plan, name: str) -> tuple[Table, list[_Cell]]:
    """Find the cells of TABLE or TABLE.COLUMN that hold a number other than zero."""
    table_name, dot, column_name = name.partition(".")
    table = table_named(plan, table_name)
    rows = list(range(len(table.rows)))
    headings = list(table.columns)
    columns = list(range(len(headings)))
    if dot:
        columns = [
            column for column in columns if heading(headings[column]) == heading(column_name)
        ]
    if not columns:
        # A grid, such as territories down and limits across, is held with a row for each figure.
        # So its printed column 25/50 is the rows that have 25/50 for a key across.
        keys = declaration(plan, table_name).keys
        across = [position for position, key in enumerate(keys) if key.across]
        if across:
            headings = [row.keys[key] for row in table.rows for key in across]
            wanted = read_code(column_name)
            rows = [
                row
                for row in rows
                if any(read_code(table.rows[row].keys[key]) == wanted for key in across)
            ]
            columns = [0]
    if not (rows and columns):
        raise ManualError(
            f"The table {table_name} has no column {column_name!r}."
            f"{suggestion(column_name, headings)}"
        )
    types = list(table.columns.values())
    columns = [column for column in columns if types[column].kind == "number"]
    cells = [
        _Cell(row, column) for row in rows for column in columns if table.rows[row].cells[column]
    ]
    if not cells:
        raise ManualError(f"{name} holds no number that a factor would change. Name another.")
    return table, cells
