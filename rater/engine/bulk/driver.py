"""Rates a batch of a book's rows with machine code. This is the way into `rater.engine.bulk`.

An engine makes one `Bulk` for its manual, which compiles a *kernel* (the manual's rules as machine
code) for each kind of risk. `rater.books.rate.rating` then calls `Bulk.rate` for each batch that is
too large for Python. That call:

1. makes a `Job`, which holds the batch's columns and the buffers for its results;
2. splits the rows into *tasks*, and runs them on several threads;
3. makes polars columns of the buffers, and words the reason for each row that is not rated.

The kernels work in *passes*, or trips over a policy's rows. A rule that uses `sum(total)` needs one
pass to add the sum up and a later one to use it. If each policy's rows are next to one another, a
task takes whole policies through every pass. If not, each pass runs over the whole batch in turn.
"""

from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import polars as pl

from rater.columns.results import REASON, STATUS, Results
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.catch_alls import catch_all_counts
from rater.engine.bulk.costs import kernel_seconds
from rater.engine.bulk.failures import statuses_and_reasons
from rater.engine.bulk.job import Batch, CompiledManual, Job
from rater.engine.bulk.policies import Policies
from rater.engine.bulk.schedule.kernels import Kernels
from rater.engine.bulk.spellings import KnownSpellings
from rater.engine.bulk.task import TaskResult, run_task
from rater.engine.bulk.wording import Wording
from rater.engine.integers.program import Program
from rater.reading.numbers import Style
from rater.recursion import deep_recursion

# So many rows fill one huge page of each output, so that threads do not wait on each other's.
_TASK_ROWS = 1 << 17
# A manual remembers this many of its books' codes, beyond its own.
_MOST_CODES = 100_000


class Bulk:
    """One manual, compiled to rate batches of rows. Several threads may use it at once.

    It is made from a `Program`, which is the manual's rules as arithmetic on whole numbers.
    `Kernels` arranges that into passes, and `CompiledManual` loads their machine code. Machine code
    knows a *code*, such as a territory, by a number, which a `vocabulary` gives it.
    """

    @deep_recursion()
    def __init__(self, program: Program) -> None:
        self.kernels = Kernels(program)
        self._plan = program.plan
        self._spellings = KnownSpellings(self.kernels.vocabulary.codes)

    @cached_property
    @deep_recursion()
    def _manual(self) -> CompiledManual:
        """The machine code, which is loaded or compiled for the first batch."""
        return CompiledManual(self._plan, self.kernels)

    @property
    def is_loaded(self) -> bool:
        """Whether the machine code is in this process, so that `rate` starts at once."""
        return "_manual" in self.__dict__

    def seconds_to_compile(self) -> float:
        """Return about how long the kernels would take to compile, or 0 if they are cached."""
        return kernel_seconds([kernel.listing for kernel in self.kernels.all])

    def known_spellings(self) -> KnownSpellings:
        """Return the spellings that earlier batches held, for the next batch to use and add to.

        A spelling is a cell's text, such as "021", which is kept so that it need not be read again.
        They are forgotten once books have brought many codes, so that a long-lived process does not
        grow for ever. Jobs that are under way keep what they have.
        """
        manuals_codes = self.kernels.vocabulary.codes
        if len(self._spellings.vocabulary.codes) > len(manuals_codes) + _MOST_CODES:
            self._spellings = KnownSpellings(manuals_codes)
        return self._spellings

    def rate(
        self,
        cells: dict[str, pl.Series],
        policies: Policies | None,
        length: int,
        style: Style,
        threads: int,
        needs_policy_groups: bool,
    ) -> Results:
        """Rate one batch, and return each row's amounts, outputs, status and reason.

        Args:
            cells: The book's column for each input that it has, and for `risk`, by name.
            policies: Which policy each row belongs to, or None if each row is a policy by itself.
            length: The number of rows.
            style: How the book writes numbers and dates.
            threads: How many threads to work on.
            needs_policy_groups: Whether any row's result can depend on the other rows of its
                policy. If not, `policies` is ignored.
        """
        if not needs_policy_groups:
            # The earlier passes would only gather aggregates that nothing will read.
            batch = Batch(cells, policies=None, length=length, style=style, threads=threads)
            return self._rate_batch(batch, first_pass=self.kernels.output_pass)
        if policies and self._manual.groups_rows and not policies.adjacent:
            return self._rate_gathered(cells, policies, style, threads)
        return self._rate_batch(Batch(cells, policies, length, style, threads), first_pass=0)

    def _rate_gathered(
        self, cells: dict[str, pl.Series], policies: Policies, style: Style, threads: int
    ) -> Results:
        """Rate the rows with each policy's brought together, and put the results back in order.

        The runtime can link, rank or pair the rows of a policy only while they are together.
        """
        # An order of [0, 2, 1] means that the batch's row 2 comes second.
        order, gathered_policies = policies.gathered()
        gathered_cells = pl.DataFrame(cells)[order].to_dict()
        batch = Batch(gathered_cells, gathered_policies, len(order), style, threads)
        results = self._rate_batch(batch, first_pass=0)
        inverse_order = np.empty_like(order)
        inverse_order[order] = np.arange(len(order), dtype=order.dtype)
        failed_elsewhere = (
            None
            if results.failed_elsewhere is None
            else results.failed_elsewhere.gather(inverse_order)
        )
        return results._replace(
            frame=results.frame[inverse_order], failed_elsewhere=failed_elsewhere
        )

    def _rate_batch(self, batch: Batch, first_pass: int) -> Results:
        job = Job(self._manual, batch, self.known_spellings())
        passes = range(first_pass, self._manual.full_pass_count)
        if batch.is_scattered:
            return _results(job, _run_pass_by_pass(job, passes))
        return _results(job, _run_whole_policies(job, passes))


