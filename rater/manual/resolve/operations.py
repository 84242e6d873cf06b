"""The type rules: each function takes typed nodes and returns a new one, or raises `Mistyped`.

`formulas` calls these for the operators that a manual writes. Other modules call them to build
formulas of their own, and import this module as `ops`. They must first see that no operand is
`FAILED`, or its error is reported a second time.

A type's *kind* is one of number, code (a text such as "frame"), limit (of insurance, such as 50000
or 25/50), date, yes_no and row (another row of the policy). A `refer "..."` or `invalid "..."`
leaves a row unrated and has no value. Its type is `UNRATED`, which converts to any kind. A
*written* value is a constant in the rules, and `known` returns it.

A number's type holds the most decimal places that it can have. That is how the checker knows,
before anything is rated, whether a premium is exact or still has to be rounded:

    >>> rate = constant(Decimal("1.25"))
    >>> multiply([rate, constant(Decimal("0.9"))]).type.places
    3
    >>> third = divide(rate, constant(Decimal(3)), "a step")
    >>> third.type.places is None
    True
    >>> rounded(third, Decimal("0.01"), "half up").type.places
    2
    >>> multiply([rate, YES])
    Traceback (most recent call last):
    rater.manual.resolve.operations.Mistyped: This is yes or no, where a number belongs.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rater import limits
from rater.errors import suggestion
from rater.manual import plan as nodes
from rater.manual.functions import Function
from rater.manual.plan import Node
from rater.manual.values import (
    DATE,
    ERROR,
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

# The value that `stand_in` gives for each kind. Any other kind takes zero.
_STAND_INS: dict[Kind, Value] = {
    "code": code("-"),
    "yes_no": False,
    "row": False,
    "date": date(2000, 1, 1),
}
# A written number serves as a limit only if it is below this, so it has 12 digits at most.
_LIMIT_CEILING = 10**12


class Mistyped(Exception):
    """An error in a formula, raised by code that does not know the formula's place in the file.

    Attributes:
        culprit: The operand to underline, if it is not the whole formula.
    """

    def __init__(self, message: str, culprit: Node | None = None) -> None:
        super().__init__(message)
        self.culprit = culprit


def must_round(type_: Type) -> str:
    """Return the end of the message for a number that is used where it must first be rounded."""
    if type_.real:
        return "holds a power, root or logarithm, which may not terminate. Round it."
    return "holds a division or an interpolation that may not terminate. Round it."


def constant(value: Value) -> nodes.Constant:
    """Return the node for a written value."""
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
    return nodes.Constant(type_, (), value)


YES = constant(value=True)
NO = constant(value=False)
# This very object is also what the name of another risk's coverage stands for. A written 0 is not.
ZERO = constant(Decimal(0))
ONE = constant(Decimal(1))
# Stands for a formula whose error has been reported. It is never in a plan that is used.
FAILED: Node = nodes.Then(ERROR, ())


def known(node: Node) -> Value | None:
    """Return a node's value if it is a written one, perhaps behind steps, or else None."""
    inner = nodes.bare(node)
    return inner.value if isinstance(inner, nodes.Constant) else None


def stand_in(type_: Type) -> Node:
    """Return a value that is never used, for a place where one of that type must stand."""
    value = _STAND_INS.get(type_.kind, Decimal(0))
    if type_.kind == "number":
        type_ = Type("number")
    return nodes.Constant(type_, (), value, is_stand_in=True)


def as_kind(node: Node, kind: Kind) -> Node:
    """Return a node as a value of that kind, or raise `Mistyped` if it cannot serve as one.

    The result is the node itself if it has that kind already. Otherwise:

    - A `refer` or `invalid` becomes `Then(the refer, a stand-in)`, which fails before its value is
      used. `references` takes that shape apart to get the `refer` back.
    - A limit becomes a number through `Function.SINGLE`. A written split limit is refused.
    - A written number becomes a code or, if it is whole and not negative, a limit.
    """
    if node.type.kind == kind:
        return node
    if node.type is UNRATED:
        type_ = Type(kind, codes=frozenset() if kind == "code" else None)
        return nodes.Then(type_, (node, stand_in(type_)))
    value = known(node)
    if kind == "number" and isinstance(value, Split):
        raise Mistyped(f"{value} is a split limit. To divide, put spaces around the /.", node)
    if kind == "number" and node.type.kind == "limit":
        return nodes.Call(INTEGER, (node,), Function.SINGLE)
    if isinstance(value, Decimal):
        if kind == "code":
            as_code = code(show(value))
            as_code.was_number = True
            return constant(as_code)
        if kind == "limit" and _is_natural(value) and value < _LIMIT_CEILING:
            return nodes.Constant(LIMIT, (), Decimal(int(value)))
    raise Mistyped(f"This is {node.type}, where {Type(kind)} belongs.", node)


def as_key(node: Node, subject: str) -> Node:
    """Check that a value can be looked up or shown: it is no row, and has few enough places.

    `subject` starts the message, as "This key" does.
    """
    if node.type.kind == "row":
        raise Mistyped(f"{subject} is a row. Name one of its inputs or steps, after a dot.", node)
    if node.type.places is None:
        raise Mistyped(f"{subject} {must_round(node.type)}", node)
    if node.type.places > limits.KEY_PLACES:
        message = f"{subject} has more than {limits.KEY_PLACES} decimal places. Round it."
        raise Mistyped(message, node)
    return node


