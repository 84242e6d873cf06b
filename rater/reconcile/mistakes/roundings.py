"""Proposes the mistakes in which a billing system rounds otherwise than the manual does.

Each is a guess at why its premiums differ from the manual's. A *final* rounding is the last in a
coverage's formula, and any other is *intermediate*. For `round(round(base * a, 2) * b * c, 0)`:

    another mode          round(..., 0, down), up or half even
    other places          round(..., 2)
    no intermediate one   round(base * a * b * c, 0)
    after every factor    round(round(round(base * a, 2) * b, 0) * c, 0)
    one more              round(round(base * a, 2) * round(b * c, 2), 0), if `b * c` is a step
    only the total        each row's or policy's sum is rounded, and its coverages are not
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import product, starmap
from typing import NamedTuple

from rater.manual import plan as nodes
from rater.manual.plan import Node, Round, RoundingMode
from rater.manual.resolve import operations as ops
from rater.reconcile.charged import TOTAL
from rater.reconcile.mistakes.adjustment import Adjustment, Level
from rater.reconcile.mistakes.mistake import (
    LESS_PLAIN,
    NO_REWRITE,
    PLAIN,
    UNUSUAL,
    Edit,
    Mistake,
    Rewrite,
    Site,
    at,
)
from rater.reconcile.mistakes.survey import Survey, factors_of, final_roundings

CENT = Decimal("0.01")
DOLLAR = Decimal(1)
_FINE = Decimal("1e-12")  # A root or a power must be rounded, so this stands for no rounding.
_VERBS: dict[RoundingMode, str] = {
    "half up": "rounded {}",
    "down": "truncated {}",
    "up": "rounded {} up",
    "half even": "rounded {} half to even",
}
_TOTALS: dict[Level, str] = {
    "coverage": "each coverage",
    "row": "each row's total",
    "policy": "each policy's total",
}


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kind `rounding`."""
    final = _final_roundings(survey)
    intermediate = [rounding for rounding in survey.each(Round) if rounding not in final]
    yield from _of_group(survey, "each premium", list(final), PLAIN)
    if intermediate:
        yield from _of_group(survey, "each intermediate result", intermediate, PLAIN + 0.1)
        yield from _of_group(survey, "every result", survey.each(Round), PLAIN + 0.1)
    by_step: dict[str, list[Round]] = {}
    for rounding in survey.each(Round):
        if rounding not in final or survey.places[rounding].step not in survey.plans[0].coverages:
            by_step.setdefault(survey.places[rounding].step, []).append(rounding)
    for step, roundings in by_step.items():
        # The same mistake in "each premium" reads better, but one step is plainer than them all.
        complexity = PLAIN + (0.2 if roundings[0] in final else 0.05)
        yield from _of_group(survey, step, roundings, complexity)
    yield from _after_every_factor(survey)
    yield from _of_unrounded_steps(survey)
    yield from _of_exposure_units(survey)
    yield from _of_totals(survey)


def rounding_words(what: str, increment: Decimal, mode: RoundingMode = "half up") -> str:
    """Word a rounding.

    >>> rounding_words("fire", Decimal("0.01"), "down")
    'truncated fire to 2 places'
    """
    sizes = {DOLLAR: "whole numbers", Decimal("0.1"): "1 place", CENT: "2 places"}
    sizes |= {Decimal("0.001"): "3 places", Decimal("0.0001"): "4 places"}
    return f"{_VERBS[mode].format(what)} to {sizes.get(increment, f'multiples of {increment:f}')}"


def without_final_rounding(survey: Survey) -> Rewrite:
    """Return the rewrite that leaves each premium unrounded, for an adjustment to round."""
    edits: dict[Site, Edit] = {Site(rounding): _unrounded for rounding in _final_roundings(survey)}
    return Rewrite(edits, keeps_fractions=True)


def _final_roundings(survey: Survey) -> dict[Round, None]:
    """Return the final roundings of all the coverages, as an ordered set."""
    coverages = (coverage for _, coverage in survey.coverages())
    return dict.fromkeys(node for coverage in coverages for node in final_roundings(coverage))


def _unrounded(rounding: Node) -> Node:
    if not isinstance(rounding, Round):  # Another mistake has replaced it.
        return rounding
    (exact,) = rounding.args
    return ops.rounded(exact, _FINE, "half up") if exact.type.real else exact


def _rounded_otherwise(
    increment: Decimal | None, mode: RoundingMode | None, rounding: Node
) -> Node:
    """Return a rounding with another increment or mode. None keeps its own."""
    if not isinstance(rounding, Round):  # Another mistake has replaced it.
        return rounding
    return ops.rounded(rounding.args[0], increment or rounding.increment, mode or rounding.mode)


def _of_group(
    survey: Survey, what: str, roundings: Sequence[Round], complexity: float
) -> Iterator[Mistake]:
    """Change some roundings all in the same way. `what` says what they round."""
    if not roundings:
        return
    steps = {survey.places[rounding].step for rounding in roundings}
    subject = steps.pop() if len(steps) == 1 else TOTAL

    def mistake(action: str, edit: Edit, extra: float = 0) -> Mistake:
        rewrite = Rewrite({Site(rounding): edit for rounding in roundings})
        return Mistake("rounding", subject, action, rewrite, complexity + extra)

    for mode, verb in _VERBS.items():
        if any(rounding.mode != mode for rounding in roundings):
            words = "rounded {} to the nearest" if mode == "half up" else verb
            yield mistake(words.format(what), partial(_rounded_otherwise, None, mode))
    own = roundings[0].increment
    for increment in dict.fromkeys([DOLLAR, CENT, own * 10, own / 10, own * 5]):
        if all(rounding.increment == increment for rounding in roundings):
            continue
        for mode in _VERBS if increment in (DOLLAR, CENT) else list(_VERBS)[:1]:
            action = rounding_words(what, increment.normalize() + 0, mode)
            extra = 0 if mode == "half up" else 0.2
            yield mistake(action, partial(_rounded_otherwise, increment, mode), extra)
    yield mistake(f"did not round {what}", _unrounded, extra=0.02)


