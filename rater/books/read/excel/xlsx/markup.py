"""Cuts the XML of an .xlsx into pieces, without parsing it, for the scanner in this package.

`sheet.py` gets a sheet's rows from here, and `strings.py` the workbook's shared strings. Cutting at
a fixed string is safe only where the XML is spelled as spreadsheets and their libraries spell it.
So each step checks what it relies on, and raises `Unusual` otherwise. Openpyxl then takes over.

>>> split_at('<si><t>a</t></si><si><t>b</t></si>', "<si>").to_list()
['<t>a</t></si>', '<t>b</t></si>']
"""

import re
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

import polars as pl
from openpyxl.xml.constants import SHEET_MAIN_NS

# These three patterns are for polars. First, text with no markup and no character that XML forbids.
TEXT = r"[^<>\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]*"
# Such text in a <t> element.
T_ELEMENT = rf'<t(?: xml:space="preserve")?>{TEXT}</t>'
# What keeps text from standing for itself: an entity (&amp;), a return, or an escape (_x000D_).
ENCODED = r"[&\r]|_x|x005F_"
# What may stand between elements. Apache POI, for one, breaks the line around each row's cells.
SPACE = " \t\r\n"

# A DTD or a comment, or a declared encoding other than UTF-8.
_UNUSUAL_PROLOG = re.compile(rb"(?i)<!|encoding\s*=\s*.(?!utf-8)")
_FIRST_BYTES = 1 << 20  # the first two reads are small, since often only the header is wanted
_BLOCK_BYTES = 1 << 23
_LONGEST_CHILD_BYTES = 1 << 26


class Unusual(Exception):
    """The XML has something that only openpyxl is trusted to read, or to refuse."""


def require(condition: object, otherwise: str) -> None:
    """Raise `Unusual` unless the condition holds. `otherwise` tells the debug log what was met."""
    if not condition:
        raise Unusual(otherwise)


def child_blocks(xml: IO[bytes], parent: str, child: str) -> Iterator[str]:
    """Yield the XML inside the element named `parent`, in blocks of whole `child` elements.

    For a sheet, the parent is `sheetData` and each block is a run of `<row>...</row>`.
    """
    start = xml.read(_FIRST_BYTES)
    opening = re.search(rf"<{parent}(?: [^<>]*)?(?<!/)>".encode(), start)  # but not <parent/>
    if opening is None:
        raise Unusual(f"no {parent}")
    prolog = start[: opening.end()]
    _check_prolog(prolog, parent)
    pending = start[opening.end() :]
    read_size = _FIRST_BYTES
    while True:
        children, end_tag, pending = pending.rpartition(f"</{child}>".encode())
        if end_tag:
            yield (children + end_tag).decode()
        more = xml.read(read_size)
        if not more:
            break
        pending += more
        require(len(pending) < _LONGEST_CHILD_BYTES, f"no end to a {child}")
        read_size = _BLOCK_BYTES
    last_children, end_tag, epilog = pending.partition(f"</{parent}>".encode())
    ElementTree.fromstring(prolog + end_tag + epilog)  # raises if it is damaged or cut short
    if last_children.strip():
        yield last_children.decode()


def _check_prolog(prolog: bytes, parent: str) -> None:
    """Check that the XML up to the parent's start tag is UTF-8, and in Excel's usual namespace."""
    require(not _UNUSUAL_PROLOG.search(prolog), "a DTD or an encoding")
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser(["start"])
    parser.feed(prolog)
    last_event = list(parser.read_events())[-1]
    last_tag = getattr(last_event[-1], "tag", "")
    require(last_tag == f"{{{SHEET_MAIN_NS}}}{parent}", "another namespace")


def split_at(block: str, opening: str) -> pl.Series:
    """Cut a block at each `opening`, and return what follows each, without space at its end."""
    block = block.lstrip(SPACE)
    require(block.startswith(opening), f"something before {opening}")
    pieces: pl.Series = pl.Series([block]).str.split(opening)[0]
    return pieces[1:].str.strip_chars_end(SPACE)


def xml_text(markup: str) -> str:
    """Return text as an XML parser gives it, with its entities and line ends decoded."""
    if "&" not in markup and "\r" not in markup:
        return markup
    return ElementTree.fromstring(f"<t>{markup}</t>").text or ""
