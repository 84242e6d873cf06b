"""Turns the failures that machine code logged into each row's status and reason.

`driver` calls this after a batch in which some row was not rated. The compiled rules leave it two
things:

- The *log* has an entry for each failure: its record, its site, and the values that its reason
  shows. The *record* is a number that identifies the failure, and says in which row it arose. The
  *site* is the place in the manual's rules that failed.
- Each unrated row has a *fault*: one word that holds its status, and the record of the failure that
  is to blame (see `layout`). That failure may be another row's, if this row needs a sum over its
  policy. Such a row is an *echo*.

For a policy of two cars, where the first has a zone that the manual does not price:

    row  fault                 reason
    0    referred, by row 0    zone 9 is not in table base, which has 1 and 2
    1    referred, by row 0    another row of this policy is unrated: zone 9 is not in table ...

The text of the reasons comes from `wording`. Several shortcuts here are for a book in which every
row fails, as all do if one column is wrong throughout.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Int64Array
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.shared import POLICY_PART, Shared
from rater.engine.bulk.wording import Wording
from rater.engine.reasons import ELSEWHERE

# The columns of the log.
_RECORD_COLUMN = 0
_SITE_COLUMN = 1
FIRST_SHOWN_COLUMN = 2

# An index into an array. To take every item it is `_ALL`, with which numpy makes no copy.
_Selection = Array | slice
_ALL = slice(None)


class Failures(NamedTuple):
    """The status and reason of every row of a batch. Either is a literal if all rows share it."""

    statuses: pl.Series | pl.Expr
    reasons: pl.Series | pl.Expr
    failed_elsewhere: pl.Series | None  # true for each row that is an echo, or None if none is


class _Causes(NamedTuple):
    """The logged failures that are to blame for some row. Each array has an item for each."""

    rows: Array  # where it arose
    is_of_one_row: Array  # whether it is that row's failure, rather than its whole policy's
    reason_numbers: Array  # which of `Wording.reasons()` it has


def statuses_and_reasons(
    faults: Int64Array, log: Int64Array, shared: Shared, wording: Wording
) -> Failures:
    """Return the status and the reason of every row, from each row's fault and the batch's log.

    Args:
        faults: The fault of each row, or 0 if it is rated. At least one must not be 0.
        log: The entries, in any order. Each is a record, a site's number and the values shown.
        shared: Gives the `sites`, each with its number in the log, and the `records_per_row`.
        wording: Collects the texts. Its `add` words the failures at one site and returns their
            numbers in its `reasons()`. Number 0 is the null reason of a rated row.
    """
    length = len(faults)
    unrated_rows = np.flatnonzero(faults != 0)
    if len(unrated_rows) < length:
        faults = faults[unrated_rows]
    entries, cause_of_row = _find_entries(log[:, _RECORD_COLUMN], _records_of(faults))
    causes = _word_causes(log, entries, shared, wording)

    reasons = wording.reasons()
    reason_numbers = causes.reason_numbers[cause_of_row]
    is_echo = causes.is_of_one_row[cause_of_row] & (causes.rows[cause_of_row] != unrated_rows)
    failed_elsewhere = None
    if is_echo.any():
        reasons, reason_numbers[is_echo] = _add_echo_reasons(reasons, reason_numbers[is_echo])
        failed_elsewhere = pl.Series(_for_all_rows(is_echo, unrated_rows, length))

    statuses = pl.Series(["rated", *layout.STATUSES])
    status_numbers = (faults >> layout.STATUS_SHIFT).astype(np.uint32)
    return Failures(
        statuses=_gather(statuses, _for_all_rows(status_numbers, unrated_rows, length)),
        reasons=_gather(reasons, _for_all_rows(reason_numbers, unrated_rows, length)),
        failed_elsewhere=failed_elsewhere,
    )


def _records_of(faults: Int64Array) -> Int64Array:
    """Return the record that each fault blames. A fault's low bits are `LAST_RECORD - record`."""
    return ~faults & layout.LAST_RECORD


def _find_entries(logged_records: Array, blamed_records: Array) -> tuple[_Selection, _Selection]:
    """Find the log's entries for some records. An entry may be blamed by many rows, or by none.

    Returns:
        The entries that are blamed, each once; and for each blamed record, which of those it is.
        If the log has records 9, 3 and 6, and rows blame 9, 9 and 3, the entries are [1, 0] and the
        rows' causes are [1, 1, 0].
    """
    if np.array_equal(logged_records, blamed_records):
        return _ALL, _ALL
    order = np.argsort(logged_records, kind="stable")
    sorted_positions = np.searchsorted(logged_records[order], blamed_records)
    is_blamed = np.zeros(len(logged_records), bool)
    is_blamed[sorted_positions] = True
    return order[is_blamed], np.cumsum(is_blamed)[sorted_positions] - 1


def _word_causes(log: Int64Array, entries: _Selection, shared: Shared, wording: Wording) -> _Causes:
    """Have the given entries of the log worded, one site at a time."""
    records = log[entries, _RECORD_COLUMN]
    site_numbers = np.ascontiguousarray(log[entries, _SITE_COLUMN])
    rows = records // shared.records_per_row
    # A record is `row * records_per_row + part`, where one part is for the policy's own rules.
    is_of_one_row = records != rows * shared.records_per_row + POLICY_PART
    reason_numbers = np.empty(len(rows), np.uint32)
    count_by_site = np.bincount(site_numbers)
    for site, number in shared.sites.items():
        count = count_by_site[number] if number < len(count_by_site) else 0
        if count == 0:
            continue
        at_site: _Selection = _ALL if count == len(rows) else np.flatnonzero(site_numbers == number)
        if site.whole_policy:  # The policy is at fault, so none of its rows is an echo.
            is_of_one_row[at_site] = False
        # `site.types` has a type for each value that the site's reason shows.
        shown_columns = range(FIRST_SHOWN_COLUMN, FIRST_SHOWN_COLUMN + len(site.types))
        logged = [log[:, column][entries][at_site] for column in shown_columns]
        reason_numbers[at_site] = wording.add(site, logged, rows[at_site])
    return _Causes(rows, is_of_one_row, reason_numbers)


def _add_echo_reasons(reasons: pl.Series, echoed_numbers: Array) -> tuple[pl.Series, Array]:
    """Add an "another row of this policy" form of each reason whose number is given.

    Returns:
        The longer list of reasons, and the number of the new form of each one given.
    """
    is_echoed = np.zeros(len(reasons), bool)
    is_echoed[echoed_numbers] = True
    new_numbers = len(reasons) - 1 + np.cumsum(is_echoed)
    echo_reasons = ELSEWHERE + reasons.filter(is_echoed)
    return pl.concat([reasons, echo_reasons]), new_numbers[echoed_numbers]


def _for_all_rows(values: Array, rows: Array, length: int) -> Array:
    """Return an array of the given length, with `values` at `rows` and zero elsewhere."""
    if len(rows) == length:
        return values
    spread = np.zeros(length, values.dtype)
    spread[rows] = values
    return spread


def _gather(texts: pl.Series, numbers: Array) -> pl.Series | pl.Expr:
    """Return a column that has the text with each of the given numbers."""
    first = int(numbers[0])
    if numbers.min() == numbers.max():
        return pl.lit(texts[first], pl.String)  # Polars keeps this once, however many rows it has.
    if (np.diff(numbers) == 1).all():
        return texts.slice(first, len(numbers))  # Every row has a reason of its own.
    return texts.rechunk().gather(numbers)
