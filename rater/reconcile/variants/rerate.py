"""Rates some policies under many variants of a manual at once.

A *variant* is the manual with some of a billing system's possible mistakes made in it. The
`Rerater` rewrites each coverage's formula for each variant, and adds what changes to one *plan*, or
checked edition, as further columns. The engine lowers that plan to exact whole-number operations,
and works them out with numpy. What the variants have in common is worked out only once:

    variant                        columns
    left out the factor credit     fire, wind
    charged fee twice              fee

The result for each is a matrix of floats, with a line for each row and a column for each coverage.
Where a variant has no price, as when a number that is one off is not in its table, the premium
stays as the manual has it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from rater.columns.arrow import Array
from rater.engine.arrays.block import Block, Prepared
from rater.engine.arrays.cells import BatchCells
from rater.engine.arrays.tables import Codes
from rater.engine.integers.builder import TooWide
from rater.engine.integers.lower import lower
from rater.errors import ManualError
from rater.manual import plan as nodes
from rater.manual.cache.unpacking import collector_paused
from rater.manual.plan import Coverage, Node, Plan, Risk
from rater.manual.resolve import operations as ops
from rater.reconcile.features import RISK, Catalog
from rater.reconcile.mistakes.mistake import NO_REWRITE, Mistake, Rewrite
from rater.reconcile.mistakes.rewriting import FINEST_PLACES, Rewriter, to_places
from rater.reconcile.portfolio import Portfolio
from rater.recursion import deep_recursion

Variant = tuple[Mistake, ...]
_Rewrites = tuple[Rewrite, ...]  # the part of a variant that changes formulas

_BLOCK_POLICIES = 1 << 14  # So many policies' columns stay in the processor's cache.


class _Formula(NamedTuple):
    """A coverage of one risk, or of the policy, as some rewrites have it."""

    rewrites: _Rewrites
    risk: Risk
    coverage: str
    node: Node


class _Lowered(NamedTuple):
    """Some formulas, and their op graph. Each one's column is named by its position."""

    formulas: list[_Formula]
    prepared: Prepared


class Rerater:
    """A rater of variants, which keeps their op graphs for the next batch of the book."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._lowered: dict[tuple[Plan, tuple[_Rewrites, ...]], list[_Lowered]] = {}
        self._editions: dict[Plan, _EditionFormulas] = {}

    def premiums(self, portfolio: Portfolio, variants: Sequence[Variant]) -> Iterator[Array]:
        """Yield the matrix of the rows' premiums under each variant. Do not change one."""
        distinct = tuple(dict.fromkeys(map(_rewrites_of, variants)))
        changes: dict[_Rewrites, list[tuple[Array, int, Array]]] = defaultdict(list)
        for plan, rows in portfolio.rows_by_edition().items():
            for lowered in self._op_graphs(plan, distinct):
                for formula, its_rows, amounts in _evaluated(lowered, portfolio, rows):
                    column = self._catalog.column_for(formula.coverage)
                    if column is not None:
                        changes[formula.rewrites].append((its_rows, column, amounts))
        for variant in variants:
            premiums = portfolio.full_term.copy("F")
            for rows, column, amounts in changes[_rewrites_of(variant)]:
                premiums[rows, column] += amounts
            premiums = portfolio.for_exposure(premiums)
            for mistake in variant:
                if mistake.adjustment:
                    premiums = mistake.adjustment.applied_to(premiums, portfolio)
            yield premiums

    @deep_recursion()
    @collector_paused()
    def _op_graphs(self, plan: Plan, all_rewrites: tuple[_Rewrites, ...]) -> list[_Lowered]:
        """Return the op graphs for the rows that one edition rates. Another edition has its own."""
        if (plan, all_rewrites) not in self._lowered:
            by_plan: dict[Plan, list[_Formula]] = defaultdict(list)
            for rewrites in all_rewrites:
                for owner, formula in self._formulas(plan, rewrites):
                    by_plan[owner].append(formula)
            graphs = [each for pair in by_plan.items() for each in _lowered(*pair)]
            self._lowered[plan, all_rewrites] = graphs
        return self._lowered[plan, all_rewrites]

    def _formulas(self, plan: Plan, rewrites: _Rewrites) -> Iterator[tuple[Plan, _Formula]]:
        """Yield what some rewrites add to each coverage, with the edition that can work it out.

        A rewrite may *switch* a coverage to another edition. That takes two formulas, as each
        edition has its own op graph: `plan` takes off its premium, and the other adds its own.
        """
        switch = next((rewrite for rewrite in rewrites if plan.label in rewrite.editions), None)
        other = switch.editions[plan.label] if switch else None
        for edition in (plan, other) if other else (plan,):
            if edition not in self._editions:
                self._editions[edition] = _EditionFormulas(edition)
            for risk, name, old, new in self._editions[edition].rewritten(rewrites):
                is_switched = switch is not None and switch.coverage in (None, name)
                if edition is other:
                    added = new if is_switched else None
                elif is_switched:
                    added = ops.subtract(ops.ZERO, old)
                else:
                    added = None if new is old else ops.subtract(new, old)
                if added:
                    yield edition, _Formula(rewrites, risk, name, added)


