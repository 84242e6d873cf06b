"""Cuts a column of long codes down to the characters that decide their prefixes.

A table's `prefix` key is served by a *twin*: a second input that reads a book's column of codes,
and gives each cell's longest prefix in the table. Python reads each distinct cell once. That is too
slow for a column of ZIP+4s or VINs, in which nearly every cell is different. But only the start of
a cell matters, so `Job` has the twin read this shorter column:

>>> zips = Prefixes(frozenset(["021", "900"]), full_length=5)
>>> cut_short(pl.Series(["90012-1234", "900125678", "2134-1234"]), zips).to_list()
['90012', '90012', '2134-1234']

A cell is cut only where `Prefixes.longest` is sure to give the same answer for what is left.
"""

import polars as pl

from rater.engine.bulk.parsing import is_varied, sample_rows
from rater.manual.prefixes import SHORTENED_ZIP_PLUS_FOUR, ZIP_DIGITS, Prefixes


def for_prefixes(series: pl.Series, prefixes: Prefixes) -> pl.Series:
    """Return a column whose cells have the same prefixes, and are cut short if that saves time."""
    sample = series[sample_rows(len(series))]
    if not is_varied(sample, len(series)):
        return series
    if series.dtype.is_numeric() and prefixes.doubts_numbers:
        return series.sign()  # Every number is in doubt, whatever its digits.
    # There are few enough codes of five digits, and reading them once is quicker than cutting them
    # in every batch.
    longest_uncut = max(prefixes.deciding_length, ZIP_DIGITS)
    if not (_as_text(sample).str.len_bytes() > longest_uncut).any():
        return series
    return cut_short(_as_text(series), prefixes)


def _as_text(series: pl.Series) -> pl.Series:
    """Return a column as text, with no `.0` after a whole float."""
    texts = series.cast(pl.String)
    return texts.str.strip_suffix(".0") if series.dtype.is_float() else texts


def cut_short(texts: pl.Series, prefixes: Prefixes) -> pl.Series:
    """Cut each text that starts with enough letters and digits to decide its prefix."""
    text = pl.first()
    # A cell must not be cut to a word for a blank, such as NA or null, nor to a doubtful length.
    length = max(prefixes.deciding_length, ZIP_DIGITS)
    pattern = f"^[0-9A-Za-z]{{{length}}}"
    if prefixes.doubts_numbers or prefixes.doubts_short_zip_plus_four:
        # The rest of the cell may then raise the doubt, as the `.0` of 21341234.0 does.
        pattern += "[0-9A-Za-z]*(?:[- ][0-9A-Za-z]+)?$"
    can_cut = text.str.contains(pattern)
    if prefixes.doubts_short_zip_plus_four:
        if length in SHORTENED_ZIP_PLUS_FOUR:
            return texts
        can_cut &= ~text.str.len_bytes().is_between(*SHORTENED_ZIP_PLUS_FOUR)
    cut = pl.when(can_cut).then(text.str.head(length)).otherwise(text)
    return texts.to_frame().lazy().select(cut).collect(engine="streaming").to_series()
