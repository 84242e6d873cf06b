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
"""

from collections.abc import Iterator

from rater.errors import ManualError
from rater.language.source import Problem
from rater.manual.editions.calendar import Calendar
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the name of the edition that is being checked, if no date chooses it."""
    edition = manual.plan.top_layer  # the edition itself, as opposed to those that it extends
    folder = edition.folder  # holds every edition of the manual
    in_earnest = [other for other in folder.editions.values() if not other.header.what_if]
    if edition not in in_earnest or any(edition in folder.bases(other) for other in in_earnest):
        return
    if not any(other.header.effective or other.header.until for other in in_earnest):
        return
    try:
        calendar = folder.calendar()
    except ManualError:
        # The editions' dates are in error. Any rating by date is refused with that error.
        return
    if cause := _why_never_chosen(edition.name, calendar):
        yield Problem(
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
