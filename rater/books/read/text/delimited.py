"""Reads a book from CSV, or from text with another separator, without holding it all in memory.

`formats.py` takes any text that is in no other format for this one. The start of the file gives
the separator and the header, which may stand under a title. The rows then come a *block* of lines
at a time. A fast parser takes a *regular* block, in which each line is one row with all its cells
(`regular.py`). If not, a slower parser takes that block, and gives each bad row a reason in the
`FAULT` column (`irregular.py`). Every cell stays text, so that 007 keeps its zeros.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import polars as pl

from rater import limits
from rater.books.read.ahead import read_ahead
from rater.books.read.cleanup.other_tables import warn_of_rows_above
from rater.books.read.source import (
    FAULT,
    HEAD_ROWS,
    BookFile,
    Source,
    check_cell_lengths,
    column_names,
)
from rater.books.read.text.irregular import IrregularParser
from rater.books.read.text.lines import LINE, SAMPLE_BYTES, count_character, decoded, line_blocks
from rater.books.read.text.regular import parse_regular
from rater.errors import BookError
from rater.reading.delimited import find_layout, lacks_first_heading, records

BLOCK_BYTES = 1 << 24
_HEAD_BLOCK_BYTES = 1 << 16
_BINARY_CHECK_LENGTH = 1000  # characters
_RETURNS_AND_LINE_FEED = re.compile(r"(?<!\r)\r+\n")  # the lookbehind keeps the search linear


class Delimited(Source):
    """A text file with a header, and with a separator between its cells."""

    typed_by_hand = True

    def __init__(self, file: BookFile) -> None:
        self.path = file.path
        self.name = file.name
        self.title = file.title
        sample = decoded(next(self._blocks(SAMPLE_BYTES), b""))
        sample = _RETURNS_AND_LINE_FEED.sub("\n", sample)
        _refuse_binary(sample, self.name)
        self.separator, records_above = find_layout(sample, file.wanted)
        self.semicolons = self.separator == ";"

        first_records = self._header_and_first_rows(sample, records_above)
        header_line, header = first_records[0]
        breaks_in_header = sum(cell.count("\n") + cell.count("\r") for cell in header)
        self._lines_above_rows = header_line + breaks_in_header
        if lacks_first_heading(sample, self.separator, first_records):
            header = ["", *header]  # for R's row names
        first_rows = [cells for _, cells in first_records[1:]]
        rows_above = [cells for _, cells in islice(records(sample, self.separator), records_above)]
        warn_of_rows_above(self.name, rows_above, header, file.wanted)

        names = column_names(header, _filled_columns(first_rows, len(header)), self.name)
        self.schema = pl.Schema({name: pl.String for name in names if name})
        # A column without a name is parsed too, in case a later row has a cell in it.
        self._fields = pl.Schema(
            {name or f"\0{number}": pl.String for number, name in enumerate(names)}
        )
        self._irregular = IrregularParser(
            self.name,
            self.separator,
            self._fields,
            cells_needed=max((number for number, name in enumerate(names, 1) if name), default=0),
            all_rows_long={len(row) for row in first_rows if row} == {len(header) + 1},
        )

    def _header_and_first_rows(
        self, sample: str, records_above: int
    ) -> list[tuple[int, list[str]]]:
        """Return the cells of the header and of some rows, each with the line that it starts on."""
        first_records: list[tuple[int, list[str]]] = []
        end = records_above + 1 + HEAD_ROWS
        with suppress(csv.Error):  # the records before a runaway quote will do
            first_records.extend(islice(records(sample, self.separator), records_above, end))
        header = first_records[0][1] if first_records else []
        if not any(cell.strip() for cell in header):
            raise BookError(f"{self.name} has no header. A book starts with a row of column names.")
        return first_records

    def _blocks(self, size: int) -> Iterator[bytes]:
        return line_blocks(self.path, self.name, size)

    def most_rows(self) -> int:
        return sum(count_character(block, "\n") for block in self._blocks(BLOCK_BYTES))

    def head(self) -> pl.DataFrame:
        first_batch = next(self._batches(_HEAD_BLOCK_BYTES), pl.DataFrame(schema=self.schema))
        return first_batch.head(HEAD_ROWS)

    def batches(self) -> Iterator[pl.DataFrame]:
        return read_ahead(self._batches(BLOCK_BYTES))

    def _batches(self, block_bytes: int) -> Iterator[pl.DataFrame]:
        """Yield the rows below the header, parsing about `block_bytes` at a time."""
        blocks = self._blocks(block_bytes)
        lines_read = 0
        for block in blocks:
            start = 0
            lines_to_skip = max(self._lines_above_rows - lines_read, 0)
            for skipped_line in islice(LINE.finditer(block), lines_to_skip):
                start = skipped_line.end()
                lines_read += 1
            block = block[start:]
            if not block:
                continue
            frame = parse_regular(block, self.separator, self._fields)
            if frame is not None:
                line_count = len(frame)
            else:
                # This takes further blocks from `blocks` if a quoted cell runs on into them.
                frame, line_count = self._irregular.parse(block, blocks, lines_read)
            if FAULT in frame.columns or _may_have_long_line(block):
                check_cell_lengths(frame, f"{self.name}, near line", lines_read + 1)
            lines_read += line_count
            yield self._drop_unnamed_columns(frame)

    def _drop_unnamed_columns(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Drop the columns that have no name, and give a fault to each row with a cell in one."""
        unnamed = [name for name in self._fields if name not in self.schema]
        for name in unnamed:
            if frame[name].null_count() < len(frame):
                reason = pl.format("this row has cells under no heading ('{}')", pl.col(name))
                fault = pl.when(pl.col(name).str.strip_chars() != "").then(reason)
                first_fault = pl.coalesce(FAULT, fault) if FAULT in frame.columns else fault
                frame = frame.with_columns(first_fault.alias(FAULT))
        return frame.drop(unnamed)


def _refuse_binary(sample: str, name: str) -> None:
    """Refuse text that has control characters in its first line, or more than 1 in 100."""
    start = sample[:_BINARY_CHECK_LENGTH]
    controls = [control.start() for control in re.finditer("[\0-\x08]", start)]
    has_many = len(controls) > max(1, len(start) / 100)
    has_one_in_first_line = bool(controls) and controls[0] < sample.find("\n")
    if has_many or has_one_in_first_line:
        raise BookError(
            f"{name} is not a book that Rater reads: CSV, Excel, OpenDocument, Parquet, "
            "Arrow, SAS or JSON Lines."
        )


def _filled_columns(rows: list[list[str]], width: int) -> list[bool]:
    """Say for each column whether any row has a cell in it. Those past the limit count as empty."""
    filled = [False] * width
    for number in range(min(width, limits.COLUMNS + 1)):
        filled[number] = any(number < len(row) and row[number].strip() for row in rows)
    return filled


def _may_have_long_line(block: bytes) -> bool:
    """Say whether a line might be too long for a cell, more quickly than cells can be measured.

    If each stretch of half the limit has a line feed, no line can reach the limit.
    """
    half = limits.CELL_LENGTH // 2
    return any(block.find(b"\n", start, start + half) < 0 for start in range(0, len(block), half))
