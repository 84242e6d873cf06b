"""Warns of a `when` that no row can meet, so that its column or rule never applies.

    coverage surcharge when age < 25 and age > 70 = 50

The inputs' ranges count, so `age > 120` is impossible for an `integer in 16 .. 99`. A condition
that reads no input, such as `when no`, is a switch that the author has turned off.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.language.syntax import Definition
from rater.manual import plan as nodes
from rater.manual.editions.for_rules import is_for_rule
from rater.manual.lints.conditions import facts, verdict
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each of the edition's own conditions that can never hold."""
    # Each risk has the policy's outputs among its own.
    outputs = next(iter(manual.plan.risks.values())).outputs
    for block, risk in manual.scopes():
        columns = outputs | risk.coverages | risk.charges | risk.outputs
        tests = {entry: columns[name].bought for name, entry in block.columns().items()}
        for check in risk.checks:
            if isinstance(check, nodes.Step) and check.role == "rule":
                (choice,) = check.args  # A rule is `if CONDITION then refer ... else yes`.
                condition, _, _ = choice.args
                tests[block.rules[check.name]] = condition
        for entry, test in tests.items():
            assert isinstance(entry.declared, Definition)
            when = entry.declared.when
            is_written_here = entry.layer is manual.plan.top_layer and not is_for_rule(entry.name)
            if when and is_written_here and _is_impossible(test):
                yield Problem(
                    f"No row can meet this condition, so {entry.name} never applies. Correct it, "
                    "or the range or `optional` of an input in it, or else delete the "
                    f"{entry.role}.",
                    when.span,
                )


def _is_impossible(test: nodes.Node) -> bool:
    """Tell whether a condition never holds, although any switch in it is known to be on."""
    if verdict(test) is not False:
        return False
    switches = [fact for fact in facts(test) if not _reads_an_input(fact.test)]
    return all(verdict(switch.test) == switch.holds for switch in switches)


def _reads_an_input(test: nodes.Node) -> bool:
    return any(isinstance(part, nodes.Field | nodes.Given) for part in nodes.walk([test]))
