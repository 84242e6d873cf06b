"""Rates a book's columns with the compiled kernels."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from threading import Lock

import numpy as np
import polars as pl

from rater.columns.arrow import Array, address, record
from rater.columns.memory import filled, zeros
from rater.columns.results import REASON, STATUS, Results
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.catch_alls import catch_all_counts, counted
from rater.engine.bulk.failures import statuses_and_reasons
from rater.engine.bulk.inputs import Column, Encoded, SpellingCache, number_fields, reader
from rater.engine.bulk.jit.loader import FINDING, GROUPING, RATING, load, run
from rater.engine.bulk.open_codes import open_codes
from rater.engine.bulk.outputs import Outputs
from rater.engine.bulk.parsing import Parser
from rater.engine.bulk.policies import Policies
from rater.engine.bulk.schedule import exact_reals
from rater.engine.bulk.schedule.kernels import Kernels
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.program import Probe, Program
from rater.manual.inputs import Input
from rater.reading.numbers import Style, Unreadable
from rater.recursion import deep_recursion

_TASK_ROWS = 1 << 17  # fills one huge page of each output, so threads do not wait on each other's
_MOST_CODES = 100_000  # beyond the manual's own


class _Learnt:
    """The spellings that earlier books held, and the numbers that their codes were given."""

    def __init__(self, kernels: Kernels) -> None:
        self.vocabulary = Vocabulary(kernels.vocabulary.codes)
        self.spelling_caches: dict[tuple[Input, Style], dict[object, SpellingCache]] = defaultdict(
            dict
        )


class Bulk:
    """One for each manual; safe across threads."""

    @deep_recursion()
    def __init__(self, program: Program) -> None:
        self.program = program
        self.kernels = Kernels(program)
        listings = [kernel.listing for kernel in self.kernels.all]
        self.groups_rows = bool(self.kernels.accumulators.row_words)
        parts = [RATING, FINDING, *([GROUPING] if self.groups_rows else [])]
        loaded = load([*parts, *listings], program.plan.label)
        self.functions = loaded[len(parts) :]
        self.group_rows = loaded[len(parts) - 1]
        self._learnt = _Learnt(self.kernels)

    def learnt(self) -> _Learnt:
        """Starts afresh once books have brought many codes. Jobs under way keep what they have."""
        if len(self._learnt.vocabulary.codes) > len(self.kernels.vocabulary.codes) + _MOST_CODES:
            self._learnt = _Learnt(self.kernels)
        return self._learnt

    def rate(
        self,
        cells: dict[str, pl.Series],
        policies: Policies | None,
        length: int,
        style: Style,
        threads: int,
        needed: bool,
    ) -> Results:
        """The amounts and outputs, the status and the reason. `needed` is whether policies are."""
        policies = policies if needed else None
        if policies and self.groups_rows and not policies.adjacent:
            return self._rate_gathered(cells, policies, style, threads)
        # Aggregates that nothing will read are not gathered.
        first_pass = 0 if needed else self.kernels.output_pass
        return _Job(self, cells, policies, length, style, threads).run(first_pass)

    def _rate_gathered(
        self, cells: dict[str, pl.Series], policies: Policies, style: Style, threads: int
    ) -> Results:
        """Rows can be grouped only while their policy is together."""
        order, together = policies.gathered()
        cells = pl.DataFrame(cells)[order].to_dict()
        rated = _Job(self, cells, together, len(order), style, threads).run(0)
        back = np.empty_like(order)
        back[order] = np.arange(len(order), dtype=order.dtype)
        echoes = None if rated.echoes is None else rated.echoes.gather(back)
        return rated._replace(frame=rated.frame[back], echoes=echoes)

    def kernel_of(self, cell: object) -> int:
        plan = self.program.plan
        try:
            return list(plan.risks).index(plan.risk_of(cell))
        except Unreadable:
            return len(plan.risks)


class _Job:
    def __init__(
        self,
        bulk: Bulk,
        cells: dict[str, pl.Series],
        policies: Policies | None,
        length: int,
        style: Style,
        threads: int,
    ) -> None:
        self.bulk = bulk
        self.kernels = bulk.kernels
        self.plan = bulk.program.plan
        self.cells = cells
        self.policies = policies
        self.length = length
        self.style = style
        self.threads = threads
        self.learnt = bulk.learnt()
        inputs = dict.fromkeys(each for k in self.kernels.all for each in k.inputs)
        self.open_codes = open_codes(inputs, cells, self.kernels.vocabulary.codes, style, threads)
        self.vocabulary = self.open_codes or self.learnt.vocabulary
        self.columns = {each: self._column(each) for each in inputs}
        self.mixed = "risk" in cells or list(self.plan.risks)[:1] != [self.plan.default_risk]
        if self.mixed:
            spelling_caches = self.learnt.spelling_caches[self.plan.kind, style]
            # Not a method of the job: a cycle would keep its outputs until the collector ran.
            self.columns[self.plan.kind] = Column(
                cells.get("risk"), bulk.kernel_of, {}, spelling_caches
            )
        self.outputs = Outputs(self.plan, length)
        self.faults = zeros(length)
        self.scattered = policies is not None and not policies.adjacent
        self.shared_folds = filled(
            self.kernels.accumulators.policy_words * length if self.scattered else 0
        )
        # For each of `_inputs`, a bit for each pass that reads it.
        self._read_in = [bits for k in self.kernels.all for bits in k.inputs.values()] + [-1]
        self._probed: list[tuple[Probe, Array, Array]] = []  # values, and how often each
        self._lock = Lock()
        self._surveyed: set[Input] = set()

    def _column(self, each: Input) -> Column:
        series = self.cells.get(each.name)
        numbers = {} if series is None else number_fields(each, series.dtype, self.style)
        read = reader(each, self.style, self.learnt.vocabulary)
        caches = self.learnt.spelling_caches[each, self.style]
        encoded = self.open_codes.encoded.get(each) if self.open_codes else None
        return Column(series, read, numbers, caches, Parser.of(each, self.style), encoded)

    def run(self, first: int) -> Results:
        kernels = self.kernels
        last = kernels.passes + (1 if self.plan.policy.has_work else -1)
        logs: list[Array] = []
        if self.scattered:
            for pass_number in range(last + 1):
                adds = any(fold.pass_number == pass_number for fold in kernels.folds)
                logs += in_parallel(
                    self._passes(pass_number, pass_number),
                    self._tasks(),
                    1 if adds else self.threads,
                )
        else:
            work = self._passes(first, last)
            (pilot, *rest) = self._tasks()
            logs = [work(pilot)]
            self.outputs.note_bought(pilot[1])
            logs += in_parallel(work, rest, self.threads)
        return self._results(np.concatenate(logs))

    def _tasks(self) -> list[tuple[int, int]]:
        """The first is short: it shows which columns are worth faulting in."""
        size = max(min(_TASK_ROWS, -(-self.length // self.threads)), 1)
        starts = sorted({*range(0, self.length, size), min(layout.BLOCK, self.length - 1)})
        if self.policies and self.policies.adjacent:
            starts = sorted(set(self.policies.first_rows[starts].tolist()))
        return list(pairwise([*starts, self.length]))

    def _passes(self, first: int, last: int) -> Callable[[tuple[int, int]], Array]:
        def work(rows: tuple[int, int]) -> Array:
            kernels = self.kernels
            self.outputs.fault_in(*rows)
            records = (rows[1] - rows[0]) * kernels.records_per_row
            log = zeros(records * (2 + kernels.shown)).reshape(records, -1)
            lists = len(self._inputs) + 2 * len(kernels.all)
            scratch = np.empty(layout.INPUTS_AT + layout.STRIDE * lists, np.int64)
            folds = np.empty(layout.BLOCK * kernels.accumulators.policy_words, np.int64)
            in_hand = self._longest(*rows) if self.bulk.groups_rows else 0
            row_area = np.zeros((1 + in_hand) * kernels.accumulators.row_words, np.int64)
            entries = np.empty(4 * in_hand + 1, np.int64)
            probes = [np.empty(2 + rows[1] - rows[0], np.int64) for _ in kernels.probes]
            for each in probes:
                each[0] = 0
            probes_at = np.array([address(each) for each in probes], np.int64)
            with self._lock:
                job, columns, keep_alive = self._describe()
            task = record(
                layout.TASK,
                job=address(job),
                stop=rows[1],
                first_pass=first,
                last_pass=last,
                scratch=address(scratch),
                folds=address(folds),
                row_area=address(row_area),
                entries=address(entries),
                log=address(log),
                probes=address(probes_at),
                start=rows[0],
                pass_number=first,
                block=rows[0],
                kernel=layout.BEFORE_KERNELS,
            )
            while run(layout.RATE, task):
                (paused,) = np.flatnonzero(columns["unseen"])
                spelling_cache = self._complete_spelling_cache(self._inputs[paused])
                assert columns["cache"][paused] != spelling_cache.fields["cache"], (
                    "a spelling is still unread"
                )
                keep_alive.append(spelling_cache)
                for name, value in (*spelling_cache.fields.items(), ("unseen", 0)):
                    columns[name][paused] = value
            exact_reals.raise_any()
            for probe, each in zip(kernels.probes, probes, strict=True):
                if each[0]:
                    self._probed.append((probe, *counted(each[1 : 1 + each[0]])))
            return log[: task["logged"][0]].copy()

        return work

    def _longest(self, start: int, stop: int) -> int:
        """No fewer than the rows that a task has in hand at once: a block, or one long policy."""
        at = np.arange(start, stop, layout.BLOCK)
        behind = at - self.policies.first_rows[at] if self.policies else at[:1] * 0
        return int(behind.max()) + layout.BLOCK

    def _complete_spelling_cache(self, each: Input) -> SpellingCache | Encoded:
        """A spelling_cache that holds every spelling in the input's column."""
        with self._lock:
            if each not in self._surveyed:
                self.columns[each].survey(self.threads)
                self._surveyed.add(each)
            return self.columns[each].cache

    @cached_property
    def _inputs(self) -> list[Input]:
        """Each kernel's in turn, then the `risk` column."""
        return [
            *(each for k in self.kernels.all for each in k.inputs),
            *([self.plan.kind] if self.mixed else []),
        ]

    def _describe(self) -> tuple[Array, Array, list[object]]:
        """The job and its columns as they stand, and what those point to."""
        names = layout.COLUMN.names or ()
        described = [
            self.columns[e].fields | {"pass_bits": bits}
            for e, bits in zip(self._inputs, self._read_in, strict=False)
        ]
        columns = np.array(
            [tuple(each.get(name, 0) for name in names) for each in described], layout.COLUMN
        )
        kernels = np.zeros(len(self.kernels.all), layout.KERNEL)
        first = 0
        for number, kernel in enumerate(self.kernels.all):
            runs = self.mixed or number == 0 or kernel.listing.is_policy
            pass_bits = sum(1 << each.number for each in kernel.listing.fast_path) if runs else 0
            pass_bits %= 1 << layout.FIRST_PAIRING
            at = address(columns) + first * layout.COLUMN.itemsize
            count = len(kernel.inputs)
            kernels[number] = (
                self.bulk.functions[number],
                address(kernel.pool),
                at,
                count,
                pass_bits,
                first + 2 * number,
                0,
            )
            first += count
        job = record(
            layout.JOB,
            kernels=address(kernels),
            kernel_count=len(kernels),
            risk_column=address(columns) + first * layout.COLUMN.itemsize if self.mixed else 0,
            passes=self.kernels.passes,
            first_rows=address(self.policies.first_rows) if self.policies else 0,
            fold_words=self.kernels.accumulators.policy_words,
            row_words=self.kernels.accumulators.row_words,
            groupings=address(self.kernels.accumulators.groupings),
            grouping_count=len(self.kernels.accumulators.groupings),
            group_rows=self.bulk.group_rows,
            shared_folds=address(self.shared_folds) if self.scattered else 0,
            **self.outputs.fields,
            faults=address(self.faults),
        )
        return (
            job,
            columns,
            [kernels, *(getattr(each, "cache", None) for each in self.columns.values())],
        )

    def _results(self, log: Array) -> Results:
        vocabulary = self.vocabulary
        counts = catch_all_counts(self._probed, self.vocabulary)
        frame = pl.DataFrame(self.outputs.columns(vocabulary, self.threads))
        if not len(log):
            # Polars keeps a literal as one value, however many rows it stands for.
            marks = pl.lit("rated").alias(STATUS), pl.lit(None, pl.String).alias(REASON)
            return Results(frame.with_columns(marks), None, False, counts)
        found = statuses_and_reasons(
            self.faults, log, self.cells, self.kernels, vocabulary, self.plan, self.style
        )
        frame = frame.with_columns(found.statuses.alias(STATUS), found.reasons.alias(REASON))
        return Results(frame, found.echoes, found.in_doubt, counts)
