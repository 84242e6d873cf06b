"""Holds what all the threads share while they rate one batch, and describes it to machine code.

`driver` makes a `Job` for each batch of a book's rows. The job pairs each of the manual's inputs
with the book's column, and allocates the buffers for the results. Each *task* (the rows that one
thread takes; see `task`) then asks it for a `JobRecords`.

Those records are for the *runtime*, the machine code that reads columns and takes their rows
through the manual's *kernels*. There is a kernel for each kind of risk, one for rows of no known
risk, and one for the policy. If the risk `car` reads `age` and `zone`, the records are:

    JOB -+-> KERNEL for car -> COLUMN for age, COLUMN for zone
         +-> KERNEL for rows of no known risk
         +-> KERNEL for the policy
         +-> COLUMN for `risk`, unless every row is known to be a car

A *pass* is one trip over a policy's rows. A *spelling* is a cell just as the book writes it, and
the runtime looks up its value in a cache that Python fills.

A *record* is a struct of 64-bit *words*, as `layout.py` declares it. Records point to arrays by
bare addresses, which keep nothing alive. So each array that is named in one must be held by the
job, its manual or the `JobRecords` until the task ends.
"""

from threading import Lock
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array, address, record
from rater.columns.memory import prefaulted_zeros, zeros
from rater.engine.bulk import layout
from rater.engine.bulk.inputs import InputColumn, cell_reader, plain_number_fields
from rater.engine.bulk.jit.loader import FINDING, GROUPING, RATING, Unit, load
from rater.engine.bulk.long_codes import for_prefixes
from rater.engine.bulk.open_codes import number_open_codes
from rater.engine.bulk.outputs import Outputs
from rater.engine.bulk.parsing import parser_for
from rater.engine.bulk.policies import Policies
from rater.engine.bulk.schedule.kernels import Kernel, Kernels
from rater.engine.bulk.spellings import KnownSpellings, ValueSource
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.reading.numbers import Style, Unreadable

_EVERY_PASS = -1  # as a COLUMN's `pass_bits`: every bit is set
# A task's *scratch* is the memory in which rows are encoded, a block at a time. Each kernel has
# a list there for each input, and two more: one marks the rows that have an unreadable cell, and
# one has the rows that are of the kernel's risk.
_EXTRA_LISTS = 2


class CompiledManual:
    """A manual's kernels, loaded into this process and ready to be called.

    Attributes:
        kernels: The kernels before compiling. `kernels.all` has those of the risks, in the plan's
            order, then that for rows of no known risk, and last the policy's. A kernel's *number*
            is its position there. `kernels.accumulators` says how many words each policy and each
            row needs, to keep running totals between passes.
        groups_rows: Whether its rules link, rank or pair the rows within a policy.
        group_rows_address: The runtime's function that does so, or 0 if they do not.
        kernel_addresses: The function of each of `kernels.all`.
        full_pass_count: How many passes rate a policy in full. These are the risks' passes, and two
            more if the policy has rules of its own.
    """

    def __init__(self, plan: Plan, kernels: Kernels) -> None:
        self.plan = plan
        self.kernels = kernels
        self.groups_rows = bool(kernels.accumulators.row_words)
        runtime_parts: list[Unit] = [RATING, FINDING]
        if self.groups_rows:
            runtime_parts.append(GROUPING)
        listings = [kernel.listing for kernel in kernels.all]
        addresses = load([*runtime_parts, *listings], plan.label)
        self.group_rows_address = 0
        if self.groups_rows:
            self.group_rows_address = addresses[runtime_parts.index(GROUPING)]
        self.kernel_addresses = addresses[len(runtime_parts) :]
        self.full_pass_count = kernels.pass_count
        if plan.policy.has_work:
            # One pass is the policy's own, and one spreads a policy's failure to its rows.
            self.full_pass_count += 2

    def kernel_number(self, risk_cell: object) -> int:
        """Return which kernel rates a row that has this cell in its `risk` column."""
        try:
            return list(self.plan.risks).index(self.plan.risk_of(risk_cell))
        except Unreadable:
            return len(self.plan.risks)  # the kernel for rows of no known risk


class Batch(NamedTuple):
    """Some rows of a book, and how to rate them."""

    cells: dict[str, pl.Series]  # the column for each input that the book has, and for `risk`
    policies: Policies | None  # which policy each row is in; None if each row is one by itself
    length: int  # the number of rows
    style: Style  # how the book writes numbers and dates
    threads: int

    @property
    def is_scattered(self) -> bool:
        """Whether some policy's rows are not next to one another."""
        return self.policies is not None and not self.policies.adjacent


class JobRecords(NamedTuple):
    """One task's own description of its job. The runtime writes in these, so tasks do not share."""

    job: Array  # one JOB record
    kernels: Array  # the KERNEL records
    columns: Array  # the COLUMN records
    # What the COLUMN records point into. Another task may replace the job's own at any time, so
    # these are held here to keep them alive.
    value_sources: list[ValueSource | None]


class _ColumnUse(NamedTuple):
    """What one COLUMN record stands for. An input has a record for each kernel that reads it."""

    input: Input
    pass_bits: int  # a bit for each pass that reads it


