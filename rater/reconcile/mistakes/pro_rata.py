"""Proposes the mistakes in which a billing system charges for only part of the term.

Each is a guess at why its premiums differ from the manual's, which are for a full term. The part
is given by a column of exposures, or by two columns of dates. From 1 January to 1 July 2024 it is:

    days over 365                 182 / 365
    days over those of the year   182 / 366
    whole months over 12          6 / 12

The prorated premiums are then rounded, which a system may do in several ways. A row with a blank
date or exposure is charged for the full term.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations, product

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.mistakes.adjustment import Adjustment, Level
from rater.reconcile.mistakes.mistake import NO_REWRITE, PLAIN, Mistake, Rewrite
from rater.reconcile.mistakes.roundings import CENT, DOLLAR, rounding_words, without_final_rounding
from rater.reconcile.mistakes.survey import Survey
from rater.reconcile.portfolio import Portfolio

_Term = Callable[[Portfolio], Array]

_LONGEST_TERM = 3  # in years; dates that lie further apart, such as births, are no policy's term
_COST_OF_DETAIL = 0.02  # for each step down a list of ways, so that the commonest wins a tie
_LEVELS: dict[Level, str] = {"coverage": "each coverage", "row": "each row", "policy": "the total"}


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kind `pro rata`."""
    if survey.sample.has_exposures:  # The rated premiums are prorated already.
        return
    rewrites = {"": NO_REWRITE, " the unrounded premium": without_final_rounding(survey)}
    for position, (subject, words, term) in enumerate(_terms(survey.sample)):
        complexity = PLAIN + _COST_OF_DETAIL * (position % len(_BASES))
        for detail, (what, manner, rewrite, adjustment) in enumerate(_ways(survey, rewrites)):
            yield Mistake(
                "pro rata",
                subject,
                f"charged{what} pro rata, by {words}, and {manner}",
                rewrite,
                complexity + _COST_OF_DETAIL * detail,
                adjustment._replace(term=term),
            )


def _ways(
    survey: Survey, rewrites: dict[str, Rewrite]
) -> Iterator[tuple[str, str, Rewrite, Adjustment]]:
    """Yield each way to prorate and round: words for what is prorated and how, and the means."""
    earned_sets: dict[frozenset[str], str] = {frozenset(): ""}
    marked = [place.step for place, coverage in survey.coverages() if coverage.fully_earned]
    for names in (marked, sorted(survey.sample.catalog.policy_coverages)):
        earned_sets.setdefault(frozenset(names), f", with {', '.join(sorted({*names}))} in full")
    ways = product(earned_sets, rewrites, (CENT, DOLLAR), _LEVELS)
    for earned, what, increment, level in ways:
        manner = rounding_words(_LEVELS[level], increment) + earned_sets[earned]
        yield what, manner, rewrites[what], Adjustment(level, float(increment), earned=earned)


def _terms(sample: Portfolio) -> Iterator[tuple[str, str, _Term]]:
    """Yield each way to get the part of a term: the column at fault, words, and the function."""
    dates = [name for name in sample.cells() if sample.holds(name, "date")]
    for start, end in permutations(dates, 2):
        days = sample.numbers(end) - sample.numbers(start)
        days = days[~np.isnan(days)]
        if len(days) and np.mean((days >= 0) & (days <= 366 * _LONGEST_TERM)) > 0.9:
            for words, basis in _BASES.items():
                span = words.format(f"from {start} to {end}")
                yield end, span, partial(_between_dates, start, end, basis)
    for name in sample.cells():
        if not sample.holds(name, "number"):
            continue
        values = sample.numbers(name)
        values = values[~np.isnan(values)]
        if not len(values) or values.min() < 0:
            continue
        # The column may be in years, months or days. Its largest value says which are possible.
        for full_term, words in ((1, name), (12, f"{name} over 12"), (365, f"{name} over 365")):
            if full_term / 12 < values.max() <= full_term * _LONGEST_TERM:
                yield name, words, partial(_from_column, name, full_term)


def _from_column(name: str, full_term: int, portfolio: Portfolio) -> Array:
    return np.nan_to_num(portfolio.numbers(name) / full_term, nan=1)


def _between_dates(
    start: str, end: str, basis: Callable[[Array, Array], Array], portfolio: Portfolio
) -> Array:
    def shares() -> Array:
        first_days = portfolio.numbers(start)
        last_days = portfolio.numbers(end)
        has_both = ~np.isnan(first_days + last_days)
        dates = [days[has_both].astype("datetime64[D]") for days in (first_days, last_days)]
        result = np.ones(len(has_both))
        result[has_both] = basis(*dates)
        return result

    return portfolio.remembered((start, end, basis), shares)


def _days(start: Array, end: Array) -> Array:
    return np.asarray((end - start).astype(float))


def _months_later(start: Array, months: Array | int) -> Array:
    """Add months to dates. A day that the new month lacks becomes its last."""
    month = start.astype("datetime64[M]")
    same_day = (month + months).astype("datetime64[D]") + (start - month)
    return np.asarray(np.minimum(same_day, (month + months + 1).astype("datetime64[D]") - 1))


def _calendar_months(start: Array, end: Array) -> Array:
    return np.asarray((end.astype("datetime64[M]") - start.astype("datetime64[M]")).astype(int))


def _whole_months(start: Array, end: Array) -> Array:
    months = _calendar_months(start, end)
    return np.asarray(months - (_months_later(start, months) > end))


def _months_begun(start: Array, end: Array) -> Array:
    months = _calendar_months(start, end)
    return np.asarray(months + (_months_later(start, months) < end))


def _share_of_months(months: int, start: Array, end: Array) -> Array:
    return np.asarray(_days(start, end) / _days(start, _months_later(start, months)))


_BASES: dict[str, Callable[[Array, Array], Array]] = {
    "the days {} over 365": lambda start, end: _days(start, end) / 365,
    "the days {} over those of the policy's year": partial(_share_of_months, 12),
    "the whole months {} over 12": lambda start, end: _whole_months(start, end) / 12,
    "the months begun {} over 12": lambda start, end: _months_begun(start, end) / 12,
    "the calendar months {} over 12": lambda start, end: _calendar_months(start, end) / 12,
    "the days {}, counting both, over 365": lambda start, end: (_days(start, end) + 1) / 365,
    "the days {} over 365, to 3 places": lambda start, end: (_days(start, end) / 365).round(3),
    "the days {} over 365, at most 1": lambda start, end: (_days(start, end) / 365).clip(max=1),
    "the days {} over 360": lambda start, end: _days(start, end) / 360,
    "the days {} over 366": lambda start, end: _days(start, end) / 366,
    "the days {} over those of six months": partial(_share_of_months, 6),
}
