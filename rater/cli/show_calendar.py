"""Lays out the calendar that `rater show` prints: which edition is in force for whom, from when.

It serves a *program*, which is a manual whose editions say whom they are `for`, and the names with
`@on:` and `@by:`. For `rater show auto@on:2025-06-30` it may be:

    for         from        renewals from   until        edition
    state TX    2025-03-01                  2026-02-28   tx-2025      <- used
                2026-03-01                               tx-2026
    state OK    2025-04-01  2025-06-01                   plains-2025  <- used

A *case* is the policies that share their editions, and is usually a state. `from` and `until` are
for new business. The list of inputs that follows it says which editions have each.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from rater.cli.terminal import table
from rater.comparison.cases import cases_among, edition_on, turning_days, whom_text
from rater.errors import listing
from rater.manual.editions.calendar import Calendar
from rater.manual.for_conditions import Condition
from rater.manual.plan import Plan
from rater.manual.programs.adoptions import Adoptions
from rater.manual.programs.timing import Timing

_HEADINGS = ("for", "from", "renewals from", "until", "edition", "")
_MOST_EDITIONS = 6  # that are named for one input


def calendar_text(adoptions: Adoptions, timing: Timing) -> str:
    """Return the calendar as a table. It marks the editions that the timing of a name chooses."""
    cases_by_editions: dict[tuple[str, ...], list[Condition]] = {}
    for case in cases_among(list(adoptions.conditions.values()), adoptions.inputs):
        cases_by_editions.setdefault(tuple(adoptions.editions_for(case)), []).append(case)
    rows = []
    for names, cases in cases_by_editions.items():
        whom = whom_text(cases) or "every policy"
        calendar = adoptions.calendar(names)
        marks = _marks(calendar, names[-1], timing)
        for *dates, name in _periods(calendar, names):
            rows.append([whom, *dates, name, marks.get(name, "")])
            whom = ""
    # A column that would be empty is left out.
    columns = zip(_HEADINGS, *rows, strict=True)
    filled = [column for column in columns if any(column[1:])]
    return table(list(zip(*filled, strict=True)), left=range(len(filled)), indent="  ")


def inputs_text(plans: Sequence[Plan]) -> str:
    """Return a table of the inputs of some checked editions, with those that have each."""
    editions_by_input: dict[tuple[str, str], list[str]] = {}
    for plan in plans:
        for risk in (plan.policy, *plan.risks.values()):
            owner = "policy" if risk is plan.policy else risk.name
            for name in risk.inputs:
                editions_by_input.setdefault((owner, name), []).append(plan.edition)
    rows = []
    for (owner, name), editions in editions_by_input.items():
        only = f"only in {listing(editions, _MOST_EDITIONS, 'and')}"
        rows.append((owner, name, only if len(editions) < len(plans) else ""))
    return table(rows, left=range(3), indent="  ") if rows else "  none"


def _periods(calendar: Calendar, names: tuple[str, ...]) -> Iterator[tuple[str, str, str, str]]:
    """Yield `from`, `renewals from`, `until` and the edition, for each period of one case."""
    new_business = _changes(calendar, renewal=False)
    renewals_from = {name: day for day, name in reversed(_changes(calendar, renewal=True))}
    for position, (start, name) in enumerate(new_business):
        if name is None:
            continue
        until = ""
        if position + 1 < len(new_business):
            next_start, _ = new_business[position + 1]
            until = str(next_start - timedelta(days=1))
        renewals = "" if renewals_from.get(name) == start else _day(renewals_from.get(name))
        yield _day(start), renewals, until, name
    in_force = {name for _, name in new_business}
    for name in names:
        if name not in calendar.starts:
            yield "no date", "", "", name
        elif name not in in_force and name in renewals_from:
            yield "never", _day(renewals_from[name]), "", name


def _changes(calendar: Calendar, renewal: bool) -> list[tuple[date, str | None]]:
    """Return each day on which another edition, or none, comes into force."""
    changes: list[tuple[date, str | None]] = []
    latest = None
    for day in turning_days(calendar, renewal):
        name = edition_on(calendar, day, renewal)
        if name != latest:
            changes.append((day, name))
        latest = name
    return changes


def _marks(calendar: Calendar, newest: str, timing: Timing) -> dict[str | None, str]:
    """Return the mark for each of a case's editions that a timing chooses."""
    if timing.column:  # Each policy's own date chooses.
        return {}
    if not timing.day:
        return {newest: "<- newest"}
    return {
        edition_on(calendar, timing.day, renewal=True): "<- used for renewals",
        edition_on(calendar, timing.day, renewal=False): "<- used",
    }


def _day(day: date | None) -> str:
    if day is None:
        return "never"
    return "the start" if day == date.min else str(day)
