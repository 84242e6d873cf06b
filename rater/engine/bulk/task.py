"""Runs tasks: the ranges of a batch's rows that one thread takes at a time.

`driver` splits a batch into tasks, and has each thread's `Worker` run some. A worker gives the
*runtime* (the machine code that takes rows through a manual's rules) its working memory, and calls
it. Premiums go straight into the buffers of the *job*, which is what all the batch's tasks share.
Only two things come back here: the log of failures, and the values that took a table's `all other`.

The runtime *pauses* when it needs something from Python, and then goes on from where it stopped:

- It finds what a cell such as "Class 1A" means in a cache of the *spellings* that Python has read.
  At one that the cache lacks, Python reads all the new spellings in that column.
- When a row first fails in some step, Python writes the *diagnosis*, the code that says why.

A *step* is one piece of the work, such as what the cars do in one trip over a policy. Its rules, if
it has any, are its `duty`. They run as a *listing*, or list of calls of machine code, which must
first be *linked*: given the addresses of this worker's `Workspace`. The records that the runtime
takes, such as `layout.TASK`, are described in `layout.py`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array, Int64Array, address, record
from rater.columns.memory import unfilled
from rater.engine.bulk import layout
from rater.engine.bulk.catch_alls import ProbeCounts, count_values
from rater.engine.bulk.jit.loader import GROUPING, part_address, run
from rater.engine.bulk.job import ColumnUse, Job
from rater.engine.bulk.schedule import exact_reals
from rater.engine.bulk.schedule.listing import Area
from rater.engine.bulk.schedule.manual import Step
from rater.engine.bulk.spellings import ValueSource
from rater.engine.bulk.workspace import Workspace


class TaskResult(NamedTuple):
    """What a task found, beside the results that it wrote into its job's buffers."""

    log: Int64Array  # a row for each failure, as `failures` describes
    probe_counts: list[ProbeCounts]


