"""Runs one task: some rows of a batch, through some passes, on one thread.

`driver` splits a batch into tasks and calls `run_task` for each. This gives the *runtime* (the
machine code that takes rows through a manual's rules) its working memory, and calls it. A *pass* is
one trip over a policy's rows. Premiums go straight into the buffers of the *job*, which is what all
the batch's tasks share. Only two things come back here: the log of failures, and the values that
took a table's `all other`.

The runtime finds what a cell such as "Class 1A" means in a cache of the spellings that Python has
read. At a spelling that the cache lacks, it pauses. Python then reads all the new spellings in that
column, and the runtime goes on from where it stopped.
"""

from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array, Int64Array, address, record
from rater.columns.memory import zeros
from rater.engine.bulk import layout
from rater.engine.bulk.catch_alls import ProbeCounts, count_values
from rater.engine.bulk.failures import FIRST_SHOWN_COLUMN
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.job import Job, JobRecords
from rater.engine.bulk.schedule import exact_reals

# Where rows refer to other rows, the runtime sorts them by their keys. A row may have two entries,
# as one that refers and as one that is referred to. The merge sort needs as much room again.
_SORT_WORDS_PER_ROW = 4


class TaskResult(NamedTuple):
    """What a task found, beside the results that it wrote into its job's buffers."""

    log: Int64Array  # a row for each failure, as `failures` describes
    probe_counts: list[ProbeCounts]


def run_task(job: Job, passes: range, rows: range) -> TaskResult:
    """Take some rows of the job's batch through the passes with the given numbers."""
    # Ask the system for these rows' pages of output at once. That is quicker than one by one.
    job.outputs.fault_in(rows.start, rows.stop)
    memory = _WorkingMemory(job, rows)
    # These are this task's own structs, which tell the runtime of the job's kernels and columns.
    # `task` has only addresses, so `records` and `memory` must live until the runtime is done.
    records = job.describe()
    task = record(
        layout.TASK,
        job=address(records.job),
        stop=rows.stop,
        first_pass=passes[0],
        last_pass=passes[-1],
        scratch=address(memory.scratch),
        folds=address(memory.accumulators),
        log=address(memory.log),
        row_area=address(memory.row_area),
        entries=address(memory.sort_space),
        probes=address(memory.probe_addresses),
        # The rest say how far the task has come. The runtime updates them, and resumes from them.
        start=rows.start,
        pass_number=passes[0],
        block=rows.start,
        kernel=layout.BEFORE_KERNELS,
    )
    while run(layout.RATE, task):  # It returns 1 when it pauses.
        _read_new_spellings(job, records)
    # Machine code asks Python for a power that floats leave in doubt, and Python may have raised.
    exact_reals.raise_any()
    log = memory.log[: task["logged"][0]].copy()
    return TaskResult(log, _probe_counts(job, memory.probe_lists))


class _WorkingMemory:
    """The arrays that the runtime works in for one task. `layout.TASK` says what they hold.

    Machine code checks no bounds, so each must be big enough for the worst case. The runtime takes
    a *block* of up to `layout.BLOCK` rows at a time. `accumulators` has the running totals of that
    many policies, and `row_area` has what each row keeps between passes.
    """

    def __init__(self, job: Job, rows: range) -> None:
        kernels = job.manual.kernels
        self.scratch = np.empty(job.scratch_words, np.int64)
        self.accumulators = np.empty(layout.BLOCK * kernels.accumulators.policy_words, np.int64)

        # The log has room for every possible failure, which costs nothing unless it is written.
        # `records_per_row` is how many failures one row can log. An entry names its failure in its
        # first columns, and then has the values that the reason shows.
        most_failures = len(rows) * kernels.records_per_row
        log_width = FIRST_SHOWN_COLUMN + kernels.most_shown_values
        self.log = zeros(most_failures * log_width).reshape(most_failures, log_width)

        # `groups_rows` says that rows refer to others, as a driver does to its cars. One more row
        # stays empty, to stand for a group that has no rows.
        rows_in_hand = _most_rows_in_hand(job, rows) if job.manual.groups_rows else 0
        self.row_area = np.zeros((1 + rows_in_hand) * kernels.accumulators.row_words, np.int64)
        self.sort_space = np.empty(_SORT_WORDS_PER_ROW * rows_in_hand + 1, np.int64)

        # A probe notes the values that take one table's `all other`. Its list is a count, and then
        # so many values.
        self.probe_lists = [np.empty(2 + len(rows), np.int64) for _ in kernels.probes]
        for probe_list in self.probe_lists:
            probe_list[0] = 0
        self.probe_addresses = np.array(list(map(address, self.probe_lists)), np.int64)


def _most_rows_in_hand(job: Job, rows: range) -> int:
    """Return a bound on the rows that the runtime works on at once: a block, or one long policy."""
    policies = job.batch.policies
    if policies is None:
        return layout.BLOCK
    block_starts = np.arange(rows.start, rows.stop, layout.BLOCK)
    # `first_rows` has the first row of each row's policy.
    rows_into_policy = block_starts - policies.first_rows[block_starts]
    return int(rows_into_policy.max()) + layout.BLOCK


def _read_new_spellings(job: Job, records: JobRecords) -> None:
    """Give the column at which the runtime paused a source of values that covers all its cells."""
    columns = records.columns
    # The runtime sets `unseen` on the one column at which it paused.
    (position,) = np.flatnonzero(columns["unseen"])
    # Python reads the whole column, unless another task already has. The source is a fuller cache
    # or a value for each row, and its `fields` point the column's record at it.
    source = job.survey_column(int(position))
    assert columns["cache"][position] != source.fields["cache"], "a spelling is still unread"
    records.value_sources.append(source)  # to keep it alive
    for name, value in source.fields.items():
        columns[name][position] = value
    columns["unseen"][position] = 0


def _probe_counts(job: Job, probe_lists: list[Array]) -> list[ProbeCounts]:
    """Count the values in each probe's list, leaving out the probes that saw none."""
    probe_counts = []
    for probe, probe_list in zip(job.manual.kernels.probes, probe_lists, strict=True):
        length = probe_list[0]
        if length:
            values, counts = count_values(probe_list[1 : 1 + length])
            probe_counts.append(ProbeCounts(probe, values, counts))
    return probe_counts
