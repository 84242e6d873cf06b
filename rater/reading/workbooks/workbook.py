"""What every kind of workbook gives. Cells become text as stored, so nothing is rounded."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

from rater.errors import BookError, RaterError

SheetRow = list[str | None]
DAY_ZERO_1904 = date(1904, 1, 1)
# How Excel's binary formats number the errors.
ERRORS = {
    0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?",
    0x24: "#NUM!", 0x2A: "#N/A",
}  # fmt: skip


class Area(NamedTuple):
    """A range of cells, with both ends included. Rows and columns count from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Layout:
    merged: list[Area] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)


class Workbook(ABC):
    kind = "an Excel workbook"  # for messages
    titles: dict[str, bool]  # each sheet, and whether it is visible
    day_zero: date | None = None  # of its day numbers, if not Excel's usual one

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name

    @abstractmethod
    def rows(self, title: str) -> Iterator[SheetRow]:
        """From the first row and column, with empty ones.

        An error is its text, such as #N/A. A formula is its saved result, or without one its own
        text, which starts with "=".
        """

    @abstractmethod
    def layout(self, title: str) -> Layout: ...

    @abstractmethod
    def stated_rows(self, title: str) -> int:
        """How many rows the sheet says that it has, which may be wrong."""

    @contextmanager
    def library_errors(self) -> Iterator[None]:
        try:
            yield
        except RaterError:
            raise
        except Exception as error:  # the libraries pass on whatever their parsers raise
            cause = str(error).rstrip(".") or "it is damaged"
            raise BookError(f"{self.name} cannot be read as {self.kind}: {cause}.") from None

    def locked(self) -> BookError:
        return BookError(f"{self.name} is locked with a password. Save a copy without one.")


def cell_text(value: object, number_format: str | None = None) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, int | float) and abs(value) < 1e21 and value == int(value):
        padded = re.fullmatch("0+", number_format or "")  # shown as 02134
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(value)):
        return f"{value}0"  # a stored number is never in doubt, as the text 1.250 can be
    return str(value)
