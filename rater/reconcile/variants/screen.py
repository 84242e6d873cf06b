"""Tries every possible mistake on a few hundred policies, to choose the few that merit a full test.

A *mistake* is one thing that a billing system may have done unlike the manual. Its *shift* is what
it adds to an *amount*, which is one policy's premium in one charged column. An amount's *gap* is
what the findings so far leave unexplained, so a good mistake has shifts that equal the gaps.

Each mistake is rated once, by itself. What several do together is then estimated from their shifts.
For an amount that is rated at 200, with two mistakes that shift it by 20 and -10:

    if both are factors    200 * 1.10 * 0.95 = 209
    if either is a fee     200 + 20 - 10     = 210

A `Judge` holds some policies' charged and rated amounts, and how far off each may be. A `Standing`
has their premiums under the findings so far. The *trial* is the few hundred policies that are used
here. Its amounts are laid end to end, so that one mistake's shifts are one line of a matrix.

The estimates only make the short list. `search` rates every entry on it exactly.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.charged import TOTAL
from rater.reconcile.mistakes.mistake import Mistake
from rater.reconcile.portfolio import Portfolio
from rater.reconcile.variants.rerate import Rerater, Variant
from rater.reconcile.variants.standing import LEAST_CHANGE, Judge, Standing, loss_of

# The trial takes so many policies that are too far off, that are only inexact, and that are exact.
_TRIAL_POLICIES = (200, 80, 80)
_TRIAL_ROWS_PER_POLICY = 4  # A trial of larger policies takes fewer of them, down to a tenth.
_SHORT_LIST = 7  # by each of two measures
_BEAM_WIDTH = 12  # how many mistakes, and then pairs, are each tried with every other mistake
_COMBINATIONS_KEPT = 4  # of pairs, and of triples
_AMOUNTS_COMBINED = 120
_A_CENT = 0.01
_EXTENSIONS = 3  # how many further mistakes are kept for each entry of the beam
# Two sums of the gaps' logarithms that are nearer than this are taken for one mistake in two forms.
_LEAST_DISTINCT_MISS = 0.25


class Screen:
    """The shifts of all mistakes on a trial of the sample, and the gaps that they should close.

    Args:
        rerater: Rates the mistakes.
        mistakes: All that could have been made.
        judge: Of the whole sample.
        standing: The sample under the findings so far.

    Attributes:
        candidate_count: How many mistakes shift some amount, counting those in one coverage only.
    """

    def __init__(
        self, rerater: Rerater, mistakes: Sequence[Mistake], judge: Judge, standing: Standing
    ) -> None:
        self._sample = judge.portfolio
        trial, rows = judge.portfolio.subset(_trial_policies(judge.portfolio, standing))
        # In fleets a mistake in a few rows shows only in those rows' own amounts.
        views = [trial, trial.row_by_row()] if judge.portfolio.has_fleets_by_row else [trial]
        self._judges = [Judge(view, judge.accounts) for view in views]
        charged = _stacked([each.charged for each in self._judges])
        rated = _stacked([each.rated for each in self._judges])
        self._is_used = (charged != 0) | (rated != 0)
        self._charged = charged[self._is_used]
        self._rated = rated[self._is_used]
        self._exact_gap = _stacked([each.exact_gap for each in self._judges])[self._is_used]
        self._allowed_gap = _stacked([each.allowed_gap for each in self._judges])[self._is_used]
        self._current = self._amounts(standing.premiums[rows])

        self._candidates: list[tuple[Mistake, str | None]] = []
        shifts = [np.zeros(len(self._rated))]  # The first stands for no mistake.
        all_premiums = rerater.premiums(trial, [(mistake,) for mistake in mistakes])
        for mistake, premiums in zip(mistakes, all_premiums, strict=True):
            for coverage, shift in self._shifts(mistake, premiums - trial.rated, trial):
                self._candidates.append((mistake, coverage))
                shifts.append(shift)
        self._with_none = np.array(shifts)
        self._shifts_by_candidate = self._with_none[1:]
        self._complexities = np.array(
            [mistake.complexity + bool(coverage) for mistake, coverage in self._candidates]
        )
        self._made: dict[int, Mistake] = {}
        self.candidate_count = len(self._candidates)

    def _amounts(self, premiums: Array) -> Array:
        amounts = _stacked([judge.amounts(premiums) for judge in self._judges])
        return np.asarray(amounts[self._is_used])

    def _shifts(
        self, mistake: Mistake, added: Array, trial: Portfolio
    ) -> Iterator[tuple[str | None, Array]]:
        """Yield a mistake's shifts, and then those that it has if made in only one coverage."""
        changed = np.flatnonzero((abs(added) > LEAST_CHANGE).any(axis=0))
        if len(changed):
            yield None, self._amounts(added)
        if len(changed) > 1 and not mistake.adjustment:
            for column in changed:
                amounts = [
                    np.outer(judge.portfolio.by_policy(added[:, column]), judge.pays_for[column])
                    for judge in self._judges
                ]
                yield trial.catalog.coverages[column], _stacked(amounts)[self._is_used]

    def _mistake(self, position: int) -> Mistake:
        if position not in self._made:
            mistake, coverage = self._candidates[position]
            self._made[position] = mistake.only_in(coverage) if coverage else mistake
        return self._made[position]

    def singles(self) -> list[Mistake]:
        """Return the mistakes that gain most, and those that would if they spoilt nothing.

        The latter may be confined to a segment of the book.
        """
        before = loss_of(self._charged - self._current, self._exact_gap, self._allowed_gap)
        gaps = _nearer_gaps(self._charged, self._rated, self._current, self._shifts_by_candidate)
        gains = before - loss_of(gaps, self._exact_gap, self._allowed_gap)
        best: list[int] = []
        for scores in (gains.sum(axis=1), gains.clip(min=0).sum(axis=1)):
            ranked = np.argsort(self._complexities / 2 - scores, kind="stable")[:_SHORT_LIST]
            best += ranked[scores[ranked] > 0].tolist()
        return [self._mistake(position) for position in dict.fromkeys(best)]

    def combinations(self) -> list[Variant]:
        """Return the pairs and triples of mistakes that come nearest together.

        Two mistakes that both touch most policies reproduce none alone. But each is likely to
        narrow the gaps, so this is a beam search on the gaps' logarithms.
        """
        is_off = abs(self._charged - self._current) > self._exact_gap
        used = np.flatnonzero(is_off)[:_AMOUNTS_COMBINED]
        charged = self._charged[used]
        rated = self._rated[used]
        shifts = self._shifts_by_candidate[:, used]
        beam: dict[frozenset[int], Array] = {frozenset(): self._current[used]}
        found: list[frozenset[int]] = []
        for size in (1, 2, 3):
            scores: dict[frozenset[int], float] = {}
            amounts: dict[frozenset[int], Array] = {}
            for members, current in beam.items():
                gaps = _nearer_gaps(charged, rated, current, shifts)
                misses = np.log(abs(gaps) + _A_CENT).sum(axis=1) + self._complexities
                misses += sum(self._complexities[member] for member in members)
                for best in _best_distinct(misses, _BEAM_WIDTH if size == 1 else _EXTENSIONS):
                    if best not in members:
                        scores[members | {best}] = float(misses[best])
                        amounts[members | {best}] = charged - gaps[best]
            ranked = sorted(scores, key=scores.__getitem__)
            beam = {members: amounts[members] for members in ranked[:_BEAM_WIDTH]}
            if size > 1:
                found += ranked[:_COMBINATIONS_KEPT]
        return [tuple(map(self._mistake, sorted(members))) for members in found]

    def without_loading(self) -> Portfolio | None:
        """Return the sample as it would be charged without a factor or fee on every policy.

        Such a *loading* hides any other mistake. It is sought as the median of what each mistake
        leaves. The result is None unless some mistake and a loading together fit most amounts.
        """
        estimates = self._current + self._with_none
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.median(np.where(estimates != 0, self._charged / estimates, 1), axis=1)
        fees = np.median(self._charged - estimates, axis=1)
        fits = [
            (abs(self._charged - loaded) <= self._allowed_gap).mean(axis=1)
            for loaded in (estimates * ratios[:, None], estimates + fees[:, None])
        ]
        is_fee, best = np.unravel_index(np.argmax(fits), np.shape(fits))
        sample = self._sample
        if best == 0 or fits[is_fee][best] < 0.5:
            return None
        if is_fee and TOTAL in sample.charged:
            return sample.with_charged(sample.charged | {TOTAL: sample.charged[TOTAL] - fees[best]})
        if is_fee or not ratios[best]:
            return None
        ratio = ratios[best]
        return sample.with_charged({name: each / ratio for name, each in sample.charged.items()})


