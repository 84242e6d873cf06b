"""Opens a book in Arrow's IPC format: the file format, which Feather is too, or the stream format.

`formats.py` calls `open_arrow`, and polars does the reading. This module first refuses what polars
would get wrong: a stream that is cut short, and a column of a type that polars lacks. The second
check also serves Arrow tables in memory.
"""

import os
from contextlib import suppress
from typing import BinaryIO

import polars as pl

from rater.books.read.columnar.scans import Scanned, unsupported_type
from rater.books.read.source import BookFile, Source, check_width, polars_errors
from rater.errors import BookError

FILE_MAGIC = b"ARROW1\0\0"
STREAM_MAGIC = b"\xff\xff\xff\xff"
_END_OF_STREAM = STREAM_MAGIC + bytes(4)
# How nanoarrow's names start for the types that polars lacks.
_UNSUPPORTED = ("INTERVAL", "DECIMAL256", "DENSE_UNION", "SPARSE_UNION", "RUN_END")


def open_arrow(file: BookFile) -> Source:
    """Open an Arrow file or stream. A stream has no index, so polars reads it whole."""
    import nanoarrow

    with polars_errors(file.name), file.path.open("rb") as content:
        is_stream = content.read(len(FILE_MAGIC)) != FILE_MAGIC
        if is_stream:
            _check_end_of_stream(content, file.name)
            content.seek(0)
        # The file format is FILE_MAGIC and then a stream, so either way a stream starts here. If
        # nanoarrow cannot read it, the check is skipped, since polars knows more layouts.
        with suppress(RuntimeError), nanoarrow.ArrayStream.from_readable(content) as stream:
            check_arrow_types(stream.schema, file.name)
        if is_stream:
            scan = pl.read_ipc_stream(file.path).lazy()
        else:
            scan = pl.scan_ipc(file.path, glob=False)
    source = Scanned(file.path, file.name, scan)
    check_width(len(source.schema), file.name)
    return source


def _check_end_of_stream(content: BinaryIO, name: str) -> None:
    """Refuse a stream that stops short, which polars would take for a shorter one."""
    content.seek(-len(_END_OF_STREAM), os.SEEK_END)
    if content.read() != _END_OF_STREAM:
        raise BookError(f"{name} cannot be read: this Arrow stream is cut short.")


def check_arrow_types(schema: object, name: str) -> None:
    """Refuse the types, at any depth, on which polars would panic and print its own trace.

    Args:
        schema: The table's schema, from pyarrow or from nanoarrow.
        name: What the message calls the table.
    """
    import nanoarrow

    for column in nanoarrow.Schema(schema).fields:
        unchecked = [column]
        while unchecked:
            field = unchecked.pop()
            with suppress(ValueError):  # a type newer than nanoarrow
                if field.type.name.startswith(_UNSUPPORTED):
                    raise unsupported_type(name, column.name, field.type.name)
            unchecked.extend(field.fields)
