"""Checks that an edition's `for` can choose the edition before anything is rated.

`editions/for_rules.py` has made rules of the `for`, and those are typed like any other. A program
asks a little more, since it reads these inputs before it knows the edition:

    for state is "TZ"         an error if the input `state` does not take TZ
    for zone in 9 .. 1        an error, as the range is empty
    risk car { input state: code = "TX" }
                              an error, as a blank row would then differ from the others unseen
"""

from rater.language.source import Problems
from rater.language.syntax import Requirement
from rater.manual.for_conditions import options_of
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.resolve.resolver import Resolver


def check_for(plan: Plan, resolver: Resolver) -> None:
    """Report such errors, unless the manual has others, which may be the same ones."""
    problems = resolver.problems
    if problems:
        return
    for requirement in plan.top_layer.requirements:
        name = requirement.name.text
        for risk in (plan.policy, *plan.risks.values()):
            input_ = risk.inputs.get(name)
            if input_:
                options_of(requirement, input_, problems)
            if input_ and risk is not plan.policy:
                _check_input_of_risk(input_, requirement, problems)


def _check_input_of_risk(input_: Input, requirement: Requirement, problems: Problems) -> None:
    if input_.default:
        problems.add(
            f"{input_.name} chooses the edition for a whole policy, so it cannot have a default "
            "for each row. Declare it in the `policy` block.",
            requirement.name.span,
        )
