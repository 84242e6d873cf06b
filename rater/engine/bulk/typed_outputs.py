"""Makes the column for one of a manual's `output`s from the whole numbers that machine code wrote.

An *output* is a value that a manual reports for each row beside its premiums, such as a tier.
`outputs.py` holds its *cells*, and a *bitmap* that says which rows have a value. A cell means:

    for a number     its digits: 1250 for 1.250
    for a code       its number in the job's `Vocabulary`, from 1
    for a limit      what `integers/encoding.py` gives, as for a date and for yes or no
"""

import numpy as np
import polars as pl

from rater.columns import arrow
from rater.columns.arrow import DAY_ZERO, Array, Int64Array
from rater.columns.results import output_type
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.manual.resolve.outputs import as_output
from rater.manual.values import Type

_FEW_CODES = 2_000  # It is quicker to spell so many codes than to find which of them are used.


def output_column(
    name: str, cells: Int64Array, bitmap: Array, type_: Type, vocabulary: Vocabulary
) -> pl.Series:
    """Return the column for one of the manual's `output`s, in the type that suits it."""
    dtype = output_type(type_)
    if isinstance(dtype, pl.Decimal):
        return arrow.decimals(name, cells, bitmap, dtype.scale, dtype.precision)
    numbers = arrow.integers(name, cells, bitmap)
    if type_.kind == "code":
        largest = int(cells.view(np.uint64).max())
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
