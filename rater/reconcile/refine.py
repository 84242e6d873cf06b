"""Improves one cause by hill climbing: moves, drops and adds conditions, and fits its effect again.

A reconciliation compares what each policy was charged with what the manual rates it at. A
*mismatch* is a policy for which the two are too far apart, and a *cause* is a pattern among the
mismatches. A cause has *conditions*, which select rows, and an *effect*, which is what was done to
their premiums.

A cause is first proposed from where mismatches gather, so its conditions are only roughly right.
`search` passes it to `refine`, which might turn the first of these into the second:

    territory 24 and model_year 2005+:  premium x 1.029
    territory 24 and model_year 2007+:  premium x 1.03

A move is kept if it raises the cause's score in the `Ledger`. Moves are suggested by *gains*: about
1 for a row whose policy the effect would reconcile, and -1 for a row whose policy it would spoil.
Those are added up for each *code*, which stands for one value of a feature such as `territory`.
An effect's *shift* is the amount that it adds to a premium.

The `Ledger` has what the causes found so far leave unexplained. Its `score` of a further cause is
about the number of policies reconciled, net, less a price for the cause's complexity. `term_price`
is that price, in policies, for one plain condition. `fit` finds the best effect for some
conditions. `portfolio.coded` gives each row's code: 0 if its kind of risk lacks the feature,
`BLANK` if it has no value, and from `FIRST_VALUE` on for the values in rising order.
"""

from collections.abc import Iterator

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
    without_one,
)
from rater.reconcile.features import Feature
from rater.reconcile.fitting import fit
from rater.reconcile.ledger import Cause, Ledger, Scored, best_of, term_price

_MOST_MOVES = 8
_LEAST_IMPROVEMENT = 0.05  # in the score
_CONDITIONS_TRIED = 5
_MOST_VALUES = {"input": 20, "other": 8, "table": 3}  # a longer list explains nothing


def refine(ledger: Ledger, cause: Cause, refits: bool = True) -> Scored:
    """Return the best cause that can be reached from this one by small moves.

    Unless `refits` is set, only its conditions move, and its effect stays as it is.
    """
    current = ledger.score(cause)
    for _ in range(_MOST_MOVES):
        effect = current.cause.effect
        moves = [ledger.score(Cause(where, effect)) for where in _neighbours(ledger, current)]
        best = best_of(current, *moves)
        if refits and (refitted := fit(ledger, best.cause.where)):
            best = best_of(best, refitted)
        if best.score <= current.score + _LEAST_IMPROVEMENT:
            break
        current = best
    return current


def _neighbours(ledger: Ledger, current: Scored) -> list[Where]:
    """Return the cause's conditions with one dropped, with one replaced, and with one added."""
    where = current.cause.where
    neighbours = without_one(where)
    bases = list(neighbours)
    if len(where) < MOST_CONDITIONS:
        bases.append(where)
    for kept in bases:
        promising = _promising_conditions(ledger, current.cause, kept, term_price(current.score))
        neighbours += [(*kept, condition) for condition in promising]
    return neighbours


def _promising_conditions(
    ledger: Ledger, cause: Cause, kept: Where, price: float
) -> list[Condition]:
    """Return the few conditions that promise most beside those `kept`.

    The best on the features that the cause already uses are among them, so that it can move a
    threshold. `price` is that of one unit of complexity.
    """
    portfolio = ledger.portfolio
    is_kept = rows_where(portfolio, kept)
    rows = np.flatnonzero(is_kept)
    row_gains = _row_gains(ledger, cause, rows)
    policy_gains = _policy_gains(ledger, cause, is_kept, rows)
    kept_features = {condition.feature for condition in kept}
    promise: dict[Condition, float] = {}
    for feature in portfolio.features:
        if feature in kept_features:
            continue
        # A car's feature selects that car alone. A driver has no premium, so a driver's feature
        # selects the whole policy. So in effect does any feature, for a fee that is per policy.
        is_of_priced_risk = bool(feature.risks & portfolio.catalog.priced_risks)
        acts_by_row = is_of_priced_risk and not cause.effect.is_per_policy
        coded = portfolio.coded(feature)
        codes = coded.codes[rows]
        gains = np.bincount(codes, row_gains if acts_by_row else policy_gains, coded.code_count)
        # Numbers and dates take ranges, and texts take lists.
        if coded.is_ordered:
            row_counts = np.bincount(codes, minlength=coded.code_count)
            candidates = _best_ranges(feature, coded, gains, row_counts)
        else:
            candidates = _best_lists(feature, coded, gains, price)
        for gain, condition in candidates:
            if len(condition.values) <= _MOST_VALUES[feature.kind]:
                promise[condition] = gain - price * condition.complexity
    ranked = sorted(promise, key=lambda condition: -promise[condition])
    used_features = {condition.feature for condition in cause.where}
    moved = [condition for condition in ranked if condition.feature in used_features]
    return list(dict.fromkeys(ranked[:_CONDITIONS_TRIED] + moved[:_CONDITIONS_TRIED]))


