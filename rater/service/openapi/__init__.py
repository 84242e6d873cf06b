"""Builds the OpenAPI 3.1 description that the service gives at `/openapi.json`.

`routes` calls `openapi_description` with the *catalog* of manuals that are served. Every manual has
different inputs, so each gets paths of its own. This module describes those paths, and their
*operations*, each of which is one method on one path. Nothing is derived from `routes`, so a new
query parameter or path must be added here by hand. The other modules are:

    policies   the schemas of each manual's policies, in a form that suits generators of clients
    answers    the schemas of the answers, which are the same for all manuals
    parts      shorthand for JSON Schema

    >>> from rater.service.catalog import load_catalog
    >>> catalog = load_catalog(["ar-personal-auto@2008-05"])
    >>> description = openapi_description(catalog, needs_token=False)
    >>> [path.rpartition("/")[2] for path in description["paths"]]
    ['health', 'manuals', 'schema', 'quote', 'quotes', 'change']
"""

from collections.abc import Mapping
from urllib.parse import quote

from rater import __version__, limits
from rater.manual.derived.schema import Schema
from rater.service.catalog import ServedManual
from rater.service.openapi.answers import answer_schemas
from rater.service.openapi.parts import (
    DATE,
    FLAG,
    POLICY_ID,
    TEXT,
    any_of,
    list_of,
    or_null,
    record,
    ref,
)
from rater.service.openapi.policies import PolicySchemas

_POLICY_TOO_LARGE = (
    f"A policy has over {limits.REQUEST_BYTES:,} bytes or {limits.REQUEST_ROWS:,} rows, "
    f"or is nested more than {limits.REQUEST_DEPTH} deep."
)
_BATCH_TOO_LARGE = f"Over {limits.BATCH_POLICIES:,} policies or {limits.BATCH_BYTES:,} bytes."
_FLAT_ROW: Schema = {"type": "object", "description": "A row of a policy, which names its risk."}


def openapi_description(catalog: Mapping[str, ServedManual], needs_token: bool) -> Schema:
    """Return the OpenAPI document, but for its `servers`, which depend on where it is mounted.

    With `needs_token`, it says that every path takes a bearer token, except `/health`, whose empty
    `security` exempts it. This only describes the service, and enforces nothing.
    """
    components = answer_schemas() | {"FlatRow": _FLAT_ROW}
    policies = PolicySchemas(components)
    paths = {
        "/health": {"get": _operation("health", "It is up.", ref("Health")) | {"security": []}},
        "/manuals": {"get": _operation("manuals", "The manuals served.", ref("ManualList"))},
    }
    for manual in catalog.values():
        paths |= _paths_of(manual, policies)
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


def _paths_of(manual: ServedManual, policies: PolicySchemas) -> dict[str, Schema]:
    """Describe one manual's paths, and add the schemas of their bodies to `policies`."""
    policy = _add_policy(manual, policies)
    change = policies.add(f"{manual.name}.change", _change_body(policy))
    # The name of the policy's component is unique, and so makes each operation's id unique.
    unique = policy["$ref"].rpartition("/")[2]
    name = manual.name
    schema = _operation(
        f"schema.{unique}", f"The JSON Schema of a policy under {name}.", {"type": "object"}
    )
    one = _operation(f"quote.{unique}", f"A quote under {name}.", ref("Quote"))
    many = _operation(f"quotes.{unique}", f"A quote of each policy under {name}.", ref("Batch"))
    priced = _operation(f"change.{unique}", f"A mid-term change under {name}.", ref("Change"))
    for operation in (one, priced):
        operation["responses"] |= _failures_of_one_policy()
    many["responses"]["413"] = _body(_BATCH_TOO_LARGE, ref("Error"))

    choice = _edition_parameters(manual)
    ignore_unknown = _parameter("ignore_unknown", "Pass over names that are no inputs.", FLAG)
    quoting = [*choice, _parameter("steps", "Add the worksheet.", FLAG), ignore_unknown]
    batch = list_of(policy) | {"maxItems": limits.BATCH_POLICIES}
    path = f"/manuals/{quote(name)}"
    return {
        f"{path}/schema": {"get": schema | {"parameters": choice}},
        f"{path}/quote": _post(one, quoting, _body("A policy of the chosen edition.", policy)),
        f"{path}/quotes": _post(many, quoting, _body("Policies of the chosen edition.", batch)),
        f"{path}/change": _post(priced, [*choice, ignore_unknown], _body("The change.", change)),
    }


