"""Finds causes one after another, each among what those before it leave unexplained."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.conditions import Where, rows_where
from rater.reconcile.effects import densest, fit
from rater.reconcile.ledger import Cause, Effect, Ledger, term_price
from rater.reconcile.refine import refine, without_one
from rater.reconcile.subgroups import evidence, gatherings

MOST_CAUSES = 12  # for each charged column
_LEVEL = 0.001  # of each test, before it is divided among the candidates
_FEWEST = 4  # policies
_REFINED = 3
_FLEET = 3  # rows with premium, in the average policy


def search(ledger: Ledger, weights: Array) -> Ledger:
    """With the causes that hold up. A weight is how many of the book's policies one stands for."""
    ledger = ledger.with_noise_measured()
    if not ledger.causes:
        ledger = ledger.given(_from_rows(ledger, weights))
    for number in range(len(ledger.causes)):
        ledger = _refitted(ledger, number)
    for _ in range(2 * MOST_CAUSES):
        if ledger.off.sum() < _FEWEST or len(ledger.causes) >= MOST_CAUSES:
            break
        if cause := _regular(ledger, weights):
            # What seemed irregular may have been in part this. If not, it is found again.
            regular = [each for each in ledger.causes if each.effect.kind != "irregular"]
            ledger = _untangled(ledger.given([*regular, cause])).with_noise_measured()
        elif cause := _irregular(ledger, weights):
            ledger = ledger.given([*ledger.causes, cause])
        else:
            break
    return _pruned(ledger, weights)


def shared(ledgers: list[Ledger]) -> list[Ledger]:
    """Each with any other's factor that fits it too, if by too little to be found by itself."""
    factors = {
        (cause.where, max(cause.effect.rates, key=abs)): None
        for each in ledgers
        for cause in each.causes
        if cause.effect.kind == "factor" and cause.effect.parameters == 1
    }
    extended = []
    for ledger in ledgers:
        for where, rate in factors:
            cause = Cause(where, Effect("factor", (rate,) * len(ledger.account.coverages)))
            is_new = all(set(where) != set(each.where) for each in ledger.causes)
            if is_new and ledger.is_closer_with(cause):
                ledger = ledger.given([*ledger.causes, cause])
        extended.append(ledger)
    return extended


def _from_rows(ledger: Ledger, weights: Array) -> list[Cause]:
    """Nearly every fleet has some row in any group, so its rows' own amounts say far more."""
    book = ledger.book
    own = ledger.book.row_by_row()
    has_amounts = np.count_nonzero(own.charged[ledger.account.name]) > 0.9 * ledger.priced.sum()
    if ledger.off.sum() < _FEWEST or ledger.priced.sum() <= _FLEET * book.size or not has_amounts:
        return []
    found = search(Ledger(own, ledger.account, [], ledger.noise), weights[book.policy]).causes
    causes = [
        Cause(where, effect._replace(kind="amount per row") if effect.amount else effect)
        for where, effect in found
        if effect.kind != "irregular"
    ]
    return [c for c in causes if _holds_up(_without(ledger.given(causes), c), c, weights)]


def _without(ledger: Ledger, cause: Cause) -> Ledger:
    return ledger.given([each for each in ledger.causes if each is not cause])


def _pruned(ledger: Ledger, weights: Array) -> Ledger:
    """Without formulas that merely approximate part of something irregular."""
    kept = []
    for cause in ledger.causes:
        touched = ledger.shift_of(rows_where(ledger.book, cause.where), cause.effect) != 0
        if cause.effect.kind != "irregular" and touched.any():
            off, aside = (
                np.average(each[touched], weights=weights[touched])
                for each in (ledger.off, ledger.set_aside)
            )
            if off < (0.5 if cause.effect.parameters == 1 else 0.1) and aside < 0.9:
                kept.append(cause)
    if len(kept) == sum(each.effect.kind != "irregular" for each in ledger.causes):
        return ledger
    ledger = ledger.given(kept)
    while len(ledger.causes) < MOST_CAUSES and (irregular := _irregular(ledger, weights)):
        ledger = ledger.given([*ledger.causes, irregular])
    return _pruned(ledger, weights)


def _flags(ledger: Ledger) -> Iterator[Array]:
    """Overcharged, undercharged, and off by the commonest ratio or the commonest amount."""
    off = ledger.off
    residual = ledger.residual
    yield off & (residual > 0)
    yield off & (residual < 0)
    ratio = residual / np.where(ledger.rated == 0, 1, ledger.rated)
    for values, slack in ((ratio, 0.0005), (residual, 0.01)):
        low, high = densest(values[off], 0.05)
        yield off & (low - slack <= values) & (values <= high + slack)


def _regular(ledger: Ledger, weights: Array) -> Cause | None:
    groups: dict[frozenset[object], Where] = {frozenset(): ()}
    for flagged in _flags(ledger):
        for where in gatherings(ledger.book, flagged, ~ledger.set_aside):
            groups.setdefault(frozenset(where), where)
    fitted = [each for where in groups.values() if (each := fit(ledger, where))]
    # A group that is too wide spoils as much as it mends, so rank also by what it mends alone.
    by_worth = sorted(fitted, key=lambda each: -each[0])[:_REFINED]
    by_mended = sorted(fitted, key=lambda each: -_outcome(ledger, each[1])[1].sum())[:1]
    starts = dict.fromkeys(cause for _, cause in by_worth + by_mended)
    refined = [refine(ledger, c) for c in starts if _outcome(ledger, c)[1].sum() >= _FEWEST - 1]
    for worth, cause in sorted(refined, key=lambda each: -each[0]):
        if worth > 0 and _holds_up(ledger, cause, weights):
            return cause
    return None


