"""The OpenAPI description: each manual's own routes, with its editions' schemas."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from rater import __version__, limits
from rater.manual.derived.schema import Schema
from rater.service.catalog import ServedManual

_TEXT, _FLAG, _NUMBER, _INTEGER = ({"type": t} for t in ("string", "boolean", "number", "integer"))
_MAYBE_TEXT = {"type": ["string", "null"]}
_MAYBE_ROW = {"type": ["integer", "null"]}
_VALUE = {"type": ["number", "string", "boolean"]}
_PARAMETERS = {
    "on": ("Use the edition in force on this date.", _TEXT | {"format": "date"}),
    "renewal": ("With `on`: for renewal business.", _FLAG),
    "steps": ("Add the worksheet.", _FLAG),
    "ignore_unknown": ("Pass over names that are no inputs.", _FLAG),
}
_TOO_LARGE = (
    f"Over {limits.REQUEST_BYTES:,} bytes or {limits.REQUEST_ROWS:,} rows, "
    f"or nested more than {limits.REQUEST_DEPTH} deep."
)


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _by_name(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _record(optional: Schema | None = None, **required: Schema) -> Schema:
    properties = required | (optional or {})
    return {"type": "object", "properties": properties, "required": list(required)}


def _answer_schemas() -> dict[str, Schema]:
    about = dict.fromkeys(("manual", "edition", "fingerprint"), _TEXT)
    amounts = _by_name(_NUMBER)
    outputs = _by_name(_VALUE)
    results = {"premiums": amounts, "total": _NUMBER, "charges": amounts, "outputs": outputs}
    status = _TEXT | {"enum": ["referred", "invalid"]}
    fault: Schema = {"status": status, "reason": _TEXT, "row": _MAYBE_ROW, "input": _MAYBE_TEXT}
    starts = dict.fromkeys(("effective", "renewals"), _MAYBE_TEXT | {"format": "date"})
    edition = _record(edition=_TEXT, fingerprint=_TEXT, titles=_by_name(_TEXT), **starts)
    return {
        "Quote": _record(
            {"steps": _list(_ref("Step"))},
            **about,
            status=_TEXT | {"const": "rated"},
            **results,
            amount_due=_NUMBER,
            rows=_list(_record(risk=_TEXT, **results)),
            warnings=_list(_TEXT),
        ),
        "Step": _record(
            row=_MAYBE_ROW,
            **dict.fromkeys(("risk", "kind", "name", "shown"), _TEXT),
            **dict.fromkeys(("coverage", "working", "title", "cite", "layer"), _MAYBE_TEXT),
            value=_VALUE,
            assumptions=_list(_TEXT),
            rows=_list(_INTEGER),
            passes_on=_FLAG,
        ),
        "Unrated": _record(about, **fault, faults=_list(_ref("Fault"))),
        "Fault": _record(**fault, path=_list({"type": ["string", "integer"]})),
        "Error": _record(status=_TEXT | {"const": "error"}, reason=_TEXT),
        "Manuals": _record(
            manuals=_list(_record(name=_TEXT, edition=_TEXT, editions=_list(edition)))
        ),
    }


def _new_name(wanted: str, taken: Mapping[str, object]) -> str:
    """OpenAPI allows fewer characters in a name than a manual does."""
    name = re.sub(r"[^A-Za-z0-9._-]", "_", wanted)
    while name in taken:
        name += "_"
    return name


def _add_policy(wanted: str, policy: Schema, schemas: dict[str, Schema]) -> Schema:
    """Moves the policy and its definitions among the components, and refers to it."""
    parts = {"": {key: value for key, value in policy.items() if not key.startswith("$")}}
    parts |= {f".{name}": part for name, part in policy["$defs"].items()}
    names = {}
    for suffix in parts:
        names[suffix] = _new_name(wanted + suffix, schemas)
        schemas[names[suffix]] = {}

    def moved(part: Any) -> Any:
        if isinstance(part, list):
            return [moved(each) for each in part]
        if not isinstance(part, dict):
            return part
        if "$ref" in part:
            return _ref(names["." + part["$ref"].removeprefix("#/$defs/")])
        return {key: moved(value) for key, value in part.items()}

    schemas.update({names[suffix]: moved(part) for suffix, part in parts.items()})
    return _ref(names[""])


def _json(description: str, schema: Schema) -> Schema:
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def _operation(name: str, summary: str, answer: Schema, **more: object) -> Schema:
    responses = {"200": _json(summary, answer), "default": _json("Refused.", _ref("Error"))}
    return {"operationId": name, "summary": summary, "responses": responses, **more}


def _manual_paths(manual: ServedManual, schemas: dict[str, Schema]) -> dict[str, Schema]:
    newest = manual.newest.plan.edition
    editions = manual.editions
    policies = [_add_policy(f"{manual.name}.{n}", e.schema, schemas) for n, e in editions.items()]
    name = _new_name(f"{manual.name}.policy", schemas)
    flat = _list({"type": "object"}) | {"title": "Rows, each of which names its risk"}
    schemas[name] = {"anyOf": [*policies[::-1], flat]}
    choice = {"edition": (f"By default {newest}.", _TEXT | {"enum": list(editions)})}
    parameters = [
        {"name": each, "in": "query", "description": description, "schema": schema}
        for each, (description, schema) in (choice | _PARAMETERS).items()
    ]
    summary = f"The JSON Schema of a policy under {manual.name}."
    schema = _operation(f"schema.{name}", summary, {"type": "object"}, parameters=parameters[:3])
    body = _json("A policy of the chosen edition.", _ref(name)) | {"required": True}
    summary = f"A quote under {manual.name}."
    rate = _operation(
        f"quote.{name}", summary, _ref("Quote"), parameters=parameters, requestBody=body
    )
    rate["responses"] |= {
        "400": _json("Not a policy, or a bad query.", {"anyOf": [_ref("Unrated"), _ref("Error")]}),
        "404": _json("The edition is not served.", _ref("Error")),
        "413": _json(_TOO_LARGE, _ref("Error")),
        "422": _json("Referred or invalid.", _ref("Unrated")),
    }
    path = f"/manuals/{quote(manual.name)}"
    return {f"{path}/schema": {"get": schema}, f"{path}/quote": {"post": rate}}


def openapi_description(catalog: Mapping[str, ServedManual], needs_token: bool) -> Schema:
    schemas = _answer_schemas()
    paths = {
        "/health": {"get": _operation("health", "It is up.", _record(status=_TEXT), security=[])},
        "/manuals": {"get": _operation("manuals", "The manuals served.", _ref("Manuals"))},
    }
    for manual in catalog.values():
        paths |= _manual_paths(manual, schemas)
    note = "Amounts are JSON numbers with exactly their digits. Read them as decimals."
    return {
        "openapi": "3.1.0",
        "info": {"title": "Rater", "version": __version__, "description": note},
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{"token": []}] if needs_token else [],
    }
