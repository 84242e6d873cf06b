"""Cuts XML into pieces, where it is spelled as spreadsheets and their libraries spell it."""

import re
from collections.abc import Iterator
from itertools import chain, repeat
from typing import IO
from xml.etree import ElementTree

import polars as pl
from openpyxl.xml.constants import SHEET_MAIN_NS

# Text with no markup in it, and no character that XML forbids.
TEXT = r"[^<>\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]*"
T_ELEMENT = rf'<t(?: xml:space="preserve")?>{TEXT}</t>'
# What keeps text from standing for itself.
ENCODED = r"[&\r]|_x|x005F_"
_FIRST_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 23
_MOST_BYTES = 1 << 26


class Unusual(Exception):
    """Something that only openpyxl is trusted to read, or to refuse."""


def require(holds: object, what: str) -> None:
    if not holds:
        raise Unusual(what)


def blocks(xml: IO[bytes], parent: str, child: str) -> Iterator[str]:
    """What the parent element holds, some whole children at a time."""
    text = xml.read(_FIRST_BYTES)  # little, since often only the header is wanted
    opening = re.search(rf"<{parent}(?: [^<>]*)?(?<!/)>".encode(), text)
    if opening is None:
        raise Unusual(f"no {parent}")
    before = text[: opening.end()]
    text = text[opening.end() :]
    require(not re.search(rb"(?i)<!|encoding\s*=\s*.(?!utf-8)", before), "a DTD or an encoding")
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser(["start"])
    parser.feed(before)
    *_, (*_, element) = parser.read_events()
    require(getattr(element, "tag", "") == f"{{{SHEET_MAIN_NS}}}{parent}", "another namespace")
    for size in chain([_FIRST_BYTES], repeat(_BLOCK_BYTES)):
        children, end, text = text.rpartition(f"</{child}>".encode())
        if end:
            yield (children + end).decode()
        if not (more := xml.read(size)):
            break
        text += more
        require(len(text) < _MOST_BYTES, f"no end to a {child}")
    last, end, after = text.partition(f"</{parent}>".encode())
    ElementTree.fromstring(before + end + after)  # raises if it is damaged or cut short
    if last:
        yield last.decode()


def pieces(block: str, opening: str) -> pl.Series:
    """What follows each opening."""
    require(block.startswith(opening), f"something before {opening}")
    return pl.Series([block]).str.split(opening)[0][1:]  # type: ignore[no-any-return]


def decoded(text: str) -> str:
    if "&" not in text and "\r" not in text:
        return text
    return ElementTree.fromstring(f"<t>{text}</t>").text or ""
