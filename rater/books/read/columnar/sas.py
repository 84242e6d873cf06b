"""Reads a book from a SAS data set (.sas7bdat) or transport file (.xpt), through pyreadstat.

`formats.py` chooses this by the file's first bytes. SAS has only text and floats, and a column's
*format*, such as DATE9., says how its floats are shown. So that decides what a column becomes here:

    23437 in DATE9.     ->  the date 2024-03-02, since SAS counts days from 1960
    60 in DATETIME20.   ->  the date and time 1960-01-01 00:01:00
    90061 in TIME8.     ->  "25:01:01"
    42 in Z4.           ->  "0042"
    42 in any other     ->  "42"

Plain numbers become text, as in a CSV export: else a policy number would gain a ".0".

A transport file is SAS's portable form. It is a series of 80-byte *records*: first those of the
header, and then the rows, end to end, with spaces to fill the last record. Rows count from 0 here.
"""

from __future__ import annotations

import io
import mmap
import re
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import polars as pl

from rater.books.read.cleanup.alignment import as_clear_text
from rater.books.read.cleanup.code_numbers import with_places
from rater.books.read.source import (
    HEAD_ROWS,
    BookFile,
    Source,
    batch_rows,
    check_width,
    polars_errors,
)
from rater.errors import BookError

if TYPE_CHECKING:  # it need not be installed
    from pyreadstat import metadata_container

DATA_SET_MAGIC = bytes(12) + b"\xc2\xea\x81\x60"
TRANSPORT_MAGIC = b"HEADER RECORD*******LIB"
_TRANSPORT_MEMBER = b"HEADER RECORD*******MEMB"  # starts each data set in a transport file
_TRANSPORT_ROWS = b"HEADER RECORD*******OBS"  # starts the last record before the rows
_TRANSPORT_RECORD_BYTES = 80

_DAY_ZERO = date(1960, 1, 1)
_DAYS_TO_1970 = (date(1970, 1, 1) - _DAY_ZERO).days
_MICROSECONDS_A_DAY = 86_400_000_000

