"""Finds all that keeps a policy from a premium, so that a form can mark every bad field at once.

The generated function that rates quotes says only that a row failed. The quoter then calls
`refusal`, which has the interpreter try each part of the policy by itself. Each failure becomes a
`Fault`, whose *path* leads to the field in the policy as it was given:

    {"car": [{"territory": 99}, {"territory": 21, "class_factor": "high"}]}

has faults at ("car", 0, "territory") and at ("car", 1, "class_factor").
"""

from collections.abc import Iterator, Sequence

from rater.engine.interpreter import Policy
from rater.engine.quote.input_names import Path
from rater.engine.reasons import Failure
from rater.errors import Fault, Invalid, Referred, Unrated
from rater.manual import plan as nodes
from rater.manual.derived.domains import inputs_behind


def refusal(policy: Policy, paths: Sequence[Path], name_faults: Sequence[Fault] = ()) -> Unrated:
    """Return the error to raise for a policy that has no premium.

    Args:
        policy: The policy, which is unrated unless there are `name_faults`.
        paths: Where each of its rows stood in the policy as it was given.
        name_faults: Any names that are no input, or that are given twice. These are told first.
    """
    all_faults = [_as_fault(failure, policy.plan, paths) for failure in _failures(policy)]
    faults = list(dict.fromkeys(all_faults))  # One bad input may stop several coverages.
    error: Unrated
    if name_faults:
        error = Invalid(name_faults[0].reason)
        error.faults = [*name_faults, *faults]
        return error
    outcomes = policy.outcomes()
    unrated = [number for number, outcome in enumerate(outcomes) if outcome.status != "rated"]
    assert unrated, "the quote and the worksheet disagree"
    # Tell of a row that is itself at fault, before one that only echoes another's reason.
    number = min(unrated, key=lambda number: outcomes[number].is_echo)
    status = outcomes[number].status
    reason = str(outcomes[number].reason)
    message = f"row {number + 1}: {reason}" if len(outcomes) > 1 else reason
    error = Referred(message) if status == "referred" else Invalid(message)
    # The fault that the message tells of goes first.
    faults.sort(key=lambda fault: not reason.endswith(fault.reason))
    error.faults = faults or [Fault(status, reason, number, None, paths[number])]
    return error


def _failures(policy: Policy) -> Iterator[Failure]:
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


def _as_fault(failure: Failure, plan: nodes.Plan, paths: Sequence[Path]) -> Fault:
    """Place a failure at the input to blame, or else at its row."""
    name = _input_to_blame(failure.about)
    row = None if name in plan.policy.inputs else failure.row
    path = () if row is None else paths[row]
    if name:
        path = (*path, name)
    return Fault(failure.status, failure.reason, row, name, path)


def _input_to_blame(node: nodes.Node | None) -> str | None:
    """Name the input that a node with a bad value reads, or else the first that lies behind it."""
    if node is None:
        return None
    if isinstance(node, nodes.Field | nodes.Given | nodes.Aggregate) and node.input:
        return node.input.name
    inputs = inputs_behind(node)
    return inputs[0].name if inputs else None
