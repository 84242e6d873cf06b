"""Warns of a workbook's cell that shows its reader something other than what Rater reads.

    shown                        read as
    1.13                         1.125, since the format hides a place
    5%, $5K, (5) or N/A          5, since the format only prints those signs
    1% as a code                 the code 0.01
    101,102,103 in a list key    the one code 101102103, since Excel took the list for a number
    125 with a raised 1          125, without whatever the footnote says
    a row struck through         a row like any other

`tables.workbook` notes these as it reads a sheet, in `sheet.formatting`.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.cells import Cell, Sheet
from rater.manual.tables.table import Table


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield the warnings for each sheet of a workbook."""
    for table in manual.tables:
        for sheet in table.sheets:
            if sheet.is_workbook:
                yield from _number_formats(sheet)
                yield from _emphasis(sheet)
        yield from _lists_taken_for_numbers(table)
    for index, key in manual.keys_looked_up():
        if index.types[key].kind == "code":
            yield from _percentages_as_codes(index.table, key)


def _warning(message: str, cell: Cell, sheet: Sheet) -> Problem:
    return Problem(f"{message} {confirmation(cell.text)}", sheet.span(cell.line, cell.column))


def _number_formats(sheet: Sheet) -> Iterator[Problem]:
    """Warn of the first figure with hidden places, and of the first that is shown as another."""
    shown = sheet.formatting
    if not shown.shown_rounded and not shown.shown_otherwise:
        return
    cells = [cell for cell in sheet.all_cells() if (cell.line, cell.column) not in sheet.confirmed]
    if rounded := next((cell for cell in cells if cell.text in shown.shown_rounded), None):
        message = (
            f"The sheet shows {rounded.text} with fewer places, and all of them are used. "
            "Round such figures in the workbook, or show them in full."
        )
        yield _warning(message, rounded, sheet)
    if disguised := next((cell for cell in cells if cell.text in shown.shown_otherwise), None):
        message = (
            f"The sheet shows {shown.shown_otherwise[disguised.text]} but holds {disguised.text}, "
            "which is what is used. Type what such cells mean, and clear their format."
        )
        yield _warning(message, disguised, sheet)


def _percentages_as_codes(table: Table, key: int) -> Iterator[Problem]:
    """Warn of the first key that is shown as 1% but is the code 0.01, which `1%` does not match."""
    for text, row in table.first_rows(key).items():
        shown = row.sheet.formatting.shown_as_percent.get(text)
        if shown and row.places[key] not in row.sheet.confirmed:
            yield Problem(
                f"The sheet shows {shown} but holds {text}, and as codes those differ. If risks "
                f'give {shown}, add "{text}" means "{shown}" to the table. {confirmation(text)}',
                row.span(key),
            )
            return


def _emphasis(sheet: Sheet) -> Iterator[Problem]:
    """Warn of each footnoted cell, and of the first struck cell of each row."""
    shown = sheet.formatting
    if not shown.struck and not shown.superscripts:
        return
    struck_lines = set()
    for cell in sheet.all_cells():
        place = (cell.line, sheet.fields[cell.column])  # by the workbook's own columns
        is_remark = cell.column in sheet.layout.text_columns
        is_heading = cell.line == sheet.header.line and not sheet.layout.is_grid
        if place in shown.struck and cell.line not in struck_lines and not is_remark:
            struck_lines.add(cell.line)
            message = (
                f"{cell.text!r} is struck through, and is used even so. Delete what is withdrawn."
            )
            yield _warning(message, cell, sheet)
        if place in shown.superscripts and not is_remark and not is_heading:
            message = (
                f"This cell ends in a raised {shown.superscripts[place]!r}, and is read as "
                f"{cell.text!r}. Put what the footnote says into the rules, and add "
                f'footnotes "{shown.superscripts[place]}" to the table.'
            )
            yield _warning(message, cell, sheet)


def _lists_taken_for_numbers(table: Table) -> Iterator[Problem]:
    """Warn of a `list` key's number that is shown with commas, unless it is a multiple of 50.

    A round amount such as 25,000 is surely meant as one number.
    """
    for key, form in enumerate(table.forms):
        if not form.lists_values:
            continue
        for text, row in table.first_rows(key).items():
            is_grouped = text in row.sheet.formatting.shown_grouped and text == row.keys[key]
            if is_grouped and text.isdigit() and len(text) > 3 and int(text) % 50:
                shown = f"{int(text):,}"
                yield Problem(
                    f"The sheet shows {shown}, but holds the one number {text}. For a list, format "
                    f"the cell as text and type {shown.replace(',', ', ')}. {confirmation(text)}",
                    row.span(key),
                )
