"""Writes the strings and tables of a new edition, so that Rater reads them back unchanged.

A *what-if* is a trial edition in which the user replaces some tables or formulas. A *rate revision*
is the new edition that `rater revise` works out from an actuary's rate review.

A what-if and a rate revision both save their result as an edition that extends the old one. They
hold a table's figures by `Address`, and this module lays those out as the table was declared. For
`table rate[territory, deductible across]`:

    {(("21", "250"), "value"): 80,           territory,250,500
     (("21", "500"), "value"): None}    ->   21,80,refer
"""

import csv
import io
import re
from collections.abc import Collection, Mapping

from rater.language import syntax
from rater.manual.plan import Plan
from rater.manual.values import Value, show

# Where a figure is in a table: its row's keys, and the name of its column.
Address = tuple[tuple[str, ...], str]
# A cell that starts with -, +, = or @, and is not simply a negative number.
_FORMULA = re.compile(r"(?!-[\d.]+$)[-+=@]")


def quoted(text: str) -> str:
    """Return text as a string of the rule language, which has no escapes.

    >>> print(quoted('The "A" rates'))
    "The 'A' rates"
    """
    printable = "".join(char if char.isprintable() else " " for char in text)
    return '"' + re.sub('["“”]', "'", " ".join(printable.split())) + '"'


def declaration(plan: Plan, table: str) -> syntax.Table:
    """Return the declaration that gives a table its keys, beneath any `override rows`."""
    history = plan.merged.tables[table].history()
    return next(entry.declared for entry in history if isinstance(entry.declared, syntax.Table))


def laid_out(
    declared: syntax.Table, cells: Mapping[Address, Value | None], wanted: Collection[Address]
) -> list[list[str]]:
    """Return the headings and rows of a table's file, long or as a grid, as it is declared.

    Args:
        declared: The table's declaration.
        cells: Every figure of the table, in printing order. None is a cell with no price.
        wanted: The cells that must be written. The file is a rectangle, so the other cells of their
            rows and columns are written too.
    """
    # Of several keys across only the last stays there, so that the file has one row of headings.
    across = declared.across
    down = [position for position in range(len(declared.keys)) if position != across]

    def printed_at(address: Address) -> Address:
        """Return the keys at the left of a figure's line, and the heading above the figure."""
        keys, column = address
        heading = column if across is None else keys[across]
        return tuple(keys[position] for position in down), heading

    wanted_rows = {row for row, _ in map(printed_at, wanted)}
    wanted_headings = {heading for _, heading in map(printed_at, wanted)}
    headings: dict[str, None] = {}  # an ordered set
    texts_by_row: dict[tuple[str, ...], dict[str, str]] = {}
    for address, value in cells.items():
        row, heading = printed_at(address)
        if heading in wanted_headings:
            headings[heading] = None
        if row in wanted_rows:
            texts_by_row.setdefault(row, {})[heading] = "refer" if value is None else show(value)
    key_names = [declared.keys[position].name.text for position in down]
    lines = [[*key_names, *headings]]
    for row, texts in texts_by_row.items():
        lines.append([*row, *(texts.get(heading, "refer") for heading in headings)])
    return lines


def as_csv(rows: list[list[str]]) -> str:
    """Return rows as the text of a CSV file.

    A cell that a spreadsheet would take for a formula gets a space in front, which Rater ignores.
    """
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f" {cell}" if _FORMULA.match(cell) else cell for cell in row] for row in rows
    )
    return text.getvalue()
