"""Warns when a book's policy ids seem to split one policy, or to join two terms of one.

Rows are one policy exactly when their ids are written alike, which may not be what the user meant:

    policy_id  effective
    00123      2026-03-01
    123        2026-03-01    <- a policy of its own, though perhaps only its zeros were lost
    P1         2026-03-01
    P1         2027-03-01    <- the same policy as the row above, though it is the next term

Only the first rows are looked at, so that the search costs a large book nothing.
"""

from datetime import date
from functools import cache

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater
from rater.books.rate.unnamed_ids import combines_rows
from rater.columns.ids import tidy_ids
from rater.engine.caller import warn_caller
from rater.engine.edition_dates import is_effective_date, readings
from rater.reading.numbers import Style

_ROWS_SAMPLED = 500
_LONGEST_SHOWN = 60


class IdWatch:
    """A search through the start of a book's first batch, which gives each warning at most once."""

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
        for column in self._date_columns():
            if message := self._terms_warning(ids, frame[column].head(_ROWS_SAMPLED)):
                warn_caller(message)
                return

    def _date_columns(self) -> list[str]:
        """Name the column that chooses the edition, and any carried column of effective dates."""
        used = self._book.reading.columns
        # The rows of a policy that disagree on one of its own inputs are invalid already.
        policy_inputs = self._rater.engines[-1].plan.policy.inputs
        chosen = [
            used[name]
            for name, kind in self._rater.extra.items()
            if kind == "date" and name not in policy_inputs
        ]
        carried = [column for column in self._book.schema if column not in used.values()]
        return chosen + list(filter(is_effective_date, carried))

    def _terms_warning(self, ids: pl.Series, dates: pl.Series) -> str | None:
        terms = two_terms(ids, dates, self._book.reading.style)
        if terms is None:
            return None
        given = frozenset(self._book.reading.columns)
        engines = self._rater.engines
        if not any(one.needs_policies(given) and combines_rows(one.plan) for one in engines):
            return None
        policy, first, second = (text[:_LONGEST_SHOWN] for text in terms)
        return (
            f"{self._book.name}: policy {policy!r} has both {first} and {second} in "
            f"{dates.name!r}, and its rows are taken as one policy, so they are counted together "
            "and a policy's charge is made once. If they are two terms, give each term its own id."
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


def two_terms(ids: pl.Series, dates: pl.Series, style: Style) -> tuple[str, str, str] | None:
    """Return the first id that has two different dates, with those dates as they are written.

    >>> two_terms(pl.Series(["A", "A"]), pl.Series(["2026-03-01", "2027-03-01"]), Style())
    ('A', '2026-03-01', '2027-03-01')
    """
    if any(
        cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary) for cells in (ids, dates)
    ):
        return None
    if not _has_two_cells_for_an_id(ids, dates):
        return None

    @cache
    def days(text: str) -> frozenset[date]:
        return frozenset(readings(text, style))

    first_dates: dict[str, str] = {}
    texts = dates.cast(pl.Date) if dates.dtype == pl.Datetime else dates
    for policy, text in zip(tidy_ids(ids), texts.cast(pl.String, strict=False), strict=True):
        if policy is None or text is None or not days(text):
            continue
        first = first_dates.setdefault(policy, text)
        if days(first).isdisjoint(days(text)):
            return str(policy), first, text
    return None


def _has_two_cells_for_an_id(ids: pl.Series, dates: pl.Series) -> bool:
    """Tell quickly whether any id has two unlike cells, without reading them as dates."""
    if dates.null_count():
        ids = ids.filter(dates.is_not_null())
        dates = dates.drop_nulls()
    policies = ids.to_physical().to_list()
    cells = dates.to_physical().to_list()
    last_cells = dict(zip(policies, cells, strict=True))
    return list(map(last_cells.get, policies)) != cells
