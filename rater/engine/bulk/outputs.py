"""Holds the buffers that machine code writes a batch's results into, and makes columns of them.

A rated book has a column for each *amount* (a coverage, a charge or a total) and for each `output`
that the manual declares. A `Job` makes one `Outputs`. For each row and column, the compiled rules
write a whole number in a *cell*, and set a *bought bit* to say that the row has a value there:

    collision   cell    2578    0      2062
                bit     1       0      1
                column  25.78   null   20.62

A cell is two 64-bit words for a decimal, as it is in Arrow, and else one. So polars takes over an
amount's buffer without a copy. `typed_outputs.py` converts the outputs of other types.

A buffer costs nothing until it is written to, when the system must supply its memory. That is slow,
so in a long batch `driver` rates a few rows first, and then calls `classify_columns`:

- A *dense* column is one that many of those rows have. Its memory is asked for ahead.
- A *sparse* one is a coverage or charge that few have. From then on its values are only listed, as
  *entries*. At the end they go into the nulls of another column's buffer, as `sparse.py` describes.
"""

from collections import defaultdict
from typing import Literal

import numpy as np
import polars as pl

from rater.columns import arrow
from rater.columns.arrow import Array, Int64Array, address, record
from rater.columns.floats import nearest_floats
from rater.columns.memory import fault_in, zeros
from rater.columns.results import output_type
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.bulk.sparse import SPARSE_SHARE, choose_hosts
from rater.engine.bulk.typed_outputs import output_column
from rater.manual.plan import DUE, Plan

# With "units", an amount is a whole number of its last decimal place, such as cents.
AmountFormat = Literal["decimal", "float", "units"]

_COLUMNS_PER_BYTE = 8  # A row's bought bits for so many columns share one byte.
_FEW_ROWS = 80_000  # A batch of up to so many rows has no sparse columns, and needs no threads.
_OUTGROWN_SHARE = 4 * SPARSE_SHARE


