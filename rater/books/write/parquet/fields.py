"""Names the numbers that Rater needs from the Parquet format's definition, `parquet.thrift`.

Parquet describes a file's contents in Thrift structs, which `rater.books.thrift` reads and writes
as dicts by field number. Each class here has the name of a struct or an enum in that definition,
and only the members that `assemble.py` and `chunks.py` use.

A row group's *chunk* for one column is a series of *pages*, each with a header of its own. Field
numbers are the dicts' keys, and are plain ints. An enum's codes are values in those dicts, and must
be `I32`, because a plain int would be written as Thrift's 64-bit type.
"""

from rater.books.thrift import I32


class FileMetaData:
    """The fields of a file's footer."""

    NUM_ROWS = 3
    ROW_GROUPS = 4
    CREATED_BY = 6


class RowGroup:
    """The fields that describe a run of rows, which has a chunk of bytes for each column."""

    COLUMNS = 1
    TOTAL_BYTE_SIZE = 2  # before compression
    NUM_ROWS = 3
    FILE_OFFSET = 5
    TOTAL_COMPRESSED_SIZE = 6


class ColumnChunk:
    """The fields of a row group's entry for one column."""

    FILE_OFFSET = 2  # required, though deprecated
    META_DATA = 3


class ColumnMetaData:
    """The fields that say where a chunk's pages are, and how they are encoded."""

    TYPE = 1
    ENCODINGS = 2
    PATH_IN_SCHEMA = 3
    CODEC = 4
    NUM_VALUES = 5
    TOTAL_UNCOMPRESSED_SIZE = 6
    TOTAL_COMPRESSED_SIZE = 7
    DATA_PAGE_OFFSET = 9
    DICTIONARY_PAGE_OFFSET = 11
    STATISTICS = 12


class Statistics:
    """The fields by which a reader can skip a chunk."""

    NULL_COUNT = 3
    MAX_VALUE = 5
    MIN_VALUE = 6


class PageHeader:
    """The fields that stand before every page of a chunk."""

    TYPE = 1
    UNCOMPRESSED_PAGE_SIZE = 2
    COMPRESSED_PAGE_SIZE = 3
    DATA_PAGE_HEADER = 5
    DICTIONARY_PAGE_HEADER = 7


class DataPageHeader:
    """The further fields for a page of rows."""

    NUM_VALUES = 1
    ENCODING = 2
    DEFINITION_LEVEL_ENCODING = 3
    REPETITION_LEVEL_ENCODING = 4


class DictionaryPageHeader:
    """The further fields for a page of distinct values."""

    NUM_VALUES = 1
    ENCODING = 2


class Type:
    """The codes for the physical types in which values are stored."""

    INT32 = I32(1)
    INT64 = I32(2)
    DOUBLE = I32(5)
    BYTE_ARRAY = I32(6)


class Encoding:
    """The codes for the ways to lay out a page's values."""

    PLAIN = I32(0)
    RLE = I32(3)
    RLE_DICTIONARY = I32(8)


class CompressionCodec:
    """The codes for the ways to compress a page."""

    ZSTD = I32(6)


class PageType:
    """The codes for the kinds of page."""

    DATA_PAGE = I32(0)
    DICTIONARY_PAGE = I32(2)
