"""Exact decimal arithmetic, as operations on scaled whole numbers."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple, assert_never

from rater.engine.integers import operations as o
from rater.engine.integers.builder import Builder, balanced
from rater.engine.integers.program import (
    FailureSite,
    Op,
)
from rater.manual import plan as p
from rater.reading.numbers import places_of, scaled


class Amount(NamedTuple):
    """`op` / `over` / 10 ** `places`. Whatever can fail does so in `op`, and `over` is positive."""

    op: Op
    places: int = 0
    fixed: bool = True  # False if the places follow from a table, and may change with an edit
    over: Op | None = None


class Arithmetic(Builder):
    def number(self, value: Decimal) -> Amount:
        return Amount(self.const(scaled(value, places_of(value))), places_of(value))

    def power(self, places: int, fixed: bool) -> Op:
        return (self.const if fixed else self.param)(10 ** max(places, 0))

    def at(self, amount: Amount, places: int, fixed: bool) -> Op:
        return self.mul(amount.op, self.power(places - amount.places, fixed and amount.fixed))

    def aligned(self, amounts: Sequence[Amount]) -> list[Amount]:
        places = max(a.places for a in amounts)
        fixed = all(a.fixed for a in amounts)
        return [Amount(self.at(a, places, fixed), places, fixed, a.over) for a in amounts]

    def _crossed(self, a: Amount, b: Amount) -> tuple[Op, Op]:
        """Two aligned amounts over one denominator."""
        if not (a.over or b.over):
            return a.op, b.op
        one = self.const(1)
        return self.then(a.op, b.op, self.mul(a.op, b.over or one)), self.mul(b.op, a.over or one)

    def _over(self, *amounts: Amount) -> Op | None:
        overs = [amount.over for amount in amounts if amount.over]
        return self.product(overs) if overs else None

    def sum(self, amounts: Sequence[Amount], signs: Sequence[int]) -> Amount:
        terms = [
            amount if sign > 0 else amount._replace(op=self.negative(amount.op))
            for amount, sign in zip(self.aligned(amounts), signs, strict=True)
        ]
        if not any(term.over for term in terms):
            return terms[0]._replace(op=balanced(self.add, [term.op for term in terms]))
        total = terms[0]
        for term in terms[1:]:
            total = total._replace(
                op=self.add(*self._crossed(total, term)), over=self._over(total, term)
            )
        return total

    def times(self, amounts: Sequence[Amount]) -> Amount:
        places = sum(a.places for a in amounts)
        fixed = all(a.fixed for a in amounts)
        return Amount(self.product([a.op for a in amounts]), places, fixed, self._over(*amounts))

    def quotient(self, a: Amount, b: Amount, zero: FailureSite) -> Amount:
        one = self.const(1)
        top = self.product([a.op, b.over or one, self.power(b.places, b.fixed)])
        if b.op.low < 0:
            top = self.if_(self.less(b.op, self.const(0)), self.negative(top), top)
        bottom = self.abs(b.op)
        if bottom.low == 0:
            top = self.unless(self.equal(b.op, self.const(0)), self.fail(zero), top)
            bottom = self.max(bottom, one)
        return Amount(
            self.then(a.op, b.op, top), a.places, a.fixed, self.mul(a.over or one, bottom)
        )

    def rounded(self, amount: Amount, increment: Decimal, mode: p.RoundingMode) -> Amount:
        step = self.number(increment)
        one = self.const(1)
        two = self.const(2)
        top = self.mul(self.abs(amount.op), self.power(step.places - amount.places, amount.fixed))
        bottom = self.mul(step.op, self.power(amount.places - step.places, amount.fixed))
        bottom = self.mul(amount.over or one, bottom)
        match mode:
            case "up":
                top = self.add(top, self.sub(bottom, one))
            case "half up" | "half even":
                top = self.add(top, self.div(bottom, two))
            case "down":
                pass
            case _:
                assert_never(mode)
        whole = self.div(top, bottom)
        if mode == "half even":
            # A tie went up. It leaves no remainder, and needs an even divisor.
            exact = self.equal(self.mul(whole, bottom), top)
            tie = self.if_(exact, self._even(bottom), self.no)
            whole = self.if_(tie, self.mul(self.div(whole, two), two), whole)
        whole = self.mul(whole, step.op)
        if amount.op.low < 0:
            whole = self.if_(self.less(amount.op, self.const(0)), self.negative(whole), whole)
        return Amount(whole, step.places)

    def cut_to_odd(self, amount: Amount, places: int) -> Op:
        """In units of that place, which is left odd if anything is cut off."""
        top = self.mul(self.abs(amount.op), self.power(places - amount.places, False))
        bottom = self.mul(amount.over or self.const(1), self.power(amount.places - places, False))
        whole = self.div(top, bottom)
        two = self.const(2)
        odd = self.add(self.mul(self.div(whole, two), two), self.const(1))
        size = self.if_(self.equal(self.mul(whole, bottom), top), whole, odd)
        return self.if_(self.less(amount.op, self.const(0)), self.negative(size), size)

    def _even(self, op: Op) -> Op:
        two = self.const(2)
        return self.equal(self.mul(self.div(op, two), two), op)

    def compare(self, operator: p.Comparison, a: Amount, b: Amount) -> Op:
        left, right = self._crossed(*self.aligned([a, b]))
        match operator:
            case "is":
                return self.equal(left, right)
            case "<":
                return self.less(left, right)
            case "<=":
                return self.apply(o.AT_MOST, left, right)
            case ">":
                return self.not_(self.apply(o.AT_MOST, left, right))
            case ">=":
                return self.not_(self.less(left, right))
            case _:
                assert_never(operator)

    def choose(self, test: Op, a: Amount, b: Amount) -> Amount:
        if not a.op.flag:
            a, b = self.aligned([a, b])
        one = self.const(1)
        over = self.if_(test, a.over or one, b.over or one) if a.over or b.over else None
        return a._replace(op=self.if_(test, a.op, b.op), over=over)

    def extreme(self, function: Literal["min", "max"], amounts: Sequence[Amount]) -> Amount:
        first, *rest = amounts = self.aligned(amounts)
        if not any(amount.over for amount in amounts):
            pick: Callable[[Op, Op], Op] = self.min if function == "min" else self.max
            return first._replace(op=balanced(pick, [amount.op for amount in amounts]))
        for other in rest:
            keep = self.compare("<=" if function == "min" else ">=", first, other)
            first = self.choose(keep, first, other)
        return first
