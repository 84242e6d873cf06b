"""Runs a manual's own examples, through both the worksheet and the quote."""

from decimal import Decimal

from rater.engine.engine import Engine
from rater.engine.interpreter import Outcome, Policy
from rater.engine.reasons import Failure
from rater.language.source import Problems
from rater.manual import plan as p
from rater.manual.values import show
from rater.reading.numbers import EXACT


def run_examples(engine: Engine) -> int:
    """Gives how many figures and outcomes it confirmed, or raises ManualError with every miss."""
    problems = Problems()
    for example in engine.plan.examples:
        policy = Policy(engine.plan, example.rows, example.style)
        outcomes = policy.outcomes()
        if engine.quoter(example.style).outcomes(example.rows) != outcomes:
            problems.add("Rater's quote and worksheet disagree here: this is a bug.", example.span)
        unrated = next((each for each in outcomes if each.status != "rated"), None)
        got = f"{unrated.status}: {unrated.reason}" if unrated else "rated"
        if example.outcome:
            status, words = example.outcome
            if not any(o.status == status and words in str(o.reason) for o in outcomes):
                wanted = f"{status} for {words!r}" if words else status
                problems.add(f"This example should be {wanted}, but is {got}.", example.span)
        elif unrated:
            problems.add(f"This example is {got}.", example.span)
        else:
            for expected in example.expected:
                if miss := _miss(expected, policy, outcomes):
                    problems.add(f"{example.title}: {miss}.", expected.span)
    problems.raise_any()
    return sum(len(example.expected) or 1 for example in engine.plan.examples)


def _miss(expected: p.Expected, policy: Policy, outcomes: list[Outcome]) -> str | None:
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
