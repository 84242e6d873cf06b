"""Finds the groups of rows in which flagged policies gather, by a beam search.

A reconciliation compares what each policy was charged with what the manual rates it at. This module
suggests where in the book the differences come from.

`search` flags some policies, such as those that were overcharged, and `likely_groups` returns a few
sets of conditions under which the flag is far more common than in the book as a whole. If 5% of all
policies are flagged, but 40% in territory 24 and 98% of the new cars there, it first takes
"territory 24" and then narrows that to "territory 24 and model_year 2007+".

A flagged policy in a group is a *hit*. The groups are only proposals, to be fitted and tested.

The `Portfolio` holds the policies' rows, and its `features` are what a condition can test. A
condition's `complexity` is 1 for one value of an input, and more for a list or a table's row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.codes import BLANK, FIRST_VALUE, Coded
from rater.reconcile.conditions import (
    MOST_CONDITIONS,
    Condition,
    Where,
    between,
    one_of,
    rows_where,
)
from rater.reconcile.features import Feature
from rater.reconcile.portfolio import Portfolio

_BEAM_WIDTH = 3
_MOST_BANDS = 32  # into which a number's values are divided; a range is a run of these
_RANGE_STARTS, _RANGE_ENDS = np.triu_indices(_MOST_BANDS + 1, 1)  # every pair of their edges
_TERM_PRICE = 3.0  # of one unit of a condition's complexity, in log likelihood


def evidence(hits: Array | float, count: Array | float, chance: float) -> Array:
    """Return how surprising so many hits are among `count` policies, if each has that chance.

    It is Chernoff's bound on -log P(that many hits or more), and 0 for no more than expected.

    >>> round(float(evidence(10, 10, 0.5)), 2)  # log(2 ** 10)
    6.93
    """
    share = np.clip(hits / np.maximum(count, 1e-9), 1e-12, 1 - 1e-12)
    chance = min(max(chance, 1e-12), 1 - 1e-12)
    divergence = share * np.log(share / chance) + (1 - share) * np.log((1 - share) / (1 - chance))
    return np.where(share > chance, count * divergence, 0)


class _Candidate(NamedTuple):
    """A group, scored by its evidence less the price of its conditions."""

    score: float
    where: Where


def likely_groups(portfolio: Portfolio, flagged: Array, eligible: Array) -> list[Where]:
    """Return a few groups that are rich in flagged policies, the likeliest first.

    Only the `eligible` policies are looked at. Both arrays have a flag for each policy, and every
    flagged policy must be eligible.

    The best few single conditions each start a group. A group then takes its best further
    condition for as long as that raises its score, up to `MOST_CONDITIONS`.
    """
    if not 0 < flagged.sum() < eligible.sum():
        return []
    scan = _Scan(portfolio, flagged, eligible)
    # A table's row may start one group, but is never added to another.
    non_tables = [feature for feature in portfolio.features if feature.kind != "table"]
    tables = [feature for feature in portfolio.features if feature.kind == "table"]
    beam = scan.narrowed((), non_tables)[:_BEAM_WIDTH] + scan.narrowed((), tables)[:1]
    candidates = []
    for best in beam:
        while len(best.where) < MOST_CONDITIONS:
            narrower = scan.narrowed(best.where, non_tables)
            if not narrower or narrower[0].score <= best.score:
                break
            best = narrower[0]
        candidates.append(best)
    candidates.sort(key=lambda candidate: -candidate.score)
    distinct = {frozenset(where): where for score, where in candidates if score > 0}
    return list(distinct.values())


class _Scan:
    """Scores conditions by how strongly the flagged policies gather under them."""

    def __init__(self, portfolio: Portfolio, flagged: Array, eligible: Array) -> None:
        self.portfolio = portfolio
        self.chance = float(flagged.sum() / eligible.sum())
        # Each row's share of a policy, and its share of a hit.
        # `row_shares` gives each of two cars 0.5, so that a fleet counts no more than one car.
        self.weights = np.where(eligible[portfolio.policy_of_row], portfolio.row_shares, 0)
        self.hits = np.where(flagged[portfolio.policy_of_row], self.weights, 0)

    def narrowed(self, where: Where, features: Sequence[Feature]) -> list[_Candidate]:
        """Return the group narrowed by the best condition on each further feature, best first."""
        rows = np.flatnonzero(rows_where(self.portfolio, where))
        row_hits = self.hits[rows]
        row_weights = self.weights[rows]
        used = {condition.feature for condition in where}
        candidates = []
        for feature in features:
            if feature in used:
                continue
            coded = self.portfolio.coded(feature)
            codes = coded.codes[rows]
            hits = np.bincount(codes, row_hits, coded.code_count)
            counts = np.bincount(codes, row_weights, coded.code_count)
            score, condition = self._best_condition(feature, coded, hits, counts)
            if score > 0:
                narrower = (*where, condition)
                price = _TERM_PRICE * sum(term.complexity for term in narrower)
                candidates.append(_Candidate(score - price, narrower))
        return sorted(candidates, key=lambda candidate: -candidate.score)

    def _best_condition(
        self, feature: Feature, coded: Coded, hits: Array, counts: Array
    ) -> tuple[float, Condition]:
        """Return the evidence for a feature's best value or range, and that condition.

        `hits` and `counts` have an entry for each *code*, a small integer that stands for one of
        the feature's values. `BLANK` is one code, and the values rise from `FIRST_VALUE`.
        """
        # Of a number only the blank is tried as a value, since its ranges cover the rest.
        singly = slice(BLANK, FIRST_VALUE if coded.is_ordered else None)
        scores = evidence(hits[singly], counts[singly], self.chance)
        best_score = float(scores.max())
        best_value = one_of(feature, coded, np.array([scores.argmax() + BLANK]))
        seen = np.flatnonzero(counts[FIRST_VALUE:])
        if not coded.is_ordered or not len(seen):
            return best_score, best_value

        running_hits = np.append(0, hits[FIRST_VALUE:][seen].cumsum())
        running_counts = np.append(0, counts[FIRST_VALUE:][seen].cumsum())
        starts, ends = _ranges_to_try(running_hits)
        range_hits = running_hits[ends] - running_hits[starts]
        scores = evidence(range_hits, running_counts[ends] - running_counts[starts], self.chance)
        has_two_ends = (starts > 0) & (ends < len(seen)) & (ends > starts + 1)
        # A second end is one more thing that could fit by chance, so it has a price.
        scores[has_two_ends] -= _TERM_PRICE / 2
        best = scores.argmax()
        if scores[best] <= best_score:
            return best_score, best_value
        best_range = between(feature, coded, coded.values[seen], starts[best], ends[best] - 1)
        return float(scores[best]), best_range


def _ranges_to_try(running_hits: Array) -> tuple[Array, Array]:
    """Return the starts and the exclusive ends of ranges, as positions among the values seen.

    `running_hits` starts at 0, and then has the hits up to and including each of those values.
    """
    value_count = len(running_hits) - 1
    if value_count <= _MOST_BANDS:
        edges = np.arange(value_count + 1)
    else:  # by quantiles of the hits, so that the edges fall where they matter
        quantiles = np.linspace(1e-9, running_hits[-1] - 1e-9, _MOST_BANDS - 2)
        inner = running_hits.searchsorted(quantiles)
        edges = np.unique(np.clip([0, inner[0] - 1, *inner, value_count], 0, value_count))
    exists = len(edges) > _RANGE_ENDS
    return edges[_RANGE_STARTS[exists]], edges[_RANGE_ENDS[exists]]
