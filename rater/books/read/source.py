"""Defines `Source`, one table of a book whatever it is stored in, and what its subclasses share.

A book is a table of risks to rate. Each file, sheet or frame of it is a source. `formats.py` opens
them, and `rater.books.match.book` takes their rows in *batches*: polars frames that are small
enough for a book of any length to fit in memory.

A row that cannot be trusted, such as a CSV line with too few cells, does not stop the reading. It
is kept, with the reason in the column `FAULT`, and ends up marked as invalid.
"""

import atexit
import hashlib
import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cache
from io import BufferedIOBase
from pathlib import Path
from typing import IO, NamedTuple

import polars as pl

from rater import limits
from rater.books.scratch import needs_room, temporary_folder
from rater.errors import BookError
from rater.reading.words import heading

BATCH_ROWS = 250_000
HEAD_ROWS = 1_000
# The column that says why a row cannot be trusted. No book can have one of this name.
FAULT = "\0fault"
_COPIED_BYTES = 1 << 20  # at a time
_USUAL_COLUMNS = 20  # the width that BATCH_ROWS is meant for


class BookFile(NamedTuple):
    """A file that is to be opened as a book."""

    path: Path  # perhaps of a temporary copy, as for standard input
    name: str  # what messages call it
    wanted: Collection[str]  # the headings that the manual reads, by which a header is found

    @property
    def title(self) -> str:
        """The file's name without its folder or any ending: "cars" for in/cars.csv.gz."""
        return Path(self.name).name.partition(".")[0]


class Source(ABC):
    """One table of a book, which can be read from its start any number of times.

    A subclass sets `name`, `schema` and, unless it is in memory, `path`. It defines `batches` and
    `most_rows`. The other methods work from those, and a format overrides one that it can do
    faster.

    Attributes:
        name: What messages call it.
        title: The bare name of its sheet or file. "Cars" may say that its rows are cars.
        schema: The names and types of its columns, without `FAULT`.
        path: The file that holds it.
        semicolons: Whether it is text separated by semicolons, where a comma may be decimal.
        typed_by_hand: Whether it is a sheet or delimited text. Then every column is text, and
            empty rows are passed over.
        may_have_totals: Whether a report may have left rows of totals in it.
        holds_records: Whether it is JSON or Python's objects, which may have rows inside them.
        nested_fields: If it gives the rows of nested policies, all their fields, as they are spelt.
        day_zero: The day from which a date stored as a number counts, if not Excel's usual one.
        utc_columns: The columns whose times are in UTC, though they name no zone.
    """

    name: str
    title: str = ""
    schema: pl.Schema
    path: Path
    semicolons = False
    typed_by_hand = False
    may_have_totals = True
    holds_records = False
    nested_fields: frozenset[str] = frozenset()
    day_zero: date | None = None
    utc_columns: frozenset[str] = frozenset()

    @abstractmethod
    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield all the rows from the start, with the schema's columns and perhaps FAULT."""

    @abstractmethod
    def most_rows(self) -> int:
        """Return an upper bound on the number of rows, found without parsing them."""

    def fingerprint(self) -> str:
        """Return a hash of the content, by which a report identifies its book."""
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def keep_numbers_apart(self, places: Mapping[str, int]) -> None:  # noqa: B027 - optional
        """From here on, write the numbers in some text columns with so many decimal places.

        Only a source that turns stored numbers into text has anything to do. The module
        `cleanup.code_numbers` says why it matters.
        """

    def batches_of(self, rows: int) -> Iterator[pl.DataFrame]:
        """Yield all the rows, at most so many at a time, for rows that each hold many others."""
        return (piece for frame in self.batches() for piece in frame.iter_slices(rows))

    def whole(self) -> Iterator[pl.DataFrame]:
        """Yield the rows in batches as large as may be, for a caller that keeps them all."""
        return self.batches()

    def column(self, name: str) -> Iterator[pl.Series]:
        """Yield one column, a batch at a time."""
        return (frame[name] for frame in self.batches())

    def head(self) -> pl.DataFrame:
        """Return the first rows, at most `HEAD_ROWS` of them."""
        return next(self.batches(), pl.DataFrame(schema=self.schema)).head(HEAD_ROWS)


