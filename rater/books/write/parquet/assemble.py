"""Puts a file together from column chunks, a row group for each batch.

Polars still decides the schema: the footer is that of its empty file, with the row groups added.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import polars as pl

from rater.books.read.columnar.parquet import MAGIC
from rater.books.read.columnar.parquet_footer import physical_types
from rater.books.read.source import batch_rows
from rater.books.thrift import List, Struct, footer, serialized
from rater.books.write.parquet.chunks import (
    COLUMNS,
    META_DATA,
    RAW_SIZE,
    ROW_GROUPS,
    SIZE,
    Chunk,
    chunks_of,
)
from rater.columns.threads import thread_count

_ROWS = 3  # in FileMetaData and in RowGroup
_CREATED_BY = 6  # in FileMetaData
_FILE_OFFSET = 2  # in ColumnChunk, where it is required though no longer used
_GROUP_RAW_SIZE = 2
_GROUP_AT = 5
_GROUP_SIZE = 6
_MOST_THREADS = 4  # each holds a row group in memory


def assemble(
    frames: Iterable[pl.DataFrame], schema: pl.Schema, path: Path, about: dict[str, str]
) -> None:
    """Row groups are encoded on other threads, while this one goes on rating."""
    pl.DataFrame(schema=schema).write_parquet(empty := BytesIO(), metadata=about)
    types = physical_types(empty)
    threads = min(thread_count(), _MOST_THREADS)
    groups: list[Struct] = []
    pending: deque[tuple[int, Future[list[Chunk]]]] = deque()
    with path.open("wb") as file, ThreadPoolExecutor(threads) as pool:

        def write_down_to(left: int) -> None:
            while len(pending) > left:
                rows, chunks = pending.popleft()
                groups.append(_write_group(file, rows, chunks.result()))

        file.write(MAGIC)
        for frame in _row_groups(frames, schema):
            pending.append((len(frame), pool.submit(chunks_of, frame, types)))
            write_down_to(threads)
        write_down_to(0)
        rows = sum(group[_ROWS] for group in groups)
        described: Struct = dict(footer(empty)) | {_ROWS: rows, ROW_GROUPS: List(groups)}
        ending = serialized(described | {_CREATED_BY: b"Rater with " + described[_CREATED_BY]})
        file.write(ending + len(ending).to_bytes(4, "little") + MAGIC)


def _row_groups(frames: Iterable[pl.DataFrame], schema: pl.Schema) -> Iterator[pl.DataFrame]:
    """Short batches are joined, and long ones are cut."""
    size = batch_rows(len(schema))
    held = []
    rows = 0
    for frame in frames:
        if frame.schema != schema:  # its chunks would be read as other types
            raise pl.exceptions.SchemaError("a batch's columns differ from the file's")
        held.append(frame)
        if (rows := rows + len(frame)) >= size:
            yield from pl.concat(held).iter_slices(-(-rows // (rows // size)))
            held = []
            rows = 0
    if rows:
        yield pl.concat(held)


def _write_group(file: BinaryIO, rows: int, chunks: list[Chunk]) -> Struct:
    start = file.tell()
    columns = []
    for chunk in chunks:
        columns.append({_FILE_OFFSET: 0, META_DATA: chunk.meta_at(file.tell())})
        file.writelines(chunk.pages)
    return {
        COLUMNS: List(columns),
        _GROUP_RAW_SIZE: sum(chunk.meta[RAW_SIZE] for chunk in chunks),
        _ROWS: rows,
        _GROUP_AT: start,
        _GROUP_SIZE: sum(chunk.meta[SIZE] for chunk in chunks),
    }
