"""`load`, which gets from a manual's name to a checked `Manual`.

What follows the `@` in the name says which *edition*, or version of the manual, prices a policy. A
*program* is a manual whose editions say whom they are `for`, such as one state.

    auto                     the newest edition, or in a program the newest that is for the policy
    auto@2025                that edition
    auto@on:2025-06-30       the policy's edition that is in force on that day
    auto@by:effective_date   the policy's edition that is in force on its own date
"""

import os
from datetime import date

from rater.api.manual import Manual
from rater.api.pricing import mention_warnings
from rater.engine.edition_set import load_edition_set
from rater.engine.engine import engines_for
from rater.errors import ManualError
from rater.manual.editions.dating import whole_calendar
from rater.manual.editions.folder import Folder, find_folder, split_name
from rater.manual.programs.timing import NEWEST, Timing, as_day, on_day, timing_in


def load(
    manual: str | os.PathLike[str], on: date | str | None = None, *, renewal: bool = False
) -> Manual:
    """Read and check one edition of a rate manual, and return it ready to rate.

    Loading takes far longer than quoting, so load once and keep the result.

    Args:
        manual: The name of a shipped manual, or the path of a manual's folder. A folder wins over
            a shipped manual of the same name. Add `@EDITION` to name an edition. With neither that
            nor `on`, the newest edition is used, and rating warns of a policy that is dated
            outside it. For a program, whose editions say whom they are `for`, each policy gets the
            newest edition that is for it. With `@on:DATE` each policy gets its edition in force on
            that day, and with `@by:NAME` on its own date, which is in that input or column.
        on: An effective date, as a date or as text. The edition in force on that day is used.
        renewal: Whether `on` is the date of a renewal rather than of new business. An edition may
            take effect on different days for the two.

    Raises:
        ManualError: The manual or the edition cannot be found, or its rules or tables are wrong.
            It is also raised if `on` is no date, or is given together with `@EDITION`.
        Referred: No edition is in force on the date.

    Warns:
        ManualWarning: The edition has rules or tables that are legal, but probably a mistake.

    Example:
        >>> import rater
        >>> manual = rater.load("ar-personal-auto@2008-05")
        >>> manual.quote({"territory": 21, "bi_limit": "25/50"}).total
        Decimal('194.00')
        >>> rater.load("ar-personal-auto", on="2008-01-15").edition
        '2007-07'
    """
    name, edition = split_name(manual)
    folder = find_folder(name)
    if on is not None and edition is not None:
        raise ManualError(
            f"{manual} names an edition, so a date cannot choose one. Give one or the other."
        )
    day = None if on is None else as_day(on)
    if timing := _timing(folder, edition, day, renewal):
        editions = load_edition_set(folder, timing)
        mention_warnings(editions.plans, name)
        return Manual(editions, pinned=timing.is_dated)
    if day:
        edition = whole_calendar(folder).in_force(day, renewal)
    (engine,) = engines_for([folder.edition(edition)])
    mention_warnings([engine.plan], name)
    return Manual(engine, pinned=edition is not None)


def _timing(folder: Folder, edition: str | None, day: date | None, renewal: bool) -> Timing | None:
    """Return which date chooses each policy's edition, or None if all policies get the same."""
    if edition is not None:
        return timing_in(edition, renewal)
    if not folder.is_program:
        return None
    return on_day(day, renewal) if day else NEWEST