class Worker:
    """A runner of one job's tasks through some steps. Only one thread at a time may use it.

    The records that it gives the runtime hold bare addresses, which keep nothing alive. So it holds
    on to everything that they point to, unless the job or the manual does.
    """

    def __init__(self, job: Job, steps: Sequence[Step], tasks: Sequence[range]) -> None:
        self._job = job
        self._steps = steps
        # The values of a column that few rows have are listed, as *entries*, and not written to its
        # buffer. The OUTPUT records count those, so each worker needs its own copy.
        self._outputs = job.outputs.records.copy()
        self._entry_lists: dict[int, Int64Array] = {}
        self._most_rows = max(map(len, tasks))
        shared_places = {
            Area.OUTPUT: address(self._outputs),
            Area.FAULTS: address(job.faults),
        }
        self._workspace = Workspace(
            job.schedule,
            most_segment_rows=job.most_segment_rows,
            most_task_rows=self._most_rows,
            batch_places=shared_places,
            shared_policy_columns=job.shared_policy_columns,
        )
        self._uses = job.column_uses(steps)
        self._step_records = self._describe_steps()
        self._value_sources: list[ValueSource | None] = []
        self._columns = np.zeros(len(self._uses), layout.COLUMN)
        for position, use in enumerate(self._uses):
            self._describe_column(position, use)

    def run(self, rows: range) -> TaskResult:
        """Take some rows of the job's batch through the steps."""
        job = self._job
        # Ask the system for these rows' pages of output at once. That is quicker than one by one.
        job.outputs.fault_in(rows.start, rows.stop)
        self._start_entry_lists()
        task = self._describe_task(rows)
        while (need := run(layout.RATE, task)) != layout.DONE:
            if need == layout.NEEDS_SPELLINGS:
                self._read_new_spellings()
            else:
                self._add_diagnosis(task["step"][0])
        # Machine code asks Python for any power that floats leave in doubt. An error there, such as
        # Ctrl-C, has been kept until now.
        exact_reals.raise_any()

        for number, entries in self._entry_lists.items():
            count = self._outputs["entry_count"][number]
            job.outputs.add_entries(number, entries[:count].copy(), len(rows))
        return TaskResult(self._workspace.take_log(), self._take_probe_counts())

    def _take_probe_counts(self) -> list[ProbeCounts]:
        """Count the values of each *probe*, which lists those that took one table's `all other`."""
        probes = self._job.schedule.shared.probes
        return [
            ProbeCounts(probe, *count_values(values))
            for probe, values in zip(probes, self._workspace.take_probe_values(), strict=True)
            if len(values)
        ]

    def _start_entry_lists(self) -> None:
        """Give each output column that few rows have an empty list, to take its values."""
        for number in self._job.outputs.sparse_columns:
            if number not in self._entry_lists:
                # An entry is two words. A row may have one for its risk and one for its policy.
                self._entry_lists[number] = unfilled(4 * self._most_rows).reshape(-1, 2)
            is_listed = number not in self._job.outputs.outgrown_columns
            self._outputs["entries"][number] = (
                address(self._entry_lists[number]) if is_listed else 0
            )
        self._outputs["entry_count"] = 0

    def _describe_steps(self) -> Array:
        """Return a STEP record for each step, with its listing linked to this worker's memory."""
        records = np.zeros(len(self._steps), layout.STEP)
        records["kind"] = [step.kind for step in self._steps]
        records["risk"] = [step.risk for step in self._steps]
        with_rules = [number for number, step in enumerate(self._steps) if step.duty]
        listings = [self._job.schedule.listing(self._steps[number]) for number in with_rules]
        records["listing"][with_rules] = self._workspace.link(listings)
        column_numbers = {use.input: number for number, use in enumerate(self._uses)}
        for number, step in enumerate(self._steps):
            if step.details is not None:
                records["details"][number] = address(step.details)
            if step.policy_input:
                records["column"][number] = column_numbers[step.policy_input]
            if step.duty and step.duty.is_paired:  # The runtime cannot pause among pairs of rows.
                records["diagnosis"][number] = self._link_diagnosis(step)
        return records

    def _link_diagnosis(self, step: Step) -> int:
        (instructions,) = self._workspace.link([self._job.schedule.listing(step, diagnostic=True)])
        return instructions

    def _add_diagnosis(self, step_number: int) -> None:
        step = self._steps[step_number]
        self._step_records["diagnosis"][step_number] = self._link_diagnosis(step)

    def _describe_column(self, position: int, use: ColumnUse) -> None:
        """Fill in a COLUMN record, with the column's spelling cache as it now stands."""
        fields, value_source = self._job.column_fields(use.input)
        self._value_sources.append(value_source)
        fields["risks"] = address(use.risks)
        fields["risk_count"] = len(use.risks)
        if use.slot_column is not None:
            fields["slot_column"] = self._workspace.slot_column_address(use.slot_column)
        self._columns[position] = tuple(fields.get(name, 0) for name in layout.COLUMN.names or ())

    def _read_new_spellings(self) -> None:
        """Give the column at which the runtime paused a source of values that covers every cell."""
        (position,) = np.flatnonzero(self._columns["unseen"]).tolist()
        use = self._uses[position]
        old_cache = self._columns["cache"][position]
        self._job.survey_column(use.input)
        self._describe_column(position, use)
        assert self._columns["cache"][position] != old_cache, "a spelling is still unread"

    def _describe_task(self, rows: range) -> Array:
        job = self._job
        policies = job.batch.policies
        return record(
            layout.TASK,
            start=rows.start,
            stop=rows.stop,
            segment_rows=job.segment_rows,
            steps=address(self._step_records),
            step_count=len(self._steps),
            group_rows=part_address(GROUPING) if job.schedule.groups_rows else 0,
            columns=address(self._columns),
            column_count=len(self._uses),
            risk_column=address(self._columns[-1:]) if job.reads_risk else 0,
            risk_count=len(job.schedule.risks),
            first_rows=address(policies.first_rows) if policies else 0,
            is_scattered=job.batch.is_scattered,
            outputs=address(self._outputs),
            output_count=len(self._outputs),
            faults=address(job.faults),
            **self._workspace.task_fields,
        )
