"""The buffers that kernels write results into, and the columns that polars makes of them."""

import numpy as np
import polars as pl

from rater.columns.arrow import DAY_ZERO, Array, address, decimals, integers, record
from rater.columns.memory import fault_in, zeros
from rater.columns.results import output_type
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.manual.plan import Plan
from rater.manual.resolve.outputs import as_output
from rater.manual.values import Type

_FEW = 2_000  # codes, which are sooner all spelt than searched for


def _output(position: int, rows: int) -> Array:
    """Two words a row. Staggered, so that one row's cells do not share a cache set."""
    skipped = 8 * (position % 64)
    return zeros(2 * rows + skipped)[skipped:]


class Outputs:
    """For each amount and output its cells, and for each eight of them a byte a row of bits."""

    def __init__(self, plan: Plan, length: int) -> None:
        self._plan = plan
        self._names = [*plan.amounts, *plan.outputs]
        self._cells = [_output(n, length) for n in range(len(self._names))]
        self._bought = [zeros(-(-length // 64) * 8).view(np.uint8) for _ in self._cells[::8]]
        self._dense: list[Array] = []
        self._addresses = [np.array([*map(address, each)]) for each in (self._cells, self._bought)]
        self.fields = {
            "outputs": address(self._addresses[0]),
            "bought_bits": address(self._addresses[1]),
            "bought_arrays": len(self._bought),
        }

    def note_bought(self, rows: int) -> None:
        """A column that one of the first rows has will have something on nearly every page."""
        bits = [np.bitwise_or.reduce(each[:rows]) for each in self._bought]
        self._dense = [each for n, each in enumerate(self._cells) if bits[n // 8] >> n % 8 & 1]

    def fault_in(self, start: int, stop: int) -> None:
        for each in self._dense:
            fault_in(each, 2 * start, 2 * stop)

    def columns(self, vocabulary: Vocabulary, threads: int) -> list[pl.Series]:
        size = len(self._bought[0]) // 8
        types = self._plan.outputs

        def column(number: int) -> pl.Series:
            name = self._names[number]
            cells = self._cells[number]
            bitmap = np.empty(size, np.uint8)
            fields = {"bought": address(self._bought[number // 8]), "bitmap": address(bitmap)}
            run(layout.PACK, record(layout.PACKING, bit=number % 8, size=size, **fields))
            if name in types:
                return _output_column(name, cells, bitmap, types[name], vocabulary)
            return decimals(name, cells, bitmap, self._plan.places)

        return in_parallel(column, range(len(self._names)), threads if size > 10_000 else 1)


def _output_column(
    name: str, words: Array, bitmap: Array, type_: Type, vocabulary: Vocabulary
) -> pl.Series:
    dtype = output_type(type_)
    if isinstance(dtype, pl.Decimal):
        return decimals(name, words, bitmap, dtype.scale, dtype.precision)
    lows = words[::2].copy()
    numbers = integers(name, lows, bitmap)
    if type_.kind == "code" and lows.view(np.uint64).max() <= min(len(vocabulary.codes), _FEW):
        texts = [as_output(code, type_) for code in vocabulary.codes[: lows.max()]]
        return pl.Series(name, [None, *texts], pl.String).gather(numbers)
    if dtype == pl.Date:
        return (numbers - DAY_ZERO).cast(dtype)
    if dtype != pl.String:
        return numbers.cast(dtype)
    if type_.kind == "code" and (in_bulk := numbers > len(vocabulary.codes)).any():
        rows = in_bulk.arg_true()
        spelt = vocabulary.spellings(numbers[rows].to_numpy())
        return _texts(numbers.scatter(rows, None), type_, vocabulary).scatter(rows, spelt)
    return _texts(numbers, type_, vocabulary)


def _texts(numbers: pl.Series, type_: Type, vocabulary: Vocabulary) -> pl.Series:
    distinct = numbers.drop_nulls().unique()
    dtype = pl.String
    texts = [as_output(vocabulary.value(number, type_), type_) for number in distinct]
    if not texts:
        return numbers.cast(dtype)
    return numbers.replace_strict(distinct, pl.Series(texts, dtype=dtype), return_dtype=dtype)
