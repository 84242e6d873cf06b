"""Numbers a book's open codes in bulk, where there are many, such as driver ids or VINs."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from rater.columns.arrow import Array, address, record
from rater.columns.memory import zeros
from rater.columns.types import cell_values
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.parsing import is_varied, run_over, sample_rows
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.manual.inputs import Input
from rater.manual.values import Code, Type, Value
from rater.reading.numbers import Style, Unreadable

_WIDEST = 8  # words in a key
_KEY_EXTRA = 3  # bytes: its length, and the two that mark a verbatim code
_TOO_LONG = b"\xff"  # in place of a key's length: a serial number follows


class OpenCodes(Vocabulary):
    """The numbers of one book's codes. All its open columns share them, so any two compare.

    The manual's codes and then the columns are laid end to end, and a code's number is the first
    place where it stands. The manual's thus keep their own.
    """

    def __init__(
        self, known: Sequence[Code], columns: dict[Input, pl.Series], style: Style, threads: int
    ) -> None:
        super().__init__(known)
        self._columns = list(columns.items())
        self._style = style
        self._length = length = len(self._columns[0][1])
        texts = [_as_text(series).rechunk() for series in columns.values()]
        longest = max(text.str.len_bytes().to_frame().max().item() or 0 for text in texts)
        self._width = width = min(-(-(longest + _KEY_EXTRA) // 8), _WIDEST)
        self._long: dict[bytes, int] = {}
        count = len(known) + length * len(columns)
        keys = zeros(count * width).reshape(count, width)
        numbers = zeros(count)
        keys[: len(known)] = self._keys(known)
        self.encoded: dict[Input, Array] = {}
        self._by_python = np.zeros(count, bool)  # where a code is not spelt as its cell prints
        for position, (each, series) in enumerate(self._columns):
            start = len(known) + position * length
            values = self.encoded[each] = numbers[start : start + length]
            fields = {"keys": address(keys[start:]), "width": width, "verbatim": each.verbatim}
            fields["doubtful_digit"] = _doubtful_digit(each)
            run_over(layout.PARSE_CODES, texts[position], values, threads, **fields)
            if len(left := np.flatnonzero(values == layout.UNSEEN)):
                values[left], keys[start + left] = self._read_each(each, series[left])
                self._by_python[start + left] = True
            if each.verbatim and series.dtype.is_float():
                self._by_python[start : start + length] = True
        bits = (count + count // 2).bit_length()
        table = zeros(1 << bits)
        scratch = np.empty(layout.STRIDE, np.int64)
        arrays = {"keys": keys, "values": numbers, "table": table, "scratch": scratch}
        fields = {name: address(array) for name, array in arrays.items()}
        job = record(layout.PARSING, stop=count, width=width, shift=63 - bits, **fields)
        run(layout.NUMBER_CODES, job)

    def _keys(self, codes: Iterable[str]) -> Array:
        def key(text: bytes) -> bytes:
            if len(text) < 8 * self._width:
                return bytes([len(text)]) + text
            return _TOO_LONG + self._long.setdefault(text, len(self._long)).to_bytes(7)

        keys = [key(code.encode(errors="surrogatepass")) for code in codes]
        return np.array(keys, f"S{8 * self._width}").view(np.int64).reshape(-1, self._width)

    def _read_each(self, each: Input, cells: pl.Series) -> tuple[Array, Array]:
        """Zero and its key for a code, or else BLANK or BAD. Each spelling is read once."""
        spellings = cells.unique()
        values = np.zeros(len(spellings), np.int64)
        codes = [""] * len(spellings)
        for position, raw in enumerate(cell_values(spellings)):
            try:
                if isinstance(code := each.read(raw, self._style), Code):
                    codes[position] = code
                else:
                    values[position] = layout.BLANK
            except Unreadable:
                values[position] = layout.BAD
        numbered = spellings.to_frame("cell").with_row_index()
        which = cells.to_frame("cell").join(numbered, "cell", maintain_order="left")["index"]
        return values[which.to_numpy()], self._keys(codes)[which.to_numpy()]

    def value(self, number: int, type_: Type) -> Value:
        if type_.kind != "code" or number <= len(self.codes):
            return super().value(number, type_)
        position, row = divmod(number - 1 - len(self.codes), self._length)
        each, series = self._columns[position]
        code = each.read(cell_values(series[row : row + 1])[0], self._style)
        assert code is not None
        return code

    def spellings(self, numbers: Array) -> pl.Series:
        known = pl.Series([code.spelling for code in self.codes], dtype=pl.String)
        cells = pl.concat([known, *(series.cast(str).alias("") for _, series in self._columns)])
        found = cells.rechunk().gather((numbers - 1).astype(np.uint32))
        if (found.str.starts_with(" ") | found.str.ends_with(" ")).any():
            found = found.str.strip_chars(" ")
        odd = np.flatnonzero(self._by_python[numbers - 1])
        return found.scatter(odd, super().spellings(numbers[odd])) if len(odd) else found


def open_codes(
    inputs: Iterable[Input],
    cells: dict[str, pl.Series],
    known: Sequence[Code],
    style: Style,
    threads: int,
) -> OpenCodes | None:
    """None where every column has few enough codes for its spelling cache."""
    columns = {
        each: cells[each.name]
        for each in inputs
        if each.type.kind == "code" and each.choices is None and each.name in cells
    }
    if any(is_varied(each[sample_rows(len(each))], len(each)) for each in columns.values()):
        return OpenCodes(known, columns, style, threads)
    return None


def _as_text(series: pl.Series) -> pl.Series:
    """Text that reads as the same code. Where that is not certain it is empty, for Python."""
    if series.dtype == pl.String or series.dtype.is_integer():
        return series.cast(str)
    text = pl.lit("")
    if series.dtype.is_numeric():
        number = pl.first().cast(float)
        whole = number.is_between(1, 1e15) & (pl.first() == pl.first().floor())
        if getattr(series.dtype, "scale", 0) == 0:
            text = pl.when(whole).then(number.cast(int, strict=False).cast(str)).otherwise(text)
    return series.to_frame().select(pl.when(pl.first().is_not_null()).then(text)).to_series()


def _doubtful_digit(each: Input) -> int:
    """A code that starts with a digit up to this may be `loosened` to one that the manual lists."""
    listed = {key: code for key, code in each.listed.items() if key[:1].isdigit()}
    if any(key != code for key, code in listed.items()):
        return ord("9")
    return 0 if all(key.isdigit() for key in listed) else ord("0")
