"""Finds which policy each row of a book belongs to, from the column of policy ids.

A rule such as a multi-car discount needs all the rows of a policy. `rater.books` makes a `Policies`
for a batch, and passes it to `Bulk.rate`. A policy is identified by the number of its first row:

>>> policies = Policies(pl.Series(["A7", "B2", "A7", None]), threads=0)
>>> policies.first_rows.tolist(), policies.adjacent
([0, 1, 0, 3], False)
>>> order, gathered = policies.gathered()
>>> order.tolist(), gathered.first_rows.tolist()
([0, 2, 1, 3], [0, 0, 2, 3])

Most books are sorted by id, so machine code first finds the *runs* of neighbouring rows with equal
ids. If the runs are sorted, each is a policy. If not, it joins the runs that share an id. If any id
may be blank, padded or damaged, polars does all the work instead. So it does where the machine
code is not worth compiling, as `costs` decides.

A *padded* id has spaces around it. A *damaged* one has been spoilt on its way, as when Excel turns
a long number into 1.2E+11, so that different policies might seem to share it. Nothing is raised for
those: `Policies.faults` has their reasons. Row numbers are kept in 32 bits, which bounds a batch.
"""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Buffers, address, record
from rater.columns.ids import first_rows_of, id_texts, read_ids
from rater.columns.memory import prefaulted_zeros
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.costs import can_run
from rater.engine.bulk.jit.loader import run

_WIDER_THAN_INT64 = (pl.UInt64, pl.Int128, pl.UInt128)
_UNSORTED = layout.NOT_ASCENDING | layout.NOT_DESCENDING
_SPARE_SLOTS = 1024  # in each thread's hash table, as the ids do not fall to the threads evenly
_MOST_SLOTS = 2**32 - 1


class _Membership(NamedTuple):
    """The values of the two properties of `Policies` that are worked out together."""

    first_rows: Array
    adjacent: bool


class Policies:
    """A batch's rows, grouped by policy id. A row without a usable id is a policy by itself.

    Args:
        ids: Each row's policy id, as the book has it.
        threads: How many threads to work on. With 0, polars does the work and nothing is compiled.

    Attributes:
        faults: The reason, as text, on each row whose id is damaged, or None if no id is.
    """

    def __init__(self, ids: pl.Series, threads: int) -> None:
        fits_int64 = ids.dtype.is_integer() and ids.dtype not in _WIDER_THAN_INT64
        self._ids = ids.cast(pl.Int64) if fits_int64 else id_texts(ids)
        self._threads = threads
        self.faults: pl.Series | None = None
        # These are the bits that `layout.FIND_RUNS` gives. DOUBTFUL leaves the work to polars.
        self._flags = layout.DOUBTFUL
        if threads and can_run(layout.FIND_RUNS):
            # `_run_starts` has the first row of each row's run. It is no use if DOUBTFUL is set.
            self._run_starts, self._flags = _find_runs(self._ids, threads)
        if self._flags & layout.DOUBTFUL:
            self._ids, self.faults = read_ids(self._ids)

    @property
    def ids(self) -> pl.Series:
        """The ids as they are compared: without padding, and null where blank or damaged."""
        return self._ids

    @property
    def ids_ascend(self) -> bool:
        """Whether the ids are known to ascend: numbers by size, texts by length and then bytes."""
        return not self._flags & (layout.DOUBTFUL | layout.NOT_ASCENDING)

    @property
    def blank(self) -> pl.Series | None:
        """A column that is true for each row without a usable id, or None if all have one."""
        return self._ids.is_null() if self._ids.null_count() else None

    @property
    def first_rows(self) -> Array:
        """For each row, the first row of its policy, as an unsigned 32-bit number."""
        return self._membership.first_rows

    @property
    def adjacent(self) -> bool:
        """Whether every policy's rows are next to one another."""
        return self._membership.adjacent

    def gathered(self) -> tuple[Array, "Policies"]:
        """Return an order of the rows that keeps each policy together, and the policies in it.

        The order [0, 2, 1] means that the batch's row 2 comes second. Policies come in the order of
        their first rows, and a policy's rows keep their own order.

        Only `first_rows` and `adjacent` of the returned policies follow the new order.
        """
        length = len(self._ids)
        # A sort key has the policy's first row in its high half, and the row in its low half.
        keys = self.first_rows.astype(np.uint64) << 32 | np.arange(length, dtype=np.uint64)
        keys.sort()
        order = keys.astype(np.uint32)
        starts_a_policy = keys >> 32 == order
        starts_or_zero = np.arange(length, dtype=np.uint32) * starts_a_policy
        gathered: Policies = copy(self)
        gathered._membership = _Membership(np.maximum.accumulate(starts_or_zero), adjacent=True)
        return order, gathered

    @cached_property
    def _membership(self) -> _Membership:
        """Each row's policy, which is worked out from the runs when it is first asked for.

        If the ids only rise or only fall, no id can come back, so each run is a policy. This works
        on `_run_starts` in place.
        """
        if self._flags & layout.DOUBTFUL:
            return _membership_by_polars(self._ids)
        if self._flags == _UNSORTED and not can_run(layout.JOIN_RUNS):
            return _membership_by_polars(self._ids)
        first_rows = self._run_starts
        ranges = _row_ranges(len(self._ids), self._threads)
        _continue_runs(first_rows, ranges)
        is_scattered = self._flags == _UNSORTED and _join_runs(self._ids, first_rows, self._threads)
        if not is_scattered:
            return _Membership(first_rows, adjacent=True)

        # Each row points to the start of its run, and that row points to the start of its policy.
        def follow_pointers(rows: slice) -> Array:
            return first_rows.take(first_rows[rows])

        parts = in_parallel(follow_pointers, ranges, self._threads)
        return _Membership(np.concatenate(parts), adjacent=False)


