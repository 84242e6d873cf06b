"""Reads the part of a manual's name that says which date chooses each policy's edition.

    auto                     no date: the newest edition that is for the policy
    auto@on:2025-06-30       the edition in force on that day
    auto@by:effective_date   the edition in force on the policy's own date, in that input or column

>>> timing_in("on:6/30/2025")
Timing(text='on:6/30/2025', day=datetime.date(2025, 6, 30), column=None, renewal=False)
>>> timing_in("2025") is None  # That is the name of one edition.
True
"""

from datetime import date, datetime

from msgspec import Struct

from rater.errors import ManualError
from rater.manual.editions.folder import BY_POLICY
from rater.reading.dates import read_date
from rater.reading.numbers import Unreadable


class Timing(Struct, frozen=True):
    """Which date chooses a policy's edition. With neither a day nor a column, none does.

    Attributes:
        text: What follows the `@` in the manual's name.
        day: The one day that counts for every policy.
        column: The input or column that holds each policy's own date.
        renewal: Whether a policy that does not say counts as a renewal. With None it may be either,
            and is invalid if that matters.
    """

    text: str = ""
    day: date | None = None
    column: str | None = None
    renewal: bool | None = False

    @property
    def is_dated(self) -> bool:
        return bool(self.day or self.column)


NEWEST = Timing()


def on_day(day: date, renewal: bool = False) -> Timing:
    """Return the timing of `@on:DAY`."""
    return Timing(f"on:{day}", day=day, renewal=renewal)


def by_column(column: str) -> Timing:
    """Return the timing of `@by:COLUMN`."""
    return Timing(f"by:{column}", column=column, renewal=None)


def timing_in(after_at_sign: str, renewal: bool = False) -> Timing | None:
    """Read what follows the `@` in a manual's name. Return None if that names one edition."""
    match = BY_POLICY.fullmatch(after_at_sign)
    if match is None:
        return None
    keyword, rest = match.groups()
    if keyword == "on":
        return Timing(after_at_sign, day=as_day(rest), renewal=renewal)
    if not rest.strip():
        raise ManualError("Name the input or column of dates, as in @by:effective_date.")
    return by_column(rest)


def as_day(on: date | str) -> date:
    """Return the day that a user gave to choose an edition by, or raise a ManualError."""
    if isinstance(on, datetime):
        return on.date()
    if isinstance(on, date):
        return on
    try:
        return read_date(str(on))
    except Unreadable as error:
        complaint = str(error) or "is not a date such as 2024-07-01"
        raise ManualError(f"{on!r} {complaint}.") from None
