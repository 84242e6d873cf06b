"""Warns of an edition that no date can choose, in a manual whose editions have dates.

    edition 2025 effective 2025-01-01
    edition 2026 extends 2025

A policy that is rated by its date never gets 2026, though one that is rated without a date does.
An edition that says `what if` is meant to be chosen only by name, and one that another extends has
its use as a base.
"""

from collections.abc import Iterator

from rater.errors import ManualError
from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the name of the edition, if it is such a one."""
    edition = manual.plan.top_layer
    folder = edition.folder
    in_earnest = [other for other in folder.editions.values() if not other.header.what_if]
    if edition not in in_earnest or any(edition in folder.bases(other) for other in in_earnest):
        return
    if not any(other.header.effective or other.header.until for other in in_earnest):
        return
    try:
        calendar = folder.calendar()
    except ManualError:
        return  # Dates that settle nothing are refused whenever a date is given.
    cause = "it extends another, and has no date of its own"
    if edition.name in calendar.starts:
        new_business, renewals = calendar.starts[edition.name]
        rival = calendar.last_started(new_business, renewal=False)
        if edition.name in (rival, calendar.last_started(renewals, renewal=True)):
            return
        cause = f"{rival} starts on the same day"
    yield Problem(
        f"No date chooses the edition {edition.name}: {cause}. Give it its own `effective` date, "
        "or mark it `what if`.",
        edition.header.name.span,
    )
