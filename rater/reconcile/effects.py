"""Fits what a group of rows was charged: a factor on some coverages, or a flat amount."""

from collections.abc import Iterator

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.conditions import Where, rows_where
from rater.reconcile.ledger import Cause, Effect, Ledger

_MOST_FITTED = 1_500  # policies


def densest(values: Array, share: float) -> tuple[float, float]:
    """The ends of the shortest interval that holds that share of the values."""
    ordered = np.sort(values)
    span = min(max(int(len(ordered) * share), 2), len(ordered) - 1)
    start = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[start]), float(ordered[start + span])


def _slope(ledger: Ledger, policies: Array, exposure: Array) -> float:
    """Residual over exposure: its mode, then least squares on the policies that agree with that."""
    residual = ledger.residual[policies]
    if not (own := exposure != 0).any():
        return 0
    slope = sum(densest(residual[own] / exposure[own], 0.3)) / 2
    for _ in range(2):
        near = own & (
            abs(residual - slope * exposure) <= ledger.allowance(policies, slope * exposure)
        )
        if near.any():
            slope = float(residual[near] @ exposure[near] / (exposure[near] @ exposure[near]))
    return slope


def _regression(premiums: Array, residual: Array) -> Array:
    """A rate for each coverage, by least squares reweighted so that outliers lose their say."""
    weights = 1 / (abs(residual) + 1)
    rates = np.zeros(premiums.shape[1])
    for _ in range(12):
        weighted = premiums.T * weights**2
        rates = np.linalg.lstsq(weighted @ premiums, weighted @ residual, rcond=1e-12)[0]
        gaps = abs(residual - premiums @ rates)
        weights = 1 / np.hypot(gaps, np.median(gaps) + 0.005)
    return rates


def _candidates(ledger: Ledger, rows: Array) -> Iterator[Effect]:
    book = ledger.book
    policies = np.flatnonzero(ledger.off & (book.by_policy(rows) > 0))
    policies = policies[:: len(policies) // _MOST_FITTED + 1]
    if not len(policies):
        return
    yield Effect("amount per policy", amount=_slope(ledger, policies, np.ones(len(policies))))
    counts = book.by_policy(rows & ledger.priced)[policies]
    yield Effect("amount per row", amount=_slope(ledger, policies, counts))
    if not (width := ledger.premiums.shape[1]):
        return
    own = np.flatnonzero(rows)
    premiums = np.column_stack(
        [
            np.bincount(book.policy[own], each, book.size)[policies]
            for each in ledger.premiums[own].T
        ]
    )
    sets = [np.ones(width)]
    if width > 1:
        rates = _regression(premiums, ledger.residual[policies])
        order = np.argsort(-abs(rates) * np.sqrt(abs(premiums).sum(0)))
        bought = order[premiums[:, order].any(0)]
        sets += [np.eye(width)[each] for each in bought]
        sets += [np.isin(range(width), bought[:n]) * 1.0 for n in range(2, len(bought))]
        yield Effect("factor", tuple(np.where(abs(rates) > 0.002, rates, 0).tolist()))
    for chosen in sets:
        yield Effect(
            "factor", tuple((chosen * _slope(ledger, policies, premiums @ chosen)).tolist())
        )


def fit(ledger: Ledger, where: Where) -> tuple[float, Cause] | None:
    """The best effect for those rows, and its worth."""
    rows = rows_where(ledger.book, where)
    bought = (rows @ abs(ledger.premiums) > 0).tolist()

    def valued(effect: Effect) -> tuple[float, Cause]:
        if len(rates := {r for r, b in zip(effect.rates, bought, strict=False) if b}) == 1:
            effect = effect._replace(rates=(*rates,) * len(bought))  # no coverage is an exception
        cause = Cause(where, effect)
        return ledger.worth(cause, ledger.shift_of(rows, effect)), cause

    effects = (each for each in _candidates(ledger, rows) if each.amount or any(each.rates))
    best = max(map(valued, effects), key=lambda each: each[0], default=None)
    if best is None:
        return None
    kind, rates, amount = best[1].effect
    for places in (2, 3, 4):  # a slip is most often a round figure
        short = Effect(kind, tuple(round(r, places) for r in rates), round(amount, places - 2))
        if (rounded := valued(short))[0] >= best[0] - 0.01 * abs(best[0]):
            return rounded
    return best
