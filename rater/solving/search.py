"""Finds where a step function of one factor comes nearest to zero, in few evaluations."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import log, sqrt
from typing import NamedTuple

from rater.solving.scaling import Plateau

LEAST = Fraction(1, 100)
MOST = Fraction(100)
_CLOSE_ENOUGH = 0.005  # so that the change prints as the target does
_MOST_TRIALS = 80
_NUDGE = Fraction(1, 10**40)  # narrower than any plateau


class Point(NamedTuple):
    plateau: Plateau
    factor: Decimal
    miss: float  # in points of percentage


class Search:
    """`miss` gives None for a factor at which there is nothing to measure. It is not so at 1."""

    def __init__(
        self, plateau: Callable[[Fraction], Plateau], miss: Callable[[Decimal], float | None]
    ) -> None:
        self._plateau = plateau
        self._miss = miss
        self.points: list[Point] = []  # by rising factor
        self._limits = [LEAST, MOST]

    def run(self, target: float) -> Point:
        """The nearest point; or of several that are about as near, the one that changes least."""
        self._try(Fraction(1))
        widths: list[float] = []
        for _ in range(_MOST_TRIALS):
            if min(abs(point.miss) for point in self.points) <= _CLOSE_ENOUGH:
                break
            bracket = self.bracket()
            guess = self._between(*bracket, widths) if bracket else self._beyond(target)
            if guess is None:
                break
            self._try(guess)
        nearest = min(self.points, key=lambda point: abs(point.miss))
        if self.bracket() or abs(nearest.miss) <= 2 * _CLOSE_ENOUGH:
            return nearest
        near = [each for each in self.points if abs(each.miss - nearest.miss) <= _CLOSE_ENOUGH]
        return min(near, key=lambda point: abs(log(point.factor or LEAST)))

    def bracket(self) -> tuple[Point, Point] | None:
        """Neighbours on either side of the target."""
        return next(((a, b) for a, b in pairwise(self.points) if a.miss * b.miss < 0), None)

    def _try(self, guess: Fraction) -> None:
        plateau = self._plateau(guess)
        factor = plateau.shortest()
        if (miss := self._miss(factor)) is not None:
            self.points = sorted([*self.points, Point(plateau, factor, miss)])
        elif guess > 1:  # from here on, look only halfway back to what could be measured
            self._limits[1] = (self.points[-1].plateau.low + guess) / 2
        else:
            self._limits[0] = (self.points[0].plateau.high + guess) / 2

    def _between(self, left: Point, right: Point, widths: list[float]) -> Fraction | None:
        """By the secant, or by halving once that stops closing in."""
        low = left.plateau.high
        high = right.plateau.low
        if low >= high:
            return None
        widths.append(float(high - low))
        best, second = sorted(self.points, key=lambda point: abs(point.miss))[:2]
        guess = _secant(best, second)
        if guess is None or not low <= guess < high:
            guess = _secant(left, right)
        if guess is None or (len(widths) > 3 and widths[-1] > widths[-4] / 2):
            guess = sqrt(low * high)
        return min(max(Fraction(guess), low), high - _NUDGE)

    def _beyond(self, target: float) -> Fraction | None:
        """Outwards from the nearer end, in ever longer steps; then the other end's limit."""
        first = self.points[0]
        last = self.points[-1]
        is_open = first.plateau.low > self._limits[0], last.plateau.high <= self._limits[1]
        up = first.miss < 0 if first.miss == last.miss else abs(last.miss) < abs(first.miss)
        if not is_open[up]:
            return self._limits[not up] if is_open[not up] else None
        end = last if up else first
        start = float(end.factor) or float(LEAST)
        if len(self.points) == 1:  # as if all premium were in proportion to the tables
            guess: float | None = (100 + target) / max(100 + target + end.miss, 1)
        else:
            guess = _secant(end, self.points[-2 if up else 1])
        if guess is None or (guess > start) != up or len(self.points) > 5:
            guess = start * 2 if up else start / 2
            guess = guess if len(self.points) < 8 else float(self._limits[up])
        if up:
            return min(max(Fraction(min(guess, 4 * start)), end.plateau.high), self._limits[1])
        return max(min(Fraction(max(guess, start / 4)), end.plateau.low - _NUDGE), self._limits[0])


def _secant(one: Point, other: Point) -> float | None:
    if one.miss == other.miss:
        return None
    run = float(other.factor) - float(one.factor)
    return float(one.factor) - one.miss * run / (other.miss - one.miss)
