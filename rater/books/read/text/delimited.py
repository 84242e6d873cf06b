"""CSV and its kin, streamed. Regular blocks go to polars; Python's csv reads the rest.

Polars pads a short row with blanks, and a stray quote can make it join two rows. Either would
price a row wrongly, so a block counts as regular only if every line and separator is accounted for.

Returns before a line feed belong to the line's end. A bare return ends a line too, unless the text
around it makes exactly one row: then it is part of a cell. Only Python's reader meets bare returns.
"""

import codecs
import csv
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BufferedReader
from itertools import islice, tee
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from rater import limits
from rater.books.read.source import FAULT, HEAD_ROWS, Source, column_names, under_no_heading
from rater.books.read.text.compressed import unpacked
from rater.errors import BookError
from rater.reading.delimited import (
    ROW_NAMES_ADVICE,
    encoding_of,
    find_layout,
    lacks_first_heading,
    records,
)

BLOCK_BYTES = 1 << 24
_HEAD_BYTES = 1 << 18
_LONGEST_LINE = 1 << 24
_MOST_LINES_IN_A_ROW = 200
_LINE = re.compile(rb"[^\r\n]*(?:\r*\n|\r)")
_MASKED_RETURN = "\ud800"  # half of a surrogate pair, which no decoded text holds


def line_blocks(path: Path, name: str, size: int) -> Iterator[bytes]:
    """Whole lines. Text in UTF-16 comes as UTF-8."""
    with unpacked(path, name) as file:
        head = file.read(_HEAD_BYTES)
        encoding, _ = encoding_of(head)
        decoder = None if encoding == "utf-8-sig" else codecs.getincrementaldecoder(encoding)()
        file.seek(0 if decoder or not head.startswith(codecs.BOM_UTF8) else 3)
        returns_only = b"\r" in head and b"\n" not in head
        rest = b""
        while True:
            data = file.read(size) if decoder or returns_only else _whole_lines(file, size)
            ended = not data
            data = decoder.decode(data, ended).encode() if decoder else data
            data = rest + (data.replace(b"\r", b"\n") if returns_only else data)
            cut = len(data) if ended else data.rfind(b"\n") + 1
            data, rest = data[:cut], data[cut:]
            if len(rest) >= _LONGEST_LINE:
                raise BookError(f"{name} has a line past the limit of {_LONGEST_LINE:,} bytes.")
            if data := data.rstrip(b"\x1a"):
                yield data if data.endswith(b"\n") else data + b"\n"
            if ended:
                return


def _whole_lines(file: IO[bytes], size: int) -> bytes:
    """That many bytes and the rest of their last line, which spares cutting and joining blocks."""
    if not isinstance(file, BufferedReader):  # a packed file goes back only by starting again
        return file.read(size) + file.readline(_LONGEST_LINE)
    start = file.tell()
    file.seek(start + size)
    more = len(file.readline(_LONGEST_LINE))
    file.seek(start)
    return file.read(size + more)


def count(data: bytes | memoryview, character: str) -> int:
    view, step = np.frombuffer(data, np.uint8), 1 << 18  # in pieces that stay in the cache
    return sum(
        int(np.count_nonzero(view[at : at + step] == ord(character)))
        for at in range(0, len(view), step)
    )


def _lines(block: bytes) -> list[str]:
    return [decoded(line) for line in _LINE.findall(block)]


def _has_bare_return(block: bytes) -> bool:
    """A return that no line feed follows."""
    if b"\r" not in block:
        return False
    view, step = np.frombuffer(block, np.uint8), 1 << 18  # in pieces that stay in the cache
    pieces = (view[at : at + step + 1] for at in range(0, len(view), step))
    return any(((each[:-1] == ord("\r")) & (each[1:] != ord("\n"))).any() for each in pieces)


def decoded(data: bytes) -> str:
    return data.decode("utf-8", "rater-windows-1252")


