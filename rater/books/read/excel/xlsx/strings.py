"""A workbook's table of shared strings."""

from xml.etree import ElementTree
from zipfile import ZipFile

import polars as pl

from rater.books.read.excel.xlsx.markup import ENCODED, T_ELEMENT, blocks, pieces
from rater.reading.workbooks.xlsx import Xlsx, string_item


def shared_strings(workbook: Xlsx) -> pl.Series:
    parts = [pl.Series(dtype=pl.String)]
    if workbook.strings_part:
        with ZipFile(workbook.path) as archive, archive.open(workbook.strings_part) as xml:
            parts += [_texts(workbook, pieces(b, "<si>")) for b in blocks(xml, "sst", "si")]
    return pl.concat(parts, rechunk=True)


def _texts(workbook: Xlsx, items: pl.Series) -> pl.Series:
    texts = items.str.strip_suffix("</t></si>").str.splitn(">", 2).struct[1]
    odd = (~items.str.contains(f"^{T_ELEMENT}</si>$") | items.str.contains(ENCODED)).arg_true()
    read = (string_item(ElementTree.fromstring(f"<si>{item}")) for item in items.gather(odd))
    # openpyxl drops this from shared strings, and `text` makes up for that.
    exact = [workbook.text(text.replace("x005F_", "")) for text in read]
    return texts.scatter(odd, pl.Series(exact, dtype=pl.String)).replace("", None)
