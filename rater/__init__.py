"""Rater works out exact insurance premiums from a rate manual's rules and tables.

A *manual* is a folder of rule files and tables, and an *edition* is one version of it. `load`
checks an edition and returns a `Manual`, which quotes one policy or rates a whole *book* of them.

    >>> import rater
    >>> manual = rater.load("ar-personal-auto@2008-05")
    >>> manual.quote({"territory": 21, "bi_limit": "25/50", "pd_limit": 25000}).premiums
    {'bi': Decimal('194.00'), 'pd': Decimal('149.00')}

The other entry points are:

    Book              a book's files or frames, with the options for reading them
    diff              lists what differs between two editions
    impact            measures what a new edition does to a book
    solve             finds the factor on some tables that gives a target rate change
    reconcile         compares the premiums that were charged with the manual's
    rater.ratemaking  goes from loss experience to the next edition (import it by that name)
    rater.service     quotes over HTTP (import it by that name)

Inside the package, `language` parses rule files, `manual` checks them into a typed plan, `engine`
rates by that plan, and `books` reads and writes books. `api` joins those into `Manual`, and `cli`
is the `rater` command. docs/architecture.md describes every folder.
"""

from importlib import import_module
from typing import TYPE_CHECKING

# This comes first, as it notes the state of Rater's source before any more of that is imported.
from rater import storage  # noqa: F401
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
    from rater.books.match.spec import Book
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

# These names need polars, which is slow to import and which a quote does not need.
_LAZY_MODULES = {"Book": "rater.books.match.spec", "solve": "rater.solving.solve"}


def __getattr__(name: str) -> object:
    """Import `Book` or `solve` from its module when it is asked for."""
    if name not in _LAZY_MODULES:
        raise AttributeError(f"module 'rater' has no attribute {name!r}")
    return getattr(import_module(_LAZY_MODULES[name]), name)
