"""Warns of a function that gives two of its arguments the same name.

In `define credit(rate, rate) = ...` the formula sees only the second, so the first has no effect.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.language.syntax import Definition
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each repeated name."""
    for entry in sorted(manual.plan.in_use, key=lambda entry: str(entry.declared.name.span)):
        if not isinstance(entry.declared, Definition):
            continue
        seen = set()
        for parameter in entry.declared.parameters:
            if parameter.text in seen:
                yield Problem(
                    f"{entry.name} has two arguments named {parameter.text}, and uses the last. "
                    "Give each its own name.",
                    parameter.span,
                )
            seen.add(parameter.text)
