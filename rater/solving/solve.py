"""Defines `rater.solve`, which finds the factor on some tables that gives a target rate change.

It checks the options, and has a `Search` choose factors. For each one it runs a *trial*: `Scaling`
makes the edition with the scaled figures, and the `Baseline` rates the book under it. The nearest
trial becomes the `Solution`. If that misses the target, this module also works out why.

The *book* is the list of policies in force, and a *cap* limits each policy's change. Targets and
changes are in percent (5 for a rise of 5%), while a factor is a multiplier (1.05).

The scaled figures are rounded as the tables print them, so the change moves in steps. A *plateau*
is a range of factors that all give the same tables, and `Search` is told of those so as not to rate
the same tables twice. It tries factors from 0.01 to 100. Its `points` are the trials that could be
measured, by rising factor, and its `bracket` is two neighbours with the target between them.

Bad options, and a book with no premium, raise an error. A target that is out of reach does not:
it gives a warning, and a `Solution` that is not `reached`.
"""

import warnings
from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import Literal

from msgspec import Struct

from rater.api import Manual, ManualOrName, as_manual, book_rater, engine_of, label_of
from rater.books.sums.capping import Cap, read_cap, read_percent
from rater.engine.engine import Engine
from rater.errors import BookError, ManualError, RaterError, counted, listing
from rater.reading.numbers import EXACT
from rater.reports.figures import change_pct
from rater.solving.baseline import Baseline, Basis, Totals, open_baseline
from rater.solving.scaling import Scaling
from rater.solving.search import Search

TOLERANCE = Decimal("0.01")  # the target is reached within this many percentage points
_Percent = Decimal | float | str
Obstacle = Literal["places", "cap", "limit", "no effect"]


class Solution(Struct):
    """The edition that `rater.solve` found, and what it does to the book.

    If the target is not `reached`, this is the nearest trial.

    Attributes:
        manual: The new edition with its figures scaled. It can rate, be compared and be saved.
        factor: What the figures were multiplied by, before they were rounded.
        change_pct: The book's overall change, after any cap. It is 5 for a rise of 5%.
        uncapped_change_pct: The same without the cap.
        target: The change that was asked for.
        old_premium: The premium under the old edition, or the expiring premium with `cap_from`.
        new_premium: The premium under `manual`, after any cap.
        left_out: How many policies are in neither premium, as an impact would leave them out.
        trials: How many factors the book was rated at.
        reached: Whether the change is within 0.01 points of the target.
        obstacle: If it is not, what stood in the way. "places" means that the smallest step in the
            figures or premiums passes over the target. "cap" means that the cap stops the change
            short. "limit" means that minimum or maximum premiums stop it, or premium that does not
            depend on the tables. "no effect" means that no premium in the book depends on them.
        reason: The obstacle in words, with what to do about it.
    """

    manual: Manual
    factor: Decimal
    change_pct: Decimal
    uncapped_change_pct: Decimal
    target: Decimal
    old_premium: Decimal
    new_premium: Decimal
    left_out: int
    trials: int
    reached: bool
    obstacle: Obstacle | None
    reason: str | None


def solve(
    old: ManualOrName,
    new: ManualOrName,
    book: object,
    *,
    target: _Percent,
    adjust: str | Sequence[str],
    cap: _Percent | tuple[_Percent | None, _Percent | None] | None = None,
    weight: str | None = None,
    exposure: str | None = None,
    cap_from: str | None = None,
) -> Solution:
    """Multiply tables of an edition by one factor, so that a book's premium changes by a target.

    Each figure is rounded to the places that its column prints, and every trial goes through the
    manual's own rounding and minimum premiums. So `rater.impact` confirms the change exactly. If
    the target cannot be reached, there is a warning and the nearest trial is returned.

    Args:
        old: The present edition, from which the change is measured: a `Manual`, name or folder.
            A program, or a name with `@on:` or `@by:`, gives each policy its own.
        new: The one edition whose tables are to be scaled. It may be `old` itself.
        book: The in-force book: a path, a table, a list of those, or a `Book`.
        target: The overall rate change, after any cap. Give 5 for a rise of 5%.
        adjust: One or more tables, or columns written as `table.column`.
        cap: The most that a policy's premium may change. Give one percentage for both ways, or a
            pair `(rise, fall)` in which None is no limit.
        weight: The column that says how many risks each row stands for.
        exposure: The column that gives the part of a term that each row is in force.
        cap_from: The column of expiring premiums. The cap and the change then run from those.

    Example:
        Two cars pay 194 and 155 for bodily injury. At 213 and 171 they pay 35 more, or 10.03%.

        >>> import polars as pl
        >>> import rater
        >>> manual = rater.load("ar-personal-auto@2008-05")
        >>> book = pl.DataFrame({"territory": [21, 22], "bi_limit": "25/50"})
        >>> solution = rater.solve(manual, manual, book, target=10.03, adjust="liability_base.bi")
        >>> solution.reached, solution.old_premium, solution.new_premium
        (True, Decimal('349.00'), Decimal('384.00'))
        >>> solution.manual.tables["liability_base"]["bi"].head(2).to_list()
        [Decimal('213'), Decimal('171')]
    """
    target_pct = read_percent(target, "The target")
    limits = read_cap(cap)
    names = [adjust] if isinstance(adjust, str) else list(adjust or ())
    basis = Basis(weight, exposure, cap_from)
    _check_options(names, basis, limits)
    old_manual = as_manual(old)
    old_rater = book_rater(old_manual, by_date=None, by_policy=True)
    new_engine = engine_of(as_manual(new))
    scaling = Scaling(new_engine.plan, names)
    tables = listing(names, last="and")

    with localcontext(EXACT), open_baseline(old_rater, new_engine, book, basis, limits) as base:
        trials = _Trials(base, scaling, target_pct)
        search = Search(scaling.plateau, trials.miss)
        factor = search.run(float(target_pct)).factor
        totals = trials.totals[factor]
        change = _change(totals)
        reached = abs(change - target_pct) <= TOLERANCE
        obstacle, reason = (None, None) if reached else _find_obstacle(search, trials, tables)
    if reason:
        message = f"The target of {target_pct:+f}% is missed: the nearest is {change:+f}%. {reason}"
        warnings.warn(message, stacklevel=2)
    # A scaled figure can stop a policy from being rated, as by taking it past a rule that refers.
    newly_unrated = totals.left_out - base.unscaled.left_out
    if newly_unrated > 0:
        policies = counted(newly_unrated, "policy")
        warnings.warn(f"The factor leaves {policies} more unrated, and so left out.", stacklevel=2)
    note = (
        f"{tables} of {scaling.plan.label} times {factor:f}, rounded as printed: {change:+f}% "
        f"from {label_of(old_manual)} on {base.book.name}{', capped' if limits else ''}."
    )
    return Solution(
        manual=Manual(scaling.times(factor, note), pinned=True),
        factor=factor,
        change_pct=change,
        uncapped_change_pct=_change(totals, capped=False),
        target=target_pct,
        old_premium=totals.old,
        new_premium=totals.new,
        left_out=totals.left_out,
        trials=len(trials.totals),
        reached=reached,
        obstacle=obstacle,
        reason=reason,
    )


