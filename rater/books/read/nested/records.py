"""Takes apart a batch of records that are Python objects, as parsed JSON is.

A *record* is a dict, or anything else that a quote takes for one. A field that is named for a risk
holds that risk's rows if its value is a list of records, or one record. Any other value is *plain*,
and is carried like any field. The result is a `Tree`, with a table for each list of rows:

    {"id": "A", "car": [{"territory": 21}, {"territory": 24}]}      records: id A, B; car null, "VW"
    {"id": "B", "car": "VW"}                                        ("car",): territory 21, 24
                                                                              counts 2, 0

The loops run over one field of all the records at a time, which is what Python does fastest.

A *path* lists the fields that lead from a record to some rows, as ("driver", "incident") does.
`TOP` is the empty path of the records themselves. The rows at one path make a `Level`. An *owner*
is the record that a row stands in at any depth, by its position in the batch. A *fault* is a reason
why a record is invalid.
"""

from collections.abc import Sequence
from itertools import chain
from types import NoneType
from typing import NamedTuple

import numpy as np
import polars as pl

from rater import limits
from rater.books.read.expected import Expected
from rater.books.read.nested.trees import TOP, FieldPath, Level, RecordBatch, Tree, table_of
from rater.books.read.nested.values import column_of
from rater.books.read.source import check_width
from rater.columns.arrow import Array
from rater.engine.quote.input_names import Row
from rater.engine.quote.nesting_rules import TOO_DEEP, not_rows_reason
from rater.engine.quote.records import as_rows, is_plain

TOO_MANY_ROWS = f"This policy has more than the limit of {limits.POLICY_ROWS:,} rows."


class _Waiting(NamedTuple):
    """The rows at one path, which are still to be taken apart."""

    path: FieldPath
    rows: list[Row]
    owners: Array  # for each row, the position of the record that it stands in
    counts: Array  # for each row one level up, how many of these rows it holds
    turns: Array | None  # for each of those too, the place of this field among its fields


class TreeBuilder:
    """The maker of one tree. Messages call the book `place`."""

    def __init__(self, batch: RecordBatch, expected: Expected, place: str) -> None:
        self._records = batch.records
        self._expected = expected
        self._place = place
        self._faults = dict(batch.faults)
        self._has_list = np.zeros(len(batch.records), bool)
        self._sizes = np.zeros(len(batch.records), np.int64)  # each record's rows so far
        self._waiting: list[_Waiting] = []
        self._field_count = 0

    def build(self) -> Tree:
        """Return the tree. Raise BookError if the records have too many different fields."""
        records = self._plain_cells(TOP, self._records, np.arange(len(self._records)))
        levels = {}
        for path, rows, owners, counts, turns in self._waiting:  # It grows with deeper levels.
            levels[path] = Level(self._plain_cells(path, rows, owners), counts, turns)
        return Tree(records, levels, self._has_list, self._faults)

    def _plain_cells(self, path: FieldPath, rows: list[Row], owners: Array) -> pl.DataFrame:
        """Return the plain fields of some rows, and set aside the rows inside them."""
        fields = list(dict.fromkeys(chain.from_iterable(rows)))
        self._field_count += len(fields)
        check_width(self._field_count, self._place)
        risk_fields = [field for field in fields if self._expected.risk_held_by(str(field))]
        columns = []
        for field in fields:
            values = [row.get(field) for row in rows]
            if field in risk_fields:
                lists, values = self._take_rows(field, values, owners)
                if path == TOP:
                    self._note_lists(field, lists, values)
                if lists.count(None) < len(lists):
                    turns = _turns(field, rows) if len(risk_fields) > 1 else None
                    self._set_aside((*path, field), lists, owners, turns)
            columns.append(column_of(str(field), values, self._expected))
        return table_of(columns, len(rows))

    def _take_rows(
        self, field: str, values: list[object], owners: Array
    ) -> tuple[list[list[Row] | None], list[object]]:
        """Split the values of a risk's field into lists of rows and plain values.

        `[[{}], "VW"]` gives `[[{}], None]` and `[None, "VW"]`. A value that is neither, such as a
        list of numbers, gives its record a fault.
        """
        lists = [value if type(value) is list else None for value in values]
        has_only_lists = set(map(type, values)) <= {list, NoneType}
        if has_only_lists and set(map(type, chain.from_iterable(filter(None, lists)))) <= {dict}:
            return lists, [None] * len(values)  # the usual case, told quickly
        values = [value.tolist() if isinstance(value, np.ndarray) else value for value in values]
        lists = list(map(as_rows, values))
        for position, value in enumerate(values):
            if lists[position] is None and not is_plain(value):
                self._faults.setdefault(int(owners[position]), not_rows_reason(field))
                lists[position] = []
            if lists[position] is not None:
                values[position] = None
        return lists, values

    def _note_lists(self, field: str, lists: list[list[Row] | None], plain: list[object]) -> None:
        """Note the records that have a field for rows, and so are no flat rows themselves.

        `{"car": null}` counts as a policy without cars. But if the manual has an input `car` too,
        it is only a blank input.
        """
        if self._expected.name_of(field) in self._expected.inputs:
            has_list = [rows is not None for rows in lists]
        else:
            pairs = zip(self._records, plain, strict=True)
            has_list = [value is None and field in record for record, value in pairs]
        self._has_list |= np.array(has_list, bool)

    def _set_aside(
        self, path: FieldPath, lists: Sequence[list[Row] | None], owners: Array, turns: Array | None
    ) -> None:
        """Queue the rows at a path, except for those of a record that is past a limit.

        Stopping here also ends the work on a dict that holds itself.
        """
        counts = np.array([len(rows) if rows else 0 for rows in lists], np.int32)
        np.add.at(self._sizes, owners, counts)
        is_too_deep = len(path) > limits.POLICY_DEPTH
        is_refused = (counts > 0) & ((self._sizes[owners] > limits.POLICY_ROWS) | is_too_deep)
        if is_refused.any():
            for owner in np.unique(owners[is_refused]).tolist():
                self._faults.setdefault(owner, TOO_DEEP if is_too_deep else TOO_MANY_ROWS)
            counts[is_refused] = 0
            lists = [rows for rows, count in zip(lists, counts, strict=True) if count]
        rows = list(chain.from_iterable(filter(None, lists)))
        self._waiting.append(_Waiting(path, rows, np.repeat(owners, counts), counts, turns))


def _turns(field: str, rows: list[Row]) -> Array:
    """Return the position of a field in each row, since a quote takes its lists in that order."""
    return np.array([list(row).index(field) if field in row else 0 for row in rows], np.int16)
