"""Proposes the mistakes in which a billing system has a formula's parts, but combines them wrongly.

Each is a guess at why its premiums differ from the manual's. Their kind is `formula`:

    the manual                    the billing system
    base * (1 - a) * (1 - b)      base * (1 - a - b), and the reverse
    base * (1 - a)                base * (1 + a)
    max(base * a, 100)            max(base * a, 100 * a), which is the minimum before the discount
    (base + 25) * a               base * a + 25, and the reverse
    max(base, 100)                max(base, 150)
    sum(points of driver)         max(points of driver)

A *figure* here is a fee, minimum or cap: an amount that is added to a premium or bounds it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import combinations
from typing import NamedTuple

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.plan import Coverage, Node
from rater.manual.resolve import operations as ops
from rater.reconcile.mistakes.mistake import (
    LESS_PLAIN,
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
    amount_parts,
    factors_of,
    final_roundings,
    is_figure,
    own_name,
)

_MOST_MODIFIERS = 6  # Every subset of so many discounts is tried, which is 57 subsets.
_MOST_FACTORS = 12  # of a risk, that are tried on its figures and its other coverages
_NEARBY_RATIOS = ("0.5", "2")
_NEARBY_STEPS = ("-0.1", "-0.05", "0.05", "0.1")  # for a cap on a factor
_REDUCTIONS: dict[nodes.Reduction, str] = {
    "sum": "the sum",
    "max": "the highest",
    "min": "the lowest",
    "first": "the first row's",
}


class _Figure(NamedTuple):
    """A fee, minimum or cap, with all the sites at which one step or coverage has it."""

    node: Node
    place: Place
    sites: list[Site]
    is_bound: bool


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kind `formula`."""
    inner = {nodes.bare(arg) for product in survey.each(nodes.Product) for arg in product.args}
    for product in survey.each(nodes.Product):
        if product not in inner:
            yield from _added_factors(survey, product)
    for sum_ in survey.each(nodes.Sum):
        yield from _of_sum(survey, sum_)
    for figure in _figures(survey):
        yield from _of_figure(survey, figure)
    for place, coverage in survey.coverages():
        yield from _extra_factors(survey, place, coverage)
    for aggregate in survey.each(nodes.Aggregate):
        yield from _of_aggregate(survey, aggregate)


# Discounts that are added, multiplied or reversed


def _is_modifier(factor: Node) -> bool:
    """Tell whether a factor is written as a discount or surcharge is: as an `if`, or `1 - x`."""
    formula = nodes.bare(factor)
    if isinstance(formula, nodes.Sum):
        return ops.known(formula.args[0]) == 1
    return isinstance(formula, nodes.Choose)


def _added_factors(survey: Survey, product: nodes.Product) -> Iterator[Mistake]:
    """Add up what some factors differ from 1 by. The first factor is taken to be the base rate."""
    factors = [factor for factor in factors_of(product) if factor in survey.places]
    modifiers = list(filter(_is_modifier, factors))[:_MOST_MODIFIERS]
    groups = [group for size in range(2, 7) for group in combinations(modifiers, size)]
    last = factors[1:][-_MOST_MODIFIERS:]
    groups += combinations(last, 2)
    groups += [tuple(last[start:end]) for start, end in combinations(range(len(last) + 1), 2)]
    for group in dict.fromkeys(group for group in groups if len(group) > 1):
        words = ", ".join(map(survey.words_for, group))
        action = f"added the factors {words} together, where the manual multiplies them"
        positions = [factors_of(product).index(factor) for factor in group]
        rewrite = at(Site(product), partial(_with_added, positions))
        yield Mistake("formula", survey.name_of(group[0]), action, rewrite, UNUSUAL)
    for factor in modifiers:
        name = survey.name_of(factor)
        action = f"applied the factor {survey.words_for(factor)} in the wrong direction"
        reversed_ = partial(ops.subtract, ops.constant(Decimal(2)))
        yield Mistake("formula", name, action, at(Site(factor), reversed_), UNUSUAL)


