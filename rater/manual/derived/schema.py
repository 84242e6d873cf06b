"""The JSON Schema of a manual's nested policy."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from rater.manual import plan as p
from rater.manual.derived.domains import Choice, sold_values
from rater.manual.inputs import Input
from rater.manual.values import Value, show
from rater.reading.numbers import POINT, Unreadable

Schema = dict[str, Any]
_LITERAL = re.compile(r'yes|no|"[^"]*"|[-+$]?[0-9][-0-9,./]*%?')
_MOST_EXAMPLES = 200


def _json(value: Value) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return value if isinstance(value, bool) else show(value)


def _spellings(value: Value, each: Input) -> list[object]:
    """A code or a limit that is a whole number may come as text or as that number."""
    if each.type.kind not in ("code", "limit"):
        return [_json(value)]
    text = show(value)
    return [text, int(text)] if re.fullmatch(r"0|[1-9][0-9]{0,14}", text) else [text]


def _input(each: Input, listed: list[Choice]) -> Schema:
    number = "number" if each.type.places or each.rounded else "integer"
    types = {"number": number, "yes_no": "boolean", "date": "string"}
    schema: Schema = {
        "title": each.source.title or each.name,
        "type": types.get(each.type.kind, ["string", "integer"]),
    }
    notes = [f"{each.allowed()[0].upper()}{each.allowed()[1:]}."] if each.choices is None else []
    values = [value for value in listed if not isinstance(value, range)]
    if each.choices is not None:
        schema["enum"] = [s for value in each.choices.values() for s in _spellings(value, each)]
    elif values and each.type.kind in ("code", "limit") and not each.refers_to:
        schema["examples"] = [show(value) for value in values[:_MOST_EXAMPLES]]
    if each.type.kind == "date":
        schema["format"] = "date"
    for word, end in (("minimum", each.low), ("maximum", each.high)):
        if end is not None:
            schema[f"format{word.title()}" if isinstance(end, date) else word] = _json(end)
    if each.default and _LITERAL.fullmatch(each.default):
        with suppress(Unreadable):
            if (value := each.read(each.default.strip('"'), POINT)) is not None:
                schema["default"] = _spellings(value, each)[0]
    if each.default and "default" not in schema:
        notes.append(f"If blank: {each.default}.")
    if each.refers_to:
        schema["x-key-of"] = ".".join(each.refers_to)
    if notes := [*each.source.remarks, *notes]:
        schema["description"] = " ".join(notes)
    return schema


def policy_schema(plan: p.Plan) -> Schema:
    """A risk is defined under its name; as `parent.risk`, without the key that its parent fills."""
    listed = sold_values(plan)

    def keys(risk: p.Risk, parent: str) -> list[str]:
        return [n for n, e in risk.inputs.items() if e.refers_to and e.refers_to[0] == parent]

    def record(risk: p.Risk, inside: list[tuple[str, p.Risk]], filled: list[str]) -> Schema:
        inputs = {name: each for name, each in risk.inputs.items() if name not in filled}
        properties = {name: _input(each, listed[each]) for name, each in inputs.items()}
        for name, child in inside:
            items = {"$ref": f"#/$defs/{name}"}
            rows = {"title": child.title or child.name, "type": "array", "items": items}
            own = properties.get(child.name)  # an input may have a risk's name
            properties[child.name] = {"anyOf": [own, rows]} if own else rows
        return {
            "title": risk.title or risk.name,
            "type": "object",
            "properties": properties,
            "required": [name for name, each in inputs.items() if each.required],
            "additionalProperties": False,
        }

    children = {
        name: [(f"{name}.{r.name}", r) for r in plan.risks.values() if len(keys(r, name)) == 1]
        for name in plan.risks
    }
    defined = {name: record(risk, children[name], []) for name, risk in plan.risks.items()}
    for parent, inside in children.items():
        for name, risk in inside:
            defined[name] = record(risk, children[risk.name], keys(risk, parent))
    top = record(plan.policy, list(plan.risks.items()), [])
    top["properties"].setdefault("policy_id", {"type": ["string", "integer"]})
    source = plan.layers[-1].source
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **top,
        "title": source.title or plan.label,
        "$defs": defined,
    }
