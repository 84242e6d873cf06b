"""Proposes the mistakes in which a billing system has a formula's parts, but combines them wrongly.

Each is a guess at why its premiums differ from the manual's. Their kind is `formula`:

    the manual                    the billing system
    base * (1 - a) * (1 - b)      base * (1 - a - b), and the reverse
    1 - min(a + b, cap)           1 - min(1 - (1 - a) * (1 - b), cap)
    base * (1 - a)                base * (1 + a)
    base * (1 - a) * (1 - b)      base * min(1 - a, 1 - b)
    fire * a + wind               fire * a + wind * a
    sum(points of driver)         max(points of driver)
    a and b                       a or b

A *modifier* is a factor that is written as a discount or surcharge is. `figures` has the mistakes
of this kind that concern fees, minimums and caps.
"""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import combinations

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.plan import Coverage, Node
from rater.manual.resolve import operations as ops
from rater.reconcile.mistakes.factors import factors_for, is_modifier, parts_in_own_row, times
from rater.reconcile.mistakes.mistake import (
    LESS_PLAIN,
    LIKELIEST,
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
    own_name,
)

_MOST_MODIFIERS = 6  # Every subset of so many discounts is tried, which is 57 subsets.
_BASES = (Decimal(100), Decimal(1000))
_REDUCTIONS: dict[nodes.Reduction, str] = {
    "sum": "the sum",
    "max": "the highest",
    "min": "the lowest",
    "first": "the first row's",
}


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kind `formula`."""
    inner = {nodes.bare(arg) for product in survey.each(nodes.Product) for arg in product.args}
    for product in survey.each(nodes.Product):
        if product not in inner:
            yield from _added_factors(survey, product)
            yield from _of_modifiers(survey, product)
    for sum_ in survey.each(nodes.Sum):
        yield from _of_sum(survey, sum_)
        yield from _compounded_credits(survey, sum_)
    for place, coverage in survey.coverages():
        yield from _extra_factors(survey, place, coverage)
    for aggregate in survey.each(nodes.Aggregate):
        yield from _of_aggregate(survey, aggregate)
    for quotient in survey.each(nodes.Quotient):
        yield from _of_basis(survey, quotient)
    for rank in survey.each(nodes.Rank):
        step = survey.places[rank].step
        action = f"ranked the rows in the opposite order in {step}"
        yield Mistake("formula", step, action, at(Site(rank), _reversed_rank), UNUSUAL)
    for logic in survey.each(nodes.Logic):
        if logic.operator != "not":
            step = survey.places[logic].step
            action = f"confused `and` with `or` in {step}"
            yield Mistake("formula", step, action, at(Site(logic), _other_connective), UNUSUAL)


def _reversed_rank(node: Node) -> Node:
    if not isinstance(node, nodes.Rank):  # Another mistake has replaced it.
        return node
    return replace(node, descending=tuple(not each for each in node.descending))


def _other_connective(node: Node) -> Node:
    if not isinstance(node, nodes.Logic):  # Another mistake has replaced it.
        return node
    return ops.logic("or" if node.operator == "and" else "and", *node.args)


def _added_factors(survey: Survey, product: nodes.Product) -> Iterator[Mistake]:
    """Add up what some factors differ from 1 by. The first factor is taken to be the base rate."""
    factors = [factor for factor in factors_of(product) if factor in survey.places]
    modifiers = list(filter(is_modifier, factors))[:_MOST_MODIFIERS]
    sizes = range(2, _MOST_MODIFIERS + 1)
    groups = [group for size in sizes for group in combinations(modifiers, size)]
    # A discount that is read from a table looks like any other factor, but usually comes late in
    # the product. So any two of the last factors are tried as well, and any unbroken run of them.
    last = factors[1:][-_MOST_MODIFIERS:]
    groups += combinations(last, 2)
    groups += [tuple(last[start:end]) for start, end in combinations(range(len(last) + 1), 2)]
    for group in dict.fromkeys(group for group in groups if len(group) > 1):
        words = ", ".join(map(survey.words_for, group))
        action = f"added the factors {words} together, where the manual multiplies them"
        positions = [factors_of(product).index(factor) for factor in group]
        rewrite = at(Site(product), partial(_with_combined, positions, _added))
        yield Mistake("formula", survey.name_of(group[0]), action, rewrite, UNUSUAL)


def _of_modifiers(survey: Survey, product: nodes.Product) -> Iterator[Mistake]:
    """Combine all of a product's modifiers in another way, or reverse one of them."""
    factors = factors_of(product)
    positions = [position for position, factor in enumerate(factors) if is_modifier(factor)]
    ways: dict[str, Callable[[Sequence[Node]], Node]] = {
        "added the discounts and surcharges together, where the manual multiplies them": _added,
        "applied only the largest of the discounts": partial(ops.extreme, "min"),
    }
    for action, combine in ways.items() if len(positions) > 1 else ():
        rewrite = at(Site(product), partial(_with_combined, positions, combine))
        yield Mistake(
            "formula", survey.name_of(factors[positions[0]]), action, rewrite, UNUSUAL + 0.1
        )
    for factor in filter(is_modifier, factors):
        action = f"applied the factor {survey.words_for(factor)} in the wrong direction"
        rewrite = at(Site(factor), partial(ops.subtract, ops.constant(Decimal(2))))
        yield Mistake("formula", survey.name_of(factor), action, rewrite, UNUSUAL)


