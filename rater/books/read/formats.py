"""Tells what a book is stored in, by its content, and opens it."""

import atexit
import os
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import IO

from rater.books.read.columnar import arrow, parquet, sas
from rater.books.read.columnar.folders import open_folder
from rater.books.read.excel.sheets import choose_sheets
from rater.books.read.foreign import refuse_foreign
from rater.books.read.memory.frames import Frame, as_frame
from rater.books.read.source import Source
from rater.books.read.text.compressed import ZIP_MAGIC, unpacked
from rater.books.read.text.delimited import Delimited, line_blocks
from rater.books.read.text.jsonl import JsonLines
from rater.errors import BookError
from rater.reading.workbooks.workbook import Workbook

_HEAD_BYTES = 4096
_COMPOUND_FILE_MAGIC = b"\xd0\xcf\x11\xe0"
# Formats whose readers need a real file to seek in.
_BINARY = (
    parquet.MAGIC, arrow.FILE_MAGIC, arrow.STREAM_MAGIC, *sas.MAGICS, ZIP_MAGIC,
    _COMPOUND_FILE_MAGIC,
)  # fmt: skip


def open_sources(
    given: object, wanted: Collection[str], risks: Collection[str], sheet: str | None
) -> list[Source]:
    if not isinstance(given, str | os.PathLike):
        return [Frame(as_frame(given))]
    name = os.fspath(given)
    path = Path(given)
    try:
        if name == "-":
            name = "standard input"
            path = _kept(sys.stdin.buffer)
        elif path.is_dir():
            return open_folder(path)
        elif not path.is_file():
            with path.open("rb") as pipe:
                path = _kept(pipe)
        opened = _open_binary(path, name) or _open_content(path, name, wanted)
    except OSError as error:
        place = error.filename if os.path.isdir(path) and error.filename else name
        raise BookError(f"{place} cannot be read: {error.strerror}.") from None
    if isinstance(opened, Workbook):
        return choose_sheets(opened, wanted, risks, sheet)
    return [opened]


def _open_binary(path: Path, name: str) -> Source | Workbook | None:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(parquet.MAGIC):
        return parquet.Parquet(path, name, {})
    if head.startswith((arrow.FILE_MAGIC, arrow.STREAM_MAGIC)):
        return arrow.open_arrow(path, name)
    if head.startswith(sas.MAGICS):
        return sas.Sas(path, name, is_transport=head.startswith(sas.TRANSPORT_MAGIC))
    if head.startswith(_COMPOUND_FILE_MAGIC):
        from rater.reading.workbooks.xls import Xls

        return Xls(path, name)
    return _zipped_workbook(path, name) if head.startswith(ZIP_MAGIC) else None


def _zipped_workbook(path: Path, name: str) -> Workbook | None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise BookError(
            f"{name} cannot be read as an Excel workbook or a zip file: it is damaged or cut short."
        ) from None
    if "xl/workbook.bin" in members:
        from rater.reading.workbooks.xlsb import Xlsb

        return Xlsb(path, name)
    if "[Content_Types].xml" in members:
        from rater.reading.workbooks.xlsx import Xlsx

        return Xlsx(path, name)
    if {"mimetype", "META-INF/manifest.xml"} <= members:
        from rater.reading.workbooks.ods import Ods

        return Ods(path, name)
    return None


def _open_content(path: Path, name: str, wanted: Collection[str]) -> Source | Workbook:
    """Text, packed or not, or a binary format that was packed."""
    with unpacked(path, name) as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(_BINARY):
            file.seek(0)
            if inner := _open_binary(_kept(file), name):
                return inner
            raise BookError(f"{name} holds another zip file. Unpack it first.")
    refuse_foreign(head, name)
    if next(line_blocks(path, name, _HEAD_BYTES), b"").lstrip().startswith(b"{"):
        return JsonLines(path, name)
    return Delimited(path, name, wanted)


def _kept(stream: IO[bytes]) -> Path:
    """A pipe can be read only once, and a book may need several passes."""
    descriptor, name = tempfile.mkstemp(prefix="rater-")
    atexit.register(Path(name).unlink, missing_ok=True)
    with open(descriptor, "wb") as file:
        shutil.copyfileobj(stream, file)
    return Path(name)
