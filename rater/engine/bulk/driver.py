"""Rates a batch of a book's rows with machine code. This is the way into `rater.engine.bulk`.

An engine makes one `Bulk` for its manual, which compiles the rules to a *schedule*: the steps that
rate rows, as calls of machine code. `rater.books.rate.rating` then calls `Bulk.rate` for each batch
that is too large for Python. That call:

1. makes a `Job`, which holds the batch's columns and the buffers for its results;
2. splits the rows into *tasks*, and runs them on several threads;
3. makes polars columns of the buffers, and words the reason for each row that is not rated.

The steps belong to *passes*, or trips over a policy's rows. A rule that uses `sum(total)` needs one
pass to add the sum up and a later one to use it. If each policy's rows are next to one another, a
task takes whole policies through every pass. If not, each pass runs over the whole batch in turn.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import polars as pl

from rater.columns.results import REASON, STATUS, Results
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.catch_alls import catch_all_counts
from rater.engine.bulk.failures import statuses_and_reasons
from rater.engine.bulk.jit import loader
from rater.engine.bulk.job import Batch, Job
from rater.engine.bulk.outputs import AmountFormat
from rater.engine.bulk.policies import Policies
from rater.engine.bulk.schedule.manual import Schedule, Step
from rater.engine.bulk.spellings import KnownSpellings
from rater.engine.bulk.task import TaskResult, Worker
from rater.engine.bulk.wording import Wording
from rater.engine.integers.graph import OpGraph
from rater.reading.numbers import Style

# With fewer rows in a task, the Python that starts it would take a noticeable share of the time.
_TASK_ROWS = 1 << 16
_ONE_TASK_ROWS = 4_096  # So few rows are rated sooner than another thread starts.
# A manual remembers this many of its books' codes, beyond its own.
_MOST_CODES = 100_000


class Bulk:
    """One manual, compiled to rate batches of rows. Several threads may use it at once.

    It is made from an `OpGraph`, which is the manual's rules as arithmetic on whole numbers.
    Machine code knows a *code*, such as a territory, by a number, which a `vocabulary` gives it.
    """

    def __init__(self, graph: OpGraph) -> None:
        self._graph = graph
        self._spellings: KnownSpellings | None = None

    @cached_property
    def schedule(self) -> Schedule:
        """The steps that rate rows. Asking for them loads or compiles the machine code."""
        loader.load(loader.FOR_RATING)
        return Schedule(self._graph)

    @property
    def is_loaded(self) -> bool:
        """Whether a batch has been rated already, so that `rate` starts at once."""
        return "schedule" in self.__dict__

    def known_spellings(self) -> KnownSpellings:
        """Return the spellings that earlier batches held, for the next batch to use and add to.

        A spelling is a cell's text, such as "021", which is kept so that it need not be read again.
        They are forgotten once books have brought many codes, so that a long-lived process does not
        grow for ever. Jobs that are under way keep what they have.
        """
        manuals_codes = self.schedule.shared.vocabulary.codes
        most_codes = len(manuals_codes) + _MOST_CODES
        if self._spellings is None or len(self._spellings.vocabulary.codes) > most_codes:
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
        amounts: AmountFormat = "decimal",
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
            amounts: How to give the amounts: as decimals, as the nearest floats, or as whole
                numbers of "units", which are cents if the plan's amounts have two places.
        """
        schedule = self.schedule
        batch = Batch(cells, policies, length, style, threads, amounts)
        steps = schedule.steps
        if not needs_policy_groups:
            batch = batch._replace(policies=None)
            # The earlier passes would only gather aggregates that nothing will read. But where rows
            # are grouped, they also work out values that they keep for the later ones.
            if not schedule.groups_rows:
                steps = [step for step in steps if step.pass_number >= schedule.output_pass]
        elif policies and schedule.groups_rows and not policies.adjacent:
            return self._rate_gathered(batch, policies)
        return self._rate_batch(batch, steps)

    def _rate_gathered(self, batch: Batch, policies: Policies) -> Results:
        """Rate the rows with each policy's brought together, and put the results back in order.

        The runtime can link, rank or pair the rows of a policy only while they are together.
        """
        # An order of [0, 2, 1] means that the batch's row 2 comes second.
        order, gathered_policies = policies.gathered()
        gathered_cells = pl.DataFrame(batch.cells)[order].to_dict()
        gathered = batch._replace(cells=gathered_cells, policies=gathered_policies)
        results = self._rate_batch(gathered, self.schedule.steps)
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

    def _rate_batch(self, batch: Batch, steps: list[Step]) -> Results:
        job = Job(self.schedule, batch, self.known_spellings())
        if batch.amounts == "float":
            steps = [*steps, Step(steps[-1].pass_number, layout.MAKE_FLOATS)]
        if not batch.is_scattered:
            return _results(job, _run_tasks(job, steps, batch.threads))
        # A policy's rows may be anywhere, so each pass must finish before the next one starts.
        task_results = []
        for number, steps_of_pass in groupby(steps, lambda step: step.pass_number):
            # All tasks share the policies' running totals, so only one at a time may add to them.
            threads = 1 if number in self.schedule.folding_passes else batch.threads
            task_results += _run_tasks(job, list(steps_of_pass), threads)
        return _results(job, task_results)


