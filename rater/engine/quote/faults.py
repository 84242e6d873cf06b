"""All that keeps a policy from a premium, so that a form can mark every field at once."""

from collections.abc import Iterator, Sequence

from rater.engine.interpreter import Policy
from rater.engine.quote.nesting import Path
from rater.engine.reasons import Failure
from rater.errors import Fault, Invalid, Referred, Unrated
from rater.manual import plan as p
from rater.manual.derived.domains import inputs_behind


def _failures(policy: Policy) -> Iterator[Failure]:
    """Each input, rule and result is tried, whatever became of those before it."""
    for row in (*policy.rows, policy.itself):
        try:
            risk = row.risk
        except Failure as failure:
            yield failure
            continue
        results = (risk.coverages | risk.charges | risk.outputs).values()
        for node in (*risk.checks, *(each.charged for each in results)):
            try:
                row.work_out(node)
            except Failure as failure:
                yield failure


def _fault(failure: Failure, plan: p.Plan, paths: Sequence[Path]) -> Fault:
    about = failure.about
    row = failure.row
    inputs = (
        [own] if (own := getattr(about, "input", None)) else inputs_behind(about) if about else []
    )
    name = inputs[0].name if inputs else None
    if name in plan.policy.inputs:
        row = None
    path = () if row is None else paths[row]
    return Fault(failure.status, failure.reason, row, name, (*path, name) if name else path)


def refusal(policy: Policy, paths: Sequence[Path], unknown: Sequence[Fault] = ()) -> Unrated:
    """For a policy that is unrated, or that has `unknown` names."""
    faults = {_fault(each, policy.plan, paths): None for each in _failures(policy)}
    if unknown:
        error: Unrated = Invalid(unknown[0].reason)
        error.faults = [*unknown, *faults]
        return error
    unrated = [pair for pair in enumerate(policy.outcomes()) if pair[1].status != "rated"]
    assert unrated, "the quote and the worksheet disagree"
    number, first = min(unrated, key=lambda pair: pair[1].is_echo)
    place = f"row {number + 1}: " if len(policy.rows) > 1 else ""
    error = (Referred if first.status == "referred" else Invalid)(f"{place}{first.reason}")
    error.faults = sorted(faults, key=lambda each: not str(first.reason).endswith(each.reason))
    error.faults = error.faults or [
        Fault(first.status, str(first.reason), number, None, paths[number])
    ]
    return error
