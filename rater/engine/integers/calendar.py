"""Months and years from day numbers. Years start in March here, so a leap day comes last."""

from datetime import date

from rater.engine import reasons
from rater.engine.integers.builder import Builder
from rater.engine.integers.program import (
    FailureSite,
    Op,
)
from rater.reading import dates

_BEFORE_YEAR_ONE = 305  # days from 1 March of year 0 to day number 0
_TOO_MANY_DAYS = FailureSite("invalid", lambda _: reasons.date_out_of_range("add_days"))
_TOO_MANY_MONTHS = FailureSite("invalid", lambda _: reasons.date_out_of_range("add_months"))


def _month_number(day: date) -> int:
    return day.year * 12 + day.month - 3


class Calendar:
    def __init__(self, builder: Builder) -> None:
        self.b = builder

    def _by(self, op: Op, divisor: int, plus: int = 0, times: int = 1) -> Op:
        b = self.b
        return b.div(b.add(b.mul(op, b.const(times)), b.const(plus)), b.const(divisor))

    def _less(self, a: Op, b: Op, most: int) -> Op:
        return self.b.within(self.b.sub(a, b), self.b.const(0), self.b.const(most))

    def _year_start(self, year: Op) -> Op:
        b = self.b
        days = b.add(self._by(year, 4, times=1461), self._by(year, 400))
        return self._less(days, self._by(year, 100), 10**7)

    def _month_start(self, month: Op) -> Op:
        b = self.b
        year = self._by(month, 12)
        of_year = self._less(month, b.mul(year, b.const(12)), 11)
        days = b.add(self._year_start(year), self._by(of_year, 5, plus=2, times=153))
        return b.sub(days, b.const(_BEFORE_YEAR_ONE))

    def _month(self, day: Op) -> Op:
        b = self.b
        days = b.add(day, b.const(_BEFORE_YEAR_ONE))
        centuries = self._by(days, 146097, plus=3, times=4)
        # With the skipped leap days put back, every fourth year is a leap year.
        julian = self._less(b.add(days, centuries), self._by(centuries, 4), 10**7)
        year = self._by(julian, 1461, plus=3, times=4)
        of_year = self._less(days, self._year_start(year), 365)
        return b.add(b.mul(year, b.const(12)), self._by(of_year, 153, plus=2, times=5))

    def _moved(self, day: Op, month: Op) -> Op:
        """The same day of another month, or its last."""
        b = self.b
        of_month = b.sub(day, self._month_start(self._month(day)))
        last = b.sub(self._month_start(b.add(month, b.const(1))), b.const(1))
        moved = b.min(b.add(self._month_start(month), of_month), last)
        return b.within(moved, b.const(0), b.const(date.max.toordinal()))

    def year(self, day: Op) -> Op:
        return self._by(self._month(day), 12, plus=2)

    def month(self, day: Op) -> Op:
        b = self.b
        return b.add(b.remainder(b.add(self._month(day), b.const(2)), b.const(12)), b.const(1))

    def day(self, day: Op) -> Op:
        return self.b.add(self._less(day, self._month_start(self._month(day)), 30), self.b.const(1))

    def _between(self, op: Op, first: int, last: int, site: FailureSite) -> Op:
        b = self.b
        low = self.b.const(first)
        high = self.b.const(last)
        outside = b.or_(b.less(op, low), b.less(high, op))
        return b.unless(outside, b.fail(site), b.within(op, low, high))

    def add_days(self, day: Op, days: Op) -> Op:
        first = dates.FIRST.toordinal()
        last = dates.LAST.toordinal()
        return self._between(self.b.add(day, days), first, last, _TOO_MANY_DAYS)

    def add_months(self, day: Op, months: Op) -> Op:
        first = _month_number(dates.FIRST)
        last = _month_number(dates.LAST)
        month = self._between(self.b.add(self._month(day), months), first, last, _TOO_MANY_MONTHS)
        return self._moved(day, month)

    def years_between(self, start: Op, end: Op) -> Op:
        months = self.months_between(start, end)
        shift = 1 + max(-months.low, 0) // 12  # a dividend may not be negative
        return self.b.sub(self._by(months, 12, plus=12 * shift), self.b.const(shift))

    def months_between(self, start: Op, end: Op) -> Op:
        b = self.b
        short = b.less(end, self._moved(start, self._month(end)))
        months = b.sub(self._month(end), self._month(start))
        return b.then(start, end, b.sub(months, b.if_(short, b.const(1), b.const(0))))
