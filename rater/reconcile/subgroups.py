"""Beam search for the groups in which flagged policies gather."""

from collections.abc import Sequence

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.conditions import Condition, Where, between, one_of, rows_where
from rater.reconcile.features import BLANK, FIRST_VALUE, Feature, Portfolio

MOST_CONDITIONS = 3
_BEAM = 3
_BANDS = 32
_STARTS, _ENDS = np.triu_indices(_BANDS + 1, 1)
_TERM_PRICE = 3.0  # in log likelihood


def evidence(hits: Array | float, count: Array | float, rate: float) -> Array:
    """Chernoff's bound on -log P(that many hits or more), if each has that chance."""
    share = np.clip(hits / np.maximum(count, 1e-9), 1e-12, 1 - 1e-12)
    rate = min(max(rate, 1e-12), 1 - 1e-12)
    divergence = share * np.log(share / rate) + (1 - share) * np.log((1 - share) / (1 - rate))
    return np.where(share > rate, count * divergence, 0)


class _Scan:
    def __init__(self, book: Portfolio, flagged: Array, counted: Array) -> None:
        self.book = book
        self.rate = float(flagged.sum() / counted.sum())
        self.weights = book.row_shares * counted[book.policy]
        self.hits = self.weights * flagged[book.policy]

    def narrowed(self, where: Where, features: Sequence[Feature]) -> list[tuple[float, Where]]:
        """With the best further condition on each feature; the best first."""
        rows = np.flatnonzero(rows_where(self.book, where))
        hits = self.hits[rows]
        weights = self.weights[rows]
        used = {c.feature for c in where}
        found = []
        for feature in features:
            if feature not in used:
                score, condition = self._best(feature, rows, hits, weights)
                price = _TERM_PRICE * sum(each.complexity for each in (*where, condition))
                found += [(score - price, (*where, condition))] if score > 0 else []
        return sorted(found, key=lambda each: -each[0])

    def _best(
        self, feature: Feature, rows: Array, hits: Array, weights: Array
    ) -> tuple[float, Condition]:
        coded = self.book.coded(feature)
        codes = coded.codes[rows]
        size = len(coded.values) + FIRST_VALUE
        hits = np.bincount(codes, hits, size)
        counts = np.bincount(codes, weights, size)
        singly = slice(BLANK, FIRST_VALUE if coded.is_ordered else None)
        scores = evidence(hits[singly], counts[singly], self.rate)
        best = float(scores.max()), one_of(feature, coded, np.array([scores.argmax() + BLANK]))
        seen = np.flatnonzero(counts[FIRST_VALUE:])
        if not coded.is_ordered or not len(seen):
            return best
        hits, counts = (np.append(0, each[FIRST_VALUE:][seen].cumsum()) for each in (hits, counts))
        if len(seen) <= _BANDS:
            edges = np.arange(len(seen) + 1)
        else:  # by quantiles of the flagged, so that the edges fall where they matter
            inner = hits.searchsorted(np.linspace(1e-9, hits[-1] - 1e-9, _BANDS - 2))
            edges = np.unique(np.clip([0, inner[0] - 1, *inner, len(seen)], 0, len(seen)))
        starts, ends = (edges[each[len(edges) > _ENDS]] for each in (_STARTS, _ENDS))
        scores = evidence(hits[ends] - hits[starts], counts[ends] - counts[starts], self.rate)
        scores -= _TERM_PRICE / 2 * ((starts > 0) & (ends < len(seen)) & (ends > starts + 1))
        if scores[at := scores.argmax()] <= best[0]:
            return best
        band = between(feature, coded, coded.values[seen], starts[at], ends[at] - 1)
        return float(scores[at]), band


def gatherings(book: Portfolio, flagged: Array, counted: Array) -> list[Where]:
    """A few groups, among the policies `counted`, to be tested; the likeliest first."""
    if not 0 < flagged.sum() < counted.sum():
        return []
    scan = _Scan(book, flagged, counted)
    plain = [each for each in book.features if each.kind != "table"]
    tables = [each for each in book.features if each.kind == "table"]
    found = []
    for best in scan.narrowed((), plain)[:_BEAM] + scan.narrowed((), tables)[:1]:
        while len(best[1]) < MOST_CONDITIONS:
            further = scan.narrowed(best[1], plain)
            if not further or further[0][0] <= best[0]:
                break
            best = further[0]
        found.append(best)
    found.sort(key=lambda each: -each[0])
    distinct = {frozenset(where): where for score, where in found if score > 0}
    return list(distinct.values())
