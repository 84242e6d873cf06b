"""An input of a manual, and the rules by which a cell becomes that input's value.

Quotes, books and the service all read their cells with `Input.read`, so they take the same
spellings and give the same reasons. A large book also has a quicker reader, `engine.bulk.parsing`,
which must agree with this one: a new reason to refuse a cell may be needed there too.
`resolve.input_types` makes an `Input` from its declaration.

    >>> from rater.manual.values import INTEGER
    >>> source = Source("homes@2025")
    >>> age = Input("age", INTEGER, source, required=True, low=Decimal(16), high=Decimal(99))
    >>> age.read(" 42 ", POINT), age.read("N/A", POINT)
    (Decimal('42'), None)
    >>> age.read(7, POINT)
    Traceback (most recent call last):
    rater.reading.numbers.Unreadable: age '7' is not allowed: ... a whole number from 16 to 99

Below `read`, a refusal is an `Unreadable` that holds the rest of a sentence about the cell, such as
"has a percent sign, ...". An empty one means "is not allowed: the manual takes ...". `read` puts
the input's name and the cell in front. A `Code` is a text such as "frame", as `code` has normalised
it for matching. A *limit* is an amount of insurance, single (100000) or split (25/50).
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import SupportsFloat

from msgspec import Struct

from rater import limits
from rater.errors import listing
from rater.manual.prefixes import Prefixes
from rater.manual.values import (
    Code,
    Source,
    Type,
    Value,
    as_spelt,
    code,
    read_value,
    show,
    show_plain,
)
from rater.reading import dates
from rater.reading.numbers import (
    EXACT,
    POINT,
    Style,
    Unreadable,
    places_of,
    read_limit,
    read_number,
)
from rater.reading.words import damage_in, is_blank, loosened

# Words for a coverage that is not bought. They get advice, since they are not taken as blanks.
_DECLINED = ("-", "declined", "no", "none", "rejected", "waived")


# A float32 holds every whole number up to here. Above it, it prints fewer digits than it holds.
_FLOAT32_EXACT = 2**24


class _TooManyPlaces(Unreadable):
    """A number with more decimal places than its input allows."""


class Input(Struct, eq=False):
    """One input of a risk or of the policy, and the rules for its values.

    Attributes:
        name: Its name, which is also the heading of its column in a book.
        type: The type of its values.
        source: The edition that declares it, with its notes.
        required: Whether a blank makes the row invalid. It does not if the input is optional or
            has a default.
        low: The lowest value that is declared, for a number or a date.
        high: The highest value that is declared.
        choices: The only values allowed, if there is such a list. Each maps to itself, so that
            looking a value up gives it as the manual spells it.
        default: Its default as `rater show` prints it. The formula itself is in the plan.
        rounded: Whether a number with more places is rounded, and not refused.
        refers_to: For `key of RISK.INPUT`, that risk and the input that identifies its rows.
        verbatim: Whether it gives each cell as it is spelt, unchecked, for an output to repeat.
            This is set only on a *twin*, which is a second input that reads the same column.
            `resolve.outputs` and `resolve.prefix_keys` make those.
        prefixes: For a verbatim twin, the prefixes of a table's key. It then gives the longest of
            those that the cell starts with, in place of the cell.
        listed: The codes that the manual mentions for it anywhere, by the text that matches each.
            One such as `08B` is also there as `8b`, since an export may have dropped the zero.
        is_in_points: Whether a formula divides it by 100. Then `10%` would count as a tenth of a
            point, so it is refused. `derived.percent_points` sets this from the plan's formulas.
    """

    name: str
    type: Type
    source: Source
    required: bool
    low: Decimal | date | None = None
    high: Decimal | date | None = None
    choices: dict[Value, Value] | None = None
    default: str | None = None
    rounded: bool = False
    refers_to: tuple[str, str] | None = None
    verbatim: bool = False
    prefixes: Prefixes | None = None
    listed: dict[str, Code] = {}
    is_in_points: bool = False

    def list_codes(self, codes: Iterable[Code]) -> None:
        """Record codes that a table or a comparison mentions for this input."""
        for listed_code in codes:
            self.listed[listed_code] = listed_code
            if listed_code.startswith("0"):
                self.listed.setdefault(loosened(listed_code), listed_code)

    def ends(self) -> tuple[Decimal, Decimal] | tuple[date, date]:
        """Return the lowest and highest value allowed, for a number, a single limit or a date.

        Where the manual declares no end, it is the furthest value that Rater can hold.
        """
        low = self.low
        high = self.high
        if self.type.kind == "date":
            assert not isinstance(low, Decimal) and not isinstance(high, Decimal)
            return low or dates.FIRST, high or dates.LAST
        digits = min(limits.INPUT_WHOLE_DIGITS, limits.INPUT_DIGITS - (self.type.places or 0))
        largest = Decimal(10**digits - 1)
        if low is None:
            low = largest.copy_negate() if self.type.kind == "number" else Decimal(0)
        if high is None:
            high = largest
        assert isinstance(low, Decimal) and isinstance(high, Decimal)
        return low, high

    def allowed(self) -> str:
        """Describe the values that it takes, such as "a whole number from 16 to 99"."""
        if self.choices is not None:
            return listing([show(choice) for choice in self.choices.values()])
        if self.refers_to:
            risk, identifier = self.refers_to
            return f"the {identifier} of one {risk} of the policy"
        kind = self._kind_in_words()
        if self.low is not None and self.high is not None:
            return f"{kind} from {show(self.low)} to {show(self.high)}"
        if self.low is not None:
            return f"{kind} from {show(self.low)} up"
        if self.high is not None:
            return f"{kind} up to {show(self.high)}"
        return kind.rstrip(",")

    def _kind_in_words(self) -> str:
        places = self.type.places
        if self.type.kind == "limit":
            return "a limit such as 100000 or 25/50"
        if self.type.kind != "number":
            return str(self.type)
        if self.rounded:
            return f"a number, rounded to {places} places,"
        return f"a number with at most {places} decimal places" if places else "a whole number"

    def described(self, allowed: str | None = None) -> str:
        """Say whether it is needed and what it takes. `allowed` may replace the latter."""
        if self.required:
            need = "required"
        elif self.default:
            need = f"default {self.default}"
        else:
            need = "optional"
        return f"{need}: {allowed or self.allowed()}"

    def read(self, raw: object, style: Style) -> Value | None:
        """Return the value of a cell, or None if it is blank.

        Args:
            raw: The cell: text, or a Python object such as a number or a date.
            style: What the book has settled about the decimal mark and the order of dates.

        Raises:
            Unreadable: Its message is the whole reason why the row is invalid.
        """
        if raw is None:
            return None
        if isinstance(raw, str):
            text = raw
        else:
            text = _as_text(raw)
            # Python prints a decimal point, whatever the book's text columns use.
            style = POINT._replace(dates=style.dates, sas_days=style.sas_days)
        # `NA` is a blank, unless the manual lists it as a code.
        if is_blank(text) and code(text) not in self.listed:
            return None
        if self.verbatim:
            return self._read_verbatim(raw, text)
        try:
            return self.admit(self._parse(text.strip(), style))
        except Unreadable as error:
            raise type(error)(self._reason(text, error, style)) from None

    def _read_verbatim(self, raw: object, text: str) -> Code:
        """Return a twin's value for a cell that is not blank. It refuses none: the input does."""
        spelling = text.removesuffix(".0") if isinstance(raw, float) else _unquoted(text.strip())
        if self.prefixes is None:
            return as_spelt(spelling)
        was_number = not isinstance(raw, str) and spelling[:1].isdigit()
        return self.prefixes.longest(spelling, was_number)

    def _reason(self, text: str, error: Unreadable, style: Style) -> str:
        """Word why a cell is refused, with advice if the cause is a common one."""
        # A long cell is cut short. The pattern below finds a cell such as `1,250`.
        shown = text.strip() if len(text) < 80 else text[:60] + "..."
        cause = str(error) or f"is not allowed: the manual takes {self.allowed()}"
        if style.decimal == "." and re.fullmatch(r"\d+,\d{3}", shown) and not str(error):
            cause += ". Its comma was read as thousands; if it is not, give --decimal comma"
        elif not self.required and shown.lower() in _DECLINED:
            cause += f'. If it means a blank, give --map "{self.name}: {shown}="'
        elif isinstance(error, _TooManyPlaces) and self.type.kind == "number":
            cause += f". To round it, declare the input as decimal({self.type.places}) rounded"
        return f"{self.name} {shown!r} {cause}"

    def unrounded(self, raw: object, style: Style) -> Decimal:
        """Return the number in a readable cell of a `rounded` input, with all its places."""
        style = style if isinstance(raw, str) else POINT
        return read_number(_unquoted(str(raw).strip()), style, any_places=True)

    def _parse(self, text: str, style: Style) -> Value:
        """Read text as a value of the input's type. `admit` then checks that it is allowed.

        A code that the manual does not list as it stands gets two more tries: as a listed code in
        a looser spelling and then, if the input has choices, as an amount (25k for 25000).
        """
        damage = damage_in(text)
        if damage and code(text) not in self.listed:
            raise Unreadable(damage)
        if self.is_in_points and "%" in text:
            raise Unreadable("has a percent sign, and the manual divides it by 100: drop the sign")
        if self.rounded:
            unit = Decimal(f"1e-{self.type.places}")
            rounded = self.unrounded(text, style).quantize(unit, ROUND_HALF_UP, EXACT)
            return EXACT.plus(rounded)  # This turns -0.00 into 0.00.
        text = _unquoted(text)
        value = read_value(text, self.type.kind, style, self.type.places)
        if isinstance(value, Code) and self.listed.get(value) != value:
            if listed_code := self.listed.get(loosened(value)):
                return listed_code
            if self.choices:
                with suppress(Unreadable):  # The choices may be amounts, written as 25k or 21,0.
                    return code(show(read_limit(text, style)))
        return value

    def admit(self, value: Value) -> Value:
        """Return the value if it is among the choices, or in range and with few enough places.

        Otherwise raise `Unreadable`. A choice is returned as the manual spells it. An input with
        choices has no other check here.
        """
        if self.choices is not None:
            if value not in self.choices:
                raise Unreadable
            return self.choices[value]
        if isinstance(value, Decimal | date):
            # The ends are of the same kind as the value, which mypy cannot know.
            low, high = self.ends()
            if not low <= value <= high:  # type: ignore[operator]
                declared_end = self.low if value < low else self.high  # type: ignore[operator]
                # The usual reason gives a declared end, but not Rater's own limit.
                raise Unreadable("" if declared_end is not None else f"is outside {low} to {high}")
        places = self.type.places or 0
        if isinstance(value, Decimal) and places_of(value) > places:
            value = value.normalize(EXACT)  # 1.50 will do where one place is allowed.
            if places_of(value) > places:
                raise _TooManyPlaces
        return value

    def blank_reason(self) -> str:
        """Word why a row is invalid if this input is blank and its value is needed."""
        need = "is required" if self.required else "is needed for what this row buys"
        return f"{self.name} is blank but {need}: the manual takes {self.allowed()}"

    def conflict_reason(self, one: Value, other: Value) -> str:
        """Word why a policy is invalid if its rows give two values for this input of the policy."""
        first, second = sorted(map(show_plain, (one, other)))
        return f"{self.name} is both {first} and {second} in this policy: give it one value"


def _as_text(raw: object) -> str:
    """Return the text of a cell that came as a Python object."""
    # numpy's type is known by its name, so that a quote need not import numpy.
    if type(raw).__name__ == "float32" and isinstance(raw, SupportsFloat):
        number = float(raw)
        if _FLOAT32_EXACT <= abs(number) < 1e30:
            return f"{number:.0f}"
    try:
        return str(raw)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return "a number too long to print"


def _unquoted(text: str) -> str:
    """Drop the quotes that keep a cell text in a spreadsheet, as in ="02134" or '02134."""
    if len(text) > 2 and text.endswith('"') and text.removeprefix("=").startswith('"'):
        return text.removeprefix("=")[1:-1]
    return text[1:] if re.match(r"'[-+=@0-9]", text) else text
