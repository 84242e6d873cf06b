"""What formulas and policies mean, worked out in fractions."""

import calendar
from collections.abc import Callable
from datetime import date, timedelta
from fractions import Fraction
from math import floor
from typing import NamedTuple

BAD = object()  # the value of a cell that its input does not take


class Unpriced(Exception):
    pass


class Term(NamedTuple):
    text: str
    value: Callable  # of a row

    def __format__(self, spec):
        return self.text


class Row:
    """`risk` is None if the row names none of the manual's, and "policy" for the policy itself."""

    def __init__(self, risk, inputs, policy):
        self.risk, self.inputs, self.policy, self.known = risk, inputs, policy, {}

    def once(self, key, work):
        if key not in self.known:
            try:
                self.known[key] = work(self)
            except Unpriced as failure:
                self.known[key] = failure
        if isinstance(self.known[key], Unpriced):
            raise Unpriced
        return self.known[key]


class Policy:
    def __init__(self, rows):
        self.rows = [Row(risk, inputs, self) for risk, inputs in rows]
        self.itself = Row("policy", {}, self)
        self.has_ties = False  # which the order of the rows has settled
        for position, row in enumerate(self.rows):
            row.position = position

    def of(self, risk):
        """A row of no known risk might be one of these."""
        require(all(row.risk for row in self.rows))
        return [row for row in self.rows if risk in (None, row.risk)]


def require(holds):
    if not holds:
        raise Unpriced


def unpriced():
    raise Unpriced


def rounded(amount, increment, mode):
    steps = abs(Fraction(amount)) / increment
    whole = {
        "half up": floor(steps + Fraction(1, 2)),
        "half even": round(steps),
        "up": -floor(-steps),
        "down": floor(steps),
    }[mode]
    return (-1 if amount < 0 else 1) * whole * increment


def divided(top, bottom):
    require(bottom)
    return Fraction(top) / bottom


def single(limit):
    require(not isinstance(limit, tuple))
    return limit


def add_months(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + int(months), 12)
    require(1800 <= year <= 2299)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def add_days(day, days):
    require(date(1800, 1, 1) <= (moved := day + timedelta(int(days))) <= date(2299, 12, 31))
    return moved


def years_between(start, end):
    """Anniversaries passed. That of 29 February is the 28th in a common year."""
    return end.year - start.year - (add_months(start, 12 * (end.year - start.year)) > end)


def months_between(start, end):
    months = 12 * (end.year - start.year) + end.month - start.month
    last_day = calendar.monthrange(end.year, end.month)[1]
    return months - (min(start.day, last_day) > end.day)