def _with_added(positions: Sequence[int], product: Node) -> Node:
    factors = factors_of(product)
    if len(factors) <= max(positions):  # Another mistake has replaced it.
        return product
    changes = [ops.subtract(factors[position], ops.ONE) for position in positions]
    kept = [factor for position, factor in enumerate(factors) if position not in positions]
    return ops.multiply([*kept, ops.add_all([ops.ONE, *changes])])


def _of_sum(survey: Survey, sum_: nodes.Sum) -> Iterator[Mistake]:
    step = survey.places[sum_].step
    if ops.known(sum_.args[0]) == 1 and len(_signed_terms(sum_, 1)) > 2:
        action = f"multiplied the credits and debits in {step}, where the manual adds them"
        yield Mistake("formula", step, action, at(Site(sum_), _compounded), UNUSUAL)
    for position, term in enumerate(sum_.args):
        is_coverage = isinstance(term, nodes.Choose) and own_name(term)
        if position and not is_coverage:
            action = f"gave the amount {survey.words_for(term)} the wrong sign"
            rewrite = at(Site(sum_, position), partial(ops.subtract, ops.ZERO))
            yield Mistake("formula", survey.name_of(term), action, rewrite, UNUSUAL)


def _signed_terms(node: Node, sign: int) -> list[tuple[int, Node]]:
    """Return all that a formula adds and subtracts, looking through steps that are sums."""
    inner = nodes.bare(node)
    if not isinstance(inner, nodes.Sum):
        return [(sign, node)]
    pairs = zip(inner.signs, inner.args, strict=True)
    return [term for own, arg in pairs for term in _signed_terms(arg, sign * own)]


def _compounded(sum_: Node) -> Node:
    _, *terms = _signed_terms(sum_, 1)
    factors = [ops.add([ops.ONE, term], [1, sign]) for sign, term in terms]
    return ops.multiply(factors) if factors else sum_


# Fees, minimums and caps


def _is_flat(node: Node) -> bool:
    """Tell whether a node is an amount as it is printed, and not one that is worked out."""
    formula = nodes.bare(node)
    if isinstance(formula, nodes.Choose) and not own_name(formula):
        return any(map(_is_flat, formula.args[1:]))
    return formula.type.kind == "number" and (
        is_figure(formula) or isinstance(formula, nodes.Lookup)
    )


def _figures(survey: Survey) -> list[_Figure]:
    """Find the figures. In `when sum(total) < 200 = 200 - sum(total)`, both 200s are one."""
    figures: dict[tuple[nodes.Risk, str], _Figure] = {}
    for parent in (*survey.each(nodes.Sum), *survey.each(nodes.Extreme)):
        for position, arg in enumerate(parent.args):
            if _is_flat(arg):
                place = survey.places[parent]
                is_shortfall = isinstance(parent, nodes.Sum) and parent.signs == (1, -1)
                is_bound = isinstance(parent, nodes.Extreme) or (is_shortfall and position == 0)
                key = (place.risk, survey.words_for(arg))
                figure = figures.setdefault(key, _Figure(arg, place, [], is_bound))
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
    words = f"the {'limit' if figure.is_bound else 'amount'} {survey.words_for(figure.node)}"

    def mistake(action: str, edit: Edit, complexity: float = UNUSUAL) -> Mistake:
        rewrite = Rewrite(dict.fromkeys(figure.sites, edit))
        return Mistake("formula", name, action, rewrite, complexity)

    for label, factor in _factors_for(survey, figure.place).items():
        before = f"applied {words} before the factor {label}, where the manual does so after it"
        yield mistake(before, partial(_times, factor))
        after = f"applied {words} after the factor {label}, where the manual does so before it"
        yield mistake(after, partial(_over, factor))
    if not figure.is_bound:
        return
    for value in _other_values(survey, figure):
        yield mistake(f"used {value:f} for {words}", becomes(ops.constant(value)), UNUSUAL + 0.3)
    if figure.place.risk is figure.place.plan.policy:
        yield from _of_policy_minimum(survey, figure, words)


