"""Rates a batch of a book's rows with numpy. This is the way into `rater.engine.arrays`.

An engine makes one `ArrayRater` for its manual. `rater.books.rate.rating` calls its `rate` for each
batch that is not worth a compile. That brings each policy's rows together, and cuts them into
*blocks* that are short enough to stay in the processor's cache. Each block's amounts, reasons and
uses of a table's `all other` row then go to their rows of the batch:

    policy of each row    A, B, A, C
    blocks of 2 rows      rows 0 and 2; rows 1 and 3

Whatever is added to these results must also come from `rater.engine.bulk`, and be the same.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.results import REASON, STATUS, CatchAllCounts, Results
from rater.engine.arrays.block import Block, Prepared
from rater.engine.arrays.cells import BatchCells
from rater.engine.arrays.evaluator import Evaluator
from rater.engine.arrays.failures import Reasons
from rater.engine.arrays.outputs import OutputColumn
from rater.engine.arrays.tables import Codes
from rater.engine.integers.graph import OpGraph, RowOps
from rater.engine.sites import SiteWording
from rater.reading.numbers import Style

_BLOCK_ROWS = 1 << 15


class ArrayRater:
    """One manual, ready to rate batches of rows without compiling. Threads may share it."""

    def __init__(self, graph: OpGraph) -> None:
        self._prepared = Prepared(graph)

    @property
    def op_count(self) -> int:
        """How many ops, or steps of the op graph, a row of the costliest kind may work out."""
        return max(map(len, self._prepared.uses.values()))

    def rate(
        self, columns: dict[str, pl.Series], first_rows: Array | None, length: int, style: Style
    ) -> Results:
        """Rate one batch, and return each row's amounts, outputs, status and reason.

        Args:
            columns: The book's column for each input that it has, and for `risk`, by name.
            first_rows: For each row, the first row of its policy. None if each row is a policy.
            length: The number of rows, which must be at least one.
            style: How the book writes numbers and dates.
        """
        prepared = self._prepared
        codes = Codes(prepared.tables.codes.listed)
        cells = BatchCells(columns, style, codes)
        risk_numbers = cells.risk_numbers(prepared.graph.plan, length)
        batch = _BatchResults(prepared.graph, length, cells, codes, style)
        for rows, starts_policy in _blocks(np.arange(length) if first_rows is None else first_rows):
            block = Block(prepared, cells, rows, risk_numbers.take(rows), starts_policy)
            batch.add(block)
            block.release()
        return batch.results()


def _blocks(first_rows: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the rows of each block, and whether each of those is the first of its policy."""
    order = first_rows.argsort(kind="stable")
    starts_policy = first_rows.take(order) == order
    policy_starts = np.flatnonzero(starts_policy)
    # A block starts with the policy that has every so many rows' first.
    policies = policy_starts.searchsorted(np.arange(0, len(order), _BLOCK_ROWS), side="right") - 1
    block_starts = sorted(set(policy_starts[policies].tolist()))
    for start, stop in pairwise([*block_starts, len(order)]):
        yield order[start:stop], starts_policy[start:stop]


class _BatchResults:
    """The results of a batch, which are gathered a block at a time."""

    def __init__(
        self, graph: OpGraph, length: int, cells: BatchCells, codes: Codes, style: Style
    ) -> None:
        plan = graph.plan
        self._graph = graph
        self._codes = codes
        self._columns = {
            name: OutputColumn(name, length) for name in [*plan.amounts, *plan.outputs]
        }
        self._reasons = Reasons(length, cells, SiteWording(plan, style, codes.value))
        self._catch_alls = CatchAllCounts()

    def add(self, block: Block) -> None:
        """Rate a block. A row is unrated if it fails, or else if its policy's own rules do."""
        graph = self._graph
        work = [(each, graph.risks[risk]) for risk, each in block.evaluators.items()]
        failures = np.zeros(len(block.rows), np.int64)
        for evaluator, row_ops in work:
            failures[evaluator.rows] = _failures(evaluator, row_ops)
        if graph.plan.policy.has_work:
            work.append((block.of_policies, graph.policy))
            of_policies = _failures(block.of_policies, graph.policy).take(block.policy_of_row)
            failures = np.where(failures, failures, of_policies)
        is_rated = failures == 0
        for evaluator, row_ops in work:
            rows = block.rows.take(evaluator.rows)
            self._add_columns(evaluator, row_ops, rows, is_rated.take(evaluator.rows))
            self._count_catch_alls(evaluator, row_ops)
        if not is_rated.all():
            self._reasons.set(block.rows[~is_rated], failures[~is_rated], block.log)

    def _add_columns(
        self, evaluator: Evaluator, row_ops: RowOps, rows: Array, is_rated: Array
    ) -> None:
        """Add the amounts and outputs of an evaluator's rated rows. `rows` are the batch's."""
        self._columns["total"].add(rows[is_rated], evaluator.values(row_ops.total)[is_rated])
        for name, (has_value, value) in row_ops.columns.items():
            kept = np.flatnonzero(np.logical_and(is_rated, evaluator.result(has_value).values))
            if len(kept):
                self._columns[name].add(rows.take(kept), evaluator.values(value).take(kept))

    def _count_catch_alls(self, evaluator: Evaluator, row_ops: RowOps) -> None:
        """Count the rows that took a table's `all other`, by value. A probe watches each key."""
        succeeds = _failures(evaluator, row_ops) == 0
        for probe, (counts, key) in row_ops.probes.items():
            takes_it = np.logical_and(succeeds, evaluator.result(counts).values)
            if not np.count_nonzero(takes_it):
                continue
            numbers, row_counts = np.unique(evaluator.values(key)[takes_it], return_counts=True)
            for number, row_count in zip(numbers.tolist(), row_counts.tolist(), strict=True):
                self._catch_alls[probe.describe(self._codes.value(number, probe.type))] += row_count

    def results(self) -> Results:
        plan = self._graph.plan
        columns = [self._columns[name].as_decimals(plan.places) for name in plan.amounts]
        for name, type_ in plan.outputs.items():
            columns.append(self._columns[name].as_output(type_, self._codes))
        statuses, reasons = self._reasons.columns()
        frame = pl.DataFrame([*columns, statuses.alias(STATUS), reasons.alias(REASON)])
        is_echo = self._reasons.is_echo
        failed_elsewhere = pl.Series(is_echo) if is_echo.any() else None
        return Results(frame, failed_elsewhere, self._reasons.in_doubt, self._catch_alls)


def _failures(evaluator: Evaluator, row_ops: RowOps) -> Array:
    """Return the failure of each of an evaluator's rows, or 0. A row fails if its total does."""
    failures = evaluator.result(row_ops.total).failures
    return np.zeros(len(evaluator.rows), np.int64) if failures is None else failures
