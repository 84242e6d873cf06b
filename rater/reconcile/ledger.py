"""Charged against rated premium once some causes are allowed for, and the worth of one more.

All of this is estimation, in floats. No premium comes from it.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.charged import Tolerance
from rater.reconcile.conditions import Where, rows_where
from rater.reconcile.features import Portfolio

Kind = Literal["factor", "amount per policy", "amount per row", "irregular"]
_ROUNDING_SD = 0.3  # of rounding to a whole unit, which is 1 / sqrt(12)
_SDS = 3.5
_UNRECONCILED = 0.15  # what a cause loses for a policy that it claims and does not reconcile


class Effect(NamedTuple):
    kind: Kind
    rates: tuple[float, ...] = ()  # by coverage: 0.03 for 3% more
    amount: float = 0

    @property
    def parameters(self) -> int:
        return max(len(set(self.rates) - {0}), 1)

    @property
    def complexity(self) -> float:
        is_partial = 0 in self.rates or self.kind == "amount per row"
        return self.parameters + 0.2 * is_partial


class Cause(NamedTuple):
    where: Where
    effect: Effect

    @property
    def complexity(self) -> float:
        return self.effect.complexity + sum(each.complexity for each in self.where)


class Noise(NamedTuple):
    """Standard deviations, for each amount in a policy."""

    of_charged: float = 0  # from a system that rounds to whole units where the manual does not
    of_factor: float = 0  # from applying a factor after the manual's rounding, and not before


class Account(NamedTuple):
    """One charged amount, and the coverages that it pays for."""

    name: str
    coverages: list[str]
    tolerance: Tolerance


class Ledger:
    def __init__(
        self, book: Portfolio, account: Account, causes: Sequence[Cause], noise: Noise
    ) -> None:
        self.book = book
        self.account = account
        self.causes = list(causes)
        self.noise = noise
        self.premiums = book.premiums(account.coverages)
        bought = np.count_nonzero(self.premiums, 1)
        self.rated = book.by_policy(self.premiums.sum(1))
        self.amounts = np.maximum(book.by_policy(bought), 1)
        self.priced = (bought > 0) & book.of_risks(book.catalog.priced_risks)
        self.set_aside = np.zeros(book.size, bool)  # in a cause that has no formula
        self.shift = np.zeros(book.size)
        for where, effect in causes:
            rows = rows_where(book, where)
            self.shift += self.shift_of(rows, effect)
            if effect.kind == "irregular":
                self.set_aside |= book.by_policy(rows) > 0
            elif effect.kind == "factor":  # factors that overlap multiply
                self.premiums = self.premiums.copy("F")
                self.premiums[rows] *= 1 + np.array(effect.rates)
        self.residual = book.charged[account.name] - self.rated - self.shift
        root = np.sqrt(self.amounts)
        self._band = np.maximum(
            account.tolerance.around(self.rated), _SDS * noise.of_charged * root
        )
        self._band += 1e-6
        self._wide = _SDS * np.hypot(*noise) * root
        self._scale = max(noise.of_charged, 0.005) * root
        self.off, self.loss = self._judge(np.arange(book.size), 0.0)
        self.off &= ~self.set_aside

    def given(self, causes: Sequence[Cause]) -> "Ledger":
        return Ledger(self.book, self.account, causes, self.noise)

    def with_noise_measured(self) -> "Ledger":
        def is_whole(amounts: Array) -> bool:
            own = amounts[amounts != 0]
            return bool(2 * np.count_nonzero(abs(own - own.round()) < 1e-6) > len(own))

        of_charged = 0.0
        if is_whole(self.book.charged[self.account.name]):
            scaled = (self.residual / np.sqrt(self.amounts))[self.rated != 0]
            typical = float(np.median(abs(scaled))) / 0.6745 if len(scaled) else 0
            of_charged = min(typical, _ROUNDING_SD) * (not is_whole(self.rated))
        unit = 1 if is_whole(self.rated) or is_whole(self.book.charged[self.account.name]) else 0.01
        noise = Noise(of_charged, 1.5 * _ROUNDING_SD * unit)
        return Ledger(self.book, self.account, self.causes, noise)

    def row_shifts(self, effect: Effect) -> Array:
        if effect.kind == "factor":
            return np.asarray(self.premiums @ np.array(effect.rates))
        return np.asarray(self.priced * effect.amount)

    def shift_of(self, rows: Array, effect: Effect) -> Array:
        """What the effect adds to each policy, if it falls on those rows."""
        if effect.kind == "amount per policy":
            return (self.book.by_policy(rows) > 0) * effect.amount
        return self.book.by_policy(self.row_shifts(effect) * rows)

    def allowance(self, policies: Array, shift: Array | float) -> Array:
        """A shifted premium is known less well, but the slack never makes up half the shift."""
        moved = abs(self.shift[policies] + shift)
        slack = np.maximum(np.minimum(self._wide[policies], moved / 2), moved / 20)
        return np.asarray(np.maximum(self._band[policies], slack))

    def _judge(self, policies: Array, shift: Array | float) -> tuple[Array, Array]:
        """Whether each would mismatch, and its loss: 1 if so, and up to a quarter if inexact."""
        gap = abs(self.residual[policies] - shift)
        allowed = self.allowance(policies, shift)
        off = gap > allowed
        scale = self._scale[policies]
        inexact = np.log1p(gap / scale) / np.log1p(allowed / scale)
        return off, np.where(off, 1, inexact / 4)

    def still_off(self, shift: Array) -> Array:
        return self._judge(np.arange(self.book.size), shift)[0]

    def gains(self, policies: Array, shift: Array) -> Array:
        """About 1 for a policy that the shift reconciles, and -1 for one that it spoils."""
        off, loss = self._judge(policies, shift)
        gains = self.loss[policies] - loss - _UNRECONCILED * off
        return np.where(self.set_aside[policies] | (abs(shift) < 1e-9), 0, gains)

    def is_closer_with(self, cause: Cause) -> bool:
        """Whether it removes most of the difference in most of the policies that it touches."""
        shift = self.shift_of(rows_where(self.book, cause.where), cause.effect)
        closer = abs(self.residual - shift) < abs(self.residual) / 2
        return bool(closer.sum() > max(0.75 * np.count_nonzero(shift), 2))

    def worth(self, cause: Cause, shift: Array | None = None) -> float:
        """The policies that it reconciles, net, less a price for each of its terms."""
        if shift is None:
            shift = self.shift_of(rows_where(self.book, cause.where), cause.effect)
        touched = np.flatnonzero(shift)
        gain = float(self.gains(touched, shift[touched]).sum())
        # Some are forgiven, or a cause would grow conditions just to keep clear of another's.
        off = self._judge(touched, shift[touched])[0] & ~self.set_aside[touched]
        gain += _UNRECONCILED * min(int((off & self.off[touched]).sum()), max(gain, 0) / 3)
        return gain - term_price(gain) * cause.complexity


def term_price(gain: float) -> float:
    """It grows as the noise in a gain does, so that large causes gather no idle conditions."""
    return float(0.7 + 0.05 * np.sqrt(abs(gain)))
