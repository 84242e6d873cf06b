"""Notices when the newest edition rates a policy that its date would give to another edition.

A manual that is loaded without an edition or a date is its newest edition, whatever dates the
policies hold. That is right for a quote of new business, but wrong for last year's policy, and for
any policy while the newest edition has yet to start. Quotes, changes, books and the service all ask
`EditionDates`, and warn.

>>> import rater
>>> from rater.api import engine_of
>>> dates = edition_dates(engine_of(rater.load("ar-personal-auto")).plan)
>>> print(dates.quote_warning([{"effective_date": "2008-01-15"}], Style()))
effective_date 2008-01-15 falls under ar-personal-auto@2007-07, but the newest edition, ...
>>> dates.quote_warning([{"effective_date": "2008-06-01"}], Style()) is None
True
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date

from rater.errors import ManualError, Referred
from rater.manual.editions.calendar import RENEWAL as RENEWAL
from rater.manual.editions.calendar import Calendar
from rater.manual.editions.dating import whole_calendar
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import DATE, Source
from rater.reading.dates import ORDER_EVIDENCE
from rater.reading.numbers import Ambiguous, Style, Unreadable
from rater.reading.words import heading, read_yes_no

_EFFECTIVE_DATE = re.compile(r"(policy)?(eff|effective|inception)(date|dt)?")
_ANY_DATE = Input("date", DATE, Source(""), required=False)


def today() -> date:
    """Return today's date. It is the only reading of the clock, so a test can replace it."""
    return date.today()


def is_effective_date(name: object) -> bool:
    """Tell whether a field or a column is named as a policy's effective date is.

    `heading` drops case and punctuation, so `Policy Eff. Date` and `inception_dt` both are.
    """
    return bool(_EFFECTIVE_DATE.fullmatch(heading(str(name))))


def says_yes(raw: object) -> bool:
    """Tell whether a cell says yes. One that is blank or cannot be read does not."""
    with suppress(Unreadable):
        return read_yes_no(str(raw))
    return False


def readings(raw: object, style: Style) -> list[date]:
    """Return the day in a cell, both days if it is one such as 3/4/2024, or else none."""
    try:
        day = _ANY_DATE.read(raw, style)
    except Ambiguous:
        # With the book's order of day and month unknown, try both: the keys of `ORDER_EVIDENCE`.
        if style.dates:
            return []
        styles = [style._replace(dates=order) for order in ORDER_EVIDENCE]
        return [day for settled in styles for day in readings(raw, settled)]
    except Unreadable:
        return []
    return [day] if isinstance(day, date) else []


class EditionDates:
    """The days on which a manual's newest edition is in force.

    Args:
        plan: The newest edition.
        calendar: The dates of all the manual's editions.
        dated_as: The name under which the calendar has that edition, or the one that it extends.

    Attributes:
        depends_on_today: Whether a policy without a date may need a warning, today or later.
        has_renewal_dates: Whether it matters if a policy is a renewal.
    """

    def __init__(self, plan: Plan, calendar: Calendar, dated_as: str) -> None:
        self._label = plan.label
        self._calendar = calendar
        self._dated_as = dated_as
        # `last_days` has the `until` date of each edition that declares one.
        has_last_day = dated_as in calendar.last_days
        self.depends_on_today = has_last_day or bool(self._misfit(today(), is_renewal=False))
        self.has_renewal_dates = calendar.has_renewal_dates

    def covers(self, day: date) -> bool:
        """Tell whether the edition is in force on a day, for new business and renewals alike."""
        return not (self._misfit(day, is_renewal=False) or self._misfit(day, is_renewal=True))

    def misfit(self, name: str, days: list[date], is_renewal: bool) -> str | None:
        """Say how a date lies outside the edition, if every one of its `readings` does.

        Such a text is a *misfit*: "effective_date 2008-01-15 falls under ar-personal-auto@2007-07".
        `name` is its first words, and `days` has the date's readings.
        """
        misfits = [self._misfit(day, is_renewal) for day in days]
        if misfits and all(misfits):
            return f"{name} {misfits[0]}"
        return None

    def misfit_today(self, is_renewal: bool = False) -> str | None:
        """Say how today lies outside the edition, for a policy or a book that has no date."""
        return self.misfit("Today's date", [today()], is_renewal)

    def warning(self, misfit: str, how: str) -> str:
        """Word the warning for a `misfit`. `how` says what to do to rate by date."""
        return (
            f"{misfit}, but the newest edition, {self._label}, was used. "
            f"To rate by date, {how}. To keep this edition, name it."
        )

    def quote_warning(self, rows: Iterable[Mapping[str, object]], style: Style) -> str | None:
        """Return the warning for one policy, by its effective date or else by today's, if any."""
        fields = [(name, raw) for row in rows for name, raw in row.items()]
        is_renewal = any(says_yes(raw) for name, raw in fields if heading(name) == RENEWAL)
        dates = [(name, readings(raw, style)) for name, raw in fields if is_effective_date(name)]
        misfits = [self.misfit(name, days, is_renewal) for name, days in dates if days]
        for misfit in misfits or [self.misfit_today(is_renewal)]:
            if misfit:
                how = "give that date as --on, as on= to rater.load, or as ?on= in a request's URL"
                return self.warning(misfit, how)
        return None

    def _misfit(self, day: date, is_renewal: bool) -> str | None:
        """Say which other edition is in force on a day, or why none is, or else return None."""
        try:
            edition = self._calendar.in_force(day, is_renewal)
        except Referred as error:  # The day is before the first edition, or after one has ended.
            return str(error)
        if edition == self._dated_as:
            return None
        kind = " for a renewal" if is_renewal and self._calendar.has_renewal_dates else ""
        return f"{day} falls under {self._calendar.manual}@{edition}{kind}"


def edition_dates(plan: Plan) -> EditionDates | None:
    """Return the dates of a manual's newest edition, or None if no date could choose another."""
    # The top layer is the edition itself, and its folder holds all the manual's editions.
    folder = plan.top_layer.folder
    try:
        calendar = whole_calendar(folder)
    except ManualError:  # The dates do not settle the edition, so there is no rating by date.
        return None
    return dates_in_calendar(plan, calendar)


def dates_in_calendar(plan: Plan, calendar: Calendar) -> EditionDates | None:
    """Return the dates of the newest edition in a calendar, unless it is always in force."""
    folder = plan.top_layer.folder
    # The layers are this edition and those that it extends, which may be another manual's.
    own_layers = [layer.name for layer in plan.merged.layers if layer.folder.path == folder.path]
    # They run from the lowest up, so the last with a start date is this edition or its nearest
    # base.
    dated = [name for name in own_layers if name in calendar.starts]
    if not dated:
        return None
    dates = EditionDates(plan, calendar, dated[-1])
    is_always_in_force = dates.covers(date.min) and dates.covers(date.max)
    return None if is_always_in_force else dates
