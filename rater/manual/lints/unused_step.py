"""Warns of a step or a function that nothing uses, and of an argument that its function ignores.

A *step* is a formula that `define` names, so that other formulas can use its value.

    define credit = if sprinklered then 0.9 else 1
    coverage fire = round(base * age_factor, 0)

The credit is written but never applied. An unused table or override is an error, which
`resolve.usage` reports. A step is let be if an example, or a later edition of the manual, names it.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.language.syntax import Definition
from rater.manual.lints.mentions import names_mentioned, names_used_later
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such name that the edition itself declares."""
    plan = manual.plan
    idle = []
    for block in (plan.merged.top, plan.merged.policy, *plan.merged.risks.values()):
        for entry in block.values.values():
            if entry.layer is not plan.top_layer or not isinstance(entry.declared, Definition):
                continue
            if entry not in plan.in_use:
                idle.append(entry.declared)
            elif not entry.inherited:  # An override has to take the arguments that it is passed.
                yield from _ignored_arguments(entry.declared, manual)
    if not idle:
        return
    # Of several idle steps that lead to one another, only the last is reported.
    mentioned = names_mentioned(manual.own_declarations()) | names_used_later(plan.top_layer)
    for declared in idle:
        if declared.name.text not in mentioned:
            yield Problem(
                f"Nothing uses {declared.name.text}, so it changes no premium. Use it in a "
                "coverage, show it with an `output`, or delete it.",
                declared.name.span,
            )


def _ignored_arguments(function: Definition, manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each argument that neither the function nor a later edition mentions."""
    if not function.parameters:
        return
    mentioned = names_mentioned([function])
    for parameter in function.parameters:
        name = parameter.text
        if name not in mentioned and name not in names_used_later(manual.plan.top_layer):
            yield Problem(
                f"{function.name.text} never uses its argument {name}. Use it, or delete it here "
                "and in each call.",
                parameter.span,
            )
