"""Lowers a formula with powers, roots or logarithms to one op that gives a whole number.

Such a formula is *real*: its value has no exact decimal form. But it is always rounded or compared
in the end, and that result is exact. So `lower.py` hands over the rounding or the comparison, and
all that is real under it becomes one REAL op. The op's arguments are the formula's exact parts, and
its `Formula` lists the *terms* that combine them. (An *op* is one operation of the op graph, and a
*step* is a named formula of the manual.) For a whole number `value`, in the step `comp`:

    round(sqrt(value), 2)    ->    real value 1    term 0: the ratio of arguments 0 and 1
                                                   term 1: the square root of term 0
                                                   result: term 1, rounded, in hundredths

    >>> terms = (Term("ratio", (0, 1)), Term("sqrt", (0,)))
    >>> formula = Formula(Shape(terms, Decimal("0.01"), "half up"), steps=["", "comp"])
    >>> formula.evaluate(2, 1)
    141

A quote calls `Formula.evaluate`, which gets the exact answer from `engine/reals.py`. A kernel first
tries floats, and calls it only where they leave doubt. The name `reals` below is that other module.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from rater import limits
from rater.engine import reals
from rater.engine.integers.amounts import Amount, AmountOf, Arithmetic
from rater.engine.integers.graph import FailureSite, Kind, Op
from rater.manual import plan as nodes
from rater.manual.values import INTEGER, Value

_REMEMBERED_RESULTS = 20_000  # of each formula: the exact method is slow, and arguments repeat


class Term(NamedTuple):
    """One operation of a real formula. All positions count from 0.

    Attributes:
        operator: What it does. A "whole power" is a power whose exponent is a whole number.
        args: The positions of the earlier terms that it takes, with two exceptions. Those of a
            "ratio" are the positions of two of the op's arguments. A "choose" has the position of
            one of the op's arguments, as its test, and then those of two terms.
    """

    operator: reals.Operator | Literal["ratio", "choose", "whole power"]
    args: tuple[int, ...]


class Shape(NamedTuple):
    """The part of a formula that machine code is made from. It holds none of a manual's names.

    Attributes:
        terms: Its terms in order. The last is its value.
        increment: The value is rounded to a multiple of this.
        mode: How it is rounded, or None if only its sign is wanted.
    """

    terms: tuple[Term, ...]
    increment: Decimal
    mode: nodes.RoundingMode | None


class Formula:
    """A real formula, as a function from whole numbers to a whole number.

    Args:
        shape: Its terms and its rounding.
        steps: For each term, the name of the step whose formula has it, or "" if none is needed.
            The reason for a term that has no value, such as the root of -1, names that step.

    Attributes:
        largest: The furthest from zero that `evaluate` can be when the formula has a value. Like
            that result, it counts increments: to a multiple of 0.01, 1.41 is 141.
        reasons: Every reason that it can give for having no value.
        evaluate: Takes the op's arguments, and returns the number of increments, or the sign as
            -1, 0 or 1. If there is no value, it returns `largest + n` for the nth reason, from 1.
    """

    def __init__(self, shape: Shape, steps: Sequence[str]) -> None:
        self.shape = shape
        self._steps = steps
        self.reasons = reals.possible_reasons(dict.fromkeys(steps))
        self.largest = int(10**limits.REAL_DIGITS / Fraction(shape.increment)) if shape.mode else 1
        self.evaluate = lru_cache(_REMEMBERED_RESULTS)(self._evaluate)

    def _evaluate(self, *args: int) -> int:
        value = self._unrounded(args)
        _, increment, mode = self.shape
        try:
            if mode is None:
                return reals.sign_of(value)
            rounded = reals.rounded(value, increment, mode)
        except reals.Undefined as error:
            return self.largest + 1 + self.reasons.index(str(error))
        return int(Fraction(rounded) / Fraction(increment))

    def _unrounded(self, args: Sequence[int]) -> reals.Number:
        """Return the formula's value for some arguments, as a number that is not yet worked out."""
        values: list[reals.Number] = []
        for term, step in zip(self.shape.terms, self._steps, strict=True):
            if term.operator == "ratio":
                numerator, denominator = term.args
                values.append(Fraction(args[numerator], args[denominator]))
            elif term.operator == "choose":
                test, then, otherwise = term.args
                values.append(values[then] if args[test] else values[otherwise])
            else:
                operator = "power" if term.operator == "whole power" else term.operator
                operands = [values[position] for position in term.args]
                values.append(reals.Real(operator, operands, step))
        return values[-1]


