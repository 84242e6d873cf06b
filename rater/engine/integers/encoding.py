"""Turns each of a manual's values into the one whole number that the op graph works with, and back.

The *op graph* is a manual's formulas as arithmetic on whole numbers, which rates quotes and books
exactly. It is lowered from the *plan*, which is the checked manual. Constants and table cells are
encoded when a plan is lowered, and a book's cells when they are read. Outputs, and the values that
a reason shows, are decoded.

    value               encoded as
    a number            its digits, at its type's places: 1.5 at two places is 150
    yes, no             1, 0
    a date              its day number, from `date.toordinal`
    a single limit      its dollars
    a split limit       `SPLIT`, plus its parts (the two of 25/50) packed into the lower bits
    a code              itself, until the compiled code for a book gives it a number

    >>> cents = Type("number", 2)
    >>> encode(Decimal("1.5"), cents)
    150
    >>> decode(150, cents)
    Decimal('1.50')
"""

from datetime import date
from decimal import Decimal

from rater.manual.values import Code, Type, Value
from rater.reading.numbers import EXACT, Split, scaled

# A split limit is this tag plus three parts of 20 bits each: per person in the highest bits, then
# per accident, then property damage or zero.
SPLIT = 1 << 61
PART_BASE = 1 << 20  # the parts are the digits of a number in this base
PART_DOLLARS = 100  # each part counts hundreds of dollars
PER_PERSON = PART_BASE**2  # what one unit of each part adds to the encoded limit
PER_ACCIDENT = PART_BASE
_PART_WEIGHTS = (PER_PERSON, PER_ACCIDENT, 1)
LARGEST_LIMIT = 2 * SPLIT - 1


def encode(value: Value, type_: Type) -> int | Code:
    """Return the whole number that stands for a value of that type. A code stays as it is."""
    match value:
        case Decimal():
            return scaled(value, type_.places or 0)
        case Split():
            encoded = SPLIT
            for dollars, weight in zip(value, _PART_WEIGHTS, strict=False):
                encoded += dollars // PART_DOLLARS * weight
            return encoded
        case date():
            return value.toordinal()
        case Code():
            return value
    return int(value)


def decode(number: int | Code, type_: Type) -> Value:
    """Return the value of that type for which a whole number stands."""
    if isinstance(number, Code):
        return number
    if type_.kind == "yes_no":
        return bool(number)
    if type_.kind == "date":
        return date.fromordinal(number)
    if type_.kind == "limit" and number >= SPLIT:
        packed = number - SPLIT
        parts = [packed // weight % PART_BASE for weight in _PART_WEIGHTS]
        return Split(part * PART_DOLLARS for part in parts if part)
    return Decimal(number).scaleb(-(type_.places or 0), EXACT)
