"""Runs the examples that a manual's author wrote, and reports each that does not hold.

An *example* gives the rows of one policy. It says either what some premiums and formulas come to,
or that the policy is referred or invalid. Each is rated twice, by the interpreter and by the
quoter, so that a disagreement between those two is caught as well. `rater check` calls
`run_examples`, and so do the rate pages and the rate review.
"""

from decimal import Decimal

from rater.engine.engine import Engine
from rater.engine.interpreter import Outcome, Policy
from rater.engine.reasons import Failure
from rater.language.source import Problems
from rater.manual.plan import Example, Expected
from rater.manual.values import show
from rater.reading.numbers import EXACT


def run_examples(engine: Engine) -> int:
    """Check every example, and return how many figures and refusals were confirmed.

    Raises:
        ManualError: Some do not hold. It lists them all, each with its place in the rules.
    """
    problems = Problems()
    for example in engine.plan.examples:
        _check_example(example, engine, problems)
    problems.raise_any()
    return sum(len(example.expected) or 1 for example in engine.plan.examples)


def _check_example(example: Example, engine: Engine, problems: Problems) -> None:
    """Rate one example, and add a problem for each way in which it does not hold."""
    policy = Policy(engine.plan, example.rows, example.style)
    outcomes = policy.outcomes()
    unrated = [outcome for outcome in outcomes if outcome.status != "rated"]
    if engine.quoter(example.style).outcomes(example.rows) != (None if unrated else outcomes):
        problems.add("Rater's quote and worksheet disagree here: this is a bug.", example.span)
    actual = f"{unrated[0].status}: {unrated[0].reason}" if unrated else "rated"
    if example.outcome:
        status, words = example.outcome
        reasons = [str(outcome.reason) for outcome in outcomes if outcome.status == status]
        if not any(words in reason for reason in reasons):
            wanted = f"{status} for {words!r}" if words else status
            problems.add(f"This example should be {wanted}, but is {actual}.", example.span)
    elif unrated:
        problems.add(f"This example is {actual}.", example.span)
    else:
        for expected in example.expected:
            if mismatch := _mismatch(expected, policy, outcomes):
                problems.add(f"{example.title}: {mismatch}.", expected.span)


def _mismatch(expected: Expected, policy: Policy, outcomes: list[Outcome]) -> str | None:
    """Say how a figure differs from what the example expects, or return None if it does not.

    A formula is worked out for the first row. A premium is summed over all the rows.
    """
    if expected.node:
        try:
            value = policy.rows[0].work_out(expected.node)
        except Failure as failure:
            return failure.reason
    else:
        value = Decimal(0)
        for outcome in outcomes:
            value = EXACT.add(value, outcome.amounts.get(expected.name, 0))
    if value == expected.value:
        return None
    return f"{expected.name} comes to {show(value)}, not {show(expected.value)}"