def _times(factor: Node, amount: Node) -> Node:
    return ops.multiply([amount, factor])


def _over(factor: Node, amount: Node) -> Node:
    return ops.divide(amount, factor, "")


def _other_values(survey: Survey, figure: _Figure) -> list[Decimal]:
    """Return figures near a written one, and the premiums that were charged most often."""
    own = ops.known(figure.node)
    if not isinstance(own, Decimal):
        return []
    if abs(own) < 5:
        return [own + Decimal(step) for step in _NEARBY_STEPS]
    values = [own * Decimal(ratio) for ratio in _NEARBY_RATIOS]
    for charged in survey.sample.charged.values():
        commonest = Counter(charged[charged > 0].round(2).tolist()).most_common(2)
        values += [Decimal(f"{amount:.2f}") for amount, count in commonest if count > 2]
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


# Factors that are applied where they do not belong


def _factors_for(survey: Survey, place: Place) -> dict[str, Node]:
    """Return, by their words, the factors that a risk's rows have. Discounts come first.

    For the policy they are the factors of each risk, as its first row has them.
    """
    is_policy = place.risk is place.plan.policy
    found: dict[str, Node] = {}
    for risk in (*place.plan.risks.values(), place.risk) if is_policy else [place.risk]:
        formulas = [coverage.charged for coverage in risk.coverages.values()]
        reached = nodes.walk(formulas, _parts_in_own_row)
        for product in (node for node in reached if isinstance(node, nodes.Product)):
            # The first factor is a base rate, unless the product is itself only a factor.
            for factor in product.args[0 if _is_modifier(product.args[0]) else 1 :]:
                words = survey.words_for(factor)
                if is_policy and nodes.reads_a_row(factor):
                    factor = _of_first_row(risk.name, factor)
                found.setdefault(words, factor)
    ordered = sorted(found, key=lambda words: not _is_modifier(found[words]))
    return {words: found[words] for words in ordered[:_MOST_FACTORS]}


def _parts_in_own_row(node: Node) -> Sequence[Node]:
    return () if isinstance(node, nodes.Aggregate | nodes.Rank) else amount_parts(node)


def _of_first_row(risk: str, value: Node) -> Node:
    if value.type.places is None:
        value = ops.rounded(value, Decimal("1e-8"), "half up")
    return nodes.Aggregate(value.type, (), "first", {risk: (ops.YES, value)}, "")


def _extra_factors(survey: Survey, place: Place, coverage: Coverage) -> Iterator[Mistake]:
    """Apply a factor of other coverages to one that the manual does not apply it to."""
    own = {survey.words_for(node) for node in nodes.walk([coverage.charged], _parts_in_own_row)}
    sites = [Site(rounding, 0) for rounding in final_roundings(coverage)] or [Site(coverage.amount)]
    for label, factor in _factors_for(survey, place).items():
        if label not in own:
            action = f"applied the factor {label} to {place.step} too"
            edit: Edit = partial(_times, factor)
            yield Mistake(
                "formula", place.step, action, Rewrite(dict.fromkeys(sites, edit)), UNUSUAL
            )


def _of_aggregate(survey: Survey, aggregate: nodes.Aggregate) -> Iterator[Mistake]:
    """Take the highest of the rows' values in place of their sum, or the like."""
    if aggregate.input or not aggregate.text or aggregate.type.kind != "number":
        return
    step = survey.places[aggregate].step
    for operator, words in _REDUCTIONS.items():
        if operator != aggregate.operator and aggregate.operator != "first":
            action = f"took {words} in place of {aggregate.text} in {step}"
            rewrite = at(Site(aggregate), partial(_reduced_by, operator))
            yield Mistake("formula", step, action, rewrite, LESS_PLAIN + 0.2)


def _reduced_by(operator: nodes.Reduction, node: Node) -> Node:
    return replace(node, operator=operator) if isinstance(node, nodes.Aggregate) else node
