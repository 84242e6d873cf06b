"""Chooses the edition that prices one policy, or says why there is none.

To choose is to *route* the policy. A `Router` reads a few of its cells: the inputs that any `for`
compares and, if a date counts, that date and whether the policy is a renewal. Under
`auto@by:effective_date`:

    state   effective_date
    tx      2026-06-01        tx-2026
    TX      2020-01-01        referred: that is before the first edition for state TX
    CA      2026-06-01        referred: no edition is for state CA
            2026-06-01        invalid: state is blank

A policy's *audience* is the editions that are for it. A cell that is blank, cannot be read, or
differs between the policy's rows is *unknown*. That makes the policy invalid, unless it would get
the same edition whatever the cell held.

An edition's *condition* is its `for`, whose `options` name the inputs that it compares. The
*timing* says which date counts: a fixed `day`, or the policy's own in a `column`. If it has
neither, it is not dated, and a policy gets the newest edition of its audience.
"""

from bisect import bisect_right
from collections.abc import Hashable, Mapping, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from rater.errors import Fault, Invalid, Referred, Unrated, listing
from rater.manual.editions.calendar import RENEWAL, Calendar
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.programs.adoptions import Adoptions, input_named
from rater.manual.programs.readers import shared_default, shared_reader
from rater.manual.programs.timing import Timing
from rater.manual.values import DATE, YES_NO, Source, Value, show, show_plain
from rater.reading.numbers import Style, Unreadable

Parsed = Value | Unreadable  # a cell's value, or the error that says why it has none
# For each input that routes, the distinct values on a policy's rows. A blank is left out.
PolicyValues = Mapping[str, Sequence[Parsed]]

_MOST_AUDIENCES = 10_000  # that are remembered
_LONGEST_SHOWN = 60


class Audience(NamedTuple):
    """The editions that are for one policy, the oldest first.

    Attributes:
        editions: Those whose conditions it meets.
        in_doubt: Those whose conditions it may meet, depending on an unknown cell.
        whom: Its known values in words, such as `state TX`.
        calendar: The dates of `editions`.
    """

    editions: tuple[str, ...]
    in_doubt: tuple[str, ...]
    whom: str
    calendar: Calendar


