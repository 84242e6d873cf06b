"""Converts Lark's positions, which count characters, into lines and columns of a rule file.

`build` parses a file in pieces, so that one syntax error does not hide the next. Lark counts from
the start of the piece that it was given. A `Piece` turns such a position into the `Span` that a
message points at.
"""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from rater.language.source import Span, span_in


class RuleText:
    """The text of a rule file or, if `cell` is given, of a formula that stands in that cell."""

    def __init__(self, text: str, file: str, cell: Span | None = None) -> None:
        self.text = text
        self._file = file
        self._cell = cell
        self._lines = text.split("\n")
        self._line_starts = [0, *accumulate(len(line) + 1 for line in self._lines)]

    def span(self, start: int, stop: int) -> Span:
        """Return the place of `text[start:stop]`. Its line and column are counted from 1."""
        if self._cell:
            return self._cell
        line = bisect_right(self._line_starts, start) - 1
        column = start - self._line_starts[line] + 1
        return span_in(self._file, line + 1, self._lines[line], column, stop - start)


class Piece(NamedTuple):
    """The part of a file that Lark parses in one go. Lark counts positions from its start."""

    source: RuleText
    start: int
    stop: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.stop]

    def span(self, start: int, stop: int) -> Span:
        """Return the place in the file of some characters of this piece."""
        return self.source.span(self.start + start, self.start + stop)
