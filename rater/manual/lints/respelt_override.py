"""Warns of an overriding row that adds a new code, though it is the same amount as an old row.

With `override rows`, an edition changes or adds some rows of a rate table, and keeps the rest.

If a key is looked up as a code, `1e+05` is not `100000`, and `25000/50000` is not `25/50`. Such an
overriding row replaces nothing, so the old figure stays in force. A cell of letters and digits
alone, such as the class code `1E1`, is surely a code, and is left alone.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.derived.lookalikes import ListedCodes
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.row_identity import Identity
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import LIMIT


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such row."""
    for table in manual.tables:
        if not table.added or not table.are_key_types_settled:
            continue
        yield from _resembling_codes(table)
        # A row's generation is 0 in the table itself, and n if the nth `override rows` added it.
        earlier_rows: dict[Identity, TableRow] = {}
        for row in sorted(table.rows, key=lambda row: row.generation):
            earlier = earlier_rows.setdefault(_as_amounts(table, row), row)
            if earlier.generation == row.generation:
                continue
            for key, (old, new) in enumerate(zip(earlier.keys, row.keys, strict=True)):
                differs = table.meaning(earlier, key) != table.meaning(row, key)
                if differs and not (old.isalnum() and new.isalnum()):
                    yield Problem(
                        f"{new} does not replace the row {old}, because {table.keys[key]} is "
                        f"looked up as a code. To replace that row, write {old}.",
                        row.span(key),
                        ("that row", earlier.span(key)),
                    )


def _resembling_codes(table: Table) -> Iterator[Problem]:
    """Warn of an added code such as `N.Y.` or `Cook County`, where the table has `NY` or `Cook`."""
    for key, type_ in enumerate(table.key_types):
        if type_.kind != "code" or table.forms[key].matches_prefixes:
            continue
        first_rows = table.first_rows(key)
        original = ListedCodes(text for text, row in first_rows.items() if row.generation == 0)
        for text, row in first_rows.items():
            if row.generation == 0 or table.takes_anything(text):
                continue
            if meant := original.resembled_by(text):
                yield Problem(
                    f"{text} is a new code, and does not replace {meant}. To replace that row, "
                    f"write {meant}. {confirmation(row.keys[key])}",
                    row.span(key),
                )


def _as_amounts(table: Table, row: TableRow) -> Identity:
    """Return what a row's keys would mean if those that are codes were looked up as limits."""
    meanings = []
    for key, form in enumerate(table.forms):
        if table.key_types[key].kind == "code":
            meanings.append(form.meaning(row.keys[key], table.context(key, LIMIT, row.sheet)))
        else:
            meanings.append(table.meaning(row, key))
    return tuple(meanings)