@contextmanager
def polars_errors(name: str) -> Iterator[None]:
    """Turn a failure of polars to read the source called `name` into a BookError of one line."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        first_line = str(error).partition("\n")[0]
        raise BookError(f"{name} cannot be read: {first_line}") from None


def temporary_copy(stream: IO[bytes] | BufferedIOBase, name: str) -> Path:
    """Copy a stream to a file that lasts until the program ends. Messages call the stream `name`.

    A pipe can be read only once, and a book may need several passes.
    """
    purpose = f"Reading {name}"
    with needs_room(purpose):
        descriptor, path = tempfile.mkstemp(dir=_folder_for_copies())
        os.close(descriptor)
    # A failure to read is the book's fault, and only a failure to write is the disk's.
    while block := stream.read(_COPIED_BYTES):
        with needs_room(purpose), open(path, "ab") as file:
            file.write(block)
    return Path(path)


@cache  # one folder serves them all, as each folder keeps a file open
def _folder_for_copies() -> Path:
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(temporary_folder("Reading the book"))


def check_width(columns: int, place: str) -> None:
    """Refuse a table with too many columns. `place` is what the message calls the table."""
    if columns > limits.COLUMNS:
        raise BookError(f"{place} has more than the limit of {limits.COLUMNS:,} columns.")


def check_cell_lengths(frame: pl.DataFrame, place: str, first_row: int) -> None:
    """Refuse a frame of text in which a cell is too long.

    Args:
        frame: The rows to check.
        place: What the message says before the row's number, such as "book.csv, near line".
        first_row: The number by which the user knows the frame's first row.
    """
    for series in frame:
        is_long = series.str.len_chars() > limits.CELL_LENGTH
        if is_long.any():
            raise BookError(
                f"{place} {first_row + is_long.arg_true()[0]}: a cell of "
                f"{series.name!r} is past the limit of {limits.CELL_LENGTH:,} characters."
            )


def batch_rows(columns: int) -> int:
    """Return the rows in a batch. A wide table gets fewer, so as to take about the same memory."""
    return max(BATCH_ROWS * _USUAL_COLUMNS // max(columns, _USUAL_COLUMNS), 1)


def column_names(header: Sequence[str], filled: Sequence[bool], place: str) -> list[str | None]:
    """Name each column from its heading, and refuse a heading that comes twice.

    `filled` says for each cell of `header` whether there is anything below it. A column with cells
    and no heading is named by its position, counted from 1. One with neither gets None, and is no
    column of the book. `place` is what a message calls the table.

    >>> column_names(["", " zone ", ""], [True, True, False], "book.csv")
    ['column_1', 'zone', None]
    """
    headed_columns = [number for number, cell in enumerate(header, 1) if cell.strip()]
    check_width(max(headed_columns, default=0), place)
    names: list[str | None] = []
    for number, (cell, has_cells) in enumerate(zip(header, filled, strict=True), 1):
        name = cell.strip() or (f"column_{number}" if has_cells else None)
        if name is not None and name in names:
            raise BookError(
                f"{place} has a duplicate header: columns {names.index(name) + 1} and {number} are "
                f"both {name!r}. Rename or delete one."
            )
        names.append(name)
    return names


def under_no_heading(cells: Sequence[str | None]) -> str:
    """Word the fault of a row that has cells outside the named columns, showing the first few."""
    shown = ", ".join(repr(cell[:40]) for cell in cells[:5] if cell)
    return f"this row has cells under no heading ({shown})"


def names_risk(title: str, risk: str) -> bool:
    """Say whether the title of a sheet or a file names a kind of risk, as "Cars" names `car`."""
    return heading(title) in (heading(risk), heading(risk) + "s")


def names_policies(title: str, risks: Collection[str]) -> bool:
    """Say whether a title is that of a table of policies. It is not if a risk has that name."""
    words = ("policy", "policies")
    return heading(title) in words and not any(heading(risk) in words for risk in risks)


def policy_heading(field: str, taken: Collection[str]) -> str:
    """Return the heading for a policy's carried field, which differs if its rows have one too.

    >>> policy_heading("agent", ["note"]), policy_heading("note", ["note"])
    ('agent', 'note_of_policy')
    """
    while field in taken:
        field += "_of_policy"
    return field