def _row_gains(ledger: Ledger, cause: Cause, rows: Array) -> Array:
    """Return what is gained if the effect falls on each of these rows, rather than not.

    The other rows of its policy are taken as they stand under the cause, so it is only a guide.
    """
    is_selected = rows_where(ledger.portfolio, cause.where)
    policies = ledger.portfolio.policy_of_row[rows]
    row_shifts = cause.effect.row_shifts(ledger.premiums)[rows]
    policy_shifts = cause.effect.shift(ledger.premiums, is_selected)[policies]
    from_other_rows = policy_shifts - np.where(is_selected[rows], row_shifts, 0)
    gains_with = ledger.gains(policies, from_other_rows + row_shifts)
    return np.asarray(gains_with - ledger.gains(policies, from_other_rows))


def _policy_gains(ledger: Ledger, cause: Cause, is_kept: Array, rows: Array) -> Array:
    """Return each row's gain where any one row brings the effect on its whole policy.

    The rows of a policy then share a gain, but each is to blame for the whole of a loss. Of two
    cars, each gets 0.5 if their policy is reconciled, and -1 if it is spoilt. `is_kept` flags the
    rows that meet the kept conditions, and `rows` has their positions.
    """
    policies = ledger.portfolio.policy_of_row[rows]
    gains = ledger.gains(policies, cause.effect.shift(ledger.premiums, is_kept)[policies])
    return np.where(gains > 0, gains * ledger.portfolio.row_shares[rows], gains)


def _best_ranges(
    feature: Feature, coded: Coded, gains: Array, row_counts: Array
) -> Iterator[tuple[float, Condition]]:
    """Yield the conditions on a number or a date that gather the most gain, each with that gain.

    They are the blank, the best range, the best with no top, the best with no bottom, and any value
    at all. `gains` and `row_counts` have an entry for each of the feature's codes.
    """
    yield float(gains[BLANK]), Condition(feature, (None,))
    seen = np.flatnonzero(row_counts[FIRST_VALUE:])
    if not len(seen):
        return
    # The values seen[start:stop] gain running[stop] - running[start].
    running = np.append(0, gains[FIRST_VALUE:][seen].cumsum())
    best_gain_by_end = running[1:] - np.minimum.accumulate(running[:-1])
    best_stop = int(best_gain_by_end.argmax()) + 1
    closed = (int(running[:best_stop].argmin()), best_stop)
    open_above = (int(running[:-1].argmin()), len(seen))
    open_below = (0, int(running[1:].argmax()) + 1)
    any_value = (0, len(seen))
    for start, stop in {closed, open_above, open_below, any_value}:
        condition = between(feature, coded, coded.values[seen], start, stop - 1)
        yield float(running[stop] - running[start]), condition


def _best_lists(
    feature: Feature, coded: Coded, gains: Array, price: float
) -> Iterator[tuple[float, Condition]]:
    """Yield the lists of values to take or to avoid that gather the most gain, with that gain."""
    codes = np.arange(BLANK, len(gains))
    code_gains = gains[BLANK:]
    best_one = codes[[code_gains.argmax()]]
    # A value is listed only if it gains about what a further value adds to the price.
    gaining = codes[code_gains > price / 2]
    for taken in (best_one, gaining):
        if len(taken):
            yield float(gains[taken].sum()), one_of(feature, coded, taken)
    total = float(code_gains.sum())
    losing = codes[code_gains < -price / 2]
    for avoided in (np.array([BLANK]), losing):
        if len(avoided):
            yield total - float(gains[avoided].sum()), one_of(feature, coded, avoided, negated=True)
