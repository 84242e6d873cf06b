"""Lays out reports and tables as plain text, for the terminal and for a result's `repr`.

`report_text` takes a whole `Document`. Commands also call `table` with rows of their own:

    >>> print(table([["Coverage", "Premium"], ["bi", "194.00"], ["total", "1,194.00"]]))
    Coverage   Premium
    bi          194.00
    total     1,194.00

The columns are lined up here because importing a table library would double a quote's start-up
time.
"""

import re
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence

from rater.reports.document import WORDS, Column, Document, Section, Table, shown

_MOST_ROWS = 40  # of one table in a report
_LINE_WIDTH = 100
# Every control character but the line feed, such as a tab or the escape that starts a colour.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Replace control characters with spaces, so that a book's text cannot drive the terminal."""
    return _CONTROL.sub(" ", text)


def table(rows: Iterable[Sequence[object]], left: Collection[int] = (0,), indent: str = "") -> str:
    """Return rows as lines of text, with their columns lined up.

    Args:
        rows: Rows of equal length, with any headings as the first.
        left: The positions of the columns to align left. The rest are aligned right.
        indent: What each line starts with.
    """
    texts = [[printable(str(cell)).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    lines = []
    for row in texts:
        padded = [
            cell.ljust(widths[position]) if position in left else cell.rjust(widths[position])
            for position, cell in enumerate(row)
        ]
        line = indent + "  ".join(padded)
        lines.append(line.rstrip())
    return "\n".join(lines)


def report_text(document: Document, brief: bool = False) -> str:
    """Return a document as text. If `brief`, the sections after the first are left out."""
    lines = [printable(f"{document.title}: {document.subtitle}"), ""]
    if document.headline:
        # `shown` formats a cell as its column says. These have no column, so a blank one stands in.
        figures = [(label, shown(figure, Column(""))) for label, figure in document.headline]
        lines += [table(figures, indent="  "), ""]
    for caution in document.cautions:
        lines += [_wrapped(caution, "  Note: "), ""]
    sections = document.sections[:1] if brief else document.sections
    for section in sections:
        lines += _section_lines(section)
    return "\n".join(lines).rstrip()


def _section_lines(section: Section) -> Iterator[str]:
    """Yield a section's title, and its tables, paragraphs and lists with an empty line after."""
    if section.title:
        yield section.title.upper()
    for report_table in section.tables:
        yield from _table_lines(report_table)
        yield ""
    for paragraph in section.paragraphs:
        yield _wrapped(paragraph, "  ")
        yield ""
    for title, items in section.lists.items():
        if items:
            yield f"  {title}"
            yield from (_wrapped(item, "    - ") for item in items)
            yield ""


def _table_lines(report_table: Table) -> Iterator[str]:
    """Yield a table's title, its headings with its first rows, and its note.

    Rows past `_MOST_ROWS` are only counted, but a total is always shown.
    """
    if report_table.title:
        yield f"  {printable(report_table.title)}"
    columns = report_table.columns
    rows = [[column.title for column in columns]]
    body_length = len(report_table.rows) - 1 if report_table.has_total else len(report_table.rows)
    body = report_table.rows[:body_length]
    total = report_table.rows[body_length:]
    for row in body[:_MOST_ROWS] + total:
        rows.append([shown(cell, column) for cell, column in zip(row, columns, strict=True)])
    # A column's `form` says what it holds. Text and codes (`WORDS`) go left, and figures right.
    left = [position for position, column in enumerate(columns) if column.form in WORDS]
    yield table(rows, left, "    ")
    rows_left_out = len(body) - _MOST_ROWS
    if rows_left_out > 0:
        yield f"    ... and {rows_left_out:,} more, which --json lists"
    if report_table.note:
        yield _wrapped(report_table.note, "    ")


def _wrapped(text: str, prefix: str) -> str:
    """Wrap a paragraph, with `prefix` before its first line and as many spaces before the rest."""
    return textwrap.fill(
        printable(text), _LINE_WIDTH, initial_indent=prefix, subsequent_indent=" " * len(prefix)
    )
