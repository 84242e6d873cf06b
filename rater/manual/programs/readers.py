"""Makes the inputs that read a policy's cells before its edition is known.

Each edition declares an input such as `state` for itself, and two may list different values for it.
A *reader* is one `Input` that takes whatever any of them takes:

    tx-2025: code in ("TX")    plains: code in ("OK", "KS")    the reader: code in (TX, OK, KS)

The edition that is then chosen reads the cell again, by its own declaration.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from rater.errors import ManualError
from rater.manual.derived.schema import literal_default
from rater.manual.for_conditions import Between, Option
from rater.manual.inputs import Input
from rater.manual.values import Code, Type, Value


def shared_reader(inputs: Sequence[Input], compared_with: Iterable[Option]) -> Input:
    """Return the reader for the editions' inputs of one name, given its values in every `for`."""
    first = inputs[0]
    for other in inputs:
        if (other.type.kind, other.rounded) != (first.type.kind, first.rounded):
            raise ManualError(
                f"{first.name} chooses the edition, so every edition must give it the same type. "
                f"It is {first.allowed()} in {first.source.layer}, and {other.allowed()} in "
                f"{other.source.layer}."
            )
    places = max(input_.type.places or 0 for input_ in inputs)
    reader = replace(first, type=Type(first.type.kind, places), required=True, listed={})
    if any((other.low, other.high) != (first.low, first.high) for other in inputs):
        reader.low = None
        reader.high = None
    values = [option for option in compared_with if not isinstance(option, Between)]
    reader.choices = _all_choices(inputs, values)
    for input_ in inputs:
        reader.listed |= input_.listed
    reader.list_codes(value for value in values if isinstance(value, Code))
    return reader


def _all_choices(inputs: Sequence[Input], values: list[Value]) -> dict[Value, Value] | None:
    """Return every input's choices and some more values, or None if one input has no list."""
    choices: dict[Value, Value] = {}
    for input_ in inputs:
        if input_.choices is None:
            return None
        choices |= input_.choices
    return choices | {value: value for value in values if value not in choices}


def shared_default(inputs: Sequence[Input]) -> Value | None:
    """Return the value that a blank has in every edition, if they all write the same default."""
    defaults = set(map(literal_default, inputs))
    return defaults.pop() if len(defaults) == 1 else None
