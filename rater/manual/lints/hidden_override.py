"""Warns of an `override rows` whose figure a later one in the same edition replaces.

With `override rows`, an edition changes or adds some rows of a rate table, and keeps the rest.

    override rows of base from "january.csv"     gives territory 21 the rate 110
    override rows of base from "coastal.csv"     gives territory 21 the rate 125

The 110 is then in force in no edition. It shows when the earlier override is applied once more,
since that changes a figure only if something has replaced it.
"""

from collections.abc import Iterator

from rater.language.source import Problem, Problems
from rater.language.syntax import Rows
from rater.manual.lints.subject import CheckedManual
from rater.manual.tables.read import amended


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such override, which names the first row that it loses."""
    plan = manual.plan
    for name, table in plan.tables.items():
        _, *earlier = plan.merged.tables[name].history()
        for entry in earlier:
            if entry.layer is not plan.top_layer or not isinstance(entry.declared, Rows):
                break
            again = amended(table, entry, Problems())
            pairs = zip(table.rows, again.rows, strict=False)
            lost = next((row for row, own in pairs if row.cells != own.cells), None)
            if lost:
                yield Problem(
                    f"A later `override rows` in this edition replaces what this one gives for "
                    f"{name}[{', '.join(lost.keys)}]. Delete that row from one of them.",
                    entry.declared.name.span,
                )
