"""Finds the factor that brings a book's rate change nearest to the target, in few trials.

`solve` gives the search a function that rates the whole book at a factor, and returns the *miss*:
the change less the target, in percentage points. Since the scaled figures are rounded, the miss is
a step function. It is level over each *plateau* of factors, and may rise or fall with the factor.
A `Plateau` runs from `low` up to but not including `high`, so `high` is the first factor of the
next one up, and `low - _NUDGE` lies on the next one down.

The search starts at 1 and moves outward until two trials *bracket* the target, with one on each
side. It then narrows the bracket by the secant method, which follows the straight line through two
trials to where it has no miss, or by halving where that is slow.

    >>> def plateau(factor):  # of a table whose only figure is 1.00
    ...     cents = round(100 * factor)
    ...     return Plateau(Fraction(2 * cents - 1, 200), Fraction(2 * cents + 1, 200))
    >>> def miss(factor):  # half of the premium comes from that table, and the target is +5%
    ...     return float(50 * (factor - 1) - 5)
    >>> search = Search(plateau, miss)
    >>> search.run(target=5).factor
    Decimal('1.1')
    >>> [(str(point.factor), point.miss) for point in search.points]
    [('1', -5.0), ('1.05', -2.5), ('1.1', 0.0)]
"""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import log, sqrt
from typing import NamedTuple

from rater.solving.scaling import Plateau

_LEAST_FACTOR = Fraction(1, 100)
_GREATEST_FACTOR = Fraction(100)
_CLOSE_ENOUGH = 0.005  # percentage points, so that the change prints as the target does
_MOST_TRIALS = 80
_NUDGE = Fraction(1, 10**40)  # narrower than any plateau
_TRIALS_TO_HALVE = 3  # the secant must halve the bracket in this many, or it is passed over
# Counts of trials at which a search with no bracket yet grows bolder; see `_extrapolate`.
_MOST_POINTS_FOR_SECANT = 5
_POINTS_BEFORE_LIMIT = 8
_LONGEST_STRIDE = 4  # the most that one step outward multiplies or divides the factor by


class Point(NamedTuple):
    """The outcome of one trial. Points sort by their factors."""

    plateau: Plateau
    factor: Decimal
    miss: float


