"""Lowers the functions of dates to whole-number arithmetic, for `functions.py`.

A date in the op graph is its *day number*, as `date.toordinal` gives it. A *month number* counts
the months since March of the year 0. Years start in March here, so that a leap day comes last in
its year and every month starts a fixed number of days into the year.

So `year(d)` becomes `(month_number(d) + 2) // 12`. Each method returns an *op*, the operation that
will work out its result for a row. For a constant date, the result is in the op's `data` at once:

    >>> builder = Builder()
    >>> calendar = Calendar(builder)
    >>> leap_day = builder.const(date(2024, 2, 29).toordinal())
    >>> calendar.year(leap_day).data, calendar.month(leap_day).data, calendar.day(leap_day).data
    (2024, 2, 29)
"""

from datetime import date

from rater.engine import reasons
from rater.engine.integers.builder import Builder
from rater.engine.integers.graph import FailureSite, Op, fixed_site
from rater.reading import dates

_BEFORE_DAY_ZERO = 305  # days from 1 March of the year 0 to day number 0
_MONTHS_BEFORE_MARCH = 2
_DAYS_IN_4_YEARS = 1_461
_DAYS_IN_400_YEARS = 146_097
# From March on, the lengths of months repeat as 31, 30, 31, 30, 31. So month m of the year, from 0,
# starts on its day (153 * m + 2) // 5, and its day d is in month (5 * d + 2) // 153.
_DAYS_IN_5_MONTHS = 153
_MOST_DAYS = 10**7  # more than any date is from the year 0

_TOO_MANY_DAYS = fixed_site("invalid", reasons.date_out_of_range("add_days"))
_TOO_MANY_MONTHS = fixed_site("invalid", reasons.date_out_of_range("add_months"))


