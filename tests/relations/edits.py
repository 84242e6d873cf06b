"""The single edits that an author might make to a statement.

Each edit takes a statement, and yields every statement that it could make of it, or None to
delete it. Many of the manuals that result are refused, or price as before.
"""

import re

from relations.statements import with_cell

FORMULAS = ("define", "coverage", "rule")
TABLES = ("table", "rows")


def _replacing(kinds, *swaps):
    """An edit that makes one match of a pattern into its replacement."""

    def edit(statement):
        if statement.kind in kinds:
            text = statement.text
            for pattern, replacement in swaps:
                for match in re.finditer(pattern, text):
                    edited = text[: match.start()] + match.expand(replacement) + text[match.end() :]
                    yield statement._replace(text=edited)

    return edit


def _with_rows(table, changes):
    return table._replace(rows=tuple(changes.get(n, row) for n, row in enumerate(table.rows)))


def _figure(table):
    for n, row in list(enumerate(table.rows))[1:]:
        column = -2 if table.rows[0][-1] == "Remarks" else -1
        for cell in ("7.25", "refer"):
            yield _with_rows(table, {n: with_cell(row, column, cell)})


def _key_cell(table):
    """A row takes in one more value, or its point moves."""
    for n, row in list(enumerate(table.rows))[1:]:
        if number := re.search(r"\d+(?=\D*$)", row[0]):
            moved = f"{row[0][: number.start()]}{int(number[0]) + 1}{row[0][number.end() :]}"
            yield _with_rows(table, {n: with_cell(row, 0, moved)})


def _row_deleted(table):
    for n in range(1, len(table.rows)):
        yield table._replace(rows=table.rows[:n] + table.rows[n + 1 :])


def _rows_swapped(table):
    """Only where the order of the rows means something."""
    if "first match" in table.text or "layers" in table.text:
        for n in range(1, len(table.rows) - 1):
            yield _with_rows(table, {n: table.rows[n + 1], n + 1: table.rows[n]})


def _headings_swapped(table):
    header = table.rows[0] if table.rows else []
    for n in range(len(header) - 1):
        if header[n].startswith("k") == header[n + 1].startswith("k"):
            swapped = [*header[:n], header[n + 1], header[n], *header[n + 2 :]]
            yield _with_rows(table, {0: swapped})


def _deleted(statement):
    if statement.edition == 2 or statement.kind == "coverage":
        yield None


EDITS = {
    "figure": _figure,
    "number": _replacing(FORMULAS, (r"(?<=[ (])(\d+)(?=[ .)%])", r"1\1")),
    "order of keys": _replacing(TABLES, (r"\[(k0[^,\]]*), (k1[^,\]]*)", r"[\2, \1")),
    "default": _replacing(["input"], (r"= 3$", "= 4"), (r"= 1$", "= 1.5"), ("= no", "= yes")),
    "condition": _replacing(["coverage"], (r" when (.*) = ", r" when not (\1) = ")),
    "key cell": _key_cell,
    "operator": _replacing(FORMULAS, (r" \* ", " + "), (r" - ", " + "), (r" \+ ", " - ")),
    "headings": _headings_swapped,
    "deletion": _deleted,
    "rounding": _replacing(["coverage"], (r"(half \w+|down)\)$", "up)"), (r", up\)$", ", down)")),
    "key form": _replacing(
        TABLES,
        ("next (higher|lower)", "interpolated"),
        ("interpolated|next lower", "next higher"),
        ("interpolated|next higher", "next lower"),
    ),
    "range": _replacing(["input"], (r"\.\. 20", ".. 9"), (r"-5 \.\.", "0 .."), (r'"b", ', "")),
    "row deleted": _row_deleted,
    "comparison": _replacing(
        FORMULAS,
        (" is (?!not)", " is not "),
        (" <=? ", " > "),
        (" and ", " or "),
        (" not in", " in"),
    ),
    "charge": _replacing(["coverage"], ("^coverage", "charge")),
    "order of rows": _rows_swapped,
    "function": _replacing(FORMULAS, (r"\b(min|sum)\(", "max("), (r"\bmax\(", "min(")),
}
