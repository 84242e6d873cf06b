"""The price of a change during a policy's term."""

import textwrap
from collections.abc import Container
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import reduce

from msgspec import Struct

from rater.engine.quote.result import Quote
from rater.errors import Invalid
from rater.manual.inputs import Input
from rater.manual.plan import Coverage, Plan
from rater.manual.values import DATE, Source, Type, show
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT, UNSETTLED, Unreadable


class Term(Struct, frozen=True):
    """Cover starts with the day `effective` and ends as the day `expiration` begins."""

    on: date
    effective: date
    expiration: date

    @property
    def days(self) -> int:
        return (self.expiration - self.effective).days

    @property
    def days_left(self) -> int:
        return (self.expiration - self.on).days


class Adjustment(Struct, frozen=True):
    """Of one coverage or charge: its amounts for the full term, and what the change costs."""

    name: str
    before: Decimal
    after: Decimal
    amount: Decimal
    working: str


class Change(Struct):
    """What is charged, or if negative returned. `after` is None for a cancellation."""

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
        rows = [(each.name, show(each.amount), each.working) for each in self.adjustments]
        rows.insert(len(self.premiums), ("Total", show(self.total), ""))
        if self.charges:
            rows.append(("Amount due", show(self.amount_due), ""))
        names, figures = (max(len(row[n]) for row in rows) for n in (0, 1))
        heading = (
            f"{kind} on {term.on} under {self.manual}: {term.days_left} of the {term.days} days "
            f"from {term.effective} to {term.expiration} remain."
        )
        lines = (
            f"  {name:{names}}  {amount:>{figures}}  {how}".rstrip() for name, amount, how in rows
        )
        return "\n".join([textwrap.fill(heading, 100), *lines])

    def worksheet(self) -> str:
        """Each adjustment's working, then the worksheets of the policy before and after."""
        parts = [repr(self), f"Before, for the full term\n{self.before.worksheet()}"]
        if self.after:
            parts.append(f"After, for the full term\n{self.after.worksheet()}")
        return "\n\n".join(parts)


def _read(each: Input, raw: object) -> object:
    try:
        value = each.read(raw, UNSETTLED)
    except Unreadable as error:
        raise Invalid(str(error)) from None
    if value is None:
        raise Invalid(f"{each.name} is blank: a change takes {each.allowed()}")
    return value


def read_term(**given: object) -> Term:
    days = [_read(Input(name, DATE, Source(""), True), raw) for name, raw in given.items()]
    term = Term(**{n: day for n, day in zip(given, days, strict=True) if isinstance(day, date)})
    if term.days <= 0:
        raise Invalid(f"expiration {term.expiration} must be after effective {term.effective}")
    if not term.effective <= term.on <= term.expiration:
        raise Invalid(f"on {term.on} is outside the term, {term.effective} to {term.expiration}")
    return term


def read_short_rate(raw: object, cancels: bool) -> Decimal | None:
    if raw is None:
        return None
    if not cancels:
        raise Invalid("short_rate is for a cancellation, in which the policy after is None")
    factor = Input("short_rate", Type("number", 9), Source(""), True, Decimal(0), Decimal(1))
    return Decimal(str(_read(factor, raw)))


def _amount_in(quote: Quote | None, risks: Container[str], name: str, zero: Decimal) -> Decimal:
    rows = [row for row in quote.rows if row.risk in risks] if quote else []
    return reduce(EXACT.add, ((row.premiums | row.charges).get(name, zero) for row in rows), zero)


def priced_change(
    plan: Plan, before: Quote, after: Quote | None, term: Term, short_rate: Decimal | None
) -> Change:
    unit = Decimal(f"1e-{plan.places}")
    zero = EXACT.multiply(0, unit)
    old = before.premiums | before.charges
    new = after.premiums | after.charges if after else {}

    def priced(name: str, declared: list[Coverage], one: Decimal, other: Decimal) -> Adjustment:
        exact = Fraction(other) - Fraction(one)
        working = f"{show(other)} - {show(one)}"
        if not any(each.fully_earned for each in declared):
            step = Decimal(f"1e-{max(each.amount.type.places or 0 for each in declared)}")
            exact *= Fraction(term.days_left, term.days) * Fraction(
                1 if short_rate is None else short_rate
            )
            working = f"({working}) x {term.days_left} / {term.days}"
            working += "" if short_rate is None else f" x {show(short_rate)} short rate"
            working += f", rounded half up to {show(step)}"
        elif other.copy_abs() > one.copy_abs() and term.days_left:
            step = unit
            working = f"{working}: fully earned, so charged in full"
        else:
            step = unit
            exact = Fraction(0)
            working = f"{show(one)} is fully earned"
        amount = EXACT.plus(EXACT.quantize(round_to(exact, step, "half up"), unit))
        return Adjustment(name, one, other, amount, working)

    def adjustment(name: str) -> Adjustment:
        columns = {r.name: r.coverages | r.charges for r in (*plan.risks.values(), plan.policy)}
        declared = {risk: own[name] for risk, own in columns.items() if name in own}
        one = old.get(name, zero)
        other = new.get(name, zero)
        earned = {risk: each for risk, each in declared.items() if each.fully_earned}
        if len(earned) in (0, len(declared)):
            return priced(name, list(declared.values()), one, other)
        # Only some risks earn it in full, so their rows are priced apart from the others.
        was, now = (_amount_in(quote, earned, name, zero) for quote in (before, after))
        kept = priced(name, list(earned.values()), was, now)
        others = [each for each in declared.values() if not each.fully_earned]
        rest = priced(name, others, EXACT.subtract(one, was), EXACT.subtract(other, now))
        amount = EXACT.add(rest.amount, kept.amount)
        return Adjustment(name, one, other, amount, f"{rest.working}; {kept.working}")

    names = [name for name in (*plan.coverages, *plan.charges) if name in old or name in new]
    adjustments = [adjustment(name) for name in names]
    premiums = {each.name: each.amount for each in adjustments if each.name in plan.coverages}
    charges = {each.name: each.amount for each in adjustments if each.name in plan.charges}
    total = reduce(EXACT.add, premiums.values(), zero)
    due = reduce(EXACT.add, charges.values(), total)
    return Change(plan.label, total, premiums, charges, due, term, adjustments, before, after)