class RealLowering:
    """A lowering of one rounding or comparison of real numbers. Each needs a new one.

    Args:
        builder: Makes the ops.
        amount_of: Lowers any node of the plan to an *amount*: an op with its decimal places, and
            perhaps a denominator. For a real node it gives only a check, which fails where the
            node's exact parts do.
    """

    def __init__(self, builder: Arithmetic, amount_of: AmountOf) -> None:
        self._builder = builder
        self._amount_of = amount_of
        self._arg_positions: dict[Op, int] = {}  # the REAL op's arguments, in order
        self._term_positions: dict[nodes.Node, int] = {}  # so that a shared node is added once
        self._terms: list[Term] = []
        self._steps: list[str] = []  # for each term, the name of the step in which it stands

    def lower(self, node: nodes.Round | nodes.Compare) -> Amount:
        """Return the rounded amount, or the flag that says whether the comparison holds."""
        builder = self._builder
        operands = [self._term_of(arg) for arg in node.args]
        if isinstance(node, nodes.Round):
            increments = self._result(node, node.increment, node.mode)
            return builder.times([increments, builder.number(node.increment)])
        reals.combined(node, operands, self._add_operation)  # the difference of the two sides
        sign = self._result(node, Decimal(1), mode=None)
        return Amount(builder.compare(node.operator, sign, Amount(builder.const(0))))

    def _result(
        self, node: nodes.Node, increment: Decimal, mode: nodes.RoundingMode | None
    ) -> Amount:
        """Make the REAL op for the last term, and fail the row where that has no value.

        The op gives `formula.largest + n` for the nth reason for having no value. The amount that
        is returned is the number of increments or, if `mode` is None, the sign.
        """
        builder = self._builder
        formula = Formula(Shape(tuple(self._terms), increment, mode), self._steps)
        reason_count = len(formula.reasons)
        args = tuple(self._arg_positions)
        high = formula.largest + reason_count
        result = builder.op(Kind.REAL, args, -formula.largest, high, formula)

        def explain(shown: list[Value]) -> str:
            (number_from_one,) = shown
            return formula.reasons[int(str(number_from_one)) - 1]

        largest = builder.const(formula.largest)
        excess = builder.sub(result, largest)
        reason_number = builder.within(excess, builder.const(1), builder.const(reason_count))
        failure = builder.fail(FailureSite("invalid", explain, types=(INTEGER,)), reason_number)
        has_no_value = builder.less(largest, result)
        value = builder.unless(has_no_value, failure, builder.min(result, largest))
        # A REAL op does not fail with its arguments, as some may be on a side that is not chosen.
        checks = [self._amount_of(arg).op for arg in node.args]
        return Amount(builder.then(*checks, value))

    def _term_of(self, node: nodes.Node) -> int:
        """Return the position of the term that gives a node's value."""
        if node not in self._term_positions:
            self._term_positions[node] = self._add_terms_for(node)
        return self._term_positions[node]

    def _add_terms_for(self, node: nodes.Node) -> int:
        """Add the terms that a node needs, and return the position of the one for its value.

        An exact node is one "ratio", however large its formula is. For arithmetic, `reals.combined`
        chooses the operations, and adds each through the function that it is given.
        """
        if not node.type.real:
            return self._add_ratio(self._amount_of(node))
        if isinstance(node, nodes.Step | nodes.Then):
            return self._term_of(node.args[-1])
        if isinstance(node, nodes.Choose):
            test, then, otherwise = node.args
            test_position = self._arg_of(self._amount_of(test).op)
            sides = (self._term_of(then), self._term_of(otherwise))
            return self._add(Term("choose", (test_position, *sides)))
        operands = [self._term_of(arg) for arg in node.args]
        if isinstance(node, nodes.Real) and node.function == "power":
            _, exponent = node.args
            if exponent.type.places == 0:
                return self._add(Term("whole power", tuple(operands)), node.step)
        return reals.combined(node, operands, self._add_operation)

    def _add_ratio(self, amount: Amount) -> int:
        """Add the term for an exact amount, whose numerator and denominator become arguments."""
        builder = self._builder
        scale = builder.power_of_ten(amount.places)
        denominator = builder.mul(builder.denominator_of(amount), scale)
        return self._add(Term("ratio", (self._arg_of(amount.op), self._arg_of(denominator))))

    def _add_operation(self, operator: reals.Operator, operands: Sequence[int], step: str) -> int:
        return self._add(Term(operator, tuple(operands)), step)

    def _add(self, term: Term, step: str = "") -> int:
        """Add a term, and return its position."""
        self._terms.append(term)
        self._steps.append(step)
        return len(self._terms) - 1

    def _arg_of(self, op: Op) -> int:
        """Return an op's position among the REAL op's arguments, and add it if it is new."""
        return self._arg_positions.setdefault(op, len(self._arg_positions))
