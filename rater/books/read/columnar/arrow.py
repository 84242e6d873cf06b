"""Arrow IPC: the file format, which Feather is too, and the stream format."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from rater.books.read.columnar.scans import Scanned, unsupported_type
from rater.books.read.source import Source, check_width, polars_errors
from rater.errors import BookError

FILE_MAGIC = b"ARROW1\0\0"
STREAM_MAGIC = b"\xff\xff\xff\xff"
_END_OF_STREAM = STREAM_MAGIC + bytes(4)
_UNSUPPORTED = ("INTERVAL", "DECIMAL256", "DENSE_UNION", "SPARSE_UNION", "RUN_END")


def open_arrow(path: Path, name: str) -> Source:
    import nanoarrow

    with polars_errors(name), path.open("rb") as file:
        is_stream = file.read(len(FILE_MAGIC)) != FILE_MAGIC
        if is_stream:
            # Polars would take a stream that stops short for a shorter one.
            file.seek(-len(_END_OF_STREAM), os.SEEK_END)
            if file.read() != _END_OF_STREAM:
                raise BookError(f"{name} cannot be read: this Arrow stream is cut short.")
            file.seek(0)
        # Nanoarrow knows fewer layouts than polars, which has the last word on those.
        with suppress(RuntimeError), nanoarrow.ArrayStream.from_readable(file) as stream:
            check_arrow_types(stream.schema, name)
        # A stream has no index, and polars reads one only whole.
        scan = pl.read_ipc_stream(path).lazy() if is_stream else pl.scan_ipc(path, glob=False)
    source = Scanned(path, name, scan)
    check_width(len(source.schema), name)
    return source


def check_arrow_types(schema: Any, name: str) -> None:
    """Refuses the types on which polars would panic, and print its own trace."""
    import nanoarrow

    for column in nanoarrow.Schema(schema).fields:
        parts = [column]
        while parts:
            part = parts.pop()
            with suppress(ValueError):  # a type newer than nanoarrow
                if part.type.name.startswith(_UNSUPPORTED):
                    raise unsupported_type(name, column.name, part.type.name)
            parts.extend(part.fields)
