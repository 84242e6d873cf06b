"""Turns the body of a request into its answer, for a quote or for a mid-term change.

`routes` chooses the edition, and then calls one of the functions here, perhaps on a worker thread.
`batch` calls `quote_answer` for each of its policies. An `Answer` is an HTTP status with a body:

    200   the policy is rated
    422   it is *referred*, as the manual has no price for it, or *invalid*, as an input is wrong
    400   the body is not JSON, or has not the shape of a policy
    413   the body is past a limit

Every answer starts with the `policy_id` of its body, if that can be read and has one. It names the
edition that priced the policy. A `ServedEdition` may be a set of editions, such as one for each
state, so that is found by `plan_of` from a quote, or by `plan_for` from a policy that has none.

    >>> from rater.service.catalog import load_catalog
    >>> edition = load_catalog(["ar-personal-auto"])["ar-personal-auto"].newest
    >>> body = b'{"policy_id": "P-7", "territory": 21, "bi_limit": "25/50"}'
    >>> quote_answer(edition, body, Query())
    Answer(code=200, body=b'{"policy_id":"P-7","manual":...,"total":194.00,...}')
"""

from collections.abc import Collection
from typing import NamedTuple

from msgspec.structs import replace
from starlette.responses import Response

from rater.engine.caller import collected_warnings
from rater.engine.quote.answers import edition_fields, id_field, rated_answer, unrated_answer
from rater.engine.quote.change import Change
from rater.engine.quote.nesting import NotAPolicy
from rater.engine.quote.result import plan_of
from rater.errors import Referred, Unrated, listing
from rater.service.catalog import ServedEdition
from rater.service.requests import Query, read_policy
from rater.service.responses import MOST_QUOTED, Refusal, to_json

Fields = dict[str, object]  # a JSON object

# A quote this small takes less time than handing it to a thread. Others would hold up the rest.
_QUICK_BYTES = 4_096
_QUICK_ROWS = 30

_SIDES = ("before", "after")  # the two policies of a change
_REQUIRED_IN_CHANGE = (*_SIDES, "on", "effective", "expiration")
_ALLOWED_IN_CHANGE = (*_REQUIRED_IN_CHANGE, "short_rate", "policy_id")


class Answer(NamedTuple):
    """An HTTP status, and a body of JSON."""

    code: int
    body: bytes

    def response(self) -> Response:
        return Response(self.body, self.code, media_type="application/json")


def is_quick(body: bytes, query: Query) -> bool:
    """Tell whether a quote needs no thread. A worksheet takes far longer than a premium."""
    return not query.steps and len(body) <= _QUICK_BYTES and body.count(b"{") <= _QUICK_ROWS


def quote_answer(edition: ServedEdition, body: bytes, query: Query) -> Answer:
    """Parse and rate the policy in a body."""
    try:
        policy = read_policy(body)
    except Refusal as refusal:
        return _answer(refusal.code, refusal.fields())
    policy_id = id_field(policy, edition.plan.risks)
    try:
        quote = edition.quoter.quote(policy, query.ignore_unknown)
    except Unrated as error:
        return _answer(_code_of(error), policy_id | unrated_answer(error, edition.plan_for(policy)))
    return _answer(200, policy_id | rated_answer(quote, plan_of(quote), query.steps))


def change_answer(edition: ServedEdition, body: bytes, query: Query) -> Answer:
    """Parse and price the endorsement or the cancellation in a body."""
    policy_id: Fields = {}
    try:
        parsed = read_policy(body, policies=len(_SIDES))
        policy_id = _id_in_body(parsed, edition.plan.risks)
        fields = _checked_change(parsed)
    except Refusal as refusal:
        return _answer(refusal.code, policy_id | refusal.fields())
    try:
        change, warnings = _priced(edition, fields, query)
    except Unrated as error:
        _start_paths_at_side(error)
        plan = edition.plan_for(fields["before"])
        return _answer(_code_of(error), policy_id | unrated_answer(error, plan))
    return _answer(200, policy_id | _change_fields(change, warnings))


