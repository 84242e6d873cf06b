"""Turns the XML of .xlsx cells into their text, for the scanner in this package.

`sheet.py` passes the *markup* of each cell, which is all that follows its reference:

    ><v>250</v></c>                  ->  "250"
     s="1"><v>45474</v></c>          ->  "2024-07-01", if style 1 has a date format
     t="s"><v>3</v></c>              ->  shared string number 3
    ><f>A2*12</f><v></v></c>         ->  "=A2*12", since the formula has no saved result

The attribute `s` is the cell's style, and `t` its type. A *shared string* is an entry in the
workbook's one list of texts.

The common kinds of cell are converted in bulk, by polars. The others are converted one at a time,
by the methods that `Xlsx` itself uses. Either way, the text must be just what `Xlsx.rows` gives
through openpyxl. Markup that is not known here raises `Unusual`, and openpyxl then takes over.
`require(condition, what)` raises it if the condition is false. So `Unusual` costs only time, and is
the safe answer to any doubt. Likewise a bulk conversion may give null for any cell, which sends
that cell to `_single_text`.
"""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601

from rater.books.read.excel.grids import NUMBER_MARK, text_column
from rater.books.read.excel.xlsx.markup import (
    ENCODED,
    SPACE,
    T_ELEMENT,
    TEXT,
    Unusual,
    require,
    xml_text,
)
from rater.reading.workbooks.code_formats import code_format, groups_of
from rater.reading.workbooks.styles import NumberFormat
from rater.reading.workbooks.workbook import ALL_DIGITS_BELOW, AMBIGUOUS_NUMBER
from rater.reading.workbooks.xlsx import Xlsx

# The values of the attribute t.
_NUMBER = "n"
_SHARED_STRING = "s"
_INLINE_STRING = "inlineStr"
_FORMULA_STRING = "str"
_BOOLEAN = "b"
_ERROR = "e"
_ISO_DATE = "d"
_DURATION = "a duration"  # not Excel's: a number that must not be read in bulk, as dates are

# Attributes such as ` s="1" t="s"`, in either order. Those for metadata, cm and vm, are ignored.
_ATTRIBUTES = re.compile(
    r'(?: s="(?P<style>[0-9]+)")?(?: t="(?P<type>\w+)")?(?: s="(?P<late_style>[0-9]+)")?'
    r'(?: [cv]m="\d+")* ?/?'
)
# A formula such as <f>A1+1</f> or <f t="shared" si="0"/>. An array formula or a data table does
# not match, since it also fills other cells.
_FORMULA = r'<f(?: (?:t="(?:shared|normal)"|(?:ref|si|ca|aca)="[\w:]*"))*' rf"(?: ?/>|>{TEXT}</f>)"
# The two usual bodies of a cell: `<f>A1+1</f><v>2</v></c>` and `<is><t>north</t></is></c>`.
_VALUE_BODY = rf"^(?:{_FORMULA})?(?:<v>{TEXT}</v>|<v ?/>)?</c>$"
_INLINE_BODY = rf"^(?:<is>(?:{T_ELEMENT}|<t ?/>)</is>)?</c>$"
# The text of a formula that is not shared. A shared one is stored once for a range of cells, so
# its references would have to be shifted for each.
_UNSHARED_FORMULA = re.compile(r'<f(?![^>]*t="shared")[^>]*>([^<]*)')

# Only the days between these two are converted in bulk. Earlier ones are counted differently.
_FALSE_LEAP_DAY = 60  # the day number of 29 February 1900, which only Excel has
_LAST_BULK_DAY = 2_900_000  # safely before the year 10000
_SECONDS_A_DAY = 86_400


class _Attributes(NamedTuple):
    """What the attributes of a cell's start tag say."""

    attributes: str  # as they are written
    cell_type: str
    style: int
    is_date: bool
    code_format: str  # such as 00000, or "" if the format does not show a number as a code


_ATTRIBUTES_SCHEMA = {
    "attributes": pl.String,
    "cell_type": pl.String,
    "style": pl.Int64,
    "is_date": pl.Boolean,
    "code_format": pl.String,
}