class Outputs:
    """The buffers for the amounts and outputs of a batch of `length` rows.

    Machine code knows a column by its *number*, which is its position among those.

    Attributes:
        records: A `layout.OUTPUT` record for each column. They hold bare addresses, so this object
            must outlive the rating.
        outgrown_columns: Those of the sparse columns that have proved not to be.
        sparse_columns: The numbers of the columns whose values are to be listed.
    """

    def __init__(self, plan: Plan, length: int, amounts: AmountFormat) -> None:
        self._plan = plan
        self._length = length
        self._amounts = amounts
        self._names = [*plan.amounts, *plan.outputs]
        are_decimals = [amounts == "decimal"] * len(plan.amounts)
        are_decimals += [output_type(type_).is_decimal() for type_ in plan.outputs.values()]
        self._cell_words = [2 if is_decimal else 1 for is_decimal in are_decimals]
        self._cells = [zeros(words * length) for words in self._cell_words]
        self.sparse_columns: list[int] = []
        self.outgrown_columns: set[int] = set()
        self._dense_columns: list[int] = []
        self._rows_before_listing = 0  # Even a sparse column has these rows in its own cells.
        self._entries: dict[int, list[Int64Array]] = defaultdict(list)

        # Each array of bought bits has a byte for each row. The rows are padded to a multiple of
        # 64, so that a column's bits can be packed into a bitmap of whole words.
        padded_rows = -(-length // 64) * 64
        self._bitmap_bytes = padded_rows // 8
        array_count = -(-len(self._names) // _COLUMNS_PER_BYTE)
        # `zeros` gives words, which have eight bytes each.
        self._bought = [zeros(padded_rows // 8).view(np.uint8) for _ in range(array_count)]
        self.records = self._describe_columns()

    def _describe_columns(self) -> Array:
        plan = self._plan
        numbers = np.arange(len(self._names))
        records = np.zeros(len(numbers), layout.OUTPUT)
        records["cells"] = [address(cells) for cells in self._cells]
        records["cell_words"] = self._cell_words
        bought_addresses = np.array([address(bits) for bits in self._bought])
        records["bought"] = bought_addresses[numbers // _COLUMNS_PER_BYTE]
        records["bit"] = numbers % _COLUMNS_PER_BYTE
        if self._amounts == "float":
            records["float_divisor"][: len(plan.amounts)] = 10**plan.places
        return records

    def classify_columns(self, rated_rows: int, may_list: bool) -> None:
        """Tell the sparse columns from the dense ones by the first rows, which have been rated.

        No column is made sparse unless `may_list`. That needs every task to finish its own rows,
        which is not so where each pass runs over the whole batch.
        """
        if self._length <= _FEW_ROWS:
            return
        self._rows_before_listing = rated_rows
        for number, name in enumerate(self._names):
            bought_count = np.count_nonzero(self._is_bought(number, rated_rows))
            is_added_to = name in ("total", DUE)  # A policy's fee is added in these cells.
            if bought_count >= SPARSE_SHARE * rated_rows:
                self._dense_columns.append(number)
            elif may_list and name in self._plan.amounts and not is_added_to:
                self.sparse_columns.append(number)

    def _is_bought(self, number: int, row_count: int) -> Array:
        array, bit = divmod(number, _COLUMNS_PER_BYTE)
        is_bought: Array = self._bought[array][:row_count] & (1 << bit)
        return is_bought

    def fault_in(self, start: int, stop: int) -> None:
        """Get the memory for some rows of the dense columns at once, as that is quicker."""
        for number in self._dense_columns:
            words = self._cell_words[number]
            fault_in(self._cells[number], words * start, words * stop)

    def add_entries(self, number: int, entries: Int64Array, rows_rated: int) -> None:
        """Keep a sparse column's values for some rows. An entry is a row's number and its amount.

        The first rows may have misled, as in a book that is sorted by risk. If these rows have many
        values, later ones write theirs to the column's own cells, since listing is slower.
        """
        self._entries[number].append(entries)
        if len(entries) > _OUTGROWN_SHARE * rows_rated:
            self.outgrown_columns.add(number)

    def columns(self, vocabulary: Vocabulary, threads: int) -> list[pl.Series]:
        """Return the finished columns. `vocabulary` says which code each number stands for."""
        numbers = range(len(self._names))
        if self._length <= _FEW_ROWS:
            threads = 1
        bitmaps = in_parallel(self._validity_bitmap, numbers, threads)
        self._place_sparse_columns(bitmaps)

        def column(number: int) -> pl.Series:
            name = self._names[number]
            cells = self._cells[number]
            bitmap = bitmaps[number]
            if name in self._plan.outputs:
                return output_column(name, cells, bitmap, self._plan.outputs[name], vocabulary)
            if self._amounts == "float":
                return arrow.floats(name, cells, bitmap)
            if self._amounts == "units":
                return arrow.integers(name, cells, bitmap)
            # Every amount has `plan.places` decimal places: with 2, the cells count cents.
            return arrow.decimals(name, cells, bitmap, self._plan.places)

        return in_parallel(column, numbers, threads if self._plan.outputs else 1)

    def _validity_bitmap(self, number: int) -> Array:
        """Return one column's bought bits, packed eight rows to a byte as Arrow wants them."""
        array, bit = divmod(number, _COLUMNS_PER_BYTE)
        bitmap = np.empty(self._bitmap_bytes, np.uint8)
        packing = record(
            layout.PACKING,
            bought=address(self._bought[array]),
            bit=bit,
            bitmap=address(bitmap),
            size=len(bitmap),
        )
        run(layout.PACK, packing)
        return bitmap

    def _place_sparse_columns(self, bitmaps: list[Array]) -> None:
        """Write each sparse column's values in a buffer whose cells for those rows are free."""
        amounts = self._plan.amounts
        dense_amounts = [number for number in self._dense_columns if self._names[number] in amounts]
        still_sparse = [one for one in self.sparse_columns if one not in self.outgrown_columns]
        hosts = choose_hosts(still_sparse, dense_amounts, bitmaps)
        for number in self.sparse_columns:
            host = hosts.get(number, number)
            own_cells = self._cells[number].reshape(self._length, -1)
            hosts_cells = self._cells[host].reshape(self._length, -1)
            unlisted_rows = np.flatnonzero(self._is_bought(number, self._rows_before_listing))
            hosts_cells[unlisted_rows] = own_cells[unlisted_rows]
            for entries in self._entries[number]:
                rows, units = entries.T
                hosts_cells[rows] = self._as_cells(units)
            self._cells[number] = self._cells[host]

    def _as_cells(self, units: Int64Array) -> Array:
        """Return the words of the cell for each amount, which is given in units such as cents."""
        if self._amounts == "decimal":
            return np.column_stack([units, units >> 63])  # The upper word is only the sign.
        if self._amounts == "float":
            units = nearest_floats(units, self._plan.places).view(np.int64)
        return units[:, np.newaxis]
