"""The public `rater.diff`, which says what a new edition of a manual changes.

It loads the two editions, and leaves the work to `rater.comparison`, which rate pages use too. It
needs no book: `rater.impact` is what measures the effect of the changes on premiums.
"""

from typing import TYPE_CHECKING

from rater.api import ManualOrName, as_manual, editions_of, engine_of

if TYPE_CHECKING:
    from rater.comparison.changes import Diff


def diff(old: ManualOrName, new: ManualOrName) -> "Diff":
    """List every table cell, rule and input that differs in meaning between two editions.

    Only meaning counts. `1.0` is the same as `1.00`, and a grid is the same as its long form.
    Citations and notes are not compared. Tables and rules are matched by name. Whatever these
    changes do not reach is worked out for some made-up risks, and is listed too if it differs.

    A program, or a name with `@on:` or `@by:`, is compared state by state. The result then also has
    `editions`, which says who has which edition on each side, and each change has a `whom`.

    Args:
        old: The present edition: a loaded manual, or a name such as `ar-personal-auto@2007-07`.
        new: The proposed edition, given in the same way.

    Returns:
        A `Diff`, which is false if the editions mean the same.

    Example:
        The bodily injury loss cost of territory 21 fell from 213 to 194, which is 8.92%.

        >>> import rater
        >>> changes = rater.diff("ar-personal-auto@2007-07", "ar-personal-auto@2008-05")
        >>> cell = changes.cells[1]
        >>> cell.table, cell.keys, cell.column
        ('liability_base', {'territory': '21'}, 'bi')
        >>> cell.old, cell.new, cell.change_pct
        (Decimal('213'), Decimal('194'), Decimal('-8.9202'))
    """
    from rater.comparison.by_state import compare_by_state
    from rater.comparison.compare import compare
    from rater.comparison.matchups import matchups, only_pair

    manuals = (as_manual(old), as_manual(new))
    old_side, new_side = (editions_of(manual) or engine_of(manual).plan for manual in manuals)
    found = matchups(old_side, new_side)
    if pair := only_pair(found):
        return compare(*pair)
    return compare_by_state(old_side.label, new_side.label, found)
