"""Finds the simplest account of why a sample's charged premiums differ from the rated ones.

There are two sorts of cause, and each has its own search:

- A *finding* is a mistake in applying the manual, such as "left out the factor credit". `variants`
  finds those by rating the sample as if the mistake had been made.
- A *fitted* cause is a factor or an amount that is estimated from the differences, such as
  "territory 24: premium x 1.03". `search` finds those, in what the findings leave.

A finding may be only part of a fitted cause. If every premium is 10% too low, then "applied the 10%
credit twice" does reproduce the policies that have that credit. So a finding is dropped if the
fitted causes are as good without it.

A fitted cause may in turn be a symptom of one wrong figure in a table. So last of all, such a
*wrong cell* becomes a finding if it does better than the fitted causes that it replaces.

A `Standing` says how near some findings bring the premiums. A `Ledger` has the fitted causes of one
charged column, on top of a standing. `_cost` judges the two together, and lower is better.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.manual.plan import Plan
from rater.reconcile.charged import Account
from rater.reconcile.features import Catalog
from rater.reconcile.ledger import Cause, Ledger, Noise, term_price
from rater.reconcile.mistakes import mistakes_in
from rater.reconcile.mistakes.editions import rivals_of
from rater.reconcile.mistakes.mistake import Mistake
from rater.reconcile.mistakes.survey import Rivals, Survey
from rater.reconcile.portfolio import Portfolio
from rater.reconcile.search import search, share_causes
from rater.reconcile.variants.rerate import Rerater
from rater.reconcile.variants.search import MistakeSearch
from rater.reconcile.variants.standing import Findings, Judge, Standing
from rater.reconcile.variants.wrong_cells import with_wrong_cells
from rater.recursion import deep_recursion

_NEARLY_ALL = 0.9


class Fitted(NamedTuple):
    """The fitted causes of one charged column, and how much rounding there is in it."""

    account: Account
    causes: Sequence[Cause] = ()
    noise: Noise = Noise()


class Explanation(NamedTuple):
    """All the causes: the findings, and then what is fitted in each charged column."""

    findings: Findings
    fitted: Sequence[Fitted]

    @property
    def essence(self) -> Hashable:
        """What must change for another pass over the book to be worth making.

        That is the set of causes, in any order, and whether the charged premiums seem to be
        rounded. A mere change in the size of the rounding noise does not count.
        """
        findings = frozenset((frozenset(each.where), each.mistake.action) for each in self.findings)
        fitted = tuple(
            (
                frozenset((frozenset(where), effect) for where, effect in causes),
                noise.of_charged > 0,
            )
            for _, causes, noise in self.fitted
        )
        return findings, fitted


class Explainer:
    """The searcher of one book's samples, which lists the manual's possible mistakes only once."""

    def __init__(self, catalog: Catalog) -> None:
        self.rerater = Rerater(catalog)
        self._mistakes: list[Mistake] = []
        self._rivals: dict[Plan, Rivals] = {}  # the editions that could be used by mistake

    @deep_recursion()
    def explain(self, sample: Portfolio, weights: Array, known: Explanation) -> Explanation:
        """Improve on what is known. A weight is how many policies a sampled one stands for."""
        self._rivals = self._rivals or rivals_of(list(sample.rows_by_edition()))
        survey = Survey(self._rivals, sample)
        self._mistakes = self._mistakes or mistakes_in(survey)
        accounts = [fitted.account for fitted in known.fitted]
        mistake_search = MistakeSearch(self.rerater, self._mistakes, sample, weights, accounts)
        findings = mistake_search.run(known.findings)
        (standing,) = mistake_search.standings([findings])
        ledgers = [search(each, weights) for each in _ledgers(sample, standing, known.fitted)]
        for finding in reversed(findings):
            others_only = tuple(other for other in standing.findings if other is not finding)
            (without,) = mistake_search.standings([others_only])
            widened = _fitted_without(sample, weights, standing, without, ledgers)
            if widened and _cost(without, widened) < _cost(standing, ledgers):
                standing = without
                ledgers = widened
        with_cells = with_wrong_cells(mistake_search, survey, Judge(sample, accounts), standing)
        if with_cells is not standing:
            unfitted = _ledgers(sample, with_cells, [Fitted(account) for account in accounts])
            refitted = [search(each, weights) for each in unfitted]
            if _cost(with_cells, refitted) < _cost(standing, ledgers):
                standing = with_cells
                ledgers = refitted
        return Explanation(standing.findings, _fitted_of(share_causes(ledgers)))


def _ledgers(sample: Portfolio, standing: Standing, fitted: Sequence[Fitted]) -> list[Ledger]:
    rerated = sample.with_premiums(standing.premiums)
    return [Ledger(rerated, account, causes, noise) for account, causes, noise in fitted]


def _fitted_of(ledgers: Sequence[Ledger]) -> list[Fitted]:
    return [Fitted(ledger.account, ledger.causes, ledger.noise) for ledger in ledgers]


def _fitted_without(
    sample: Portfolio, weights: Array, with_it: Standing, without: Standing, ledgers: list[Ledger]
) -> list[Ledger] | None:
    """Return the fitted causes as they would be without one finding, or None if it is not in doubt.

    It is in doubt if fitted causes were needed beside it, or if it seldom gives the exact premium.
    """
    touched = with_it.differs_from(without)
    is_within_tolerance = without.is_within[touched].sum() > _NEARLY_ALL * touched.sum()
    if is_within_tolerance:  # Fitted causes are sought only for what is beyond the tolerance.
        return None
    reproduced = touched & with_it.is_within
    is_mostly_exact = 2 * with_it.is_exact[reproduced].sum() >= reproduced.sum()
    if is_mostly_exact and not any(ledger.causes for ledger in ledgers):
        return None
    rivals = _ledgers(sample, without, _fitted_of(ledgers))
    for position in np.flatnonzero(touched.any(axis=0)):
        # With more than one cause in place of the finding, they would be no simpler.
        most_causes = len(rivals[position].causes) + 1
        rivals[position] = search(rivals[position].with_causes([]), weights, most_causes)
    return rivals


def _cost(standing: Standing, ledgers: Sequence[Ledger]) -> float:
    """Return the loss that some causes leave, plus a price for their complexity."""
    complexity = sum(finding.complexity for finding in standing.findings)
    complexity += sum(cause.complexity for ledger in ledgers for cause in ledger.causes)
    loss = sum(float(ledger.loss.sum()) for ledger in ledgers)
    return loss + term_price(len(standing.gaps)) * complexity