def _check_options(adjust: Sequence[object], basis: Basis, cap: Cap | None) -> None:
    if not adjust or not all(isinstance(name, str) for name in adjust):
        raise RaterError('Name the tables to adjust, as in adjust=["base"] or ["base.bi"].')
    if basis.cap_from and not cap:
        raise RaterError(f"Capping from {basis.cap_from} needs a cap too, such as --cap 10.")
    if basis.weight and basis.weight == basis.exposure:
        raise RaterError(f"{basis.weight} is given as both the weight and the exposure. Give one.")


class _Trials:
    """A runner of trials, which keeps the book's `totals` at each factor that it has rated."""

    def __init__(self, baseline: Baseline, scaling: Scaling, target_pct: Decimal) -> None:
        if not baseline.unscaled.old:
            raise BookError(
                f"The policies of {baseline.book.name} that both editions rate have no premium, so "
                "there is no change to aim at. `rater impact` says why any are left out."
            )
        self._baseline = baseline
        self._scaling = scaling
        self.target_pct = target_pct
        # The baseline has rated the factor 1 already. It counts among `Solution.trials`.
        self.totals = {Decimal(1): baseline.unscaled}

    def miss(self, factor: Decimal) -> float | None:
        """Return the change at a factor less the target, in percentage points.

        It is None if the factor leaves no premium to compare, or if it gives no valid manual and is
        far from 1. Between 0.5 and 2, an invalid manual raises its `ManualError`.
        """
        if factor not in self.totals:
            try:
                trial = Engine(self._scaling.times(factor))
                self.totals[factor] = self._baseline.measure(trial)
            except ManualError:
                if 1 / 2 < factor < 2:  # further out, figures may well outgrow their digits
                    raise
                return None
        totals = self.totals[factor]
        return float(_change(totals) - self.target_pct) if totals.old else None


def _change(totals: Totals, capped: bool = True) -> Decimal:
    """Return the overall change in percent, for totals whose old premium is not zero."""
    change = change_pct(totals.old, totals.new if capped else totals.uncapped)
    assert change is not None
    return change


def _find_obstacle(search: Search, trials: _Trials, tables: str) -> tuple[Obstacle, str]:
    """Say why a finished search missed its target. `tables` names what was adjusted.

    The first of these that holds is the obstacle:

        places      trials fell on both sides of the target, so a step passes over it
        no effect   every trial gave the same premium before the cap
        cap         without the cap, the trials would have spanned the target
        limit       none of those, so this is inferred and not observed
    """
    if bracket := search.bracket():  # two neighbouring trials, one on each side of the target
        before, after = (f"{_change(trials.totals[point.factor]):+f}%" for point in bracket)
        return "places", (
            f"Rounding is too coarse: the smallest step in {tables} takes the change from {before} "
            f"to {after}. Print the figures, or round the premiums, to more places."
        )
    measured = [trials.totals[point.factor] for point in search.points]
    span = f"from {search.points[0].factor:f} to {search.points[-1].factor:f}"
    if len({totals.uncapped for totals in measured}) == 1:
        return "no effect", (
            f"No premium in this book depends on {tables}, at any factor {span}. "
            "Adjust a table that the book's coverages use."
        )
    uncapped_changes = [_change(totals, capped=False) for totals in measured]
    if min(uncapped_changes) <= trials.target_pct <= max(uncapped_changes):
        return "cap", f"The cap holds the change short of it at every factor {span}. Widen the cap."
    return "limit", (
        f"At every factor {span}, the change is held short of it by minimum or maximum premiums, "
        f"or by premium that does not depend on {tables}. Adjust more tables."
    )
