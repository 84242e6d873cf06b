"""The refusal that a quote should raise, as the interpreter alone works it out."""

from rater.engine.quote.faults import input_to_blame
from rater.engine.reasons import Failure
from rater.errors import Fault, Invalid, Referred


def interpreters_refusal(policy):
    """The type, the message and the faults of the error for a policy that is a list of rows."""
    outcomes = policy.outcomes()
    unrated = [number for number, outcome in enumerate(outcomes) if outcome.status != "rated"]
    number = min(unrated, key=lambda number: outcomes[number].is_echo)
    status, reason = outcomes[number][:2]
    faults = list(dict.fromkeys(_as_fault(failure, policy.plan) for failure in _failures(policy)))
    faults.sort(key=lambda fault: not reason.endswith(fault.reason))
    return (
        Referred if status == "referred" else Invalid,
        f"row {number + 1}: {reason}" if len(outcomes) > 1 else reason,
        faults or [Fault(status, reason, number, None, (number,))],
    )


def _failures(policy):
    """Try each input, rule and result of each row, whatever became of those before it."""
    for row in (*policy.rows, policy.itself):
        try:
            risk = row.risk
        except Failure as failure:
            yield failure
            continue
        results = (risk.coverages | risk.charges | risk.outputs).values()
        for node in (*risk.checks, *(result.charged for result in results)):
            try:
                row.work_out(node)
            except Failure as failure:
                yield failure


def _as_fault(failure, plan):
    name = input_to_blame(failure.about)
    row = None if name in plan.policy.inputs else failure.row
    path = tuple(part for part in (row, name) if part is not None)
    return Fault(failure.status, failure.reason, row, name, path)