def _add_policy(manual: ServedManual, policies: PolicySchemas) -> Schema:
    """Add the schema of a policy under any of a manual's editions, and return a reference to it.

    A policy may be sent in two ways. *Nested*, it is an object that holds its risks, such as its
    cars, and each edition has its own schema for that. *Flat*, it is a list of rows, whose fields
    are not described. A manual that chooses an edition for each policy also has a nested schema
    that admits the inputs of any of them.
    """
    nested = [
        policies.add_edition(f"{manual.name}.{name}", edition.schema)
        for name, edition in manual.editions.items()
    ]
    if _chooses_for_each_policy(manual):
        nested.append(policies.add_edition(f"{manual.name}.any", manual.newest.schema))
    flat = list_of(ref("FlatRow"))
    return policies.add(f"{manual.name}.policy", any_of(*reversed(nested), flat))  # newest first


def _chooses_for_each_policy(manual: ServedManual) -> bool:
    """Tell whether a request that names no edition has one chosen from its policy's own facts.

    That is so for a *program*, a manual with editions for several states or the like, and for one
    that is served as `auto@on:2025-06-30` or `auto@by:effective_date`. `manual.newest`, which takes
    such requests, is then a set of editions, and its name is not that of any one of them.
    """
    return manual.newest.plan.edition not in manual.editions


def _change_body(policy: Schema) -> Schema:
    """Describe the body of a change, given a reference to the manual's policy."""
    short_rate = {
        "type": ["number", "string"],
        "description": "For a cancellation, the share of the unearned premium that is returned.",
    }
    body = record(
        before=policy,
        after=or_null(policy) | {"description": "The policy as it will be, or null to cancel it."},
        on=DATE | {"description": "The day on which the change takes effect."},
        effective=DATE | {"description": "The first day of the policy's term."},
        expiration=DATE | {"description": "The day at whose start the term ends."},
        optional={"short_rate": short_rate, "policy_id": POLICY_ID},
    )
    return body | {"additionalProperties": False}


def _failures_of_one_policy() -> dict[str, Schema]:
    """Describe the responses that a quote and a change give when they have no premium."""
    return {
        "400": _body("Not a policy, or a bad query.", any_of(ref("Unrated"), ref("Error"))),
        "404": _body("The edition is not served.", ref("Error")),
        "413": _body(_POLICY_TOO_LARGE, ref("Error")),
        "422": _body("Referred or invalid.", ref("Unrated")),
    }


def _edition_parameters(manual: ServedManual) -> list[Schema]:
    """Describe the query parameters that choose one of a manual's editions."""
    default = (
        "each policy's own" if _chooses_for_each_policy(manual) else manual.newest.plan.edition
    )
    editions = f"One of {', '.join(manual.editions)}. By default {default}."
    return [
        _parameter("edition", editions, TEXT),
        _parameter("on", "Use the edition in force on this date.", DATE),
        _parameter("renewal", "With `on`: for renewal business.", FLAG),
    ]


def _operation(name: str, summary: str, answer: Schema) -> Schema:
    """Describe an operation that gives `answer` or a refusal."""
    responses = {"200": _body(summary, answer), "default": _body("Refused.", ref("Error"))}
    return {"operationId": name, "summary": summary, "responses": responses}


def _post(operation: Schema, parameters: list[Schema], body: Schema) -> Schema:
    """Describe a path whose one operation takes a body."""
    request = {"parameters": parameters, "requestBody": body | {"required": True}}
    return {"post": operation | request}


def _parameter(name: str, description: str, schema: Schema) -> Schema:
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _body(description: str, schema: Schema) -> Schema:
    """Describe the JSON body of a request or of a response."""
    return {"description": description, "content": {"application/json": {"schema": schema}}}
