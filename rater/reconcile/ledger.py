"""Keeps what remains unexplained once some causes are allowed for, and scores one cause more.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences.

A `Ledger` covers one *account*, which is one charged column, of some policies. The search makes a
new ledger each time its list of causes changes, and `cause_totals` makes one for each batch of the
book. For a policy in territory 24, with the one cause "territory 24: premium x 1.03":

    charged   rated    shift   residual
    231.00    200.00   6.00    25.00

The *shift* is what the causes add to the rated premium, and the *residual* is what is left. A
policy is *unreconciled* if its residual is beyond the tolerance and beyond what rounding could
give. All of this is estimation, in floats. No premium comes from it.

The `Portfolio` holds the policies. A policy has one or more *rows*, such as its cars. Conditions
select rows, but money is compared by policy, and `by_policy` adds rows up. A positive residual
means that more was charged than is explained. An `Effect` says what was done to the selected rows:
most have a *formula*, such as a factor or an amount. One with none only marks a group as irregular.

A ledger is not changed once it is made: the `with_` methods and `without` return new ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.charged import Account
from rater.reconcile.conditions import Where, rows_where
from rater.reconcile.kinds.effect import Effect
from rater.reconcile.kinds.group import RatedPremiums
from rater.reconcile.portfolio import Portfolio

_ROUNDING_SD = 0.3  # the standard deviation of rounding to a whole unit, which is 1 / sqrt(12)
_ALLOWED_SDS = 3.5  # a residual within this many standard deviations may be mere rounding
_MEDIAN_IN_SDS = 0.6745  # the median of a normal variable's absolute value
_HALF_A_CENT = 0.005
_FLOAT_ERROR = 1e-6  # so that a residual of exactly the tolerance is within it, even in floats
_NO_SHIFT = 1e-9  # a smaller shift leaves a policy untouched
_FALSE_CLAIM = 0.15  # what a cause loses for a policy that it shifts and does not reconcile


class Cause(NamedTuple):
    """A guess at what the billing system did: an effect on the rows that meet some conditions."""

    where: Where
    effect: Effect

    @property
    def complexity(self) -> float:
        """How much there is to the cause, where one plain condition counts 1. It lowers scores."""
        return self.effect.complexity + sum(condition.complexity for condition in self.where)


class Scored(NamedTuple):
    """A cause, with what `Ledger.score` gives it."""

    score: float
    cause: Cause


class Noise(NamedTuple):
    """The standard deviations that rounding gives to each of a policy's coverage premiums."""

    of_charged: float = 0  # from a system that rounds to whole units where the manual does not
    of_factor: float = 0  # from applying a factor after the manual's rounding, and not before


