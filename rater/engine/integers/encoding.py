"""Each value as one whole number. Codes stay codes until a kernel numbers them."""

from datetime import date
from decimal import Decimal

from rater.manual.values import Code, Type, Value
from rater.reading.numbers import EXACT, Split, scaled

# A split limit is this tag, plus its three parts in hundreds of dollars, in 20 bits each.
SPLIT = 1 << 61
PART = 1 << 20
LARGEST_LIMIT = 2 * SPLIT - 1


def encode(value: Value, type_: Type) -> int | Code:
    match value:
        case Decimal():
            return scaled(value, type_.places or 0)
        case Split():
            first, second, third = (part // 100 for part in (*value, 0)[:3])
            return SPLIT + (first * PART + second) * PART + third
        case date():
            return value.toordinal()
        case Code():
            return value
    return int(value)


def decode(number: int | Code, type_: Type) -> Value:
    if isinstance(number, Code):
        return number
    if type_.kind == "yes_no":
        return bool(number)
    if type_.kind == "date":
        return date.fromordinal(number)
    if type_.kind == "limit" and number >= SPLIT:
        parts = ((number - SPLIT) // PART**power % PART * 100 for power in (2, 1, 0))
        return Split(filter(None, parts))
    return Decimal(number).scaleb(-(type_.places or 0), EXACT)