def no_edition_answer(error: Refusal | Referred, body: bytes) -> Answer:
    """Answer a quote or a change whose address is wrong, or names a day with no edition."""
    try:
        # The body may be of either kind, so it is allowed the larger size, that of a change.
        policy_id = _id_in_body(read_policy(body, policies=len(_SIDES)), risks=())
    except Refusal:  # One thing wrong is enough to tell of.
        policy_id = {}
    if isinstance(error, Refusal):
        return _answer(error.code, policy_id | error.fields())
    return _answer(422, policy_id | unrated_answer(error, None))


def _answer(code: int, fields: Fields) -> Answer:
    try:
        return Answer(code, to_json(fields))
    except UnicodeEncodeError:  # the answer repeats text from the policy
        refusal = Refusal(400, "The body has half of a surrogate pair, which is no text.")
        return Answer(refusal.code, to_json(refusal.fields()))


def _code_of(error: Unrated) -> int:
    return 400 if isinstance(error, NotAPolicy) else 422


def _id_in_body(parsed: object, risks: Collection[str]) -> Fields:
    """Return the body's own `policy_id` or, for a change, that of `before` or else of `after`.

    It is given as a field to start the answer with, or as {} if there is none.
    """
    sides = [parsed.get(side) for side in _SIDES] if isinstance(parsed, dict) else []
    found = (id_field(part, risks) for part in (parsed, *sides))
    return next(filter(None, found), {})


def _checked_change(parsed: object) -> Fields:
    """Return the fields of a change, or refuse a body that lacks one or has an unknown one.

    Even a cancellation must have `after`. Else leaving it out by mistake would return the premium.
    """
    advice = f"Give {listing(_REQUIRED_IN_CHANGE, last='and')}. To cancel, give after as null."
    if not isinstance(parsed, dict):
        raise Refusal(400, f"A change is a JSON object. {advice}")
    for name in parsed:
        if name not in _ALLOWED_IN_CHANGE:
            allowed = listing(_ALLOWED_IN_CHANGE, last="and")
            raise Refusal(400, f"A change has no field {name[:MOST_QUOTED]!r}. It has {allowed}.")
    missing = [name for name in _REQUIRED_IN_CHANGE if name not in parsed]
    if missing:
        raise Refusal(400, f"The change has no {listing(missing)}. {advice}")
    return parsed


def _priced(edition: ServedEdition, fields: Fields, query: Query) -> tuple[Change, list[str]]:
    """Price a change, and return it with its warnings, each of them once."""
    # `change` reads a date from its text, and says what is wrong with any other value.
    dates = {name: str(fields[name] or "") for name in ("on", "effective", "expiration")}
    with collected_warnings() as warnings:
        change = edition.manual.change(
            fields["before"],
            fields["after"],
            short_rate=fields.get("short_rate"),
            ignore_unknown=query.ignore_unknown,
            **dates,
        )
    return change, list(dict.fromkeys(warnings))


def _start_paths_at_side(error: Unrated) -> None:
    """Make each fault's path lead from the top of the body, as ("after", "car", 0) does.

    `Manual.change` starts its reason with the side at fault. A fault in the dates has no side.
    """
    for side in _SIDES:
        if error.reason.startswith(f"{side} the change"):
            error.faults = [replace(fault, path=(side, *fault.path)) for fault in error.faults]


def _change_fields(change: Change, warnings: list[str]) -> Fields:
    return edition_fields(plan_of(change.before)) | {
        "status": "rated",
        "premiums": change.premiums,
        "total": change.total,
        "charges": change.charges,
        "amount_due": change.amount_due,
        "adjustments": change.adjustments,
        "days": change.term.days,
        "days_left": change.term.days_left,
        "warnings": warnings,
    }
