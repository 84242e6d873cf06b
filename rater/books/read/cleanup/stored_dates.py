"""Deals with a file's own way of storing time, in a column that the manual reads as dates.

`rater.books.match.book` passes such columns through here. Two things could shift a date unseen.
A *day number*, such as 45474, counts from a day that differs between Excel, Excel's 1904 system and
SAS. And a time that is stored in UTC may fall on another date than the local one.
"""

import logging
import re
import warnings
from datetime import date, datetime, time, timedelta

import polars as pl

from rater.books.read.source import Source
from rater.columns.far_dates import is_far
from rater.errors import BookWarning
from rater.reading.dates import DAY_NUMBER, read_date
from rater.reading.numbers import Style

_FIVE_DIGIT_DAY = re.compile(r"\s*[0-9]{5}(\.[0-9]*)?\s*")  # 45474, or 45474.5 for its noon
_SECONDS_A_DAY = 86_400
_DAY_NUMBER_LENGTHS = [len("45474"), len("45474.0")]
_MOST_CANDIDATES = 50
_UTC_ZONES = ("UTC", "Etc/UTC", "GMT", "Etc/GMT", "+00:00")


def from_day_numbers(cells: pl.Series, day_zero: date) -> pl.Series:
    """Rewrite the day numbers in a column of text as ISO dates, counting from `day_zero`.

    Left as they are, they would count from Excel's usual day.

    >>> from_day_numbers(pl.Series(["15400", "2024-07-01"]), date(1960, 1, 1)).to_list()
    ['2002-03-01', '2024-07-01']
    """
    start = datetime.combine(day_zero, time())
    dates = {}
    for cell in cells.unique().drop_nulls():
        if _FIVE_DIGIT_DAY.fullmatch(cell):
            moment = start + timedelta(seconds=round(float(cell) * _SECONDS_A_DAY))
            dates[cell] = moment.isoformat(" ").removesuffix(" 00:00:00")
    return cells.replace(dates) if dates else cells


def note_day_numbers(source: Source, cells: pl.Series, style: Style) -> bool:
    """Log how one of a column's day numbers is read, since SAS's look just like Excel's.

    Nothing is logged if the source, or the user through `style`, has said which they are.

    Returns:
        Whether anything was logged.
    """
    if source.day_zero or style.sas_days:
        return False
    if not (cells.dtype.is_numeric() or cells.dtype == pl.String):
        return False
    texts = cells.cast(pl.String)
    candidates = texts.filter(texts.str.len_bytes().is_in(_DAY_NUMBER_LENGTHS))
    for text in candidates.unique(maintain_order=True).head(_MOST_CANDIDATES):
        if DAY_NUMBER.fullmatch(text):
            in_excel = read_date(text)
            in_sas = read_date(text, Style(sas_days=True))
            logging.getLogger("rater").info(
                f"{source.name}: {cells.name!r} has day numbers, read as Excel's: {text} is "
                f"{in_excel}. If they are SAS's, so that it is {in_sas}, give --dates sas."
            )
            return True
    return False


def warn_of_utc(source: Source, times: pl.Series) -> bool:
    """Warn if a column's times are in UTC, so that their dates may not be the local ones.

    Returns:
        Whether there was a warning.
    """
    if not isinstance(times.dtype, pl.Datetime):
        return False
    zone = times.dtype.time_zone
    is_utc = zone in _UTC_ZONES if zone else times.name in source.utc_columns
    if not is_utc:
        return False
    times = times.filter(~is_far(times))  # those are invalid, and cannot be printed
    not_midnight = times.filter(times.dt.time() != time())
    if not len(not_midnight):
        return False  # midnights throughout are plain dates
    example = not_midnight.head(1).dt.to_string("%Y-%m-%d %H:%M").item()
    message = (
        f"{source.name}: the times in {times.name!r} are read as UTC, so "
        f"{example} counts as that day, though the "
        "local date may be a day earlier or later. Export the column as a date, or with its zone."
    )
    warnings.warn(message, BookWarning, stacklevel=1)
    return True
