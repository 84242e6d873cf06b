"""Tells what a book is stored in, and opens it. `FORMATS` lists every file format that is read.

`match/sources.py` calls `open_sources` for each path or table that a user gave. The result is
a list of *sources*, the tables in it: one for most files, but one for each sheet that is used of a
workbook, and one for each file of a folder. A source of nested policies gives them as flat rows.

The format of a file that the user names is told by its content and not by its ending, since exports
are often misnamed and standard input has no name. Such a file may be packed with gzip, bzip2, xz or
zip. Of a folder, only the Parquet files are read.
"""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from rater.books.read.columnar import arrow, parquet, sas
from rater.books.read.columnar.folders import open_folder, open_part
from rater.books.read.excel import kinds as excel
from rater.books.read.excel.sheets import Sheet, choose_sheets
from rater.books.read.expected import Expected
from rater.books.read.foreign import refuse_address, refuse_foreign
from rater.books.read.memory.frames import IN_MEMORY, is_pandas, is_table, open_table, warn_of_index
from rater.books.read.memory.iterables import has_lists_of_rows, pandas_records, record_batches
from rater.books.read.nested.trees import RecordBatch
from rater.books.read.source import BookFile, Source, temporary_copy
from rater.books.read.text import delimited
from rater.books.read.text.compressed import ZIP_MAGIC, unpacked
from rater.books.read.text.json_values import is_json
from rater.books.read.text.jsonl import JsonFile
from rater.errors import BookError
from rater.reading.workbooks.workbook import Workbook

_HEAD_BYTES = 4096  # how much of a file is looked at to tell its format


class BookFormat(NamedTuple):
    """A file format: how to open a file, and how to recognize one.

    Attributes:
        open: Opens a file of this format. It raises BookError if the file is damaged.
        magics: The bytes that a file of a binary format may start with, such as b"PAR1". If such a
            file is packed, `open` gets an unpacked copy, so that its reader can seek. A text format
            has no magics, and unpacks as it reads, by `text.lines.line_blocks`.
        recognizes: A further test, for a format that magics do not settle.
    """

    open: Callable[[BookFile], Source | Workbook | JsonFile]
    magics: tuple[bytes, ...] = ()
    recognizes: Callable[[BookFile], bool] = lambda file: True


# The first format that fits is taken. Binary formats are tried before text formats.
FORMATS = (
    BookFormat(open_part, magics=(parquet.MAGIC,)),
    BookFormat(arrow.open_arrow, magics=(arrow.FILE_MAGIC, arrow.STREAM_MAGIC)),
    BookFormat(sas.Sas, magics=(sas.DATA_SET_MAGIC, sas.TRANSPORT_MAGIC)),
    BookFormat(excel.open_xls, magics=(excel.COMPOUND_FILE_MAGIC,)),
    BookFormat(excel.open_xlsb, magics=(ZIP_MAGIC,), recognizes=excel.is_xlsb),
    BookFormat(excel.open_xlsx, magics=(ZIP_MAGIC,), recognizes=excel.is_xlsx),
    BookFormat(excel.open_ods, magics=(ZIP_MAGIC,), recognizes=excel.is_ods),
    BookFormat(JsonFile, recognizes=is_json),
    BookFormat(delimited.Delimited),  # last, since it takes any text
)


def open_sources(
    origin: object, expected: Expected, sheet: str | None = None, title: str | None = None
) -> list[Source]:
    """Open one of the things that a user gave as a book, and return the tables in it.

    Args:
        origin: A table or some records in memory; the path of a file, a folder or a pipe; or "-"
            for standard input.
        expected: What the manual takes.
        sheet: The one sheet to read of a workbook, or None to take those that look like a book.
        title: What the user says that it holds, such as "car", in place of a file's own name.

    Raises:
        BookError: If it cannot be read, or is in a format that Rater does not read.
    """
    if isinstance(origin, str | os.PathLike):
        tables = _open_path(origin, expected, sheet)
    else:
        name = IN_MEMORY if title is None else f"the table {title!r}"
        tables = [_open_in_memory(origin, expected, name)]
    if title is not None:
        if sum(isinstance(table, Sheet) for table in tables) > 1:
            raise BookError(f"{origin} has several sheets, so it is not one table of {title} rows.")
        for table in tables:
            table.title = title
    return [_flattened(table, expected) for table in tables]


def _flattened(table: Source, expected: Expected) -> Source:
    if not (table.holds_records or any(dtype.is_nested() for dtype in table.schema.values())):
        return table
    from rater.books.read.nested.opening import flattened  # A flat book need not wait for it.

    return flattened(table, expected)


def _open_records(
    batches: Iterable[RecordBatch], expected: Expected, name: str, file: BookFile | None = None
) -> Source:
    from rater.books.read.nested.spool import Spooled

    return Spooled(batches, expected, name, file)


def _open_in_memory(origin: object, expected: Expected, name: str) -> Source:
    warn_of_index(origin, expected.wanted)  # if an input is in a pandas index, which is not read
    if is_pandas(origin):
        lists = (column for field, column in origin.items() if expected.risk_held_by(str(field)))
        if any(map(has_lists_of_rows, lists)):
            origin = pandas_records(origin)
    if not is_table(origin):
        return _open_records(record_batches(origin), expected, name)
    table = open_table(origin)
    table.name = name
    return table


def _open_path(
    origin: str | os.PathLike[str], expected: Expected, sheet: str | None
) -> list[Source]:
    name = os.fspath(origin)
    refuse_address(name)
    path = Path(origin)
    try:
        if name == "-":
            name = "standard input"
            path = temporary_copy(sys.stdin.buffer, name)
        elif path.is_dir():
            return open_folder(path, expected.wanted)
        elif not path.is_file():
            with path.open("rb") as pipe:
                path = temporary_copy(pipe, name)
        opened = _open_file(BookFile(path, name, expected.wanted))
        if isinstance(opened, JsonFile):
            opened = _open_records(opened.batches(expected), expected, name, opened.file)
    except OSError as error:
        place = error.filename if os.path.isdir(path) and error.filename else name
        raise BookError(f"{place} cannot be read: {error.strerror}.") from None
    if isinstance(opened, Workbook):
        return choose_sheets(opened, expected.wanted, expected.risks, sheet)
    return [opened]


def _open_file(file: BookFile) -> Source | Workbook | JsonFile:
    """Open a file as a binary format, or else as a binary format that was packed, or as text."""
    if book_format := _binary_format(file):
        return book_format.open(file)
    with unpacked(file.path, file.name) as content:
        head = content.read(_HEAD_BYTES)
        # `startswith(())` is false, so the text formats, which have no magics, do not match.
        if any(head.startswith(book_format.magics) for book_format in FORMATS):
            content.seek(0)
            inner_file = file._replace(path=temporary_copy(content, file.name))
            if book_format := _binary_format(inner_file):
                return book_format.open(inner_file)
            # Only zip's magic can match without a format: this zip is no workbook.
            raise BookError(f"{file.name} holds another zip file. Unpack it first.")
    refuse_foreign(head, file.name)
    return _text_format(file).open(file)


def _binary_format(file: BookFile) -> BookFormat | None:
    """Return the binary format of a file as it stands, without unpacking it, if it has one."""
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    for book_format in FORMATS:
        if head.startswith(book_format.magics) and book_format.recognizes(file):
            return book_format
    return None


def _text_format(file: BookFile) -> BookFormat:
    text_formats = (book_format for book_format in FORMATS if not book_format.magics)
    return next(book_format for book_format in text_formats if book_format.recognizes(file))
