"""Streams a book in batches of whole policies, in memory that hardly grows with the book.

A premium may depend on the other rows of its policy, so a batch must never hold only part of one.
`rate_to`, impact, solve and reconcile all get such batches from `over_policies`.

Most books keep a policy's rows together. The first attempt assumes so, and only carries each
batch's last policy over to the next. By policy id:

    as read:    A A B | B C C | D
    as given:   A A | B B | C C D

It checks the assumption as it goes. If a policy comes back after it has ended, the book is
*scattered*, and the work starts again in `scattered.py`, which sorts the rows by policy on disk.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from typing import TypeVar

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.merged_terms import TermWatch
from rater.books.rate.rating import group_into_policies
from rater.books.rate.scattered import ScatteredBook
from rater.books.rate.scattered import Work as Work
from rater.books.read.spill import SORTING
from rater.books.scratch import temporary_folder
from rater.columns.arrow import Array

# A function that does some `Work` on every batch, and yields the results in the book's order.
Stream = Callable[[Work], Iterator[pl.DataFrame]]

_T = TypeVar("_T")
# Looking for a repeated id sorts all the ids so far. So that this stays cheap, it is done only
# when the number of batches has grown by this factor.
_GROWTH_BETWEEN_CHECKS = 4


class _Scattered(Exception):
    """The signal that some policy's rows are not all together."""


def over_policies(book: OpenBook, keep_whole: bool, consume: Callable[[Stream], _T]) -> _T:
    """Call `consume` with a stream of the book's batches, and return what it returns.

    Args:
        book: The book to read.
        keep_whole: Whether each policy's rows must be in one batch.
        consume: A function that runs the stream with its own `Work`, and gathers the results. If
            the book proves scattered, it is interrupted by an exception and called a second time.
            So it must keep its running totals inside itself.
    """
    id_column = book.reading.columns.get("policy_id")  # the book's own heading for it
    if id_column is None or not keep_whole:
        return consume(lambda work: _work_in_order(book.batches(), work))
    watch = TermWatch(book)

    def in_order(work: Work) -> Iterator[pl.DataFrame]:
        return _work_in_order(_cut_between_policies(book, id_column), _watched(work, watch))

    if not book.is_scattered:
        with suppress(_Scattered):
            return consume(in_order)
    book.on_rows(-1)  # the progress bar starts again
    with temporary_folder(SORTING) as folder, ExitStack() as streams:

        def through_files(work: Work) -> Iterator[pl.DataFrame]:
            results = ScatteredBook(book, id_column, folder).results_of(_watched(work, watch))
            return streams.enter_context(closing(results))  # before its folder is deleted

        return consume(through_files)


def _watched(work: Work, watch: TermWatch) -> Work:
    """Return the same work, but with each batch first shown to a watch."""

    def look_and_work(frame: pl.DataFrame, rows: Array) -> tuple[pl.DataFrame, Array]:
        watch.look_at(frame)
        return work(frame, rows)

    return look_and_work


def _work_in_order(frames: Iterator[pl.DataFrame], work: Work) -> Iterator[pl.DataFrame]:
    start = 0
    for frame in frames:
        row_numbers = np.arange(start, start + len(frame))
        yield work(frame, row_numbers)[0]
        start += len(frame)


class _SeenPolicies:
    """The ids of the policies that have ended, kept to notice one that comes back.

    Only their hashes are kept. If two collide, the book is merely taken for a scattered one.
    """

    def __init__(self) -> None:
        self.batches = 0
        self._batches_at_last_check = 0
        self._hashes: list[Array] = []
        self._all_ascending = True
        self._greatest: tuple[int, str | int] = (-1, "")  # a `_sort_key`, at first below any

    def add(self, ids: pl.Series, ascending: bool, is_last: bool) -> None:
        """Record a batch's policies, and raise `_Scattered` if any id so far has come twice.

        A repeat may be noticed only some batches later, but always by the last batch.

        Args:
            ids: The id of each policy in the batch, once.
            ascending: Whether those ids are known to ascend.
            is_last: Whether this is the book's last batch.
        """
        self.batches += 1
        self._hashes.append(ids.drop_nulls().hash().to_numpy())
        # While the ids ascend, as they do in most books, none can have come twice. That saves
        # the sort, and the copy of all the hashes that it needs.
        if self._all_ascending and ascending and self._greatest < _sort_key(ids[0]):
            self._greatest = _sort_key(ids[-1])
            return
        self._all_ascending = False
        is_due = self.batches >= _GROWTH_BETWEEN_CHECKS * self._batches_at_last_check
        if self.batches > 1 and (is_last or is_due):
            self._check_for_repeats()

    def _check_for_repeats(self) -> None:
        hashes = np.concatenate(self._hashes)
        self._hashes = [hashes]
        self._batches_at_last_check = self.batches
        hashes.sort()
        if (hashes[1:] == hashes[:-1]).any():
            raise _Scattered


def _sort_key(policy_id: str | int) -> tuple[int, str | int]:
    """Order ids as `Policies.ids_ascend` does: numbers by size, texts by length, then bytes."""
    if isinstance(policy_id, str):
        return len(policy_id.encode()), policy_id
    return 0, policy_id


def _joined(frames: Iterator[pl.DataFrame], fewest_rows: int) -> Iterator[pl.DataFrame]:
    """Yield the same rows, in batches of which all but the last have at least so many."""
    waiting: list[pl.DataFrame] = []
    for frame in frames:
        waiting.append(frame)
        if sum(map(len, waiting)) >= fewest_rows:
            yield pl.concat(waiting, how="diagonal")
            waiting = []
    if waiting:
        yield pl.concat(waiting, how="diagonal")


def _cut_between_policies(book: OpenBook, id_column: str) -> Iterator[pl.DataFrame]:
    """Yield the book's rows in order, in batches of whole policies, or raise `_Scattered`."""
    seen = _SeenPolicies()
    carried_over = None
    batches = _joined(book.batches(), book.fewest_batch_rows)
    frame = next(batches, None)
    while frame is not None:
        if carried_over is not None:
            frame = pl.concat([carried_over, frame], how="diagonal")
        following = next(batches, None)
        is_last = following is None
        if is_last and not seen.batches:
            yield frame  # this is the whole book, so its order does not matter
            return
        policies = group_into_policies(frame[id_column])
        first_rows = policies.first_rows  # for each row, the first row of its policy
        # The last policy may go on in the next batch, so the cut comes before it.
        cut = len(frame) if is_last else int(first_rows[-1])
        # Every row from the cut on must be that last policy's. In A B A, the B is not.
        if (first_rows[cut:] != cut).any():
            raise _Scattered
        if cut:
            starts_policy = first_rows[:cut] == np.arange(cut, dtype=np.uint32)
            # `policies.ids` has each row's id as it is compared: null if it is blank or damaged.
            seen.add(policies.ids[:cut].filter(starts_policy), policies.ids_ascend, is_last)
            yield frame[:cut]
        carried_over = frame[cut:]
        frame = following