def _outcome(ledger: Ledger, cause: Cause) -> tuple[Array, Array, Array]:
    """The policies that it touches, those that it reconciles, and those that it spoils."""
    shift = ledger.shift_of(rows_where(ledger.book, cause.where), cause.effect)
    touched = (shift != 0) & ~ledger.set_aside
    off = ledger.still_off(shift)
    return touched, touched & ledger.off & ~off, touched & ~ledger.off & off


def _is_significant(ledger: Ledger, where: Where, hits: int, count: int, chance: float) -> bool:
    """By a binomial test, with Bonferroni's correction for every group and effect of that form."""
    effects = (len(ledger.account.coverages) + 2) * len(ledger.book.charged)
    candidates = math.log(effects) + sum(each.log_alternatives(ledger.book) for each in where)
    return bool(evidence(hits, count, chance) > candidates - math.log(_LEVEL))


def _holds_up(ledger: Ledger, cause: Cause, weights: Array) -> bool:
    touched, mended, spoilt = _outcome(ledger, cause)
    if mended.sum() < _FEWEST or weights[mended].sum() < 3 * weights[spoilt].sum():
        return False
    # By chance, the effect would reconcile a policy here as often as it would one elsewhere.
    outside = ~touched & ~ledger.set_aside
    elsewhere = _outcome(ledger, cause._replace(where=()))[1] & outside
    chance = (max(elsewhere.sum(), ledger.off[outside].sum() / 10) + 1) / (outside.sum() + 4)
    free = cause.effect.parameters  # each can be fitted to one policy
    return _is_significant(ledger, cause.where, mended.sum() - free, touched.sum() - free, chance)


def _irregular(ledger: Ledger, weights: Array) -> Cause | None:
    """A group thick with mismatches that no rounding could give, and that follow no formula."""
    book = ledger.book
    counted = ~ledger.set_aside
    flagged = ledger.off & (abs(ledger.residual) > ledger.amounts / 2 + abs(ledger.rated) / 200)
    sizes = np.maximum(book.by_policy(ledger.priced), 1)
    for where in gatherings(book, flagged, counted):
        inside = (book.by_policy(rows_where(book, where)) > 0) & counted
        outside = counted & ~inside
        if flagged[inside].sum() < _FEWEST or not outside.any():
            continue
        # Slips that strike rows at random strike large policies more often.
        larger = max(sizes[inside].mean() / sizes[outside].mean(), 1)
        chance = 1 - (1 - (flagged[outside].sum() + 1) / (outside.sum() + 2)) ** larger
        here, elsewhere = (np.average(flagged[s], weights=weights[s]) for s in (inside, outside))
        stands_out = elsewhere < 0.5 and here >= max(0.25, min(5 * elsewhere * larger, 0.8))
        if stands_out and _is_significant(
            ledger, where, flagged[inside].sum(), inside.sum(), chance
        ):
            return Cause(_widened(ledger, where, flagged), Effect("irregular"))
    return None


def _widened(ledger: Ledger, where: Where, flagged: Array) -> Where:
    """Without any condition that only keeps out policies of which most are flagged too."""
    book = ledger.book
    inside = book.by_policy(rows_where(book, where)) > 0
    for wider in filter(None, without_one(where)):
        further = (book.by_policy(rows_where(book, wider)) > 0) & ~inside & ~ledger.set_aside
        if 2 * flagged[further].sum() >= further.sum():
            return _widened(ledger, wider, flagged)
    return where


def _refitted(ledger: Ledger, number: int) -> Ledger:
    """With one cause refined, given all the others."""
    causes = list(ledger.causes)
    if causes[number].effect.kind != "irregular":
        others = ledger.given(causes[:number] + causes[number + 1 :])
        causes[number] = refine(others, causes[number])[1]
    return ledger.given(causes)


def _untangled(ledger: Ledger) -> Ledger:
    """Each of two errors that overlap is first found without the overlap, which needs them both."""

    def loss(each: Ledger) -> float:
        price = term_price(int(np.count_nonzero(ledger.shift)))
        return float(each.loss.sum()) + price * sum(cause.complexity for cause in each.causes)

    last = len(ledger.causes) - 1
    for number in range(last):
        causes = ledger.causes
        one = causes[number]
        other = causes[last]
        base = ledger.given(causes[:number] + causes[number + 1 : last])
        best = loss(ledger), ledger
        for wheres in product(*([c.where, *without_one(c.where)] for c in (one, other))):
            shifts = [
                base.shift_of(rows_where(base.book, where), cause.effect) != 0
                for where, cause in zip(wheres, (one, other), strict=True)
            ]
            if (shifts[0] & shifts[1]).any():
                trial = list(causes)
                trial[number] = Cause(wheres[0], one.effect)
                trial[last] = Cause(wheres[1], other.effect)
                widened = ledger.given(trial)
                best = min(best, (loss(widened), widened), key=lambda each: each[0])
        ledger = best[1]
        one_touches, other_touches = (_outcome(base, ledger.causes[n])[0] for n in (number, last))
        if (one_touches & other_touches).any():
            ledger = _refitted(_refitted(ledger, number), last)
    for cause in ledger.causes[:last]:  # a later cause may do an earlier one's work
        others = _without(ledger, cause)
        if loss(others) < loss(ledger) - _FEWEST / 2:
            ledger = others
    return ledger