def _is_natural(value: Value | None) -> bool:
    """Tell whether a value is a whole number, zero or more."""
    return isinstance(value, Decimal) and value == int(value) and value >= 0


def _number_type(places: int | None, operands: Sequence[Node]) -> Type:
    """Return the type of a number that is computed from these operands.

    `places` is None if it may not terminate. It is *real* if any operand is, which means that it
    holds a power, root or logarithm.
    """
    if places is not None and places > limits.WORKING_DIGITS:
        raise Mistyped(f"This has more than {limits.WORKING_DIGITS} decimal places. Round a part.")
    return Type("number", places, real=any(operand.type.real for operand in operands))


def _places_of_each(operands: Sequence[Node]) -> list[int] | None:
    """Return the decimal places of each operand, or None if any may not terminate."""
    places = [operand.type.places for operand in operands if operand.type.places is not None]
    return places if len(places) == len(operands) else None


def _most_places(operands: Sequence[Node]) -> int | None:
    places = _places_of_each(operands)
    return None if places is None else max(places)


def alike(operands: Sequence[Node]) -> tuple[list[Node], Type]:
    """Convert values to one kind, and return them with a type that holds any of them.

    If each is a `refer` or `invalid`, they are returned as they are, with the type `UNRATED`.
    """
    kind = _common_kind(operands)
    if kind is None:
        return list(operands), UNRATED
    converted = [as_kind(operand, kind) for operand in operands]
    if kind == "code":
        return converted, Type(kind, codes=_possible_codes(converted))
    risks = {node.type.risk for node in converted if node.type.risk}
    if len(risks) > 1:
        raise Mistyped(f"These are rows of different risks: {' and '.join(sorted(risks))}.")
    risk = next(iter(risks), None)
    is_real = any(node.type.real for node in converted)
    return converted, Type(kind, _most_places(converted), risk=risk, real=is_real)


def _common_kind(operands: Sequence[Node]) -> Kind | None:
    """Choose the kind to convert some values to. It is None if each is a `refer` or `invalid`.

    A code wins, so that `zone is 21` compares codes. A limit wins over numbers that are written,
    whole and not negative, as in `bi_limit is 50000`, but beside any other number it becomes one.
    Otherwise the first value decides.
    """
    kinds = [operand.type.kind for operand in operands if operand.type is not UNRATED]
    if not kinds:
        return None
    if "code" in kinds:
        return "code"
    if "limit" in kinds and "number" in kinds:
        numbers = [known(operand) for operand in operands if operand.type.kind == "number"]
        return "limit" if all(map(_is_natural, numbers)) else "number"
    return kinds[0]


def _possible_codes(operands: Sequence[Node]) -> frozenset[Code] | None:
    """Return every code that any of these can be, or None if one can be any code at all."""
    codes: list[Code] = []
    for operand in operands:
        if operand.type.codes is None:
            return None
        codes += operand.type.codes
    return frozenset(codes)


def add(terms: Sequence[Node], signs: Sequence[int]) -> Node:
    """Return a sum, in which each term has the sign 1 or -1. It may start with `date - date`."""
    starts_with_dates = [term.type.kind for term in terms[:2]] == ["date", "date"]
    if starts_with_dates and list(signs[:2]) == [1, -1]:
        days = nodes.Call(INTEGER, tuple(terms[:2]), Function.DAYS_AFTER)
        return days if len(terms) == 2 else add([days, *terms[2:]], [1, *signs[2:]])
    numbers = tuple(as_kind(term, "number") for term in terms)
    if len(numbers) == 1 and isinstance(numbers[0], nodes.Constant):
        # So `-5` is a written value, as 5 is.
        value = numbers[0].value
        assert isinstance(value, Decimal)
        return constant(EXACT.multiply(value, signs[0]))
    return nodes.Sum(_number_type(_most_places(numbers), numbers), numbers, tuple(signs))


def add_all(terms: Sequence[Node]) -> Node:
    """Return a sum in which nothing is subtracted."""
    return add(terms, [1] * len(terms))


def subtract(left: Node, right: Node) -> Node:
    return add([left, right], [1, -1])


def multiply(factors: Sequence[Node]) -> Node:
    """Return a product, which has the decimal places of all its factors together."""
    numbers = tuple(as_kind(factor, "number") for factor in factors)
    if len(numbers) == 1:
        return numbers[0]
    places = _places_of_each(numbers)
    return nodes.Product(_number_type(None if places is None else sum(places), numbers), numbers)


def reciprocal(node: Node) -> Decimal | None:
    """Return one over a written number if that terminates, or else None.

    >>> reciprocal(constant(Decimal(8))), reciprocal(constant(Decimal(3)))
    (Decimal('0.125'), None)
    """
    value = known(node)
    if not isinstance(value, Decimal) or not value:
        return None
    inverse = 1 / Fraction(value)
    # A denominator made of twos and fives needs fewer places than it has bits.
    for places in range(inverse.denominator.bit_length()):
        scaled = inverse * 10**places
        if scaled.denominator == 1:
            return Decimal(scaled.numerator).scaleb(-places, EXACT)
    return None


