"""Proposes the mistakes in which part of a formula is left out, or is applied twice.

Each is a guess at why a billing system's premiums differ from the manual's. The manual's formulas
are graphs of *nodes*, and a mistake is a `Rewrite` of some of them:

    the manual               left out             applied twice
    base * credit            base * 1             base * credit * credit
    premium + fee            premium + 0          premium + 2 * fee
    max(premium, 100)        premium
    if alarm then a else b   a, or b

A whole coverage may be left out or charged twice too. A fee that is charged on every row in place
of once counts as applied twice, and the reverse as left out. So does a policy's third car, if the
billing system has room for only two.
"""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.plan import Coverage, Node
from rater.manual.resolve import operations as ops
from rater.manual.values import INTEGER, Source
from rater.reconcile.mistakes.mistake import (
    LESS_PLAIN,
    PLAIN,
    UNUSUAL,
    Edit,
    Mistake,
    Rewrite,
    Site,
    at,
    becomes,
)
from rater.reconcile.mistakes.survey import Place, Survey, factors_of, final_roundings, own_name
from rater.reconcile.portfolio import POSITION

# A row's position among its policy's rows of the same risk. The portfolio supplies this column.
_POSITION = nodes.Field(INTEGER, (), Input(POSITION, INTEGER, Source(""), required=True))
_MOST_ROWS_BILLED = 10  # A billing system with room for more rows than this is not tried.


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kinds `omitted` and `doubled`."""
    for place, coverage in survey.coverages():
        yield from _of_coverage(place, coverage)
        yield from _doubled_after_rounding(survey, coverage)
    yield from _of_later_rows(survey)
    for product in survey.each(nodes.Product):
        yield from _of_factors(survey, product)
    for sum_ in survey.each(nodes.Sum):
        yield from _of_terms(survey, sum_)
    for extreme in survey.each(nodes.Extreme):
        yield from _of_bounds(survey, extreme)
    for choice in survey.each(nodes.Choose):
        yield from _of_choice(survey, choice)
    for aggregate in survey.each(nodes.Aggregate):
        yield from _of_counted_rows(survey, aggregate)


def _squared(factor: Node) -> Node:
    return ops.multiply([factor, factor])


def _twice(amount: Node) -> Node:
    return ops.add_all([amount, amount])


def _on_first_rows(count: int, amount: Node) -> Node:
    is_billed = ops.compare("<=", _POSITION, ops.constant(Decimal(count)))
    return ops.choose(is_billed, amount, ops.ZERO)


def _times_rows(risk: str, amount: Node) -> Node:
    count = nodes.Aggregate(INTEGER, (), "sum", {risk: (ops.YES, ops.ONE)}, "")
    return ops.multiply([amount, count])


def _of_coverage(place: Place, coverage: Coverage) -> Iterator[Mistake]:
    name = place.step
    site = Site(coverage.charged)
    yield Mistake("omitted", name, f"left out {name}", at(site, becomes(ops.ZERO)))
    yield Mistake("doubled", name, f"charged {name} twice", at(site, _twice))
    yield from _of_frequency(place, site, name, name)
    if coverage.bought is not ops.YES:
        action = f"charged {name} whether or not its condition was met"
        rewrite = at(Site(coverage.charged, 0), becomes(ops.YES))
        yield Mistake("omitted", name, action, rewrite, LESS_PLAIN)


def _of_frequency(place: Place, site: Site, name: str, words: str) -> Iterator[Mistake]:
    """Charge the policy's amount on each row, or a row's amount once for the policy."""
    if place.risk is place.plan.policy:
        for risk in place.plan.risks:
            action = f"charged {words} for each {risk}, and not once for the policy"
            rewrite = at(site, partial(_times_rows, risk))
            yield Mistake("doubled", name, action, rewrite, LESS_PLAIN)
    else:
        action = f"charged {words} only for a policy's first {place.risk.name}"
        yield Mistake("omitted", name, action, at(site, partial(_on_first_rows, 1)), LESS_PLAIN)


def _of_later_rows(survey: Survey) -> Iterator[Mistake]:
    """Charge for only the first few of a policy's rows of one risk."""
    most_rows = int(survey.sample.positions.to_numpy().max())
    counts = range(1, min(most_rows, _MOST_ROWS_BILLED + 1))
    for risk in (risk for plan in survey.plans for risk in plan.risks.values()):
        sites = [Site(coverage.charged) for coverage in risk.coverages.values()]
        for count in counts if sites else ():
            action = f"charged nothing for a policy's {risk.name} rows after the first {count}"
            edit: Edit = partial(_on_first_rows, count)
            rewrite = Rewrite(dict.fromkeys(sites, edit))
            yield Mistake("omitted", risk.name, action.removesuffix(" 1"), rewrite, UNUSUAL)


def _of_factors(survey: Survey, product: nodes.Product) -> Iterator[Mistake]:
    for position, factor in enumerate(product.args):
        site = Site(product, position)
        name = survey.name_of(factor)
        words = f"the factor {survey.words_for(factor)}"
        yield Mistake("omitted", name, f"left out {words}", at(site, becomes(ops.ONE)))
        yield Mistake("doubled", name, f"applied {words} twice", at(site, _squared))


