"""Warns of a carried field that has some of the manual's inputs inside it.

Only a field that is named for a risk holds rows. Any other is carried through as it is, even if
it is a list of records. So this policy would be rated without its cars:

    {"policy_id": "A", "vehicles": [{"territory": 21}, {"territory": 24}]}

A typed column shows the names inside it by its type. A field of JSON or Python records has become
JSON text by the time that it is looked at, and so that text is searched.
"""

from collections.abc import Iterable, Iterator

import polars as pl

from rater.books.read.expected import Expected
from rater.engine.caller import warn_caller

_JSON_KEY = r'"[^"\\]{1,100}":'


class InnerInputs:
    """A search through the fields of one table, called `place`, which warns once for each."""

    def __init__(self, expected: Expected, place: str) -> None:
        self._expected = expected
        self._place = place
        self._warned: set[str] = set()

    def look_in_types(self, schema: pl.Schema) -> None:
        """Check columns that are structs or lists."""
        for field, dtype in schema.items():
            self._check(field, _names_inside(dtype))

    def look_in_json(self, cells: pl.DataFrame) -> None:
        """Check the columns of a batch whose texts are JSON."""
        for column in cells:
            if column.dtype != pl.String or column.name in self._warned:
                continue
            texts = column.filter(column.str.starts_with("[") | column.str.starts_with("{"))
            if len(texts):
                keys = texts.str.extract_all(_JSON_KEY).explode().drop_nulls()
                distinct = keys.unique(maintain_order=True)
                self._check(column.name, (key[1:-2] for key in distinct))

    def _check(self, field: str, inner_fields: Iterable[str]) -> None:
        expected = self._expected
        names = map(expected.name_of, inner_fields)
        name = next((name for name in names if name in expected.inputs), None)
        if name is None or field in self._warned:
            return
        self._warned.add(field)
        takers = (risk for risk in expected.risks if name in expected.rules.own_names[risk])
        warn_caller(
            f"{self._place}: {field!r} has the input {name} inside it, but is only carried, so "
            "nothing in it is rated. If it holds a risk's rows, name it for that risk, or give "
            f'--map "{field}={next(takers)}".'
        )


def _names_inside(dtype: object) -> Iterator[str]:
    """Yield the names of the fields of any structs in a type, at any depth."""
    if isinstance(dtype, pl.List | pl.Array):
        yield from _names_inside(dtype.inner)
    elif isinstance(dtype, pl.Struct):
        for field in dtype.fields:
            yield field.name
            yield from _names_inside(field.dtype)
