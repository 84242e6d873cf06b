"""Tells machine code how to read one column of a book as one of a manual's inputs.

The compiled rules work on *encoded* values, which are whole numbers. For an input that is declared
`decimal(2) in 0 .. 5000`:

    "12.5" -> 1250    "$1,200" -> 120000    "" -> layout.BLANK    "9999" -> layout.BAD

A `Job` makes an `InputColumn` for each input. It lets the *runtime*, which is the machine code that
reads columns, get a cell's value in one of three ways:

1. The runtime converts a plain number, such as "12.5", by itself. See `plain_number_fields`.
2. It looks any other cell up in a `SpellingCache`, by its *spelling*: the cell just as it is
   written. Python fills that, and reads each distinct spelling only once. When the runtime meets a
   new one, it pauses for `InputColumn.survey`, which looks through the whole column for more.
3. If the survey finds too many spellings for that, a `Parser` encodes the whole column at once.

A cell that its input does not take raises nothing here. It is encoded as `layout.BAD`, and its row
ends up invalid. `layout.UNSEEN` is the runtime's answer for a spelling that the cache lacks. A
*code* is a value such as a territory, and is encoded as the number that a `Vocabulary` gives it.
The book's `Style` says how it writes numbers and dates. A *word* is 64 bits.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from rater.columns import storage
from rater.columns.arrow import DAY_ZERO, Buffers, Int64Array, address, record
from rater.columns.threads import in_parallel
from rater.columns.types import cell_values
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.parsing import Parser, encoded_range, is_varied, sample_rows
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.bulk.spellings import (
    FEW_SPELLINGS,
    CachesByType,
    EncodedCells,
    SpellingCache,
    ValueSource,
)
from rater.engine.integers.encoding import encode
from rater.manual.inputs import Input
from rater.reading.numbers import Style, Unreadable

_FIRST_LOOK_ROWS = 1_000  # A new cache starts with the spellings in so many rows.
_SURVEY_ROWS = 1 << 17  # One thread surveys so many rows at a time.
_MOST_REMEMBERED = 200_000  # A cache with more spellings is not used for the next batch.
_WORD_DIGITS = 18  # Ten to any higher power does not fit in a word.
_NO_MARK = -1  # As a decimal mark, this matches no character.

# A function from a cell, as Python holds it, to its encoded value.
CellReader = Callable[[object], int]


def cell_reader(input_: Input, style: Style, vocabulary: Vocabulary) -> CellReader:
    """Return the function that encodes one cell of an input. It adds new codes to `vocabulary`."""

    def read(cell: object) -> int:
        try:
            value = input_.read(cell, style)
        except Unreadable:
            return layout.BAD
        if value is None:
            return layout.BLANK
        return vocabulary.number(encode(value, input_.type))

    return read


class InputColumn:
    """One input's column in one batch, with what the runtime needs to encode its cells.

    Args:
        series: The book's column, or None if the book lacks it.
        read: Encodes one cell in Python.
        caches: The input's spelling caches, one for each type of column, which last from batch to
            batch. This updates them.
        number_fields: What `plain_number_fields` gives for the column.
        parser: Reads the column in bulk, if it proves to have many spellings.
        encoded: The value of every row, if that is known already.

    Attributes:
        fields: The fields of the column's `layout.COLUMN` record, as they now stand.
        value_source: What those fields point into. It is None if the column is absent or all null.
            The fields hold bare addresses, and a survey replaces this. So whoever copies the fields
            must also hold on to this, for as long as the runtime uses the copy.
    """

    def __init__(
        self,
        series: pl.Series | None,
        read: CellReader,
        caches: CachesByType,
        number_fields: dict[str, int],
        parser: Parser | None = None,
        encoded: Int64Array | None = None,
    ) -> None:
        self._read = read
        self._caches = caches
        self._parser = parser
        # `fill` is the value of a null, and of every row if the column is absent.
        self.fields = {"storage": storage.ABSENT, "fill": read(None)}
        self.value_source: ValueSource | None = None
        if series is None or series.null_count() == len(series):
            return
        if encoded is not None:
            self._use(EncodedCells(encoded))
            return
        self._series = series
        self._buffers = Buffers(series)
        self.fields |= number_fields
        self.fields["storage"] = self._buffers.storage
        self.fields["chunks"] = address(self._buffers.chunks)
        remembered = caches.get(series.dtype)
        if remembered is not None and len(remembered.values) <= _MOST_REMEMBERED:
            self._use(remembered)
        else:
            self._use(SpellingCache(series.clear(), np.empty(0, np.int64)))
            self._learn(self._first_spellings())

    def survey(self, threads: int) -> None:
        """Read every spelling that the cache lacks, so that the runtime need not pause again.

        Only a column that uses a spelling cache can make the runtime pause, and so need this.
        Two threads must not survey one column at once: `Job` holds a lock.
        """
        length = len(self._series)
        if self._parser and is_varied(self._unseen_cells(sample_rows(length)), length):
            self._parse_all_cells(self._parser, threads)
            return

        def new_spellings_from(start: int) -> pl.Series:
            rows = np.arange(start, min(start + _SURVEY_ROWS, length))
            return self._unseen_cells(rows).unique()

        parts = in_parallel(new_spellings_from, range(0, length, _SURVEY_ROWS), threads)
        self._learn(pl.concat(parts).unique())

    def _parse_all_cells(self, parser: Parser, threads: int) -> None:
        """Encode the whole column in bulk. Python reads only the spellings that are left."""
        values = parser.parse(self._series, threads)
        unparsed_rows = np.flatnonzero(values == layout.UNSEEN)
        if len(unparsed_rows):
            self._learn(self._unseen_cells(unparsed_rows).unique())
            values[unparsed_rows] = self._encode(unparsed_rows)
        self._use(EncodedCells(values))

    def _first_spellings(self) -> pl.Series:
        """Return the spellings that a new cache starts with, from the top of the column.

        If they are many, it starts with none. Otherwise it starts with all of them for text and
        decimals, and for other types with only those that the runtime cannot convert by itself.
        """
        spellings = self._series.head(_FIRST_LOOK_ROWS).drop_nulls().unique()
        if len(spellings) > FEW_SPELLINGS:
            return spellings.clear()  # These are left to the survey, which may find a quicker way.
        if self._buffers.storage in (storage.TEXT, storage.DECIMAL):
            return spellings  # The cache is quicker than converting these, even if they are plain.
        first_rows = np.arange(min(_FIRST_LOOK_ROWS, len(self._series)))
        return self._unseen_cells(first_rows).unique()

    def _learn(self, spellings: pl.Series) -> None:
        """Read some new spellings, and move on to a cache that has them beside the old ones."""
        cache = self.value_source
        assert isinstance(cache, SpellingCache)
        if len(spellings):
            cells = cell_values(spellings)
            values = np.array([self._read(cell) for cell in cells], np.int64)
            if spellings.dtype == pl.String:
                # They are copied, or the cache would keep all the book's text alive.
                spellings = pl.Series(cells, dtype=pl.String)
            all_spellings = pl.concat([cache.spellings, spellings.alias(cache.spellings.name)])
            cache = SpellingCache(all_spellings, np.concatenate([cache.values, values]))
            self._use(cache)
        self._caches[spellings.dtype] = cache

    def _use(self, source: ValueSource) -> None:
        self.value_source = source
        self.fields |= source.fields

    def _unseen_cells(self, rows: Int64Array) -> pl.Series:
        """Return the cells, among the given rows, that the runtime cannot yet encode."""
        is_unseen = self._encode(rows) == layout.UNSEEN
        return self._series.gather(rows[is_unseen])

    def _encode(self, rows: Int64Array) -> Int64Array:
        """Have the runtime encode the cells of the given rows, which must ascend."""
        column = record(layout.COLUMN, **self.fields)
        rows = rows.astype(np.int64, copy=False)
        values = np.empty_like(rows)
        spare = np.empty(layout.ENCODING_ROOM, np.int64)
        cells = record(
            layout.CELLS,
            column=address(column),
            rows=address(rows),
            count=len(rows),
            values=address(values),
            spare=address(spare),
        )
        run(layout.ENCODE, cells)
        return values


def plain_number_fields(input_: Input, dtype: pl.DataType, style: Style) -> dict[str, int]:
    """Return the `layout.COLUMN` fields that let the runtime convert plain numbers by itself.

    Booleans and dates that are stored as such count as plain numbers. The result is empty if every
    cell must go through the spelling cache, as it must for an input with a list of choices.

    `scale` multiplies a cell, and `divisor` divides a stored decimal that has too many places. An
    input with 2 places has a scale of 100 for text, and a divisor of 10 for decimals with 3 places.
    `low` and `high` are the least and greatest values allowed. `offset` is added to a stored whole
    number, and `mark` is the character code of the decimal mark. A field that is left out is 0.
    """
    if input_.choices is not None:
        return {}
    kind = input_.type.kind
    if kind == "yes_no" and dtype == pl.Boolean:
        return {"scale": 1, "high": 1}
    if kind == "date" and dtype == pl.Date:
        low, high = encoded_range(input_)
        return {"scale": 1, "offset": DAY_ZERO, "low": low - DAY_ZERO, "high": high - DAY_ZERO}
    if kind in ("number", "limit"):
        return _amount_fields(input_, dtype, style)
    return {}


def _amount_fields(input_: Input, dtype: pl.DataType, style: Style) -> dict[str, int]:
    """Return what `plain_number_fields` does, for an input that is a number or a limit."""
    places = input_.type.places or 0
    low, high = encoded_range(input_)
    scale = 10**places
    divisor = 1
    if dtype in (pl.Int64, pl.Int32):
        # The runtime checks an integer before it scales it, so that nothing can overflow. For
        # cents from 150 to 999, it therefore needs the range 2 to 9.
        low = -(-low // scale)
        high = high // scale
    elif isinstance(dtype, pl.Decimal):
        extra_places = dtype.scale - places
        if extra_places > _WORD_DIGITS:
            return {}
        scale = 10 ** max(-extra_places, 0)
        divisor = 10 ** max(extra_places, 0)
    elif dtype not in (pl.String, pl.Float64):
        return {}
    mark = _decimal_mark(style)
    return {"scale": scale, "divisor": divisor, "low": low, "high": high, "mark": mark}


def _decimal_mark(style: Style) -> int:
    """Return the character code of the book's decimal mark."""
    if style.decimal:
        return ord(style.decimal)
    if style.semicolons:
        return _NO_MARK  # The mark is in doubt, so Python decides about any cell that has one.
    return ord(".")