def _doubled_after_rounding(survey: Survey, coverage: Coverage) -> Iterator[Mistake]:
    """Apply a factor again to the rounded premium that already has it."""
    for rounding in final_roundings(coverage):
        factors = factors_of(rounding.args[0])
        if len(factors) == 1:
            continue
        for factor in factors:
            action = f"applied the factor {survey.words_for(factor)} again after rounding"
            rewrite = at(Site(rounding), partial(_applied_again, factor, rounding))
            yield Mistake("doubled", survey.name_of(factor), action, rewrite, LESS_PLAIN)


def _applied_again(factor: Node, rounding: nodes.Round, amount: Node) -> Node:
    return ops.rounded(ops.multiply([amount, factor]), rounding.increment, rounding.mode)


def _of_terms(survey: Survey, sum_: nodes.Sum) -> Iterator[Mistake]:
    place = survey.places[sum_]
    for position, term in enumerate(sum_.args):
        if ops.known(term) in (0, 1):  # These are the 1 of `1 - credit`, and the start of a total.
            continue
        site = Site(sum_, position)
        name = survey.name_of(term)
        words = f"the amount {survey.words_for(term)}"
        if isinstance(term, nodes.Choose) and own_name(term):
            # A coverage is still charged, but a formula such as a minimum premium overlooks it.
            action = f"did not count {name} toward {place.step}"
            yield Mistake("omitted", name, action, at(site, becomes(ops.ZERO)), UNUSUAL)
            continue
        # Leaving out the factor `1 - credit` is the plainer way to say that the credit was.
        complexity = LESS_PLAIN if ops.known(sum_.args[0]) == 1 else PLAIN
        left_out = at(site, becomes(ops.ZERO))
        yield Mistake("omitted", name, f"left out {words}", left_out, complexity)
        yield Mistake("doubled", name, f"counted {words} twice", at(site, _twice), complexity)
        if not nodes.reads_a_row(term):
            yield from _of_frequency(place, site, name, words)


def _of_bounds(survey: Survey, extreme: nodes.Extreme) -> Iterator[Mistake]:
    """Drop each argument of a `max`, which is a minimum, or of a `min`, which is a cap."""
    noun = "minimum" if extreme.operator == "max" else "cap"
    for position, bound in enumerate(extreme.args):
        action = f"left out the {noun} {survey.words_for(bound)}"
        rewrite = at(Site(extreme), partial(_without_argument, position))
        yield Mistake("omitted", survey.name_of(bound), action, rewrite)


def _without_argument(position: int, extreme: Node) -> Node:
    if not isinstance(extreme, nodes.Extreme):  # Another mistake has replaced it.
        return extreme
    kept = extreme.args[:position] + extreme.args[position + 1 :]
    return kept[0] if len(kept) == 1 else ops.extreme(extreme.operator, kept)


def _of_choice(survey: Survey, choice: nodes.Choose) -> Iterator[Mistake]:
    """Take one side of an `if` for every risk, or overlook one part of its condition."""
    test = choice.args[0]
    step = survey.places[choice].step
    is_default = isinstance(test, nodes.Given | nodes.HasRows) and survey.name_of(test) == step
    # Rater adds choices of its own, where it reads a code a second time for its spelling or prefix.
    readers = (part for part in nodes.walk([test]) if isinstance(part, nodes.Field | nodes.Given))
    is_written = choice.type.kind == "number" or not any(part.input.verbatim for part in readers)
    if is_written and not own_name(choice) and not is_default:
        words = f"the condition on {survey.words_for_test(test)} in {step}"
        for outcome, constant in (("never", ops.NO), ("always", ops.YES)):
            rewrite = at(Site(choice, 0), becomes(constant))
            yield Mistake("omitted", step, f"took {words} as {outcome} met", rewrite, LESS_PLAIN)
    logic = nodes.bare(test)
    if isinstance(logic, nodes.Logic) and logic.operator != "not":
        neutral = ops.YES if logic.operator == "and" else ops.NO
        for position, part in enumerate(logic.args):
            action = (
                f"left out the test of {survey.words_for_test(part)} in {own_name(choice) or step}"
            )
            rewrite = at(Site(logic, position), becomes(neutral))
            yield Mistake("omitted", own_name(choice) or step, action, rewrite, UNUSUAL)


def _of_counted_rows(survey: Survey, aggregate: nodes.Aggregate) -> Iterator[Mistake]:
    """Count every row in an aggregate that has a `when`."""
    has_condition = any(counts is not ops.YES for counts, _ in aggregate.terms.values())
    if has_condition and aggregate.text and not aggregate.input:
        step = survey.places[aggregate].step
        action = f"took every row into {aggregate.text} in {step}"
        yield Mistake("omitted", step, action, at(Site(aggregate), _of_all_rows), UNUSUAL)


def _of_all_rows(aggregate: Node) -> Node:
    if not isinstance(aggregate, nodes.Aggregate):  # Another mistake has replaced it.
        return aggregate
    terms: dict[str, tuple[Node, Node]] = {
        risk: (ops.YES, value) for risk, (_, value) in aggregate.terms.items()
    }
    return replace(aggregate, terms=terms)