class Job:
    """One batch's columns and result buffers, which all its tasks share.

    `spellings` has the caches that earlier batches filled, and this batch adds to them.

    Attributes:
        vocabulary: The numbers that stand for codes, such as territories, in this batch.
        outputs: The buffers for the amounts and outputs.
        faults: For each row, a word that names the failure which left it unrated, or else 0.
    """

    def __init__(self, manual: CompiledManual, batch: Batch, spellings: KnownSpellings) -> None:
        self.manual = manual
        self.batch = batch
        self._spellings = spellings
        self._lock = Lock()  # held while `_columns` are described or surveyed
        self._surveyed: set[Input] = set()
        kernels = manual.kernels

        self._column_uses = [
            _ColumnUse(input_, pass_bits)
            for kernel in kernels.all
            for input_, pass_bits in kernel.inputs.items()
        ]
        inputs = dict.fromkeys(use.input for use in self._column_uses)
        self._open_codes = number_open_codes(
            inputs, batch.cells, kernels.vocabulary.codes, batch.style, batch.threads
        )
        # There are `_open_codes` only if some column, such as one of ids, has very many codes.
        self.vocabulary = self._open_codes or spellings.vocabulary
        self._columns = {input_: self._input_column(input_) for input_ in inputs}

        self._reads_risk = "risk" in batch.cells or not _first_risk_is_default(manual.plan)
        if self._reads_risk:
            # `plan.kind` is the input for the `risk` column. `_job_record` expects it to be last.
            self._column_uses.append(_ColumnUse(manual.plan.kind, _EVERY_PASS))
            self._columns[manual.plan.kind] = self._risk_column()

        self.outputs = Outputs(manual.plan, batch.length)
        self.faults = zeros(batch.length)
        # A scattered policy's running totals are kept here between passes, by its first row.
        scattered_rows = batch.length if batch.is_scattered else 0
        self._shared_accumulators = prefaulted_zeros(
            kernels.accumulators.policy_words * scattered_rows
        )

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
        """Return the `risk` column, whose encoded value is the number of the row's kernel."""
        return InputColumn(
            self.batch.cells.get("risk"),
            # Not a method of the job: that cycle would keep its outputs until the collector ran.
            read=self.manual.kernel_number,
            caches=self._spellings.caches_for(self.manual.plan.kind, self.batch.style),
            number_fields={},
        )

    @property
    def scratch_words(self) -> int:
        """The size of the working memory that the runtime needs for each task."""
        lists = len(self._column_uses) + _EXTRA_LISTS * len(self.manual.kernels.all)
        return layout.INPUTS_AT + layout.STRIDE * lists

    def survey_column(self, position: int) -> ValueSource:
        """Read every spelling in one column, and return what gives all its cells their values.

        A task calls this when the runtime has paused at a spelling that its cache lacks.
        `position` is among the COLUMN records. Only the first task to ask has the column read.
        """
        input_ = self._column_uses[position].input
        column = self._columns[input_]
        with self._lock:
            if input_ not in self._surveyed:
                column.survey(self.batch.threads)
                self._surveyed.add(input_)
            assert column.value_source is not None
            return column.value_source

    def describe(self) -> JobRecords:
        """Return new records that describe the job, with its spelling caches as they stand."""
        with self._lock:
            columns = self._column_records()
            value_sources = [column.value_source for column in self._columns.values()]
        kernels = self._kernel_records(columns)
        return JobRecords(self._job_record(kernels, columns), kernels, columns, value_sources)

    def _column_records(self) -> Array:
        names = layout.COLUMN.names or ()
        records = []
        for input_, pass_bits in self._column_uses:
            fields = self._columns[input_].fields | {"pass_bits": pass_bits}
            records.append(tuple(fields.get(name, 0) for name in names))
        return np.array(records, layout.COLUMN)

    def _kernel_records(self, columns: Array) -> Array:
        """Return a KERNEL record for each kernel, which points to its own stretch of `columns`."""
        kernels = self.manual.kernels.all
        records = np.zeros(len(kernels), layout.KERNEL)
        first_column = 0
        for number, kernel in enumerate(kernels):
            # If `risk` is not read, all rows are of the first risk. Other risks are skipped.
            may_have_rows = self._reads_risk or number == 0 or kernel.listing.is_policy
            fields = records[number]
            fields["function"] = self.manual.kernel_addresses[number]
            fields["pool"] = address(kernel.pool)
            fields["columns"] = _column_address(columns, first_column)
            fields["column_count"] = len(kernel.inputs)
            fields["pass_bits"] = _pass_bits(kernel) if may_have_rows else 0
            # The number of its first list in the scratch, after all those of the earlier kernels.
            fields["inputs"] = first_column + _EXTRA_LISTS * number
            first_column += len(kernel.inputs)
        return records

    def _job_record(self, kernels: Array, columns: Array) -> Array:
        accumulators = self.manual.kernels.accumulators
        policies = self.batch.policies
        return record(
            layout.JOB,
            kernels=address(kernels),
            kernel_count=len(kernels),
            risk_column=_column_address(columns, len(columns) - 1) if self._reads_risk else 0,
            passes=self.manual.kernels.pass_count,
            first_rows=address(policies.first_rows) if policies else 0,
            fold_words=accumulators.policy_words,
            shared_folds=address(self._shared_accumulators) if self.batch.is_scattered else 0,
            row_words=accumulators.row_words,
            groupings=address(accumulators.groupings),
            grouping_count=len(accumulators.groupings),
            group_rows=self.manual.group_rows_address,
            faults=address(self.faults),
            **self.outputs.job_fields,
        )


def _first_risk_is_default(plan: Plan) -> bool:
    """Return whether a row that names no risk is rated by the first kernel."""
    first_risk = next(iter(plan.risks), None)
    return first_risk is not None and first_risk == plan.default_risk


def _column_address(columns: Array, position: int) -> int:
    return address(columns) + position * layout.COLUMN.itemsize


def _pass_bits(kernel: Kernel) -> int:
    """Return a bit for each ordinary pass in which the kernel has work: 0b101 for passes 0 and 2.

    The passes from `FIRST_PAIRING` up, for rules that read two rows, are run by GROUPING records.
    """
    numbers = [pass_.number for pass_ in kernel.listing.fast_path]
    return sum(1 << number for number in numbers if number < layout.FIRST_PAIRING)
