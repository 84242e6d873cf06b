"""Prices one coverage or charge of a mid-term change, and words its arithmetic.

`change` has the policy's quotes for the full term, before and after. With 182 of 365 days left:

    an ordinary amount       (200.00 - 300.00) x 182 / 365, rounded half up to 0.01
    a fully earned one       125.00 - 100.00: fully earned, so charged in full
    a balance to a minimum   100.00 of the fall of 100.00 in fire is made up, so 49.86 of ...
    a tax on both kinds      (0.00 - 50.00) x 182 / 365, rounded half up to 0.01; 5.00 is on ...

A *fully earned* amount is never returned, and any other is *prorated* by the days left. The last
two are worked out from other amounts, their *sources*, and `earning` finds how they depend on them.

Pricing goes by *portions*. A coverage or charge is one portion, or two if some kinds of risk earn
it in full and others do not.
"""

from decimal import Decimal
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

from rater.engine.quote.earning import Portion, Reworking, portions_of
from rater.engine.quote.result import Quote
from rater.errors import listing
from rater.manual.plan import Plan
from rater.manual.values import show
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT


class Share(NamedTuple):
    """The share of a full term's difference that a change charges or returns."""

    days_left: int
    days: int
    short_rate: Decimal | None

    def of(self, old: Decimal, new: Decimal) -> tuple[Fraction, str]:
        """Return this share of the move from one amount to another, with its working."""
        exact = (Fraction(new) - Fraction(old)) * Fraction(self.days_left, self.days)
        working = f"({show(new)} - {show(old)}) x {self.days_left} / {self.days}"
        if self.short_rate is not None:
            exact *= Fraction(self.short_rate)
            working += f" x {show(self.short_rate)} short rate"
        return exact, working


class Price(NamedTuple):
    """What is charged for a change, or returned if it is negative, and the arithmetic."""

    amount: Decimal
    working: str


class _Side:
    """The policy before or after the change. A cancelled one has no quote, and no amounts.

    `Reworking` rates the quoted policy again in the interpreter, with some portions forced to a
    value, while every condition stays as it was in the quote. It is slow, so it is made only when
    needed. To ask for a tax without the fee is how one learns what part of the tax is on the fee.
    """

    def __init__(self, quote: Quote | None, zero: Decimal) -> None:
        self._quote = quote
        self._zero = zero
        self._amounts = quote.premiums | quote.charges if quote else {}

    def whole(self, name: str) -> Decimal:
        """Return a coverage or a charge summed over the policy, or zero if it is not bought."""
        return self._amounts.get(name, self._zero)

    def reworked(self, portion: Portion, without: list[Portion]) -> Decimal | None:
        """Return a portion as it would be if some others were zero, or None if it would fail."""
        if self._reworking is None:
            return self._zero
        amount = self._reworking.amount(portion, without)
        # Adding `_zero`, such as 0.00, writes the amount with at least the manual's places.
        return None if amount is None else EXACT.add(amount, self._zero)

    def moves_against(self, portion: Portion, others: list[Portion]) -> bool:
        """Tell whether a portion falls as some others rise, as a balance to a minimum does.

        The test is whether the portion is smaller with each of the others at 1 than at 0.
        """
        if self._reworking is None:
            return False
        at_zero = self._reworking.amount(portion, others)
        at_one = self._reworking.amount(portion, others, Decimal(1))
        return at_zero is not None and at_one is not None and at_one < at_zero

    @cached_property
    def _reworking(self) -> Reworking | None:
        return Reworking(self._quote) if self._quote else None


