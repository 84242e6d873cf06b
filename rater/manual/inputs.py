"""A risk's inputs: their declared types, and how a value is held against them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from msgspec import Struct

from rater import limits
from rater.errors import listing, suggestion
from rater.language import syntax as s
from rater.language.source import Problems
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.table import Table
from rater.manual.values import (
    CODE,
    DATE,
    INTEGER,
    LIMIT,
    YES_NO,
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

_TYPES = {"code": CODE, "limit": LIMIT, "integer": INTEGER, "yes_no": YES_NO, "date": DATE}
_DECLINED = ("-", "declined", "no", "none", "rejected", "waived")


class _TooManyPlaces(Unreadable):
    pass


class Input(Struct, eq=False):
    name: str
    type: Type
    source: Source
    required: bool
    low: Decimal | date | None = None
    high: Decimal | date | None = None
    choices: dict[Value, Value] | None = None  # each to itself, as the manual spells it
    default: str | None = None  # as `rater show` prints it
    rounded: bool = False  # takes any number of places
    refers_to: tuple[str, str] | None = None  # a risk, and the input that identifies its rows
    verbatim: bool = False  # it gives a code that equals only the same spelling, for an output
    # The codes that the manual lists for it, by their own and their loosened forms.
    listed: dict[str, Code] = {}

    def list_codes(self, codes: Iterable[Code]) -> None:
        for each in codes:
            self.listed[each] = each
            if each.startswith("0"):
                self.listed.setdefault(loosened(each), each)

    def ends(self) -> tuple[Decimal, Decimal] | tuple[date, date]:
        """The range of a number, single limit or date, declared or not."""
        if self.type.kind == "date":
            low = self.low or dates.FIRST
            high = self.high or dates.LAST
            assert isinstance(low, date) and isinstance(high, date)
            return low, high
        digits = min(limits.INPUT_WHOLE_DIGITS, limits.INPUT_DIGITS - (self.type.places or 0))
        most = Decimal(10**digits - 1)
        low = (
            (most.copy_negate() if self.type.kind == "number" else Decimal(0))
            if self.low is None
            else self.low
        )
        high = most if self.high is None else self.high
        assert isinstance(low, Decimal) and isinstance(high, Decimal)
        return low, high

    def allowed(self) -> str:
        if self.choices is not None:
            return listing([show(choice) for choice in self.choices.values()])
        if self.refers_to:
            return f"the {self.refers_to[1]} of one {self.refers_to[0]} of the policy"
        places = self.type.places
        number = f"a number with at most {places} decimal places" if places else "a whole number"
        what = {
            "number": f"a number, rounded to {places} places," if self.rounded else number,
            "limit": "a limit such as 100000 or 25/50",
            "date": "a date",
        }.get(self.type.kind, str(self.type))
        if self.low is None:
            return what.rstrip(",") if self.high is None else f"{what} up to {show(self.high)}"
        return f"{what} from {show(self.low)} " + (
            "up" if self.high is None else f"to {show(self.high)}"
        )

    def described(self, allowed: str | None = None) -> str:
        need = f"default {self.default}" if self.default else "optional"
        return f"{'required' if self.required else need}: {allowed or self.allowed()}"

    def read(self, raw: object, style: Style) -> Value | None:
        """The value, or None for a blank. Raises Unreadable with the row's whole reason."""
        if raw is None:
            return None
        try:
            text = raw if isinstance(raw, str) else str(raw)
        except ValueError:
            text = "a number too long to print"
        if not isinstance(raw, str):
            style = POINT._replace(dates=style.dates, sas_days=style.sas_days)
            if type(raw).__name__ == "float32" and 2**24 <= abs(whole := float(raw)) < 1e30:  # type: ignore[arg-type]
                text = f"{whole:.0f}"  # it prints fewer digits than it holds
        if is_blank(text) and code(text) not in self.listed:
            return None
        if self.verbatim:
            return as_spelt(
                text.removesuffix(".0") if isinstance(raw, float) else _unquoted(text.strip())
            )
        try:
            return self.admit(self._read(text.strip(), style))
        except Unreadable as error:
            shown = text.strip() if len(text) < 80 else text[:60] + "..."
            cause = str(error) or f"is not allowed: the manual takes {self.allowed()}"
            if style.decimal == "." and re.fullmatch(r"\d+,\d{3}", shown) and not str(error):
                cause += ". Its comma was read as thousands; if it is not, give --decimal comma"
            elif not self.required and shown.lower() in _DECLINED:
                cause += f'. If it means a blank, give --map "{self.name}: {shown}="'
            elif isinstance(error, _TooManyPlaces) and self.type.kind == "number":
                cause += f". To round it, declare the input as decimal({self.type.places}) rounded"
            raise type(error)(f"{self.name} {shown!r} {cause}") from None

    def unrounded(self, raw: object, style: Style) -> Decimal:
        """The number in a readable cell of a `rounded` input, with all its places."""
        style = style if isinstance(raw, str) else POINT
        return read_number(_unquoted(str(raw).strip()), style, any_places=True)

    def _read(self, text: str, style: Style) -> Value:
        if (damage := damage_in(text)) and code(text) not in self.listed:
            raise Unreadable(damage)
        if self.rounded:
            unit = Decimal(f"1e-{self.type.places}")
            return EXACT.plus(self.unrounded(text, style).quantize(unit, ROUND_HALF_UP, EXACT))
        value = read_value(text := _unquoted(text), self.type.kind, style, self.type.places)
        if isinstance(value, Code) and self.listed.get(value) != value:
            if alike := self.listed.get(loosened(value)):
                return alike
            if self.choices:
                with suppress(Unreadable):  # codes that are amounts: 25k, or 21,0
                    return code(show(read_limit(text, style)))
        return value

    def admit(self, value: Value) -> Value:
        if self.choices is not None:
            if value not in self.choices:
                raise Unreadable
            return self.choices[value]
        if isinstance(value, Decimal | date):
            low, high = self.ends()
            if not low <= value <= high:  # type: ignore[operator]
                stated = self.low if value < low else self.high  # type: ignore[operator]
                raise Unreadable("" if stated is not None else f"is outside {low} to {high}")
        if isinstance(value, Decimal):
            if places_of(value.normalize(EXACT)) > (self.type.places or 0):
                raise _TooManyPlaces
            if places_of(value) > (self.type.places or 0):
                return value.normalize(EXACT)
        return value

    def blank_reason(self) -> str:
        need = "is required" if self.required else "is needed for what this row buys"
        return f"{self.name} is blank but {need}: the manual takes {self.allowed()}"

    def conflict_reason(self, one: Value, other: Value) -> str:
        first, second = sorted(map(show_plain, (one, other)))
        return f"{self.name} is both {first} and {second} in this policy: give it one value"