def _stacked(matrices: Sequence[Array]) -> Array:
    return np.asarray(np.concatenate([matrix.ravel() for matrix in matrices]))


def _trial_policies(sample: Portfolio, standing: Standing) -> Array:
    """Choose the policies of the trial. The sample is in random order, so its first will do."""
    is_off = ~standing.is_within.all(axis=1)
    is_exact = standing.is_exact.all(axis=1)
    share = min(_TRIAL_ROWS_PER_POLICY * sample.policy_count / len(sample.rows), 1)
    strata = (is_off, ~is_off & ~is_exact, is_exact)
    chosen = [
        np.flatnonzero(flags)[: int(most * max(share, 0.1))]
        for flags, most in zip(strata, _TRIAL_POLICIES, strict=True)
    ]
    return np.asarray(np.concatenate(chosen))


def _nearer_gaps(charged: Array, rated: Array, current: Array, shifts: Array) -> Array:
    """Return the gaps after each line of shifts, taken as fees or as factors, whichever is nearer.

    The shifts were measured from `rated`, and are applied to `current`.
    """
    as_fees = charged - current - shifts
    if np.array_equal(current, rated):
        return np.asarray(as_fees)
    growth = np.divide(current, rated, out=np.ones_like(rated), where=rated != 0)
    as_factors = charged - current - shifts * growth
    return np.asarray(np.where(abs(as_fees) < abs(as_factors), as_fees, as_factors))


def _best_distinct(misses: Array, count: int) -> list[int]:
    """Return the positions of the least misses, passing over any that is close to the one before.

    Many mistakes differ only in a detail, and would otherwise fill the beam.
    """
    ranked = np.argsort(misses, kind="stable")
    is_new = np.diff(misses[ranked], prepend=-np.inf) > _LEAST_DISTINCT_MISS
    positions: list[int] = ranked[is_new][:count].tolist()
    return positions