def _split_into_tasks(batch: Batch) -> list[range]:
    """Return the rows of each task. No task divides a policy, if policies' rows are adjacent.

    The first task is short, so that it can be run ahead to see which output columns most rows have
    values in. `outputs.py` says what that saves.
    """
    if batch.length <= min(_ONE_TASK_ROWS, _TASK_ROWS):
        return [range(batch.length)]
    rows_per_thread = -(-batch.length // batch.threads)
    task_rows = max(min(_TASK_ROWS, rows_per_thread), 1)
    end_of_first = min(layout.BLOCK, batch.length - 1)
    starts = sorted({*range(0, batch.length, task_rows), end_of_first})
    if batch.policies and batch.policies.adjacent:
        # `first_rows` has the first row of each row's policy, so each start moves back to that.
        starts = sorted(set(batch.policies.first_rows[starts].tolist()))
    return [range(start, stop) for start, stop in pairwise([*starts, batch.length])]


def _run_tasks(job: Job, steps: Sequence[Step], threads: int) -> list[TaskResult]:
    """Take all the job's rows through some steps."""
    tasks = _split_into_tasks(job.batch)
    idle_workers: list[Worker] = []

    def run_task(rows: range) -> TaskResult:
        try:
            worker = idle_workers.pop()
        except IndexError:
            worker = Worker(job, steps, tasks)
        result = worker.run(rows)
        idle_workers.append(worker)
        return result

    first_task, *other_tasks = tasks
    first_result = run_task(first_task)
    if any(step.pass_number == job.schedule.output_pass for step in steps):
        job.outputs.classify_columns(first_task.stop, may_list=not job.batch.is_scattered)
    return [first_result, *in_parallel(run_task, other_tasks, threads)]


def _results(job: Job, task_results: list[TaskResult]) -> Results:
    """Turn what a job's tasks wrote into polars columns."""
    batch = job.batch
    shared = job.schedule.shared
    # The log has an entry for each failure, so it is empty if every row is rated.
    log = np.concatenate([result.log for result in task_results])
    # A probe tallies the values that took a table's `all other` at one key.
    probe_counts = [counts for result in task_results for counts in result.probe_counts]
    catch_alls = catch_all_counts(probe_counts, job.vocabulary)
    frame = pl.DataFrame(job.outputs.columns(job.vocabulary, batch.threads))
    # Whether a row fails, and why, are worked out apart. They must agree.
    unrated_count = np.count_nonzero(job.faults) if len(log) else 0
    assert frame["total"].null_count() == unrated_count, "a row has a premium or a reason, not both"
    if unrated_count == 0:
        # Polars keeps a literal as one value, however many rows it stands for.
        status = pl.lit("rated").alias(STATUS)
        reason = pl.lit(None, pl.String).alias(REASON)
        frame = frame.with_columns(status, reason)
        return Results(frame, failed_elsewhere=None, in_doubt=False, catch_alls=catch_alls)
    manuals_codes = shared.vocabulary.codes
    # `wording` writes the reasons. It is `in_doubt` afterwards if it met a cell with two readings,
    # such as 03/04/2025. `job.faults` has each row's status, and which failure is to blame.
    wording = Wording(job.schedule.plan, batch.cells, batch.style, job.vocabulary, manuals_codes)
    failures = statuses_and_reasons(job.faults, log, shared, wording)
    frame = frame.with_columns(failures.statuses.alias(STATUS), failures.reasons.alias(REASON))
    return Results(frame, failures.failed_elsewhere, wording.in_doubt, catch_alls)
