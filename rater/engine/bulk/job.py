"""Holds what all the threads share while they rate one batch of a book's rows.

`driver` makes a `Job` for each batch. The job pairs each of the manual's inputs with the book's
column, and allocates the buffers for the results. Each thread's `task.Worker` then asks it how to
describe those columns to the *runtime*, which is the machine code that reads them.

A *risk* is a kind of row. If cars read `age` and `zone`, and drivers read only `age`, the runtime
is told of three columns:

    age     for the rows of both risks
    zone    for the cars' rows
    risk    to tell the rows apart, unless every row is known to be a car

A *spelling* is a cell just as the book writes it. The runtime looks up its value in a cache that
Python fills. A *segment* is the rows that a thread has in hand at once, in whole policies.
To *survey* a column is to have Python read all its new spellings, once the runtime has met one.

A *step* is one piece of the manual's `Schedule`, such as what the cars do in one trip over a
policy.
"""

from collections import defaultdict
from collections.abc import Sequence
from threading import Lock
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Int64Array
from rater.columns.memory import prefaulted_zeros, zeros
from rater.engine.bulk import layout
from rater.engine.bulk.inputs import InputColumn, cell_reader, plain_number_fields
from rater.engine.bulk.long_codes import for_prefixes
from rater.engine.bulk.open_codes import number_open_codes
from rater.engine.bulk.outputs import AmountFormat, Outputs
from rater.engine.bulk.parsing import parser_for
from rater.engine.bulk.policies import Policies
from rater.engine.bulk.schedule.manual import Schedule, Step
from rater.engine.bulk.spellings import KnownSpellings, ValueSource
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.reading.numbers import Style, Unreadable

# A segment's inputs and accumulators should stay within a core's own cache, so a manual with many
# of them gets shorter segments. But a short one has too few rows of each risk to fill a vector.
_SEGMENT_WORDS = 1 << 16

_FEWEST_SEGMENT_ROWS = 4 * layout.VECTOR


class Batch(NamedTuple):
    """Some rows of a book, and how to rate them."""

    cells: dict[str, pl.Series]  # the column for each input that the book has, and for `risk`
    policies: Policies | None  # which policy each row is in; None if each row is one by itself
    length: int  # the number of rows
    style: Style  # how the book writes numbers and dates
    threads: int
    amounts: AmountFormat

    @property
    def is_scattered(self) -> bool:
        """Whether some policy's rows are not next to one another."""
        return self.policies is not None and not self.policies.adjacent


class ColumnUse(NamedTuple):
    """A column that some steps of the rating read."""

    input: Input
    risks: Int64Array  # the numbers of the risks whose rows need it
    # The number of the segment's column that takes its values. None if it is read in another way.
    slot_column: int | None


