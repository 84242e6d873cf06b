"""Reports which rows of a book took a table's `all other`, and warns of likely slips among them.

A rate table may have a row `all other`, for every value that its other rows do not list. Such a
*catch-all* row prices a damaged code like any other, so every run says how it was used. The engine
counts the rows of each batch by table, key and value. `add_counts` adds up the batches, and
`summarize` turns the sum into a `CatchAll` for each table:

    ("base", "state", "CA."): 2        3 rows took `all other` in base, most often for
    ("base", "state", "TX"): 1    ->   state 'CA.' (2) and state 'TX' (1).

It also warns that `CA.` resembles a listed code, by the same test as a quote does. A key that has
very many values is counted in a polars frame, and only a few of those are looked at in Python.
"""

import logging
from collections import Counter
from collections.abc import Iterable

import polars as pl
from msgspec import Struct

from rater.columns.results import CatchAllCounts
from rater.engine.caller import warn_caller
from rater.errors import counted, listing
from rater.manual.derived.damaged_codes import PERHAPS_DAMAGED
from rater.manual.derived.lookalikes import (
    LONGEST_SHOWN,
    ListedCodes,
    listed_codes,
    resemblance,
)
from rater.manual.plan import Plan

_COMMONEST = 5  # values that are named for each table
_MOST_KEPT = 100_000  # values; past that only the commoner half is counted further


class CatchAllValue(Struct):
    """One value of a table's key, with the number of rows that took `all other` for it."""

    key: str
    value: str
    rows: int


class CatchAll(Struct):
    """The use that a book made of one table's `all other`.

    Attributes:
        table: The table's name.
        rows: The number of rated rows that took it, at any key.
        commonest: The five values for which it was taken most often, the commonest first.
    """

    table: str
    rows: int
    commonest: list[CatchAllValue]

    def __str__(self) -> str:
        values = [
            f"{use.key} {use.value[:LONGEST_SHOWN]!r} ({use.rows:,})" for use in self.commonest
        ]
        return (
            f"{counted(self.rows, 'row')} took `all other` in {self.table}, "
            f"most often for {listing(values, last='and')}."
        )


