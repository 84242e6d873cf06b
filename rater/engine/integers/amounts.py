"""Does exact decimal arithmetic with ops on whole numbers.

An *op* is one operation of the op graph, and is known to give a value from its `low` to its
`high`. An *amount* is an op together with the number of decimal places that it stands for, so 1.50
is the op 150 with two places. The result of a division, a *quotient*, stays a fraction until it is
rounded, so no digit is lost. `lower` turns a manual's arithmetic into calls of `Arithmetic`.

    formula             ops                     places
    x                   x                       2
    x + 0.125           x * 10 + 125            3
    x * 1.5             x * 15                  3
    round(x * 1.5, 1)   (x * 15 + 50) // 100    1         where x is never negative

`Arithmetic` inherits the methods of `Builder`, such as `add`, `mul` and `if_`, which take bare ops
and know nothing of places. They make ops, to be worked out later for each row. Three rules hold:

- An op may *fail*, which leaves its row unrated, and the row's reason is that of the first argument
  to fail. So operands keep the order of the formula. `then(a, b, c)` is `c`, once `a` and `b` have
  had their chance to fail. `unless(wrong, failure, value)` fails where `wrong` holds.
- `div` needs ranges that prove a dividend of at least 0 and a divisor of at least 1. So a method
  divides magnitudes, and puts the sign back afterwards.
- A *flag* is an op that gives yes or no. It must not be rescaled.

Arithmetic on constants is done at once, which shows the method at work:

    >>> arithmetic = Arithmetic()
    >>> product = arithmetic.times([arithmetic.number(Decimal(text)) for text in ("2.35", "1.5")])
    >>> product.op.data, product.places
    (3525, 3)
    >>> cents = arithmetic.rounded(product, Decimal("0.01"), "half even")
    >>> cents.op.data, cents.places
    (352, 2)
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple, assert_never

from rater.engine.integers.builder import Builder, balanced
from rater.engine.integers.graph import FailureSite, Kind, Op
from rater.manual import plan as nodes
from rater.reading.numbers import places_of, scaled


class Amount(NamedTuple):
    """The exact value `op / denominator / 10 ** places`. A code, date or flag has only its `op`.

    Attributes:
        op: The numerator. If anything in the amount can fail, this op does.
        places: How many decimal places it has.
        denominator: The denominator of an unrounded quotient, which is always positive.
    """

    op: Op
    places: int = 0
    denominator: Op | None = None


# Gives the amount for any node of the plan. `lower` passes one to each lowering that needs it.
AmountOf = Callable[[nodes.Node], Amount]


class Arithmetic(Builder):
    """A builder of ops that can also work with amounts."""

    def number(self, value: Decimal) -> Amount:
        """Return a constant amount, with the places that the value is written with."""
        places = places_of(value)
        return Amount(self.const(scaled(value, places)), places)

    def denominator_of(self, amount: Amount) -> Op:
        """Return an amount's denominator, which is 1 if it is not a quotient."""
        return amount.denominator or self.const(1)

    def power_of_ten(self, exponent: int) -> Op:
        """Return ten to a power. A negative power gives 1."""
        return self.const(10 ** max(exponent, 0))

    def rescaled(self, amount: Amount, places: int) -> Op:
        """Return an amount's numerator at `places`, which may not be fewer than it has.

        So 1.5, which is 15, becomes 1500 at three places.
        """
        return self.mul(amount.op, self.power_of_ten(places - amount.places))

    def aligned(self, amounts: Sequence[Amount]) -> list[Amount]:
        """Return the same amounts, all with as many places as the one that has the most."""
        places = max(amount.places for amount in amounts)
        return [
            Amount(self.rescaled(amount, places), places, amount.denominator) for amount in amounts
        ]

    def sum(self, amounts: Sequence[Amount], signs: Sequence[int]) -> Amount:
        """Add up amounts. One whose sign is -1 is subtracted."""
        terms = [
            amount if sign > 0 else amount._replace(op=self.negative(amount.op))
            for amount, sign in zip(self.aligned(amounts), signs, strict=True)
        ]
        total, *later_terms = terms
        if not any(term.denominator for term in terms):
            return total._replace(op=balanced(self.add, [term.op for term in terms]))
        for term in later_terms:
            numerator = self.add(*self._cross_multiplied(total, term))
            denominator = self._product_of_denominators([total, term])
            total = total._replace(op=numerator, denominator=denominator)
        return total

    def plus(self, left: Amount, right: Amount) -> Amount:
        return self.sum([left, right], signs=[1, 1])

    def minus(self, left: Amount, right: Amount) -> Amount:
        return self.sum([left, right], signs=[1, -1])

    def times(self, factors: Sequence[Amount]) -> Amount:
        """Multiply amounts. The product has the places of all of them together."""
        return Amount(
            self.product([factor.op for factor in factors]),
            places=sum(factor.places for factor in factors),
            denominator=self._product_of_denominators(factors),
        )

    def quotient(self, dividend: Amount, divisor: Amount, if_zero: FailureSite) -> Amount:
        """Divide exactly, to a fraction. A zero divisor fails, for the reason `if_zero`.

        The result keeps the dividend's places. So 1.50 / 0.4, which is 150 and 4, has the numerator
        1500, the denominator 4 and two places. The divisor's sign moves to the numerator.
        """
        scale = self.power_of_ten(divisor.places)
        numerator = self.product([dividend.op, self.denominator_of(divisor), scale])
        if divisor.op.low < 0:
            numerator = self._times_sign_of(divisor.op, numerator)
        magnitude = self.abs(divisor.op)
        if magnitude.low == 0:
            is_zero = self.equal(divisor.op, self.const(0))
            numerator = self.unless(is_zero, self.fail(if_zero), numerator)
            magnitude = self.max(magnitude, self.const(1))  # even a row that fails may divide by it
        return dividend._replace(
            op=self.then(dividend.op, divisor.op, numerator),
            denominator=self.mul(self.denominator_of(dividend), magnitude),
        )

    def rounded(self, amount: Amount, increment: Decimal, mode: nodes.RoundingMode) -> Amount:
        """Round to a multiple of the increment. The sign is set aside, so `up` is away from 0."""
        step = self.number(increment)
        extra_places = amount.places - step.places
        # The amount's magnitude is `dividend / divisor` increments.
        # At least one of the two scales is 1, as a negative power gives that.
        scale_up = self.power_of_ten(-extra_places)
        scale_down = self.power_of_ten(extra_places)
        dividend = self.mul(self.abs(amount.op), scale_up)
        divisor = self.mul(self.denominator_of(amount), self.mul(step.op, scale_down))
        increments = self._rounded_quotient(dividend, divisor, mode)
        result = self.mul(increments, step.op)
        if amount.op.low < 0:
            result = self._times_sign_of(amount.op, result)
        return Amount(result, step.places)

    def cut_to_odd(self, amount: Amount, places: int) -> Op:
        """Cut an amount to some places, and make its last digit odd if anything was cut off.

        Cutting drops digits without rounding. A lookup cuts its key to more places than the table's
        bands have, so a band's end has 0 for its last digit. Cut to two places, 2.0004 becomes 201.
        It thus stays above a band that ends at 2.0, where a plain cut to 200 would fall inside.
        """
        scale_up = self.power_of_ten(places - amount.places)
        scale_down = self.power_of_ten(amount.places - places)
        dividend = self.mul(self.abs(amount.op), scale_up)
        divisor = self.mul(self.denominator_of(amount), scale_down)
        cut = self.div(dividend, divisor)
        is_exact = self.equal(self.mul(cut, divisor), dividend)
        odd = self.add(self._down_to_even(cut), self.const(1))
        return self._times_sign_of(amount.op, self.if_(is_exact, cut, odd))

    def compare(self, operator: nodes.Comparison, left: Amount, right: Amount) -> Op:
        """Return the flag that says whether `left operator right` holds."""
        # The sides are never swapped, since the left one must be the first to fail.
        left_op, right_op = self._cross_multiplied(*self.aligned([left, right]))
        match operator:
            case "is":
                return self.equal(left_op, right_op)
            case "<":
                return self.less(left_op, right_op)
            case "<=":
                return self.at_most(left_op, right_op)
            case ">":
                return self.not_(self.at_most(left_op, right_op))
            case ">=":
                return self.not_(self.less(left_op, right_op))
            case _:
                assert_never(operator)

    def choose(self, test: Op, then: Amount, otherwise: Amount) -> Amount:
        """Return one amount where the test holds, and the other where it does not."""
        if not then.op.flag:
            then, otherwise = self.aligned([then, otherwise])
        denominator = None
        if then.denominator or otherwise.denominator:
            denominator = self.if_(test, self.denominator_of(then), self.denominator_of(otherwise))
        return then._replace(op=self.if_(test, then.op, otherwise.op), denominator=denominator)

    def extreme(self, function: Literal["min", "max"], amounts: Sequence[Amount]) -> Amount:
        """Return the least or the greatest of some amounts."""
        amounts = self.aligned(amounts)
        best, *others = amounts
        if not any(amount.denominator for amount in amounts):
            pick: Callable[[Op, Op], Op] = self.min if function == "min" else self.max
            return best._replace(op=balanced(pick, [amount.op for amount in amounts]))
        for other in others:
            is_still_best = self.compare("<=" if function == "min" else ">=", best, other)
            best = self.choose(is_still_best, best, other)
        return best

    def _cross_multiplied(self, left: Amount, right: Amount) -> tuple[Op, Op]:
        """Return the numerators of two aligned amounts, once both are over one denominator."""
        if not (left.denominator or right.denominator):
            return left.op, right.op
        left_numerator = self.mul(left.op, self.denominator_of(right))
        right_numerator = self.mul(right.op, self.denominator_of(left))
        # The right's denominator must not be the first to fail, so both amounts are checked first.
        return self.then(left.op, right.op, left_numerator), right_numerator

    def _product_of_denominators(self, amounts: Sequence[Amount]) -> Op | None:
        denominators = [amount.denominator for amount in amounts if amount.denominator]
        return self.product(denominators) if denominators else None

    def _rounded_quotient(self, dividend: Op, divisor: Op, mode: nodes.RoundingMode) -> Op:
        """Divide to a whole number. `div` rounds down, so other modes first add to the dividend."""
        match mode:
            case "up":
                dividend = self.add(dividend, self.sub(divisor, self.const(1)))
            case "half up" | "half even":
                if divisor.kind is not Kind.CONSTANT:
                    # To double both needs no division, which is slow for long numbers.
                    dividend = self.mul(dividend, self.const(2))
                    half = divisor
                    divisor = self.mul(divisor, self.const(2))
                else:
                    half = self.div(divisor, self.const(2))
                dividend = self.add(dividend, half)
            case "down":
                pass
            case _:
                assert_never(mode)
        quotient = self.div(dividend, divisor)
        if mode != "half even":
            return quotient
        # A tie has gone up. It leaves no remainder, and it can happen only with an even divisor.
        has_no_remainder = self.equal(self.mul(quotient, divisor), dividend)
        if divisor.kind is Kind.CONSTANT and divisor.data % 2:
            return quotient
        return self.if_(has_no_remainder, self._down_to_even(quotient), quotient)

    def _down_to_even(self, value: Op) -> Op:
        two = self.const(2)
        return self.mul(self.div(value, two), two)

    def _times_sign_of(self, signed: Op, value: Op) -> Op:
        """Return the value, negated where `signed` is below zero."""
        is_negative = self.less(signed, self.const(0))
        return self.if_(is_negative, self.negative(value), value)
