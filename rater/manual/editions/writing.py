"""Writes the parts of a layer, such that the readers of rules and tables get them back."""

import csv
import io
import re
from collections.abc import Collection, Mapping

from rater.language import syntax as s
from rater.manual.plan import Plan
from rater.manual.values import Value, show

Address = tuple[tuple[str, ...], str]  # of a cell: its row's keys, and its column
_FORMULA = re.compile(r"(?!-[\d.]+$)[-+=@]")


def quoted(text: str) -> str:
    """A string of the rule language, which has no escapes."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    return '"' + re.sub('["“”]', "'", " ".join(printable.split())) + '"'


def declaration(plan: Plan, table: str) -> s.Table:
    """The one that gives the table its keys, beneath any `override rows`."""
    history = plan.merged.tables[table].history()
    return next(entry.declared for entry in history if isinstance(entry.declared, s.Table))


def laid_out(
    declared: s.Table, cells: Mapping[Address, Value | None], wanted: Collection[Address]
) -> list[list[str]]:
    """Headings, and the rows and columns that hold the wanted cells, long or grid as declared."""
    down = [at for at, key in enumerate(declared.keys) if not key.across]
    across = declared.across

    def place(address: Address) -> Address:
        keys, column = address
        return tuple(keys[at] for at in down), column if across is None else keys[across]

    wanted_rows = {row for row, _ in map(place, wanted)}
    columns = dict.fromkeys(column for _, column in map(place, wanted))
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for address, value in cells.items():
        row, column = place(address)
        if row in wanted_rows:
            rows.setdefault(row, {})[column] = "refer" if value is None else show(value)
    return [
        [*(declared.keys[at].name.text for at in down), *columns],
        *([*row, *(texts.get(name, "refer") for name in columns)] for row, texts in rows.items()),
    ]


def as_csv(rows: list[list[str]]) -> str:
    """A space, which Rater ignores, keeps a spreadsheet from taking a cell for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f" {cell}" if _FORMULA.match(cell) else cell for cell in row] for row in rows
    )
    return text.getvalue()
