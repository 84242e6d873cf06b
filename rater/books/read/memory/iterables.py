"""Takes a book that is a Python iterable of records, such as a list of dicts or a generator.

A *record* is a row or a whole nested policy, as a dict or in any other form that a quote takes.
`formats.py` passes the batches from here to `nested/`, which makes columns of them:

>>> [batch.records for batch in record_batches(iter([{"zone": 1}, {"zone": 2}]))]
[[{'zone': 1}, {'zone': 2}]]

A pandas frame comes this way too if a column holds lists of rows. Left to itself, pyarrow would
make text of such a column as soon as a field had two types.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from rater.books.read.memory.frames import IN_MEMORY, not_a_book, with_ids_from_index
from rater.books.read.nested.trees import RecordBatch
from rater.engine.quote.input_names import Row
from rater.engine.quote.records import as_row, as_rows
from rater.errors import BookError

if TYPE_CHECKING:  # it need not be installed
    import pandas as pd

BATCH_RECORDS = 10_000
_NOTHING = object()


def record_batches(book: object) -> Iterator[RecordBatch]:
    """Yield the records of an iterable. One that is no record is kept, as an invalid row."""
    if not isinstance(book, Iterable) or isinstance(book, Mapping | bytes):
        raise not_a_book(book)
    items = iter(book)
    first = next(items, _NOTHING)
    if first is _NOTHING:
        raise BookError(f"{IN_MEMORY} has no records. A generator can be rated only once.")
    if as_row(first) is None:
        raise not_a_book(book)
    # Each record is copied as it comes, since a generator may fill the same dict again.
    records = ((item, as_row(item)) for item in chain([first], items))
    records_before = 0
    while pairs := list(islice(records, BATCH_RECORDS)):
        faults = {
            position: f"record {records_before + position + 1} is a {type(item).__name__}, "
            "and not a dict of inputs"
            for position, (item, record) in enumerate(pairs)
            if record is None
        }
        yield RecordBatch([record or {} for _, record in pairs], faults)
        records_before += len(pairs)


def has_lists_of_rows(column: pd.Series) -> bool:
    """Tell whether any cell of a pandas column is a record, or a list of them."""
    if column.dtype != object:
        return False
    cells = (cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in column.tolist())
    return any(as_rows(cell) is not None for cell in cells if not isinstance(cell, str))


def pandas_records(table: pd.DataFrame) -> Iterator[Row]:
    """Yield a frame's rows as dicts, with None for each of pandas' missing values."""
    table = with_ids_from_index(table)
    for start in range(0, len(table), BATCH_RECORDS):
        rows = table.iloc[start : start + BATCH_RECORDS].astype(object)
        yield from rows.where(rows.notna(), None).to_dict("records")
