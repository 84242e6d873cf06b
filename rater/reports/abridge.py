"""Cuts a report's `Document` down to what can be taken in at a glance.

`display` does this before it shows a result at a prompt or in a notebook. A long table keeps its
first rows and its total, and says how many rows it had:

    >>> from rater.reports.document import Column, Section
    >>> rows = [["bodily injury", 5], ["towing", 3], ["total", 8]]
    >>> table = Table("", [Column("Coverage"), Column("Premium")], rows, has_total=True)
    >>> document = Document("Quote", "", [], [Section("", [table])])
    >>> short = abridged(document, rows=1, characters=9).sections[0].tables[0]
    >>> short.rows, short.note
    ([['bodily...', 5], ['total', 8]], 'The first 1 of 2 rows.')
"""

from msgspec.structs import replace

from rater.reports.document import Cell, Document, Table

_ELLIPSIS = "..."


def abridged(document: Document, rows: int, characters: int) -> Document:
    """Return a copy with at most `rows` to a table, besides a total, and `characters` to a cell.

    Only table cells that are plain text are cut. Titles, notes, paragraphs and lists stay whole.
    """
    sections = []
    for section in document.sections:
        tables = [_abridged_table(table, rows, characters) for table in section.tables]
        sections.append(replace(section, tables=tables))
    return replace(document, sections=sections)


def _abridged_table(table: Table, most_rows: int, most_characters: int) -> Table:
    body_length = len(table.rows) - 1 if table.has_total else len(table.rows)
    kept = table.rows
    note = table.note
    if body_length > most_rows:
        kept = table.rows[:most_rows] + table.rows[body_length:]
        note = f"The first {most_rows} of {body_length:,} rows. {note}"
    rows = [[_abridged_cell(cell, most_characters) for cell in row] for row in kept]
    return replace(table, rows=rows, note=note.strip())


def _abridged_cell(cell: Cell, most_characters: int) -> Cell:
    if isinstance(cell, str) and len(cell) > most_characters:
        return str(cell)[: most_characters - len(_ELLIPSIS)] + _ELLIPSIS
    return cell