class Search:
    """One search for a factor from 0.01 to 100.

    Args:
        plateau: A function that gives the plateau on which a factor lies.
        miss: A function that runs a trial. It returns None if there is nothing to measure at that
            factor, which must not be so at 1.

    Attributes:
        points: The trials that could be measured, in order of rising factor.
    """

    def __init__(
        self, plateau: Callable[[Fraction], Plateau], miss: Callable[[Decimal], float | None]
    ) -> None:
        self._plateau = plateau
        self._miss = miss
        self.points: list[Point] = []
        self._lower_limit = _LEAST_FACTOR
        self._upper_limit = _GREATEST_FACTOR
        self._bracket_widths: list[float] = []  # at each trial within a bracket

    def run(self, target: float) -> Point:
        """Search, and return the point nearest to the target, which is a change in percent.

        If the target is out of reach, several points may be about as near. The one whose factor
        changes the tables least is then returned.
        """
        self._try(Fraction(1))
        for _ in range(_MOST_TRIALS):
            if min(map(_distance, self.points)) <= _CLOSE_ENOUGH:
                break
            bracket = self.bracket()
            guess = self._guess_between(*bracket) if bracket else self._guess_beyond(target)
            if guess is None:
                break
            self._try(guess)
        nearest = min(self.points, key=_distance)
        if self.bracket() or _distance(nearest) <= 2 * _CLOSE_ENOUGH:
            return nearest
        as_near = [
            point for point in self.points if abs(point.miss - nearest.miss) <= _CLOSE_ENOUGH
        ]
        return min(as_near, key=lambda point: abs(log(point.factor or _LEAST_FACTOR)))

    def bracket(self) -> tuple[Point, Point] | None:
        """Find two neighbouring points that lie on either side of the target."""
        for left, right in pairwise(self.points):
            if left.miss * right.miss < 0:
                return left, right
        return None

    def _try(self, guess: Fraction) -> None:
        """Run a trial at the shortest factor that gives the same figures as the guess."""
        plateau = self._plateau(guess)
        factor = plateau.shortest()
        miss = self._miss(factor)
        if miss is not None:
            self.points = sorted([*self.points, Point(plateau, factor, miss)])
        elif guess > 1:  # from here on, look only halfway back to what could be measured
            self._upper_limit = (self.points[-1].plateau.low + guess) / 2
        else:
            self._lower_limit = (self.points[0].plateau.high + guess) / 2

    def _guess_between(self, left: Point, right: Point) -> Fraction | None:
        """Choose a factor within the bracket, or return None if no plateau is left there."""
        low = left.plateau.high
        high = right.plateau.low
        if low >= high:
            return None
        self._bracket_widths.append(float(high - low))
        best, second_best = sorted(self.points, key=_distance)[:2]
        guess = _secant(best, second_best)
        if guess is None or not low <= guess < high:
            guess = _secant(left, right)
        if guess is None or self._is_closing_slowly():
            guess = sqrt(low * high)  # halfway, as factors go
        return min(max(Fraction(guess), low), high - _NUDGE)

    def _is_closing_slowly(self) -> bool:
        widths = self._bracket_widths
        return len(widths) > _TRIALS_TO_HALVE and widths[-1] > widths[-1 - _TRIALS_TO_HALVE] / 2

    def _guess_beyond(self, target: float) -> Fraction | None:
        """Choose a factor outside all those tried, or return None if both limits are reached.

        It moves outward from the end that is nearer to the target. Once that end is at its limit,
        the other limit is tried.
        """
        lowest = self.points[0]
        highest = self.points[-1]
        can_fall = lowest.plateau.low > self._lower_limit
        can_rise = highest.plateau.high <= self._upper_limit
        if lowest.miss == highest.miss:
            upward = lowest.miss < 0  # with no slope to go by, take premium to rise with the factor
        else:
            upward = _distance(highest) < _distance(lowest)

        if upward:
            if not can_rise:
                return self._lower_limit if can_fall else None
            guess = self._extrapolate(highest, upward, target)
            return min(max(guess, highest.plateau.high), self._upper_limit)
        if not can_fall:
            return self._upper_limit if can_rise else None
        guess = self._extrapolate(lowest, upward, target)
        return max(min(guess, lowest.plateau.low - _NUDGE), self._lower_limit)

    def _extrapolate(self, end: Point, upward: bool, target: float) -> Fraction:
        """Step outward from the highest or the lowest point, more boldly as the trials mount up.

        With one point, premium is taken to be in proportion to the factor. With two to five, the
        secant is followed. With six or seven, or if the guess so far does not lead outward, the
        factor is doubled or halved. From eight on, it heads for its limit. No step multiplies or
        divides it by more than `_LONGEST_STRIDE`.
        """
        start = float(end.factor) or float(_LEAST_FACTOR)
        guess: float | None
        if len(self.points) == 1:  # as if all premium were in proportion to the tables
            guess = (100 + target) / max(100 + target + end.miss, 1)
        else:
            neighbour = self.points[-2] if upward else self.points[1]
            guess = _secant(end, neighbour)
        if len(self.points) >= _POINTS_BEFORE_LIMIT:
            guess = float(self._upper_limit if upward else self._lower_limit)
        elif (
            guess is None or (guess > start) != upward or len(self.points) > _MOST_POINTS_FOR_SECANT
        ):
            guess = start * 2 if upward else start / 2
        if upward:
            return Fraction(min(guess, start * _LONGEST_STRIDE))
        return Fraction(max(guess, start / _LONGEST_STRIDE))


def _distance(point: Point) -> float:
    return abs(point.miss)


def _secant(first: Point, second: Point) -> float | None:
    """Return the factor at which the line through two points has no miss, unless it is level."""
    if first.miss == second.miss:
        return None
    factor_gap = float(second.factor) - float(first.factor)
    return float(first.factor) - first.miss * factor_gap / (second.miss - first.miss)
