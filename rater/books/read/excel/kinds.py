"""Recognizes and opens each kind of workbook, for the table of formats in `formats.py`.

An .xlsx, an .xlsb and an .ods are all zip files, and differ in the names of the files inside.
Each reader is imported only when it is needed, so that other books do not wait for its library.
"""

import zipfile

from rater.books.read.source import BookFile
from rater.errors import BookError
from rater.reading.workbooks.package import part_key
from rater.reading.workbooks.workbook import Workbook

COMPOUND_FILE_MAGIC = b"\xd0\xcf\x11\xe0"  # an .xls, or an .xlsx with a password


def open_xls(file: BookFile) -> Workbook:
    from rater.reading.workbooks.xls import Xls

    return Xls(file.path, file.name)


def is_xlsb(file: BookFile) -> bool:
    return "xl/workbook.bin" in _zip_members(file)


def open_xlsb(file: BookFile) -> Workbook:
    from rater.reading.workbooks.xlsb import Xlsb

    return Xlsb(file.path, file.name)


def is_xlsx(file: BookFile) -> bool:
    """Say whether a zip file is an Office document. An .xlsb is one too, so test for that first."""
    return "[content_types].xml" in _zip_members(file)


def open_xlsx(file: BookFile) -> Workbook:
    from rater.reading.workbooks.xlsx import Xlsx

    return Xlsx(file.path, file.name)


def is_ods(file: BookFile) -> bool:
    return {"mimetype", "meta-inf/manifest.xml"} <= _zip_members(file)


def open_ods(file: BookFile) -> Workbook:
    from rater.reading.workbooks.ods import Ods

    return Ods(file.path, file.name)


def _zip_members(file: BookFile) -> set[str]:
    """Return the names of the files in a zip file, in lower case, and refuse a damaged one."""
    try:
        with zipfile.ZipFile(file.path) as archive:
            return set(map(part_key, archive.namelist()))
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise BookError(
            f"{file.name} cannot be read as an Excel workbook or a zip file: "
            "it is damaged or cut short."
        ) from None
