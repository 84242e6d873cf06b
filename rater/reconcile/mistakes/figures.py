"""Proposes the mistakes in which a fee, minimum or cap is misplaced, or has another amount.

Each is a guess at why a billing system's premiums differ from the manual's, and its kind is
`formula`. A *figure* here is a printed amount that is added to a premium or bounds it:

    the manual                    the billing system
    max(base * a, 100)            max(base * a, 100 * a), which is the minimum before the discount
    base * a + 25                 (base + 25) * a, and the reverse
    max(base, 100)                max(base, 150)

A policy's minimum premium may also be applied to each of its rows, or count its fees.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.reconcile.mistakes.factors import factors_for, times
from rater.reconcile.mistakes.mistake import (
    UNUSUAL,
    Edit,
    Mistake,
    Rewrite,
    Site,
    at,
    becomes,
)
from rater.reconcile.mistakes.survey import (
    Place,
    Survey,
    is_figure,
    own_name,
)

_NEARBY_RATIOS = ("0.5", "2")
_NEARBY_STEPS = ("-0.1", "-0.05", "0.05", "0.1")  # for a bound on a factor
_LARGEST_FACTOR = 5  # A larger bound is taken to be money.


class _Figure(NamedTuple):
    """A fee, minimum or cap, with all the sites at which one step or coverage has it.

    `noun` says which it is: "amount", "minimum" or "cap".
    """

    node: Node
    place: Place
    sites: list[Site]
    noun: str

    @property
    def is_bound(self) -> bool:
        return self.noun != "amount"


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes in every figure."""
    for figure in _figures(survey):
        yield from _of_figure(survey, figure)


def _is_flat(node: Node) -> bool:
    """Tell whether a node is an amount as it is printed, and not one that is worked out."""
    formula = nodes.bare(node)
    if isinstance(formula, nodes.Choose) and not own_name(formula):
        return any(map(_is_flat, formula.args[1:]))
    return formula.type.kind == "number" and (
        is_figure(formula) or isinstance(formula, nodes.Lookup)
    )


def _noun(parent: nodes.Sum | nodes.Extreme, position: int) -> str:
    if isinstance(parent, nodes.Extreme):
        return "minimum" if parent.operator == "max" else "cap"
    is_shortfall = position == 0 and parent.signs[:2] == (1, -1)
    return "minimum" if is_shortfall else "amount"


def _figures(survey: Survey) -> list[_Figure]:
    """Find the figures. In `when sum(total) < 200 = 200 - sum(total)`, both 200s are one."""
    figures: dict[tuple[nodes.Risk, str], _Figure] = {}
    for parent, place in survey.places.items():
        if not isinstance(parent, nodes.Sum | nodes.Extreme):
            continue
        for position, arg in enumerate(parent.args):
            if _is_flat(arg):
                new = _Figure(arg, place, [], _noun(parent, position))
                figure = figures.setdefault((place.risk, survey.words_for(arg)), new)
                figure.sites.append(Site(parent, position))
    conditions = {coverage.bought: place for place, coverage in survey.coverages()}
    for comparison in survey.each(nodes.Compare):
        place = conditions.get(comparison, survey.places[comparison])
        for position, arg in enumerate(comparison.args):
            for figure in figures.values():
                is_equal = ops.known(arg) is not None and ops.known(arg) == ops.known(figure.node)
                is_same = is_equal or own_name(arg) == (own_name(figure.node) or "")
                if figure.place == place and figure.is_bound and is_same:
                    figure.sites.append(Site(comparison, position))
    return list(figures.values())


def _of_figure(survey: Survey, figure: _Figure) -> Iterator[Mistake]:
    name = survey.name_of(figure.node)
    words = f"the {figure.noun} {survey.words_for(figure.node)}"

    def mistake(action: str, edit: Edit, complexity: float = UNUSUAL) -> Mistake:
        rewrite = Rewrite(dict.fromkeys(figure.sites, edit))
        return Mistake("formula", name, action, rewrite, complexity)

    for label, factor in factors_for(survey, figure.place).items():
        if figure.is_bound:
            before = f"applied {words} before the factor {label}, and not after it"
            after = f"applied {words} after the factor {label}, and not before it"
        else:
            before = f"applied the factor {label} to {words} too"
            after = f"did not apply the factor {label} to {words}"
        yield mistake(before, partial(times, factor))
        yield mistake(after, partial(_over, factor), UNUSUAL + 0.1)
    if not figure.is_bound:
        return
    for value in _other_values(survey, figure):
        other = mistake(f"used {value:f} for {words}", becomes(ops.constant(value)), UNUSUAL + 0.05)
        yield replace(other, has_trial_figure=True)
    if figure.place.risk is figure.place.plan.policy:
        yield from _of_policy_minimum(survey, figure, words)


def _over(factor: Node, amount: Node) -> Node:
    return ops.divide(amount, factor, "")


def _other_values(survey: Survey, figure: _Figure) -> list[Decimal]:
    """Return figures near a written one, and those that the commonest differences suggest."""
    own = ops.known(figure.node)
    if not isinstance(own, Decimal):
        return []
    if abs(own) < _LARGEST_FACTOR:
        return [own + Decimal(step) for step in _NEARBY_STEPS]
    values = [own * Decimal(ratio) for ratio in _NEARBY_RATIOS]
    # The policies that the right figure bounds all differ from the manual by the same amount.
    sample = survey.sample
    for name, charged in sample.charged.items():
        paid_for = [each for each in sample.catalog.coverages if sample.account_of(each) == name]
        gaps = charged - sample.by_policy(sample.premiums(paid_for).sum(axis=1))
        commonest = Counter(gaps[abs(gaps) >= 1].round(2).tolist()).most_common(2)
        values += [own + Decimal(f"{gap:.2f}") for gap, count in commonest if count > 2]
    return [value.normalize() + 0 for value in dict.fromkeys(values) if value != own]


def _of_policy_minimum(survey: Survey, figure: _Figure, words: str) -> Iterator[Mistake]:
    """Count the policy's fees toward its minimum premium, or apply the minimum to each row."""
    plan, policy, step = figure.place
    name = survey.name_of(figure.node)
    minimum = policy.coverages.get(step)
    if not minimum:
        return
    for fee_name, fee in policy.coverages.items():
        if minimum.charged not in nodes.walk([fee.charged]):
            edit: Edit = partial(_less, fee.charged)
            rewrite = Rewrite(dict.fromkeys(figure.sites, edit))
            yield Mistake("formula", name, f"counted {fee_name} toward {words}", rewrite, UNUSUAL)
    for risk in plan.risks.values():
        if risk.coverages and risk.total:
            shortfall = ops.extreme("max", [ops.subtract(figure.node, risk.total), ops.ZERO])
            terms: dict[str, tuple[Node, Node]] = {risk.name: (ops.YES, shortfall)}
            each = nodes.Aggregate(shortfall.type, (), "sum", terms, "")
            action = f"applied {words} to each {risk.name}, and not to the whole policy"
            yield Mistake(
                "formula", name, action, at(Site(minimum.charged), becomes(each)), UNUSUAL
            )


def _less(fee: Node, amount: Node) -> Node:
    return ops.subtract(amount, fee)
