"""Warns of a `range` that stops just short of cells that look like more of its table.

    table rate[zone] from "rates.xlsx" sheet "Base" range "A1:B40"

If row 41 has a zone and a rate too, that zone takes `all other` in silence, or is referred.
`tables.edges` notes such cells as the table is read. They are let be if any table reads them, and
so is a row that says `Total`.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.looks import TOTAL

_ADVICE = {
    "row": "Extend the range over it",
    "column": "Extend the range to the right over it",
    "panel": "Add its range after a comma",
}


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first cell of each such row, column or panel."""
    for table in manual.tables:
        for sheet in table.sheets:
            for cell in sheet.beyond:
                neighbours = (other for other in manual.sheets() if other.file == sheet.file)
                areas = (area for other in neighbours for area in other.areas)
                is_read = any(area.holds(cell.row, cell.field) for area in areas)
                if is_read or (cell.what == "row" and TOTAL.fullmatch(cell.text)):
                    continue
                ranges = ", ".join(map(str, sheet.areas))
                yield Problem(
                    f"This {cell.what} looks like more of the table {table.name}, but it is "
                    f"outside {ranges}, and no table reads it. {_ADVICE[cell.what]}. "
                    f"{confirmation(cell.text)}",
                    sheet.field_span(cell.line, cell.field),
                )