class Pricer:
    """A pricer of the amounts of one change. An `after` of None is a cancellation.

    Decimals are added through `EXACT`, never with `+`, so that the calling program's decimal
    context cannot round them. A prorated amount is rounded to `portion.places()`, the places to
    which the manual rounds it, so a premium in whole dollars changes by whole dollars.

    Attributes:
        zero: No money, written with the manual's places.
    """

    def __init__(self, plan: Plan, before: Quote, after: Quote | None, share: Share) -> None:
        self._unit = Decimal(f"1e-{plan.places}")  # the last place of every amount, such as a cent
        self.zero = EXACT.multiply(0, self._unit)
        self._before = _Side(before, self.zero)
        self._after = _Side(after, self.zero)
        self._share = share
        portions = portions_of(plan)
        self._earned = [portion for portion in portions if portion.is_earned]
        self._prorated = [portion for portion in portions if not portion.is_earned]
        # The amounts that some risks earn in full, and others do not.
        self._mixed = {portion.name for portion in self._earned}
        self._mixed &= {portion.name for portion in self._prorated}

    def price(self, name: str) -> Price:
        """Price a coverage or a charge, which several risks may each declare in their own way."""
        prices = [self._pro_rata(portion) for portion in self._prorated if portion.name == name]
        prices += [self._fully_earned(portion) for portion in self._earned if portion.name == name]
        amount = reduce(EXACT.add, [price.amount for price in prices])
        return Price(amount, "; ".join(price.working for price in prices))

    def _amount(self, side: _Side, portion: Portion) -> Decimal:
        """Return a portion's amount for the full term.

        A quote has only the sum over all risks, so one portion of two is worked out again.
        """
        if portion.name in self._mixed:
            return side.reworked(portion, []) or self.zero
        return side.whole(portion.name)

    def _pro_rata(self, portion: Portion) -> Price:
        """Charge the difference for the days left, but not of any part that is on earned amounts.

        Such a part is charged in step with the amount that it is on, and so is never returned. Take
        a tax of 5% on a premium and on a fully earned fee, where the fee rises from 100 to 125. Of
        the new tax, 6.25 is on the fee. The change charges 25 of the fee, so its tax on that is
        6.25 x 25 / 125.
        """
        sources = portion.sources_among(self._earned)
        old, old_parts = self._split(self._before, portion, sources)
        new, new_parts = self._split(self._after, portion, sources)
        exact, working = self._share.of(old, new)
        notes = ""
        for source, old_part, new_part in zip(sources, old_parts, new_parts, strict=True):
            charged = self._fully_earned(source).amount if new_part else self.zero
            if charged:
                whole = self._amount(self._after, source)
                exact += Fraction(new_part) * Fraction(charged) / Fraction(whole)
                working += f" + {show(new_part)} x {show(charged)} / {show(whole)} of {source.name}"
            if old_part:
                notes += f"; {show(old_part)} is on {source.name}, which is fully earned"
        increment = Decimal(f"1e-{portion.places()}")
        working += f", rounded half up to {show(increment)}{notes}"
        return Price(self._rounded(exact, increment), working)

    def _split(
        self, side: _Side, portion: Portion, sources: list[Portion]
    ) -> tuple[Decimal, list[Decimal]]:
        """Split a portion into what is prorated, and its part on each of some earned amounts.

        A tax of 55 that would be 50 without the fee splits into 50 and [5].

        The parts are in the order of `sources`, which are taken away one after another. A source
        gets a part of zero, and stays in, if the portion would fail without it, or grow, or change
        its sign.
        """
        rest = self._amount(side, portion)
        parts = []
        removed: list[Portion] = []
        for source in sources:
            without = side.reworked(portion, [*removed, source])
            # A balance to a minimum grows without a fee. No part of it is on that fee.
            if without is not None and min(rest, self.zero) <= without <= max(rest, self.zero):
                parts.append(EXACT.subtract(rest, without))
                removed.append(source)
                rest = without
            else:
                parts.append(self.zero)
        return rest, parts

    def _fully_earned(self, portion: Portion) -> Price:
        """Charge an increase in full while any of the term remains, and refund no decrease.

        An increase is a move away from zero, so a fully earned credit that goes from -10 to -25
        gives -15. A rise in a balance to a minimum may be charged only in part: see `_as_balance`.
        """
        old = self._amount(self._before, portion)
        new = self._amount(self._after, portion)
        if new.copy_abs() <= old.copy_abs() or not self._share.days_left:
            return Price(self.zero, f"{show(old)} is fully earned")
        rise = EXACT.subtract(new, old)
        if balance := self._as_balance(portion, rise):
            return balance
        working = f"{show(new)} - {show(old)}: fully earned, so charged in full"
        return Price(self._rounded(Fraction(rise), self._unit), working)

    def _as_balance(self, portion: Portion, rise: Decimal) -> Price | None:
        """Price the rise in an earned amount that makes up for a fall in others, if this is one.

        Those others are returned only for the days left, so only that much needs making up.
        Say a premium falls from 300 to 200 at half term, and a balance to a minimum of 300 rises
        from 0 to 100. Then 50 of the premium is returned, and the balance charges 50, not 100.

        Any of the rise beyond the fall is charged in full. The result is None, and the caller
        charges the whole rise, unless the sources fell and this portion moves against them.
        """
        sources = portion.sources_among(self._prorated)
        fall = self.zero
        returned = self.zero
        for source in sources:
            old = self._amount(self._before, source)
            new = self._amount(self._after, source)
            exact, _ = self._share.of(new, old)  # swapped, so that a return is positive
            fall = EXACT.add(fall, EXACT.subtract(old, new))
            share = self._rounded(exact, Decimal(f"1e-{source.places()}"))
            returned = EXACT.add(returned, share)
        if fall <= 0 or rise <= 0 or not self._after.moves_against(portion, sources):
            return None
        made_up = min(rise, fall)
        exact = Fraction(max(returned, self.zero)) * Fraction(made_up) / Fraction(fall)
        # Where it makes up for all of the fall, the two must cancel to the cent.
        increment = self._unit if made_up == fall else Decimal(f"1e-{portion.places()}")
        amount = self._rounded(exact, increment)
        names = [source.name for source in sources if self._before.whole(source.name)]
        working = (
            f"{show(made_up)} of the fall of {show(fall)} in {listing(names, 6, 'and')} is made "
            f"up, so {show(amount)} of the {show(returned)} returned"
        )
        if rest := EXACT.subtract(rise, made_up):
            working += f"; {show(rest)} more is fully earned, so charged in full"
        return Price(EXACT.add(amount, rest), working)

    def _rounded(self, exact: Fraction, increment: Decimal) -> Decimal:
        """Round an amount half up, and write it with the manual's places and no negative zero."""
        return EXACT.plus(EXACT.quantize(round_to(exact, increment, "half up"), self._unit))
