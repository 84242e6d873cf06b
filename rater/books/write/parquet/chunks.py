"""Column chunks: one column of one row group, as bytes and their ColumnMetaData.

The numbers of fields and codes are those of the Parquet format's `parquet.thrift`.
"""

import sys
from collections import defaultdict
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rater.books.thrift import I32, List, Struct, footer, serialized, varint
from rater.columns.arrow import Array
from rater.engine.bulk import EncodedColumn, encode_column

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_LEVEL = 1
_ZSTD = I32(6)
_INT32, _INT64, _DOUBLE, _BYTE_ARRAY = map(I32, (1, 2, 5, 6))
_PLAIN, _RLE, _RLE_DICTIONARY = map(I32, (0, 3, 8))
_DATA_PAGE, _DICTIONARY_PAGE = map(I32, (0, 2))
# Fields of FileMetaData, RowGroup, ColumnChunk and PageHeader.
ROW_GROUPS = 4
COLUMNS = 1
META_DATA = 3
_DATA_HEADER = 5
_DICTIONARY_HEADER = 7
# Fields of ColumnMetaData.
_TYPE, _ENCODINGS, _PATH, _CODEC, _VALUES, RAW_SIZE, SIZE = range(1, 8)
_DATA_AT = 9
_DICTIONARY_AT = 11
_STATISTICS = 12
# Fields of Statistics.
_NULLS = 3
_MAX = 5
_MIN = 6


class Chunk(NamedTuple):
    pages: list[bytearray | memoryview]
    meta: Struct

    def meta_at(self, position: int) -> Struct:
        """The chunk's description, once it stands at this place in a file."""
        offsets = {f: self.meta[f] for f in (_DICTIONARY_AT, _DATA_AT) if f in self.meta}
        moved = position - min(offsets.values())
        return self.meta | {field: offset + moved for field, offset in offsets.items()}


def chunks_of(frame: pl.DataFrame, physical_types: dict[str, int | None]) -> list[Chunk]:
    """In the schema's order. A nested column has a chunk for each of its leaves."""
    chunks = {}
    for series in frame:
        stored = physical_types[series.name]
        if stored in (_INT32, _INT64, _DOUBLE, _BYTE_ARRAY) and (column := encode_column(series)):
            chunks[series.name] = [_chunk(column, series, I32(stored))]
    if others := [series for series in frame if series.name not in chunks]:
        chunks |= _written_by_polars(pl.DataFrame(others))
    return [chunk for name in frame.columns for chunk in chunks[name]]


def _written_by_polars(frame: pl.DataFrame) -> dict[str, list[Chunk]]:
    frame.write_parquet(file := BytesIO(), row_group_size=len(frame), compression_level=ZSTD_LEVEL)
    (group,) = next(value for field, value in footer(file) if field == ROW_GROUPS)
    chunks = defaultdict(list)
    for meta in (each[META_DATA] for each in group[COLUMNS]):
        start = meta.get(_DICTIONARY_AT, meta[_DATA_AT])
        pages = file.getbuffer()[start : start + meta[SIZE]]
        chunks[meta[_PATH][0].decode()].append(Chunk([pages], meta))
    return chunks


def _chunk(column: EncodedColumn, series: pl.Series, stored: I32) -> Chunk:
    """A dictionary page if there is a dictionary, then one data page. Nulls are one packed run."""
    values, bounds = _values_and_bounds(column, stored)
    pages = []
    encoding = _RLE_DICTIONARY if column.width else _PLAIN
    levels = varint(len(column.present) << 1 | 1) + column.present.data
    data: list[Any] = [len(levels).to_bytes(4, "little"), levels]
    if column.width:
        header = {_DICTIONARY_HEADER: {1: I32(column.entries), 2: _PLAIN}}
        pages.append(_page(_DICTIONARY_PAGE, header, values.tobytes()))
        groups = len(column.indices) // column.width
        data += [bytes([column.width]), varint(groups << 1 | 1), column.indices.data]
    else:
        data.append(values.data)
    header = {_DATA_HEADER: {1: I32(len(series)), 2: encoding, 3: _RLE, 4: _RLE}}
    pages.append(_page(_DATA_PAGE, header, b"".join(data)))
    meta = {
        _TYPE: stored,
        _ENCODINGS: List(sorted({_PLAIN, _RLE, encoding})),
        _PATH: List([series.name.encode()]),
        _CODEC: _ZSTD,
        _VALUES: len(series),
        RAW_SIZE: sum(page.raw_size for page in pages),
        SIZE: sum(len(page.content) for page in pages),
        _DATA_AT: sum(len(page.content) for page in pages[:-1]),
        **({_DICTIONARY_AT: 0} if column.width else {}),
        _STATISTICS: {_NULLS: series.null_count(), **dict(zip((_MIN, _MAX), bounds, strict=False))},
    }
    return Chunk([page.content for page in pages], meta)


class _Page(NamedTuple):
    content: bytearray  # with its header
    raw_size: int  # of the same, uncompressed


def _page(kind: I32, details: Struct, body: bytes) -> _Page:
    packed = zstd.compress(body, ZSTD_LEVEL)
    header = serialized({1: kind, 2: I32(len(body)), 3: I32(len(packed)), **details})
    return _Page(header + packed, len(header) + len(body))


def _values_and_bounds(column: EncodedColumn, stored: int) -> tuple[Array, list[bytes]]:
    """The values at their stored size, and the least and greatest, by which readers skip rows."""
    if stored == _BYTE_ARRAY or not len(column.values):
        return column.values, column.text_bounds
    numbers: Array = column.values.view(np.float64 if stored == _DOUBLE else np.int64)
    if stored == _INT32:
        numbers = numbers.astype(np.int32)
    low = numbers.min()
    high = numbers.max()
    if stored == _DOUBLE:
        if np.isnan(low):
            return numbers, []
        # The format wants a zero signed so that both zeros are within the bounds.
        low = low or np.float64(-0.0)
        high = high or np.float64(0.0)
    return numbers, [low.tobytes(), high.tobytes()]
