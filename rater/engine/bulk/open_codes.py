"""Numbers a batch's open codes in bulk, where there are many, such as driver ids or VINs.

An *open code* is an input declared as `code` with no list of choices, so a book may hold any text
there. The compiled rules compare codes as whole numbers, and equal codes must get equal numbers
however they are spelt. As a rule Python numbers each spelling (see `inputs`). If a sample shows too
many for that, a `Job` uses `OpenCodes`, which does it with machine code.

The manual's codes and then each column of open codes are laid end to end. A code's number is the
first place where it stands, counting from 1, so the manual's codes keep their own numbers:

               the manual's   column `agent`        column `owner`
    code       house          A-7   House   a 7     B-2   A-7   B-2
    place      1              2     3       4       5     6     7
    number     1              2     1       2       5     2     5

Codes are compared by their *keys*. A key is the code in its plain form, without case or spacing, in
a fixed number of 64-bit words. An input that is *verbatim* keeps its codes just as they are spelt.

Keys are made in two ways, which must agree byte for byte or equal codes get different numbers.
`runtime/codes.py` makes those of simple cells, and leaves the others UNSEEN. For those `_key_of`
takes the `Code` that `Input.read` gives, which is a `str` that is already in the plain form.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Int64Array, address, record
from rater.columns.memory import zeros
from rater.columns.types import cell_values
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.parsing import is_varied, run_parser, sample_rows
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.manual.inputs import Input
from rater.manual.values import Code, Type, Value
from rater.reading.numbers import Style, Unreadable

_MOST_KEY_WORDS = 8
_EXTRA_KEY_BYTES = 3  # One holds the key's length, and two mark a code that is taken verbatim.
_TOO_LONG = b"\xff"  # In place of a key's length, this says that a serial number follows.
_EXACT_FLOATS = 1e15  # A whole float up to this prints with all its digits.


def number_open_codes(
    inputs: Iterable[Input],
    cells: dict[str, pl.Series],
    manuals_codes: Sequence[Code],
    style: Style,
    threads: int,
) -> "OpenCodes | None":
    """Number all the batch's open codes, or return None if no column has many different ones.

    One varied column brings in all the others, since a rule may compare codes from any two.

    Args:
        inputs: The inputs that the rules read. Those that are not open codes are passed over.
        cells: The batch's columns, by input name.
        manuals_codes: The codes that the manual has, in the order of their numbers.
        style: How the book writes numbers and dates.
        threads: How many threads may make keys.
    """
    columns = {
        input_: cells[input_.name] for input_ in inputs if _is_open(input_) and input_.name in cells
    }
    for series in columns.values():
        sample = series[sample_rows(len(series))]
        if is_varied(sample, len(series)):
            return OpenCodes(manuals_codes, columns, style, threads)
    return None


def _is_open(input_: Input) -> bool:
    """Tell whether an input gives any code. One with `prefixes` gives only the manual's own."""
    return input_.type.kind == "code" and input_.choices is None and input_.prefixes is None


