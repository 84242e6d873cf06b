"""Defines `Effect`, the base class of every kind of cause.

A reconciliation compares what each policy was charged with what the manual rates it at. It explains
the differences by *causes*, and each *kind* of cause is one form of error, such as a factor or a
flat fee.

A cause is some conditions, which select rows, and an *effect*: what the billing system did to those
rows, such as "3% more on collision". The amount that an effect adds to a policy's rated premium is
its *shift*. An effect explains a policy if the shift brings it to the charged premium.

A kind must give its name and three methods: `propose`, `row_shifts` and `describe`. The other
methods have defaults that suit an effect which adds an amount to each row.

The methods are given these, in which all amounts are floats:

- `RatedPremiums`: `by_coverage` is a matrix of rows by the account's coverages, with earlier
  causes' factors multiplied in. Its `portfolio` holds the policies, and `by_policy` adds rows up.
- `rows`: a flag for each row of that portfolio, true where the cause's conditions select it.
- `Group`: the rows that some conditions select, their mismatching policies, and the `residual` of
  each, which is its charged premium less all that is explained so far.
- `Account`: one charged column, named for its coverage or else `TOTAL`, and the coverages in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import ClassVar, NamedTuple

from rater.columns.arrow import Array
from rater.errors import listing
from rater.reconcile import results
from rater.reconcile.charged import TOTAL, Account
from rater.reconcile.kinds.group import Group, RatedPremiums

# Added to the complexity of an effect that a plainer one could match, so that the plainer wins.
TIE_BREAK = 0.2


@dataclass
class EffectTotals:
    """Estimates of one cause's money over the whole book, by coverage or by account."""

    effects: list["Effect"] = field(default_factory=list)  # one for each account that has the cause
    added: dict[str, float] = field(default_factory=dict)  # what it adds to the rated premium
    premium: dict[str, float] = field(default_factory=dict)  # what it falls on, if it is a rate


class EffectFigures(NamedTuple):
    """The fields of a `results.Cause` that depend on its kind."""

    ratio: Decimal | None
    coverages: dict[str, Decimal | None]
    amount: float = 0  # if it is a flat amount


class Effect(ABC):
    """What was charged differently in some rows.

    Each subclass is a frozen dataclass whose fields are its parameters, since the search compares
    and hashes effects.
    """

    kind: ClassVar[str]  # as the report and the JSON give it
    has_formula: ClassVar[bool] = True  # if not, its policies are set aside and never reconciled
    is_per_policy: ClassVar[bool] = False  # whether any one row brings all of it on its policy

    # Finding an effect

    @classmethod
    @abstractmethod
    def propose(cls, group: Group) -> Iterable["Effect"]:
        """Yield effects that might explain the group. The caller scores them and keeps the best."""

    @property
    def parameters(self) -> int:
        """How many numbers were fitted. Each could be made to fit one policy by chance."""
        return 1

    @property
    def complexity(self) -> float:
        """What the search charges for the effect, on the scale where a plain condition costs 1."""
        return self.parameters

    def rounded(self, places: int) -> "Effect":
        """Return the effect with rounder figures: a rate to `places`, an amount to two fewer."""
        return self

    def simplified(self, is_bought: list[bool]) -> "Effect":
        """Return a simpler effect that does the same, given which coverages its rows buy."""
        return self

    def as_per_row(self) -> "Effect":
        """Return the effect for whole policies, if it was found with each row as its own policy.

        The search does that for fleets. A fee for each such "policy" is really a fee for each row.
        """
        return self

    def for_account(self, account: Account) -> "Effect | None":
        """Return the effect to try in another charged column too, if that makes sense."""
        return None

    # Applying it

    @abstractmethod
    def row_shifts(self, premiums: RatedPremiums) -> Array:
        """Return what the effect would add to each row of the portfolio, if it fell on that row."""

    def shift(self, premiums: RatedPremiums, rows: Array) -> Array:
        """Return what the effect adds to each policy, if it falls on the flagged rows."""
        return premiums.portfolio.by_policy(self.row_shifts(premiums) * rows)

    def applied_to(self, premiums: RatedPremiums, rows: Array) -> RatedPremiums:
        """Return the premiums from which later causes are worked out, once this one is applied."""
        return premiums

    # Reporting it

    @property
    def identity(self) -> Hashable:
        """What must be equal for effects in several accounts to be reported as one cause."""
        return self

    def add_to(
        self, totals: EffectTotals, premiums: RatedPremiums, rows: Array, shift: Array
    ) -> None:
        """Add one batch to the totals, given the rows selected and each policy's shift."""
        name = premiums.account.name
        totals.added[name] = totals.added.get(name, 0) + float(shift.sum())

    def figures(
        self, totals: EffectTotals, policy_ratio: Decimal | None, coverage_count: int
    ) -> EffectFigures:
        """Turn the whole book's totals into the figures that are reported.

        Args:
            totals: As `add_to` left them.
            policy_ratio: Charged over rated, for the whole premium of the cause's policies.
            coverage_count: How many coverages the manual has.
        """
        coverages = [name for name in totals.added if name != TOTAL]
        return EffectFigures(policy_ratio, dict.fromkeys(coverages))

    @classmethod
    @abstractmethod
    def describe(cls, cause: results.Cause) -> str:
        """Say in a few words what was charged, as in "premium x 1.0300"."""


def on_coverages(cause: results.Cause) -> str:
    """Return words such as " on bi and pd" to end a description, or nothing if it names none."""
    return f" on {listing(list(cause.coverages), last='and')}" if cause.coverages else ""
