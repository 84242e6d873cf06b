"""Drops the marks that a table's `footnotes` clause names from the ends of its cells.

    >>> marks = Marks(["*", "(a)", "X"])
    >>> [marks.unmarked(text) for text in ("7001*", "1.25 (a)*", "2702X", "TX", "*", "**")]
    ['7001', '1.25', '2702', 'TX', '*', '**']

A mark is not dropped where it could be part of the cell. So a letter stays after another letter,
and a digit stays unless a workbook shows it raised.
"""

import re
from collections.abc import Iterable

from msgspec.structs import replace

from rater.manual.tables.cells import Sheet
from rater.manual.tables.looks import has_digit

# What may stand between two marks, as in `125 (a), (b)`.
_BETWEEN_MARKS = " ,"


class Marks:
    """The marks of one table's footnotes."""

    def __init__(self, marks: Iterable[str]) -> None:
        # The longest go first, so that `**` is one mark where it is declared.
        self._marks = sorted({mark.strip() for mark in marks} - {""}, key=len, reverse=True)

    def __bool__(self) -> bool:
        return bool(self._marks)

    def unmarked(self, text: str) -> str:
        """Return a cell without the marks at its end. A cell that is only marks is left alone."""
        rest = text
        while mark := self._last_mark(rest):
            rest = rest.removesuffix(mark).rstrip()
            if self._last_mark(rest.rstrip(_BETWEEN_MARKS)):
                rest = rest.rstrip(_BETWEEN_MARKS)
        return rest or text

    def _last_mark(self, text: str) -> str | None:
        for mark in self._marks:
            if text.endswith(mark) and not re.match("[0-9]", mark):
                before = text.removesuffix(mark)[-1:]
                if not (mark[0].isalpha() and before.isalpha()):
                    return mark
        return None

    def drop_from(self, sheet: Sheet) -> None:
        """Take the marks off each heading and cell, except those that a `means` clause names."""
        raised = dict(sheet.formatting.superscripts)
        for line, cells in sheet.all_rows():
            for column, text in enumerate(cells):
                if (line, column) in sheet.confirmed:
                    continue
                place = (line, sheet.fields[column])
                if place in raised and self._are_marks(raised[place]):
                    mark = raised.pop(place)
                    # The workbook's reader has already taken it off a cell with digits.
                    word = text.removesuffix(mark).rstrip()
                    if not has_digit(word) and any(map(str.isalpha, word)):
                        text = word
                cells[column] = self.unmarked(text)
        # A lint warns of the raised marks that are left.
        sheet.formatting = replace(sheet.formatting, superscripts=raised)

    def _are_marks(self, raised: str) -> bool:
        return all(mark in self._marks for mark in re.split("[ ,]+", raised))
