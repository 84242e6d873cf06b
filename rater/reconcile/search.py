"""Finds causes one after another, each among what those before it leave unexplained.

A reconciliation compares what each policy was charged with what the manual rates it at. A
*mismatch* is a policy for which the two are too far apart, and a *cause* is a pattern among the
mismatches, such as "territory 24: premium x 1.03".

`measure` calls `search` for each charged column, with a `Ledger` over a sample of the book, and
gets back the ledger with its causes. The ledger holds each policy's *residual*: what it was
charged, less its rated premium and less the *shift* that the causes so far add to that. A policy
is *unreconciled* while its residual is too large. Each round of the search:

1. proposes groups in which the mismatches gather, such as "territory 24" (`subgroups`);
2. gives each an effect, such as a factor of 1.03 (`fitting`), and improves the best few (`refine`);
3. takes the best one that cannot be chance (`significance`), and adjusts it and the earlier causes
   where they fall on the same policies (`overlaps`).

A cause whose effect is a factor or an amount has a *formula*. If none holds up, the search looks
for an *irregular* group: one thick with mismatches of no pattern. Its policies are then *set
aside*, and do not count as unreconciled.

Throughout, `weights` says how many of the book's policies each sampled policy stands for. The
sample favours mismatches, so a share of the book must be weighted. A count of evidence, such as
that against `FEWEST_POLICIES`, is of the sampled policies themselves.

A `Cause` is a pair `(where, effect)`. A `Where` is a tuple of conditions that must all hold of a
row, and `()` is the whole book. A *group* is the policies that have such a row. `flagged` has a
Boolean for each policy, and marks the mismatches that a group is sought for. A cause *reconciles* a
policy by bringing it close enough, and *spoils* one by moving it off. It *holds up* if it
reconciles enough, spoils few, and is unlikely to be chance.

A ledger is never changed: `with_causes` returns a new one. `fit`, `refine` and `holds_up` judge a
*further* cause, so give them a ledger that does not have it yet.
"""

from collections.abc import Iterator

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.conditions import Condition, Where, rows_where, without_one
from rater.reconcile.fitting import fit
from rater.reconcile.kinds.group import densest
from rater.reconcile.kinds.irregular import Irregular
from rater.reconcile.ledger import Cause, Ledger
from rater.reconcile.overlaps import refitted, untangled
from rater.reconcile.refine import refine
from rater.reconcile.significance import FEWEST_POLICIES, holds_up, is_significant, outcome_of
from rater.reconcile.subgroups import likely_groups

MOST_CAUSES = 12  # for each charged column
_CAUSES_REFINED = 3  # in each round, beside the one that reconciles the most

# The commonest ratio or amount of difference is the narrowest range with this share of them all.
_COMMONEST_SHARE = 0.05
# That range is then widened at each end by this much.
_RATIO_SLACK = 0.0005
_AMOUNT_SLACK = 0.01


def search(ledger: Ledger, weights: Array, most_causes: int = MOST_CAUSES) -> Ledger:
    """Return the ledger with all the causes that hold up. Any that it has already are refitted."""
    ledger = ledger.with_noise_measured()
    if not ledger.causes:
        ledger = ledger.with_causes(_causes_in_single_rows(ledger, weights))
    for index in range(len(ledger.causes)):
        ledger = refitted(ledger, index)
    # A round may drop causes as well as add one, so the count of causes alone might not end this.
    for _ in range(2 * most_causes):
        if ledger.unreconciled.sum() < FEWEST_POLICIES or len(ledger.causes) >= most_causes:
            break
        if cause := _find_formula(ledger, weights):
            # Drop the irregular groups, as the new formula may explain part of them. A group that
            # is truly irregular is found again in a later round.
            ledger = ledger.with_causes([*_with_formulas(ledger), cause])
            ledger = untangled(ledger).with_noise_measured()
        elif cause := _find_irregular(ledger, weights):
            ledger = ledger.with_causes([*ledger.causes, cause])
        else:
            break
    return _pruned(ledger, weights)


