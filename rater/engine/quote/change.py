"""Prices a change or a cancellation during a policy's term.

`Manual.change` quotes the whole policy as it was and as it will be, each for the full term, and
passes both quotes to `priced_change`. The difference in each coverage or charge is then charged, or
returned, pro rata for the days that remain:

    um   (41.24 - 25.78) x 73 / 365, rounded half up to 0.01   3.09

There are two exceptions. A *fully earned* coverage or charge is never returned, and an increase in
it is charged in full. A cancellation at a *short rate* returns only that share of the unearned
premium.
"""

import textwrap
from collections.abc import Container, Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import reduce

from msgspec import Struct

from rater.engine.quote.result import Quote
from rater.errors import Invalid
from rater.manual.inputs import Input
from rater.manual.plan import Coverage, Plan
from rater.manual.values import DATE, Source, Type, Value, show
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT, UNSETTLED, Unreadable

_PAGE_WIDTH = 100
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
    """Read the three dates as a user gave them. Raise Invalid if one is bad or out of order."""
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


def priced_change(
    plan: Plan, before: Quote, after: Quote | None, term: Term, short_rate: Decimal | None
) -> Change:
    """Price the move from one full-term quote to another. An `after` of None is a cancellation."""
    pricer = _Pricer(plan, before, after, term, short_rate)
    adjustments = pricer.adjustments()
    premiums = {item.name: item.amount for item in adjustments if item.name in plan.coverages}
    charges = {item.name: item.amount for item in adjustments if item.name in plan.charges}
    total = reduce(EXACT.add, premiums.values(), pricer.zero)
    due = reduce(EXACT.add, charges.values(), total)
    return Change(plan.label, total, premiums, charges, due, term, adjustments, before, after)


class _Pricer:
    """The arguments of `priced_change`, with the ways to price one coverage or charge."""

    def __init__(
        self, plan: Plan, before: Quote, after: Quote | None, term: Term, short_rate: Decimal | None
    ) -> None:
        self.plan = plan
        self.before = before
        self.after = after
        self.term = term
        self.short_rate = short_rate
        self.unit = Decimal(f"1e-{plan.places}")  # the last place of every amount, such as a cent
        self.zero = EXACT.multiply(0, self.unit)

    def adjustments(self) -> list[Adjustment]:
        """Price each coverage and charge that either quote has, in the manual's order."""
        old = self.before.premiums | self.before.charges
        new = self.after.premiums | self.after.charges if self.after else {}
        return [
            self._adjustment(name, old.get(name, self.zero), new.get(name, self.zero))
            for name in (*self.plan.coverages, *self.plan.charges)
            if name in old or name in new
        ]

    def _adjustment(self, name: str, old: Decimal, new: Decimal) -> Adjustment:
        """Price one coverage or charge, which several risks may each declare in their own way."""
        earning_risks = set()
        prorated = []
        for risk in (*self.plan.risks.values(), self.plan.policy):
            declared = (risk.coverages | risk.charges).get(name)
            if declared and declared.fully_earned:
                earning_risks.add(risk.name)
            elif declared:
                prorated.append(declared)
        if not earning_risks:
            return self._pro_rata(name, old, new, prorated)
        if not prorated:
            return self._fully_earned(name, old, new)
        # Only some risks earn it in full, so their rows are priced apart from the others.
        old_earned = self._sum_over_rows(self.before, earning_risks, name)
        new_earned = self._sum_over_rows(self.after, earning_risks, name)
        earned = self._fully_earned(name, old_earned, new_earned)
        old_rest = EXACT.subtract(old, old_earned)
        new_rest = EXACT.subtract(new, new_earned)
        rest = self._pro_rata(name, old_rest, new_rest, prorated)
        amount = EXACT.add(rest.amount, earned.amount)
        return Adjustment(name, old, new, amount, f"{rest.working}; {earned.working}")

    def _pro_rata(
        self, name: str, old: Decimal, new: Decimal, declarations: Iterable[Coverage]
    ) -> Adjustment:
        """Charge the difference for the days left, rounded to the coverage's own places."""
        term = self.term
        exact = (Fraction(new) - Fraction(old)) * Fraction(term.days_left, term.days)
        working = f"({show(new)} - {show(old)}) x {term.days_left} / {term.days}"
        if self.short_rate is not None:
            exact *= Fraction(self.short_rate)
            working += f" x {show(self.short_rate)} short rate"
        places = max(declared.amount.type.places or 0 for declared in declarations)
        increment = Decimal(f"1e-{places}")
        working += f", rounded half up to {show(increment)}"
        return Adjustment(name, old, new, self._rounded(exact, increment), working)

    def _fully_earned(self, name: str, old: Decimal, new: Decimal) -> Adjustment:
        """Charge an increase in full while any of the term remains, and return nothing."""
        if new.copy_abs() > old.copy_abs() and self.term.days_left:
            amount = self._rounded(Fraction(new) - Fraction(old), self.unit)
            working = f"{show(new)} - {show(old)}: fully earned, so charged in full"
            return Adjustment(name, old, new, amount, working)
        return Adjustment(name, old, new, self.zero, f"{show(old)} is fully earned")

    def _rounded(self, exact: Fraction, increment: Decimal) -> Decimal:
        """Round an amount half up, and write it with the manual's places and no negative zero."""
        return EXACT.plus(EXACT.quantize(round_to(exact, increment, "half up"), self.unit))

    def _sum_over_rows(self, quote: Quote | None, risks: Container[str], name: str) -> Decimal:
        """Sum one coverage or charge over those rows of a quote that are of certain risks."""
        rows = [row for row in quote.rows if row.risk in risks] if quote else []
        amounts = [(row.premiums | row.charges).get(name, self.zero) for row in rows]
        return reduce(EXACT.add, amounts, self.zero)