class Calendar:
    """A maker of the ops for each function of dates. Every date is an op for a day number.

    The builder makes each op, and proves its range, `op.low` to `op.high`. To *fail* is to leave
    the row unrated. Four of the builder's methods need a word:

    - `div` rounds down, and asserts that the dividend's range has no negative number.
    - `within(value, low, high)` clamps a value, which narrows its range. A bound that is too tight
      gives a wrong date, and no error.
    - `then(a, b, value)` is the value, but fails as `a` does, or else as `b` does. It settles whose
      reason is given when both are bad.
    - `unless(wrong, failure, value)` is the value, but fails where `wrong` holds.
    """

    def __init__(self, builder: Builder) -> None:
        self._builder = builder

    def year(self, day: Op) -> Op:
        return self._linear(self._month_number(day), plus=_MONTHS_BEFORE_MARCH, over=12)

    def month(self, day: Op) -> Op:
        """Return the month of the year, from 1 for January."""
        builder = self._builder
        since_january = builder.add(self._month_number(day), builder.const(_MONTHS_BEFORE_MARCH))
        return builder.add(builder.remainder(since_january, builder.const(12)), builder.const(1))

    def day(self, day: Op) -> Op:
        """Return the day of the month, from 1."""
        first_of_month = self._month_start(self._month_number(day))
        days_into_month = self._difference(day, first_of_month, at_most=30)
        return self._builder.add(days_into_month, self._builder.const(1))

    def add_days(self, day: Op, days: Op) -> Op:
        """Return the date some days later. It fails outside the dates that Rater allows."""
        later = self._builder.add(day, days)
        return self._checked(later, dates.FIRST.toordinal(), dates.LAST.toordinal(), _TOO_MANY_DAYS)

    def add_months(self, day: Op, months: Op) -> Op:
        """Return the date some months later. It fails outside the dates that Rater allows."""
        first = _month_number_of(dates.FIRST)
        last = _month_number_of(dates.LAST)
        month = self._builder.add(self._month_number(day), months)
        return self._same_day_in(self._checked(month, first, last, _TOO_MANY_MONTHS), day)

    def months_between(self, start: Op, end: Op) -> Op:
        """Count the months from `start` to `end`, rounding down."""
        builder = self._builder
        end_month = self._month_number(end)
        months = builder.sub(end_month, self._month_number(start))
        last_is_incomplete = builder.less(end, self._same_day_in(end_month, start))
        incomplete = builder.if_(last_is_incomplete, builder.const(1), builder.const(0))
        return builder.then(start, end, builder.sub(months, incomplete))

    def years_between(self, start: Op, end: Op) -> Op:
        """Count the years from `start` to `end`, rounding down."""
        months = self.months_between(start, end)
        # A dividend may not be negative, so enough years are added first and taken off afterwards.
        extra_years = 1 + max(-months.low, 0) // 12
        years = self._linear(months, plus=12 * extra_years, over=12)
        return self._builder.sub(years, self._builder.const(extra_years))

    def _month_number(self, day: Op) -> Op:
        """Return the number of the month that a day is in."""
        builder = self._builder
        days = builder.add(day, builder.const(_BEFORE_DAY_ZERO))
        # 4 * n + 3 makes the one longer period of four, which has the extra leap day, come last.
        centuries = self._linear(days, times=4, plus=3, over=_DAYS_IN_400_YEARS)
        # Three centuries in four skip a leap day. With those put back, every fourth year has one.
        leap_centuries = self._linear(centuries, over=4)
        evened_days = self._difference(builder.add(days, centuries), leap_centuries, _MOST_DAYS)
        year = self._linear(evened_days, times=4, plus=3, over=_DAYS_IN_4_YEARS)
        day_of_year = self._difference(days, self._days_before_year(year), at_most=365)
        month_of_year = self._linear(day_of_year, times=5, plus=2, over=_DAYS_IN_5_MONTHS)
        return builder.add(builder.mul(year, builder.const(12)), month_of_year)

    def _month_start(self, month: Op) -> Op:
        """Return the day number of the first day of a numbered month."""
        builder = self._builder
        year = self._linear(month, over=12)
        month_of_year = self._difference(month, builder.mul(year, builder.const(12)), at_most=11)
        day_of_year = self._linear(month_of_year, times=_DAYS_IN_5_MONTHS, plus=2, over=5)
        days = builder.add(self._days_before_year(year), day_of_year)
        return builder.sub(days, builder.const(_BEFORE_DAY_ZERO))

    def _days_before_year(self, year: Op) -> Op:
        """Count the days from 1 March of the year 0 to 1 March of a year."""
        days_by_four_year_rule = self._linear(year, times=_DAYS_IN_4_YEARS, over=4)
        leap_centuries = self._linear(year, over=400)
        centuries = self._linear(year, over=100)
        days = self._builder.add(days_by_four_year_rule, leap_centuries)
        return self._difference(days, centuries, _MOST_DAYS)

    def _same_day_in(self, month: Op, day: Op) -> Op:
        """Move a date to the same day of a numbered month, or to the last day of a shorter one."""
        builder = self._builder
        one = builder.const(1)
        days_into_month = builder.sub(day, self._month_start(self._month_number(day)))
        same_day = builder.add(self._month_start(month), days_into_month)
        last_day = builder.sub(self._month_start(builder.add(month, one)), one)
        moved = builder.min(same_day, last_day)
        # The bounds let the builder prove that later arithmetic on the date cannot overflow.
        return builder.within(moved, builder.const(0), builder.const(date.max.toordinal()))

    def _linear(self, value: Op, *, times: int = 1, plus: int = 0, over: int) -> Op:
        """Return `(value * times + plus) // over`."""
        builder = self._builder
        product = builder.mul(value, builder.const(times))
        return builder.div(builder.add(product, builder.const(plus)), builder.const(over))

    def _difference(self, left: Op, right: Op, at_most: int) -> Op:
        """Return `left - right`, where the caller knows that this is from 0 to `at_most`.

        The builder cannot prove that from the two ranges. A day less the first of its month is at
        most 30, but it sees only one date less another.
        """
        builder = self._builder
        return builder.within(builder.sub(left, right), builder.const(0), builder.const(at_most))

    def _checked(self, value: Op, first: int, last: int, site: FailureSite) -> Op:
        """Return the value, but fail with the reason of `site` if it is not in `first .. last`."""
        builder = self._builder
        low = builder.const(first)
        high = builder.const(last)
        is_outside = builder.or_(builder.less(value, low), builder.less(high, value))
        return builder.unless(is_outside, builder.fail(site), builder.within(value, low, high))


def _month_number_of(day: date) -> int:
    months_since_january = day.year * 12 + day.month - 1
    return months_since_january - _MONTHS_BEFORE_MARCH