def divide(dividend: Node, divisor: Node, step: str) -> Node:
    """Return a division. `step` names the declaration that it is written in, for reasons.

    Its places are known only if the dividend's are and the divisor is a written number such as 100
    or 8, by which every division terminates.
    """
    numerator = as_kind(dividend, "number")
    denominator = as_kind(divisor, "number")
    if known(denominator) == 0:
        raise Mistyped("This divides by zero.", divisor)
    inverse = reciprocal(denominator)
    places = None
    if inverse is not None and numerator.type.places is not None:
        places = numerator.type.places + places_of(inverse)
    args = (numerator, denominator)
    return nodes.Quotient(_number_type(places, args), args, step)


def compare(operator: nodes.Comparison, left: Node, right: Node) -> Node:
    """Return a comparison. Only numbers and dates have an order, but `is` takes any like values."""
    if operator != "is":
        kind: Kind = "date" if left.type.kind == "date" else "number"
        return nodes.Compare(YES_NO, (as_kind(left, kind), as_kind(right, kind)), operator)
    (new_left, new_right), type_ = alike([left, right])
    if type_ is UNRATED:  # Both sides fail, and the left one is worked out first.
        return left
    if type_.kind == "row":
        raise Mistyped("Rows are not compared. Compare an input of each, named after a dot.")
    _check_code_is_possible(right, known(new_right), new_left)
    _check_code_is_possible(left, known(new_left), new_right)
    return nodes.Compare(YES_NO, (new_left, new_right), operator)


def _check_code_is_possible(written: Node, value: Value | None, other: Node) -> None:
    """Refuse `use is "frm"` if `use` can only be "farm" or "work".

    `written` and `other` are the two sides, and `value` is that of `written`, once converted. Two
    constants may differ: a function that tests its parameter may be called with any written code.
    """
    if not isinstance(written, nodes.Constant) or isinstance(other, nodes.Constant):
        return
    possible = other.type.codes
    if isinstance(value, Code) and possible and value not in possible:
        hint = suggestion(value.spelling, (option.spelling for option in possible))
        raise Mistyped(f"This is never {value.spelling!r}.{hint}", written)


def logic(operator: nodes.Connective, *tests: Node) -> Node:
    """Return an `and`, an `or` or a `not` of conditions."""
    return nodes.Logic(YES_NO, tuple(as_kind(test, "yes_no") for test in tests), operator)


def choose(test: Node, then: Node, otherwise: Node) -> Node:
    """Return an `if`, with both branches converted to one kind."""
    branches, type_ = alike([then, otherwise])
    return nodes.Choose(type_, (as_kind(test, "yes_no"), *branches))


def extreme(operator: Literal["min", "max"], operands: Sequence[Node]) -> Node:
    """Return the least or the greatest of some numbers, or of some dates."""
    kind: Kind = "date" if operands[0].type.kind == "date" else "number"
    args = tuple(as_kind(operand, kind) for operand in operands)
    _, type_ = alike(args)
    return nodes.Extreme(type_, args, operator)


def real(function: nodes.RealFunction, operands: Sequence[Node], step: str) -> Node:
    """Return a power, root or logarithm. `step` names the declaration that it is written in."""
    if function == "power" and len(operands) != 2:
        raise Mistyped("power takes a base and an exponent.")
    if function != "power" and len(operands) != 1:
        raise Mistyped(f"{function} takes one number.")
    args = tuple(as_kind(operand, "number") for operand in operands)
    return nodes.Real(Type("number", None, real=True), args, function, step)


def rounded(node: Node, increment: Decimal, mode: nodes.RoundingMode) -> Node:
    """Return a number rounded to a multiple of `increment`."""
    type_ = Type("number", places_of(increment))
    return nodes.Round(type_, (as_kind(node, "number"),), increment, mode)


def checked(node: Node, wrong: Node, reason: str, *shown: Node) -> Node:
    """Return a node that has the value of `node`, but makes the row invalid if `wrong` holds.

    `wrong` is the condition for failing, and is worked out before `node`.
    Each `{}` in the reason is filled with the value of the next node in `shown`.
    """
    failure = nodes.Fail(UNRATED, shown, "invalid", tuple(reason.split("{}")))
    return nodes.Then(node.type, (choose(wrong, failure, YES), node))


def call(function: Function, operands: Sequence[Node]) -> Node:
    """Return a call of a built-in function, once its arguments are seen to fit the signature."""
    name = function.value.name
    kinds = function.value.takes
    if len(operands) != len(kinds):
        raise Mistyped(f"{name} takes {' and '.join(str(Type(kind)) for kind in kinds)}.")
    args = tuple(as_kind(operand, kind) for operand, kind in zip(operands, kinds, strict=True))
    for arg in args:
        if arg.type.places != 0:
            raise Mistyped(f"{name} takes a whole number. Round it.", arg)
    return nodes.Call(function.value.gives, args, function)
