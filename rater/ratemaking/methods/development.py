"""Loss development."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from rater.errors import listing
from rater.ratemaking.methods.doubts import Doubt, note
from rater.ratemaking.methods.figures import (
    ONE,
    ZERO,
    Adjustment,
    Amount,
    BadArgument,
    Change,
    Count,
    Frame,
    Grid,
    Number,
    Positive,
    Result,
    Series,
    conform,
    covers,
    mean,
    method,
    rounded,
    shape_of,
)
from rater.ratemaking.methods.frames import LongColumns, triangle_of
from rater.ratemaking.methods.keys import DAY, by_number, date_of, in_order, months_between
from rater.ratemaking.methods.places import amount_places
from rater.ratemaking.methods.triangle import MONTHS_IN, checked_shape

# By period, its losses at one age and at the next.
_Links = dict[str, tuple[Decimal, Decimal]]


class Development(Result):
    selectable = ("to_ultimate",)
    link_ratios: Grid[Number]
    average: Series[Number]
    to_ultimate: Series[Positive]


@method
def loss_development(
    triangle: Grid[Number] | Frame,
    years: Count | Literal["all"] = 5,
    drop_high_low: bool = False,
    tail: Adjustment = ONE,
    selected_ratios: Series[Positive] | None = None,
    average: Literal["simple", "volume"] = "simple",
    columns: LongColumns | None = None,
) -> Development:
    """Develops cumulative losses, given by period and age, to ultimate.

    `triangle` is a dict of dicts, or a polars or pandas frame. A wide frame has the periods and
    then a column for each age. A long one has the period, the age and the losses: in that order,
    or as `columns` names them. Factors are keyed by the age that they start from.

    Each average is of the latest `years` periods that have both ages: the mean of their link
    ratios, or by "volume" the ratio of their totals. `drop_high_low` leaves out the highest and the
    lowest ratio where there are four or more; with fewer, nothing is dropped. Losses of 0 give no
    link ratio. `selected_ratios` replace averages, and must supply any that cannot be computed.
    """
    cells = _cells(triangle, columns)
    periods, ages = checked_shape(cells)
    selected = dict(selected_ratios or {})
    covers("triangle", dict.fromkeys(ages[:-1]), "selected_ratios", selected)
    ratios: dict[str, dict[str, Decimal]] = {period: {} for period in periods}
    averages = {}
    for age, later in pairwise(ages):
        links = {
            p: (cells[p][age], cells[p][later]) for p in periods if {age, later} <= set(cells[p])
        }
        for period, ratio in _link_ratios(links).items():
            ratios[period][age] = rounded(ratio, 3)
        if years != "all":
            links = dict(list(links.items())[-years:])
        if drop_high_low:
            links = _without_high_and_low(links)
        if (factor := _average(links, average)) is not None:
            averages[age] = factor
            if age not in selected:
                _note_doubts(factor, links, age, average)
    chosen = averages | selected
    if lacking := [age for age in ages[:-1] if age not in chosen]:
        wider = "" if years == "all" or years >= len(periods) - 1 else ", or average more years"
        raise BadArgument(
            "triangle",
            (),
            f"has no factor from age {listing(lacking)}: the losses to divide by come to 0. "
            f"Give each such age a factor in selected_ratios{wider}.",
        )
    product = ONE
    to_ultimate = {}
    for age in reversed(ages):
        product *= chosen.get(age, tail)
        to_ultimate[age] = rounded(product, 3)
    return Development(
        {period: row for period, row in ratios.items() if row},
        averages,
        {age: to_ultimate[age] for age in ages},
    )


def _cells(triangle: Grid[Decimal] | Frame, columns: LongColumns | None) -> Grid[Decimal]:
    if isinstance(triangle, Mapping):
        if columns:
            raise BadArgument("columns", (), "is for a frame. Leave it out with a dict.")
        return triangle
    shape = shape_of(Grid[Number])
    assert shape
    cells: Grid[Decimal] = conform(triangle_of(triangle, columns), shape, "triangle")
    return cells


def _link_ratios(links: _Links) -> dict[str, Decimal]:
    return {period: end / start for period, (start, end) in links.items() if start}


def _without_high_and_low(links: _Links) -> _Links:
    ratios = _link_ratios(links)
    ranked = sorted(ratios, key=ratios.__getitem__)
    dropped = (ranked[0], ranked[-1]) if len(ranked) > 3 else ()
    return {period: link for period, link in links.items() if period not in dropped}


def _average(links: _Links, average: str) -> Decimal | None:
    """None where there is nothing to divide by."""
    if average == "volume":
        start, end = (sum((link[side] for link in links.values()), ZERO) for side in (0, 1))
        return rounded(end / start, 3) if start else None
    # Filings average the ratios as they print them.
    ratios = {period: rounded(ratio, 3) for period, ratio in _link_ratios(links).items()}
    return mean(ratios, 3) if ratios else None


def _note_doubts(factor: Decimal, links: _Links, age: str, average: str) -> None:
    """Warns of an average that can be computed, but may mislead."""
    remedy = f"Give age {age} a factor in selected_ratios."
    if factor <= 0:
        note(
            Doubt(
                "negative", "average", (age,), f"is {factor}, where a factor is above 0. {remedy}"
            )
        )
    for period, (start, end) in links.items():
        if start < 0:
            remark = f"is {start}, and a factor from negative losses means little. {remedy}"
            note(Doubt("negative", "triangle", (period, age), remark))
        elif not start and end and average == "simple":
            remark = (
                f"is 0, so the simple average leaves out its development to {end}. "
                'average="volume" counts it.'
            )
            note(Doubt("zero", "triangle", (period, age), remark))


class Ultimate(Result):
    selectable = ("ultimate",)
    development: Series[Positive]
    ultimate: Series[Amount]


@method
def ultimate_losses(
    losses: Series[Amount],
    to_ultimate: Series[Positive],
    valued: date,
    expense: Change = ZERO,
    age_unit: Literal["months", "quarters", "years"] | None = None,
) -> Ultimate:
    """Develops each accident year's losses from their age on the day `valued`, and adds expense.

    The ages of `to_ultimate` are in months, unless `age_unit` says otherwise.
    """
    ages = _ages_in_months(to_ultimate, age_unit)
    factors = {}
    for year in in_order("losses", losses):
        age = rounded(months_between(date_of("losses", year) + DAY, valued + DAY), 0) + 12
        if (key := ages.get(min(age, max(ages)))) is None:
            shown = rounded(age / MONTHS_IN[age_unit or "months"], 2).normalize()
            raise BadArgument(
                "to_ultimate", (f"{shown:f}",), f"is missing: {year} is that old on {valued}."
            )
        factors[year] = to_ultimate[key]
    places = amount_places(losses.values())
    return Ultimate(
        factors,
        {y: rounded(losses[y] * factor * (1 + expense), places) for y, factor in factors.items()},
    )


def _ages_in_months(to_ultimate: Series[Decimal], unit: str | None) -> dict[Decimal, str]:
    """Ages 1, 2, 3 are seldom months, and as months they would give old losses' factors to new."""
    ages = by_number("to_ultimate", to_ultimate)
    if unit is None and ONE in ages and ONE + 1 in ages:
        remedy = 'Give age_unit: "years", "quarters" or "months".'
        if max(ages) <= 12:
            raise BadArgument("to_ultimate", (), f"has ages 1, 2 and so on. {remedy}")
        note(Doubt("unit", "to_ultimate", (), f"has ages 1, 2 and so on, read as months. {remedy}"))
    if unit not in (None, "months") and ZERO in ages:
        raise BadArgument(
            "to_ultimate", (ages[ZERO],), "is a lag, not an age. A period is 1 at its own end."
        )
    return {age * MONTHS_IN[unit or "months"]: key for age, key in ages.items()}
