"""Turns a part of a result into a polars frame in which every figure stays exact.

A result, such as a quote or an impact, is made of structs, and of lists and dicts of them. Its
method `to_frame` picks one such *part* by name, and passes it to `frame_of`:

    >>> frame = frame_of({"credit": Decimal("0.9"), "tier": "A"})
    >>> frame.columns
    ['name', 'value', 'value_text']
    >>> frame.rows()
    [('credit', Decimal('0.9'), None), ('tier', None, 'A')]
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal

import polars as pl
from msgspec import Struct
from msgspec.structs import asdict

from rater.reading.numbers import places_of

_DECIMAL_DIGITS = 38  # the most that a polars Decimal holds


def frame_of(part: object) -> pl.DataFrame:
    """Return a frame with a row for each item of a list or dict, or one row for anything else.

    A dict's keys become the column `name`, or `group` if its values have a `name` themselves. A
    value that is a list or a dict gives a row for each of its own items. A nested field becomes a
    column such as `keys.territory`. Where a field holds both figures and words, the words go to a
    column of their own, such as `new_text`.
    """
    records = list(_records(part))
    names = dict.fromkeys(name for record in records for name in record)
    columns: list[pl.Series] = []
    for name in names:
        columns += _columns(name, [record.get(name) for record in records])
    return pl.DataFrame(columns)


def _records(part: object) -> Iterator[dict[str, object]]:
    """Yield each row of the frame, as its cells by the names of their columns."""
    if isinstance(part, Mapping):
        for key, member in part.items():
            for record in _records(member):
                key_column = "group" if "name" in record else "name"
                yield {key_column: key} | record
    elif type(part) is list:
        for member in part:
            yield dict(_flat_fields(member, ""))
    else:
        yield dict(_flat_fields(part, ""))


def _flat_fields(value: object, path: str) -> Iterator[tuple[str, object]]:
    """Yield the innermost fields of a value, each under a dotted name that continues `path`."""
    if isinstance(value, Struct):
        value = asdict(value)
    elif hasattr(value, "_asdict"):  # a named tuple
        value = value._asdict()
    if isinstance(value, Mapping):
        for key, member in value.items():
            yield from _flat_fields(member, f"{path}.{key}" if path else str(key))
    elif isinstance(value, list) and value and isinstance(value[0], Struct):
        # Going through a frame gives all the members the same fields and decimal places.
        yield path, frame_of(value).to_dicts()
    else:
        yield path or "value", value


def _columns(name: str, cells: list[object]) -> list[pl.Series]:
    """Return one field's cells as a column, or as two if they mix decimals with words.

    Cells that no other type of column would hold exactly become text.
    """
    types = {type(cell) for cell in cells if cell is not None}
    if Decimal not in types:
        if len(types) > 1:
            cells = [_as_text(cell) for cell in cells]
        return [pl.Series(name, cells, strict=False)]

    figures = [_as_decimal(cell) for cell in cells]
    present = [figure for figure in figures if figure is not None]
    places = max(map(places_of, present))
    whole_digits = max(0, *(figure.adjusted() + 1 for figure in present))
    if whole_digits + places > _DECIMAL_DIGITS:
        return [pl.Series(name, [_as_text(cell) for cell in cells])]

    columns = [pl.Series(name, figures, pl.Decimal(_DECIMAL_DIGITS, places))]
    if types - {Decimal, int}:
        words = [_as_text(cell) if _as_decimal(cell) is None else None for cell in cells]
        columns.append(pl.Series(f"{name}_text", words))
    return columns


def _as_decimal(cell: object) -> Decimal | None:
    """Return a decimal or a whole number as a `Decimal`, and None for anything else."""
    # Not `isinstance`, which would take True for a number.
    if type(cell) is Decimal or type(cell) is int:
        return Decimal(cell)
    return None


def _as_text(cell: object) -> str | None:
    if cell is None:
        return None
    return f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
