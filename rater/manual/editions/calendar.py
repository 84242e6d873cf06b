"""Chooses the edition of a manual that is in force on a day.

`dating.py` makes a `Calendar` from the dates on the `edition` lines. It is used to load a
manual by date, and to rate each policy of a book under the edition of its own effective date. An
edition may start later for renewals than for new business:

    >>> first = (date(2024, 1, 1), date(2024, 1, 1))
    >>> second = (date(2025, 1, 1), date(2025, 3, 1))
    >>> calendar = Calendar("homes", {"2024": first, "2025": second})
    >>> calendar.in_force(date(2025, 2, 1), renewal=False)
    '2025'
    >>> calendar.in_force(date(2025, 2, 1), renewal=True)
    '2024'
"""

from datetime import date

from msgspec import Struct

from rater.errors import Referred

RENEWAL = "renewal"  # the name under which a policy says whether it is one


class Calendar(Struct):
    """When each edition of a manual starts and ends.

    Attributes:
        manual: The manual's name, for reasons.
        starts: For each edition, its first day for new business and its first day for renewals.
            An edition is listed after any that it extends. Of two that start on one day, the
            later listed wins.
        last_days: The `until` date of each edition that has one.
        bases: For each edition, those of this manual that it extends, directly or not.
        whom: In a program, the policies that this is the calendar of, as in " for state TX".
    """

    manual: str
    starts: dict[str, tuple[date, date]]
    last_days: dict[str, date] = {}
    bases: dict[str, list[str]] = {}
    whom: str = ""

    @property
    def has_renewal_dates(self) -> bool:
        """Whether it ever matters if a policy is a renewal."""
        return any(new_business != renewals for new_business, renewals in self.starts.values())

    def in_force(self, day: date, renewal: bool) -> str:
        """Return the name of the edition that is in force on a day, or raise `Referred`."""
        edition = self.last_started(day, renewal)
        last_day = self.last_days.get(edition, date.max)
        if day > last_day:
            raise Referred(f"{day} is after {last_day}, the last day of {self.manual}@{edition}")
        return edition

    def last_started(self, day: date, renewal: bool) -> str:
        """Return the edition that has started last, even if it has ended, or raise `Referred`.

        An edition's late start for renewals does not displace a newer one that has begun by then.
        """
        starts = {
            name: renewals if renewal else new_business
            for name, (new_business, renewals) in self.starts.items()
        }
        started = [name for name, start in starts.items() if start <= day]
        if not starts:
            raise Referred(f"{day} has no edition of {self.manual}: none{self.whom} has a date")
        if not started:
            first = min(starts.values())
            kind = " for renewals" if renewal and self.has_renewal_dates else ""
            raise Referred(
                f"{day} is before the first edition of {self.manual}{self.whom}, "
                f"effective {first}{kind}"
            )
        if renewal and self.has_renewal_dates:
            started = [name for name in started if not self._is_overtaken(name)]
        return max(reversed(started), key=starts.__getitem__)

    def _is_overtaken(self, name: str) -> bool:
        """Tell whether renewals have a newer edition on the day when this one starts for them.

        Say A starts on 1 January, but for renewals on 1 June, and B starts on 1 March for both.
        Then A is overtaken: renewals stay with B on 1 June, provided that B has not ended.

        Newer goes by the dates for new business. No edition is overtaken by one that it extends.
        """
        _, its_start = self.starts[name]
        oldest_first = sorted(self.starts, key=lambda edition: self.starts[edition][0])
        return any(
            self.starts[newer][1] <= its_start <= self.last_days.get(newer, date.max)
            for newer in oldest_first[oldest_first.index(name) + 1 :]
            if newer not in self.bases.get(name, ())
        )