class Ledger:
    """The differences between charged and rated premium in one account, given some causes.

    The order of the causes matters. Each is worked out from the premiums as the earlier ones left
    them, so two factors on the same row compound.

    Attributes:
        premiums: The rows' premiums with the causes' factors multiplied in, from which a further
            cause is worked out.
        rated: Each policy's rated premium. The arrays below are also by policy.
        premium_counts: How many coverage premiums it has over all its rows, and at least 1.
        shift: What the causes add to it. `shifts` has what each one of them adds.
        residual: Its charged premium, less `rated` and `shift`.
        set_aside: Whether it falls under a cause that has no formula.
        unreconciled: Whether its residual is too large, unless it is set aside.
        loss: The penalty that the search tries to lower, and no insurance loss. It is 1 if the
            residual is too large, and else up to a quarter for being inexact.
    """

    def __init__(
        self, portfolio: Portfolio, account: Account, causes: Sequence[Cause], noise: Noise
    ) -> None:
        self.portfolio = portfolio
        self.account = account
        self.causes = list(causes)
        self.noise = noise

        by_coverage = portfolio.premiums(account.coverages)
        coverages_bought = np.count_nonzero(by_coverage, axis=1)
        is_priced = (coverages_bought > 0) & portfolio.rows_of_risks(portfolio.catalog.priced_risks)
        self.premiums = RatedPremiums(portfolio, account, by_coverage, is_priced)
        self.rated = portfolio.by_policy(by_coverage.sum(axis=1))
        self.premium_counts = np.maximum(portfolio.by_policy(coverages_bought), 1)

        self.set_aside = np.zeros(portfolio.policy_count, bool)
        self.shift = np.zeros(portfolio.policy_count)
        self.shifts: list[Array] = []
        for where, effect in causes:
            rows = rows_where(portfolio, where)
            self.shifts.append(effect.shift(self.premiums, rows))
            self.shift += self.shifts[-1]
            self.premiums = effect.applied_to(self.premiums, rows)
            if not effect.has_formula:
                self.set_aside |= portfolio.any_row(rows)
        self.residual = portfolio.charged[account.name] - self.rated - self.shift

        self._set_allowances()
        is_off, self.loss = self._judge(np.arange(portfolio.policy_count), 0.0)
        self.unreconciled = is_off & ~self.set_aside

    def _set_allowances(self) -> None:
        """Work out, for each policy, the bounds that `allowance` and `_judge` use.

        `_least_allowance` is the residual that any policy may have. `_shifted_allowance` is what
        rounding could give once a factor is applied as well. `_typical_gap` is the scale on which
        `_judge` measures a residual that is allowed but is not 0.
        """
        spread = np.sqrt(self.premium_counts)  # a sum's noise grows as the root of its terms
        tolerance = self.account.tolerance.around(self.rated)
        rounding = _ALLOWED_SDS * self.noise.of_charged * spread
        self._least_allowance = np.maximum(tolerance, rounding) + _FLOAT_ERROR
        if self.portfolio.has_exposures:  # Policies are compared with a prorated premium in cents.
            self._least_allowance += _HALF_A_CENT
        self._shifted_allowance = (
            _ALLOWED_SDS * np.hypot(self.noise.of_charged, self.noise.of_factor) * spread
        )
        self._typical_gap = max(self.noise.of_charged, _HALF_A_CENT) * spread

    @property
    def is_reproduced(self) -> Array:
        """Whether each residual is within the tolerance, or within what rounding could give.

        Unlike `allowance`, this gives a large shift no slack.
        """
        rounding = np.minimum(self._shifted_allowance, abs(self.shift) / 2)
        return np.asarray(abs(self.residual) <= np.maximum(self._least_allowance, rounding))

    def with_causes(self, causes: Sequence[Cause]) -> "Ledger":
        """Return the ledger with these causes in place of its own."""
        return Ledger(self.portfolio, self.account, causes, self.noise)

    def without(self, cause: Cause) -> "Ledger":
        """Return the ledger without a cause, which must be the very object in `causes`."""
        return self.with_causes([other for other in self.causes if other is not cause])

    def with_noise_measured(self) -> "Ledger":
        """Return the ledger with its `noise` estimated from how the premiums are rounded.

        `of_charged` is 0 unless most charged premiums are whole and most rated ones are not. It is
        then measured from the median residual. `of_factor` is set by the unit that premiums are
        rounded to: 1 if either side is mostly whole, and else a cent.
        """
        charged_is_whole = _is_mostly_whole(self.portfolio.charged[self.account.name])
        rated_is_whole = _is_mostly_whole(self.rated)
        of_charged = 0.0
        if charged_is_whole and not rated_is_whole:
            gaps = abs(self.residual / np.sqrt(self.premium_counts))[self.rated != 0]
            if len(gaps):
                of_charged = min(float(np.median(gaps)) / _MEDIAN_IN_SDS, _ROUNDING_SD)
        unit = 1 if rated_is_whole or charged_is_whole else 0.01
        noise = Noise(of_charged, of_factor=1.5 * _ROUNDING_SD * unit)
        return Ledger(self.portfolio, self.account, self.causes, noise)

    def shift_of(self, cause: Cause) -> Array:
        """Return what a further cause would add to each policy."""
        return cause.effect.shift(self.premiums, rows_where(self.portfolio, cause.where))

    def allowance(self, policies: Array, shift: Array | float) -> Array:
        """Return how large a residual some policies may have, after a further shift.

        It is the tolerance or what rounding could give, whichever is more. A shifted premium is
        known less well, so it may instead be off by some slack, if that is more still. The slack
        is from a twentieth to a half of the whole shift: 1 to 10 for a shift of 20.

        `policies` holds their numbers in the portfolio, and `shift` has an amount for each.
        """
        moved = abs(self.shift[policies] + shift)
        slack = np.maximum(np.minimum(self._shifted_allowance[policies], moved / 2), moved / 20)
        return np.asarray(np.maximum(self._least_allowance[policies], slack))

    def _judge(self, policies: Array, shift: Array | float) -> tuple[Array, Array]:
        """Return whether some policies would be off after a further shift, and their loss."""
        gap = abs(self.residual[policies] - shift)
        allowed = self.allowance(policies, shift)
        is_off = gap > allowed
        typical = self._typical_gap[policies]
        inexactness = np.log1p(gap / typical) / np.log1p(allowed / typical)  # 1 at the allowance
        return is_off, np.where(is_off, 1, inexactness / 4)

    def is_off_after(self, shift: Array) -> Array:
        """Return whether each policy would be too far off after a further shift."""
        is_off, _ = self._judge(np.arange(self.portfolio.policy_count), shift)
        return is_off

    def gains(self, policies: Array, shift: Array) -> Array:
        """Return about 1 for each policy that its shift reconciles, and -1 if it spoils it.

        As in `allowance`, `policies` holds their numbers, and `shift` has an amount for each of
        those. A policy that is set aside, or is not shifted, gains 0.
        """
        is_off, loss = self._judge(policies, shift)
        gains = self.loss[policies] - loss - np.where(is_off, _FALSE_CLAIM, 0)
        return np.where(self.set_aside[policies] | (abs(shift) < _NO_SHIFT), 0, gains)

    def score(self, cause: Cause, shift: Array | None = None) -> Scored:
        """Score a further cause: about the policies it reconciles, net, less a complexity price.

        A *false claim* is a policy that the cause shifts, but that is off afterwards.
        `shift` is the cause's own, if the caller has worked it out already.
        """
        if shift is None:
            shift = self.shift_of(cause)
        touched = np.flatnonzero(shift)
        gain = float(self.gains(touched, shift[touched]).sum())
        # Some false claims are forgiven, or a cause would grow conditions just to keep clear of
        # another cause's policies.
        is_off, _ = self._judge(touched, shift[touched])
        off_either_way = int((is_off & self.unreconciled[touched]).sum())
        gain += _FALSE_CLAIM * min(off_either_way, max(gain, 0) / 3)
        return Scored(gain - term_price(gain) * cause.complexity, cause)


def term_price(gain: float) -> float:
    """Return the price, in policies, of one unit of complexity in a cause that gains this much.

    It grows as the noise in a gain does, so that large causes gather no idle conditions.
    """
    return float(0.7 + 0.05 * np.sqrt(abs(gain)))


def best_of(*candidates: Scored) -> Scored:
    """Return the candidate with the highest score, or the first of those that tie."""
    return max(candidates, key=lambda candidate: candidate.score)


def _is_mostly_whole(amounts: Array) -> bool:
    """Return whether more than half of the amounts other than zero are whole numbers."""
    nonzero = amounts[amounts != 0]
    whole_count = np.count_nonzero(abs(nonzero - nonzero.round()) < _FLOAT_ERROR)
    return bool(2 * whole_count > len(nonzero))
