"""Files that Rater does not read, told by their content so that the message names the cause."""

import re

from rater.errors import BookError
from rater.reading.delimited import encoding_of

_RESAVE = "Open it in Excel, and save it as .xlsx."
_UNPACK = "Unpack it first."
_EXPORT = "Export the book as CSV or Parquet."
_SIGNATURES = {
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
    rb"\x04\x22\x4d\x18": ("packed with LZ4", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
    rb".{257}ustar(\0|  \0)": ("a tar archive", _UNPACK),
    rb"PK\x05\x06": ("an empty zip file", _EXPORT),
    rb"PARE.*\0": ("an encrypted Parquet file", "Export it without encryption."),
    rb"FEA1\0": ("a Feather file of version 1", "Write it again as version 2."),
    rb"ORC[\0-\x1f].*\0": ("an ORC file", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"\0\x01\0\0Standard (Jet|ACE) DB": ("an Access database", _EXPORT),
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": ("an R data file", _EXPORT),
    rb"\$FL[23]@": ("an SPSS file", _EXPORT),
    rb"<stata_dta>": ("a Stata file", _EXPORT),
    rb"\*\*COMPRESSED\*\* ": ("a SAS transport file from PROC CPORT", "Use the .sas7bdat file."),
}
_MARKUP = {
    r"<.*urn:schemas-microsoft-com:office:spreadsheet": ("an XML Spreadsheet 2003", _RESAVE),
    r"(<|MIME-Version:).*(?<=<)(!doctype html|html|table)\b|<(html|table)\b": (
        "a web page (HTML), whatever its name says",
        _RESAVE,
    ),
    r"<\?xml\s": ("an XML document", _EXPORT),
}


def refuse_foreign(head: bytes, name: str) -> None:
    """`head` is the start of the file."""
    text = head.decode(encoding_of(head)[0], "replace").lstrip()
    found = [each for mark, each in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)]
    found += [each for mark, each in _MARKUP.items() if re.match(mark, text, re.DOTALL | re.I)]
    if _is_ebcdic(head):
        found.append(
            (
                "in EBCDIC, a mainframe's encoding",
                "Transfer it as text, or convert it to UTF-8, with separators and a header.",
            )
        )
    if found:
        what, remedy = found[0]
        raise BookError(f"{name} is {what}, which Rater does not read. {remedy}")


def _is_ebcdic(head: bytes) -> bool:
    as_ebcdic = len(re.findall(r"[A-Za-z0-9 ,.;|_\"/-]", head.decode("cp037")))
    as_ascii = len(re.findall(rb"[0-9 ,;\t]", head))
    beyond_ascii = sum(byte > 0x7F for byte in head)
    return as_ebcdic > 0.7 * len(head) and as_ascii < 0.03 * len(head) and beyond_ascii > 4