def share_causes(ledgers: list[Ledger]) -> list[Ledger]:
    """Give each charged column's ledger any cause of the others that fits it too.

    A factor may move a small coverage by too little to be found there by itself. An effect's
    `for_account` says whether it may be tried in another column.
    """
    all_causes = [cause for ledger in ledgers for cause in ledger.causes]
    extended = []
    for ledger in ledgers:
        offers = []
        for where, effect in all_causes:
            if offered := effect.for_account(ledger.account):
                offers.append(Cause(where, offered))
        for offer in dict.fromkeys(offers):
            is_new = all(set(offer.where) != set(cause.where) for cause in ledger.causes)
            if is_new and _brings_closer(ledger, offer):
                ledger = ledger.with_causes([*ledger.causes, offer])
        extended.append(ledger)
    return extended


def _brings_closer(ledger: Ledger, cause: Cause) -> bool:
    """Return whether a cause more than halves the residual in most of the policies it touches.

    That must be over three quarters of them, and at least three.
    """
    shift = ledger.shift_of(cause)
    is_halved = abs(ledger.residual - shift) < abs(ledger.residual) / 2
    return bool(is_halved.sum() > max(0.75 * np.count_nonzero(shift), 2))


def _with_formulas(ledger: Ledger) -> list[Cause]:
    return [cause for cause in ledger.causes if cause.effect.has_formula]


def _causes_in_single_rows(ledger: Ledger, weights: Array) -> list[Cause]:
    """In a book of fleets whose rows have their own charged amounts, search the rows singly.

    Nearly every fleet has some row in any group, so its rows' own amounts say far more.

    The result is the causes with formulas that were found in the rows, and that also hold up for
    whole policies. It is empty for any other book, or if too few policies are unreconciled.
    """
    portfolio = ledger.portfolio
    if ledger.unreconciled.sum() < FEWEST_POLICIES or not portfolio.has_fleets_by_row:
        return []
    row_ledger = Ledger(portfolio.row_by_row(), ledger.account, [], ledger.noise)
    row_ledger = search(row_ledger, weights[portfolio.policy_of_row])
    causes = [Cause(where, effect.as_per_row()) for where, effect in _with_formulas(row_ledger)]
    with_all = ledger.with_causes(causes)
    return [cause for cause in causes if holds_up(with_all.without(cause), cause, weights)]


def _find_formula(ledger: Ledger, weights: Array) -> Cause | None:
    """Return the best further cause that has a formula and holds up, if there is one."""
    groups: dict[frozenset[Condition], Where] = {frozenset(): ()}  # the whole book is one
    for flagged in _symptoms(ledger):
        for where in likely_groups(ledger.portfolio, flagged, ~ledger.set_aside):
            groups.setdefault(frozenset(where), where)
    fits = [fit(ledger, where) for where in groups.values()]
    fitted = [scored for scored in fits if scored is not None]
    if not fitted:
        return None

    reconciled = {cause: outcome_of(ledger, cause).reconciled.sum() for _, cause in fitted}
    fitted.sort(key=lambda scored: -scored.score)
    starts = [scored.cause for scored in fitted[:_CAUSES_REFINED]]
    # A group that is too wide spoils as much as it reconciles, and so scores badly until refined.
    starts.append(max(reconciled, key=lambda cause: reconciled[cause]))
    refined = [
        refine(ledger, cause)
        for cause in dict.fromkeys(starts)
        if reconciled[cause] >= FEWEST_POLICIES - 1
    ]
    for score, cause in sorted(refined, key=lambda scored: -scored.score):
        if score > 0 and holds_up(ledger, cause, weights):
            return cause
    return None


def _symptoms(ledger: Ledger) -> Iterator[Array]:
    """Flag in turn the overcharges, the undercharges, and the commonest ratio and amount."""
    unreconciled = ledger.unreconciled
    residual = ledger.residual
    yield unreconciled & (residual > 0)
    yield unreconciled & (residual < 0)
    relative = residual / np.where(ledger.rated == 0, 1, ledger.rated)
    for differences, slack in ((relative, _RATIO_SLACK), (residual, _AMOUNT_SLACK)):
        low, high = densest(differences[unreconciled], _COMMONEST_SHARE)
        yield unreconciled & (low - slack <= differences) & (differences <= high + slack)


