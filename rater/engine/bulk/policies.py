"""Which policy each row belongs to."""

from copy import copy
from functools import cached_property

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Buffers, address, record
from rater.columns.ids import first_rows_of, id_texts, read_ids
from rater.columns.memory import filled
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run


class Policies:
    """A book's rows, grouped by id. A row without a usable id is a policy by itself.

    With `threads` of 0 nothing is compiled.
    """

    def __init__(self, ids: pl.Series, threads: int) -> None:
        fits = ids.dtype.is_integer() and ids.dtype not in (pl.UInt64, pl.Int128, pl.UInt128)
        self._ids = ids.cast(pl.Int64) if fits else id_texts(ids)
        self._threads = threads
        self.faults: pl.Series | None = None  # the reason, on each row whose id is damaged
        self._flags = self._find_runs() if threads else layout.DOUBTFUL
        if self._flags & layout.DOUBTFUL:
            self._ids, self.faults = read_ids(self._ids)

    @property
    def ids(self) -> pl.Series:
        """As they are compared."""
        return self._ids

    @property
    def ascend(self) -> bool:
        """Whether the ids are known to: numbers by size, and texts by length and then bytes."""
        return not self._flags & (layout.DOUBTFUL | layout.NOT_ASCENDING)

    @property
    def blank(self) -> pl.Series | None:
        """Which rows have no usable id, if any do."""
        return self._ids.is_null() if self._ids.null_count() else None

    @property
    def first_rows(self) -> Array:
        """For each row, the first row of its policy."""
        return self._grouped[0]

    @property
    def adjacent(self) -> bool:
        """Whether every policy's rows are together."""
        return self._grouped[1]

    def gathered(self) -> tuple[Array, "Policies"]:
        """An order of the rows that has each policy's together, and the policies in that order."""
        keys = self.first_rows.astype(np.uint64) << 32 | np.arange(len(self._ids), dtype=np.uint64)
        keys.sort()
        order = keys.astype(np.uint32)
        together = copy(self)
        starts = np.arange(len(order), dtype=np.uint32) * (keys >> 32 == order)
        together._grouped = np.maximum.accumulate(starts), True
        return order, together

    def _ranges(self) -> list[tuple[int, int]]:
        length = len(self._ids)
        size = -(-length // self._threads)
        return [(start, min(start + size, length)) for start in range(0, length, size)]

    def _find_runs(self) -> int:
        buffers = Buffers(self._ids)
        self._runs = filled(len(self._ids) // 2 + 1).view(np.uint32)[: len(self._ids)]
        column = record(layout.COLUMN, storage=buffers.storage, chunks=address(buffers.chunks))

        def find(rows: tuple[int, int]) -> int:
            fields = {"column": address(column), "first_rows": address(self._runs)}
            return run(layout.FIND_RUNS, record(layout.RUNS, start=rows[0], stop=rows[1], **fields))

        return int(np.bitwise_or.reduce(in_parallel(find, self._ranges(), self._threads)))

    @cached_property
    def _grouped(self) -> tuple[Array, bool]:
        if self._flags & layout.DOUBTFUL:
            first_rows = first_rows_of(self._ids)
            together = (first_rows[1:] == first_rows[:-1]) | (
                first_rows[1:] == np.arange(1, len(first_rows))
            )
            return first_rows, bool(together.all())
        first_rows = self._runs
        ranges = self._ranges()
        threads = self._threads
        for start, stop in ranges[1:]:  # a run that began in the range before
            continued = np.searchsorted(first_rows[start:stop], np.uint32(start))
            first_rows[start : start + continued] = first_rows[start - 1]
        unsorted = self._flags == layout.NOT_ASCENDING | layout.NOT_DESCENDING
        if not unsorted or not _join(self._ids, first_rows, threads):
            return first_rows, True
        parts = in_parallel(lambda rows: first_rows.take(first_rows[slice(*rows)]), ranges, threads)
        return np.concatenate(parts), False


def _join(ids: pl.Series, first_rows: Array, threads: int) -> bool:
    buffers = Buffers(ids.rechunk())
    column = record(layout.COLUMN, storage=buffers.storage, chunks=address(buffers.chunks))
    run_count = 1 + int(np.count_nonzero(first_rows[1:] != first_rows[:-1]))

    def join(part: int, parts: int) -> int:
        table = filled(min(2 * run_count // parts + 1024, 2**32 - 1))
        scratch = np.empty(2 * layout.STRIDE, np.int64)
        fields = {
            "column": address(column),
            "first_rows": address(first_rows),
            "scratch": address(scratch),
        }
        share = {"table": address(table), "slots": len(table), "part": part, "parts": parts}
        return run(layout.JOIN_RUNS, record(layout.RUNS, stop=len(ids), **fields, **share))

    return any(in_parallel(lambda part: join(part, threads), range(threads), threads))
