"""Hill climbing on one cause: moves, drops and adds conditions, and fits the effect again."""

from collections.abc import Iterator

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.conditions import Condition, Where, between, one_of, rows_where
from rater.reconcile.effects import fit
from rater.reconcile.features import BLANK, FIRST_VALUE, Coded, Feature
from rater.reconcile.ledger import Cause, Ledger, term_price
from rater.reconcile.subgroups import MOST_CONDITIONS

_MOST_MOVES = 8
_TRIED = 5
_MOST_VALUES = {"input": 20, "other": 8, "table": 3}  # a longer list explains nothing


def _conditions(
    feature: Feature, coded: Coded, gains: Array, counts: Array, price: float
) -> Iterator[tuple[float, Condition]]:
    """Those that gather the most of the gains, which are by code."""
    total = float(gains[BLANK:].sum())
    if coded.is_ordered:
        yield float(gains[BLANK]), Condition(feature, (None,))
        if len(seen := np.flatnonzero(counts[FIRST_VALUE:])):
            sums = np.append(0, gains[FIRST_VALUE:][seen].cumsum())
            last = len(seen)
            end = int((sums[1:] - np.minimum.accumulate(sums[:-1])).argmax()) + 1
            closed = (int(sums[:end].argmin()), end)
            rising = (int(sums[:-1].argmin()), last)
            for start, stop in {closed, rising, (0, int(sums[1:].argmax()) + 1), (0, last)}:
                band = between(feature, coded, coded.values[seen], start, stop - 1)
                yield float(sums[stop] - sums[start]), band
        return
    codes = np.arange(BLANK, len(gains))
    best = codes[[gains[BLANK:].argmax()]]
    for chosen in (best, codes[gains[BLANK:] > price / 2]):
        if len(chosen):
            yield float(gains[chosen].sum()), one_of(feature, coded, chosen)
    for left in (codes[:1], codes[gains[BLANK:] < -price / 2]):
        if len(left):
            yield total - float(gains[left].sum()), one_of(feature, coded, left, True)


def _replacements(ledger: Ledger, cause: Cause, kept: Where, price: float) -> list[Where]:
    """The conditions kept, with each of the few others that promise most.

    A row's gain is reckoned with the other rows of its policy as they stand, so it is only a guide.
    """
    book = ledger.book
    effect = cause.effect
    kept_rows = rows_where(ledger.book, kept)
    rows = np.flatnonzero(kept_rows)
    inside = rows_where(book, cause.where)
    policies = book.policy[rows]
    own = ledger.row_shifts(effect)[rows]
    rest = ledger.shift_of(inside, effect)[policies] - own * inside[rows]
    by_row = ledger.gains(policies, rest + own) - ledger.gains(policies, rest)
    # Where any one row brings the effect on its whole policy, each is to blame for a loss.
    whole = ledger.gains(policies, ledger.shift_of(kept_rows, effect)[policies])
    whole = np.where(whole > 0, whole * book.row_shares[rows], whole)
    found: dict[Condition, float] = {}
    for feature in book.features:
        if any(each.feature == feature for each in kept):
            continue
        is_own = effect.kind != "amount per policy" and feature.risks & book.catalog.priced_risks
        coded = book.coded(feature)
        codes = coded.codes[rows]
        size = len(coded.values) + FIRST_VALUE
        gains = np.bincount(codes, by_row if is_own else whole, size)
        for gain, each in _conditions(feature, coded, gains, np.bincount(codes, None, size), price):
            if len(each.values) <= _MOST_VALUES[feature.kind]:
                found[each] = gain - price * each.complexity
    ranked = sorted(found, key=lambda each: -found[each])
    moved = [each for each in ranked if any(each.feature == c.feature for c in cause.where)]
    return [(*kept, each) for each in dict.fromkeys(ranked[:_TRIED] + moved[:_TRIED])]


def without_one(where: Where) -> list[Where]:
    return [where[:n] + where[n + 1 :] for n in range(len(where))]


def refine(ledger: Ledger, cause: Cause) -> tuple[float, Cause]:
    """The best cause near this one, and its worth."""
    worth = ledger.worth(cause)
    for _ in range(_MOST_MOVES):
        wheres = without_one(cause.where)
        for kept in [*wheres, *([cause.where] if len(cause.where) < MOST_CONDITIONS else [])]:
            wheres += _replacements(ledger, cause, kept, term_price(worth))
        moves = [(ledger.worth(each), each) for each in (Cause(w, cause.effect) for w in wheres)]
        best = max([(worth, cause), *moves], key=lambda each: each[0])
        best = max(best, fit(ledger, best[1].where) or best, key=lambda each: each[0])
        if best[0] <= worth + 0.05:
            break
        worth, cause = best
    return worth, cause