class _Stepwise(NamedTuple):
    """A way to round a product after each multiplication.

    Attributes:
        opens_steps: Whether the factors of a named step are taken one by one, or count as one.
        rounds_base: Whether the first amount, such as a rate times an exposure, is rounded too.
    """

    increment: Decimal
    mode: RoundingMode
    opens_steps: bool
    rounds_base: bool

    def __str__(self) -> str:
        what = "the base premium, and then the premium" if self.rounds_base else "the premium"
        when = "every factor" if self.opens_steps else "every factor or named step"
        return rounding_words(f"{what} after {when}", self.increment, self.mode)

    def edit(self, rounding: Node) -> Node:
        """Return the rounding of a product, with this way of rounding inside it."""
        if not isinstance(rounding, Round):  # Another mistake has replaced it.
            return rounding
        whole = nodes.bare(rounding.args[0])
        if not isinstance(whole, nodes.Product):
            return rounding
        amount, *factors = factors_of(whole) if self.opens_steps else whole.args
        if self.rounds_base:
            amount = ops.rounded(amount, self.increment, self.mode)
        for factor in factors:
            amount = ops.rounded(ops.multiply([amount, factor]), self.increment, self.mode)
        return ops.rounded(amount, rounding.increment, rounding.mode)


def _after_every_factor(survey: Survey) -> Iterator[Mistake]:
    modes: tuple[RoundingMode, ...] = ("half up", "down")
    for way in starmap(_Stepwise, product((CENT, DOLLAR), modes, (True, False), (False, True))):
        rewrite = Rewrite({Site(rounding): way.edit for rounding in _final_roundings(survey)})
        complexity = LESS_PLAIN + 0.1 * (way.rounds_base + (not way.opens_steps))
        yield Mistake("rounding", TOTAL, str(way), rewrite, complexity)


def _of_exposure_units(survey: Survey) -> Iterator[Mistake]:
    """Round `payroll` to whole thousands, in a formula such as `rate * payroll / 1000`."""
    for quotient in survey.each(nodes.Quotient):
        dividend, divisor = quotient.args
        unit = ops.known(divisor)
        if not isinstance(unit, Decimal) or unit <= 1:
            continue
        for factor, mode in product(factors_of(dividend), _VERBS):
            name = nodes.label(factor)
            if name and mode != "half even":
                rewrite = at(Site(factor), partial(ops.rounded, increment=unit, mode=mode))
                yield Mistake("rounding", name, rounding_words(name, unit, mode), rewrite, UNUSUAL)


def _of_unrounded_steps(survey: Survey) -> Iterator[Mistake]:
    """Round a step, a table's figure or a quotient that the manual leaves exact."""
    for node in survey.places:
        if not isinstance(node, nodes.Step | nodes.Lookup | nodes.Quotient):
            continue
        is_named_amount = isinstance(node, nodes.Step) and node.role != "step"
        if node.type.kind != "number" or is_named_amount or ops.known(node) is not None:
            continue
        name = survey.name_of(node)
        what = survey.words_for(node)
        ways: list[tuple[Decimal, RoundingMode]] = [(CENT, "half up"), (CENT, "down")]
        ways += [(Decimal("0.001"), "half up")]
        if isinstance(node, nodes.Quotient):  # such as an amount in thousands
            what = f"the quotient of {name} in {survey.places[node].step}"
            ways += [(DOLLAR, "half up"), (DOLLAR, "up"), (DOLLAR, "down")]
        elif isinstance(node, nodes.Step):
            ways += [(DOLLAR, "half up")]
        for increment, mode in ways:
            if node.type.places is None or DOLLAR.scaleb(-node.type.places) < increment:
                rewrite = at(Site(node), partial(ops.rounded, increment=increment, mode=mode))
                action = rounding_words(what, increment, mode)
                yield Mistake("rounding", name, action, rewrite, UNUSUAL)


def _of_totals(survey: Survey) -> Iterator[Mistake]:
    """Round finished premiums again, or round only their total."""
    unrounded = without_final_rounding(survey)
    for (level, what), mode in product(_TOTALS.items(), _VERBS):
        for increment in (DOLLAR, Decimal(5), Decimal(10)):
            adjustment = Adjustment(level, float(increment), mode)
            action = f"{rounding_words(what, increment, mode)}, after the manual's own rounding"
            yield Mistake("rounding", TOTAL, action, NO_REWRITE, LESS_PLAIN, adjustment)
        for increment in (DOLLAR, CENT) if level != "coverage" else ():
            adjustment = Adjustment(level, float(increment), mode)
            action = f"{rounding_words(what, increment, mode)}, and did not round its coverages"
            yield Mistake("rounding", TOTAL, action, unrounded, LESS_PLAIN + 0.1, adjustment)