def _added(factors: Sequence[Node]) -> Node:
    """Return 1 plus what each factor differs from 1 by, so that 0.9 and 0.8 give 0.7."""
    return ops.add_all([ops.ONE, *(ops.subtract(factor, ops.ONE) for factor in factors)])


def _with_combined(
    positions: Sequence[int], combine: Callable[[Sequence[Node]], Node], product: Node
) -> Node:
    factors = factors_of(product)
    if len(factors) <= max(positions):  # Another mistake has replaced it.
        return product
    kept = [factor for position, factor in enumerate(factors) if position not in positions]
    return ops.multiply([*kept, combine([factors[position] for position in positions])])


def _of_sum(survey: Survey, sum_: nodes.Sum) -> Iterator[Mistake]:
    step = survey.places[sum_].step
    first = 1 if ops.known(sum_.args[0]) == 1 else 0  # the position after the 1 of `1 - a - b`
    is_alike = len(sum_.args) > first + 1 and len(set(sum_.signs[first:])) == 1
    if is_alike and sum_.args[0] is not ops.ZERO:  # A total of coverages starts with that.
        action = f"counted only the largest of the amounts that are added in {step}"
        yield Mistake("formula", step, action, at(Site(sum_), partial(_largest, first)), UNUSUAL)
    for position, term in enumerate(sum_.args):
        is_coverage = isinstance(term, nodes.Choose) and own_name(term)
        if position and not is_coverage:
            action = f"gave the amount {survey.words_for(term)} the wrong sign"
            rewrite = at(Site(sum_, position), partial(ops.subtract, ops.ZERO))
            yield Mistake("formula", survey.name_of(term), action, rewrite, UNUSUAL)


def _largest(first: int, sum_: Node) -> Node:
    """Replace a sum's terms from the position `first` on with the largest of them."""
    if not isinstance(sum_, nodes.Sum):  # Another mistake has replaced it.
        return sum_
    largest = ops.extreme("max", sum_.args[first:])
    return ops.add([*sum_.args[:first], largest], sum_.signs[: first + 1])


def _of_basis(survey: Survey, quotient: nodes.Quotient) -> Iterator[Mistake]:
    """Take a rate for each 100 as one for each 1,000, or the like."""
    basis = ops.known(quotient.args[1])
    step = survey.places[quotient].step
    for other in _BASES if basis in _BASES else ():
        if other != basis:
            action = f"divided by {other} in place of {basis} in {step}"
            rewrite = at(Site(quotient, 1), becomes(ops.constant(other)))
            yield Mistake("formula", step, action, rewrite, LIKELIEST)


def _signed_terms(node: Node, sign: int) -> list[tuple[int, Node]]:
    """Return all that a formula adds and subtracts, looking through steps that are sums."""
    inner = nodes.bare(node)
    if not isinstance(inner, nodes.Sum):
        return [(sign, node)]
    pairs = zip(inner.signs, inner.args, strict=True)
    return [term for own, arg in pairs for term in _signed_terms(arg, sign * own)]


def _compounded_credits(survey: Survey, modifier: nodes.Sum) -> Iterator[Mistake]:
    """Multiply the credits that a modifier adds, as in `1 - a - b` or `1 - min(a + b, cap)`."""
    if ops.known(modifier.args[0]) != 1:
        return
    _, *terms = _signed_terms(modifier, 1)
    edits: dict[Node, Edit] = {modifier: _compounded} if len(terms) > 1 else {}
    for sign, term in terms:
        for part in nodes.walk([term], _passed_on):
            if isinstance(part, nodes.Sum) and part in survey.places:
                edits[part] = partial(_compounded_total, sign)
    for sum_, edit in edits.items():
        step = survey.places[sum_].step
        action = f"multiplied the credits and debits in {step}, where the manual adds them"
        yield Mistake("formula", step, action, at(Site(sum_), edit), UNUSUAL)


def _passed_on(node: Node) -> Sequence[Node]:
    """Return the parts whose value a node passes on, as a step, a cap or an `if` does."""
    is_arithmetic = isinstance(node, nodes.Sum | nodes.Product | nodes.Quotient | nodes.Lookup)
    return () if is_arithmetic or node.type.kind != "number" else amount_parts(node)


def _compounded_total(sign: int, total: Node) -> Node:
    """Compound a total of credits, whose `sign` is -1, or of debits, whose `sign` is 1.

    Credits of 10% and 20% then come to 28%, and debits of those sizes to 32%.
    """
    factor = _compounded(ops.add([ops.ONE, total], [1, sign]))
    return ops.subtract(factor, ops.ONE) if sign == 1 else ops.subtract(ops.ONE, factor)


def _compounded(sum_: Node) -> Node:
    """Turn `1 - a + b` into `(1 - a) * (1 + b)`."""
    _, *terms = _signed_terms(sum_, 1)
    factors = [ops.add([ops.ONE, term], [1, sign]) for sign, term in terms]
    return ops.multiply(factors) if factors else sum_


def _extra_factors(survey: Survey, place: Place, coverage: Coverage) -> Iterator[Mistake]:
    """Apply a factor of other coverages to one that the manual does not apply it to."""
    own = {survey.words_for(node) for node in nodes.walk([coverage.charged], parts_in_own_row)}
    sites = [Site(rounding, 0) for rounding in final_roundings(coverage)] or [Site(coverage.amount)]
    for label, factor in factors_for(survey, place).items():
        if label not in own:
            action = f"applied the factor {label} to {place.step} too"
            edit: Edit = partial(times, factor)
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
