"""Structs, and lists and dicts of them, as polars frames in which every figure stays exact."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import polars as pl
from msgspec import Struct
from msgspec.structs import asdict

from rater.reading.numbers import places_of

_DIGITS = 38  # of a polars Decimal


def frame_of(part: object) -> pl.DataFrame:
    """A row for each member of a list or dict; a dict's keys are the column `name`.

    A nested field is a column such as `keys.territory`. Where a field holds both figures and words,
    the words go to a column of their own, such as `new_text`.
    """
    records = list(_records(part))
    names = dict.fromkeys(name for record in records for name in record)
    return pl.DataFrame(
        [each for name in names for each in _columns(name, [r.get(name) for r in records])]
    )


def _records(part: object) -> Iterator[dict[str, object]]:
    if isinstance(part, Mapping):
        for name, member in part.items():
            for record in _records(member):
                yield {"group" if "name" in record else "name": name} | record
    else:
        yield from (dict(_fields(each, "")) for each in (part if type(part) is list else [part]))


def _fields(value: Any, name: str) -> Iterator[tuple[str, object]]:
    if isinstance(value, Struct):
        value = asdict(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        for key, member in value.items():
            yield from _fields(member, f"{name}.{key}" if name else str(key))
    elif isinstance(value, list) and value and isinstance(value[0], Struct):
        yield name, frame_of(value).to_dicts()  # so that all have the same fields and places
    else:
        yield name or "value", value


def _columns(name: str, cells: list[Any]) -> Iterator[pl.Series]:
    figures = [Decimal(cell) if type(cell) in (Decimal, int) else None for cell in cells]
    kinds = {type(cell) for cell in cells if cell is not None}
    if Decimal not in kinds:
        yield pl.Series(name, cells if len(kinds) < 2 else list(map(_text, cells)), strict=False)
        return
    numbers = [each for each in figures if each is not None]
    places = max(map(places_of, numbers))
    if max(max(each.adjusted() for each in numbers) + 1, 0) + places > _DIGITS:
        yield pl.Series(name, list(map(_text, cells)))
        return
    yield pl.Series(name, figures, pl.Decimal(_DIGITS, places))
    if kinds - {Decimal, int}:
        words = [_text(c) if f is None else None for c, f in zip(cells, figures, strict=True)]
        yield pl.Series(f"{name}_text", words)


def _text(cell: object) -> str | None:
    return None if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