class OpenCodes(Vocabulary):
    """The numbers of one batch's codes. All its open columns share them, so any two compare.

    Attributes:
        codes: The manual's codes alone. Any other is found again from the cell at its place.
        encoded: For each input, each row's number, or else `layout.BLANK` or `layout.BAD`.
    """

    def __init__(
        self,
        manuals_codes: Sequence[Code],
        columns: dict[Input, pl.Series],
        style: Style,
        threads: int,
    ) -> None:
        super().__init__(manuals_codes)
        self._columns = list(columns.items())
        self._style = style
        self._rows = len(next(iter(columns.values())))
        texts = {input_: _as_text(series).rechunk() for input_, series in columns.items()}
        self._key_words = _key_words_for(texts.values())
        self._serial_numbers: dict[bytes, int] = {}  # of the codes that are too long for a key

        # These three have an entry for each place.
        place_count = len(manuals_codes) + self._rows * len(columns)
        keys = zeros(place_count * self._key_words).reshape(place_count, self._key_words)
        numbers = zeros(place_count)
        # This marks the codes that may not be shown just as their cells print. Python spells those.
        self._is_respelt = np.zeros(place_count, bool)

        keys[: len(manuals_codes)] = self._keys_of(manuals_codes)
        self.encoded: dict[Input, Int64Array] = {}
        for position, (input_, series) in enumerate(self._columns):
            start = len(manuals_codes) + position * self._rows
            places = slice(start, start + self._rows)
            self.encoded[input_] = numbers[places]
            read_by_python = self._write_keys(input_, series, texts[input_], keys[places], threads)
            self._is_respelt[start + read_by_python] = True
            if input_.verbatim and series.dtype.is_float():
                self._is_respelt[places] = True
        _number_equal_keys(keys, numbers)

    def value(self, number: int, type_: Type) -> Value:
        """Return the value that a whole number of the compiled rules stands for."""
        if type_.kind != "code" or number <= len(self.codes):
            return super().value(number, type_)
        position, row = divmod(number - 1 - len(self.codes), self._rows)
        input_, series = self._columns[position]
        (cell,) = cell_values(series[row : row + 1])
        code = input_.read(cell, self._style)
        assert code is not None
        return code

    def spellings(self, numbers: Array) -> pl.Series:
        """Return the codes that have these numbers, each as it is spelt where it first stands."""
        manuals_texts = pl.Series([code.spelling for code in self.codes], dtype=pl.String)
        column_texts = [series.cast(str).alias("") for _, series in self._columns]
        all_places = pl.concat([manuals_texts, *column_texts]).rechunk()
        places = numbers - 1
        texts = all_places.gather(places.astype(np.uint32))
        if (texts.str.starts_with(" ") | texts.str.ends_with(" ")).any():
            texts = texts.str.strip_chars(" ")
        respelt = np.flatnonzero(self._is_respelt[places])
        if len(respelt):
            texts = texts.scatter(respelt, super().spellings(numbers[respelt]))
        return texts

    def _write_keys(
        self, input_: Input, series: pl.Series, texts: pl.Series, keys: Int64Array, threads: int
    ) -> Int64Array:
        """Write one column's keys, and mark its blank and bad cells in `encoded`.

        Machine code works from `texts`, which is `_as_text(series)`, and takes the simple cells.

        Returns:
            The rows that it left, and that Python read instead.
        """
        values = self.encoded[input_]
        run_parser(
            layout.PARSE_CODES,
            texts,
            values,
            threads,
            keys=address(keys),
            width=self._key_words,
            verbatim=input_.verbatim,
            doubtful_digit=_doubtful_digit(input_),
        )
        unread = np.flatnonzero(values == layout.UNSEEN)
        if len(unread):
            values[unread], keys[unread] = self._read_in_python(input_, series[unread])
        return unread

    def _read_in_python(self, input_: Input, cells: pl.Series) -> tuple[Int64Array, Int64Array]:
        """Return each cell's value and its key, reading each distinct spelling once.

        The value is BLANK, BAD, or 0 for a code that has yet to be numbered.
        """
        spellings = cells.unique()
        values = np.zeros(len(spellings), np.int64)
        codes = [""] * len(spellings)
        for position, spelling in enumerate(cell_values(spellings)):
            try:
                code = input_.read(spelling, self._style)
            except Unreadable:
                values[position] = layout.BAD
                continue
            if isinstance(code, Code):
                codes[position] = code
            else:
                values[position] = layout.BLANK
        numbered = spellings.to_frame("cell").with_row_index()
        joined = cells.to_frame("cell").join(numbered, "cell", maintain_order="left")
        spelling_of_cell = joined["index"].to_numpy()
        return values[spelling_of_cell], self._keys_of(codes)[spelling_of_cell]

    def _keys_of(self, codes: Iterable[str]) -> Int64Array:
        """Return a row of words for each code, with the key that machine code would give it."""
        keys = [self._key_of(code) for code in codes]
        padded = np.array(keys, f"S{8 * self._key_words}")
        return padded.view(np.int64).reshape(-1, self._key_words)

    def _key_of(self, code: str) -> bytes:
        """Return a code's length and its bytes or, if those do not fit, a serial number for it."""
        text = code.encode(errors="surrogatepass")
        if len(text) < 8 * self._key_words:
            return bytes([len(text)]) + text
        serial_number = self._serial_numbers.setdefault(text, len(self._serial_numbers))
        return _TOO_LONG + serial_number.to_bytes(7)


def _key_words_for(columns: Iterable[pl.Series]) -> int:
    """Return how many words a key needs to hold the longest of these texts, within the limit."""
    longest = max(texts.str.len_bytes().to_frame().max().item() or 0 for texts in columns)
    words = -(-(int(longest) + _EXTRA_KEY_BYTES) // 8)
    return min(words, _MOST_KEY_WORDS)


def _number_equal_keys(keys: Int64Array, numbers: Int64Array) -> None:
    """Replace each 0 in `numbers` with the first place, from 1, that has the same key.

    Both arrays have an entry for each place. A number that is BLANK or BAD stays so.
    """
    place_count, key_words = keys.shape
    slot_bits = (place_count + place_count // 2).bit_length()  # It is at most two thirds full.
    hash_table = zeros(1 << slot_bits)
    scratch = np.empty(layout.STRIDE, np.int64)
    numbering = record(
        layout.PARSING,
        stop=place_count,
        values=address(numbers),
        keys=address(keys),
        width=key_words,
        table=address(hash_table),
        shift=63 - slot_bits,
        scratch=address(scratch),
    )
    run(layout.NUMBER_CODES, numbering)


def _as_text(series: pl.Series) -> pl.Series:
    """Return text that reads as the same code as each cell.

    Where that is not certain the text is empty, which machine code leaves to Python.
    """
    if series.dtype == pl.String or series.dtype.is_integer():
        return series.cast(str)
    cell = pl.first()
    text = pl.lit("")
    has_fixed_places = isinstance(series.dtype, pl.Decimal) and series.dtype.scale != 0
    if series.dtype.is_numeric() and not has_fixed_places:
        number = cell.cast(float)
        is_whole = number.is_between(1, _EXACT_FLOATS) & (cell == cell.floor())
        digits = number.cast(int, strict=False).cast(str)
        text = pl.when(is_whole).then(digits).otherwise(text)
    return series.to_frame().select(pl.when(cell.is_not_null()).then(text)).to_series()


def _doubtful_digit(input_: Input) -> int:
    """Return the highest first digit that makes a code doubtful, as a character code.

    Exports add and drop leading zeros, so `Input.read` takes 8B for a 08B that the manual lists, or
    08B for an 8B. Machine code does not know the manual's lists, so it leaves the doubtful codes to
    Python. The result is 0 if none is doubtful.
    """
    # `input_.listed` maps each code to itself, and also maps 8B to a listed 08B.
    listed = {text: code for text, code in input_.listed.items() if text[:1].isdigit()}
    if any(text != code for text, code in listed.items()):
        return ord("9")  # The manual lists one like 08B.
    if not all(text.isdigit() for text in listed):
        return ord("0")  # The manual lists one like 8B.
    return 0
