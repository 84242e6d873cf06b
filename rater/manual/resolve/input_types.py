"""Checks the declaration of one input, and makes the `Input` that reads its values.

    input age: integer in 16 .. 99    ->  Input("age", a number, required=True, low=16, high=99)
    input zone: key of base           ->  Input("zone", a code, choices=the zones that base lists)

`declared_inputs` calls this for each input, once it has found what any `key of` names. An input's
default is a formula, which the resolver types later.

`written` is the type as the rules have it. Its `name` is `decimal` in `decimal(2)` and `base` in
`key of base.zone`, and its `detail` is the `2` or the `zone`.
"""

from contextlib import suppress
from datetime import date
from decimal import Decimal

from rater import limits
from rater.errors import listing, suggestion
from rater.language import syntax
from rater.language.source import Problems
from rater.manual.inputs import Input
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
    code,
    read_value,
)
from rater.reading.numbers import (
    POINT,
    Unreadable,
    read_limit,
)

_TYPES = {"code": CODE, "limit": LIMIT, "integer": INTEGER, "yes_no": YES_NO, "date": DATE}


def declare_input(
    declared: syntax.Input, source: Source, target: Table | Input | None, problems: Problems
) -> Input | None:
    """Return the input that is declared, or None if its declaration has errors.

    `target` is what follows `key of`: a table whose keys are the choices, or the input that
    identifies the rows of another risk.
    """
    name = declared.name.text
    written = declared.type
    if declared.optional and declared.default:
        problems.add("An input with a default is never blank: drop `optional`.", declared.name.span)
    input_ = Input(name, CODE, source, required=not declared.optional and not declared.default)
    problems_before = len(problems)
    if isinstance(target, Input):
        input_.type = Type(target.type.kind, target.type.places)
        input_.refers_to = written.name.text, target.name
    elif target:
        _take_keys(input_, written, target, problems)
    elif type_ := _named_type(written, problems):
        input_.type = type_
        _restrict(input_, written, problems)
        input_.rounded = written.rounded
        if written.rounded and type_.kind != "number":
            problems.add("Only a decimal or an integer is rounded.", written.name.span)
    if input_.type.kind == "code" and input_.choices is not None:
        codes = frozenset(choice for choice in input_.choices if isinstance(choice, Code))
        input_.type = Type("code", codes=codes)
        input_.list_codes(codes)  # so that a book's `8B` is read as the choice `08B`
    return input_ if len(problems) == problems_before else None


def _named_type(written: syntax.InputType, problems: Problems) -> Type | None:
    """Return the type that a name such as `integer` or `decimal(2)` stands for, or report it."""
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


def _restrict(input_: Input, written: syntax.InputType, problems: Problems) -> None:
    """Give the input the choices or the range that follow `in`."""

    def read(word: syntax.Word) -> Value | None:
        try:
            # `admit` refuses a value that is too large or has too many places for the type.
            return input_.admit(read_value(word.text, input_.type.kind, POINT))
        except Unreadable as error:
            problems.add(f"{word.text} {str(error) or 'is not ' + input_.allowed()}.", word.span)
            return None

    if written.choices:
        choices = [read(word) for word in written.choices]
        input_.choices = {choice: choice for choice in choices if choice is not None}
    elif first := written.low or written.high:
        if input_.type.kind not in ("number", "date"):
            problems.add("Only numbers and dates have a range. List the values.", first.span)
            return
        low = read(written.low) if written.low else None
        high = read(written.high) if written.high else None
        assert isinstance(low, Decimal | date | None) and isinstance(high, Decimal | date | None)
        input_.low = low
        input_.high = high
        ends = input_.ends()  # An end that is not declared is the furthest that Rater can hold.
        if ends != tuple(sorted(ends)):
            problems.add("This range runs backwards. Put the lower end first.", first.span)


def _take_keys(input_: Input, written: syntax.InputType, table: Table, problems: Problems) -> None:
    """Make the values that a table lists for one key the input's choices.

    They are codes, unless some hold a slash and all can be read as limits.
    """
    name = written.detail.text if written.detail else input_.name
    if not written.detail and len(table.keys) == 1:
        name = table.keys[0]
    span = (written.detail or written.name).span
    if name not in table.keys:
        options = [f"{table.name}.{key}" for key in table.keys]
        problems.add(f"Say which key: {listing(options)}.", span)
        return
    key = table.keys.index(name)
    if table.forms[key].matches_prefixes:
        problems.add(f"{name} lists prefixes, and not whole codes: use `code`.", span)
        return
    if not table.forms[key].is_exact:
        problems.add(f"{name} is not an exact key. Declare a type and a range instead.", span)
        return
    # Each cell of the key, and then each value in those (a cell may list several), with the style
    # in which its file writes numbers.
    cells = {row.keys[key]: row.sheet.style for row in table.rows if row.keys[key]}
    texts = {member: style for cell, style in cells.items() for member in table.members(cell, key)}
    if any(map(table.takes_anything, texts)):
        problems.add(f"With its 'all other' row, {table.name} takes any value: use `code`.", span)
        return
    values: list[Value] = [code(text) for text in texts]
    if any("/" in text for text in texts):
        # `BLANK` matches the row `not given`, which is no limit.
        with suppress(Unreadable):
            values = [
                read_limit(text, style)
                for text, style in texts.items()
                if not BLANK.fullmatch(text)
            ]
            input_.type = LIMIT
    input_.choices = {value: value for value in values}
