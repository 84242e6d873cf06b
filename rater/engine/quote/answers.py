"""Reads a policy from JSON, and lays out a quote or a refusal as the fields of a JSON answer.

`rater quote` and the service both use this, so they take the same policies and give the same
answers. An answer is returned as a dict, which the caller encodes.

>>> policy_from_json('{"territory": 21, "class_factor": 1.10}', "The body")
{'territory': 21, 'class_factor': Decimal('1.10')}
"""

import json
from collections import Counter
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from rater.engine.quote.result import Quote, warnings_of
from rater.errors import BookError, Unrated
from rater.manual.plan import Plan
from rater.reading.words import heading

_T = TypeVar("_T")
_LONGEST_NAME = 100  # a longer one is no spelling of policy_id or a risk, and is not remembered


def unique_names(pairs: Sequence[tuple[str, _T]]) -> dict[str, _T]:
    """Make a dict of names and values. Raise BookError rather than drop a repeated name's value."""
    values = dict(pairs)
    if len(values) < len(pairs):
        repeated, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise BookError(f"{repeated} is given twice. Give it once.")
    return values


_DECODER = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=unique_names)


def policy_from_json(text: str, name: str) -> object:
    """Parse a policy, keeping every digit of its numbers. Errors call the text by `name`."""
    try:
        return _DECODER.decode(text)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BookError(f"{name} is not a policy in JSON: {error}.") from None


def id_field(policy: object, risks: Collection[str] = ()) -> dict[str, object]:
    """Return the field with which an answer repeats a policy's id, or nothing if it has no id.

    The id is looked for at the top of the policy as it was parsed from JSON, and then in its rows.
    Those are the items of a list, or stand under the name of one of the manual's `risks`.

    Example:
        >>> id_field({"Policy ID": "P-7", "territory": 21})
        {'policy_id': 'P-7'}
        >>> id_field({"car": [{"policy_id": 7}]}, risks=["car"]), id_field({"territory": 21})
        ({'policy_id': 7}, {})
    """
    records = list(policy) if isinstance(policy, list) else [policy]
    for record in records:  # The list grows, as rows are found inside these.
        if not isinstance(record, dict):
            continue
        for name, value in record.items():
            if len(name) > _LONGEST_NAME:
                continue
            if _heading(name) == "policyid" and isinstance(value, str | int | Decimal):
                return {"policy_id": value}
            if isinstance(value, list | dict) and _heading(name) in map(_heading, risks):
                records += value if isinstance(value, list) else [value]
    return {}


_heading = lru_cache(1_024)(heading)  # Every policy has much the same names.


def rated_answer(quote: Quote, plan: Plan, with_steps: bool) -> dict[str, object]:
    """Return the answer for a policy that has a premium, with its worksheet's steps if asked."""
    answer = edition_fields(plan) | {
        "status": "rated",
        "premiums": quote.premiums,
        "total": quote.total,
        "charges": quote.charges,
        "amount_due": quote.amount_due,
        "outputs": quote.outputs,
        "rows": quote.rows,
        "warnings": warnings_of(quote),
    }
    if with_steps:
        answer["steps"] = quote.steps()
    return answer


def unrated_answer(error: Unrated, plan: Plan | None) -> dict[str, object]:
    """Return the answer for an unrated policy. `plan` is None if no edition is in force."""
    answer = edition_fields(plan) if plan else {}
    return answer | {
        "status": error.status,
        "reason": error.reason,
        "row": error.row,
        "input": error.input,
        "faults": error.faults,
    }


def edition_fields(plan: Plan) -> dict[str, object]:
    """Return the fields with which an answer says which rates it used."""
    return {"manual": plan.label, "edition": plan.edition, "fingerprint": plan.fingerprint}
