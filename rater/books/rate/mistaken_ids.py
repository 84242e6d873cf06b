"""Warns when a book's policy ids seem to split one policy in two.

Rows are one policy exactly when their ids are written alike, which may not be what the user meant:

    policy_id
    00123
    123        <- a policy of its own, though perhaps only its zeros were lost

Only the first rows are looked at, so that the search costs a large book nothing.
"""

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater
from rater.columns.ids import tidy_ids
from rater.engine.caller import warn_caller

_ROWS_SAMPLED = 500
_LONGEST_SHOWN = 60


class IdWatch:
    """A search through the start of a book's first batch, which warns at most once."""

    def __init__(self, rater: Rater, book: OpenBook) -> None:
        self._rater = rater
        self._book = book
        self._id_column = book.reading.columns.get("policy_id")
        self._has_looked = False

    def look_at(self, frame: pl.DataFrame) -> None:
        """Check a batch of whole policies, if it is the first."""
        if self._has_looked or not self._id_column or not self._rater.needs_policy_groups:
            return
        self._has_looked = True
        ids = frame[self._id_column].head(_ROWS_SAMPLED)
        if pair := two_spellings(ids):
            first, second = (text[:_LONGEST_SHOWN] for text in pair)
            warn_caller(
                f"{self._book.name}: the ids {first!r} and {second!r} in {ids.name!r} differ only "
                "by leading zeros or case, and are rated as two policies. If they are one, write "
                "its id the same way on every row."
            )


def two_spellings(ids: pl.Series) -> tuple[str, str] | None:
    """Return the first two ids that differ only by leading zeros or case, if any do.

    >>> two_spellings(pl.Series(["00123", "P1", "P1 ", "123"]))
    ('00123', '123')
    """
    if ids.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return None
    # Nearly every book is cleared here, without the cost of tidying its ids.
    written = set(ids.to_list()) - {None}
    if _are_uniform(written) or len(set(map(_loosely, written))) == len(written):
        return None
    spellings: dict[str, str] = {}
    for text in tidy_ids(ids).drop_nulls():
        first = spellings.setdefault(_loosely(text), text)
        if first != text:
            return first, text
    return None


def _are_uniform(ids: set[str]) -> bool:
    """Tell quickly whether ids have no spaces and one case, and one length if any starts with 0."""
    joined = "\n" + "\n".join(ids)
    if " " in joined or joined not in (joined.upper(), joined.lower()):
        return False
    return "\n0" not in joined or len(set(map(len, ids))) == 1


def _loosely(text: str) -> str:
    return text.strip().lstrip("0").lower()
