"""Prices a change or a cancellation during a policy's term.

`Manual.change` quotes the whole policy as it was and as it will be, each for the full term, and
passes both quotes to `priced_change`. The difference in each coverage or charge is then charged, or
returned, pro rata for the days that remain:

    um   (41.24 - 25.78) x 73 / 365, rounded half up to 0.01   3.09

There are two exceptions. A *fully earned* coverage or charge is never returned, and an increase in
it is charged in full. A cancellation at a *short rate*, such as 0.9, returns only 90% of what it
would return pro rata.

An amount that is worked out from others follows them. If a tax of 55 includes 5 on a fully earned
fee, that 5 is never returned either. A *balance to a minimum* tops a premium up to, say, 300, and
is often fully earned. If the premium falls from 300 to 200 at half term, the balance rises by 100.
But only 50 of the premium is returned, so only 50 of the balance is charged.

This module reads the arguments and assembles the result. The arithmetic is in `proration`.
"""

import textwrap
from datetime import date
from decimal import Decimal
from functools import reduce

from msgspec import Struct

from rater.engine.caller import warn_caller
from rater.engine.edition_dates import is_effective_date, readings
from rater.engine.quote.proration import Pricer, Share
from rater.engine.quote.result import Quote, interpreted
from rater.errors import Invalid
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import DATE, Source, Type, Value, show
from rater.reading.numbers import EXACT, UNSETTLED, Unreadable

_PAGE_WIDTH = 100
# A number from 0 to 1, with at most 9 decimal places. `Source("")` says that no manual declares it.
_SHORT_RATE = Input(
    "short_rate", Type("number", 9), Source(""), required=True, low=Decimal(0), high=Decimal(1)
)


class Term(Struct, frozen=True):
    """A policy's term, and the day in it on which a change takes effect.

    Attributes:
        on: The day of the change, which takes effect as that day begins.
        effective: The first day of cover.
        expiration: The day at whose start cover ends.

    Example:
        >>> term = Term(date(2009, 10, 20), date(2009, 1, 1), date(2010, 1, 1))
        >>> term.days_left, term.days
        (73, 365)
    """

    on: date
    effective: date
    expiration: date

    @property
    def days(self) -> int:
        """The actual days in the term, so 366 for a year with a leap day."""
        return (self.expiration - self.effective).days

    @property
    def days_left(self) -> int:
        """The days of cover that the change applies to, counting its own."""
        return (self.expiration - self.on).days


class Adjustment(Struct, frozen=True):
    """What a change costs in one coverage or charge.

    Attributes:
        name: The coverage or charge.
        before: Its amount for the full term, without the change.
        after: Its amount for the full term, with the change.
        amount: What is charged for the change, or returned if it is negative.
        working: The arithmetic, such as `(41.24 - 25.78) x 73 / 365, rounded half up to 0.01`.
    """

    name: str
    before: Decimal
    after: Decimal
    amount: Decimal
    working: str


class Change(Struct):
    """The price of a mid-term change, as `Manual.change` returns it.

    A positive amount is additional premium, and a negative one is return premium.

    Attributes:
        manual: The manual and edition that priced it.
        total: The sum of `premiums`.
        premiums: What is charged or returned for each coverage.
        charges: The same for each tax or fee.
        amount_due: The total with the charges.
        term: The dates, and the days that remain.
        adjustments: Each coverage and then each charge, with its working.
        before: The quote for the full term, without the change.
        after: The quote for the full term, with the change. It is None for a cancellation.

    Example:
        A second car, for the last fifth of the year, also moves the first to the multi-car rate.

        >>> import rater
        >>> manual = rater.load("ar-personal-auto@2008-05")
        >>> car = {"territory": 21, "bi_limit": "25/50", "um_limit": "25/50"}
        >>> year = {"effective": "2009-01-01", "expiration": "2010-01-01"}
        >>> change = manual.change([car], [car, car], on="2009-10-20", **year)
        >>> change.premiums, change.total
        ({'bi': Decimal('38.80'), 'um': Decimal('3.09')}, Decimal('41.89'))
        >>> change.adjustments[1].working
        '(41.24 - 25.78) x 73 / 365, rounded half up to 0.01'
    """

    manual: str
    total: Decimal
    premiums: dict[str, Decimal]
    charges: dict[str, Decimal]
    amount_due: Decimal
    term: Term
    adjustments: list[Adjustment]
    before: Quote
    after: Quote | None

    def __repr__(self) -> str:
        term = self.term
        kind = "Change" if self.after else "Cancellation"
        heading = (
            f"{kind} on {term.on} under {self.manual}: {term.days_left} of the {term.days} days "
            f"from {term.effective} to {term.expiration} remain."
        )
        rows = [(item.name, show(item.amount), item.working) for item in self.adjustments]
        # The total stands between the coverages and the charges.
        rows.insert(len(self.premiums), ("Total", show(self.total), ""))
        if self.charges:
            rows.append(("Amount due", show(self.amount_due), ""))
        name_width = max(len(name) for name, _, _ in rows)
        amount_width = max(len(amount) for _, amount, _ in rows)
        lines = [
            f"  {name:{name_width}}  {amount:>{amount_width}}  {working}".rstrip()
            for name, amount, working in rows
        ]
        return "\n".join([textwrap.fill(heading, _PAGE_WIDTH), *lines])

    def worksheet(self) -> str:
        """Return each adjustment's working, then the worksheets of the policy before and after.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> car = {"territory": 21, "bi_limit": "25/50"}
            >>> year = {"effective": "2009-01-01", "expiration": "2010-01-01"}
            >>> print(manual.change(car, None, on="2009-10-20", **year).worksheet())
            Cancellation on 2009-10-20 under ar-personal-auto@2008-05: 73 of the 365 days from
            2009-01-01 to 2010-01-01 remain.
              bi     -38.80  (0.00 - 194.00) x 73 / 365, rounded half up to 0.01
              Total  -38.80
            <BLANKLINE>
            Before, for the full term
            Worksheet: ar-personal-auto@2008-05, ...
        """
        parts = [repr(self), f"Before, for the full term\n{self.before.worksheet()}"]
        if self.after:
            parts.append(f"After, for the full term\n{self.after.worksheet()}")
        return "\n\n".join(parts)


