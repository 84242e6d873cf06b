"""Warns of an edition that no date can choose, in a manual whose editions have dates.

An *edition* is one version of a manual. A policy that has a date is rated under the edition that
started last on or before that date. One that extends another, and has no date, is never chosen:

    edition 2025 effective 2025-01-01
    edition 2026 extends 2025

Nor is one that loses a tie. Of two editions that start on the same day, the one that is built on
more editions wins.

Either is probably a slip, after which dated policies get other rates than the author meant. Two
kinds of edition are passed over. One that says `what if` is meant to be chosen only by name, and
one that another extends has its use as a base.

In a *program*, whose editions say whom they are `for`, one with no `for` is a base by design. It is
warned of only if it keeps an edition that has one.
"""

from collections.abc import Iterator

from rater.errors import ManualError
from rater.language.source import Problem
from rater.manual.editions.calendar import Calendar
from rater.manual.editions.dating import first_days, whole_calendar
from rater.manual.editions.folder import Edition
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the name of the edition that is being checked, if no date chooses it."""
    edition = manual.plan.top_layer  # the edition itself, as opposed to those that it extends
    folder = edition.folder  # holds every edition of the manual
    in_earnest = folder.in_earnest
    if edition not in in_earnest or any(edition in folder.bases(other) for other in in_earnest):
        return
    if folder.is_program:
        yield from _in_a_program(edition)
        return
    if not any(other.header.effective or other.header.until for other in in_earnest):
        return
    try:
        calendar = whole_calendar(folder)
    except ManualError:
        # The editions' dates are in error. Any rating by date is refused with that error.
        return
    if cause := _why_never_chosen(edition.name, calendar):
        yield _never_chosen(edition, cause)


def _in_a_program(edition: Edition) -> Iterator[Problem]:
    """Yield the warning for an edition of a program, in which a tie is an error and not a slip."""
    if edition.requirements:
        has_dates = any(other.starts() for other in edition.folder.in_earnest)
        if has_dates and first_days(edition) is None:
            yield _never_chosen(edition, "it builds on another, and has no date of its own")
        return
    for reference in edition.header.keeping:
        if edition.follow(reference).requirements:
            yield Problem(
                f"The edition {edition.name} is for nobody, as only the first edition that it "
                "keeps passes on its `for`. Give it a `for` of its own.",
                edition.header.name.span,
            )


def _never_chosen(edition: Edition, cause: str) -> Problem:
    return Problem(
        f"No date chooses the edition {edition.name}: {cause}. Give it its own `effective` "
        "date, or mark it `what if`.",
        edition.header.name.span,
    )


def _why_never_chosen(name: str, calendar: Calendar) -> str | None:
    """Say why no date chooses an edition, or return None if some date does.

    `calendar.starts` gives each edition two first days: one for new business, and one for renewals.
    It leaves out an edition that extends another without a date. If an edition is ever chosen, it
    is on one of its first days, so only those are tried.
    """
    if name not in calendar.starts:
        return "it extends another, and has no date of its own"
    new_business, renewals = calendar.starts[name]
    for_new_business = calendar.last_started(new_business, renewal=False)
    for_renewals = calendar.last_started(renewals, renewal=True)
    if name in (for_new_business, for_renewals):
        return None
    return f"{for_new_business} starts on the same day"
