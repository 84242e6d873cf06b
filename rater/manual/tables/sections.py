"""Passes over the rows of a printed table that only name a section of it.

    Description | Class | Rate
    OFFICES     |       |            a section's name, which is no row of the table
    Lawyers     | 06612 | 0.12

`clauses` calls this before any figure is parsed. A key whose figures were forgotten looks much the
same, and must be reported. So a name in a key's column counts only if a workbook has merged it
across the columns beside it.
"""

import re
from itertools import pairwise

from rater.manual.tables.cells import Record, Sheet
from rater.manual.tables.looks import NO_PRICE, has_digit

# Text with one of these words may be a rule for some risks, and not a mere name.
_RULING = re.compile(r"\b(refer|submit|not|no|except|other|ineligible|add|apply|use)\b", re.I)


def drop_section_names(sheet: Sheet) -> None:
    """Drop each row that names the section below it."""
    if len(sheet.header.cells) < 2:
        return
    kept = [row for row, below in pairwise(sheet.rows) if not _is_section_name(row, below, sheet)]
    sheet.rows = kept + sheet.rows[-1:]


def _is_section_name(row: Record, below: Record, sheet: Sheet) -> bool:
    name, *others = row.cells
    if not name or any(cell and cell != name for cell in others):
        return False
    if NO_PRICE.fullmatch(name) or has_digit(name) or _RULING.search(name):
        return False
    if (row.line, sheet.fields[0]) in sheet.formatting.merged_across:
        # Above a blank key it is that row's key, which `fill down` hands on.
        return bool(below.cells[0])
    return 0 not in sheet.layout.key_columns and not any(others)