def _unquoted(text: str) -> str:
    """Without the quotes that keep a cell text in a spreadsheet: ="02134" or '02134."""
    if len(text) > 2 and text.endswith('"') and text.removeprefix("=").startswith('"'):
        return text.removeprefix("=")[1:-1]
    return text[1:] if re.match(r"'[-+=@0-9]", text) else text


def declare_input(
    declared: s.Input, source: Source, target: Table | Input | None, problems: Problems
) -> Input | None:
    """`target` is what follows `key of`."""
    name = declared.name.text
    written = declared.type
    if declared.optional and declared.default:
        problems.add("An input with a default is never blank: drop `optional`.", declared.name.span)
    made = Input(name, CODE, source, not declared.optional and not declared.default)
    before = len(problems)
    if isinstance(target, Input):
        made.type = Type(target.type.kind, target.type.places)
        made.refers_to = written.name.text, target.name
    elif target:
        _take_keys(made, written, target, problems)
    elif type_ := _named_type(written, problems):
        made.type = type_
        _restrict(made, written, problems)
        made.rounded = written.rounded
        if written.rounded and type_.kind != "number":
            problems.add("Only a decimal or an integer is rounded.", written.name.span)
    if made.type.kind == "code" and made.choices is not None:
        made.type = Type("code", codes=frozenset(c for c in made.choices if isinstance(c, Code)))
        made.list_codes(made.type.codes or ())
    return made if len(problems) == before else None


def _named_type(written: s.InputType, problems: Problems) -> Type | None:
    name = written.name
    detail = written.detail
    if name.text == "decimal":
        if detail and detail.text in map(str, range(limits.KEY_PLACES + 1)):
            return Type("number", int(detail.text))
        message = (
            f"Give the most places that it takes, up to {limits.KEY_PLACES}, as in decimal(2)."
        )
        problems.add(message, (detail or name).span)
    elif name.text not in _TYPES:
        hint = suggestion(name.text, [*_TYPES, "decimal"])
        problems.add(f"There is no type {name.text}.{hint}", name.span)
    elif detail:
        problems.add("Only decimal takes a number of places.", detail.span)
    else:
        return _TYPES[name.text]
    return None


def _restrict(made: Input, written: s.InputType, problems: Problems) -> None:
    def read(word: s.Word) -> Value | None:
        try:
            return made.admit(read_value(word.text, made.type.kind, POINT))
        except Unreadable as error:
            problems.add(f"{word.text} {str(error) or 'is not ' + made.allowed()}.", word.span)
            return None

    if written.choices:
        choices = [read(word) for word in written.choices]
        made.choices = {choice: choice for choice in choices if choice is not None}
    elif first := written.low or written.high:
        if made.type.kind not in ("number", "date"):
            problems.add("Only numbers and dates have a range. List the values.", first.span)
            return
        low, high = (word and read(word) for word in (written.low, written.high))
        assert isinstance(low, Decimal | date | None) and isinstance(high, Decimal | date | None)
        made.low = low
        made.high = high
        if (ends := made.ends()) != tuple(sorted(ends)):
            problems.add("This range runs backwards. Put the lower end first.", first.span)


def _take_keys(made: Input, written: s.InputType, table: Table, problems: Problems) -> None:
    name = written.detail.text if written.detail else made.name
    if not written.detail and len(table.keys) == 1:
        name = table.keys[0]
    span = (written.detail or written.name).span
    if name not in table.keys:
        options = [f"{table.name}.{key}" for key in table.keys]
        problems.add(f"Say which key: {listing(options)}.", span)
        return
    key = table.keys.index(name)
    if not table.forms[key].is_exact:
        problems.add(f"{name} is not an exact key. Declare a type and a range instead.", span)
        return
    cells = {row.keys[key]: row.sheet.style for row in table.rows if row.keys[key]}
    texts = {each: style for cell, style in cells.items() for each in table.members(cell, key)}
    if any(map(table.takes_anything, texts)):
        problems.add(f"With its 'all other' row, {table.name} takes any value: use `code`.", span)
        return
    values: list[Value] = [code(text) for text in texts]
    if any("/" in text for text in texts):
        with suppress(Unreadable):
            values = [
                read_limit(text, style)
                for text, style in texts.items()
                if not BLANK.fullmatch(text)
            ]
            made.type = LIMIT
    made.choices = {value: value for value in values}
