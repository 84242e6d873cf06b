"""Sorts out causes that fall on the same policies.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, and it *reconciles* a policy if it accounts for that policy's
difference.

Suppose that territory 21 was charged 4% more, and new cars 7% less. Neither factor alone reconciles
a new car in territory 21, so each cause is first found with a condition that keeps clear of the
other: "territory 21 and old cars", and "new cars outside territory 21". `search` calls `untangled`
after it adds a cause, which drops such conditions and fits both causes again.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from rater.reconcile.conditions import without_one
from rater.reconcile.ledger import Cause, Ledger, term_price
from rater.reconcile.refine import refine
from rater.reconcile.significance import FEWEST_POLICIES, outcome_of


def refitted(ledger: Ledger, index: int) -> Ledger:
    """Return the ledger with the cause at this index refined, given all the others."""
    causes = list(ledger.causes)
    if causes[index].effect.has_formula:
        others = ledger.with_causes(causes[:index] + causes[index + 1 :])
        causes[index] = refine(others, causes[index]).cause
    return ledger.with_causes(causes)


def untangled(ledger: Ledger) -> Ledger:
    """Return the ledger with its newest cause, which is its last, adjusted to the earlier ones.

    It is taken with each earlier cause in turn. Either of the two may drop a condition, if the
    ledger then costs less, and both are refined again if they share a policy. Last, any earlier
    cause is dropped without which the ledger costs clearly less.
    """
    newest = len(ledger.causes) - 1
    for earlier in range(newest):
        causes = ledger.causes
        without_both = ledger.with_causes(causes[:earlier] + causes[earlier + 1 : newest])
        trials = [ledger, *_widenings(ledger, without_both, earlier)]
        ledger = min(trials, key=_cost_measure(ledger))
        earlier_touches = outcome_of(without_both, ledger.causes[earlier]).touched
        newest_touches = outcome_of(without_both, ledger.causes[newest]).touched
        if (earlier_touches & newest_touches).any():
            ledger = refitted(ledger, earlier)
            ledger = refitted(ledger, newest)
    for cause in ledger.causes[:newest]:  # a later cause may do an earlier one's work
        cost = _cost_measure(ledger)
        without_it = ledger.without(cause)
        if cost(without_it) < cost(ledger) - FEWEST_POLICIES / 2:
            ledger = without_it
    return ledger


def _widenings(ledger: Ledger, without_both: Ledger, earlier: int) -> Iterator[Ledger]:
    """Yield the ledgers in which an earlier cause and the newest overlap.

    Each of the two either keeps its conditions or drops one of them. `earlier` is a position in
    `ledger.causes`, and `without_both` is the ledger with neither of the two.
    """
    earlier_variants = _same_and_wider(ledger.causes[earlier])
    newest_variants = _same_and_wider(ledger.causes[-1])
    for first, second in product(earlier_variants, newest_variants):
        in_both = (without_both.shift_of(first) != 0) & (without_both.shift_of(second) != 0)
        if in_both.any():
            causes = list(ledger.causes)
            causes[earlier] = first
            causes[-1] = second
            yield ledger.with_causes(causes)


def _same_and_wider(cause: Cause) -> list[Cause]:
    return [Cause(where, cause.effect) for where in (cause.where, *without_one(cause.where))]


def _cost_measure(reference: Ledger) -> Callable[[Ledger], float]:
    """Return a measure of how badly a ledger does: its losses, plus a price for complex causes.

    A policy's loss is 1 if it is too far off, and at most a quarter otherwise.
    The price is set by one `reference` ledger, so that its variants are compared on equal terms.
    """
    price = term_price(int(np.count_nonzero(reference.shift)))

    def cost(ledger: Ledger) -> float:
        return float(ledger.loss.sum()) + price * sum(cause.complexity for cause in ledger.causes)

    return cost
