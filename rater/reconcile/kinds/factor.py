"""The kind of cause in which premiums were multiplied by a factor, on all coverages or on some.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, such as "territory 24: premium x 1.03". Its *kind* is the form
that the error takes.

For the coverages bi, pd and coll, `Factor((0, 0, 0.1))` says that collision was charged 10% too
much, and the report says "coll x 1.1000". A book often gives only a policy's total. The coverages
at fault can still be found, because policies buy them in different proportions. `Effect` documents
each method.

An *account* is one charged column, and the coverages that it pays for. A `Group` is the rows that
may share a cause, and their mismatching `policies`. Its `residual` is what each of those was
charged beyond what is explained so far. `premiums.by_coverage` is a matrix of rows by coverages
with earlier factors multiplied in, whereas `portfolio.premiums` gives that matrix as the manual
rated it.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from rater.columns.arrow import Array
from rater.errors import listing
from rater.reconcile import results
from rater.reconcile.charged import Account
from rater.reconcile.kinds.effect import TIE_BREAK, Effect, EffectFigures, EffectTotals
from rater.reconcile.kinds.group import Group, RatedPremiums
from rater.reports.figures import ratio

_LEAST_RATE = 0.002  # a smaller rate from the regression is taken for noise
_REWEIGHTINGS = 12
_HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Factor(Effect):
    """A rate on each coverage's premium."""

    kind = "factor"

    rates: tuple[float, ...]  # for each of the account's coverages: 0.03 for 3% more

    @classmethod
    def propose(cls, group: Group) -> Iterator[Effect]:
        for rates in _likely_rates(group):
            if rates.any():
                yield cls(tuple(rates.tolist()))

    @property
    def parameters(self) -> int:
        return max(len(set(self.rates) - {0}), 1)

    @property
    def complexity(self) -> float:
        spares_a_coverage = 0 in self.rates
        return self.parameters + TIE_BREAK if spares_a_coverage else self.parameters

    def rounded(self, places: int) -> Effect:
        return Factor(tuple(round(rate, places) for rate in self.rates))

    def simplified(self, is_bought: list[bool]) -> Effect:
        # A coverage that none of the rows buys is no exception to a rate that all the others have.
        rates = {rate for rate, bought in zip(self.rates, is_bought, strict=True) if bought}
        if len(rates) == 1:
            return Factor((rates.pop(),) * len(self.rates))
        return self

    def for_account(self, account: Account) -> Effect | None:
        if self.parameters > 1:
            return None
        return Factor((max(self.rates, key=abs),) * len(account.coverages))

    def row_shifts(self, premiums: RatedPremiums) -> Array:
        return np.asarray(premiums.by_coverage @ np.array(self.rates))

    def applied_to(self, premiums: RatedPremiums, rows: Array) -> RatedPremiums:
        # So that factors which overlap multiply.
        # The matrix is shared, so it is copied. "F" keeps each coverage's column contiguous.
        by_coverage = premiums.by_coverage.copy("F")
        by_coverage[rows] *= 1 + np.array(self.rates)
        return premiums._replace(by_coverage=by_coverage)

    @property
    def identity(self) -> Hashable:
        return self.kind  # one cause may have another rate on each coverage

    def add_to(
        self, totals: EffectTotals, premiums: RatedPremiums, rows: Array, shift: Array
    ) -> None:
        coverages = premiums.account.coverages
        as_rated = rows @ premiums.portfolio.premiums(coverages)  # before any factor
        for name, rate, premium in zip(coverages, self.rates, as_rated.tolist(), strict=True):
            if rate and premium:
                totals.premium[name] = totals.premium.get(name, 0) + premium
                totals.added[name] = totals.added.get(name, 0) + premium * rate

    def figures(
        self, totals: EffectTotals, policy_ratio: Decimal | None, coverage_count: int
    ) -> EffectFigures:
        premium = Fraction(sum(totals.premium.values()))
        added = Fraction(sum(totals.added.values()))
        overall = ratio(premium + added, premium, results.RATIO_PLACES)
        factors = [effect for effect in totals.effects if isinstance(effect, Factor)]
        rates = [rate for factor in factors for rate in factor.rates]
        # One rate on all the manual's coverages names none of them, and reads "premium x 1.0300".
        if len(rates) == coverage_count and len(set(rates)) == 1:
            return EffectFigures(overall, coverages={})
        coverages = {}
        for name, rated in totals.premium.items():
            charged = rated + totals.added[name]
            coverages[name] = ratio(Fraction(charged), Fraction(rated), results.RATIO_PLACES)
        return EffectFigures(overall, coverages)

    @classmethod
    def describe(cls, cause: results.Cause) -> str:
        if len(set(cause.coverages.values())) > 1:
            return ", ".join(f"{name} x {factor}" for name, factor in cause.coverages.items())
        names = listing(list(cause.coverages), last="and")
        return f"{names or 'premium'} x {cause.ratio}"


def _likely_rates(group: Group) -> Iterator[Array]:
    """Yield sets of rates: first one for each coverage, and then one that some coverages share."""
    coverage_count = len(group.premiums.account.coverages)
    if not coverage_count:
        return
    premiums = _premiums_by_policy(group)
    # A selection has 1 for each coverage that shares the rate, and 0 for the rest.
    selections = [np.ones(coverage_count)]
    if coverage_count > 1:
        rates = _regression(premiums, group.residual)
        yield np.where(abs(rates) > _LEAST_RATE, rates, 0)
        # Try each coverage alone; then the two that are most suspect, the three, and so on.
        suspicion = abs(rates) * np.sqrt(abs(premiums).sum(axis=0))
        ranked = np.argsort(-suspicion)
        suspects = ranked[premiums[:, ranked].any(axis=0)]
        subsets = [[coverage] for coverage in suspects]
        subsets += [list(suspects[:count]) for count in range(2, len(suspects))]
        selections += [np.isin(range(coverage_count), subset).astype(float) for subset in subsets]
    for selection in selections:
        # `slope` is the one rate that best turns that premium into the residual, outliers aside.
        yield selection * group.slope(premiums @ selection)


def _premiums_by_policy(group: Group) -> Array:
    """Return the premium in the group's rows: a row for each policy, a column for each coverage."""
    portfolio = group.premiums.portfolio
    rows = np.flatnonzero(group.rows)
    policy_of_row = portfolio.policy_of_row[rows]
    columns = [
        np.bincount(policy_of_row, coverage, portfolio.policy_count)[group.policies]
        for coverage in group.premiums.by_coverage[rows].T
    ]
    return np.column_stack(columns)


def _regression(premiums: Array, residual: Array) -> Array:
    """Fit a rate to each coverage, by least squares reweighted so that outliers lose their say."""
    weights = 1 / (abs(residual) + 1)
    rates = np.zeros(premiums.shape[1])
    for _ in range(_REWEIGHTINGS):
        weighted = premiums.T * weights**2
        rates = np.linalg.lstsq(weighted @ premiums, weighted @ residual, rcond=1e-12)[0]
        gaps = abs(residual - premiums @ rates)
        weights = 1 / np.hypot(gaps, np.median(gaps) + _HALF_A_CENT)
    return rates