class CellReader:
    """A converter from markup to text, for the cells of one workbook.

    Args:
        workbook: It has the number format of each style, and the rules for a single cell.
            `value_text` prints a value, and `is_result` says whether the value saved with a
            formula was really worked out.
        shared_strings: The workbook's list of texts, which cells name by position from 0.
    """

    def __init__(self, workbook: Xlsx, shared_strings: pl.Series) -> None:
        self._workbook = workbook
        self._shared_strings = shared_strings
        self._formats = workbook.formats
        # `day_zero` is set only if the workbook counts its days from 1904.
        self._epoch: datetime = MAC_EPOCH if workbook.day_zero else WINDOWS_EPOCH

    def texts(self, markup: pl.Series) -> pl.Series:
        """Return each cell's text, or null if it is empty. Raise if any cell is unusual."""
        cells = self._take_apart(markup).with_row_index()
        texts = pl.Series(dtype=pl.String).extend_constant(None, len(cells))
        groups = cells.partition_by("cell_type", "is_date", "code_format")
        for group in groups:
            texts.scatter(group["index"], self._bulk_texts(group))

        has_content = (pl.col("stored") != "") | pl.col("has_formula")
        left_over = cells.filter(texts.is_null(), has_content)
        arguments = left_over["cell_type", "style", "stored", "body"].iter_rows()
        single_texts = [self._single_text(*cell) for cell in arguments]
        return texts.scatter(left_over["index"], text_column(single_texts))

    def _take_apart(self, markup: pl.Series) -> pl.DataFrame:
        """Return a row for each cell, and check that each has one of the usual forms.

        The columns are the fields of `_Attributes`, `body` (all after the start tag), `stored`
        (the value as it is written, or "") and `has_formula`.
        """
        halves = (
            markup.str.strip_chars_end(SPACE)
            .str.splitn(">", 2)
            .struct.rename_fields(["attributes", "body"])
        )
        cells = halves.struct.unnest()
        parsed = [self._parse_attributes(written) for written in cells["attributes"].unique()]
        meanings = pl.DataFrame(parsed, _ATTRIBUTES_SCHEMA, orient="row")
        cells = cells.join(meanings, "attributes", "left", maintain_order="left")
        body = pl.col("body")
        unclosed = (
            body.str.strip_suffix("</c>").str.strip_suffix("</v>").str.strip_suffix("</t></is>")
        )
        is_usual = (
            pl.when(pl.col("attributes").str.ends_with("/"))
            .then(body == "")
            .when(pl.col("cell_type") == _INLINE_STRING)
            .then(body.str.contains(_INLINE_BODY))
            .otherwise(body.str.contains(_VALUE_BODY))
        )
        cells = cells.with_columns(
            stored=unclosed.str.split(">").list.last(),
            has_formula=body.str.starts_with("<f"),
            is_usual=is_usual,
        )
        require(cells["is_usual"].all(ignore_nulls=False), "a cell of another form")
        return cells.drop("is_usual")

    def _parse_attributes(self, attributes: str) -> _Attributes:
        """Find a cell's type and style, and what that style does to a number."""
        match = _ATTRIBUTES.fullmatch(attributes)
        if not match:
            raise Unusual("a cell's attributes")
        style = int(match["style"] or match["late_style"] or 0)
        number_format = self._formats[style]
        cell_type = match["type"] or _NUMBER
        if cell_type == _NUMBER and number_format.is_date and number_format.is_duration:
            cell_type = _DURATION
        as_code = number_format.code if number_format.is_code else ""
        return _Attributes(
            attributes, cell_type, style, is_date=number_format.is_date, code_format=as_code
        )

    def _bulk_texts(self, cells: pl.DataFrame) -> pl.Series:
        """Convert together some cells that have one type, and formats of one kind.

        The result is null for a cell that needs a closer look, such as 0, which may stand in for
        a formula's result. Booleans, durations and ISO dates are always left null.
        """
        stored = pl.col("stored")
        cell_type, is_date, number_format = cells["cell_type", "is_date", "code_format"].row(0)
        if cell_type == _NUMBER:
            numbers = cells.select(number=stored.cast(float, strict=False))
            if is_date:
                return _date_texts(numbers["number"], self._epoch)
            texts = _number_texts(numbers, number_format)
            is_marked = self._workbook.marks_numbers and not number_format
            return NUMBER_MARK + texts if is_marked else texts
        if cell_type == _SHARED_STRING:
            index = pl.when(~pl.col("has_formula")).then(stored.cast(pl.UInt32, strict=False))
            return self._shared_strings.gather(cells.select(index).to_series())
        is_text = cell_type in (_FORMULA_STRING, _INLINE_STRING, _ERROR)
        # Text with an escape in it, such as &amp;, must be decoded one cell at a time.
        stands_for_itself = (stored != "") & ~stored.str.contains(ENCODED) & is_text
        return cells.select(pl.when(stands_for_itself).then(stored)).to_series()

    def _single_text(self, cell_type: str, style: int, stored: str, body: str) -> str | None:
        """Convert one cell of any type. A formula without a result gives its own text."""
        number_format = self._formats[style]
        has_formula = body.startswith("<f")
        if cell_type == _SHARED_STRING and stored:
            require(not has_formula and int(stored) >= 0, "a shared string")
            shared_string: str | None = self._shared_strings[int(stored)]
            return shared_string
        value = self._value(cell_type, xml_text(stored), number_format) if stored else None
        if not has_formula or self._workbook.is_result(value, cell_type):
            return self._workbook.value_text(value, number_format.code)
        formula = _UNSHARED_FORMULA.match(body)
        if not formula:
            raise Unusual("a shared formula with no result")
        return "=" + xml_text(formula[1])

    def _value(self, cell_type: str, stored: str, number_format: NumberFormat) -> object:
        """Return the Python value that openpyxl would give for a cell."""
        if cell_type in (_NUMBER, _DURATION):
            return number_format.value(stored, self._epoch)
        if cell_type == _BOOLEAN:
            return bool(int(stored))
        return from_ISO8601(stored) if cell_type == _ISO_DATE else stored


