"""A quote, or a refusal, as the JSON that the command prints and the service sends."""

import json
from collections import Counter
from decimal import Decimal
from typing import Any

from rater.engine.quote.result import Quote
from rater.errors import BookError, Unrated
from rater.manual.plan import Plan


def unique_names(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        ((twice, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise BookError(f"{twice} is given twice. Give it once.")
    return found


_DECODER = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=unique_names)


def policy_from_json(text: str, name: str) -> Any:
    """Numbers keep their digits. `name` is what to call the text in an error."""
    try:
        return _DECODER.decode(text)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BookError(f"{name} is not a policy in JSON: {error}.") from None


def _about(plan: Plan) -> dict[str, object]:
    return {"manual": plan.label, "edition": plan.edition, "fingerprint": plan.fingerprint}


def rated_answer(quote: Quote, plan: Plan, with_steps: bool) -> dict[str, object]:
    answer = _about(plan) | {
        "status": "rated",
        "premiums": quote.premiums,
        "total": quote.total,
        "charges": quote.charges,
        "amount_due": quote.amount_due,
        "outputs": quote.outputs,
        "rows": quote.rows,
        "warnings": getattr(quote, "_warnings", []),
    }
    return answer | {"steps": quote.steps()} if with_steps else answer


def unrated_answer(error: Unrated, plan: Plan | None) -> dict[str, object]:
    """There is no plan if no edition is in force."""
    fields = {name: getattr(error, name) for name in ("status", "reason", "row", "input", "faults")}
    return (_about(plan) if plan else {}) | fields
