"""Describes the service's answers, which have the same shape for every manual.

These schemas must follow what `rater.service.answers`, `rater.engine.quote.answers` and the catalog
send. Nothing is derived from those modules, so a new field must be added here by hand. Each object
is a *component*, a schema with a name, so that a generated client has a class of that name for it.

    >>> answer_schemas()["Adjustment"]["required"]
    ['name', 'before', 'after', 'amount', 'working']
"""

from rater.manual.derived.schema import Schema
from rater.service.openapi.parts import (
    DATE,
    FLAG,
    INTEGER,
    NUMBER,
    POLICY_ID,
    TEXT,
    any_of,
    list_of,
    map_of,
    or_null,
    record,
    ref,
)

_VALUE: Schema = {"type": ["number", "string", "boolean"]}
_RATED = TEXT | {"const": "rated"}
_ID_FIELD = {"policy_id": POLICY_ID}  # only if the request had one
_EDITION_FIELDS = {"manual": TEXT, "edition": TEXT, "fingerprint": TEXT}
_AMOUNT_FIELDS = {"premiums": ref("Amounts"), "total": NUMBER, "charges": ref("Amounts")}


def answer_schemas() -> dict[str, Schema]:
    """Return the components that describe answers, by their names."""
    return _quote_schemas() | _change_schemas() | _failure_schemas() | _listing_schemas()


def _quote_schemas() -> dict[str, Schema]:
    """Describe the answer for a policy that is rated, and for a batch of policies."""
    return {
        "Amounts": map_of(NUMBER),
        "Outputs": map_of(_VALUE),
        "Quote": record(
            **_EDITION_FIELDS,
            status=_RATED,
            **_AMOUNT_FIELDS,
            amount_due=NUMBER,
            outputs=ref("Outputs"),
            rows=list_of(ref("QuoteRow")),
            warnings=list_of(TEXT),
            optional=_ID_FIELD | {"steps": list_of(ref("Step"))},
        ),
        "QuoteRow": record(risk=TEXT, **_AMOUNT_FIELDS, outputs=ref("Outputs")),
        "Step": record(
            row=or_null(INTEGER),
            **dict.fromkeys(("risk", "kind", "name", "shown"), TEXT),
            **dict.fromkeys(
                ("coverage", "working", "title", "cite", "layer", "cell"), or_null(TEXT)
            ),
            value=_VALUE,
            assumptions=list_of(TEXT),
            rows=list_of(INTEGER),
            passes_on=FLAG,
        ),
        "Batch": record(quotes=list_of(any_of(ref("Quote"), ref("Unrated"), ref("Error")))),
    }


def _change_schemas() -> dict[str, Schema]:
    """Describe the answer for an endorsement or a cancellation that is priced."""
    return {
        "Change": record(
            **_EDITION_FIELDS,
            status=_RATED,
            **_AMOUNT_FIELDS,
            amount_due=NUMBER,
            adjustments=list_of(ref("Adjustment")),
            days=INTEGER,
            days_left=INTEGER,
            warnings=list_of(TEXT),
            optional=_ID_FIELD,
        ),
        "Adjustment": record(name=TEXT, before=NUMBER, after=NUMBER, amount=NUMBER, working=TEXT),
    }


def _failure_schemas() -> dict[str, Schema]:
    """Describe the answers for a policy that has no premium, and for a request that is refused.

    A policy is "referred" if the manual gives it no price, and "invalid" if its input is at fault.
    "Unrated" is the answer for either, and lists each "Fault". "Error" is for the request itself.
    """
    fault_fields = {
        "status": TEXT | {"enum": ["referred", "invalid"]},
        "reason": TEXT,
        "row": or_null(INTEGER),
        "input": or_null(TEXT),
    }
    faults = list_of(ref("Fault"))
    return {
        # It names no edition if none is in force on the date.
        "Unrated": record(**fault_fields, faults=faults, optional=_ID_FIELD | _EDITION_FIELDS),
        "Fault": record(**fault_fields, path=list_of({"type": ["string", "integer"]})),
        "Error": record(status=TEXT | {"const": "error"}, reason=TEXT, optional=_ID_FIELD),
    }


def _listing_schemas() -> dict[str, Schema]:
    """Describe the answers to `GET /manuals` and `GET /health`."""
    return {
        "ManualList": record(manuals=list_of(ref("Manual"))),
        "Manual": record(
            name=TEXT,
            edition=TEXT,
            editions=list_of(ref("Edition")),
            optional={"reload_error": or_null(TEXT)},
        ),
        "Edition": record(
            edition=TEXT,
            fingerprint=TEXT,
            titles=map_of(TEXT),
            effective=or_null(DATE),
            renewals=or_null(DATE),
        ),
        "Health": record(status=TEXT),
    }