def _membership_by_polars(ids: pl.Series) -> _Membership:
    first_rows = first_rows_of(ids)
    continues_a_policy = first_rows[1:] == first_rows[:-1]
    starts_a_policy = first_rows[1:] == np.arange(1, len(first_rows))
    return _Membership(first_rows, adjacent=bool((continues_a_policy | starts_a_policy).all()))


def _row_ranges(length: int, threads: int) -> list[slice]:
    """Share the rows equally among the threads."""
    size = -(-length // threads)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def _find_runs(ids: pl.Series, threads: int) -> tuple[Array, int]:
    """Return the first row of each row's run, and the flags that `layout.FIND_RUNS` gives.

    A thread looks back only one row. If its rows start at 100, it gives 99 as the start of a run
    that began at 95. `_continue_runs` must mend that afterwards.
    """
    buffers = Buffers(ids)
    column = record(layout.COLUMN, storage=buffers.storage, chunks=address(buffers.chunks))
    run_starts = prefaulted_zeros(len(ids) // 2 + 1).view(np.uint32)[: len(ids)]  # two to a word

    def find(rows: slice) -> int:
        runs = record(
            layout.RUNS,
            column=address(column),
            start=rows.start,
            stop=rows.stop,
            first_rows=address(run_starts),
        )
        return run(layout.FIND_RUNS, runs)

    flags = in_parallel(find, _row_ranges(len(ids), threads), threads)
    return run_starts, int(np.bitwise_or.reduce(flags))


def _continue_runs(run_starts: Array, ranges: list[slice]) -> None:
    """Point the rows of each run that began in an earlier range at the run's true start.

    The ranges must be those that `_find_runs` used. They are mended in order, as a run may span
    several. Within a range the starts never fall, so a binary search finds the rows to mend.
    """
    for rows in ranges:
        if rows.start > 0:
            continuing = np.searchsorted(run_starts[rows], np.uint32(rows.start))
            run_starts[rows.start : rows.start + continuing] = run_starts[rows.start - 1]


def _join_runs(ids: pl.Series, run_starts: Array, threads: int) -> bool:
    """Point the first row of each run at the first row with its id, by changing `run_starts`.

    Returns:
        Whether any policy has more than one run.
    """
    buffers = Buffers(ids.rechunk())
    column = record(layout.COLUMN, storage=buffers.storage, chunks=address(buffers.chunks))
    run_count = 1 + int(np.count_nonzero(run_starts[1:] != run_starts[:-1]))
    slots = min(2 * run_count // threads + _SPARE_SLOTS, _MOST_SLOTS)

    def join(part: int) -> int:
        """Join the runs whose ids hash to this thread's part."""
        hash_table = prefaulted_zeros(slots)
        scratch = np.empty(2 * layout.STRIDE, np.int64)
        runs = record(
            layout.RUNS,
            column=address(column),
            stop=len(ids),
            first_rows=address(run_starts),
            table=address(hash_table),
            slots=slots,
            part=part,
            parts=threads,
            scratch=address(scratch),
        )
        return run(layout.JOIN_RUNS, runs)

    return any(in_parallel(join, range(threads), threads))
