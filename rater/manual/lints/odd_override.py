"""Warns of an `override rows` that is written unlike the table that it joins.

With `override rows`, an edition changes or adds some rows of a rate table, and keeps the rest.

    the table              the override
    | NY | 1.40 |          | NY | 160  |              has lost its decimal point
    | TX | 1.20 |          | TX | +10% |              is a change, and not a figure
    | OK | 0.95 |          | OK | 0.95 | Withdrawn |  has a column that nothing reads

An exception page is often only a row or two long, so it has no neighbours of its own. Its figures
are held against those of the earlier editions instead.
"""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.cells import Cell, Sheet
from rater.manual.tables.keys.words import EACH_ADDITIONAL
from rater.manual.tables.table import GRID_COLUMN, Table
from rater.reading.numbers import Unreadable, places_of, read_number

# A figure is doubted if it is this many times larger, or smaller, than every earlier one. Factors
# keep closer together than amounts of money do.
_FAR_FOR_FACTORS = 5
_FAR_FOR_AMOUNTS = 20
_LARGEST_FACTOR = 10


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield at most one warning for each column of each override."""
    for table in manual.tables:
        for sheet in table.sheets:
            earlier_sheets = [each for each in table.sheets if each.generation < sheet.generation]
            if not earlier_sheets:
                continue
            yield from _new_text_columns(sheet, earlier_sheets)
            for name, type_ in table.columns.items():
                if type_.kind == "number":
                    yield from _odd_figure(table, name, sheet, earlier_sheets)


def _new_text_columns(sheet: Sheet, earlier_sheets: list[Sheet]) -> Iterator[Problem]:
    """Warn of a column of words that the table never had, such as `Action` or `Applies to`."""
    for column in sheet.layout.text_columns:
        name = sheet.header.cells[column]
        is_new = all(earlier.column(name) is None for earlier in earlier_sheets)
        if is_new and any(cell.text for cell in sheet.cells_in([column])):
            yield Problem(
                f"The table has no column {name}, so that is passed over, and every row here "
                f"applies. To withdraw a row, write refer as its figure. {confirmation(name)}",
                sheet.span(sheet.header.line, column),
            )


def _odd_figure(
    table: Table, name: str, sheet: Sheet, earlier_sheets: list[Sheet]
) -> Iterator[Problem]:
    """Warn of the first figure in one column of an override that is unlike the earlier ones."""
    earlier = {
        cell.text: value for other in earlier_sheets for cell, value in _figures(other, name)
    }
    if not any(earlier.values()):
        return
    scale = _Scale.of(earlier)
    for cell, value in _figures(sheet, name):
        doubt = scale.doubt_about(cell.text, value)
        if doubt and (cell.line, cell.column) not in sheet.confirmed:
            yield Problem(
                f"{cell.text} {doubt} the earlier figures of {table.name}, such as "
                f"{max(earlier, key=earlier.__getitem__)}. It replaces its row's figure as it "
                f"stands. Write the new figure as those are written. {confirmation(cell.text)}",
                sheet.span(cell.line, cell.column),
            )
            return


class _Scale(NamedTuple):
    """What the earlier figures of a column are like. `smallest` and `largest` ignore signs."""

    smallest: Decimal
    largest: Decimal
    has_negatives: bool
    has_plus_signs: bool
    are_factors: bool

    @classmethod
    def of(cls, figures: dict[str, Decimal]) -> "_Scale":
        """Describe some figures, which are given by their text."""
        sizes = [abs(value) for value in figures.values()]
        has_plus_signs = any(text.startswith("+") for text in figures)
        are_factors = max(sizes) < _LARGEST_FACTOR and any(map(places_of, sizes))
        return cls(min(sizes), max(sizes), min(figures.values()) < 0, has_plus_signs, are_factors)

    def doubt_about(self, text: str, value: Decimal) -> str | None:
        """Say how a new figure is unlike these, in words that lead up to "the earlier figures"."""
        if text.startswith("+") and not (self.has_plus_signs or self.has_negatives):
            return "has a plus sign, unlike"
        if value < 0 and not self.has_negatives:
            return "is negative, unlike"
        far = _FAR_FOR_FACTORS if self.are_factors else _FAR_FOR_AMOUNTS
        if abs(value) > far * self.largest:
            return "is far larger than"
        if value and far * abs(value) < self.smallest:
            return "is far smaller than"
        return None


def _figures(sheet: Sheet, name: str) -> Iterator[tuple[Cell, Decimal]]:
    """Yield the numbers in one column of a file, or in all of a grid, with their cells.

    A row for `each additional` has a scale of its own, and is left out.
    """
    columns = sheet.layout.figure_columns
    if not sheet.layout.is_grid and name != GRID_COLUMN:
        columns = [column for column in columns if column == sheet.column(name)]
    values: dict[str, Decimal] = {}
    for line, cells in sheet.rows:
        if any(map(EACH_ADDITIONAL.fullmatch, cells)):
            continue
        for column in columns:
            text = cells[column]
            with suppress(Unreadable):  # It says `refer`.
                if text not in values:
                    values[text] = read_number(text, sheet.style)
                yield Cell(line, column, text), values[text]
