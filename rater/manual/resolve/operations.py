"""The type rules: each operation takes typed nodes and gives one, or says what is wrong."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rater import limits
from rater.errors import suggestion
from rater.manual import plan as p
from rater.manual.functions import Function
from rater.manual.values import (
    DATE,
    INTEGER,
    LIMIT,
    UNRATED,
    YES_NO,
    Code,
    Kind,
    Type,
    Value,
    code,
    show,
)
from rater.reading.numbers import EXACT, Split, places_of

_STAND_INS: dict[Kind, Value] = {
    "code": code("-"),
    "yes_no": False,
    "row": False,
    "date": date(2000, 1, 1),
}
MUST_ROUND = "holds a division or an interpolation that may not terminate. Round it."
_MUST_ROUND_REAL = "holds a power, root or logarithm, which may not terminate. Round it."


class Mistyped(Exception):
    """`culprit` is the operand to underline, if it is not the whole formula."""

    def __init__(self, message: str, culprit: p.Node | None = None) -> None:
        super().__init__(message)
        self.culprit = culprit


def must_round(type_: Type) -> str:
    return _MUST_ROUND_REAL if type_.real else MUST_ROUND


def constant(value: Value) -> p.Constant:
    match value:
        case bool():
            type_ = YES_NO
        case Decimal():
            type_ = Type("number", places_of(value))
        case Code():
            type_ = Type("code", codes=frozenset([value]))
        case Split():
            type_ = LIMIT
        case _:
            type_ = DATE
    return p.Constant(type_, (), value)


YES = constant(True)
NO = constant(False)
ZERO = constant(Decimal(0))
ONE = constant(Decimal(1))


def known(node: p.Node) -> Value | None:
    inner = p.bare(node)
    return inner.value if isinstance(inner, p.Constant) else None


def stand_in(type_: Type) -> p.Node:
    """A value that is never used, where one of that type must stand."""
    own = Type("number") if type_.kind == "number" else type_
    return p.Constant(own, (), _STAND_INS.get(type_.kind, Decimal(0)), is_stand_in=True)


def as_kind(node: p.Node, kind: Kind) -> p.Node:
    """A single limit serves as a number, and a written number as a limit or a code."""
    value = known(node)
    if node.type.kind == kind:
        return node
    if node.type is UNRATED:
        type_ = Type(kind, codes=frozenset() if kind == "code" else None)
        return p.Then(type_, (node, stand_in(type_)))
    if kind == "number" and isinstance(value, Split):
        raise Mistyped(f"{value} is a split limit. To divide, put spaces around the /.", node)
    if kind == "number" and node.type.kind == "limit":
        return p.Call(INTEGER, (node,), Function.SINGLE)
    if isinstance(value, Decimal) and kind == "code":
        return constant(code(show(value)))
    if (
        isinstance(value, Decimal)
        and kind == "limit"
        and value == int(value)
        and 0 <= value < 10**12
    ):
        return p.Constant(LIMIT, (), Decimal(int(value)))
    raise Mistyped(f"This is {node.type}, where {Type(kind)} belongs.", node)


def as_key(node: p.Node, use: str) -> p.Node:
    """What is looked up, shown or taken over a policy has a bounded number of places."""
    if node.type.kind == "row":
        raise Mistyped(f"{use} is a row. Name one of its inputs or steps, after a dot.", node)
    if node.type.places is None:
        raise Mistyped(f"{use} {must_round(node.type)}", node)
    if node.type.places > limits.KEY_PLACES:
        raise Mistyped(f"{use} has more than {limits.KEY_PLACES} decimal places. Round it.", node)
    return node


def _number(places: int | None, parts: Sequence[p.Node]) -> Type:
    if places is not None and places > limits.WORKING_DIGITS:
        raise Mistyped(f"This has more than {limits.WORKING_DIGITS} decimal places. Round a part.")
    return Type("number", places, real=any(part.type.real for part in parts))


def _most_places(nodes: Sequence[p.Node]) -> int | None:
    places = [node.type.places for node in nodes]
    return None if None in places else max(each or 0 for each in places)


def alike(nodes: Sequence[p.Node]) -> tuple[list[p.Node], Type]:
    """The nodes as one kind, and the type that holds any of them."""
    kinds = [node.type.kind for node in nodes if node.type is not UNRATED]
    if not kinds:
        return list(nodes), UNRATED
    kind = kinds[0]
    if "code" in kinds:
        kind = "code"
    elif {"limit", "number"} <= set(kinds):
        numbers = [known(node) for node in nodes if node.type.kind == "number"]
        whole = all(isinstance(n, Decimal) and n == int(n) and n >= 0 for n in numbers)
        kind = "limit" if whole else "number"
    same = [as_kind(node, kind) for node in nodes]
    if kind == "code":
        codes = [node.type.codes for node in same]
        every = None if None in codes else frozenset(c for each in codes for c in each or ())
        return same, Type(kind, codes=every)
    risks = {node.type.risk for node in same if node.type.risk}
    if len(risks) > 1:
        raise Mistyped(f"These are rows of different risks: {' and '.join(sorted(risks))}.")
    real = any(node.type.real for node in same)
    return same, Type(kind, _most_places(same), risk=next(iter(risks), None), real=real)


def add(nodes: Sequence[p.Node], signs: Sequence[int]) -> p.Node:
    if [node.type.kind for node in nodes[:2]] == ["date", "date"] and list(signs[:2]) == [1, -1]:
        days = p.Call(INTEGER, tuple(nodes[:2]), Function.DAYS_AFTER)
        return add([days, *nodes[2:]], [1, *signs[2:]]) if nodes[2:] else days
    numbers = tuple(as_kind(node, "number") for node in nodes)
    if len(numbers) == 1 and isinstance(only := numbers[0], p.Constant):
        assert isinstance(only.value, Decimal)
        return constant(EXACT.multiply(only.value, signs[0]))
    return p.Sum(_number(_most_places(numbers), numbers), numbers, tuple(signs))


def multiply(nodes: Sequence[p.Node]) -> p.Node:
    numbers = tuple(as_kind(node, "number") for node in nodes)
    places = [node.type.places for node in numbers]
    total = None if None in places else sum(each or 0 for each in places)
    return p.Product(_number(total, numbers), numbers) if len(numbers) > 1 else numbers[0]


def reciprocal(node: p.Node) -> Decimal | None:
    """One over a written number, if that terminates."""
    value = known(node)
    if not isinstance(value, Decimal) or not value:
        return None
    inverse = 1 / Fraction(value)
    for places in range(inverse.denominator.bit_length()):
        if (whole := inverse * 10**places).denominator == 1:
            return Decimal(whole.numerator).scaleb(-places, EXACT)
    return None


def divide(dividend: p.Node, divisor: p.Node, step: str) -> p.Node:
    top = as_kind(dividend, "number")
    bottom = as_kind(divisor, "number")
    if known(bottom) == 0:
        raise Mistyped("This divides by zero.", divisor)
    inverse = reciprocal(bottom)
    places = top.type.places
    exact = None if inverse is None or places is None else places + places_of(inverse)
    return p.Quotient(_number(exact, (top, bottom)), (top, bottom), step)


def compare(operator: p.Comparison, left: p.Node, right: p.Node) -> p.Node:
    if operator != "is":
        kind: Kind = "date" if left.type.kind == "date" else "number"
        return p.Compare(YES_NO, (as_kind(left, kind), as_kind(right, kind)), operator)
    same, type_ = alike([left, right])
    if type_ is UNRATED:
        return left
    if type_.kind == "row":
        raise Mistyped("Rows are not compared. Compare an input of each, named after a dot.")
    for one, other, written in ((same[0], same[1], right), (same[1], same[0], left)):
        value = known(other)
        codes = one.type.codes
        if isinstance(written, p.Constant) and isinstance(value, Code) and codes:
            if value in codes or isinstance(one, p.Constant):
                continue
            hint = suggestion(value.spelling, (each.spelling for each in codes))
            raise Mistyped(f"This is never {value.spelling!r}.{hint}", written)
    return p.Compare(YES_NO, tuple(same), operator)


def logic(operator: p.Connective, *nodes: p.Node) -> p.Node:
    return p.Logic(YES_NO, tuple(as_kind(node, "yes_no") for node in nodes), operator)


def choose(test: p.Node, then: p.Node, otherwise: p.Node) -> p.Node:
    branches, type_ = alike([then, otherwise])
    return p.Choose(type_, (as_kind(test, "yes_no"), *branches))


def extreme(operator: Literal["min", "max"], nodes: Sequence[p.Node]) -> p.Node:
    kind: Kind = "date" if nodes[0].type.kind == "date" else "number"
    same = tuple(as_kind(node, kind) for node in nodes)
    return p.Extreme(alike(same)[1], same, operator)


def real(function: p.RealFunction, nodes: Sequence[p.Node], step: str) -> p.Node:
    if len(nodes) != (2 if function == "power" else 1):
        raise Mistyped(
            f"{function} takes {'a base and an exponent' if function == 'power' else 'one number'}."
        )
    args = tuple(as_kind(node, "number") for node in nodes)
    return p.Real(Type("number", None, real=True), args, function, step)


def rounded(node: p.Node, increment: Decimal, mode: p.RoundingMode) -> p.Node:
    return p.Round(
        Type("number", places_of(increment)), (as_kind(node, "number"),), increment, mode
    )


def checked(node: p.Node, wrong: p.Node, reason: str, *shown: p.Node) -> p.Node:
    """The node, or an invalid row if `wrong` holds. Each {} in the reason shows a value."""
    failure = p.Fail(UNRATED, shown, "invalid", tuple(reason.split("{}")))
    return p.Then(node.type, (choose(wrong, failure, YES), node))


def call(function: Function, nodes: Sequence[p.Node]) -> p.Node:
    name, kinds, type_, _ = function.value
    if len(nodes) != len(kinds):
        raise Mistyped(f"{name} takes {' and '.join(str(Type(kind)) for kind in kinds)}.")
    args = tuple(as_kind(node, kind) for node, kind in zip(nodes, kinds, strict=True))
    for arg in args:
        if arg.type.places != 0:
            raise Mistyped(f"{name} takes a whole number. Round it.", arg)
    return p.Call(type_, args, function)
