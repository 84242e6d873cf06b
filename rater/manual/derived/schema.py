"""Describes the policies that a manual takes, as a JSON Schema.

`Manual.schema`, `rater show --json` and the service all give this schema, and the underwriter's
page builds its form from it. It describes a *nested* policy: an object with the policy's own
inputs, and a list of rows for each *risk*, which is a kind of row such as a car or a driver.

The declaration `input age: integer in 16 .. 99 = 40` of a risk `driver` becomes, under
`$defs.driver.properties.age`:

    {"title": "age", "type": "integer", "minimum": 16, "maximum": 99, "default": 40,
     "description": "A whole number from 16 to 99."}

If a risk has one input that is the `key of` another risk, its rows may also be listed inside a row
of that *parent*, which fills the key for them. An incident inside its driver is then described by
`$defs["driver.incident"]`.
"""

import re
from datetime import date
from decimal import Decimal
from typing import Any

from rater.manual.derived.domains import Choice, sold_values
from rater.manual.inputs import Input
from rater.manual.plan import Plan, Risk
from rater.manual.values import Value, show
from rater.reading.numbers import POINT, Unreadable

# A JSON Schema or a part of one. The type of each value depends on its keyword.
Schema = dict[str, Any]
# A default that is a plain value and not a formula: yes, "farm", $1,000, 25/50, 5% or 2025-01-01.
_LITERAL = re.compile(r'yes|no|"[^"]*"|[-+$]?[0-9][-0-9,./]*%?')
# Digits that survive as a JSON number: at most 15, with no leading zero. So 21, but not 021.
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,14}")
_MOST_EXAMPLES = 200


def policy_schema(plan: Plan) -> Schema:
    """Return the JSON Schema of a nested policy under a checked manual."""
    sold = sold_values(plan)
    children = {name: _children(plan, name) for name in plan.risks}
    definitions = {
        name: _row_schema(risk, children[name], sold) for name, risk in plan.risks.items()
    }
    for parent in plan.risks:
        for definition, child in children[parent].items():
            (parent_key,) = _keys_to(child, parent)
            definitions[definition] = _row_schema(child, children[child.name], sold, parent_key)
    policy = _row_schema(plan.policy, plan.risks, sold)
    policy["properties"].setdefault("policy_id", {"type": ["string", "integer"]})
    if plan.default_risk:  # the risk of a row that names none, on which a form opens
        policy["x-default-risk"] = plan.default_risk
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **policy,
        "title": plan.layers[-1].source.title or plan.label,
        "$defs": definitions,
    }


def _children(plan: Plan, parent: str) -> dict[str, Risk]:
    """Return the risks that may be listed inside a row of `parent`, by their names in `$defs`."""
    return {
        f"{parent}.{risk.name}": risk
        for risk in plan.risks.values()
        if len(_keys_to(risk, parent)) == 1
    }


def _keys_to(risk: Risk, parent: str) -> list[str]:
    """Return the names of the risk's inputs that refer to a row of `parent`."""
    return [
        name
        for name, input_ in risk.inputs.items()
        if input_.refers_to and input_.refers_to[0] == parent
    ]


def _row_schema(
    risk: Risk,
    children: dict[str, Risk],
    sold: dict[Input, list[Choice]],
    parent_key: str | None = None,
) -> Schema:
    """Return the schema of one row of a risk, or of the policy itself.

    Args:
        children: The risks whose rows it may list, by their names in `$defs`.
        sold: The values that the manual has prices for, by input.
        parent_key: An input to leave out, because the row's parent fills it.
    """
    inputs = {name: input_ for name, input_ in risk.inputs.items() if name != parent_key}
    properties = {name: input_schema(input_, sold[input_]) for name, input_ in inputs.items()}
    for definition, child in children.items():
        rows = {
            "title": child.title or child.name,
            "type": "array",
            "items": {"$ref": f"#/$defs/{definition}"},
        }
        namesake = properties.get(child.name)  # an input may have a risk's name
        properties[child.name] = {"anyOf": [namesake, rows]} if namesake else rows
    return {
        "title": risk.title or risk.name,
        "type": "object",
        "properties": properties,
        "required": [name for name, input_ in inputs.items() if input_.required],
        "additionalProperties": False,
    }


def input_schema(input_: Input, sold: list[Choice]) -> Schema:
    """Return the schema of one input, given the values that the manual has prices for.

    A `range` among those stands for a run of numbers or dates, and is not given as an example.
    """
    schema: Schema = {"title": input_.source.title or input_.name, "type": _json_type(input_)}
    sentences = list(input_.source.remarks)
    if input_.choices is not None:
        schema["enum"] = [
            spelling for value in input_.choices.values() for spelling in _spellings(value, input_)
        ]
    else:
        allowed = input_.allowed()  # such as "a whole number from 16 to 99"
        sentences.append(f"{allowed[0].upper()}{allowed[1:]}.")
        examples = [value for value in sold if not isinstance(value, range)]
        if examples and input_.type.kind in ("code", "limit") and not input_.refers_to:
            schema["examples"] = [show(value) for value in examples[:_MOST_EXAMPLES]]
    if input_.type.kind == "date":
        schema["format"] = "date"
    for keyword, end in (("minimum", input_.low), ("maximum", input_.high)):
        if isinstance(end, date):
            schema[f"format{keyword.title()}"] = _json_value(end)
        elif end is not None:
            schema[keyword] = _json_value(end)
    default = literal_default(input_)
    if default is not None:
        schema["default"] = _spellings(default, input_)[0]
    elif input_.default:
        sentences.append(f"If blank: {input_.default}.")
    if input_.refers_to:
        schema["x-key-of"] = ".".join(input_.refers_to)
    if sentences:
        schema["description"] = " ".join(sentences)
    return schema


def _json_type(input_: Input) -> str | list[str]:
    match input_.type.kind:
        case "number":
            # An integer that is `rounded` takes 2.5 as well, and rounds it.
            return "number" if input_.type.places or input_.rounded else "integer"
        case "yes_no":
            return "boolean"
        case "date":
            return "string"
        case _:  # a code or a limit
            return ["string", "integer"]


def literal_default(input_: Input) -> Value | None:
    """Return an input's default if it is a plain value that a policy could give, else None."""
    if not input_.default or not _LITERAL.fullmatch(input_.default):
        return None
    try:
        # `default` is the formula's text, and `POINT` says that its decimal mark is a point.
        return input_.read(input_.default.strip('"'), POINT)
    except Unreadable:
        return None


def _spellings(value: Value, input_: Input) -> list[object]:
    """Return the ways to write a value in JSON. The code or limit 500 may be "500" or 500."""
    if input_.type.kind not in ("code", "limit"):
        return [_json_value(value)]
    text = show(value)
    return [text, int(text)] if _PLAIN_INTEGER.fullmatch(text) else [text]


def _json_value(value: Value) -> int | float | bool | str:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return value if isinstance(value, bool) else show(value)
