"""Warns of a `prefix` key whose rows show different lengths for a whole code.

    | 021xx |      five characters
    | 900xx |      five
    | 90xx  |      four

A shorter code of digits is padded with zeros to the least of those lengths. So one missing `x`
would leave the ZIP code 2134 as it is, and it would miss the row `021xx`.
"""

from collections.abc import Iterator
from contextlib import suppress

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.keys.prefix import read_prefix
from rater.manual.tables.rows import TableRow
from rater.reading.numbers import Unreadable


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first row that shows the least length."""
    for index, key in manual.keys_looked_up():
        if not index.table.forms[key].matches_prefixes:
            continue
        rows_by_length: dict[int, TableRow] = {}
        for text, row in index.table.first_rows(key).items():
            with suppress(Unreadable):  # It says `all other`.
                rows_by_length.setdefault(read_prefix(text).full_length, row)
        rows_by_length.pop(0, None)  # These rows show no length.
        if len(rows_by_length) < 2:
            continue
        least = min(rows_by_length)
        most = max(rows_by_length)
        short = rows_by_length[least]
        long = rows_by_length[most]
        yield Problem(
            f"{short.keys[key]} shows codes of {least} characters, but {long.keys[key]} of {most}. "
            f"A shorter code of digits is padded with zeros only to {least}. Give each row an x "
            f"for every missing character, or end it with *. {confirmation(short.keys[key])}",
            short.span(key),
            ("the longer one", long.span(key)),
        )