# A format's name, its width and its decimal places: COMMA, 12 and 2 in COMMA12.2.
_FORMAT = re.compile(r"(.*?)(\d*)(?:\.(\d*))?")
# The names of SAS's formats for each kind of value. Pyreadstat itself converts only the commonest.
# So its conversion is turned off, and a format that is missing here gives a plain number. These
# match the whole name, in capitals and without its width: DATE for date9.
_DATETIME = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)"
    r"|NLDATM[A-Z]*|[A-Z]{3}DFDT"
)
_DATE = re.compile(
    r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|JUL(DAY|IAN)|PDJUL[GI]"
    r"|MON(NAME|TH|YY)|QTRR?|WEEK(DAT[EX]|DAY|[UVW])|WORDDAT[EX]|YEAR|YYMON|YYWEEK[UVW]"
    r"|(B|E|IS)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO|H(EB)?DATE"
)
_TIME = re.compile(r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(B|E|IS)8601(T[MXZ]|LZ)|NLTIM(E|AP)")

_Values = list[str | float | None]  # of one column


class _TransportRows(NamedTuple):
    """Where a transport file has its rows, which are all of one width."""

    header: bytes  # all that comes before them
    row_bytes: int
    total: int  # how many rows there are

    def excerpt(self, file: BinaryIO, start: int, count: int) -> BinaryIO:
        """Return a transport file in memory, with the `count` rows from number `start` on.

        One more row, of zero bytes, follows them, and the caller must drop it. Without that row,
        blank rows at the end would be taken for padding.
        """
        file.seek(len(self.header) + start * self.row_bytes)
        return io.BytesIO(self.header + file.read(count * self.row_bytes) + bytes(self.row_bytes))


class Sas(Source):
    """A SAS data set, in its own file or in a transport file.

    Each read opens the file afresh, so the rows can be read any number of times. `_metadata` is
    pyreadstat's description of the file. By column name, its `readstat_variable_types` say whether
    a column is "string", and its `original_variable_types` give the format, such as "DATE9". Its
    `number_rows` is None if the file does not count its rows, as a transport file does not.
    """

    day_zero = _DAY_ZERO  # for a date that comes as a plain number, in a column with no date format

    def __init__(self, file: BookFile) -> None:
        self.path = file.path
        self.name = file.name
        self.title = file.title
        with self.path.open("rb") as content:
            self._is_transport = content.read(len(TRANSPORT_MAGIC)) == TRANSPORT_MAGIC
        if self._is_transport:
            _check_transport(self.path, self.name)
        with self.path.open("rb") as content:
            _, self._metadata = self._read(content, metadataonly=True)
        self._row_bytes = max(int(sum(self._metadata.variable_storage_width.values())), 1)
        self._transport_rows = None
        if self._is_transport:
            self._transport_rows = _find_rows(self.path, self.name, self._row_bytes)
        check_width(len(self._metadata.column_names), self.name)
        self._code_places: Mapping[str, int] = {}  # as `keep_numbers_apart` sets it
        self._head = self._rows(0, HEAD_ROWS)
        self.schema = self._head.schema

    def _read(
        self, file: BinaryIO, **options: int
    ) -> tuple[dict[str, _Values], metadata_container]:
        """Call pyreadstat with these options, and return each column's values and the metadata."""
        try:
            import pyreadstat
        except ImportError:
            raise BookError(
                f"{self.name} is a SAS file, and reading one needs the extra: pip install '.[sas]'."
            ) from None
        read = pyreadstat.read_xport if self._is_transport else pyreadstat.read_sas7bdat
        try:
            values, metadata = read(
                file, output_format="dict", disable_datetime_conversion=True, **options
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, OSError, ValueError) as error:
            raise BookError(f"{self.name} cannot be read as a SAS file: {error}.") from None
        return values, metadata

    def _rows(self, start: int, count: int) -> pl.DataFrame:
        """Read at most `count` rows, from number `start` on."""
        with self.path.open("rb") as file:
            if rows := self._transport_rows:
                # To reach a row of a transport file, pyreadstat would parse all those before it.
                count = min(count, rows.total - start)
                values, _ = self._read(rows.excerpt(file, start, count))
            else:
                values, _ = self._read(file, row_offset=start, row_limit=count)
        with polars_errors(self.name):
            columns = [self._series(name, values[name]) for name in self._metadata.column_names]
        return pl.DataFrame(columns).head(count)  # without the row that `excerpt` adds

    def _series(self, name: str, values: _Values) -> pl.Series:
        """Convert one column, with null for every kind of missing value."""
        if self._metadata.readstat_variable_types[name] == "string":
            return pl.Series(name, values, pl.String).replace("", None)
        numbers = pl.Series(name, values, pl.Float64).fill_nan(None)
        sas_format = self._metadata.original_variable_types[name]
        return _as_formatted(numbers, sas_format, self._code_places.get(name, 0))

    def keep_numbers_apart(self, places: Mapping[str, int]) -> None:
        self._code_places = places

    def head(self) -> pl.DataFrame:
        return self._head

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield the rows. At the end, refuse a file that has not as many as it says."""
        size = batch_rows(len(self.schema))
        rows_read = 0
        while True:
            frame = self._rows(rows_read, size)
            rows_read += len(frame)
            if len(frame):
                yield frame
            if len(frame) < size:
                break
        stated = self._metadata.number_rows
        if stated is not None and rows_read != stated:
            raise BookError(
                f"{self.name} says that it has {stated:,} rows, but {rows_read:,} could be read. "
                "Copy the data set again in SAS."
            )

    def most_rows(self) -> int:
        """Return the stated number of rows, or else as many as the file's size has room for."""
        if self._metadata.number_rows is not None:
            return int(self._metadata.number_rows)
        return self.path.stat().st_size // self._row_bytes


def _as_formatted(numbers: pl.Series, sas_format: str | None, code_places: int = 0) -> pl.Series:
    """Convert a column of floats to dates, to dates with times, or to text, as its format says.

    Unless the format pads it with zeros, a number's text has at least `code_places` decimal places.
    """
    parts = _FORMAT.fullmatch((sas_format or "").upper())
    assert parts is not None
    name, width, places = parts.groups()
    if _DATE.fullmatch(name):
        return (numbers.floor() - _DAYS_TO_1970).cast(pl.Int32).cast(pl.Date)
    if _DATETIME.fullmatch(name):
        since_1970 = _microseconds(numbers) - _DAYS_TO_1970 * _MICROSECONDS_A_DAY
        return since_1970.cast(pl.Datetime("us"))
    if _TIME.fullmatch(name):  # not a polars Time, as it may pass 24 hours
        texts = {seconds: _clock_text(seconds) for seconds in numbers.unique().drop_nulls()}
        return numbers.replace_strict(texts, default=None, return_dtype=pl.String).cast(pl.String)
    text = as_clear_text(numbers)
    is_padded = name == "Z" and width and not int(places or 0)  # shown as 02134
    if is_padded:
        return text.str.zfill(int(width))
    return with_places(text, code_places) if code_places else text


def _microseconds(seconds: pl.Series) -> pl.Series:
    """Convert seconds to whole microseconds.

    The fraction is converted apart, as a float cannot count the microseconds to the year 9999.
    """
    whole_seconds = seconds.floor()
    rest = ((seconds - whole_seconds) * 1e6).round()
    return whole_seconds.cast(pl.Int64) * 1_000_000 + rest.cast(pl.Int64)


def _clock_text(seconds: float) -> str:
    """Write seconds as hours, minutes and seconds: 90061.5 is "25:01:01.5"."""
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}".rstrip("0").removesuffix(".")
    return f"-{text}" if seconds < 0 else text


def _find_rows(path: Path, name: str, row_bytes: int) -> _TransportRows:
    """Find and count the rows of a transport file, and refuse one that ends inside a row.

    `name` is what messages call the file. A last row that is all spaces cannot be told from
    padding, and is not counted.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = data.find(_TRANSPORT_ROWS) + _TRANSPORT_RECORD_BYTES
        end = len(data)
        while end > start and data[end - 1] == ord(" "):  # spaces pad the last record
            end -= 1
        # This is rounded up, as the last row may end in spaces too.
        total = (end - start + row_bytes - 1) // row_bytes
        if start + total * row_bytes > len(data):
            raise BookError(f"{name} cannot be read as a SAS file: it is damaged or cut short.")
        return _TransportRows(header=data[:start], row_bytes=row_bytes, total=total)


def _check_transport(path: Path, name: str) -> None:
    """Refuse a transport file that is cut short, or that holds several data sets.

    Such a file does not count its rows, so the library would notice neither fault.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if len(data) % _TRANSPORT_RECORD_BYTES:
            raise BookError(f"{name} cannot be read as a SAS file: it is damaged or cut short.")
        first_member = data.find(_TRANSPORT_MEMBER)
        if data.find(_TRANSPORT_MEMBER, first_member + 1) >= 0:
            raise BookError(f"{name} holds several SAS data sets. Export each to its own file.")
