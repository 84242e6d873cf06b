"""Warns of another risk's coverage or charge, in a formula where it can only be 0.

    risk car    { coverage bi = 200 }
    risk driver { coverage sr22 = 10% * bi }

A row never buys another risk's coverage, so `bi` is 0 for a driver. That is what lets `sum(bi)`, or
a top-level step such as `bi + cargo`, serve every risk. So this warns only of a name that is 0
wherever its formula is used, and of a column that such names make 0 for every row.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.conditions import is_absent
from rater.manual.lints.subject import CheckedManual
from rater.manual.resolve.names import NameUse


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such name or, for a risk that has none, at each such column."""
    # A reason's `{names}` share one span.
    ever_present = {(use.name, use.span) for use in manual.column_names_used if use.entry}
    absent = [use for use in manual.column_names_used if not use.entry]
    always_absent = [use for use in absent if (use.name, use.span) not in ever_present]
    for use in always_absent:
        yield Problem(_explain(use, manual), use.span)
    for block, risk in manual.scopes():
        uses = [use for use in absent if use.context.scope == risk.name]
        if not uses or any(use.context.scope == risk.name for use in always_absent):
            continue
        for name, column in (risk.coverages | risk.charges).items():
            if is_absent(column.amount):
                use = next((use for use in uses if use.context.coverage == name), uses[0])
                message = f"{name} is always 0. {_explain(use, manual)}"
                span = block.columns()[name].declared.name.span
                yield Problem(message, span, ("used here", use.span))


def _explain(use: NameUse, manual: CheckedManual) -> str:
    risks = manual.plan.merged.risks
    owner = next(name for name, block in risks.items() if use.name in block.columns())
    return (
        f"{use.name} belongs to the risk {owner}, so it is 0 for every {use.context.scope}. "
        f"Write sum({use.name} of {owner}) for the policy's, or ROW.{use.name} for that of a row "
        "that this one refers to."
    )
