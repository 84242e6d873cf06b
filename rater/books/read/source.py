"""One table of a book, whatever it is stored in."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import polars as pl

from rater import limits
from rater.errors import BookError
from rater.reading.words import heading

BATCH_ROWS = 250_000
HEAD_ROWS = 1_000
# Why a row cannot be trusted, in a column that no book can have.
FAULT = "\0fault"


class Source(ABC):
    name: str  # for messages
    title: str = ""  # of its sheet or file, which may name its kind of risk
    schema: pl.Schema
    path: Path
    semicolons = False
    typed_by_hand = False  # so it may have empty rows
    day_zero: date | None = None  # of its day numbers, if not Excel's usual one
    utc_columns: frozenset[str] = frozenset()  # times that are in UTC, though they name no zone

    @abstractmethod
    def batches(self) -> Iterator[pl.DataFrame]:
        """From the start each time. A batch may have a FAULT column."""

    @abstractmethod
    def most_rows(self) -> int:
        """No fewer than it has, found without parsing it."""

    def fingerprint(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def whole(self) -> Iterator[pl.DataFrame]:
        """In batches as large as may be."""
        return self.batches()

    def column(self, name: str) -> Iterator[pl.Series]:
        return (frame[name] for frame in self.batches())

    def head(self) -> pl.DataFrame:
        return next(self.batches(), pl.DataFrame(schema=self.schema)).head(HEAD_ROWS)


@contextmanager
def polars_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise BookError(f"{name} cannot be read: {str(error).partition(chr(10))[0]}") from None


def check_width(columns: int, place: str) -> None:
    if columns > limits.COLUMNS:
        raise BookError(f"{place} has more than the limit of {limits.COLUMNS:,} columns.")


def batch_rows(columns: int) -> int:
    """Fewer for a wide table, so that a batch takes about the same memory."""
    return max(BATCH_ROWS * 20 // max(columns, 20), 1)


def column_names(header: Sequence[str], filled: Sequence[bool], place: str) -> list[str | None]:
    """None for a column with neither a heading nor any cell."""
    check_width(max((n for n, cell in enumerate(header, 1) if cell.strip()), default=0), place)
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
    shown = ", ".join(repr(cell[:40]) for cell in cells[:5] if cell)
    return f"this row has cells under no heading ({shown})"


def names_risk(title: str, risk: str) -> bool:
    return heading(title) in (heading(risk), heading(risk) + "s")
