"""Reads the *shared strings* of an .xlsx, for the scanner in this package.

A workbook usually stores each distinct text once, in one table for all its sheets, and a cell holds
only an index into it. `cells.py` looks those indexes up in the series that is made here:

    <si><t>north</t></si><si><t>A &amp; B</t></si>   ->   ["north", "A & B"]
"""

from weakref import WeakKeyDictionary
from xml.etree import ElementTree

import polars as pl

from rater.books.read.excel.xlsx.markup import ENCODED, T_ELEMENT, child_blocks, split_at
from rater.reading.workbooks.xlsx import Xlsx
from rater.reading.workbooks.xlsx_text import DROPPED_BY_OPENPYXL, shared_string_text

# Every sheet needs the whole table, once to find its header and again for each pass over its rows.
_TABLES: WeakKeyDictionary[Xlsx, pl.Series] = WeakKeyDictionary()


def shared_strings(workbook: Xlsx) -> pl.Series:
    """Return a workbook's shared strings in order, with null for an empty one."""
    if workbook not in _TABLES:
        parts = [pl.Series(dtype=pl.String)]
        if workbook.strings_part:
            with workbook.open_part(workbook.strings_part) as xml:
                for block in child_blocks(xml, parent="sst", child="si"):
                    parts.append(_texts(workbook, split_at(block, "<si>")))
        _TABLES[workbook] = pl.concat(parts, rechunk=True)
    return _TABLES[workbook]


def _texts(workbook: Xlsx, items: pl.Series) -> pl.Series:
    """Return the text of items such as `<t>north</t></si>`. Only those that need it are parsed."""
    texts = items.str.strip_suffix("</t></si>").str.splitn(">", 2).struct[1]
    is_plain = items.str.contains(f"^{T_ELEMENT}</si>$") & ~items.str.contains(ENCODED)
    positions = (~is_plain).arg_true()
    parsed = [_parse_item(workbook, item) for item in items.gather(positions)]
    return texts.scatter(positions, pl.Series(parsed, dtype=pl.String)).replace("", None)


def _parse_item(workbook: Xlsx, item: str) -> str | None:
    """Return the text of an item that has formatted runs, entities or escapes."""
    text = shared_string_text(ElementTree.fromstring(f"<si>{item}"))
    # `value_text` expects a string as openpyxl gives it, and makes up for what that drops.
    return workbook.value_text(text.replace(DROPPED_BY_OPENPYXL, ""))
