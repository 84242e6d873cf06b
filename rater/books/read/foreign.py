"""Recognizes files that Rater does not read, so that the message can name the cause and the remedy.

`formats.py` asks here before it takes a file for text. Otherwise a PDF, or a web page that was
saved as .xls, would be read as CSV and refused for lacking the manual's columns. Likewise, a name
such as s3://bucket/book would be taken for a file that is missing.

>>> refuse_foreign(b"%PDF-1.7", "book.csv")
Traceback (most recent call last):
rater.errors.BookError: book.csv is a PDF document, which Rater does not read. Export the book ...
"""

import os
import re
from typing import NamedTuple

from rater.errors import BookError
from rater.reading.delimited import encoding_of


class _Foreign(NamedTuple):
    """What a message calls a kind of file, and what it tells the user to do."""

    description: str
    remedy: str


_RESAVE = "Open it in Excel, and save it as .xlsx."
_UNPACK = "Unpack it first."
_EXPORT = "Export the book as CSV or Parquet."

# Patterns for the first bytes of a file: each format's own signature.
_BY_SIGNATURE = {
    rb"\x28\xb5\x2f\xfd": _Foreign("packed with Zstandard", _UNPACK),
    rb"\x04\x22\x4d\x18": _Foreign("packed with LZ4", _UNPACK),
    rb"7z\xbc\xaf": _Foreign("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": _Foreign("a RAR archive", _UNPACK),
    rb".{257}ustar(\0|  \0)": _Foreign("a tar archive", _UNPACK),
    rb"PK\x05\x06": _Foreign("an empty zip file", _EXPORT),
    rb"PARE.*\0": _Foreign("an encrypted Parquet file", "Export it without encryption."),
    rb"FEA1\0": _Foreign("a Feather file of version 1", "Write it again as version 2."),
    rb"ORC[\0-\x1f].*\0": _Foreign("an ORC file", _EXPORT),
    rb"Obj\x01": _Foreign("an Avro file", _EXPORT),
    rb"%PDF-": _Foreign("a PDF document", _EXPORT),
    rb"SQLite format 3\0": _Foreign("an SQLite database", _EXPORT),
    rb"\0\x01\0\0Standard (Jet|ACE) DB": _Foreign("an Access database", _EXPORT),
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": _Foreign("an R data file", _EXPORT),
    rb"\$FL[23]@": _Foreign("an SPSS file", _EXPORT),
    rb"<stata_dta>": _Foreign("a Stata file", _EXPORT),
    rb"\*\*COMPRESSED\*\* ": _Foreign(
        "a SAS transport file from PROC CPORT", "Use the .sas7bdat file."
    ),
}
# Patterns for the start of a file's text, in any case. The first that matches is taken.
_BY_MARKUP = {
    r"<.*urn:schemas-microsoft-com:office:spreadsheet": _Foreign(
        "an XML Spreadsheet 2003", _RESAVE
    ),
    # <html> or <table> at the start; or either, or a doctype, after other tags or a MIME header.
    r"(<|MIME-Version:).*(?<=<)(!doctype html|html|table)\b|<(html|table)\b": _Foreign(
        "a web page (HTML), whatever its name says", _RESAVE
    ),
    r"<\?xml\s": _Foreign("an XML document", _EXPORT),
}
_EBCDIC = _Foreign(
    "in EBCDIC, a mainframe's encoding",
    "Transfer it as text, or convert it to UTF-8, with separators and a header.",
)
# The scheme of an address, as in s3://, jdbc:postgresql:// or dbfs:/. A Path keeps one slash of the
# two, and one letter alone is a Windows drive.
_ADDRESS = re.compile(r"([a-z][a-z0-9+.:-]+):[/\\]", re.IGNORECASE)


def refuse_address(name: str) -> None:
    """Raise BookError if a book's name is an address and not a path. Nothing is connected to.

    The message shows only the scheme, since the rest may hold a password.

    >>> refuse_address("s3://bucket/book.parquet")
    Traceback (most recent call last):
    rater.errors.BookError: The book s3://... is an address, and Rater reads only files ...
    """
    address = _ADDRESS.match(name)
    if address and not os.path.lexists(name):
        raise BookError(
            f"The book {address[1]}://... is an address, and Rater reads only files and folders. "
            "Download or export the book and give its path, or pipe it in and give - as its name. "
            "In Python, read it with polars or pandas, and rate the frame."
        )


def refuse_foreign(head: bytes, name: str) -> None:
    """Raise BookError if the file that starts with `head` is of a kind known not to be read."""
    if foreign := _identify(head):
        raise BookError(
            f"{name} is {foreign.description}, which Rater does not read. {foreign.remedy}"
        )


def _identify(head: bytes) -> _Foreign | None:
    """Return the kind of file that starts with `head`, if it is one of those listed here."""
    for signature, foreign in _BY_SIGNATURE.items():
        if re.match(signature, head, re.DOTALL):
            return foreign
    encoding, _ = encoding_of(head)
    text = head.decode(encoding, "replace").lstrip()
    for markup, foreign in _BY_MARKUP.items():
        if re.match(markup, text, re.DOTALL | re.IGNORECASE):
            return foreign
    return _EBCDIC if _is_ebcdic(head) else None


def _is_ebcdic(head: bytes) -> bool:
    """Say whether bytes are mostly plain characters in EBCDIC, and hardly a table in ASCII.

    Over 70% must be letters, digits or common marks in EBCDIC, and under 3% digits or separators in
    ASCII. A few must be above 127, where EBCDIC has its letters and digits and ASCII has nothing.
    """
    plain_in_ebcdic = len(re.findall(r"[A-Za-z0-9 ,.;|_\"/-]", head.decode("cp037")))
    ascii_digits_and_separators = len(re.findall(rb"[0-9 ,;\t]", head))
    beyond_ascii = sum(byte > 0x7F for byte in head)
    return (
        plain_in_ebcdic > 0.7 * len(head)
        and ascii_digits_and_separators < 0.03 * len(head)
        and beyond_ascii > 4
    )
