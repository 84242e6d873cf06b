"""Builds the OpenAPI 3.1 description that the service gives at `/openapi.json`.

`routes` calls `openapi_description` once, with the *catalog* of manuals that are served. Every
manual has different inputs, so each gets paths of its own, and the JSON Schema of a policy under
each of its editions. The schemas of the answers are the same for all manuals. They are written out
here, and must follow what `rater.engine.quote.answers` and `catalog` send. Nothing is derived from
those modules or from `routes`, so a new field, query parameter or path must be added here by hand.

A `Schema` is a plain dict that becomes JSON. A *component* is a schema that the document defines
once under a name, and `_ref("Quote")` points at one. `_record(name=_TEXT)` describes an object that
must have a `name`. A field that may be absent goes in its `optional`, whereas one that is present
but may be null takes a `_MAYBE_` schema. The constants are shared, so extend one with `|`, which
copies it, and never change it in place.

    >>> from rater.service.catalog import load_catalog
    >>> catalog = load_catalog(["ar-personal-auto@2008-05"])
    >>> description = openapi_description(catalog, needs_token=False)
    >>> list(description["paths"])
    ['/health', '/manuals', '/manuals/ar-personal-auto/schema', '/manuals/ar-personal-auto/quote']
    >>> list(description["components"]["schemas"])[-3:]
    ['ar-personal-auto.2008-05', 'ar-personal-auto.2008-05.car', 'ar-personal-auto.policy']
"""

import re
from collections.abc import Mapping
from urllib.parse import quote

from rater import __version__, limits
from rater.manual.derived.schema import Schema
from rater.service.catalog import ServedManual

_TEXT: Schema = {"type": "string"}
_FLAG: Schema = {"type": "boolean"}
_NUMBER: Schema = {"type": "number"}
_INTEGER: Schema = {"type": "integer"}
_MAYBE_TEXT: Schema = {"type": ["string", "null"]}
_MAYBE_ROW: Schema = {"type": ["integer", "null"]}
_VALUE: Schema = {"type": ["number", "string", "boolean"]}
# The fields with which an answer says which rates it used.
_EDITION_FIELDS = {"manual": _TEXT, "edition": _TEXT, "fingerprint": _TEXT}
_TOO_LARGE = (
    f"Over {limits.REQUEST_BYTES:,} bytes or {limits.REQUEST_ROWS:,} rows, "
    f"or nested more than {limits.REQUEST_DEPTH} deep."
)


def openapi_description(catalog: Mapping[str, ServedManual], needs_token: bool) -> Schema:
    """Return the OpenAPI document, but for its `servers`, which depend on where it is mounted.

    With `needs_token`, it says that every path takes a bearer token, except `/health`, whose empty
    `security` exempts it. This only describes the service, and enforces nothing.
    """
    components = {**_quote_schemas(), **_failure_schemas(), "Manuals": _manuals_schema()}
    paths = {
        "/health": {"get": _operation("health", "It is up.", _record(status=_TEXT), security=[])},
        "/manuals": {"get": _operation("manuals", "The manuals served.", _ref("Manuals"))},
    }
    for manual in catalog.values():
        policy_name = _add_policy_schemas(manual, components)
        path = f"/manuals/{quote(manual.name)}"
        paths[f"{path}/schema"] = {"get": _schema_operation(manual, policy_name)}
        paths[f"{path}/quote"] = {"post": _quote_operation(manual, policy_name)}
    note = "Amounts are JSON numbers with exactly their digits. Read them as decimals."
    return {
        "openapi": "3.1.0",
        "info": {"title": "Rater", "version": __version__, "description": note},
        "paths": paths,
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{"token": []}] if needs_token else [],
    }


# The schemas of the answers