class Job:
    """One batch's columns and result buffers, which all its tasks share.

    `spellings` has the caches that earlier batches filled, and this batch adds to them.

    Attributes:
        vocabulary: The numbers that stand for codes, such as territories, in this batch.
        reads_risk: Whether the column `risk` must be read to know each row's risk.
        outputs: The buffers for the amounts and outputs.
        faults: For each row, a word that names the failure which left it unrated, or else 0.
        segment_rows: The most rows in a segment, unless one policy has more.
        most_segment_rows: The most rows in any segment of this batch.
        shared_policy_columns: If policies' rows are far apart, their running totals, by first row.
    """

    def __init__(self, schedule: Schedule, batch: Batch, spellings: KnownSpellings) -> None:
        self.schedule = schedule
        self.batch = batch
        self._spellings = spellings
        self._lock = Lock()  # held while `_columns` are described or surveyed
        self._surveyed: set[Input] = set()
        plan = schedule.plan
        shared = schedule.shared

        inputs = shared.inputs
        self._open_codes = number_open_codes(
            inputs, batch.cells, shared.vocabulary.codes, batch.style, batch.threads
        )
        # There are `_open_codes` only if some column, such as one of ids, has very many codes.
        self.vocabulary = self._open_codes or spellings.vocabulary
        self._columns = {input_: self._input_column(input_) for input_ in inputs}
        self.reads_risk = "risk" in batch.cells or not _first_risk_is_default(plan)
        if self.reads_risk:
            self._columns[plan.kind] = self._risk_column()  # `plan.kind` is the input `risk`.

        self.outputs = Outputs(plan, batch.length, batch.amounts)
        self.faults = zeros(batch.length)
        rows_that_fit = _SEGMENT_WORDS // shared.accumulators.slot_column_count
        whole_vectors = rows_that_fit // layout.VECTOR * layout.VECTOR
        self.segment_rows = min(max(whole_vectors, _FEWEST_SEGMENT_ROWS), batch.length)
        self.most_segment_rows = max(self.segment_rows, _bound_on_policy_rows(batch))
        self.shared_policy_columns: Array | None = None
        if batch.is_scattered:
            words = prefaulted_zeros(shared.accumulators.policy_column_count * batch.length)
            self.shared_policy_columns = words.reshape(-1, batch.length)

    def _input_column(self, input_: Input) -> InputColumn:
        style = self.batch.style
        series = self.batch.cells.get(input_.name)
        if series is not None and input_.prefixes:
            series = for_prefixes(series, input_.prefixes)
        number_fields = {}
        if series is not None:
            number_fields = plain_number_fields(input_, series.dtype, style)
        return InputColumn(
            series,
            read=cell_reader(input_, style, self._spellings.vocabulary),
            caches=self._spellings.caches_for(input_, style),
            number_fields=number_fields,
            parser=parser_for(input_, style),
            encoded=self._open_codes.encoded.get(input_) if self._open_codes else None,
        )

    def _risk_column(self) -> InputColumn:
        """Return the `risk` column, whose encoded value is the number of the row's risk."""
        plan = self.schedule.plan
        return InputColumn(
            self.batch.cells.get("risk"),
            # Not a method of the job: that cycle would keep its outputs until the collector ran.
            read=lambda cell: _risk_number(plan, cell),
            caches=self._spellings.caches_for(plan.kind, self.batch.style),
            number_fields={},
        )

    def column_uses(self, steps: Sequence[Step]) -> list[ColumnUse]:
        """List the columns that some steps read. The column `risk` comes last, if it is read."""
        schedule = self.schedule
        risks_by_input: dict[Input, set[int]] = defaultdict(set)
        for step in steps:
            is_for_one_risk = step.kind == layout.RATE_RISK
            risks = [step.risk] if is_for_one_risk else range(len(schedule.risks))
            for input_ in schedule.inputs.get(step, ()):
                risks_by_input[input_].update(risks)
        columns = schedule.shared.input_columns
        uses = [
            ColumnUse(input_, np.array(sorted(risks), np.int64), columns[input_].number)
            for input_, risks in risks_by_input.items()
        ]
        # An input of the policy is read by a step of its own, for the rows of every risk.
        others = [step.policy_input for step in steps if step.policy_input]
        if self.reads_risk:
            others.append(schedule.plan.kind)
        return uses + [ColumnUse(other, np.empty(0, np.int64), None) for other in others]

    def column_fields(self, input_: Input) -> tuple[dict[str, int], ValueSource | None]:
        """Return the fields of a `layout.COLUMN` record for an input, and what they point into.

        A survey may replace that at any time, so hold on to it for as long as the fields are used.
        """
        column = self._columns[input_]
        with self._lock:
            return column.fields.copy(), column.value_source

    def survey_column(self, input_: Input) -> None:
        """Read every spelling in an input's column, unless another thread already has."""
        with self._lock:
            if input_ not in self._surveyed:
                self._columns[input_].survey(self.batch.threads)
                self._surveyed.add(input_)


def _risk_number(plan: Plan, risk_cell: object) -> int:
    """Return the number of the risk of a row that has this cell in its `risk` column."""
    try:
        return list(plan.risks).index(plan.risk_of(risk_cell))
    except Unreadable:
        return len(plan.risks)  # the number for rows of no known risk


def _first_risk_is_default(plan: Plan) -> bool:
    """Return whether a row that names no risk is of the first risk."""
    first_risk = next(iter(plan.risks), None)
    return first_risk is not None and first_risk == plan.default_risk


def _bound_on_policy_rows(batch: Batch) -> int:
    """Return a number that is at least the rows of any policy that must be in hand at once."""
    if batch.policies is None or batch.is_scattered:
        return 1
    # Only every 1,024th row is looked at. If row 2,048 is 300 rows into its policy, and is the last
    # such row in it, that policy has at most 300 + 1,024 rows. A policy with no such row has fewer
    # than 1,024.
    sampled_rows = np.arange(0, batch.length, layout.BLOCK)
    rows_into_policy = sampled_rows - batch.policies.first_rows[sampled_rows]
    return min(int(rows_into_policy.max()) + layout.BLOCK, batch.length)