def _number_texts(cells: pl.DataFrame, number_format: str) -> pl.Series:
    """Print the column `number` as `cell_text` does, with null for a very small or large one.

    `number_format` is "" unless the style shows numbers as codes: with "00000", 2134 is "02134".
    A fraction such as 1.125 gains a zero, "1.1250", so that it cannot be read as 1,125.
    """
    number = pl.col("number")
    # Between these, polars prints a float as Python does, and a whole one is exact.
    is_moderate = number.abs().is_between(1e-3, ALL_DIGITS_BELOW, closed="left")
    is_whole = number == number.floor()
    whole = pl.when(is_moderate & is_whole).then(number).cast(pl.Int64)
    whole_text = whole.cast(pl.String)
    if as_code := code_format(number_format):
        short = _code_texts(whole_text, as_code.short)
        long = _code_texts(whole_text, as_code.long)
        whole_text = pl.when(whole < as_code.limit).then(short).otherwise(long)
    cells = cells.with_columns(text=pl.when(is_moderate & ~is_whole).then(number).cast(pl.String))
    text = pl.col("text")
    fraction = pl.when(text.str.contains(AMBIGUOUS_NUMBER)).then(text + "0").otherwise(text)
    return cells.select(fraction.fill_null(whole_text)).to_series()


def _code_texts(digits: pl.Expr, pattern: str) -> pl.Expr:
    """Show whole numbers by a pattern such as "00000-0000", as `CodeFormat.show` does."""
    padded = digits.str.zfill(pattern.count("0"))
    if "-" not in pattern:
        return padded
    groups = [f"${{{number}}}" for number in range(1, pattern.count("-") + 2)]
    return padded.str.replace(groups_of(pattern), "-".join(groups))


def _date_texts(day_numbers: pl.Series, epoch: datetime) -> pl.Series:
    """Print day numbers as dates, each with its time unless that is midnight.

    They are rounded to the millisecond, as openpyxl's `from_excel` does. The result is null for
    one with a fraction of a second, and for one that is very early or very late.
    """
    days = day_numbers.to_numpy()
    days = np.where((days > _FALSE_LEAP_DAY) & (days < _LAST_BULK_DAY), days, np.nan)
    milliseconds_of_day = np.round(days % 1 * _SECONDS_A_DAY * 1000)
    since_epoch = np.floor(days) * (_SECONDS_A_DAY * 1000) + milliseconds_of_day
    timestamps = pl.Series(since_epoch, nan_to_null=True).cast(pl.Int64)
    timestamps += (epoch - datetime(1970, 1, 1)) // timedelta(milliseconds=1)
    moments = timestamps.set(timestamps % 1000 != 0, None).cast(pl.Datetime("ms"))
    if not (milliseconds_of_day > 0).any():
        return moments.cast(pl.Date).cast(pl.String)
    return moments.dt.to_string("%F %T").str.strip_suffix(" 00:00:00")
