"""Says when each edition of a manual starts, and makes a `Calendar` of that.

An edition starts on its `effective` date. One without a date is in force from the beginning if it
builds on no other edition of its manual. Otherwise no date chooses it.

In a *program*, which is a manual whose editions say whom they are `for`, an edition without a date
may also build on editions that are for nobody. It then starts when they do:

    edition cw effective 2025-01-01
    edition tx extends cw for state is "TX"    starts on 2025-01-01
    edition tx-b extends tx                    no date chooses it
"""

from collections.abc import Iterable
from datetime import date

from rater.manual.editions.calendar import Calendar
from rater.manual.editions.folder import Edition, Folder, Rank


def first_days(edition: Edition) -> tuple[date, date] | None:
    """Return an edition's first day for new business and for renewals, if a date can choose it."""
    if edition.header.what_if:
        return None
    bases = edition.folder.bases(edition)
    if bases and not edition.starts():
        is_first_for_anyone = edition.requirements and not any(base.requirements for base in bases)
        if not is_first_for_anyone:
            return None
    dated = next((layer for layer in (edition, *bases) if layer.starts()), edition)
    return dated.starts() or date.min, dated.starts(renewal=True) or date.min


def calendar_of(folder: Folder, editions: Iterable[Edition]) -> Calendar:
    """Return the calendar of those among some editions that a date can choose."""
    calendar = Calendar(folder.name, {})
    for edition in sorted(editions, key=lambda edition: folder.rank(edition).depth):
        days = first_days(edition)
        if days is None:
            continue
        calendar.starts[edition.name] = days
        calendar.bases[edition.name] = [base.name for base in folder.bases(edition)]
        if edition.header.until:
            calendar.last_days[edition.name] = date.fromisoformat(edition.header.until.text)
    return calendar


def whole_calendar(folder: Folder) -> Calendar:
    """Return the calendar of a manual that is not a program.

    This raises a `ManualError` if a date can choose no edition, or if two tie for the same first
    day. Of several that start on one day, the one with the most editions under it wins, so a
    correction wins over the edition that it extends. Two with equally many are a tie.
    """
    calendar = calendar_of(folder, folder.editions.values())
    dated = [folder.editions[name] for name in calendar.starts]
    if not dated or folder.is_program:
        raise folder.unsettled(list(folder.editions.values()))
    for renewal in (False, True):
        for start in {edition.starts(renewal) for edition in dated}:
            rivals = [edition for edition in dated if edition.starts(renewal) == start]
            folder.highest({rival: Rank(date.min, folder.rank(rival).depth) for rival in rivals})
    return calendar
