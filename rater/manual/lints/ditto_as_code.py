"""Warns of a ditto mark in a column of codes, where the table does not say `fill down`.

    table classes[class] gives basis: code
    | class | basis   |
    | 06361 | payroll |
    | 06612 | "       |

The lookup gives the mark itself as the code, so a test such as `basis is "payroll"` fails in
silence. In a column of numbers the mark is an error, and in a key `odd_key` warns of it.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.manual.tables.looks import DITTO


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first such mark of each file."""
    for table in manual.tables:
        if all(type_.kind != "code" for type_ in table.columns.values()):
            continue
        for sheet in table.sheets:
            cells = sheet.cells_in(sheet.layout.figure_columns)
            if mark := next((cell for cell in cells if DITTO.fullmatch(cell.text)), None):
                yield Problem(
                    "This ditto mark is read as a code of its own. Add `fill down` to the table, "
                    "so that it repeats the cell above.",
                    sheet.span(mark.line, mark.column),
                )
