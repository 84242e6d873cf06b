"""`load`, and the `Manual` that it returns: the start of almost every use of Rater.

- `loading.py` gets from a name to a checked `Manual`.
- `manual.py` has that class, with its public methods.
- `pricing.py` has its insides, for one edition or for several. `changes.py` prices an endorsement.

The rest of the package reaches a manual's insides through the functions here, so that `Manual`
itself shows users nothing but its public methods.
"""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rater.api.loading import load as load
from rater.api.manual import Manual as Manual
from rater.api.pricing import OneEdition, SeveralEditions
from rater.engine.edition_dates import EditionDates
from rater.engine.edition_set import EditionSet
from rater.engine.engine import Engine

if TYPE_CHECKING:
    from rater.books.rate.rating import Rater

ManualOrName = Manual | str | os.PathLike[str]


def as_manual(manual: ManualOrName) -> Manual:
    """Return the manual itself, or load it if only its name or folder is given."""
    return manual if isinstance(manual, Manual) else load(manual)


def pricing_of(manual: Manual) -> OneEdition | SeveralEditions:
    """Return a manual's insides, which answer alike whether it has one edition or several."""
    return manual._pricing


def engine_of(manual: Manual) -> Engine:
    """Return the engine of a manual's one edition. Its `plan` is the checked edition.

    If the manual gives each policy its own edition, this raises a `ManualError` that lists them.
    """
    return manual._engine


def editions_of(manual: Manual) -> EditionSet | None:
    """Return the editions among which a manual gives each policy its own, or None if it has one."""
    pricing = manual._pricing
    return pricing.editions if isinstance(pricing, SeveralEditions) else None


def label_of(manual: Manual) -> str:
    """Return the name by which a manual is loaded, such as `auto@2025` or a program's `auto`."""
    return f"{manual.name}@{manual.edition}" if manual.edition else manual.name


def dates_of(manual: Manual) -> EditionDates | None:
    """Return the days on which a manual's one edition is in force, to warn of dates outside them.

    It is None if the user chose the edition, or if no date could choose another.
    """
    pricing = manual._pricing
    return pricing.dates if isinstance(pricing, OneEdition) else None


def pinned(manual: Manual) -> Manual:
    """Return a manual as if the user had named its edition, so that it warns of no date."""
    return Manual(editions_of(manual) or engine_of(manual), pinned=True)


def book_rater(
    manual: Manual, by_date: str | None, by_policy: bool = False, steps: str | Sequence[str] = ()
) -> "Rater":
    """Return what rates batches of a book under a manual, with the options of `Manual.rate`."""
    return manual._pricing.book_rater(by_date, by_policy, steps)
