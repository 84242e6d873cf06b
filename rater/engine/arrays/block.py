"""Rates one *block*, which is some whole policies of a batch with each policy's rows together.

A *risk* is a kind of row, such as a car. The block has an `Evaluator` for the rows of each risk,
and asks it for their totals. An op, or step of the op graph, may read a *fold*, which is an
aggregate such as `count(car)`. The evaluator then asks the block, which fills that fold from the
*terms* of all the rows that count toward it. So a fold that no row needs is never filled.

    rows of the block    car, car, driver, car      its policies    0, 0, 0, 1
    terms of count(car)  1,   1,           1        the fold        2, 1

A fold's `Scope` says whether it has a value for each policy, each group of rows or each row.
In `sum(points of incident when driver is this.id)`, each driver is an *asker*, and its *group* is
the incidents, or *members*, whose keys equal its own. A `Grouping` is one such way to match rows.

Each value of a fold is kept in an *accumulator*. A row's *failure* is 0, or else a number that says
why it cannot be rated. A term that fails spoils its accumulator for every row that reads that.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from rater.columns.arrow import Array
from rater.engine.arrays.cells import BatchCells
from rater.engine.arrays.evaluator import Evaluator, count_uses
from rater.engine.arrays.failures import FailureLog, first_of
from rater.engine.arrays.folds import Accumulators
from rater.engine.arrays.groups import Groups, KeyedRows
from rater.engine.arrays.tables import Tables
from rater.engine.integers.graph import Conditional, Fold, Grouping, Op, OpGraph, Scope
from rater.manual.values import Code


class Prepared:
    """An op graph, with what all blocks need in order to run it. Threads may share it.

    Attributes:
        uses: By risk, how often each op that its rows work out is used.
        policy_uses: The same for the ops of the policy itself.
        pair_uses: The same for the term of each fold over pairs of rows.
    """

    def __init__(self, graph: OpGraph) -> None:
        self.graph = graph
        roots = {risk: row.roots() for risk, row in graph.risks.items()}
        self.pair_uses: dict[Fold, dict[Op, int]] = {}
        for fold in graph.folds():
            for risk, term in fold.terms.items():
                if fold.scope is Scope.PAIR:
                    self.pair_uses[fold] = count_uses(term)
                else:
                    roots[risk] += term
        self.uses = {risk: count_uses(ops) for risk, ops in roots.items()}
        self.policy_uses = count_uses(graph.policy.roots())
        all_uses = [*self.uses.values(), self.policy_uses, *self.pair_uses.values()]
        risks = [*graph.plan.risks.values(), graph.plan.policy]
        inputs = [input_ for risk in risks for input_ in risk.inputs.values()]
        choices = [choice for input_ in inputs for choice in input_.choices or ()]
        self.tables = Tables(
            ops=[op for uses in all_uses for op in uses],
            choices=[choice for choice in choices if isinstance(choice, Code)],
        )


class _Terms(NamedTuple):
    """What some rows give to a fold. Each array has an item for each row that counts or fails."""

    rows: Array
    values: Array
    failures: Array


class Block:
    """Some whole policies of a batch, and the folds that have been filled for them.

    Args:
        prepared: The op graph.
        cells: The batch's columns.
        rows: The rows of the batch that the block has. Everything else here numbers a row by its
            position in this array.
        risk_numbers: For each row, the position of its risk among the op graph's.
        starts_policy: For each row, whether it is the first of its policy.

    Attributes:
        policy_of_row: The number of each row's policy, from 0.
        evaluators: The evaluator for each risk that has any rows.
        of_policies: The evaluator for the policy's own ops. Its rows are each policy's first.
        log: The failures that the evaluators have met.
    """

    def __init__(
        self,
        prepared: Prepared,
        cells: BatchCells,
        rows: Array,
        risk_numbers: Array,
        starts_policy: Array,
    ) -> None:
        self.rows = rows
        self.cells = cells
        self.tables = prepared.tables
        self.log = FailureLog()
        self.policy_of_row = starts_policy.cumsum() - 1
        self._prepared = prepared
        self._accumulators: dict[Fold, Accumulators] = {}
        self._groups: dict[Grouping, Groups] = {}
        self.evaluators: dict[str, Evaluator] = {}
        for number, (risk, uses) in enumerate(prepared.uses.items()):
            risks_rows = np.flatnonzero(risk_numbers == number)
            if len(risks_rows):
                self.evaluators[risk] = Evaluator(self, risks_rows, uses)
        first_rows = np.flatnonzero(starts_policy)
        self.of_policies = Evaluator(self, first_rows, prepared.policy_uses, of_policies=True)

    def release(self) -> None:
        """Free the block's arrays now. It and its evaluators refer to each other."""
        self.__dict__.clear()

    def accumulators(self, fold: Fold) -> Accumulators:
        """Return a fold's accumulators, which hold its values. They are filled the first time."""
        if fold not in self._accumulators:
            self._accumulators[fold] = self._fill(fold)
        return self._accumulators[fold]

    def _fill(self, fold: Fold) -> Accumulators:
        each_row = np.arange(len(self.rows))
        match fold.scope:
            case Scope.POLICY:
                count = len(self.of_policies.rows)
                return self._add_up(fold, count, self.policy_of_row, self.policy_of_row)
            case Scope.ROW:
                return self._add_up(fold, len(self.rows), each_row, each_row)
            case Scope.GROUP:
                groups = self._groups_of(fold)
                return self._add_up(fold, groups.count, groups.joined, groups.asked)
            case Scope.RANK:
                accumulators = Accumulators(fold.operator, len(self.rows), each_row)
                accumulators.add(*self._groups_of(fold).ranks())
                return accumulators
            case Scope.PAIR:
                return self._add_up_pairs(fold, each_row)
            case _:
                assert_never(fold.scope)

    def _add_up(self, fold: Fold, count: int, adds_to: Array, read_by: Array) -> Accumulators:
        """Fill a fold that has `count` accumulators.

        For each row, `adds_to` has the number of the one that it adds to, and `read_by` that of the
        one that it reads. They differ only for groups: an incident adds, and its driver reads.
        """
        accumulators = Accumulators(fold.operator, count, read_by)
        rows, values, failures = _in_row_order(list(self._terms_by_risk(fold)))
        numbers = adds_to.take(rows)
        if values.ndim > 1:  # These are keys, of which an op asks only whether a row has any.
            values = np.zeros(len(rows), np.int64)
        succeeds = failures == 0
        accumulators.add(numbers[succeeds], values[succeeds])
        if fold.conflict:  # It is an input of the policy, so all rows must agree with the first.
            agreed = accumulators.held.take(numbers)
            shown = [agreed, values]
            conflicts = self.log.add(fold.conflict, shown, self.rows.take(rows), of_policies=True)
            failures = np.where(succeeds & (values != agreed), conflicts, failures)
        if np.count_nonzero(failures):
            accumulators.fail_with_worst(numbers, failures)
        return accumulators

    def _add_up_pairs(self, fold: Fold, each_row: Array) -> Accumulators:
        """Fill a fold whose term is about two rows, such as `born < this.born`."""
        accumulators = Accumulators(fold.operator, len(self.rows), each_row)
        (term,) = fold.terms.values()  # Such a fold counts only one risk.
        for askers, members in self._groups_of(fold).pairs():
            evaluator = Evaluator(self, askers, self._prepared.pair_uses[fold], partners=members)
            rows, values, failures = _terms(evaluator, term)
            succeeds = failures == 0
            accumulators.add(rows[succeeds], values[succeeds])
            accumulators.fail_with_first(rows, failures)
        return accumulators

    def _terms_by_risk(self, fold: Fold) -> Iterator[_Terms]:
        """Yield the terms of each risk that has any."""
        for risk, term in fold.terms.items():
            if risk in self.evaluators:
                terms = _terms(self.evaluators[risk], term)
                if len(terms.rows):
                    yield terms

    def _groups_of(self, fold: Fold) -> Groups:
        grouping = fold.grouping
        assert grouping
        if grouping not in self._groups:
            key_count = len(grouping.sizes)
            askers = self._keyed_rows(grouping.asker_keys, key_count)
            members = self._keyed_rows(grouping.member_keys, key_count)
            equal_keys = 1 + grouping.equal  # The policy is one more key that must be equal.
            self._groups[grouping] = Groups(askers, members, equal_keys, len(self.rows))
        return self._groups[grouping]

    def _keyed_rows(self, keys_fold: Fold, key_count: int) -> KeyedRows:
        """Return the rows that give keys to a fold, with their policy as one more key in front."""
        rows, keys, _ = _in_row_order(list(self._terms_by_risk(keys_fold)))
        keys = keys.reshape(key_count, len(rows))
        return KeyedRows(rows, np.vstack([self.policy_of_row.take(rows), keys]))


def _terms(evaluator: Evaluator, term: Conditional) -> _Terms:
    """Work out a term, which is whether a row counts and its value, for an evaluator's rows."""
    counts, value = term
    failures = first_of(evaluator.result(counts).failures, evaluator.result(value).failures)
    if failures is None:
        failures = np.zeros(len(evaluator.rows), np.int64)
    kept = np.flatnonzero(np.logical_or(evaluator.values(counts), failures))
    values = evaluator.values(value).take(kept, axis=-1)
    return _Terms(evaluator.rows.take(kept), values, failures.take(kept))


def _in_row_order(parts: Sequence[_Terms]) -> _Terms:
    """Join the terms of several risks."""
    if not parts:
        nothing = np.zeros(0, np.int64)
        return _Terms(nothing, nothing, nothing)
    if len(parts) == 1:
        return parts[0]
    rows, values, failures = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    order = rows.argsort(kind="stable")
    return _Terms(rows.take(order), values.take(order, axis=-1), failures.take(order))
