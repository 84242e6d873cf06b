"""A formula with powers, roots or logarithms, as one op from its exact parts to a whole number."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from rater import limits
from rater.engine import reals
from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.program import FailureSite, Kind, Op
from rater.manual import plan as p
from rater.manual.values import INTEGER, Value


class Term(NamedTuple):
    """A ratio is of two of the op's arguments. A choice has one as its test, then two terms."""

    operator: reals.Operator | Literal["ratio", "choose", "whole power"]
    args: tuple[int, ...]


class Shape(NamedTuple):
    """All of a formula that reaches machine code. Its last term is its value."""

    terms: tuple[Term, ...]
    increment: Decimal
    mode: p.RoundingMode | None  # None if only its sign is wanted


class Formula:
    """It comes to a number of increments, or a sign; or past `most`, to the number of a reason."""

    def __init__(self, shape: Shape, steps: Sequence[str]) -> None:
        self.shape = shape
        self._steps = steps
        self.reasons = reals.possible_reasons(dict.fromkeys(steps))
        self.most = int(10**limits.REAL_DIGITS / Fraction(shape.increment)) if shape.mode else 1
        self.evaluate = lru_cache(20_000)(self._evaluate)

    def _evaluate(self, *args: int) -> int:
        values: list[reals.Number] = []
        for (operator, at), step in zip(self.shape.terms, self._steps, strict=True):
            if operator == "ratio":
                values.append(Fraction(args[at[0]], args[at[1]]))
            elif operator == "choose":
                values.append(values[at[1] if args[at[0]] else at[2]])
            else:
                plain = "power" if operator == "whole power" else operator
                values.append(reals.Real(plain, [values[each] for each in at], step))
        _, increment, mode = self.shape
        try:
            if mode is None:
                return reals.sign_of(values[-1])
            return int(Fraction(reals.rounded(values[-1], increment, mode)) / Fraction(increment))
        except reals.Undefined as error:
            return self.most + 1 + self.reasons.index(str(error))


class RealLowering:
    """`amount` gives a real node only as a check, which fails where its exact parts do."""

    def __init__(self, b: Arithmetic, amount: Callable[[p.Node], Amount]) -> None:
        self.b = b
        self.amount = amount
        self.args: dict[Op, int] = {}
        self.terms: list[Term] = []
        self.steps: list[str] = []
        self.known: dict[p.Node, int] = {}

    def _arg(self, op: Op) -> int:
        return self.args.setdefault(op, len(self.args))

    def _add(self, term: Term, step: str = "") -> int:
        self.terms.append(term)
        self.steps.append(step)
        return len(self.terms) - 1

    def _operation(self, operator: reals.Operator, args: Sequence[int], step: str) -> int:
        return self._add(Term(operator, tuple(args)), step)

    def _term(self, node: p.Node) -> int:
        if node not in self.known:
            self.known[node] = self._new_term(node)
        return self.known[node]

    def _new_term(self, node: p.Node) -> int:
        b = self.b
        if not node.type.real:
            op, places, fixed, over = self.amount(node)
            below = b.mul(over or b.const(1), b.power(places, fixed))
            return self._add(Term("ratio", (self._arg(op), self._arg(below))))
        if isinstance(node, p.Step | p.Then):
            return self._term(node.args[-1])
        if isinstance(node, p.Choose):
            test = self._arg(self.amount(node.args[0]).op)
            return self._add(Term("choose", (test, *map(self._term, node.args[1:]))))
        args = [self._term(arg) for arg in node.args]
        if isinstance(node, p.Real) and node.function == "power" and node.args[1].type.places == 0:
            return self._add(Term("whole power", tuple(args)), node.step)
        return reals.combined(node, args, self._operation)

    def settled(self, node: p.Round | p.Compare) -> Amount:
        b = self.b
        args = [self._term(arg) for arg in node.args]
        if isinstance(node, p.Compare):
            reals.combined(node, args, self._operation)
        rounding = (node.increment, node.mode) if isinstance(node, p.Round) else (Decimal(1), None)
        formula = Formula(Shape(tuple(self.terms), *rounding), self.steps)
        most = formula.most
        last = len(formula.reasons)
        result = b.op(Kind.REAL, tuple(self.args), -most, most + last, formula)

        def explain(values: list[Value]) -> str:
            return formula.reasons[int(str(values[0])) - 1]

        number = b.within(b.sub(result, b.const(most)), b.const(1), b.const(last))
        failure = b.fail(FailureSite("invalid", explain, (INTEGER,)), number)
        whole = b.unless(b.less(b.const(most), result), failure, b.min(result, b.const(most)))
        settled = Amount(b.then(*(self.amount(arg).op for arg in node.args), whole))
        if isinstance(node, p.Round):
            return b.times([settled, b.number(node.increment)])
        return Amount(b.compare(node.operator, settled, Amount(b.const(0))))
