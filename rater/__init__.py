"""Rater: exact insurance rating, from a manual's rules and tables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rater.api import Manual, load
from rater.diff import diff
from rater.engine.quote.result import Quote
from rater.errors import (
    BookError,
    BookWarning,
    Invalid,
    ManualError,
    ManualWarning,
    RaterError,
    Referred,
)
from rater.impact import impact
from rater.reconcile import reconcile

if TYPE_CHECKING:
    from rater.books.match.book import Book
    from rater.solving.solve import solve

__version__ = "0.2.0"
__all__ = [
    "Book",
    "BookError",
    "BookWarning",
    "Invalid",
    "Manual",
    "ManualError",
    "ManualWarning",
    "Quote",
    "RaterError",
    "Referred",
    "diff",
    "impact",
    "load",
    "reconcile",
    "solve",
]

# These need polars, which a quote does not.
_LATER = {"Book": "rater.books.match.book", "solve": "rater.solving.solve"}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'rater' has no attribute {name!r}")
    return getattr(import_module(_LATER[name]), name)
