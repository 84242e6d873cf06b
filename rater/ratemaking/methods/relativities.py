"""Relativities, and the off-balance factors that keep a change in them revenue neutral."""

from math import prod

from rater.ratemaking.methods.figures import (
    ONE,
    ZERO,
    Adjustment,
    Amount,
    BadArgument,
    Grid,
    Places,
    Positive,
    Result,
    Series,
    Share,
    Trend,
    Year,
    adds_to_one,
    covers,
    method,
    rounded,
    same_keys,
    weighted,
)
from rater.ratemaking.methods.keys import by_age, by_number, in_order
from rater.ratemaking.methods.places import relativity_places
from rater.ratemaking.methods.premium_trend import relativity_at


class ClassRelativities(Result):
    selectable = ("relativity",)
    experience_ratio: Grid[Amount]
    weighted_ratio: Series[Amount]
    index: Series[Amount]
    relativity: Series[Positive]


@method
def class_relativities(
    present: Series[Positive],
    base_class: str,
    loss_costs: Grid[Positive],
    losses: Series[Grid[Amount]],
    weights: Series[Share],
    places: Places | None = None,
) -> ClassRelativities:
    """Moves each `present` relativity by its class's experience against the base class's.

    `loss_costs`, in aggregate at current level, are by year and class. So is each named part of
    `losses`; the parts are added. The years' ratios are weighted before they are rounded.
    """
    adds_to_one("weights", weights)
    years = in_order("loss_costs", loss_costs)
    same_keys(loss_costs=loss_costs, weights=weights)
    classes = [base_class, *present]
    tables = [("losses", (name,), part) for name, part in losses.items()]
    for name, part_keys, table in [("loss_costs", (), loss_costs), *tables]:
        for year, each in ((year, each) for year in years for each in classes):
            if each not in table.get(year, {}):
                raise BadArgument(
                    name, (*part_keys, year, each), "is missing. Each class needs every year."
                )
        covers("loss_costs", loss_costs, name, table)
    ratios = {
        year: {
            c: sum((p[year][c] for p in losses.values()), ZERO) / loss_costs[year][c]
            for c in classes
        }
        for year in years
    }
    ratio = {c: weighted({year: ratios[year][c] for year in years}, weights, 3) for c in classes}
    index = {c: rounded(ratio[c] / ratio[base_class], 3) for c in present}
    shown = {year: {c: rounded(r, 3) for c, r in row.items()} for year, row in ratios.items()}
    if places is None:
        places = relativity_places(present.values())
    return ClassRelativities(
        shown, ratio, index, {c: rounded(present[c] * index[c], places) for c in present}
    )


class Rebased(Result):
    selectable = ("offset",)
    relativity: Series[Positive]
    ratio: Series[Positive]
    average_ratio: Positive
    offset: Positive


@method
def shift_base_year(
    present: Series[Positive],
    relativities: Series[Positive],
    newer: Trend,
    base_year: Year,
    premium: Series[Amount],
) -> Rebased:
    """Gives each year of manufacture the relativity of its age in the new `base_year`.

    `present` is by year, restated so that the new base year is 1. `relativities` and `premium`
    are by age. The `offset` to the base loss costs leaves their volume as it was.
    """
    scale = [relativities[age] for age in by_age("relativities", relativities)]
    years = by_number("present", present)
    shifted = {key: relativity_at(scale, base_year - int(y), newer) for y, key in years.items()}
    ratio = {}
    for older, age in enumerate(by_age("premium", premium)):
        if not (key := years.get(max(ONE * base_year - older, min(years)))):
            raise BadArgument("present", (str(base_year - older),), f"is missing: it is age {age}.")
        ratio[age] = rounded(relativity_at(scale, older, newer) / present[key], 3)
    average = weighted(ratio, premium, 3)
    return Rebased({key: shifted[key] for key in present}, ratio, average, rounded(1 / average, 3))


class OffBalance(Result):
    selectable = ("factor",)
    factor: Positive


@method
def off_balance(
    before: Positive = ONE, after: Positive = ONE, effects: Series[Adjustment] | None = None
) -> OffBalance:
    """The factor that restores the volume `before`, from that `after` times any `effects`."""
    return OffBalance(rounded(before / prod((effects or {}).values(), start=after), 3))
