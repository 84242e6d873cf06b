"""Shorthand for the structures of JSON Schema, from which the OpenAPI description is built.

A `Schema` is a plain dict that becomes JSON. A *component* is a schema that the description defines
once under a name, and `ref("Quote")` points at one. The constants here are shared, so extend one
with `|`, which copies it, and never change it in place.

    >>> record(name=TEXT, optional={"age": INTEGER})["required"]
    ['name']
"""

import re
from collections.abc import Iterable, Mapping

from rater.manual.derived.schema import Schema

TEXT: Schema = {"type": "string"}
DATE: Schema = {"type": "string", "format": "date"}
FLAG: Schema = {"type": "boolean"}
NUMBER: Schema = {"type": "number"}
INTEGER: Schema = {"type": "integer"}
POLICY_ID: Schema = {"type": ["string", "integer"]}


def ref(name: str) -> Schema:
    """Refer to the component of this name. Nothing checks that the description has one."""
    return {"$ref": f"#/components/schemas/{name}"}


def any_of(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def or_null(schema: Schema) -> Schema:
    """Describe a field that is present, but may be null."""
    return any_of(schema, {"type": "null"})


def list_of(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def map_of(values: Schema) -> Schema:
    """Describe an object that may have any keys, with values that are all of one kind."""
    return {"type": "object", "additionalProperties": values}


def record(optional: Mapping[str, Schema] | None = None, **required: Schema) -> Schema:
    """Describe an object that always has the `required` fields, and may have the `optional`."""
    properties = {**required, **(optional or {})}
    return {"type": "object", "properties": properties, "required": list(required)}


class Names:
    """Gives out names that will still differ once a generator has made identifiers of them.

    A generator drops punctuation and changes case, so `a.b_c` and `A.b.c` would name one class.
    OpenAPI also allows fewer characters in a name than a manual does.

    Example:
        >>> names = Names(taken=["Quote"])
        >>> [names.unused(wanted) for wanted in ("our auto.2024", "our-auto.2024", "quote")]
        ['our_auto.2024', 'our-auto.2024_2', 'quote_2']
    """

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {_letters_and_digits(name) for name in taken}

    def unused(self, wanted: str) -> str:
        """Return a name that is as like the wanted one as it can be, and count it as taken."""
        stem = re.sub(r"[^A-Za-z0-9._-]", "_", wanted)
        name = stem
        number = 1
        while _letters_and_digits(name) in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(_letters_and_digits(name))
        return name


def _letters_and_digits(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
