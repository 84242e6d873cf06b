"""Holds the buffers that machine code writes a batch's results into, and makes columns of them.

A rated book has a column for each *amount* (a coverage, a charge or a total) and for each `output`
that the manual declares. A `Job` makes one `Outputs`. For each row and column, the compiled rules
write a whole number, and set a *bought bit* to say that the row has a value there:

    collision   number  2578    0      2062
                bit     1       0      1
                column  25.78   null   20.62

The number takes two 64-bit words, as an Arrow decimal does, so polars takes over an amount's buffer
without a copy. Outputs of other types are converted. A code, such as a territory, is written as its
number in the job's `Vocabulary`, from 1. A date is written as `date.toordinal` gives it.
"""

import numpy as np
import polars as pl

from rater.columns.arrow import DAY_ZERO, Array, Int64Array, address, decimals, integers, record
from rater.columns.memory import fault_in, zeros
from rater.columns.results import output_type
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.manual.plan import Plan
from rater.manual.resolve.outputs import as_output
from rater.manual.values import Type

_WORDS_PER_CELL = 2
_COLUMNS_PER_BYTE = 8  # A row's bought bits for so many columns share one byte.
_FEW_ROWS = 80_000  # The columns of a batch of up to so many rows are made on one thread.
_FEW_CODES = 2_000  # It is quicker to spell so many codes than to find which of them are used.


class Outputs:
    """The buffers for the amounts and outputs of a batch of `length` rows.

    Attributes:
        job_fields: The fields of a `layout.JOB` record that point to the buffers. They are bare
            addresses, so this object must outlive the rating.
    """

    def __init__(self, plan: Plan, length: int) -> None:
        self._plan = plan
        self._length = length
        # Machine code knows a column by its position in this list.
        self._names = [*plan.amounts, *plan.outputs]
        self._cells = [_cell_buffer(number, length) for number in range(len(self._names))]
        self._dense_cells: list[Int64Array] = []

        # A validity bitmap fills whole words, and each of its bytes is packed from eight rows'.
        self._bitmap_bytes = -(-length // 64) * 8
        array_count = -(-len(self._names) // _COLUMNS_PER_BYTE)
        self._bought = [zeros(self._bitmap_bytes).view(np.uint8) for _ in range(array_count)]

        self._cell_addresses = np.array([address(cells) for cells in self._cells])
        self._bought_addresses = np.array([address(bits) for bits in self._bought])
        self.job_fields = {
            "outputs": address(self._cell_addresses),
            "bought_bits": address(self._bought_addresses),
            "bought_arrays": len(self._bought),
        }

    def find_dense_columns(self, rated_rows: int) -> None:
        """Note the columns in which any of the first rows, which are rated already, has a value.

        Such a column is *dense*: it will likely have a value on nearly every page of its memory. So
        `fault_in` asks the system for those pages ahead. The other columns get a page only when it
        is written, so a coverage that nobody buys costs next to no memory.
        """
        bought_by_any = [np.bitwise_or.reduce(bits[:rated_rows]) for bits in self._bought]
        for number, cells in enumerate(self._cells):
            array, bit = divmod(number, _COLUMNS_PER_BYTE)
            if bought_by_any[array] & (1 << bit):
                self._dense_cells.append(cells)

    def fault_in(self, start: int, stop: int) -> None:
        """Get the memory for some rows of the dense columns at once, as that is quicker."""
        for cells in self._dense_cells:
            fault_in(cells, _WORDS_PER_CELL * start, _WORDS_PER_CELL * stop)

    def columns(self, vocabulary: Vocabulary, threads: int) -> list[pl.Series]:
        """Return the finished columns. `vocabulary` says which code each number stands for."""

        def column(number: int) -> pl.Series:
            name = self._names[number]
            cells = self._cells[number]
            bitmap = self._validity_bitmap(number)
            if name in self._plan.outputs:
                return _output_column(name, cells, bitmap, self._plan.outputs[name], vocabulary)
            # Every amount has `plan.places` decimal places: with 2, the cells count cents.
            return decimals(name, cells, bitmap, self._plan.places)

        if self._length <= _FEW_ROWS:
            threads = 1
        return in_parallel(column, range(len(self._names)), threads)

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


def _cell_buffer(number: int, length: int) -> Int64Array:
    """Allocate the cells of the column at position `number`, as zeros."""
    # Each starts a cache line later than the last, so that a row's cells do not share a cache set.
    skipped_words = 8 * (number % 64)
    return zeros(_WORDS_PER_CELL * length + skipped_words)[skipped_words:]


def _output_column(
    name: str, cells: Int64Array, bitmap: Array, type_: Type, vocabulary: Vocabulary
) -> pl.Series:
    """Return the column for one of the manual's `output`s, in the type that suits it."""
    dtype = output_type(type_)
    if isinstance(dtype, pl.Decimal):
        return decimals(name, cells, bitmap, dtype.scale, dtype.precision)
    low_words = cells[::_WORDS_PER_CELL].copy()
    numbers = integers(name, low_words, bitmap)
    if type_.kind == "code":
        largest = int(low_words.view(np.uint64).max())
        return _code_texts(numbers, largest, type_, vocabulary)
    if dtype == pl.String:
        return _texts(numbers, type_, vocabulary)
    if dtype == pl.Date:
        # polars counts days from 1 January 1970, which is `DAY_ZERO`.
        return (numbers - DAY_ZERO).cast(dtype)
    return numbers.cast(dtype)


def _code_texts(numbers: pl.Series, largest: int, type_: Type, vocabulary: Vocabulary) -> pl.Series:
    """Return the code that each number stands for. They run from 1 to at most `largest`.

    `vocabulary.codes[n - 1]` is the code with the number n. `as_output` gives its text, in the
    spelling that the output's type lists, if it lists one.
    """
    if largest <= min(len(vocabulary.codes), _FEW_CODES):
        texts = [as_output(code, type_) for code in vocabulary.codes[:largest]]
        return pl.Series(numbers.name, [None, *texts], pl.String).gather(numbers)
    # A number beyond `vocabulary.codes` is that of a code which `open_codes` numbered in bulk. Such
    # codes are spelt in bulk too.
    is_unlisted = numbers > len(vocabulary.codes)
    if not is_unlisted.any():
        return _texts(numbers, type_, vocabulary)
    unlisted_rows = is_unlisted.arg_true()
    unlisted_texts = vocabulary.spellings(numbers[unlisted_rows].to_numpy())
    listed_texts = _texts(numbers.scatter(unlisted_rows, None), type_, vocabulary)
    return listed_texts.scatter(unlisted_rows, unlisted_texts)


def _texts(numbers: pl.Series, type_: Type, vocabulary: Vocabulary) -> pl.Series:
    """Return the code or limit that each number stands for, writing each distinct one once."""
    distinct = numbers.drop_nulls().unique()
    if distinct.is_empty():
        return numbers.cast(pl.String)
    texts = [as_output(vocabulary.value(number, type_), type_) for number in distinct]
    replacements = pl.Series(texts, dtype=pl.String)
    return numbers.replace_strict(distinct, replacements, return_dtype=pl.String)