def _quote_schemas() -> dict[str, Schema]:
    """Describe the answer for a policy that is rated, and one step of its worksheet."""
    results = {
        "premiums": _map_of(_NUMBER),
        "total": _NUMBER,
        "charges": _map_of(_NUMBER),
        "outputs": _map_of(_VALUE),
    }
    return {
        "Quote": _record(
            **_EDITION_FIELDS,
            status=_TEXT | {"const": "rated"},
            **results,
            amount_due=_NUMBER,
            rows=_list_of(_record(risk=_TEXT, **results)),
            warnings=_list_of(_TEXT),
            optional={"steps": _list_of(_ref("Step"))},
        ),
        "Step": _record(
            row=_MAYBE_ROW,
            **dict.fromkeys(("risk", "kind", "name", "shown"), _TEXT),
            **dict.fromkeys(("coverage", "working", "title", "cite", "layer", "cell"), _MAYBE_TEXT),
            value=_VALUE,
            assumptions=_list_of(_TEXT),
            rows=_list_of(_INTEGER),
            passes_on=_FLAG,
        ),
    }


def _failure_schemas() -> dict[str, Schema]:
    """Describe the answers for a policy that has no premium, and for a request that is refused.

    A policy is "referred" if the manual gives it no price, and "invalid" if its input is at fault.
    "Unrated" is the answer for either, and lists each "Fault". "Error" is for the request itself.
    """
    fault_fields = {
        "status": _TEXT | {"enum": ["referred", "invalid"]},
        "reason": _TEXT,
        "row": _MAYBE_ROW,
        "input": _MAYBE_TEXT,
    }
    faults = _list_of(_ref("Fault"))
    return {
        # It names no edition if none is in force on the date.
        "Unrated": _record(**fault_fields, faults=faults, optional=_EDITION_FIELDS),
        "Fault": _record(**fault_fields, path=_list_of({"type": ["string", "integer"]})),
        "Error": _record(status=_TEXT | {"const": "error"}, reason=_TEXT),
    }


def _manuals_schema() -> Schema:
    """Describe the answer to `GET /manuals`."""
    maybe_date = _MAYBE_TEXT | {"format": "date"}
    edition = _record(
        edition=_TEXT,
        fingerprint=_TEXT,
        titles=_map_of(_TEXT),
        effective=maybe_date,
        renewals=maybe_date,
    )
    manual = _record(name=_TEXT, edition=_TEXT, editions=_list_of(edition))
    return _record(manuals=_list_of(manual))


# The schemas of policies


def _add_policy_schemas(manual: ServedManual, components: dict[str, Schema]) -> str:
    """Add the schema of a policy under any of a manual's editions, and return its name.

    A policy may be sent in two ways. *Nested*, it is an object that holds its risks, such as its
    cars, and each edition has its own schema for that. *Flat*, it is a list of rows, whose fields
    are not described. The schemas are added to `components` in place.
    """
    nested = [
        _add_edition_schema(f"{manual.name}.{name}", edition.schema, components)
        for name, edition in manual.editions.items()
    ]
    flat = _list_of({"type": "object"}) | {"title": "Rows, each of which names its risk"}
    policy_name = _unused_name(f"{manual.name}.policy", components)
    components[policy_name] = {"anyOf": [*reversed(nested), flat]}  # the newest edition first
    return policy_name


def _add_edition_schema(prefix: str, policy: Schema, components: dict[str, Schema]) -> Schema:
    """Add one edition's schema of a policy to the components, and return a reference to it.

    The schema defines each kind of risk under its own "$defs". Inside an OpenAPI document a
    reference such as "#/$defs/car" would be sought from the document's root. So each definition
    becomes a component too, named as in "PREFIX.car", and the references are changed to match.
    """
    # These are by their address in the edition's own schema, where "#" is the policy itself.
    parts = {"#": {key: value for key, value in policy.items() if not key.startswith("$")}}
    names = {"#": _reserve_name(prefix, components)}
    for risk, definition in policy["$defs"].items():
        address = f"#/$defs/{risk}"
        parts[address] = definition
        names[address] = _reserve_name(f"{prefix}.{risk}", components)
    for address, part in parts.items():
        components[names[address]] = {key: _relinked(value, names) for key, value in part.items()}
    return _ref(names["#"])


