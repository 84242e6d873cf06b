"""Warns of an input whose name takes a column that Rater itself needs from a book.

Headings match in any case or spacing. So an input named `PolicyID` takes the column `policy_id`,
and the book's rows would no longer be grouped into policies.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.reading.words import heading


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the declaration of each such input."""
    plan = manual.plan
    purposes = {heading("policy_id"): "groups rows into policies"}
    if len(plan.risks) > 1:
        purposes["risk"] = "says which risk a row is"
    for block in (*plan.merged.risks.values(), plan.merged.policy):
        for name, entry in block.values.items():
            if heading(name) in purposes and name in plan.input_names():
                yield Problem(
                    f"The input {name} takes the book's column that {purposes[heading(name)]}. "
                    "Choose another name.",
                    entry.declared.name.span,
                )
