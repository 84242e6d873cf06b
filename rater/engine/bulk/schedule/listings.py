"""Writes the two listings for one duty: what the rows of one risk do in one pass.

A *listing* is a list of calls of *kernels*, which are loops that do one operation for many rows. A
*risk* is a kind of row, and a *pass* is one trip over a policy's rows. In a pass a row adds its
*terms* to some *folds*, which are aggregates kept as running values. In one pass it also writes its
results. `manual.py` describes each such `Duty`, and has two listings written for it:

    write_rating      works out the values, and whether each row fails, but not why
                      -> adds the terms, stores the results, and lists the rows that failed
    write_diagnosis   works out which failure comes first, and the values that its reason shows
                      -> logs that, and marks the row and the folds that it spoils

The diagnosis is run on just the rows that the rating has listed, and stores no value. The rating
may add a meaningless term for such a row. That does no harm, as the diagnosis then marks the fold
as failed, so that every row that reads it fails too.

Both start from *ops*, which are operations on whole numbers. `Propagation` splits each op into one
for its value and one for its failure, `arrange` orders those, and a `Selector` writes their calls.
It then gives the *register*, an array with an item for each row, that will hold an op's value.

`writer.call("results.store", ...)` adds a call of `store` in `bulk/kernels/results.py`. Its
operands are that function's parameters after `count`, in order. Each is a register, a constant, or
a `Place` in the thread's memory. For `coverage fee = 25` in a pass with no folds, the rating ends:

    results.store   the column fee,    each row's number,  whether it is rated,  2500
    results.store   the column total,  each row's number,  whether it is rated,  2500

A fold keeps a column of *states*, which say if it is empty or has failed, and then a column for
each 64-bit *limb* of its value. `owners` has each row's position in those, such as its policy's.
A *probe* lists the values that took a table's `all other` row.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rater.engine.bulk.schedule.accumulators import fold_limbs
from rater.engine.bulk.schedule.assembler import Register
from rater.engine.bulk.schedule.columns import ColumnReader
from rater.engine.bulk.schedule.estimates import estimate_wide_divisions
from rater.engine.bulk.schedule.listing import Area, Listing, Place
from rater.engine.bulk.schedule.logic import Test, invert
from rater.engine.bulk.schedule.packing import pack_cells
from rater.engine.bulk.schedule.selection import Selector, limbs_of
from rater.engine.bulk.schedule.shared import OWN_PART, POLICY_PART, Shared
from rater.engine.bulk.schedule.wide import NumberWriter
from rater.engine.integers.branches import arrange
from rater.engine.integers.failures import Propagation
from rater.engine.integers.graph import Conditional, Fold, Op, RowOps, Scope
from rater.manual.plan import DUE


class Duty(NamedTuple):
    """What some rows do in one pass.

    Attributes:
        terms: For each fold that they add to: whether a row counts, and its value.
        results: Their total, output columns and probes, if this is the pass that writes those.
        is_policy: Whether the rules are the policy's own. They are run on its first row.
    """

    terms: dict[Fold, Conditional]
    results: RowOps | None = None
    is_policy: bool = False

    @property
    def is_paired(self) -> bool:
        """Whether its term reads two rows, as in `count(driver when born < this.born)`."""
        return any(fold.scope is Scope.PAIR for fold in self.terms)

    def required(self) -> list[Op]:
        """List the ops that fail the row if they fail. A column fails only if the total does."""
        total = [self.results.total] if self.results else []
        return [*(op for term in self.terms.values() for op in term), *total]

    def roots(self) -> list[Op]:
        """List all the ops whose values are wanted."""
        return self.required() + (self.results.roots() if self.results else [])


class _ListingWriter:
    """What the writers of both listings share."""

    def __init__(self, duty: Duty, shared: Shared, slots_are_consecutive: bool) -> None:
        self.duty = duty
        self.shared = shared
        self.writer = NumberWriter()
        self.columns = ColumnReader(self.writer, shared, slots_are_consecutive)
        self.selector = Selector(self.writer, shared, self.columns)

    def work_out(self, ops: Sequence[Op]) -> None:
        """Write the calls for some ops that cannot fail, so that `selector` has their values."""
        pack_cells(ops, self.shared)
        estimate_wide_divisions(ops)
        self.selector.write_block(arrange(ops))


def write_diagnosis(duty: Duty, shared: Shared) -> Listing:
    """Write the listing that logs why rows fail."""
    return _DiagnosisWriter(duty, shared).write()


def write_rating(duty: Duty, shared: Shared, with_carried: dict[Op, Op]) -> Listing:
    """Write the listing that rates rows.

    `with_carried` maps each of the duty's roots to an op that has the same value and fails in the
    same rows, but reads whatever the row has kept from an earlier pass.
    """
    return _RatingWriter(duty, shared, with_carried).write()


class _DiagnosisWriter(_ListingWriter):
    """A writer of the listing that says why rows fail."""

    def __init__(self, duty: Duty, shared: Shared) -> None:
        super().__init__(duty, shared, slots_are_consecutive=False)

    def write(self) -> Listing:
        duty = self.duty
        columns = self.columns
        propagation = Propagation(duty.required(), diagnostic=True)
        term_failures = {fold: propagation.failure(*term) for fold, term in duty.terms.items()}
        own_failures = [propagation.failure(duty.results.total)] if duty.results else []
        self.work_out([*term_failures.values(), *own_failures])

        for fold, failure in term_failures.items():
            states, owners = columns.accumulator(fold, as_member=True)
            self._record(failure, states, owners, self.shared.fold_parts[fold])
        for failure in own_failures:
            if duty.is_policy:
                policy_faults = Place(Area.POLICY_COLUMN, 0)
                self._record(failure, policy_faults, columns.policies(), POLICY_PART)
            else:
                self._record(failure, Place(Area.FAULTS), columns.rows(), OWN_PART)
        return self.writer.finish()

    def _record(self, failure: Op, states: Place, owners: Register, part: int) -> None:
        """Log each row's failure, and mark its owner's item of `states` as failed.

        A row may fail once in each *part* of its work: its own rules, its policy's, and each fold.
        """
        writer = self.writer
        failures = writer.in_register(self.selector.word(failure))
        rows = self.columns.rows()
        # A row comes once for each pair that it is in, but may log only one failure for them all.
        keeps_first = int(self.duty.is_paired)
        log = Place(Area.LOG)
        writer.call(
            "results.record_failures", states, owners, failures, rows, log, part, keeps_first
        )


class _RatingWriter(_ListingWriter):
    """A writer of the listing that rates rows."""

    def __init__(self, duty: Duty, shared: Shared, with_carried: dict[Op, Op]) -> None:
        # A risk's rows lie together in memory, but policies' first rows and pairs do not.
        is_one_risk = not (duty.is_policy or duty.is_paired)
        super().__init__(duty, shared, slots_are_consecutive=is_one_risk)
        self._with_carried = with_carried
        roots = [with_carried[op] for op in duty.roots()]
        self._propagation = Propagation(roots)

    def _value(self, root: Op) -> Op:
        return self._propagation.values[self._with_carried[root]]

    def _failure(self, *roots: Op) -> Op:
        """Return the op that says whether any of some roots fails. With none, it is always no."""
        return self._propagation.failure(*(self._with_carried[op] for op in roots))

    def write(self) -> Listing:
        duty = self.duty
        writer = self.writer
        test = self.selector.test
        term_failure = self._failure(*(op for term in duty.terms.values() for op in term))
        own_failure = self._failure(duty.results.total) if duty.results else self._failure()
        values = map(self._value, duty.roots())
        self.work_out([own_failure, term_failure, *values])

        for fold, (counts, value) in duty.terms.items():
            self._add_to(fold, test(self._value(counts)), self._value(value))
        if duty.results:
            self._write_results(duty.results, is_rated=invert(test(own_failure)))
        fails = writer.either(test(own_failure), test(term_failure))
        if fails is not False:  # A test that is the same for every row is a plain bool.
            flags = writer.in_flag_register(fails)
            writer.call("moves.append", Place(Area.FAILED_SLOTS), writer.slots, flags)
            if duty.is_paired:
                writer.call("moves.append", Place(Area.FAILED_PARTNERS), writer.partners, flags)
        return writer.finish()

    def _add_to(self, fold: Fold, counts: Test, value_op: Op) -> None:
        """Add each row's value to a fold, where the row counts."""
        writer = self.writer
        states, owners = self.columns.accumulator(fold, as_member=True)
        value = self.selector.number(value_op, fold_limbs(fold))
        if fold.scope is Scope.ROW:  # There is nothing to combine: each row keeps its own value.
            for number, word in enumerate([writer.choose_word(counts, 1, 0), *value]):
                writer.call("moves.keep", states.later(number), writer.in_register(word), owners)
            return
        flags = writer.in_flag_register(counts)
        # For the operator "first", all three of these are 0.
        adds = int(fold.operator == "sum")
        takes_less = int(fold.operator == "min")
        takes_more = int(fold.operator == "max")
        if len(value) > 1:
            is_of_policy = states.area is Area.POLICY_COLUMN
            spacing = Place(Area.POLICY_COLUMN_WORDS if is_of_policy else Area.SLOT_COLUMN_WORDS)
            lowest_limb, *_ = writer.laid_out(value)  # The other limbs follow it in memory.
            wide_operands = (states, spacing, owners, flags, lowest_limb, len(value))
            writer.call("wide.fold_wide", *wide_operands, adds, takes_less, takes_more)
            return
        values = states.later(1)
        operands = (states, values, owners, flags, writer.in_register(value[0]))
        if adds:
            writer.call("results.fold_sum", *operands)
        else:
            writer.call("results.fold_extreme", *operands, takes_less, takes_more)

    def _write_results(self, results: RowOps, is_rated: Test) -> None:
        """Store the output columns and the total of the rows that are rated, and their probes.

        The policy's amounts go onto its first row, and only if that row is rated itself. Its total
        and its amount due are added to what that row has.
        """
        writer = self.writer
        rows = self.columns.rows()
        if self.duty.is_policy:
            has_total = writer.flags("results.has_value", self._output("total"), rows)
            is_rated = writer.both(is_rated, writer.flag(has_total))

        def flags_where(condition: Op | None) -> Register:
            holds = self.selector.test(self._value(condition)) if condition else True
            return writer.in_flag_register(writer.both(is_rated, holds))

        for name, (bought, value) in [*results.columns.items(), ("total", (None, results.total))]:
            output = self._output(name)
            op = self._value(value)
            is_added = self.duty.is_policy and name in ("total", DUE)
            kernel = "results.add_to_output" if is_added else "results.store"
            low_words = writer.in_register(self.selector.word(op))
            writer.call(kernel, output, rows, flags_where(bought), low_words)
            # An amount always fits one word, but an output such as a long factor may not.
            if limbs_of(op) > 1 and name in self.shared.wide_outputs:
                _, upper_limb = self.selector.number(op, limbs=2)
                upper_words = writer.in_register(upper_limb)
                writer.call("results.store_upper_words", output, rows, upper_words)
        for probe, (counts, key) in results.probes.items():
            items = Place(Area.PROBE, self.shared.probes.index(probe))
            keys = writer.in_register(self.selector.word(self._value(key)))
            writer.call("moves.append", items, keys, flags_where(counts))

    def _output(self, name: str) -> Place:
        return Place(Area.OUTPUT, self.shared.output_names.index(name))
