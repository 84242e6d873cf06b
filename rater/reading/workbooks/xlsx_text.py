r"""Undoes the escapes in the text of an .xlsx, which openpyxl leaves half done.

Excel stores a control character as a code such as `_x000D_`. Where a text really holds such a code,
its first underscore is itself stored as `_x005F_`:

>>> unescaped("one_x000D_two"), unescaped("as_x005F_x000D_typed")
('one\rtwo', 'as_x000D_typed')

Openpyxl decodes no control character, but drops every `x005F_` from a *shared string* (an entry in
the workbook's one table of texts). That makes the two cases look alike, so `Xlsx` keeps the result
of `literal_escapes` to tell them apart.
"""

import re
from xml.etree import ElementTree

DROPPED_BY_OPENPYXL = "x005F_"
# The code of a control character, of an underscore, or of U+FFFE or U+FFFF, which XML forbids.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")


def unescaped(text: str) -> str:
    """Replace each code such as `_x000D_` with its character."""
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)


def shared_string_text(item: ElementTree.Element) -> str:
    """Return the text of an `<si>` element: all its formatted runs, without a phonetic guide."""
    pieces = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return "".join(piece.text or "" for piece in pieces)


def literal_escapes(shared_strings_xml: bytes) -> dict[str, str]:
    """Map each shared string that openpyxl alters, as openpyxl gives it, to its true text."""
    if DROPPED_BY_OPENPYXL.encode() not in shared_strings_xml:
        return {}
    texts = map(shared_string_text, ElementTree.fromstring(shared_strings_xml))
    return {
        text.replace(DROPPED_BY_OPENPYXL, ""): unescaped(text)
        for text in texts
        if DROPPED_BY_OPENPYXL in text
    }
