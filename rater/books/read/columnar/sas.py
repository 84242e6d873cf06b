"""SAS data sets and transport files, through pyreadstat.

SAS has only text and floats. A column's format says which floats are dates, and the others become
text, as in a CSV export: else a policy number would gain a ".0".
"""

import mmap
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from rater.books.read.cleanup.alignment import as_clear_text
from rater.books.read.source import HEAD_ROWS, Source, batch_rows, check_width, polars_errors
from rater.errors import BookError

TRANSPORT_MAGIC = b"HEADER RECORD*******LIB"
MAGICS = (bytes(12) + b"\xc2\xea\x81\x60", TRANSPORT_MAGIC)
_DAY_ZERO = date(1960, 1, 1)
_DAYS_TO_1970 = (date(1970, 1, 1) - _DAY_ZERO).days
# Format names without their width. Pyreadstat itself converts only the commonest.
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


class Sas(Source):
    day_zero = _DAY_ZERO

    def __init__(self, path: Path, name: str, is_transport: bool) -> None:
        self.path, self.name, self.title = path, name, Path(name).name.partition(".")[0]
        self._is_transport = is_transport
        if is_transport:
            _check_transport(path, name)
        _, self._about = self._read(metadataonly=True)
        check_width(len(self._about.column_names), name)
        self._head = self._rows(0, HEAD_ROWS)
        self.schema = self._head.schema

    def _read(self, **options: Any) -> tuple[Any, Any]:
        try:
            import pyreadstat
        except ImportError:
            raise BookError(
                f"{self.name} is a SAS file, and reading one needs the extra: pip install '.[sas]'."
            ) from None
        read = pyreadstat.read_xport if self._is_transport else pyreadstat.read_sas7bdat
        try:
            with self.path.open("rb") as file:
                found = read(
                    file, output_format="dict", disable_datetime_conversion=True, **options
                )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, OSError, ValueError) as error:
            raise BookError(f"{self.name} cannot be read as a SAS file: {error}.") from None
        return found[0], found[1]

    def _rows(self, start: int, count: int) -> pl.DataFrame:
        values, _ = self._read(row_offset=start, row_limit=count)
        columns = []
        with polars_errors(self.name):
            for name in self._about.column_names:
                if self._about.readstat_variable_types[name] == "string":
                    columns.append(pl.Series(name, values[name], pl.String).replace("", None))
                else:
                    numbers = pl.Series(name, values[name], pl.Float64).fill_nan(None)
                    columns.append(
                        _as_formatted(numbers, self._about.original_variable_types[name])
                    )
        return pl.DataFrame(columns)

    def head(self) -> pl.DataFrame:
        return self._head

    def batches(self) -> Iterator[pl.DataFrame]:
        size = batch_rows(len(self.schema))
        start = 0
        stated = self._about.number_rows
        while len(frame := self._rows(start, size)):
            start += len(frame)
            yield frame
            if len(frame) < size:
                break
        if stated is not None and start != stated:
            raise BookError(
                f"{self.name} says that it has {stated:,} rows, but {start:,} could be read. "
                "Copy the data set again in SAS."
            )

    def most_rows(self) -> int:
        if self._about.number_rows is not None:
            return int(self._about.number_rows)
        return self.path.stat().st_size // max(
            int(sum(self._about.variable_storage_width.values())), 1
        )


def _as_formatted(numbers: pl.Series, shown: str | None) -> pl.Series:
    parts = re.fullmatch(r"(.*?)(\d*)(?:\.(\d*))?", (shown or "").upper())
    assert parts is not None
    form, width, places = parts.groups()
    if _DATE.fullmatch(form):
        return (numbers.floor() - _DAYS_TO_1970).cast(pl.Int32).cast(pl.Date)
    if _DATETIME.fullmatch(form):
        return (_microseconds(numbers) - _DAYS_TO_1970 * 86_400_000_000).cast(pl.Datetime("us"))
    if _TIME.fullmatch(form):  # not a polars Time, as it may pass 24 hours
        clock = {each: _clock(each) for each in numbers.unique().drop_nulls()}
        return numbers.replace_strict(clock, default=None, return_dtype=pl.String).cast(pl.String)
    text = as_clear_text(numbers)
    is_padded = form == "Z" and width and not int(places or 0)  # shown as 02134
    return text.str.zfill(int(width)) if is_padded else text


def _microseconds(seconds: pl.Series) -> pl.Series:
    """In two parts, as a float cannot count the microseconds to the year 9999."""
    whole = seconds.floor()
    return whole.cast(pl.Int64) * 1_000_000 + ((seconds - whole) * 1e6).round().cast(pl.Int64)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}".rstrip("0").removesuffix(".")
    return f"-{text}" if seconds < 0 else text


def _check_transport(path: Path, name: str) -> None:
    """A transport file does not count its rows, so the library would notice neither fault."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if len(data) % 80:
            raise BookError(f"{name} cannot be read as a SAS file: it is damaged or cut short.")
        member = b"HEADER RECORD*******MEMB"
        if data.find(member, data.find(member) + 1) >= 0:
            raise BookError(f"{name} holds several SAS data sets. Export each to its own file.")