def read_term(*, on: object, effective: object, expiration: object) -> Term:
    """Read the three dates as a user gave them. Raise Invalid if one is bad or out of order.

    `on` may be the first day of the term or the day of expiration, when no days remain.
    """
    term = Term(
        _read_date("on", on),
        _read_date("effective", effective),
        _read_date("expiration", expiration),
    )
    if term.days <= 0:
        raise Invalid(f"expiration {term.expiration} must be after effective {term.effective}")
    if not term.effective <= term.on <= term.expiration:
        raise Invalid(f"on {term.on} is outside the term, {term.effective} to {term.expiration}")
    return term


def read_short_rate(raw: object, cancels: bool) -> Decimal | None:
    """Read a short rate such as 0.9 or "90%", which only a cancellation may have."""
    if raw is None:
        return None
    if not cancels:
        raise Invalid("short_rate is for a cancellation, in which the policy after is None")
    return Decimal(str(_read_argument(_SHORT_RATE, raw)))


def _read_date(name: str, raw: object) -> date:
    day = _read_argument(Input(name, DATE, Source(""), required=True), raw)
    assert isinstance(day, date)
    return day


def _read_argument(input_: Input, raw: object) -> Value:
    """Read an argument as if it were a policy's input, so that it can be written alike."""
    try:
        value = input_.read(raw, UNSETTLED)
    except Unreadable as error:
        raise Invalid(str(error)) from None
    if value is None:
        raise Invalid(f"{input_.name} is blank: a change takes {input_.allowed()}")
    return value


def _warn_of_moved_start(plan: Plan, before: Quote, after: Quote) -> None:
    """Warn if a change moves the policy's effective date, from which ages are counted."""
    for name in filter(is_effective_date, plan.policy.inputs):
        old = _days_given(before, name)
        new = _days_given(after, name)
        if old and new and old.isdisjoint(new):
            warn_caller(
                f"{name} is {min(old)} before the change and {min(new)} after it, so whatever "
                "depends on it, such as an age, is rated anew. Unless that is meant, keep the "
                "term's first day in both, and give the day of the change as `on`."
            )


def _days_given(quote: Quote, name: str) -> set[date]:
    """Return the days that any row gives for an input. `3/4/2024` may count as both readings."""
    policy = interpreted(quote)
    style = policy.itself.style
    return {day for row in policy.rows for day in readings(row.cells.get(name), style)}


def priced_change(
    plan: Plan, before: Quote, after: Quote | None, term: Term, short_rate: Decimal | None
) -> Change:
    """Price the move from one full-term quote to another. An `after` of None is a cancellation.

    Both quotes must be under `plan`, and fresh from the quoter: one that was pickled or read from
    JSON has lost the rows that are rated again here. A coverage or charge in only one of the quotes
    counts as zero in the other, and one in neither gets no adjustment.
    """
    if after:
        _warn_of_moved_start(plan, before, after)
    share_left = Share(term.days_left, term.days, short_rate)
    pricer = Pricer(plan, before, after, share_left)
    old = before.premiums | before.charges
    new = after.premiums | after.charges if after else {}
    adjustments = [
        Adjustment(
            name, old.get(name, pricer.zero), new.get(name, pricer.zero), *pricer.price(name)
        )
        for name in (*plan.coverages, *plan.charges)
        if name in old or name in new
    ]
    premiums = {item.name: item.amount for item in adjustments if item.name in plan.coverages}
    charges = {item.name: item.amount for item in adjustments if item.name in plan.charges}
    total = reduce(EXACT.add, premiums.values(), pricer.zero)
    due = reduce(EXACT.add, charges.values(), total)
    return Change(
        manual=plan.label,
        total=total,
        premiums=premiums,
        charges=charges,
        amount_due=due,
        term=term,
        adjustments=adjustments,
        before=before,
        after=after,
    )