class Delimited(Source):
    typed_by_hand = True

    def __init__(self, path: Path, name: str, wanted: Collection[str]) -> None:
        self.path, self.name, self.title = path, name, Path(name).name.partition(".")[0]
        text = decoded(next(line_blocks(path, name, _HEAD_BYTES), b""))
        text = re.sub(r"(?<!\r)\r+\n", "\n", text)
        controls = [found.start() for found in re.finditer("[\0-\x08]", text[:1000])]
        if 100 * len(controls) > max(100, len(text[:1000])) or (
            controls and controls[0] < text.find("\n")
        ):
            raise BookError(
                f"{name} is not a book that Rater reads: CSV, Excel, OpenDocument, Parquet, "
                "Arrow, SAS or JSON Lines."
            )
        self.separator, above = find_layout(text, wanted)
        self.semicolons = self.separator == ";"
        rows: list[tuple[int, list[str]]] = []
        with suppress(csv.Error):
            rows.extend(islice(records(text, self.separator), above, above + 1 + HEAD_ROWS))
        if not rows or not any(cell.strip() for cell in rows[0][1]):
            raise BookError(f"{name} has no header. A book starts with a row of column names.")
        line, header = rows[0]
        self._lines_above = line + sum(cell.count("\n") + cell.count("\r") for cell in header)
        if lacks_first_heading(text, self.separator, rows):
            header = ["", *header]
        self._all_rows_long = {len(row) for _, row in rows[1:] if row} == {len(header) + 1}
        filled = [
            any(row[n : n + 1] and row[n].strip() for _, row in rows[1:])
            for n in range(min(len(header), limits.COLUMNS + 1))
        ]
        self._names = column_names(header, filled + [False] * (len(header) - len(filled)), name)
        self._fields = pl.Schema(
            {name or f"\0{n}": pl.String for n, name in enumerate(self._names)}
        )
        self.schema = pl.Schema({name: pl.String for name in self._names if name})

    def most_rows(self) -> int:
        return sum(count(block, "\n") for block in line_blocks(self.path, self.name, BLOCK_BYTES))

    def head(self) -> pl.DataFrame:
        return next(self._batches(_HEAD_BYTES // 4), pl.DataFrame(schema=self.schema)).head(
            HEAD_ROWS
        )

    def batches(self) -> Iterator[pl.DataFrame]:
        return self._batches(BLOCK_BYTES)

    def _batches(self, size: int) -> Iterator[pl.DataFrame]:
        blocks = line_blocks(self.path, self.name, size)
        skip = self._lines_above
        line = 0
        for block in blocks:
            at = 0
            for skipped in islice(_LINE.finditer(block), skip):
                at = skipped.end()
                skip = skip - 1
                line = line + 1
            if not (block := block[at:]):
                continue
            if (frame := self._regular(block)) is not None:
                lines = len(frame)
            else:
                frame, lines = self._irregular(block, blocks, line)
            self._check_lengths(frame, block, line)
            line += lines
            yield self._titled(frame)

    def _regular(self, block: bytes) -> pl.DataFrame | None:
        if _has_bare_return(block):
            # Python's csv module writes this line end on Windows, unless told not to.
            block = block.replace(b"\r\r\n", b"\n")
            if _has_bare_return(block):
                return None
        if not block.isascii():
            block = decoded(block).encode()
        # Polars drops a byte-order mark, and unpacks what starts like a compressed file.
        if block.startswith((codecs.BOM_UTF8, b"x\x01", b"x^")):
            return None
        try:
            frame = pl.read_csv(
                block, has_header=False, separator=self.separator, schema=self._fields
            )
        except pl.exceptions.PolarsError:
            return None
        separators = count(block, self.separator)
        if b'"' in block:
            inside = pl.all().str.count_matches(self.separator, literal=True).sum()
            separators -= sum(frame.select(inside).row(0))
            if self._has_stray_quotes(block):
                return None
            frame = frame.select(pl.all().replace("", None))  # as Python's reader has it
        whole = len(frame) == count(block, "\n") and separators == len(frame) * (frame.width - 1)
        return frame if whole else None

    def _has_stray_quotes(self, block: bytes) -> bool:
        """A quote with neither a separator nor another quote beside it."""
        other = rf'[^"\r\n\x{ord(self.separator):02x}]'
        return bool(pl.Series([block]).cast(pl.String).str.contains(f'{other}"{other}').item())

    def _irregular(
        self, block: bytes, blocks: Iterator[bytes], line: int
    ) -> tuple[pl.DataFrame, int]:
        """The rows, and how many lines they took: a quoted cell may run on into the next block."""
        lines = _lines(block)

        def starting_at(at: int) -> Iterator[str]:
            for number in range(at, at + _MOST_LINES_IN_A_ROW):
                if number == len(lines):
                    lines.extend(_lines(next(blocks, b"")))
                yield from lines[number : number + 1]

        rows = []
        at = 0
        width = len(self._fields)
        while at < len(lines):
            joined = self._across_returns(starting_at(at)) if lines[at][-1] == "\r" else None
            cells, taken, fault = joined or self._record(lines[at], starting_at(at))
            if any(extra := [cell.strip() for cell in cells[width:]]):
                fault = (
                    f"{under_no_heading([*filter(None, extra)])}: a cell that holds "
                    f"{self.separator!r} needs quotes"
                )
                if self._all_rows_long:
                    fault += f". {ROW_NAMES_ADVICE}"
            elif (
                len(cells) < width and any(self._names[len(cells) :]) and any(map(str.strip, cells))
            ):
                fault = fault or f"this row has {len(cells)} cells and the header has {width}"
            padded = [cell or None for cell in cells[:width]] + [None] * (width - len(cells))
            rows.append([*padded, fault and f"{self.name}, line {line + at + 1}: {fault}"])
            at += taken
        return pl.DataFrame(rows, {**self._fields, FAULT: pl.String}, orient="row"), len(lines)

    def _across_returns(self, lines: Iterator[str]) -> tuple[list[str], int, None] | None:
        """The text up to the next line feed as one row, if it has just the header's cells."""
        pieces = []
        for piece in lines:
            pieces.append(piece)
            if piece.endswith("\n"):
                break
        if len(self._fields) == 1 or pieces[0] == "\r" or not pieces[-1].endswith("\n"):
            return None
        masked = "".join(pieces).rstrip("\r\n").replace("\r", _MASKED_RETURN)
        cells, _, fault = self._record(masked, iter([masked]))
        if fault or len(cells) != len(self._fields):
            return None
        return [cell.replace(_MASKED_RETURN, "\r") for cell in cells], len(pieces), None

    def _record(self, first: str, lines: Iterator[str]) -> tuple[list[str], int, str | None]:
        plain = first.rstrip("\r\n").split(self.separator)
        if '"' not in first:
            return plain, 1, None
        with suppress(csv.Error, StopIteration):
            lines, again = tee(lines)
            reader = csv.reader(lines, delimiter=self.separator, strict=True)
            width = len(self._fields)
            cells = next(reader)
            taken = reader.line_num
            # Two stray quotes, such as ditto marks, must not swallow the rows between them.
            like_rows = (line.count(self.separator) + 1 == width for line in islice(again, taken))
            if len(cells) == width and not (taken > 1 and width > 1 and all(like_rows)):
                return cells, taken, None
        if first.count('"') % 2 == 0:
            with suppress(csv.Error):  # spaces around quoted cells
                return (
                    next(
                        csv.reader(
                            [first.rstrip("\r\n")], delimiter=self.separator, skipinitialspace=True
                        )
                    ),
                    1,
                    None,
                )
        return plain, 1, "a quote is left open"

    def _check_lengths(self, frame: pl.DataFrame, block: bytes, line: int) -> None:
        half = limits.CELL_LENGTH // 2
        short_lines = all(
            block.find(b"\n", at, at + half) >= 0 for at in range(0, len(block), half)
        )
        if short_lines and FAULT not in frame.columns:
            return
        for series in frame:
            if (long := series.str.len_chars() > limits.CELL_LENGTH).any():
                raise BookError(
                    f"{self.name}, near line {line + 1 + long.arg_true()[0]}: a cell of "
                    f"{series.name!r} is past the limit of {limits.CELL_LENGTH:,} characters."
                )

    def _titled(self, frame: pl.DataFrame) -> pl.DataFrame:
        untitled = [name for name in self._fields if name not in self.schema]
        for name in untitled:
            if frame[name].null_count() < len(frame):
                found = pl.format("this row has cells under no heading ('{}')", pl.col(name))
                stray = pl.when(pl.col(name).str.strip_chars() != "").then(found)
                fault = pl.coalesce(FAULT, stray) if FAULT in frame.columns else stray
                frame = frame.with_columns(fault.alias(FAULT))
        return frame.drop(untitled)
