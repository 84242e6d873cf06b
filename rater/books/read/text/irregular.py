r"""Parses a block of CSV lines one row at a time, and marks each row that cannot be trusted.

`delimited.py` comes here with a block that polars cannot be trusted with: one with an empty line,
a row that is too short or too long, a stray quote, or a cell that spans lines. No row is dropped.
A bad one gets its reason in the `FAULT` column, and does not harm the rows around it.

>>> fields = pl.Schema({"zone": pl.String, "payroll": pl.String})
>>> parser = IrregularParser("book.csv", ",", fields, cells_needed=2, all_rows_long=False)
>>> frame, line_count = parser.parse(b"A,400\nB\n", later_blocks=iter([]), lines_before=1)
>>> frame.rows()
[('A', '400', None), ('B', None, 'book.csv, line 3: this row has 1 cells and the header has 2')]

Returns before a line feed belong to the line's end. A *bare* return, with no line feed after it,
ends a line too, unless the text around it makes exactly one row: then it is part of a cell.
"""

import csv
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, tee
from typing import NamedTuple

import polars as pl

from rater.books.read.source import FAULT, under_no_heading
from rater.books.read.text.lines import LINE, decoded
from rater.reading.delimited import ROW_NAMES_ADVICE

_MOST_LINES_IN_A_ROW = 200
_MASKED_RETURN = "\ud800"  # half of a surrogate pair, which no decoded text holds


class _Record(NamedTuple):
    """One row's cells, how many lines they took, and what is wrong with their quotes."""

    cells: list[str]
    line_count: int = 1
    fault: str | None = None


@dataclass
class IrregularParser:
    """A parser for the blocks of one file.

    Attributes:
        name: What messages call the file.
        separator: The character between cells.
        fields: A text column for each cell of the header, with or without a heading.
        cells_needed: How many cells a row must have to reach the last named column.
        all_rows_long: Whether all of the file's first rows have one cell more than the header,
            which suggests that R wrote it with row names.
    """

    name: str
    separator: str
    fields: pl.Schema
    cells_needed: int
    all_rows_long: bool

    def parse(
        self, block: bytes, later_blocks: Iterator[bytes], lines_before: int
    ) -> tuple[pl.DataFrame, int]:
        """Return a block's rows, and how many lines they took.

        A quoted cell may run on past the block's end. Then the next of `later_blocks` is taken,
        and its rows are in the result too. `lines_before` counts the file's lines above the block.
        """
        lines = _split_lines(block)

        def lines_from(first: int) -> Iterator[str]:
            for number in range(first, first + _MOST_LINES_IN_A_ROW):
                if number == len(lines):
                    lines.extend(_split_lines(next(later_blocks, b"")))
                if number < len(lines):
                    yield lines[number]

        rows = []
        width = len(self.fields)
        position = 0
        while position < len(lines):
            line = lines[position]
            joined = self._join_across_returns(lines_from(position)) if line[-1] == "\r" else None
            cells, line_count, fault = joined or self._read_record(line, lines_from(position))
            if len(cells) != width:
                fault = self._fault_of_misfit(cells, fault)
            if fault:
                fault = f"{self.name}, line {lines_before + position + 1}: {fault}"
            padded = [cell or None for cell in cells[:width]] + [None] * (width - len(cells))
            rows.append([*padded, fault])
            position += line_count
        return pl.DataFrame(rows, {**self.fields, FAULT: pl.String}, orient="row"), len(lines)

    def _fault_of_misfit(self, cells: list[str], quote_fault: str | None) -> str | None:
        """Return what is wrong, if anything, with a row that is not as wide as the header."""
        width = len(self.fields)
        extra_cells = [cell.strip() for cell in cells[width:] if cell.strip()]
        if extra_cells:
            fault = (
                f"{under_no_heading(extra_cells)}: a cell that holds "
                f"{self.separator!r} needs quotes"
            )
            return f"{fault}. {ROW_NAMES_ADVICE}" if self.all_rows_long else fault
        if len(cells) < self.cells_needed and any(map(str.strip, cells)):
            return quote_fault or f"this row has {len(cells)} cells and the header has {width}"
        return quote_fault

    def _join_across_returns(self, lines: Iterator[str]) -> _Record | None:
        r"""Read the text up to the next line feed as one row, if it has just the header's cells.

        Under two headings, `A\rB,400\n` is one row, whose first cell holds a return. But
        `A,400\rB,800\n` would have three cells, so it gives None, and is read as two rows.
        """
        pieces = []
        for piece in lines:
            pieces.append(piece)
            if piece.endswith("\n"):
                break
        if len(self.fields) == 1 or pieces[0] == "\r" or not pieces[-1].endswith("\n"):
            return None
        # The csv module would end the row at a return.
        masked = "".join(pieces).rstrip("\r\n").replace("\r", _MASKED_RETURN)
        record = self._read_record(masked, iter([masked]))
        if record.fault or len(record.cells) != len(self.fields):
            return None
        return _Record([cell.replace(_MASKED_RETURN, "\r") for cell in record.cells], len(pieces))

    def _read_record(self, first_line: str, lines: Iterator[str]) -> _Record:
        """Read the row that starts on `first_line`. `lines` gives that line and those after it.

        A line with quotes is first read as strict CSV, which may take further lines. Failing that
        it is one row by itself, which has a fault if a quote is left open.
        """
        text = first_line.rstrip("\r\n")
        if '"' not in text:
            return _Record(text.split(self.separator))
        if record := self._read_strictly(lines):
            return record
        if text.count('"') % 2 == 0:  # perhaps there are spaces around quoted cells
            with suppress(csv.Error):
                reader = csv.reader([text], delimiter=self.separator, skipinitialspace=True)
                return _Record(next(reader))
        return _Record(text.split(self.separator), fault="a quote is left open")

    def _read_strictly(self, lines: Iterator[str]) -> _Record | None:
        """Read a well-quoted row of the header's width, which may span lines, or return None."""
        lines, same_lines = tee(lines)
        reader = csv.reader(lines, delimiter=self.separator, strict=True)
        try:
            cells = next(reader)
        except (csv.Error, StopIteration):
            return None
        width = len(self.fields)
        if len(cells) != width:
            return None
        if reader.line_num > 1 and width > 1:
            # Two stray quotes, such as ditto marks, must not swallow the rows between them.
            spanned = islice(same_lines, reader.line_num)
            if all(line.count(self.separator) + 1 == width for line in spanned):
                return None
        return _Record(cells, reader.line_num)


def _split_lines(block: bytes) -> list[str]:
    return [decoded(line) for line in LINE.findall(block)]
