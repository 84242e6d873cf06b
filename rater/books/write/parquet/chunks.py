"""Encodes the columns of one row group as Parquet's column chunks, for `assemble.py` to write out.

A *row group* is a run of a file's rows, and a *chunk* is one column of one row group. It is stored
as compressed *pages*, and described in the file's footer by a Thrift struct, which is a dict by
field number here. A column with few distinct values has a dictionary page, and its data page then
holds positions in that dictionary:

    the column             dictionary page     data page
    21, 24, null, 21, ...  21, 24              present: 1, 1, 0, 1, ...   positions: 0, 1, 0, ...

The engine's compiled `encode_column` does that work for numbers, dates and texts of up to 12 bytes,
and this module wraps its arrays in pages. Polars encodes any other column into a file in memory,
from which the chunks are taken as they are.

In a Thrift struct, a number's class gives its width in the file: a plain `int` is written as 64
bits. So a field that Parquet declares as 32 bits must be wrapped in `I32`. `fields.py` has the
numbers of the fields, under the names that Parquet's specification gives them.
"""

import sys
from collections import defaultdict
from io import BytesIO
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.thrift import I32, List, Struct, footer, serialized, varint
from rater.books.write.parquet.fields import (
    ColumnChunk,
    ColumnMetaData,
    CompressionCodec,
    DataPageHeader,
    DictionaryPageHeader,
    Encoding,
    FileMetaData,
    PageHeader,
    PageType,
    RowGroup,
    Statistics,
    Type,
)
from rater.books.write.parquet.units import as_decimals
from rater.columns.arrow import Array
from rater.engine.bulk import EncodedColumn, encode_column

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_Bytes = bytes | bytearray | memoryview

ZSTD_LEVEL = 1
_ENCODABLE_TYPES = (Type.INT32, Type.INT64, Type.DOUBLE, Type.BYTE_ARRAY)
_OFFSET_FIELDS = (ColumnMetaData.DICTIONARY_PAGE_OFFSET, ColumnMetaData.DATA_PAGE_OFFSET)


class Chunk(NamedTuple):
    """One column of one row group, encoded but not yet given its place in a file.

    Attributes:
        pages: The bytes to write, in order.
        metadata: Its ColumnMetaData, whose offsets of pages are right only relative to one another.
            If they are 0 and 40 here, `metadata_at(1000)` makes them 1000 and 1040.
    """

    pages: list[bytearray | memoryview]
    metadata: Struct

    def metadata_at(self, position: int) -> Struct:
        """Return the chunk's ColumnMetaData, for pages that start at this byte of a file."""
        offsets = {
            field: self.metadata[field] for field in _OFFSET_FIELDS if field in self.metadata
        }
        shift = position - min(offsets.values())
        return self.metadata | {field: offset + shift for field, offset in offsets.items()}


class _Page(NamedTuple):
    """A compressed page, with its header."""

    content: bytearray
    uncompressed_size: int  # which also counts the header


def encode_chunks(
    frame: pl.DataFrame, schema: pl.Schema, physical_types: dict[str, int | None]
) -> list[Chunk]:
    """Encode a row group, in the order of its columns.

    `schema` has the columns' types in the file. The frame may hold a decimal as its units instead.
    `physical_types` has the `Type` in which the file stores each column, or None for a nested one.
    A nested column has a chunk for each innermost field, so a struct of two numbers has two.
    """
    chunks = {}
    left_to_polars = []
    for series in frame:
        physical_type = physical_types[series.name]
        encoded = encode_column(series) if physical_type in _ENCODABLE_TYPES else None
        # `encode_column` too gives None for a column that it cannot take, such as one of long text.
        if encoded is None or physical_type is None:
            dtype = schema[series.name]
            left_to_polars.append(series if series.dtype == dtype else as_decimals(series, dtype))
        else:
            chunks[series.name] = [_make_chunk(encoded, series, I32(physical_type))]
    if left_to_polars:
        chunks |= _encode_with_polars(pl.DataFrame(left_to_polars))
    return [chunk for name in frame.columns for chunk in chunks[name]]


def _encode_with_polars(frame: pl.DataFrame) -> dict[str, list[Chunk]]:
    """Have polars write the columns as one row group, and return each column's chunks from it."""
    file = BytesIO()
    frame.write_parquet(file, row_group_size=len(frame), compression_level=ZSTD_LEVEL)
    (row_group,) = next(value for field, value in footer(file) if field == FileMetaData.ROW_GROUPS)
    chunks = defaultdict(list)
    for column in row_group[RowGroup.COLUMNS]:
        metadata = column[ColumnChunk.META_DATA]
        data_start = metadata[ColumnMetaData.DATA_PAGE_OFFSET]
        start = metadata.get(ColumnMetaData.DICTIONARY_PAGE_OFFSET, data_start)
        end = start + metadata[ColumnMetaData.TOTAL_COMPRESSED_SIZE]
        name = metadata[ColumnMetaData.PATH_IN_SCHEMA][0].decode()
        chunks[name].append(Chunk([file.getbuffer()[start:end]], metadata))
    return chunks