def _split_into_tasks(batch: Batch) -> list[range]:
    """Return the rows of each task. No task divides a policy, if policies' rows are adjacent.

    The first task is short, so that it can be run ahead to see which output columns get values. The
    other tasks then ask the system for those columns' memory in large pieces, which is quicker.
    """
    rows_per_thread = -(-batch.length // batch.threads)
    task_rows = max(min(_TASK_ROWS, rows_per_thread), 1)
    end_of_first = min(layout.BLOCK, batch.length - 1)
    starts = sorted({*range(0, batch.length, task_rows), end_of_first})
    if batch.policies and batch.policies.adjacent:
        # `first_rows` has the first row of each row's policy, so each start moves back to that.
        starts = sorted(set(batch.policies.first_rows[starts].tolist()))
    return [range(start, stop) for start, stop in pairwise([*starts, batch.length])]


def _run_whole_policies(job: Job, passes: range) -> list[TaskResult]:
    """Have each task take its own policies through all the passes."""
    run_rows = partial(run_task, job, passes)
    first_task, *other_tasks = _split_into_tasks(job.batch)
    first_result = run_rows(first_task)
    job.outputs.find_dense_columns(first_task.stop)
    return [first_result, *in_parallel(run_rows, other_tasks, job.batch.threads)]


def _run_pass_by_pass(job: Job, passes: range) -> list[TaskResult]:
    """Finish each pass over the whole batch before the next, as a policy's rows may be anywhere."""
    tasks = _split_into_tasks(job.batch)
    task_results = []
    for number in passes:
        # All tasks share the policies' running totals, so only one at a time may add to them.
        adds_to_totals = any(fold.pass_number == number for fold in job.manual.kernels.folds)
        threads = 1 if adds_to_totals else job.batch.threads
        run_rows = partial(run_task, job, range(number, number + 1))
        task_results += in_parallel(run_rows, tasks, threads)
    return task_results


def _results(job: Job, task_results: list[TaskResult]) -> Results:
    """Turn what a job's tasks wrote into polars columns."""
    batch = job.batch
    kernels = job.manual.kernels
    # The log has an entry for each failure, so it is empty if every row is rated.
    log = np.concatenate([result.log for result in task_results])
    # A probe tallies the values that took a table's `all other` at one key.
    probe_counts = [counts for result in task_results for counts in result.probe_counts]
    catch_alls = catch_all_counts(probe_counts, job.vocabulary)
    frame = pl.DataFrame(job.outputs.columns(job.vocabulary, batch.threads))
    if len(log) == 0:
        # Polars keeps a literal as one value, however many rows it stands for.
        status = pl.lit("rated").alias(STATUS)
        reason = pl.lit(None, pl.String).alias(REASON)
        frame = frame.with_columns(status, reason)
        return Results(frame, failed_elsewhere=None, in_doubt=False, catch_alls=catch_alls)
    manuals_codes = kernels.vocabulary.codes
    # `wording` writes the reasons. It is `in_doubt` afterwards if it met a cell with two readings,
    # such as 03/04/2025. `job.faults` has each row's status, and which failure is to blame.
    wording = Wording(job.manual.plan, batch.cells, batch.style, job.vocabulary, manuals_codes)
    failures = statuses_and_reasons(job.faults, log, kernels, wording)
    frame = frame.with_columns(failures.statuses.alias(STATUS), failures.reasons.alias(REASON))
    return Results(frame, failures.failed_elsewhere, wording.in_doubt, catch_alls)
