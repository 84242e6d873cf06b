"""Warns of a figure that is written unlike the others in its column.

    1.10, (1), 1.25          the (1) is a footnote's mark, and is rated as -1
    25, 40, 5%               the 5% is rated as five cents
    4.5%, 5.1, 6.0%          the 5.1 is rated as 510%
    1.05, 1.10, 115, 1.20    the 115 has lost its decimal point

Each is a number, so the table loads. Only its neighbours show that it is probably not meant.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import NamedTuple

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.cells import Cell, Sheet
from rater.manual.tables.keys.words import EACH_ADDITIONAL
from rater.manual.tables.table import Table
from rater.reading.numbers import Unreadable, places_of, read_number

_MOST_WARNINGS = 10  # for one column
_LIKE_A_FOOTNOTE = re.compile(r"\(\d\d?\)")
_PLAIN_NUMBER = re.compile(r"[0-9]+([.,][0-9]+)?")
_LARGEST_FACTOR = Decimal(10)  # A column of factors stays below this.
_OUT_OF_SCALE = 20  # A figure this many times as large as the next largest is no factor.

# Each different text in a column, with its value.
_Figures = dict[str, Decimal]


class _Doubt(NamedTuple):
    """A figure as it is written, and the rest of a message that starts with it."""

    text: str
    message: str


class _Columns(NamedTuple):
    """Some columns of a sheet, with their different figures, and with all of them as written."""

    positions: list[int]
    figures: _Figures
    written: list[str]


# A check takes a column's different figures, and its figures as they are written, with repeats.
_Check = Callable[[_Figures, list[str]], Iterator[_Doubt]]


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first cell that holds each such figure."""
    for table in manual.tables:
        yield from manual.remembered(table, __name__, partial(_in_table, table))


def _in_table(table: Table) -> Iterator[Problem]:
    for sheet in table.sheets:
        if sheet.is_list:  # Each of its values is of its own kind.
            continue
        for columns in sheet.layout.figure_groups:
            if not _holds_numbers(table, sheet, columns[0]):
                continue
            group = _read_columns(sheet, columns)
            yield from islice(_odd_figures(sheet, group, _NOTATION_CHECKS), _MOST_WARNINGS)
            # In a grid, whose headings are the values of a key, the columns are written
            # alike, but each may have a scale of its own.
            for column in columns:
                alone = group if len(columns) == 1 else _read_columns(sheet, [column])
                yield from _odd_figures(sheet, alone, [_out_of_scale, _percent_on_top])


def _holds_numbers(table: Table, sheet: Sheet, column: int) -> bool:
    if sheet.layout.is_grid:
        return all(type_.kind == "number" for type_ in table.columns.values())
    numeric = (name for name, type_ in table.columns.items() if type_.kind == "number")
    return column in map(sheet.column, numeric)


def _read_columns(sheet: Sheet, positions: list[int]) -> _Columns:
    """Parse the figures of one column, or of the columns of a grid."""
    texts = [row.cells[position] for row in sheet.rows for position in positions]
    figures: _Figures = {}
    for text in dict.fromkeys(texts):
        with suppress(Unreadable):  # It says `refer`.
            figures[text] = read_number(text, sheet.style)
    return _Columns(positions, figures, list(filter(figures.__contains__, texts)))


def _odd_figures(sheet: Sheet, columns: _Columns, checks: Iterable[_Check]) -> Iterator[Problem]:
    """Yield the warnings that some checks find in one column, or in the columns of a grid."""
    doubts = dict(doubt for check in checks for doubt in check(columns.figures, columns.written))
    if not doubts:
        return
    for cell in sheet.cells_in(columns.positions):
        if cell.text in doubts and not _is_exempt(cell, sheet):
            message = f"{cell.text} {doubts.pop(cell.text)} {confirmation(cell.text)}"
            yield Problem(message, sheet.span(cell.line, cell.column))


def _is_exempt(cell: Cell, sheet: Sheet) -> bool:
    """Tell whether a `means` clause confirms a cell, or it is for `each additional`.

    The figure for each additional amount has a scale of its own.
    """
    if (cell.line, cell.column) in sheet.confirmed:
        return True
    row = next(cells for line, cells in sheet.rows if line == cell.line)
    return any(map(EACH_ADDITIONAL.fullmatch, [*row, sheet.header.cells[cell.column]]))


