"""What a file's own way of storing time means for a column that is read as dates."""

import logging
import re
import warnings
from datetime import date, datetime, time, timedelta

import polars as pl

from rater.books.read.source import Source
from rater.errors import BookWarning
from rater.reading.dates import DAY_NUMBER, read_date
from rater.reading.numbers import Style

_DAY_NUMBER = re.compile(r"\s*[0-9]{5}(\.[0-9]*)?\s*")
_UTC = ("UTC", "Etc/UTC", "GMT", "Etc/GMT", "+00:00")


def from_day_numbers(cells: pl.Series, day_zero: date) -> pl.Series:
    """Day numbers as ISO dates. Left as they are, they would count from Excel's usual day."""
    start = datetime.combine(day_zero, time())
    dates = {}
    for cell in cells.unique().drop_nulls():
        if _DAY_NUMBER.fullmatch(cell):
            moment = start + timedelta(seconds=round(float(cell) * 86_400))
            dates[cell] = moment.isoformat(" ").removesuffix(" 00:00:00")
    return cells.replace(dates) if dates else cells


def note_day_numbers(source: Source, cells: pl.Series, style: Style) -> bool:
    """Shows how a day number is read, since SAS's look just like Excel's. True if it did."""
    if (
        source.day_zero
        or style.sas_days
        or not (cells.dtype.is_numeric() or cells.dtype == pl.String)
    ):
        return False
    texts = cells.cast(pl.String)
    for text in (
        texts.filter(texts.str.len_bytes().is_in([5, 7])).unique(maintain_order=True).head(50)
    ):
        if DAY_NUMBER.fullmatch(text):
            excels = read_date(text)
            sass = read_date(text, Style(sas_days=True))
            logging.getLogger("rater").info(
                f"{source.name}: {cells.name!r} has day numbers, read as Excel's: {text} is "
                f"{excels}. If they are SAS's, so that it is {sass}, give --dates sas."
            )
            return True
    return False


def warn_of_utc(source: Source, times: pl.Series) -> bool:
    """Warns if a time's date may not be the local one, and says whether it did."""
    if not isinstance(times.dtype, pl.Datetime):
        return False
    zone = times.dtype.time_zone
    is_utc = zone in _UTC if zone else times.name in source.utc_columns
    # Midnights throughout are plain dates.
    if not is_utc or not len(timed := times.filter(times.dt.time() != time())):
        return False
    message = (
        f"{source.name}: the times in {times.name!r} are read as UTC, so "
        f"{timed.head(1).dt.to_string('%Y-%m-%d %H:%M').item()} counts as that day, though the "
        "local date may be a day earlier or later. Export the column as a date, or with its zone."
    )
    warnings.warn(message, BookWarning, stacklevel=1)
    return True
