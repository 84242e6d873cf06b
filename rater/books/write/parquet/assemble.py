"""Puts a Parquet file together from encoded columns, which is faster than polars for a long book.

A Parquet file is a series of *row groups*, each with one *chunk* of bytes for each column. After
them comes a *footer*, which holds the schema and says where every chunk is:

    PAR1 | chunks of row group 1 | chunks of row group 2 | ... | footer | its length | PAR1

`chunks.py` encodes the chunks, and this module writes them out and makes the footer. Polars still
decides the schema: the footer is that of its empty file, with the row groups added.

The footer is a Thrift struct, held here as a dict by field number. `fields.py` names the numbers.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from io import BytesIO
from math import ceil
from pathlib import Path
from typing import BinaryIO

import polars as pl

from rater.books.read.columnar.parquet import MAGIC
from rater.books.read.columnar.parquet_footer import physical_types
from rater.books.read.source import batch_rows
from rater.books.thrift import List, Struct, footer, serialized
from rater.books.write.parquet.chunks import Chunk, encode_chunks
from rater.books.write.parquet.fields import ColumnChunk, ColumnMetaData, FileMetaData, RowGroup
from rater.columns.threads import thread_count

_MOST_THREADS = 4  # each holds a row group in memory


def assemble(
    frames: Iterable[pl.DataFrame],
    schema: pl.Schema,
    path: Path,
    about: dict[str, str],
    in_units: Collection[str] = (),
) -> None:
    """Write the batches to `path`, with `about` as the file's metadata.

    Row groups are encoded on other threads, while this one goes on making the next batch.
    `in_units` names the decimals of `schema` that every batch holds as `units.py` describes.
    """
    empty_file = BytesIO()
    pl.DataFrame(schema=schema).write_parquet(empty_file, metadata=about)
    # Chunks must store each column as the footer will say: as INT64, BYTE_ARRAY and so on.
    types = physical_types(empty_file)
    batch_schema = pl.Schema({**schema, **dict.fromkeys(in_units, pl.Int64())})
    threads = min(thread_count(), _MOST_THREADS)
    written: list[Struct] = []
    # The row groups that are being encoded, oldest first, as (number of rows, chunks to come).
    pending: deque[tuple[int, Future[list[Chunk]]]] = deque()
    with path.open("wb") as file, ThreadPoolExecutor(threads) as pool:

        def write_oldest() -> None:
            rows, chunks = pending.popleft()
            written.append(_write_row_group(file, rows, chunks.result()))

        file.write(MAGIC)
        for frame in _row_groups(frames, batch_schema):
            pending.append((len(frame), pool.submit(encode_chunks, frame, schema, types)))
            if len(pending) >= threads:
                write_oldest()
        while pending:
            write_oldest()
        _write_footer(file, dict(footer(empty_file)), written)


def _row_groups(frames: Iterable[pl.DataFrame], schema: pl.Schema) -> Iterator[pl.DataFrame]:
    """Yield the rows of each row group. Short batches are joined, and long ones are cut evenly.

    If a group usually has 250,000 rows, two batches of 200,000 make one group of 400,000, and a
    batch of 600,000 makes two of 300,000. What is left at the end makes a last, shorter group.
    """
    usual_rows = batch_rows(len(schema))  # as in a batch that is read: fewer for a wide book
    waiting = []
    rows = 0
    for frame in frames:
        if frame.schema != schema:  # its chunks would be read as other types
            raise pl.exceptions.SchemaError("a batch's columns differ from the file's")
        waiting.append(frame)
        rows += len(frame)
        if rows >= usual_rows:
            groups = rows // usual_rows
            yield from pl.concat(waiting).iter_slices(ceil(rows / groups))
            waiting = []
            rows = 0
    if rows:
        yield pl.concat(waiting)


def _write_row_group(file: BinaryIO, rows: int, chunks: list[Chunk]) -> Struct:
    """Append a row group's chunks to the file, and return its RowGroup for the footer."""
    start = file.tell()
    columns = []
    for chunk in chunks:
        # A chunk is encoded before its place is known. This shifts its pages' offsets to here.
        metadata = chunk.metadata_at(file.tell())
        columns.append({ColumnChunk.FILE_OFFSET: 0, ColumnChunk.META_DATA: metadata})
        file.writelines(chunk.pages)
    uncompressed = sum(chunk.metadata[ColumnMetaData.TOTAL_UNCOMPRESSED_SIZE] for chunk in chunks)
    compressed = sum(chunk.metadata[ColumnMetaData.TOTAL_COMPRESSED_SIZE] for chunk in chunks)
    return {
        RowGroup.COLUMNS: List(columns),
        RowGroup.TOTAL_BYTE_SIZE: uncompressed,
        RowGroup.NUM_ROWS: rows,
        RowGroup.FILE_OFFSET: start,
        RowGroup.TOTAL_COMPRESSED_SIZE: compressed,
    }


def _write_footer(file: BinaryIO, empty_footer: Struct, row_groups: list[Struct]) -> None:
    """End the file with the footer of an empty one, changed to describe these row groups."""
    changes: Struct = {
        FileMetaData.NUM_ROWS: sum(group[RowGroup.NUM_ROWS] for group in row_groups),
        FileMetaData.ROW_GROUPS: List(row_groups),
        FileMetaData.CREATED_BY: b"Rater with " + empty_footer[FileMetaData.CREATED_BY],
    }
    encoded = serialized(empty_footer | changes)
    file.write(encoded + len(encoded).to_bytes(4, "little") + MAGIC)
