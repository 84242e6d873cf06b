"""What a new edition changes."""

from typing import TYPE_CHECKING

from rater.api import ManualOrName, as_manual, engine_of

if TYPE_CHECKING:
    from rater.diff.changes import Diff


def diff(old: ManualOrName, new: ManualOrName) -> "Diff":
    """Every table cell, rule and input that differs in meaning between two editions."""
    from rater.diff.changes import compare

    return compare(engine_of(as_manual(old)).plan, engine_of(as_manual(new)).plan)
