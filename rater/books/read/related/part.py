"""Matches the rows of some policies with those policies' own rows in the policy table.

`join.py` comes here with a *part* of the book, which has all the rows of its policies from every
table. A row of the policy table is called a *top*, since its cells are handed down by the same
rules as the top of a nested policy. The result has the policy table's columns for each risk's row,
and a reason in `FAULT` where the tables do not fit together:

    tops: A 21, B 22, C 23, C 24        A  21
    rows: A, C, D                  ->   C  23   policy_id 'C' is on several rows of policy.csv
                                        D       policy_id 'D' is not in policy.csv
                                        B  22   This policy has no car.

Above, D is an *orphan*, and B's top is *unused*. `hand_down_from_tops` fills in the columns that
the manual reads, and returns the *doubtful* policies, in which a top may contradict a row.
`refusals` then gives the reason for each that really does. Other columns are copied from the top.
"""

import numpy as np
import polars as pl

from rater.books.read.expected import NO_RISK, Expected
from rater.books.read.nested.refusals import refusals
from rater.books.read.nested.rows import NOWHERE, Rows, as_index
from rater.books.read.nested.rules import hand_down_from_tops
from rater.books.read.related.tables import PolicyColumns
from rater.books.read.source import FAULT
from rater.columns.ids import tidy_ids

# Working columns, under names that no book can have.
ROW = "\0row"  # the row's number, through all the risks' tables and then the policy table
KEY = "\0key"  # its policy id as it is compared, or null if that is blank or damaged
RISK = "\0risk"  # the number of its risk, or null for a top
_TOP = "\0top"  # the position of a row's top among the tops


def joined(part: pl.DataFrame, columns: PolicyColumns, expected: Expected) -> pl.DataFrame:
    """Return `ROW`, `FAULT` and the policy table's columns for each row, and each unused top.

    `part` has `ROW`, `KEY`, `RISK`, `FAULT` and those columns, with its rows in the book's order.
    """
    part = _keyed_by_term(part, columns)
    tops = part.filter(pl.col(RISK).is_null())
    rows = part.filter(pl.col(RISK).is_not_null())
    first_tops = tops.select(KEY).with_row_index(_TOP).unique(KEY, keep="first")
    matches = rows.select(KEY).join(first_tops, on=KEY, how="left", maintain_order="left")[_TOP]
    top_faults = _faults_of_tops(tops, columns)

    has_top = matches.is_not_null()
    top_of_row = matches.drop_nulls()
    matched = _handed_down(rows.filter(has_top), tops, top_of_row, columns, expected)
    # A fault of the top itself comes before any from handing it down.
    matched = matched.with_columns(top_faults.gather(top_of_row).fill_null(matched[FAULT]))
    orphans = rows.filter(~has_top).with_columns(_orphan_reason(columns).alias(FAULT))
    is_unused = ~tops[KEY].is_in(rows[KEY].implode()).fill_null(value=False)
    unused_reasons = top_faults.fill_null(expected.rules.no_rows_reason)
    unused = tops.with_columns(unused_reasons).filter(is_unused)

    kept = [ROW, FAULT, *columns.schema]
    return pl.concat([frame[kept] for frame in (matched, orphans, unused)])


def _keyed_by_term(part: pl.DataFrame, columns: PolicyColumns) -> pl.DataFrame:
    """Give each term of a policy a `KEY` of its own, if the policy table has a column of terms."""
    ids = columns.term_ids(part) if columns.term_ids else None
    if ids is None:
        return part
    # If the rows do not say which term is theirs, the plain id stays, and is found repeated.
    keys = tidy_ids(ids).cast(pl.String).fill_null(part[KEY].cast(pl.String))
    return part.with_columns(keys.alias(KEY))


def _faults_of_tops(tops: pl.DataFrame, columns: PolicyColumns) -> pl.Series:
    """Return, for each top, any reason why it cannot be applied to rows."""
    key = pl.col(KEY)
    is_repeated = tops[KEY].is_not_null() & tops[KEY].is_duplicated()
    if not (is_repeated.any() or tops[KEY].has_nulls()):
        return tops[FAULT]
    repeated = _about_id(f"is on several rows of {columns.name}: give each policy one row")
    blank = pl.lit(f"this row of {columns.name} has no usable policy_id, so no rows belong to it")
    reasons = pl.when(is_repeated).then(repeated).when(key.is_null()).then(blank)
    return tops.select(pl.coalesce(FAULT, reasons)).to_series()


def _orphan_reason(columns: PolicyColumns) -> pl.Expr:
    blank = pl.lit(f"this row has no usable policy_id, so it has no policy in {columns.name}")
    absent = _about_id(f"is not in {columns.name}, so this row has no policy")
    return pl.when(pl.col(KEY).is_null()).then(blank).otherwise(absent)


def _about_id(words: str) -> pl.Expr:
    return pl.concat_str(pl.lit("policy_id '"), pl.col(KEY).cast(pl.String), pl.lit(f"' {words}"))


def _handed_down(
    frame: pl.DataFrame,
    tops: pl.DataFrame,
    matches: pl.Series,
    columns: PolicyColumns,
    expected: Expected,
) -> pl.DataFrame:
    """Fill some rows with their policies' cells. `matches` has the position of each row's top."""
    named_tops = {name: _without_empty_text(tops[column]) for column, name in columns.names.items()}
    own = {name: _without_empty_text(frame[column]) for column, name in columns.names.items()}
    policies = matches.cast(pl.Int32).to_numpy()
    as_given = Rows(own, frame[RISK].to_numpy(), np.full(len(frame), NOWHERE), policies)
    rows = Rows(dict(own), as_given.risks, as_given.parents, as_given.policies)
    doubtful = hand_down_from_tops(rows, named_tops, expected)
    if doubtful:
        # A policy without rows, or with a row of an unknown risk, has a better reason already.
        doubtful &= set(np.unique(rows.policies).tolist())
        doubtful -= set(rows.policies[rows.risks == NO_RISK].tolist())
    reasons = refusals(doubtful, as_given, named_tops, {}, expected)

    filled = [rows.cells[name].alias(column) for column, name in columns.names.items()]
    carried = [one for one in columns.schema if one not in (*columns.names, columns.id_column)]
    filled += [tops[column].gather(as_index(rows.policies)) for column in carried]
    faults = matches.replace_strict(reasons, default=None, return_dtype=pl.String)
    return frame.with_columns(*filled, faults.cast(pl.String).alias(FAULT))


def _without_empty_text(cells: pl.Series) -> pl.Series:
    """Make null of an empty text, since a table has no other way to leave a value out."""
    if cells.dtype != pl.String:
        return cells
    is_empty = (cells == "").fill_null(value=False)
    return cells.set(is_empty, None) if is_empty.any() else cells