def _rewrites_of(variant: Variant) -> _Rewrites:
    return tuple(mistake.rewrite for mistake in variant if mistake.rewrite is not NO_REWRITE)


class _EditionFormulas:
    """One edition's formulas, with the way back from each node to those that need it."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._risks = [*plan.risks.values(), plan.policy]
        self._coverages = {
            coverage.charged: name
            for risk in self._risks
            for name, coverage in risk.coverages.items()
        }
        self._users: dict[Node, list[Node]] = {node: [] for node in nodes.walk(self._coverages)}
        for node in self._users:
            for part in nodes.parts(node):
                self._users[part].append(node)

    def rewritten(self, rewrites: _Rewrites) -> list[tuple[Risk, str, Node, Node]]:
        """Return each coverage's risk, name, formula, and formula under some rewrites.

        The list is empty if the rewrites make no sound formulas together.
        """
        sites = (site.node for rewrite in rewrites for site in rewrite.edits)
        affected = set(nodes.walk(filter(self._users.__contains__, sites), self._users.__getitem__))
        keeps_fractions = any(rewrite.keeps_fractions for rewrite in rewrites)
        places = FINEST_PLACES if keeps_fractions else self._plan.places
        rewriter = Rewriter(rewrites, self._coverages, places, affected)
        try:
            return [
                (risk, name, old.charged, to_places(rewriter.rewritten(old.charged), places))
                for risk in self._risks
                for name, old in risk.coverages.items()
            ]
        except ops.Mistyped:
            return []


def _lowered(plan: Plan, formulas: list[_Formula]) -> list[_Lowered]:
    """Lower some formulas as the only columns of a plan. Any that needs too many digits is lost."""

    def with_columns(risk: Risk) -> Risk:
        shown = {
            str(position): Coverage(ops.YES, formula.node, formula.node)
            for position, formula in enumerate(formulas)
            if formula.risk is risk
        }
        return Risk(risk.name, risk.inputs, total=ops.ZERO, result=ops.ZERO, shown=shown)

    variants = replace(
        plan,
        risks={name: with_columns(risk) for name, risk in plan.risks.items()},
        policy=with_columns(plan.policy),
        outputs={str(position): formula.node.type for position, formula in enumerate(formulas)},
    )
    try:
        return [_Lowered(formulas, Prepared(lower(variants)))]
    except (ManualError, TooWide):
        half = len(formulas) // 2
        return _lowered(plan, formulas[:half]) + _lowered(plan, formulas[half:]) if half else []


def _evaluated(
    lowered: _Lowered, portfolio: Portfolio, rows: Array
) -> Iterator[tuple[_Formula, Array, Array]]:
    """Yield each formula with some of the rows that it is for, and its amount in each of those."""
    prepared = lowered.prepared
    graph = prepared.graph
    cells = BatchCells(
        portfolio.cells_for(graph.plan),
        portfolio.catalog.style,
        Codes(prepared.tables.codes.listed),
    )
    numbers = {name: number for number, name in enumerate(graph.plan.risks)}
    risk_numbers = portfolio.rows[RISK].replace_strict(numbers, default=len(numbers)).to_numpy()
    for block_rows, starts_policy in _blocks(portfolio, rows):
        block = Block(prepared, cells, block_rows, risk_numbers[block_rows], starts_policy)
        work = [(each, graph.risks[risk]) for risk, each in block.evaluators.items()]
        for evaluator, row_graph in [*work, (block.of_policies, graph.policy)]:
            its_rows = block_rows[evaluator.rows]
            for position, (_, op) in row_graph.columns.items():
                formula = lowered.formulas[int(position)]
                units, failures = evaluator.result(op)
                amounts = units.astype(float) / 10 ** (formula.node.type.places or 0)
                if failures is not None:
                    amounts = np.where(failures, 0, amounts)
                yield formula, its_rows, amounts
        block.release()


def _blocks(portfolio: Portfolio, rows: Array) -> Iterator[tuple[Array, Array]]:
    """Yield rows with each policy's together, and whether each is the first of its policy."""
    rows = rows[portfolio.policy_of_row[rows].argsort(kind="stable")]
    starts_policy = np.diff(portfolio.policy_of_row[rows], prepend=-1) != 0
    for start, stop in pairwise([*np.flatnonzero(starts_policy)[::_BLOCK_POLICIES], len(rows)]):
        yield rows[start:stop], starts_policy[start:stop]
