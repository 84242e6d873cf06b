"""Says when each edition of a manual starts, and makes a `Calendar` of that.

An edition starts on its `effective` date. Its *bases* are the editions of its own manual that it
builds on, directly or not. One without a date is in force from the beginning if it has no base.
Otherwise no date chooses it, with one exception.

A *program* is a manual whose editions say whom they are `for`. An edition's `requirements` are the
parts of the `for` clause that it has or inherits. An undated edition that has a `for`, where none
of its bases has one, starts with the nearest base that has a date:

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
    bases = edition.folder.bases(edition)  # the nearest first
    if bases and not edition.starts():
        adds_first_for = edition.requirements and not any(base.requirements for base in bases)
        if not adds_first_for:
            return None
    dated = next((layer for layer in (edition, *bases) if layer.starts()), edition)
    return dated.starts() or date.min, dated.starts(renewal=True) or date.min


def calendar_of(folder: Folder, editions: Iterable[Edition]) -> Calendar:
    """Return the calendar of those among some editions that a date can choose."""
    calendar = Calendar(folder.name, {})
    # Of two editions that start on one day, a calendar takes the later listed. So bases go first:
    # an edition's `depth` is 1 plus the number of its bases.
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

    Of several editions that start on one day, the one with the most bases wins, so a correction
    wins over the edition that it extends. Two with equally many are a tie.

    Raises:
        ManualError: If the manual is a program, if a date can choose no edition, or if two tie.
            The message says that the dates do not settle the edition, and asks for one by name.
    """
    calendar = calendar_of(folder, folder.editions.values())
    dated = [folder.editions[name] for name in calendar.starts]
    if not dated or folder.is_program:
        raise folder.unsettled(list(folder.editions.values()))
    for renewal in (False, True):
        # Outside a program no edition takes a base's date, so these are the calendar's own days,
        # with None for `date.min`.
        for start in {edition.starts(renewal) for edition in dated}:
            rivals = [edition for edition in dated if edition.starts(renewal) == start]
            # `highest` is called only because it raises for a tie. The rivals share a first day,
            # so each rank gets the same stand-in for it, and depth alone decides.
            folder.highest({rival: Rank(date.min, folder.rank(rival).depth) for rival in rivals})
    return calendar
