"""The kinds of value that rules work with."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from msgspec import Struct

from rater.reading.dates import read_date
from rater.reading.numbers import EXACT, Split, Style, read_limit, read_number
from rater.reading.words import read_code, read_yes_no


class Code(str):
    """Compares in the plain form of `read_code`, and remembers how it was spelt."""

    spelling: str


def code(text: str) -> Code:
    made = Code(read_code(text))
    made.spelling = text.strip()
    return made


def as_spelt(text: str) -> Code:
    made = Code(f"\0{text}\0")
    made.spelling = text
    return made


NOT_GIVEN = Code("\0not given")  # a blank, as a table's key
NOT_GIVEN.spelling = "not given"

# A single limit is a Decimal. A Fraction is a quotient that has not been rounded yet.
Value = Decimal | Fraction | Split | Code | bool | date
Kind = Literal["number", "code", "limit", "yes_no", "date", "row", "unrated", "error"]


class Type(Struct, frozen=True):
    kind: Kind
    places: int | None = 0  # None for a quotient that may not terminate
    codes: frozenset[Code] | None = None  # every code that it can be, where that is known
    risk: str | None = None  # of a row, whose value is whether there is one
    real: bool = False  # it holds a power, root or logarithm, so that no fraction need equal it

    def __str__(self) -> str:
        return {"yes_no": "yes or no", "unrated": "a referral"}.get(self.kind, f"a {self.kind}")


INTEGER = Type("number")
CODE = Type("code")
LIMIT = Type("limit")
YES_NO = Type("yes_no")
DATE = Type("date")
UNRATED = Type("unrated")  # of `refer`, which fits wherever a value does
ERROR = Type("error")  # of a formula already reported, so that nothing is reported twice


class Source(Struct, frozen=True):
    """Where a figure comes from."""

    layer: str
    cites: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    title: str | None = None


def read_value(text: str, kind: Kind, style: Style, places: int | None = None) -> Value:
    match kind:
        case "number":
            return read_number(text, style, places)
        case "limit":
            return read_limit(text, style)
        case "yes_no":
            return read_yes_no(text)
        case "date":
            return read_date(text, style)
    return code(text)


def show(value: Value) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case Code():
            return value.spelling
        case Decimal():
            return f"{value if value else value.copy_abs():f}"
        case Fraction():
            whole, rest = divmod(abs(value) * 10**12, 1)
            cut = Decimal(whole).scaleb(-12, EXACT)
            size = f"{cut:f}..." if rest else f"{cut.normalize(EXACT):f}"
            return f"-{size}" if value < 0 else size
    return str(value)


def show_plain(value: Value) -> str:
    """Without trailing zeros, so that equal values read alike."""
    return show(value.normalize(EXACT) if isinstance(value, Decimal) else value)
