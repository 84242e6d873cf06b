"""Says how near some findings bring a manual's premiums to those that were charged.

A *finding* is a mistake of the billing system, with the conditions under which it was made. An
*account* is one column of charged premiums, and an *amount* here is one policy's premium in one
account. Its *gap* is what was charged, less the premium under the findings. With a tolerance of 1:

    gap     is exact    is within    loss
    0.00    yes         yes          0
    0.07    no          yes          0.25
    1.50    no          no           1

The search looks for the findings with the least loss. A mistake that is really made reproduces
premiums to the cent, so exactness counts even where the tolerance does not ask for it.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.charged import Account
from rater.reconcile.conditions import Where, rows_where
from rater.reconcile.mistakes.mistake import Mistake
from rater.reconcile.portfolio import Portfolio
from rater.reconcile.variants.rerate import Rerater, Variant

LEAST_CHANGE = 1e-4  # A smaller difference between two premiums is an error of floats.
_HALF_A_CENT = 0.005


class Finding(NamedTuple):
    """A mistake that was made in the rows that meet some conditions.

    `alternatives` are the words of other mistakes that give the same premiums in this book.
    """

    where: Where
    mistake: Mistake
    alternatives: tuple[str, ...] = ()

    @property
    def action(self) -> str:
        """The mistake's words, as they read after the conditions."""
        mistake = self.mistake
        if any(condition.feature.name == mistake.subject for condition in self.where):
            return mistake.action_for_some_values or mistake.action
        return mistake.action

    @property
    def complexity(self) -> float:
        return self.mistake.complexity + sum(condition.complexity for condition in self.where)


Findings = tuple[Finding, ...]


class Rerated:
    """One portfolio's premiums under any findings. Each variant is rated only once."""

    def __init__(self, rerater: Rerater, portfolio: Portfolio) -> None:
        self._rerater = rerater
        self._portfolio = portfolio
        self._premiums: dict[Variant, Array] = {(): portfolio.rated}

    def under_each(self, all_findings: Iterable[Findings]) -> list[Array]:
        """Return the matrix of rows by coverages under each list of findings.

        Ask for many at once, since the variants that they need are then rated together.
        """
        mixtures = [self._mixture(findings) for findings in all_findings]
        needed = {variant: None for mixture in mixtures for variant in mixture}
        new = [variant for variant in needed if variant not in self._premiums]
        if new:
            self._premiums.update(
                zip(new, self._rerater.premiums(self._portfolio, new), strict=True)
            )
        return [self._mixed(mixture) for mixture in mixtures]

    def _mixture(self, findings: Findings) -> dict[Variant, Array | None]:
        """Return each variant that some premium falls under, with a flag for each such premium.

        A row's coverages fall under the findings that select the row, and the policy's own under
        those that select any of its rows. The flags are None if one variant has all the premiums.
        """
        portfolio = self._portfolio
        if not any(finding.where for finding in findings):
            return {tuple(finding.mistake for finding in findings): None}
        # A set of findings is a number, with a bit for each of them.
        of_rows = np.zeros(len(portfolio.rows), np.uint8)
        of_policies = np.zeros(len(portfolio.rows), np.uint8)
        for bit, finding in enumerate(findings):
            rows = rows_where(portfolio, finding.where)
            of_rows[rows] |= 1 << bit
            of_policies[portfolio.any_row(rows)[portfolio.policy_of_row]] |= 1 << bit
        sets = np.where(portfolio.catalog.is_of_policy, of_policies[:, None], of_rows[:, None])
        mixture: dict[Variant, Array | None] = {}
        for members in np.union1d(of_rows, of_policies).tolist():
            chosen = (finding for bit, finding in enumerate(findings) if members >> bit & 1)
            variant = tuple(dict.fromkeys(finding.mistake for finding in chosen))
            earlier = mixture.get(variant)
            mixture[variant] = (sets == members) | (False if earlier is None else earlier)
        return mixture

    def _mixed(self, mixture: dict[Variant, Array | None]) -> Array:
        premiums = self._portfolio.rated
        for variant, flags in mixture.items():
            own = self._premiums[variant]
            premiums = own if flags is None else np.where(flags, own, premiums)
        return premiums


class Judge:
    """What a portfolio's policies were charged, and how far off each amount may be.

    Each array has a line for each policy and a column for each account.
    """

    def __init__(self, portfolio: Portfolio, accounts: Sequence[Account]) -> None:
        self.portfolio = portfolio
        self.accounts = accounts
        names = portfolio.catalog.coverages
        # It has a line for each coverage, with 1 under the account that pays for it.
        self.pays_for = np.array([[name in each.coverages for each in accounts] for name in names])
        self.charged = np.column_stack([portfolio.charged[account.name] for account in accounts])
        self.rated = self.amounts(portfolio.rated)
        self.exact_gap = np.full(self.rated.shape, LEAST_CHANGE)
        if portfolio.has_exposures:  # Each prorated premium was rounded, and is not here.
            self.exact_gap += _HALF_A_CENT * self.amounts(portfolio.rated != 0)
        tolerances = [each.tolerance.around(self.rated[:, n]) for n, each in enumerate(accounts)]
        self.allowed_gap = np.maximum(np.column_stack(tolerances) + LEAST_CHANGE, self.exact_gap)

    def amounts(self, premiums: Array) -> Array:
        """Add a matrix of rows by coverages up into one of policies by accounts."""
        by_account = premiums @ self.pays_for.astype(float)
        return np.column_stack([self.portfolio.by_policy(column) for column in by_account.T])


def loss_of(gaps: Array, exact_gap: Array, allowed_gap: Array) -> Array:
    """Return 0 for an exact amount, 1 for one that is too far off, and up to 0.5 between those."""
    sizes = abs(gaps)
    inexactness = np.log1p(sizes / _HALF_A_CENT) / np.log1p(allowed_gap / _HALF_A_CENT)
    return np.where(sizes > allowed_gap, 1, np.where(sizes > exact_gap, inexactness / 2, 0))


class Standing:
    """How near some findings come. The arrays are of policies by accounts, except `premiums`."""

    def __init__(self, judge: Judge, findings: Findings, premiums: Array) -> None:
        self.findings = findings
        self.premiums = premiums
        self.gaps = judge.charged - judge.amounts(premiums)
        self.is_exact = abs(self.gaps) <= judge.exact_gap
        self.is_within = abs(self.gaps) <= judge.allowed_gap
        self.losses = loss_of(self.gaps, judge.exact_gap, judge.allowed_gap)
        self._loss = float(self.losses.sum())

    def cost(self, price: float) -> float:
        """Return the loss, plus a price for each unit of the findings' complexity."""
        return self._loss + price * sum(finding.complexity for finding in self.findings)

    def improves_on(self, other: "Standing") -> Array:
        """Flag the amounts that are exact here and not there, or within the tolerance."""
        return np.asarray((self.is_exact & ~other.is_exact) | (self.is_within & ~other.is_within))

    def differs_from(self, other: "Standing") -> Array:
        """Flag the amounts that the two rate differently."""
        return np.asarray(abs(self.gaps - other.gaps) > LEAST_CHANGE)
