"""Cells as HTML. The marks of a revision need no colour."""

import re
from difflib import SequenceMatcher
from html import escape

from markupsafe import Markup

from rater.reports.document import WORDS, Cell, Column, Revised, figure_of, shown

_MOST_COMPARED = 2_000  # words; comparing takes time as their square


def cell_text(cell: Cell, column: Column) -> str:
    text = shown(cell, column)
    (value, _) = figure_of(cell, column)
    return text if isinstance(value, str) else text.replace("-", "−")


def row_html(row: list[Cell], columns: list[Column]) -> Markup:
    """Made here, as a template would take several times as long over a long table."""
    cells = (
        f"<td{f' class={column.form}' if column.form in WORDS else ''}>{_cell(cell, column)}</td>"
        for cell, column in zip(row, columns, strict=True)
    )
    return Markup("".join(cells))


def _cell(cell: Cell, column: Column) -> str:
    if not isinstance(cell, Revised):
        return escape(cell_text(cell, column))
    if column.form == "code" and isinstance(cell.old, str) and isinstance(cell.new, str):
        return _both_ways(cell.old, cell.new)
    new = _cell(cell.new, column)
    old = _cell(cell.old, column)
    if cell.new is None:
        return f"<del>{old}</del>"
    # In brackets, as a line through small digits makes them hard to read.
    was = "" if cell.old is None else f"<del class=was>[{old}]</del> "
    return f"{was}<ins>{new}</ins>"


def _both_ways(old: str, new: str) -> str:
    """Each text in full, with the words that differ marked."""
    before, after = (re.findall(r"\w+(?:[.,/]\d+)*%?|\s+|.", text) for text in (old, new))
    runs = [("replace", 0, len(before), 0, len(after))]
    if len(before) + len(after) <= _MOST_COMPARED:
        runs = [*SequenceMatcher(str.isspace, before, after, autojunk=False).get_opcodes()]
    was = now = ""
    for change, start, stop, new_start, new_stop in runs:
        gone = escape("".join(before[start:stop]))
        come = escape("".join(after[new_start:new_stop]))
        was += f"<del>{gone}</del>" if gone and change != "equal" else gone
        now += f"<ins>{come}</ins>" if come and change != "equal" else come
    return f'<div class="sides"><b>Was</b><div>{was}</div><b>Now</b><div>{now}</div></div>'


def css_string(text: str) -> Markup:
    """Quoted, with nothing in it that could end the string or the style sheet."""
    return Markup('"{}"'.format("".join(c if c.isalnum() else f"\\{ord(c):06x} " for c in text)))
