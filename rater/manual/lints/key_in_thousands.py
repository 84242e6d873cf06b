"""Warns of a key whose rows are in thousands, and which is looked up by an undivided input.

    table factor[amount as "Cov. A (000)": interpolated]        looked up as factor[coverage_a]
    | Cov. A (000)       | Factor |
    | 750                | 3.050  |
    | each additional 10 | 0.037  |

A house of 200,000 is then priced as one of 200 million. Two things show that rows are in thousands:
the key's heading, and a clause such as `"Each add'l $10,000" means "each additional 10"`. The lint
`key_out_of_scale` looks for the signs in the rows themselves.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

from rater.language.source import Problem
from rater.language.syntax import Means
from rater.manual.derived.domains import inputs_behind
from rater.manual.inputs import Input
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.heading_hints import says_thousands
from rater.manual.tables.keys.words import EACH_ADDITIONAL

# An input that is declared to stay below this may well be in thousands itself.
_LEAST_IN_DOLLARS = 100_000


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the heading of each such key."""
    for index, key in manual.keys_looked_up():
        table = index.table
        if index.types[key].kind != "number" or not table.sheets:
            continue
        sheet = table.sheets[0]
        column = sheet.layout.key_columns[key]
        if column is None:
            continue
        entry = manual.plan.merged.tables[table.name]
        clauses = (clause for each in entry.history() for clause in each.declared.notes.means)
        has_divided_step = table.blends(key) and any(map(_divides_a_step, clauses))
        if not has_divided_step and not says_thousands(sheet.full_heading(column)):
            continue
        names = [
            input_.name
            for lookup in manual.indexes[index]
            for input_ in inputs_behind(lookup.keys[key])
            if _may_be_in_dollars(input_)
        ]
        if names:
            yield Problem(
                f"These rows are in thousands, and {names[0]} is looked up as it is. Look up "
                f"{names[0]} / 1000, or name the input {names[0]}_in_thousands. "
                f"{confirmation(sheet.header.cells[column])}",
                sheet.span(sheet.header.line, column),
            )


def _divides_a_step(clause: Means) -> bool:
    """Tell whether a clause takes three zeros off the amount of an `each additional` row."""
    printed = EACH_ADDITIONAL.fullmatch(clause.printed.text)
    meant = EACH_ADDITIONAL.fullmatch(clause.value)
    if not printed or not meant:
        return False
    return re.sub(r"\D", "", printed["step"]) == re.sub(r"\D", "", meant["step"]) + "000"


def _may_be_in_dollars(input_: Input) -> bool:
    is_small = isinstance(input_.high, Decimal) and input_.high < _LEAST_IN_DOLLARS
    return not is_small and not says_thousands(input_.name)
