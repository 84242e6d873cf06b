"""Cuts a document down to what can be taken in at a glance."""

from msgspec.structs import replace

from rater.reports.document import Cell, Document, Table


def abridged(document: Document, rows: int, characters: int) -> Document:
    """With at most so many rows to a table, besides its total, and characters to a cell."""

    def cell(whole: Cell) -> Cell:
        is_long = isinstance(whole, str) and len(whole) > characters
        return f"{str(whole)[: characters - 3]}..." if is_long else whole

    def table(whole: Table) -> Table:
        body = len(whole.rows) - whole.has_total
        kept = whole.rows[: min(rows, body)] + whole.rows[body:]
        more = f"The first {rows} of {body:,} rows. " if body > rows else ""
        return replace(
            whole, rows=[list(map(cell, row)) for row in kept], note=(more + whole.note).strip()
        )

    sections = [replace(s, tables=list(map(table, s.tables))) for s in document.sections]
    return replace(document, sections=sections)
