"""Guesses plausible values for the inputs of which a manual lists too few, for sample policies.

`domains.sold_values` gives the values that a manual's tables and comparisons list for each input.
`likely_values` adds to those. A guess never limits what can be rated.

    the manual says                            its guesses
    input acres: integer                       1 to 100
    the same, and a rule tests `acres > 500`   1 to 100, and 498 to 502
    input acres: integer in 5 .. 900           5 to 900
    input crop: code                           A, B and C

A `Choice` is one value, or a `range` that counts in the input's last decimal place. A date counts
as its day number, which `as_point` gives. An input's `low` and `high` are the ends that it
declares, or None. Its `ends()` always gives both, and its `choices` are the only values that it
takes, if it lists them. `admitted` cuts guesses down to what the input takes.

A *plan* is a checked manual. A *limit* is an amount of cover, such as 50000. A *mix* is a manual's
own table of how often values occur together, from which sample books are drawn.
"""

from datetime import date
from decimal import Decimal

from rater.manual.derived.domains import (
    Choice,
    admitted,
    inclusive_range,
    listed_values,
    sold_values,
    thresholds,
)
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.tables.keys.bands import as_point
from rater.manual.values import code
from rater.reading.numbers import EXACT

_GUESSED_CODES = "ABC"
_GUESSED_LIMITS = (25_000, 50_000, 100_000, 300_000, 500_000)
_GUESSED_SIZE = Decimal(100)
_GUESSED_START = date(2025, 1, 1)  # for an edition with no effective date
_GUESSED_DAYS = 730
_THRESHOLD_MARGIN = 2  # how far guesses go on each side of a figure that an input is compared with
_LARGE_THRESHOLD = 3_000  # above this they go up by half the figure


def likely_values(plan: Plan) -> dict[Input, list[Choice]]:
    """Return the `sold_values`, with plausible guesses wherever the manual lists too little.

    That is where it lists nothing, or only figures that the input is compared with: `age is 0`
    does not mean that every age is 0. A number or date with both ends declared also gets its whole
    range, unless the manual has mixes.
    """
    likely = sold_values(plan)
    compared_with = thresholds(plan)
    has_mixes = any(risk.mixes for risk in (*plan.risks.values(), plan.policy))
    for input_, choices in likely.items():
        is_quantity = input_.type.kind in ("number", "date") and not input_.choices
        is_only_compared = is_quantity and all(
            choice in compared_with[input_] for choice in choices
        )
        if not choices or is_only_compared:
            choices += _guesses(plan, input_, compared_with[input_])
        elif is_quantity and input_.low is not None and input_.high is not None and not has_mixes:
            # An open band, or `all other`, prices much more than the ends that its table prints.
            # A manual with mixes aims at a realistic book, which those far ends would spoil.
            choices += _guesses(plan, input_, [])
    return likely


def unbounded_inputs(plan: Plan) -> list[str]:
    """Return the names of the number inputs whose size no range, table, default or mix tells."""
    mixed: set[str] = set()
    for risk in (*plan.risks.values(), plan.policy):
        for mix in risk.mixes:
            mixed.update(mix.columns)
    names = []
    for input_, choices in listed_values(plan).items():
        has_hint = input_.high is not None or choices or input_.default or input_.name in mixed
        if input_.type.kind == "number" and not has_hint:
            names.append(input_.name)
    return list(dict.fromkeys(names))


def _guesses(plan: Plan, input_: Input, compared_with: list[Decimal]) -> list[Choice]:
    """Return plausible values for an input, including some at the figures it is compared with."""
    kind = input_.type.kind
    if kind == "code":
        return [code(letter) for letter in _GUESSED_CODES]
    if kind == "limit":
        return [*compared_with, *map(Decimal, _GUESSED_LIMITS)]
    spans = [_guessed_span(plan, input_)]
    for threshold in compared_with:
        is_large = kind == "number" and threshold > _LARGE_THRESHOLD
        margin_above = threshold / 2 if is_large else _THRESHOLD_MARGIN
        low = EXACT.subtract(threshold, _THRESHOLD_MARGIN)
        high = EXACT.add(threshold, margin_above)
        spans.append((low, high))
    places = input_.type.places or 0
    return admitted(input_, [inclusive_range(low, high, places) for low, high in spans])


def _guessed_span(plan: Plan, input_: Input) -> tuple[Decimal, Decimal]:
    """Return the lowest and highest plausible value of a number, or of a date as day numbers.

    That is the input's own range, if it declares both ends. A number with only a positive upper end
    starts from 0. Otherwise the guess is 1 to 100 or, for a date, the edition's first two years.
    """
    least, most = (as_point(end) for end in input_.ends())
    if input_.low is not None and input_.high is not None:
        return least, most
    if input_.high is not None and input_.type.kind == "number" and most > 0:
        return Decimal(0), most
    if input_.type.kind == "date":
        start = (plan.layers[-1].effective or _GUESSED_START).toordinal()
        low = Decimal(start)
        high = Decimal(start + _GUESSED_DAYS)
    else:
        low = Decimal(1)
        high = _GUESSED_SIZE
    if not least <= low <= high <= most:
        # The usual guess is not all within the input's range, so it is moved inside.
        low = min(max(low, least), most)
        length = max(low.copy_abs(), _GUESSED_SIZE)
        high = min(EXACT.add(low, length), most)
    return low, high
