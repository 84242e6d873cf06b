"""Copies the records in which programs hold a policy's rows into plain dicts.

A *record* is a mapping, a msgspec struct, a dataclass, a named tuple or a row of a pandas frame.
`nesting` calls this for a policy, and for each list of rows inside it. Frames are told by their
methods, so that a quote imports neither polars nor pandas.

>>> from collections import namedtuple
>>> Car = namedtuple("Car", ["territory"])
>>> as_rows([Car(21), {"territory": 24}])
[{'territory': 21}, {'territory': 24}]
>>> as_rows("territory") is None
True
"""

import dataclasses
from collections.abc import Mapping

import msgspec

from rater.engine.quote.input_names import Row


def as_rows(source: object) -> list[Row] | None:
    """Copy one record, a list or tuple of them, or a frame. Return None for anything else."""
    if type(source) is not list:  # A plain list, the usual case, needs none of these tests.
        only_row = as_row(source)
        if only_row is not None:
            return [only_row]
        if hasattr(source, "to_dicts"):  # a polars frame
            return list(source.to_dicts())
        if hasattr(source, "to_dict") and getattr(source, "ndim", None) == 2:  # a pandas frame
            return list(source.to_dict("records"))
    if not isinstance(source, (list, tuple)):
        return None
    rows = []
    for record in source:
        row = record.copy() if type(record) is dict else as_row(record)
        if row is None:
            return None
        rows.append(row)
    return rows


def is_plain(value: object) -> bool:
    """Tell whether a value that `as_rows` did not take has no record in it at all.

    >>> is_plain("Honda"), is_plain(["Ann", "Bob"]), is_plain([{"territory": 21}, 5])
    (True, True, False)
    """
    return not isinstance(value, (list, tuple)) or all(as_row(one) is None for one in value)


def as_row(record: object) -> Row | None:
    """Copy the fields of any kind of record, or return None if it is not one."""
    if isinstance(record, Mapping):
        return dict(record)
    if isinstance(record, msgspec.Struct):
        fields = msgspec.structs.asdict(record)
        return {name: value for name, value in fields.items() if value is not msgspec.UNSET}
    if dataclasses.is_dataclass(record) and not isinstance(record, type):
        return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    if hasattr(record, "_asdict"):  # a named tuple
        return dict(record._asdict())
    if hasattr(record, "to_dict") and getattr(record, "ndim", None) == 1:  # a pandas row
        return dict(record.to_dict())
    return None
