"""Settles, for a whole book, whether a column of premiums repeats a policy's amount on its rows.

A user may name a column of the book that holds billed or expiring premiums, to be compared with the
rated ones. Policy systems differ in how they fill it for a policy with several rows.

Two rows that both say 200 may be a policy of 400, or a policy of 200 whose premium is *repeated*.
Each policy with several amounts votes for the reading that is nearer its rated premium, as
`premium_column` describes. The majority of the whole book decides for all its policies, so that
the answer does not depend on how the book falls into batches.

The book streams, so the votes are not all in until the work is done. `over_premiums` therefore
goes by the first batch's votes, and does the work again in the rare case that the whole book
overrules them. `impact`, `solve` and `reconcile` all read their books through it.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.stream import Stream, Work, over_policies
from rater.books.sums.premium_column import PolicyPremiums, PremiumColumn

_Result = TypeVar("_Result")


class PremiumReader:
    """Reads the premium columns of one book, batch after batch, and counts their votes.

    The caller gives each column a *role*, such as "expiring", by which it is known here.

    Args:
        repeated: The roles of the repeated columns, if an earlier pass has settled that.
    """

    def __init__(self, repeated: Collection[str] | None = None) -> None:
        self._settled = repeated
        # A signed count for each role: the votes for "repeated", less the votes against it.
        self._net_votes: Counter[str] = Counter()
        self._guesses: dict[str, bool] = {}  # whether the first batch looked repeated

    def read(self, role: str, column: PremiumColumn, coverage: str = "total") -> PolicyPremiums:
        """Return the amounts of one batch's policies.

        `coverage` names the rated premium that the votes compare the column with. It is "bi" for a
        column of what was billed for that coverage, and "total" for one of whole premiums.
        """
        if self._settled is not None:
            return column.by_policy(is_repeated=role in self._settled)
        self._net_votes[role] += column.net_votes_for_repeated(coverage)
        if len(column.cells):  # an empty batch is passed only to learn an output's schema
            self._guesses.setdefault(role, self._net_votes[role] > 0)
        return column.by_policy(is_repeated=self._guesses.get(role, False))

    @property
    def repeated(self) -> list[str]:
        """The roles of the columns that are repeated, by the batches read so far."""
        if self._settled is not None:
            return list(self._settled)
        return [role for role, votes in self._net_votes.items() if votes > 0]

    @property
    def guessed_wrongly(self) -> bool:
        """Whether the later batches have overruled the first, for any column."""
        return any(guess != (self._net_votes[role] > 0) for role, guess in self._guesses.items())


class _Overruled(Exception):
    """The whole book's votes went against the reading that was used."""

    def __init__(self, repeated: list[str]) -> None:
        self.repeated = repeated


def over_premiums(
    book: OpenBook,
    consume: Callable[[Stream, PremiumReader], _Result],
    repeated: Collection[str] | None = None,
) -> _Result:
    """Call `consume` with a stream of the book's whole policies, and a reader for its premiums.

    The stream is a function. `consume` gives it a `Work`, which is what to do with one batch: it
    takes the batch's rows and their numbers in the book, and returns rows to pass on with theirs.
    The stream then yields those rows. `consume` must run it to its end, since the votes are checked
    only there, and a wrong guess would otherwise stand.

    `consume` may be interrupted and called again, so it must keep nothing outside its result.
    `repeated` is that of the reader in an earlier pass over the same book, if there was one.
    """

    def attempt(stream: Stream) -> _Result:
        reader = PremiumReader(repeated)

        def checked_stream(work: Work) -> Iterator[pl.DataFrame]:
            yield from stream(work)
            # Raised from inside the stream, so that a file being written from it is abandoned.
            if reader.guessed_wrongly:
                raise _Overruled(reader.repeated)

        return consume(checked_stream, reader)

    try:
        return over_policies(book, keep_whole=True, consume=attempt)
    except _Overruled as overruled:
        settled = overruled.repeated
    book.on_rows(-1)  # starts the progress bar again
    return over_premiums(book, consume, settled)