def _relinked(part: object, names: Mapping[str, str]) -> object:
    """Copy a part of a schema, pointing each "$ref" at the component that `names` gives for it."""
    if isinstance(part, list):
        return [_relinked(item, names) for item in part]
    if not isinstance(part, dict):
        return part
    if "$ref" in part:
        return _ref(names[part["$ref"]])
    return {key: _relinked(value, names) for key, value in part.items()}


def _reserve_name(wanted: str, components: dict[str, Schema]) -> str:
    """Add an empty component, so that no other takes its name, and return that name."""
    name = _unused_name(wanted, components)
    components[name] = {}
    return name


def _unused_name(wanted: str, taken: Mapping[str, object]) -> str:
    """Return a name for a new component. OpenAPI allows fewer characters in one than a manual does.

    Example:
        >>> _unused_name("our auto.2024", taken={"our_auto.2024": {}})
        'our_auto.2024_'
    """
    name = re.sub(r"[^A-Za-z0-9._-]", "_", wanted)
    while name in taken:
        name += "_"
    return name


# The operations, each of which is one method on one path


def _schema_operation(manual: ServedManual, policy_name: str) -> Schema:
    """Describe `GET /manuals/NAME/schema`. The policy's name makes the operation's id unique."""
    summary = f"The JSON Schema of a policy under {manual.name}."
    parameters = _edition_parameters(manual)
    return _operation(f"schema.{policy_name}", summary, {"type": "object"}, parameters=parameters)


def _quote_operation(manual: ServedManual, policy_name: str) -> Schema:
    """Describe `POST /manuals/NAME/quote`, whose body is the component `policy_name`."""
    parameters = [
        *_edition_parameters(manual),
        _parameter("steps", "Add the worksheet.", _FLAG),
        _parameter("ignore_unknown", "Pass over names that are no inputs.", _FLAG),
    ]
    body = _body("A policy of the chosen edition.", _ref(policy_name)) | {"required": True}
    summary = f"A quote under {manual.name}."
    operation = _operation(
        f"quote.{policy_name}", summary, _ref("Quote"), parameters=parameters, requestBody=body
    )
    operation["responses"] |= {
        "400": _body("Not a policy, or a bad query.", {"anyOf": [_ref("Unrated"), _ref("Error")]}),
        "404": _body("The edition is not served.", _ref("Error")),
        "413": _body(_TOO_LARGE, _ref("Error")),
        "422": _body("Referred or invalid.", _ref("Unrated")),
    }
    return operation


def _edition_parameters(manual: ServedManual) -> list[Schema]:
    """Describe the query parameters that choose one of a manual's editions."""
    newest = manual.newest.plan.edition
    return [
        _parameter("edition", f"By default {newest}.", _TEXT | {"enum": list(manual.editions)}),
        _parameter("on", "Use the edition in force on this date.", _TEXT | {"format": "date"}),
        _parameter("renewal", "With `on`: for renewal business.", _FLAG),
    ]


# Shorthand for OpenAPI's and JSON Schema's own structures


def _operation(name: str, summary: str, answer: Schema, **fields: object) -> Schema:
    """Describe an operation that gives `answer` or a refusal. `fields` are added as they are."""
    responses = {"200": _body(summary, answer), "default": _body("Refused.", _ref("Error"))}
    return {"operationId": name, "summary": summary, "responses": responses, **fields}


def _parameter(name: str, description: str, schema: Schema) -> Schema:
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _body(description: str, schema: Schema) -> Schema:
    """Describe the JSON body of a request or of a response."""
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def _ref(name: str) -> Schema:
    """Refer to the component of this name. Nothing checks that the document has one."""
    return {"$ref": f"#/components/schemas/{name}"}


def _list_of(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _map_of(values: Schema) -> Schema:
    """Describe an object that may have any keys, with values that are all of one kind."""
    return {"type": "object", "additionalProperties": values}


def _record(optional: Mapping[str, Schema] | None = None, **required: Schema) -> Schema:
    """Describe an object that always has the `required` fields, and may have the `optional`."""
    properties = {**required, **(optional or {})}
    return {"type": "object", "properties": properties, "required": list(required)}