def _find_irregular(ledger: Ledger, weights: Array) -> Cause | None:
    """Return a group that is thick with mismatches which no rounding could give, if any is."""
    # Half a unit on each premium, and half a percent of the whole.
    most_from_rounding = ledger.premium_counts / 2 + abs(ledger.rated) / 200
    flagged = ledger.unreconciled & (abs(ledger.residual) > most_from_rounding)
    for where in likely_groups(ledger.portfolio, flagged, ~ledger.set_aside):
        if _stands_out(ledger, where, flagged, weights):
            return Cause(_widened(ledger, where, flagged), Irregular())
    return None


def _stands_out(ledger: Ledger, where: Where, flagged: Array, weights: Array) -> bool:
    """Return whether a group has far more of the flagged policies than the rest of the book."""
    inside = _policies_where(ledger, where) & ~ledger.set_aside
    outside = ~inside & ~ledger.set_aside
    if flagged[inside].sum() < FEWEST_POLICIES or not outside.any():
        return False
    # Errors that strike rows at random strike large policies more often.
    sizes = np.maximum(ledger.portfolio.by_policy(ledger.premiums.is_priced), 1)
    size_ratio = max(sizes[inside].mean() / sizes[outside].mean(), 1)
    share_inside = np.average(flagged[inside], weights=weights[inside])
    share_outside = np.average(flagged[outside], weights=weights[outside])
    # The flagged share inside must reach 25%. It must also reach 80%, or else five times the share
    # outside, allowing for the policies' sizes.
    least_share = max(0.25, min(5 * share_outside * size_ratio, 0.8))
    if share_outside >= 0.5 or share_inside < least_share:
        return False
    # How likely a policy inside would be to be flagged, were the group nothing special. The 1 and
    # the 2 keep that from being 0 or 1, and a policy of twice the size has two chances.
    chance_outside = (flagged[outside].sum() + 1) / (outside.sum() + 2)
    chance = 1 - (1 - chance_outside) ** size_ratio
    return is_significant(
        ledger, where, hits=flagged[inside].sum(), count=inside.sum(), chance=chance
    )


def _widened(ledger: Ledger, where: Where, flagged: Array) -> Where:
    """Drop any condition that only keeps out policies of which at least half are flagged too."""
    if len(where) <= 1:
        return where
    inside = _policies_where(ledger, where)
    for wider in without_one(where):
        let_in = _policies_where(ledger, wider) & ~inside & ~ledger.set_aside
        if 2 * flagged[let_in].sum() >= let_in.sum():
            return _widened(ledger, wider, flagged)
    return where


def _policies_where(ledger: Ledger, where: Where) -> Array:
    return ledger.portfolio.any_row(rows_where(ledger.portfolio, where))


def _pruned(ledger: Ledger, weights: Array) -> Ledger:
    """Drop the formulas that merely approximate part of something irregular, and name that.

    If any formula is dropped, the irregular groups are sought afresh. They may set aside the
    policies of another formula, so the test is then repeated.
    """
    formulas = _with_formulas(ledger)
    kept = [cause for cause in formulas if _explains_its_policies(ledger, cause, weights)]
    if len(kept) == len(formulas):
        return ledger
    ledger = ledger.with_causes(kept)
    while len(ledger.causes) < MOST_CAUSES:
        irregular = _find_irregular(ledger, weights)
        if irregular is None:
            break
        ledger = ledger.with_causes([*ledger.causes, irregular])
    return _pruned(ledger, weights)


def _explains_its_policies(ledger: Ledger, cause: Cause, weights: Array) -> bool:
    """Return whether few of a cause's policies are still off, and not nearly all are set aside."""
    touched = ledger.shift_of(cause) != 0
    if not touched.any():
        return False
    share_off = np.average(ledger.unreconciled[touched], weights=weights[touched])
    share_set_aside = np.average(ledger.set_aside[touched], weights=weights[touched])
    # Several parameters can approximate almost anything, so they are held to more.
    most_off = 0.5 if cause.effect.parameters == 1 else 0.1
    return bool(share_off < most_off and share_set_aside < 0.9)