def add_counts(total: CatchAllCounts, more: CatchAllCounts) -> None:
    """Add one batch's counts to a running total, in bounded memory.

    The rarest values are dropped when there are too many. Their rows move to the key's value None,
    so that they still count toward their table.

    The counts are a Counter of rows by (table, key, value). Those of a key with very many values
    are in its `frames` instead, by (table, key), with the columns "value" and "rows".
    """
    total.update(more)
    for (table, key), frame in total.frames.items():
        if len(frame) > _MOST_KEPT:
            kept = _commonest(frame, _MOST_KEPT // 2)
            total.frames[table, key] = kept
            total[table, key, None] += _rows_in(frame) - _rows_in(kept)
    if len(total) > _MOST_KEPT:
        _drop_rarest(total)


def _drop_rarest(total: CatchAllCounts) -> None:
    for (table, key, value), rows in total.most_common()[_MOST_KEPT // 2 :]:
        if value is not None:
            del total[table, key, value]
            total[table, key, None] += rows


def summarize(counts: CatchAllCounts, plans: Iterable[Plan]) -> list[CatchAll]:
    """Return each table's use of `all other`, and warn of values that resemble listed codes.

    `plans` are the editions that rated the book. If several have a table of one name, the last
    one's codes are those that the values are compared with.
    """
    tables = {name: table for plan in plans for name, table in plan.tables.items()}
    used = {table for table, _, _ in counts} | {table for table, _ in counts.frames}
    catch_alls = []
    for name in sorted(used):
        codes_by_key = listed_codes(tables[name])
        rows_by_value = _counts_of_table(counts, name, codes_by_key)
        # A row of a table with several keys may take `all other` twice, so the table's rows have
        # a count of their own, under no key and no value.
        rows = rows_by_value.pop((None, None), rows_by_value.total())
        values = [
            CatchAllValue(key, value, count)
            for (key, value), count in rows_by_value.items()
            if key and value is not None
        ]
        values.sort(key=lambda use: (-use.rows, use.key, use.value))
        catch_alls.append(CatchAll(name, rows, values[:_COMMONEST]))
        for key, codes in codes_by_key.items():
            _warn_of_resemblance(name, key, codes, values)
        _warn_of_marks(name, values)
    return catch_alls


def log(catch_alls: Iterable[CatchAll]) -> None:
    """Write a note for each table to Rater's log."""
    for catch_all in catch_alls:
        logging.getLogger("rater").info("%s", catch_all)


def _counts_of_table(
    counts: CatchAllCounts, table: str, codes_by_key: dict[str, ListedCodes]
) -> Counter[tuple[str | None, str | None]]:
    """Return one table's rows by key and value. Of a frame, it names only the notable values.

    The rows of a frame's other values are counted together, under their key and the value None.
    """
    own = Counter(
        {(key, value): rows for (name, key, value), rows in counts.items() if name == table}
    )
    for (name, key), frame in counts.frames.items():
        if name != table:
            continue
        # Small batches count the same key one value at a time, and those join the frame.
        if values := [value for own_key, value in own if own_key == key and value]:
            rows = [own.pop((key, value)) for value in values]
            more = pl.DataFrame({"value": values, "rows": rows}, frame.schema)
            frame = pl.concat([frame, more]).group_by("value").sum()
        named = _notable(frame, codes_by_key.get(key))
        own.update({(key, value): rows for value, rows in named.items()})
        own[key, None] += _rows_in(frame) - sum(named.values())
    return own


def _notable(frame: pl.DataFrame, codes: ListedCodes | None) -> dict[str, int]:
    """Return the rows of a frame's commonest values, and of those that may resemble a code.

    `codes` are those that the table lists for this key. The tests here are only a quick sieve, and
    `codes.resembled_by` judges each value that passes it later.
    """
    named = dict(_commonest(frame, _COMMONEST).iter_rows())
    if codes is None:
        return named
    # A value with stray punctuation, such as `CA.`, or one that looks like a date or a ZIP+4.
    is_suspect = pl.col("value").str.contains(PERHAPS_DAMAGED)
    if codes.unpunctuated:  # listed codes that have punctuation or accents, written without them
        squeezed = pl.col("value").str.to_lowercase().str.replace_all("[ _-]", "")
        is_suspect |= squeezed.is_in([code.replace("-", "") for code in codes.unpunctuated])
    if codes.has_names:  # a misspelt name shows no damage, so any value without digits may be one
        is_suspect |= ~pl.col("value").str.contains("[0-9]")
    named.update(_commonest(frame.filter(is_suspect), _MOST_KEPT // 2).iter_rows())
    return named


def _commonest(frame: pl.DataFrame, count: int) -> pl.DataFrame:
    """Return the `count` values with the most rows. Of tied values, the first in order win."""
    if len(frame) <= count:
        return frame
    # Two steps are quicker than one sort by both columns.
    rows = frame["rows"]
    least = rows.top_k(count).min()
    above = frame.filter(rows > least)
    tied = frame.filter(rows == least)
    return pl.concat([above, tied.bottom_k(count - len(above), by="value")])


def _rows_in(frame: pl.DataFrame) -> int:
    return int(frame["rows"].sum())


def _warn_of_marks(table: str, values: list[CatchAllValue]) -> None:
    """Warn of the commonest value that has no letter or digit, as a ditto mark has none."""
    for use in values:
        if use.value.strip() and not any(map(str.isalnum, use.value)):
            warn_caller(
                f"{counted(use.rows, 'row')} took `all other` in {table} for the {use.key} "
                f"{use.value[:LONGEST_SHOWN]!r}, which has no letter or digit. If it is a ditto "
                "mark, write the code out on every row."
            )
            return


def _warn_of_resemblance(
    table: str, key: str, codes: ListedCodes, values: list[CatchAllValue]
) -> None:
    """Warn once of all the values of a key that resemble its codes. The commonest come first."""
    pairs = []
    rows = 0
    for use in values:
        if use.key == key and (code := codes.resembled_by(use.value)):
            pairs.append((use.value, code))
            rows += use.rows
    if pairs:
        value, code = pairs[0]
        warn_caller(
            f"{resemblance(counted(rows, 'row'), table, key, pairs)} If that is what it means, "
            f'correct the book or give --map "{key}: {value[:LONGEST_SHOWN]}={code}".'
        )
