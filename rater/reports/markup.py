"""Writes a report's cells as HTML, for the templates that `page` fills in.

Most of the work is in marking a `Revised` cell, which differs between two editions. The marks need
no colour, so that they survive printing. A changed figure follows its old value in brackets:

    >>> print(row_html(["A&B", Revised(new=110, old=100)], [Column(""), Column("", "number")]))
    <td class=text>A&amp;B</td><td><del class=was>[100]</del> <ins>110</ins></td>

A changed formula is shown twice, as it was and as it is, with the words that differ marked.

A column's *form* says how its cells are shown. The `WORDS` forms are "text", and "code" for a
formula. The others are for figures.
"""

import re
from difflib import SequenceMatcher
from html import escape

from markupsafe import Markup

from rater.reports.document import WORDS, Cell, Column, Revised, shown, value_and_form

# A word or a whole figure (`rate`, `1,000.50`, `25/50`, `7.5%`), a run of spaces, or one sign.
_TOKEN = re.compile(r"\w+(?:[.,/]\d+)*%?|\s+|.")
# Comparing takes time as the square of the tokens. Longer texts are marked as changed throughout.
_MOST_TOKENS_COMPARED = 2_000


def cell_text(cell: Cell, column: Column) -> str:
    """Return a cell as text that is not yet escaped, with a true minus sign in a figure."""
    text = shown(cell, column)
    value, _ = value_and_form(cell, column)
    return text if isinstance(value, str) else text.replace("-", "−")


def row_html(row: list[Cell], columns: list[Column]) -> Markup:
    """Return a row's `<td>` elements. A template would take several times as long to make them."""
    elements = []
    for cell, column in zip(row, columns, strict=True):
        tag = f"<td class={column.form}>" if column.form in WORDS else "<td>"
        elements.append(f"{tag}{_cell_html(cell, column)}</td>")
    return Markup("".join(elements))


def _cell_html(cell: Cell, column: Column) -> str:
    """Return a cell's escaped content, with any revision marked."""
    if not isinstance(cell, Revised):
        return escape(cell_text(cell, column))
    if column.form == "code" and isinstance(cell.old, str) and isinstance(cell.new, str):
        return _was_and_now(cell.old, cell.new)
    new = _cell_html(cell.new, column)
    old = _cell_html(cell.old, column)
    if cell.new is None:
        return f"<del>{old}</del>"
    if cell.old is None:
        return f"<ins>{new}</ins>"
    # The old value is in brackets, as a line through small digits makes them hard to read.
    return f"<del class=was>[{old}]</del> <ins>{new}</ins>"


def _was_and_now(old: str, new: str) -> str:
    """Return both texts in full, with the words that differ marked."""
    old_tokens = _TOKEN.findall(old)
    new_tokens = _TOKEN.findall(new)
    # A run is as difflib gives it: the kind of change, and its span in the old and the new tokens.
    runs = [("replace", 0, len(old_tokens), 0, len(new_tokens))]
    if len(old_tokens) + len(new_tokens) <= _MOST_TOKENS_COMPARED:
        matcher = SequenceMatcher(str.isspace, old_tokens, new_tokens, autojunk=False)
        runs = [*matcher.get_opcodes()]
    was = ""
    now = ""
    for change, old_start, old_stop, new_start, new_stop in runs:
        old_run = escape("".join(old_tokens[old_start:old_stop]))
        new_run = escape("".join(new_tokens[new_start:new_stop]))
        differs = change != "equal"
        was += f"<del>{old_run}</del>" if differs and old_run else old_run
        now += f"<ins>{new_run}</ins>" if differs and new_run else new_run
    return f'<div class="sides"><b>Was</b><div>{was}</div><b>Now</b><div>{now}</div></div>'


def css_string(text: str) -> Markup:
    r"""Quote a text for CSS, with nothing in it that could end the string or the style sheet.

    >>> print(css_string("a<b"))
    "a\00003c b"
    """
    escaped = "".join(char if char.isalnum() else f"\\{ord(char):06x} " for char in text)
    return Markup(f'"{escaped}"')
