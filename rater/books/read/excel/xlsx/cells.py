"""The text of cells, from their XML: common kinds in bulk, and the others one at a time."""

import re
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601

from rater.books.read.excel.xlsx.markup import ENCODED, T_ELEMENT, TEXT, Unusual, decoded, require
from rater.reading.workbooks.styles import NumberFormat
from rater.reading.workbooks.xlsx import Xlsx

_ATTRIBUTES = re.compile(
    r'(?: s="([0-9]+)")?(?: t="(\w+)")?(?: s="([0-9]+)")?(?: [cv]m="\d+")* ?/?'
)
# No array formula or data table, which also fills other cells.
_FORMULA = r'<f(?: (?:t="(?:shared|normal)"|(?:ref|si|ca|aca)="[\w:]*"))*' rf"(?: ?/>|>{TEXT}</f>)"
_STORED = rf"^(?:{_FORMULA})?(?:<v>{TEXT}</v>|<v ?/>)?</c>$"
_INLINE = rf"^(?:<is>(?:{T_ELEMENT}|<t ?/>)</is>)?</c>$"
_OWN_FORMULA = re.compile(r'<f(?![^>]*t="shared")[^>]*>([^<]*)')
_DURATION = "a duration"  # a kind of its own, since it is not read in bulk as dates are
_STYLE = {
    "attributes": pl.String, "kind": pl.String, "style": pl.Int64, "is_date": pl.Boolean,
    "digits": pl.Int64,
}  # fmt: skip


class Cells:
    def __init__(self, workbook: Xlsx, strings: pl.Series) -> None:
        self._workbook = workbook
        self._strings = strings
        self._formats = workbook.formats
        self._epoch = MAC_EPOCH if workbook.day_zero else WINDOWS_EPOCH

    def texts(self, markup: pl.Series) -> pl.Series:
        """Each cell's markup starts after its reference, as in ` s="1"><v>2</v></c>`."""
        cells = (
            markup.str.splitn(">", 2).struct.rename_fields(["attributes", "body"]).struct.unnest()
        )
        styles = [self._style(each) for each in cells["attributes"].unique()]
        known = pl.DataFrame(styles, _STYLE, orient="row")
        cells = cells.join(known, "attributes", "left", maintain_order="left")
        body = pl.col("body")
        kind = pl.col("kind")
        stored = pl.col("stored")
        inner = body.str.strip_suffix("</c>").str.strip_suffix("</v>").str.strip_suffix("</t></is>")
        cells = cells.with_columns(
            stored=inner.str.split(">").list.last(),
            has_formula=body.str.starts_with("<f"),
            is_usual=pl.when(pl.col("attributes").str.ends_with("/"))
            .then(body == "")
            .when(kind == "inlineStr")
            .then(body.str.contains(_INLINE))
            .otherwise(body.str.contains(_STORED)),
        )
        require(cells["is_usual"].all(ignore_nulls=False), "a cell of another form")
        cells = cells.with_row_index()
        texts = pl.Series(dtype=pl.String).extend_constant(None, len(cells))
        for (name, is_date), group in cells.partition_by("kind", "is_date", as_dict=True).items():
            texts.scatter(group["index"], self._common(group, str(name), bool(is_date)))
        odd = cells.filter(texts.is_null(), (stored != "") | pl.col("has_formula"))
        exact = [self._text(*each) for each in odd["kind", "style", "stored", "body"].iter_rows()]
        return texts.scatter(odd["index"], pl.Series(exact, dtype=pl.String))

    def _style(self, attributes: str) -> tuple[str, str, int, bool, int]:
        if not (found := _ATTRIBUTES.fullmatch(attributes)):
            raise Unusual("a cell's attributes")
        style = int(found[1] or found[3] or 0)
        shown = self._formats[style]
        kind = found[2] or "n"
        kind = _DURATION if kind == "n" and shown.is_date and shown.is_duration else kind
        return attributes, kind, style, shown.is_date, shown.digits

    def _common(self, cells: pl.DataFrame, kind: str, is_date: bool) -> pl.Series:
        """Null for a cell that needs a closer look, such as 0, which may stand for no result."""
        stored = pl.col("stored")
        if kind == "n":
            numbers = cells.select("digits", number=stored.cast(float, strict=False))
            return _dates(numbers["number"], self._epoch) if is_date else _numbers(numbers)
        if kind == "s":
            index = pl.when(~pl.col("has_formula")).then(stored.cast(pl.UInt32, strict=False))
            return self._strings.gather(cells.select(index).to_series())
        is_plain = (
            (stored != "") & ~stored.str.contains(ENCODED) & (kind in ("str", "inlineStr", "e"))
        )
        return cells.select(pl.when(is_plain).then(stored)).to_series()

    def _text(self, kind: str, style: int, stored: str, body: str) -> str | None:
        shown = self._formats[style]
        has_formula = body.startswith("<f")
        if kind == "s" and stored:
            require(not has_formula and int(stored) >= 0, "a shared string")
            return self._strings[int(stored)]  # type: ignore[no-any-return]
        value = self._value(kind, decoded(stored), shown) if stored else None
        if not has_formula or self._workbook.is_result(value, kind):
            return self._workbook.text(value, shown.code)
        if not (formula := _OWN_FORMULA.match(body)):
            raise Unusual("a shared formula with no result")
        return "=" + decoded(formula[1])

    def _value(self, kind: str, stored: str, shown: NumberFormat) -> object:
        if kind in ("n", _DURATION):
            return shown.value(stored, self._epoch)
        if kind == "b":
            return bool(int(stored))
        return from_ISO8601(stored) if kind == "d" else stored


def _numbers(cells: pl.DataFrame) -> pl.Series:
    """As `cell_text` gives them."""
    number = pl.col("number")
    text = pl.col("text")
    # Between these, polars prints a float as Python does, and a whole one is exact.
    is_moderate = number.abs().is_between(1e-3, 1e15)
    is_whole = number == number.floor()
    whole = pl.when(is_moderate & is_whole).then(number).cast(pl.Int64).cast(pl.String)
    cells = cells.with_columns(text=pl.when(is_moderate & ~is_whole).then(number).cast(pl.String))
    in_doubt = text.str.contains(r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$")
    fraction = pl.when(in_doubt).then(text + "0").otherwise(text)
    return cells.select(fraction.fill_null(whole.str.zfill(pl.col("digits")))).to_series()


def _dates(numbers: pl.Series, epoch: datetime) -> pl.Series:
    """Those after Excel's 29 February 1900, to the second, rounded as `from_excel` does."""
    days = numbers.to_numpy()
    days = np.where((days > 60) & (days < 2_900_000), days, np.nan)
    of_day = np.round(days % 1 * 86_400 * 1000)
    stamps = pl.Series(np.floor(days) * 86_400_000 + of_day, nan_to_null=True).cast(pl.Int64)
    stamps += (epoch - datetime(1970, 1, 1)) // timedelta(milliseconds=1)
    moments = stamps.set(stamps % 1000 != 0, None).cast(pl.Datetime("ms"))
    if not (of_day > 0).any():
        return moments.cast(pl.Date).cast(pl.String)
    return moments.dt.to_string("%F %T").str.strip_suffix(" 00:00:00")