def _make_chunk(encoded: EncodedColumn, series: pl.Series, physical_type: I32) -> Chunk:
    """Wrap an encoded column in one data page, after a dictionary page if it has a dictionary.

    The arrays of `encoded` are all of bytes. With a dictionary, `values` holds its entries, and
    `indices` the packed position of each row that is not null. Without one, `values` holds those
    rows themselves. Parquet's PLAIN encoding is just the values, end to end.
    """
    values = _stored_values(encoded, physical_type)
    if encoded.width:  # the bits in each position, which is 0 if there is no dictionary
        encoding = Encoding.RLE_DICTIONARY
        dictionary = _dictionary_page(values, encoded.entries)
        # Eight positions of `width` bits each take `width` bytes.
        run_header = _bit_packed_header(groups=len(encoded.indices) // encoded.width)
        positions: list[_Bytes] = [bytes([encoded.width]), run_header, encoded.indices.data]
        pages = [dictionary, _data_page(len(series), encoded.present, encoding, positions)]
        offsets = {
            ColumnMetaData.DICTIONARY_PAGE_OFFSET: 0,
            ColumnMetaData.DATA_PAGE_OFFSET: len(dictionary.content),
        }
    else:
        encoding = Encoding.PLAIN
        pages = [_data_page(len(series), encoded.present, encoding, [values.data])]
        offsets = {ColumnMetaData.DATA_PAGE_OFFSET: 0}

    statistics: Struct = {Statistics.NULL_COUNT: series.null_count()}
    if bounds := _bounds(encoded, values, physical_type):
        least, greatest = bounds
        statistics |= {Statistics.MIN_VALUE: least, Statistics.MAX_VALUE: greatest}
    metadata: Struct = {
        ColumnMetaData.TYPE: physical_type,
        ColumnMetaData.ENCODINGS: List(sorted({Encoding.PLAIN, Encoding.RLE, encoding})),
        ColumnMetaData.PATH_IN_SCHEMA: List([series.name.encode()]),
        ColumnMetaData.CODEC: CompressionCodec.ZSTD,
        ColumnMetaData.NUM_VALUES: len(series),
        ColumnMetaData.TOTAL_UNCOMPRESSED_SIZE: sum(page.uncompressed_size for page in pages),
        ColumnMetaData.TOTAL_COMPRESSED_SIZE: sum(len(page.content) for page in pages),
        ColumnMetaData.STATISTICS: statistics,
        **offsets,
    }
    return Chunk([page.content for page in pages], metadata)


def _dictionary_page(values: Array, entries: int) -> _Page:
    header = {
        DictionaryPageHeader.NUM_VALUES: I32(entries),
        DictionaryPageHeader.ENCODING: Encoding.PLAIN,
    }
    details = {PageHeader.DICTIONARY_PAGE_HEADER: header}
    return _compress_page(PageType.DICTIONARY_PAGE, details, values.tobytes())


def _data_page(rows: int, present: Array, encoding: I32, values: list[_Bytes]) -> _Page:
    """Make a page that says which rows are not null, and then has the values of those rows.

    `present` has a bit for each row, eight to a byte, which is set unless the row is null. Parquet
    calls these bits the definition levels.
    """
    levels = _bit_packed_header(len(present)) + present.data
    # The format puts the length of the levels before them, in four bytes.
    body = b"".join([len(levels).to_bytes(4, "little"), levels, *values])
    header = {
        DataPageHeader.NUM_VALUES: I32(rows),
        DataPageHeader.ENCODING: encoding,
        DataPageHeader.DEFINITION_LEVEL_ENCODING: Encoding.RLE,
        DataPageHeader.REPETITION_LEVEL_ENCODING: Encoding.RLE,
    }
    return _compress_page(PageType.DATA_PAGE, {PageHeader.DATA_PAGE_HEADER: header}, body)


def _bit_packed_header(groups: int) -> bytearray:
    """Return the header for a run of `8 * groups` values that are packed in a few bits each.

    Parquet's RLE encoding has two kinds of run. A lowest bit of 1 in the header means packed
    values, and 0 would mean one value repeated.
    """
    return varint((groups << 1) | 1)


def _compress_page(page_type: I32, details: Struct, body: bytes) -> _Page:
    """Compress a page's body and put its header in front. `details` are more of that header."""
    compressed = zstd.compress(body, ZSTD_LEVEL)
    header = serialized(
        {
            PageHeader.TYPE: page_type,
            PageHeader.UNCOMPRESSED_PAGE_SIZE: I32(len(body)),
            PageHeader.COMPRESSED_PAGE_SIZE: I32(len(compressed)),
            **details,
        }
    )
    return _Page(header + compressed, len(header) + len(body))


def _stored_values(encoded: EncodedColumn, physical_type: int) -> Array:
    """Return the values as the file stores them. The engine gives every number in eight bytes."""
    if physical_type == Type.BYTE_ARRAY or not len(encoded.values):
        return encoded.values
    if physical_type == Type.DOUBLE:
        return encoded.values.view(np.float64)
    integers = encoded.values.view(np.int64)
    return integers.astype(np.int32) if physical_type == Type.INT32 else integers


def _bounds(encoded: EncodedColumn, values: Array, physical_type: int) -> list[bytes]:
    """Return the least and the greatest value, by which readers skip rows.

    Each is in the bytes that the footer stores. `values` is what `_stored_values` gave. The list is
    empty if every row is null, or if a float is NaN.
    """
    if physical_type == Type.BYTE_ARRAY or not len(values):
        return encoded.text_bounds
    least = values.min()
    greatest = values.max()
    if physical_type == Type.DOUBLE:
        if np.isnan(least):
            return []
        # The format wants a zero signed so that both zeros are within the bounds.
        if least == 0:
            least = np.float64(-0.0)
        if greatest == 0:
            greatest = np.float64(0.0)
    return [least.tobytes(), greatest.tobytes()]
