"""Holds the options of one impact, and finds the columns that they name in the book.

An *impact* measures what a new edition of a manual does to the premiums of a book. `rater.impact`
makes a `Request` from its arguments. Once `measure` has opened the book, it calls
`with_book_headings`, so that `weight="car_years"` becomes the book's own heading, "Car Years".
"""

import os
from decimal import Decimal
from typing import NamedTuple

from rater.books.match.book import OpenBook
from rater.books.sums.capping import Cap
from rater.errors import BookError, RaterError, suggestion
from rater.impact.axes import find_column
from rater.impact.dislocation import Bands
from rater.reading.words import heading

# The first of these that the book has is taken as the charged premium, unless another is named.
_CHARGED_HEADINGS = (
    "charged_premium",
    "premium_charged",
    "written_premium",
    "current_premium",
    "premium",
)


class Request(NamedTuple):
    """The arguments of `rater.impact`, whose docstring explains them, with percentages read."""

    by: list[str]
    target: Decimal
    cap: Cap | None
    bands: Bands
    attribution: bool
    detail: str | os.PathLike[str] | None
    # Each of the rest names a column of the book.
    weight: str | None
    exposure: str | None
    losses: str | None
    charged: str | None
    cap_from: str | None

    @property
    def number_columns(self) -> list[str]:
        """Return the named columns of the book, all of which are read as numbers."""
        columns = (self.weight, self.charged, self.exposure, self.losses, self.cap_from)
        return [column for column in columns if column]


def with_book_headings(request: Request, book: OpenBook) -> Request:
    """Return the request with each column named exactly as the book has it.

    Raises:
        RaterError: If the book lacks a column, or one column is both the weight and the exposure.
    """
    charged = request.charged or _usual_charged_heading(book)
    request = request._replace(
        weight=request.weight and _require_column(book, request.weight, "to weight by"),
        exposure=request.exposure and _require_column(book, request.exposure, "of exposures"),
        losses=request.losses and _require_column(book, request.losses, "of losses"),
        cap_from=request.cap_from
        and _require_column(book, request.cap_from, "of expiring premiums"),
        charged=charged and _require_column(book, charged, "of charged premiums"),
    )
    if request.weight and request.weight == request.exposure:
        raise RaterError(
            f"{request.weight} is given as both the weight and the exposure. Give one."
        )
    return request


def _usual_charged_heading(book: OpenBook) -> str | None:
    """Find a column with a usual name for the charged premium, which is read for nothing else."""
    in_use = {heading(name) for name in book.reading.columns}
    unused = {heading(column) for column in book.schema} - in_use
    return next((name for name in _CHARGED_HEADINGS if heading(name) in unused), None)


def _require_column(book: OpenBook, name: str, purpose: str) -> str:
    column = find_column(book, name)
    if column is None:
        raise BookError(
            f"The book has no column {name!r} {purpose}.{suggestion(name, book.schema)}"
        )
    return column
