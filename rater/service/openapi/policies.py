"""Describes the policies that a manual takes, in a form from which a client can be generated.

Each edition has a JSON Schema of a policy, which defines each *risk*, or kind of row, under its own
"$defs". Here the policy and each risk become *components*: schemas with a name in the OpenAPI
description, of which a generator makes classes. Three things change on the way:

    in the edition's schema     here
    "title": "Driver"           It joins the description. A generator would name the class by it,
                                and two editions would then clash.
    "default": "pleasure"       It joins the description. A generated client would send it, and so
                                overrule the default of whichever edition rates the policy.
    "enum": ["21", 21]          The codes become a component of strings, beside a plain integer,
                                since a generator needs an enum's values to be of one type.

    >>> import rater
    >>> components = {}
    >>> schema = rater.load("ar-personal-auto@2008-05").schema()
    >>> PolicySchemas(components).add_edition("auto.2008-05", schema)
    {'$ref': '#/components/schemas/auto.2008-05'}
    >>> list(components)
    ['auto.2008-05', 'auto.2008-05.car.territory', 'auto.2008-05.car']
"""

import json
from collections.abc import Mapping

from rater.manual.derived.schema import Schema
from rater.service.openapi.parts import INTEGER, TEXT, Names, any_of, ref

_PUT_IN_WORDS = ("title", "description", "default", "enum")


class PolicySchemas:
    """Adds components to a description's own dict of them, each under a name that no other has."""

    def __init__(self, components: dict[str, Schema]) -> None:
        self._components = components
        self._names = Names(taken=components)
        self._code_lists: dict[tuple[str, ...], Schema] = {}  # by a wanted name, then its codes

    def add(self, wanted_name: str, schema: Schema) -> Schema:
        """Add a component, and return a reference to it."""
        name = self._names.unused(wanted_name)
        self._components[name] = schema
        return ref(name)

    def add_edition(self, prefix: str, policy: Schema) -> Schema:
        """Add an edition's schema of a policy as PREFIX, with each risk as PREFIX.RISK.

        The result is a reference to the policy's component.
        """
        policy_name = self._names.unused(prefix)
        names = {risk: self._names.unused(f"{prefix}.{risk}") for risk in policy["$defs"]}
        refs = {f"#/$defs/{risk}": ref(name) for risk, name in names.items()}
        self._components[policy_name] = self._row(policy, prefix, refs)
        for risk, definition in policy["$defs"].items():
            # "driver.car" is a car inside a driver. It shares its lists of codes with any car.
            own_risk = risk.rpartition(".")[2]
            self._components[names[risk]] = self._row(definition, f"{prefix}.{own_risk}", refs)
        return ref(policy_name)

    def _row(self, row: Schema, prefix: str, refs: Mapping[str, Schema]) -> Schema:
        """Convert the schema of a row or of the policy. `refs` replaces each "$ref" to a risk."""
        properties = {
            name: self._field(field, f"{prefix}.{name}", refs)
            for name, field in row["properties"].items()
        }
        return {
            "description": row["title"],
            "type": "object",
            "properties": properties,
            "required": row["required"],
            "additionalProperties": False,
        }

    def _field(self, field: Schema, name: str, refs: Mapping[str, Schema]) -> Schema:
        """Convert the schema of an input, a list of rows, or a field that may be either."""
        if "anyOf" in field:
            return any_of(*(self._field(choice, name, refs) for choice in field["anyOf"]))
        converted = {key: value for key, value in field.items() if key not in _PUT_IN_WORDS}
        if "items" in field:
            converted["items"] = refs[field["items"]["$ref"]]
        if _is_code_list(field):
            converted = self._codes(field["enum"], name)
        if description := _description(field):
            converted["description"] = description
        return converted

    def _codes(self, spellings: list[object], name: str) -> Schema:
        """Describe an input that takes listed codes, some of which may also be sent as integers."""
        codes = [spelling for spelling in spellings if isinstance(spelling, str)]
        key = (name, *codes)
        if key not in self._code_lists:
            schema = TEXT | {"enum": codes, "x-enum-varnames": _member_names(codes)}
            self._code_lists[key] = self.add(name, schema)
        as_text = self._code_lists[key]
        has_integers = len(codes) < len(spellings)
        return any_of(as_text, INTEGER) if has_integers else any_of(as_text)


def _is_code_list(field: Schema) -> bool:
    """Tell whether an input takes listed codes or limits, rather than listed numbers or dates."""
    # Only a code or a limit has a list of types, which is ["string", "integer"].
    return bool(field.get("enum")) and isinstance(field["type"], list)


def _description(field: Schema) -> str:
    """Put into sentences what the converted schema of a field no longer says."""
    sentences = [f"{field['title']}."] if "title" in field else []
    if "description" in field:
        sentences.append(field["description"])
    if "enum" in field and not _is_code_list(field):
        sentences.append(f"One of {json.dumps(field['enum'])}.")
    if "default" in field:
        sentences.append(f"If blank: {json.dumps(field['default'])}.")
    return " ".join(sentences)


def _member_names(codes: list[str]) -> list[str]:
    """Name the members of a generated enum. Else they are numbered, and VALUE_3 could mean "24".

    Example:
        >>> _member_names(["farm", "21", "25/50", "A+", "A-", "A"])
        ['farm', 'value_21', 'value_25_50', 'A_plus', 'A_minus', 'A']
    """
    names = Names()
    members = []
    for code in codes:
        words = code.replace("+", "_plus")
        if words.endswith("-"):
            words = f"{words[:-1]}_minus"
        starts_with_letter = words[:1].isascii() and words[:1].isalpha()
        members.append(names.unused(words if starts_with_letter else f"value_{words}"))
    return members