def _in_parentheses(figures: _Figures, written: list[str]) -> Iterator[_Doubt]:
    """Find a lone figure in parentheses, or a mark such as (1) among figures with decimals."""
    bracketed = [text for text in figures if "(" in text]
    plain = [value for text, value in figures.items() if "(" not in text]
    if not plain:
        return
    have_decimals = all(places_of(value) for value in plain if value) and any(plain)
    # In `(15%), 0%, +10%` the figures run through zero, so one is negative as a matter of course.
    has_signs = any(not value or text.startswith("+") for text, value in figures.items())
    for text in bracketed:
        if _LIKE_A_FOOTNOTE.fullmatch(text):
            is_odd = len(bracketed) == 1 or have_decimals
        else:
            is_odd = len(bracketed) == 1 and not has_signs
        if is_odd:
            yield _Doubt(
                text,
                f"is in parentheses among plain figures, and is read as {figures[text]:f}. If it "
                "marks a footnote, write the figure or refer.",
            )


def _with_a_suffix(figures: _Figures, written: list[str]) -> Iterator[_Doubt]:
    """Find the one figure that ends in a minus, a k or an m, which may be a footnote's mark."""
    suffixed = [text for text in figures if text[-1] in "-kKmM" and figures[text]]
    if len(suffixed) == 1 and len(figures) > 1:
        (text,) = suffixed
        ending = f"ends in {text[-1]!r}, as no other figure does"
        yield _Doubt(text, f"{ending}, and is read as {figures[text]:f}. Write it in full.")


def _percent_or_not(figures: _Figures, written: list[str]) -> Iterator[_Doubt]:
    """Find a plain figure among percentages, or a percentage among amounts.

    If at least half the figures are percentages, a plain one over 1 is doubted, and so is one in
    dollars. One of 1 or less is left alone, since 0.05 is a fair way to write 5%. Otherwise a
    percentage is doubted if it is less than half of each figure that is no percentage and not 0.
    """
    if not any(text.endswith("%") for text in figures):
        return
    percentages = sum(text.endswith("%") for text in written)
    if 2 * percentages >= len(written):
        for text, value in figures.items():
            if _PLAIN_NUMBER.fullmatch(text) and value > 1:
                yield _Doubt(
                    text, f"stands among percentages, and is not one. Write {text}% if it is."
                )
            elif "$" in text and value:
                yield _Doubt(text, "is an amount among percentages. Give it a column of its own.")
        return
    others = [abs(value) for text, value in figures.items() if not text.endswith("%") and value]
    for text, value in figures.items():
        if text.endswith("%") and value and others and 2 * abs(value) < min(others):
            yield _Doubt(
                text,
                f"is a percentage among plain figures, and is read as {value:f}. Write it as they "
                "are written, or give it a column of its own.",
            )


def _percent_on_top(figures: _Figures, written: list[str]) -> Iterator[_Doubt]:
    """Find a column whose percent sign is printed only once, on a first figure of zero.

    `_percent_or_not` sees to any other first figure.
    """
    is_zero_percent = bool(written) and written[0].endswith("%") and not figures[written[0]]
    if not is_zero_percent:
        return
    below = [text for text in written[1:] if figures[text]]
    if len(below) > 1 and not any("%" in text for text in below):
        yield _Doubt(
            written[0],
            f"has the column's only percent sign, so {below[0]} is not read as {below[0]}%. Give "
            "each figure its sign.",
        )


def _out_of_scale(figures: _Figures, written: list[str]) -> Iterator[_Doubt]:
    """Find the one figure that is far larger than a column of factors, such as 115 or 999."""
    if len(figures) < 4 or any(text.endswith("%") for text in figures):
        return
    *others, largest = sorted(figures, key=lambda text: abs(figures[text]))
    runner_up = abs(figures[others[-1]])
    are_factors = 0 < runner_up < _LARGEST_FACTOR and any(
        places_of(figures[text]) for text in others
    )
    if are_factors and abs(figures[largest]) >= max(_LARGEST_FACTOR, _OUT_OF_SCALE * runner_up):
        yield _Doubt(
            largest,
            f"is far larger than the other figures, of which the largest is {others[-1]}. "
            "Correct it, or write refer if it stands for no price.",
        )


_NOTATION_CHECKS = (_percent_or_not, _with_a_suffix, _in_parentheses)