class Router:
    """The choice of an edition for each policy of one manual. Threads may share it.

    Args:
        adoptions: The manual's editions, with their conditions and dates.
        timing: Which date counts.
        plans: The editions that it may choose, whose inputs say how to read a cell.

    Attributes:
        readers: The input that reads each cell that it needs, by name.
    """

    def __init__(self, adoptions: Adoptions, timing: Timing, plans: Sequence[Plan]) -> None:
        self.adoptions = adoptions
        self.timing = timing
        self.readers: dict[str, Input] = {}
        self._defaults: dict[str, Value | None] = {}
        conditions = adoptions.conditions.values()
        for name, oldest in adoptions.inputs.items():
            declared = [input_ for plan in plans if (input_ := input_named(plan, name))]
            options = [option for each in conditions for option in each.options.get(name, ())]
            # The edition is not known yet, so a cell is read in a way that suits them all.
            self.readers[name] = shared_reader([oldest, *declared], options)
            self._defaults[name] = shared_default(declared or [oldest])
        if timing.column:
            date_reader = Input(timing.column, DATE, Source(""), required=True)
            self.readers.setdefault(timing.column, date_reader)
        if timing.is_dated and adoptions.whole.has_renewal_dates:
            self.readers.setdefault(RENEWAL, Input(RENEWAL, YES_NO, Source(""), required=False))
        self._audiences: dict[tuple[tuple[str, Value], ...], Audience] = {}

    def read(self, name: str, cell: object, style: Style) -> Parsed | None:
        """Return a cell's value, None for a blank, or the error for an unreadable one, unraised."""
        try:
            return self.readers[name].read(cell, style)
        except Unreadable as error:
            return error

    def choose(self, policy: PolicyValues) -> str:
        """Return the name of a policy's edition, or raise `Referred` or `Invalid`."""
        audience = self.audience(policy)
        if audience.in_doubt:
            self._check_doubts(policy, audience)
        if not audience.editions:
            reason = f"no edition of {self.adoptions.folder.name} is for {audience.whom}"
            raise _unrated(Referred, reason, next(iter(self.adoptions.inputs)))
        return self._choose_among(audience.editions, audience.calendar, policy)

    def audience(self, policy: PolicyValues) -> Audience:
        """Return the editions that are for a policy."""
        known = {}
        for name in self.adoptions.inputs:
            values = policy.get(name, ())
            value = values[0] if values else self._defaults[name]
            if value is not None and len(values) <= 1 and not isinstance(value, Unreadable):
                known[name] = value
        key = tuple(known.items())
        audience = self._audiences.get(key)
        if audience is None:
            if len(self._audiences) >= _MOST_AUDIENCES:
                self._audiences.clear()
            audience = self._find_audience(known)
            self._audiences[key] = audience
        return audience

    def _find_audience(self, known: dict[str, Value]) -> Audience:
        conditions = self.adoptions.conditions
        verdicts = {name: condition.admits(known) for name, condition in conditions.items()}
        editions = tuple(name for name, verdict in verdicts.items() if verdict)
        in_doubt = tuple(name for name, verdict in verdicts.items() if verdict is None)
        whom = " and ".join(f"{name} {self._spelt(name, known[name])}" for name in known)
        return Audience(editions, in_doubt, whom, self.adoptions.calendar(editions, whom))

    def _spelt(self, name: str, value: Value) -> str:
        """Return a value in a spelling that does not depend on which policy first had it."""
        if not isinstance(value, str):
            return show_plain(value)
        listed = self.readers[name].listed.get(value)
        return (show(listed) if listed else value.upper())[:_LONGEST_SHOWN]

    def _check_doubts(self, policy: PolicyValues, audience: Audience) -> None:
        """Raise `Invalid` if an unknown cell could give the policy another edition.

        Each edition in doubt is tried as if it were for the policy. If that changes the choice, or
        if no edition is surely for the policy, then every input of its condition must be known.
        """
        chosen = self._try_among(audience.editions, policy)
        for doubted in audience.in_doubt:
            with_it = {doubted, *audience.editions}
            editions = [name for name in self.adoptions.conditions if name in with_it]
            if not audience.editions or self._try_among(editions, policy) != chosen:
                for name in self.adoptions.conditions[doubted].options:
                    self._check_known(name, policy.get(name, ()))

    def _try_among(self, editions: Sequence[str], policy: PolicyValues) -> str | None:
        """Return the edition that a policy would get if just these were for it, or None."""
        if not editions:
            return None
        try:
            return self._choose_among(editions, self.adoptions.calendar(editions), policy)
        except Unrated:
            return None

    def _check_known(self, name: str, values: Sequence[Parsed]) -> None:
        """Raise `Invalid` unless a policy has just one value for an input."""
        readable = _readable(name, values)
        if len(readable) > 1:
            one, other, *_ = sorted(self._spelt(name, value) for value in readable)
            reason = f"{name} is both {one} and {other} in this policy: give it one value"
            raise _unrated(Invalid, reason, name)
        if not readable and self._defaults.get(name) is None:
            raise _blank(name)

    def _choose_among(
        self, editions: Sequence[str], calendar: Calendar, policy: PolicyValues
    ) -> str:
        """Choose by date among the editions that are for a policy, whose dates `calendar` has."""
        timing = self.timing
        if not timing.is_dated:
            return editions[-1]
        days = [timing.day] if timing.day else []
        if timing.column:
            values = _readable(timing.column, policy.get(timing.column, ()))
            days = sorted(value for value in values if isinstance(value, date))
            if not days:
                raise _blank(timing.column)
        # A policy that does not say whether it is a renewal is tried both ways, unless the timing
        # says which to assume.
        renewals = [False]
        if calendar.has_renewal_dates:
            stated = [bool(value) for value in _readable(RENEWAL, policy.get(RENEWAL, ()))]
            assumed = [False, True] if timing.renewal is None else [timing.renewal]
            renewals = sorted(stated) or assumed
        return self._only_edition(calendar, days, renewals)

    def _only_edition(self, calendar: Calendar, days: list[date], renewals: list[bool]) -> str:
        """Return the edition in force on all the days, for each of the answers to `renewal`.

        Raises:
            Invalid: If the days and answers lead to different editions.
            Referred: If no edition is in force.
        """
        column = self.timing.column
        lead = f"{column} " if column else ""
        # None stands for "no edition in force", and counts as an answer. So a policy with one date
        # inside the calendar and one outside is invalid, and only one with all outside is referred.
        editions: list[str | None] = []
        reasons = []
        for day in days:
            for renewal in renewals:
                try:
                    editions.append(calendar.in_force(day, renewal))
                except Referred as error:
                    editions.append(None)
                    reasons.append(lead + error.reason)
        edition, *others = dict.fromkeys(editions)
        if others:
            candidates = listing([candidate or "no edition" for candidate in (edition, *others)])
            doubt = (
                f"{lead}{listing([str(day) for day in days], last='and')} could mean {candidates}"
            )
            if len(days) > 1:
                raise _unrated(Invalid, f"{doubt}: give the policy one date", column)
            raise _unrated(Invalid, f"{doubt}: say yes or no in a column named {RENEWAL}", RENEWAL)
        if edition is None:
            raise _unrated(Referred, reasons[0], column)
        return edition

    def kind_of(self, name: str, value: Parsed) -> Hashable:
        """Return what the choice of an edition can depend on in one value of an input.

        All the days from one edition's start or end to the next are of one kind. That lets a book's
        thousands of dates be routed as a few.
        """
        if isinstance(value, date) and name not in self.adoptions.inputs:
            return bisect_right(self._turning_days, value)
        return value

    @cached_property
    def _turning_days(self) -> list[date]:
        """The days on which any policy's edition can differ from the day before, in order."""
        calendar = self.adoptions.whole
        starts = {day for days in calendar.starts.values() for day in days}
        last_days = (day for day in calendar.last_days.values() if day < date.max)
        return sorted(starts | {day + timedelta(days=1) for day in last_days})


def _readable(name: str, values: Sequence[Parsed]) -> list[Value]:
    """Return an input's values, or raise `Invalid` if one of its cells could not be read."""
    reasons = [str(value) for value in values if isinstance(value, Unreadable)]
    if reasons:
        raise _unrated(Invalid, min(reasons), name)
    return [value for value in values if not isinstance(value, Unreadable)]


def _blank(name: str) -> Unrated:
    reason = f"{name} is blank on every row of this policy: it chooses the edition"
    return _unrated(Invalid, reason, name)


def _unrated(kind: type[Unrated], reason: str, input_name: str | None) -> Unrated:
    """Make the error for a policy without an edition, with a fault that points to an input."""
    error = kind(reason)
    if input_name:
        error.faults = [Fault(kind.status, reason, None, input_name, (input_name,))]
    return error
