"""An output's cells, as a kernel leaves them, to a column of its type."""

import polars as pl

from rater.columns.arrow import DAY_ZERO, Array, decimals
from rater.columns.results import output_type
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.manual.outputs import as_output
from rater.manual.values import Type


def output_column(
    name: str, words: Array, bitmap: Array, type_: Type, vocabulary: Vocabulary
) -> pl.Series:
    dtype = output_type(type_)
    if isinstance(dtype, pl.Decimal):
        return decimals(name, words, bitmap, dtype.scale, dtype.precision)
    numbers = decimals(name, words, bitmap, 0, 38).to_physical().cast(pl.Int64)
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
    distinct, dtype = numbers.drop_nulls().unique(), pl.String
    texts = [as_output(vocabulary.value(number, type_), type_) for number in distinct]
    if not texts:
        return numbers.cast(dtype)
    return numbers.replace_strict(distinct, pl.Series(texts, dtype=dtype), return_dtype=dtype)
