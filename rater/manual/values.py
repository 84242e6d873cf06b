"""The values that rules work with, their types, and how each is read from text and shown again.

    kind      held in Python as                              for example
    number    Decimal, or Fraction if an unrounded quotient  1.15
    code      Code                                           territory 021, construction "frame"
    limit     Decimal if single, else Split                  100000, 25/50
    yes_no    bool
    date      date

Every node of a plan has a `Type`. Inputs, tables and the interpreter all hold their values in these
forms.

    >>> territory = read_value("021", "code", Style())
    >>> territory == code("21"), show(territory)
    (True, '021')
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from msgspec import Struct

from rater.reading.dates import read_date
from rater.reading.numbers import EXACT, Split, Style, read_limit, read_number
from rater.reading.words import read_code, read_yes_no


class Code(str):
    """A name or number that is only ever matched, such as a territory or a class.

    As a string it is the plain form, without case or spacing, and a number is spelt as its value.
    So `021` equals `21`, but `08B` does not equal `8B`. `spelling` is how it was written, for
    showing it again. Make one with `code`, since `Code(text)` neither tidies nor has a `spelling`.

    `was_number` says that a formula wrote it without quotes, so that `spelling` has lost any
    leading zeros.
    """

    spelling: str
    was_number = False


def code(text: str) -> Code:
    """Return the code that some text spells."""
    result = Code(read_code(text))
    result.spelling = text.strip()
    return result


def as_spelt(text: str) -> Code:
    """Return a code that equals only the very same spelling.

    It lets an output repeat a book's cell as it stands, so that `021` does not come back as `21`.
    """
    result = Code(f"\0{text}\0")
    result.spelling = text
    return result


# Stands for a blank where a table's key has a row `not given`. No text can spell it.
NOT_GIVEN = Code("\0not given")
NOT_GIVEN.spelling = "not given"

Value = Decimal | Fraction | Split | Code | bool | date
Kind = Literal["number", "code", "limit", "yes_no", "date", "row", "unrated", "error"]


class Type(Struct, frozen=True):
    """What is known of a formula's value before any risk is rated.

    Attributes:
        kind: The kind of value. Three kinds are only for the resolver: "row" is a reference to
            another row of the policy, "unrated" is a `refer` or `invalid`, and "error" is a formula
            whose error is already reported.
        places: The most decimal places that a number can have. It is None for a quotient that may
            not terminate.
        codes: Every code that the value can be, where that is known.
        risk: For a "row", the kind of risk that it is. Its value is whether there is such a row.
        real: Whether a number holds a power, root or logarithm, so that it may be no fraction at
            all.
    """

    kind: Kind
    places: int | None = 0
    codes: frozenset[Code] | None = None
    risk: str | None = None
    real: bool = False

    def __str__(self) -> str:
        return {"yes_no": "yes or no", "unrated": "a referral"}.get(self.kind, f"a {self.kind}")


INTEGER = Type("number")
CODE = Type("code")
LIMIT = Type("limit")
YES_NO = Type("yes_no")
DATE = Type("date")
UNRATED = Type("unrated")  # A `refer` fits wherever a value does.
ERROR = Type("error")  # It fits anywhere too, so that no error is reported twice.


class Source(Struct, frozen=True):
    """Where a figure or a rule comes from, as worksheets and rate pages show it.

    Attributes:
        layer: The edition that declares it, as `manual@edition`.
        cites: The text of each `cite`, such as "Table A4-1".
        assumptions: The text of each `assume`.
        remarks: The text of each `note`.
        title: Its name for readers.
    """

    layer: str
    cites: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    title: str | None = None


def read_value(text: str, kind: Kind, style: Style, places: int | None = None) -> Value:
    """Read text as a value of a kind, or raise `Unreadable`.

    `style` is what the text's file has settled about numbers and dates, and `places` is the most
    that a number may have.
    """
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
    """Return a value as worksheets print it. A fraction is cut after 12 places, and gets `...`."""
    match value:
        case bool():
            return "yes" if value else "no"
        case Code():
            return value.spelling
        case Decimal():
            unsigned_if_zero = value if value else value.copy_abs()
            return f"{unsigned_if_zero:f}"
        case Fraction():
            digits, rest = divmod(abs(value) * 10**12, 1)
            cut = Decimal(digits).scaleb(-12, EXACT)
            size = f"{cut:f}..." if rest else f"{cut.normalize(EXACT):f}"
            return f"-{size}" if value < 0 else size
    return str(value)


def show_plain(value: Value) -> str:
    """Return a value as `show` does but without trailing zeros, so that equal values read alike."""
    return show(value.normalize(EXACT) if isinstance(value, Decimal) else value)
