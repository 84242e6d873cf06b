"""Finds the factor on some tables that gives a target change on a book."""

import os
import warnings
from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import Literal

from msgspec import Struct

from rater.api import Manual, engine_of, load
from rater.books.sums.capping import read_cap, read_percent
from rater.engine.engine import Engine
from rater.errors import BookError, ManualError, RaterError, counted, listing
from rater.reading.numbers import EXACT
from rater.reports.figures import change_pct
from rater.solving.baseline import Basis, Totals, baseline
from rater.solving.scaling import Scaling
from rater.solving.search import Search

TOLERANCE = Decimal("0.01")  # in points
_Percent = Decimal | float | str
Obstacle = Literal["places", "cap", "limit", "no effect"]


class Solution(Struct):
    """If the target is not `reached`, this is the nearest trial, and `reason` says why."""

    manual: Manual
    factor: Decimal
    change_pct: Decimal  # after any cap
    uncapped_change_pct: Decimal
    target: Decimal
    old_premium: Decimal
    new_premium: Decimal
    left_out: int  # policies that either edition does not rate
    trials: int
    reached: bool
    obstacle: Obstacle | None
    reason: str | None


def solve(
    old: Manual | str | os.PathLike[str],
    new: Manual | str | os.PathLike[str],
    book: object,
    *,
    target: _Percent,
    adjust: str | Sequence[str],
    cap: _Percent | tuple[_Percent | None, _Percent | None] | None = None,
    weight: str | None = None,
    exposure: str | None = None,
    cap_from: str | None = None,
) -> Solution:
    """Multiplies tables of `new` by one factor, so that the book changes by `target` percent.

    `adjust` names tables, or columns as `table.column`. Their figures are rounded as they are
    printed. The change and the other options are those of `impact`. A miss gives a warning.
    """
    aim = read_percent(target, "The target")
    limits = read_cap(cap)
    names = [adjust] if isinstance(adjust, str) else list(adjust or ())
    if not names or not all(isinstance(name, str) for name in names):
        raise RaterError('Name the tables to adjust, as in adjust=["base"] or ["base.bi"].')
    if cap_from and not limits:
        raise RaterError(f"Capping from {cap_from} needs a cap too, such as --cap 10.")
    if weight and weight == exposure:
        raise RaterError(f"{weight} is given as both the weight and the exposure. Give one.")
    basis = Basis(weight, exposure, cap_from)
    before, after = (each if isinstance(each, Manual) else load(each) for each in (old, new))
    scaling = Scaling(engine_of(after).plan, names)
    tables = listing(names, last="and")
    with (
        localcontext(EXACT),
        baseline(engine_of(before), engine_of(after), book, basis, limits) as base,
    ):
        if not base.start.old:
            raise BookError(
                f"The policies of {base.book.name} that both editions rate have no premium, so "
                "there is no change to aim at. `rater impact` says why any are left out."
            )
        tried = {Decimal(1): base.start}

        def miss(factor: Decimal) -> float | None:
            if factor not in tried:
                try:
                    tried[factor] = base.measure(Engine(scaling.times(factor)))
                except ManualError:
                    if 1 / 2 < factor < 2:  # further out, figures may well outgrow their digits
                        raise
                    return None
            return float(_change(tried[factor]) - aim) if tried[factor].old else None

        search = Search(scaling.plateau, miss)
        factor = search.run(float(aim)).factor
        totals = tried[factor]
        change = _change(tried[factor])
        reached = abs(change - aim) <= TOLERANCE
        obstacle, reason = (None, None) if reached else _why(search, tried, aim, tables)
    if reason:
        message = f"The target of {aim:+f}% is missed: the nearest is {change:+f}%. {reason}"
        warnings.warn(message, stacklevel=2)
    if (lost := totals.left_out - base.start.left_out) > 0:
        message = f"The factor leaves {counted(lost, 'policy')} more unrated, and so left out."
        warnings.warn(message, stacklevel=2)
    note = (
        f"{tables} of {scaling.plan.label} times {factor:f}, rounded as printed: {change:+f}% "
        f"from {engine_of(before).plan.label} on {base.book.name}{', capped' if limits else ''}."
    )
    manual = Manual(scaling.times(factor, note), pinned=True)
    return Solution(
        manual, factor, change, _change(totals, capped=False), aim, totals.old, totals.new,
        totals.left_out, len(tried), reached, obstacle, reason,
    )  # fmt: skip


def _change(totals: Totals, capped: bool = True) -> Decimal:
    change = change_pct(totals.old, totals.new if capped else totals.uncapped)
    assert change is not None
    return change


def _why(
    search: Search, tried: dict[Decimal, Totals], aim: Decimal, tables: str
) -> tuple[Obstacle, str]:
    if bracket := search.bracket():
        one, other = (f"{_change(tried[point.factor]):+f}%" for point in bracket)
        return "places", (
            f"Rounding is too coarse: the smallest step in {tables} takes the change from {one} "
            f"to {other}. Print the figures, or round the premiums, to more places."
        )
    measured = [tried[point.factor] for point in search.points]
    span = f"from {search.points[0].factor:f} to {search.points[-1].factor:f}"
    if len({totals.uncapped for totals in measured}) == 1:
        return "no effect", (
            f"No premium in this book depends on {tables}, at any factor {span}. "
            "Adjust a table that the book's coverages use."
        )
    uncapped = [_change(totals, capped=False) for totals in measured]
    if min(uncapped) <= aim <= max(uncapped):
        return "cap", f"The cap holds the change short of it at every factor {span}. Widen the cap."
    return "limit", (
        f"At every factor {span}, the change is held short of it by minimum or maximum premiums, "
        f"or by premium that does not depend on {tables}. Adjust more tables."
    )
