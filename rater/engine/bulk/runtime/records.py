"""The type annotations of the runtime's functions, for the reader and for mypy.

The *runtime* is the machine code, the same for every manual, that reads a large book's columns and
takes its rows through the manual's compiled rules.

numba ignores annotations, and nothing here is ever instantiated. In machine code an address is a
64-bit integer, a pointer is a C pointer, and a record is a pointer to a struct of 64-bit fields.
Each record class stands for a numpy dtype, which lists and explains the fields. The functions in
`intrinsics.py`, such as `words` and `task_at`, turn an address into a pointer or a record.
"""

from typing import Protocol, TypeVar

Address = int  # of a byte in memory. Zero means that there is nothing.
Word = int  # 64 bits that matter as bits, rather than as a count or an amount
WORD_BYTES = 8
LOW_HALF = 0xFFFFFFFF  # the mask of a word's lower 32 bits

_Element = TypeVar("_Element")


class Pointer(Protocol[_Element]):
    """A C pointer, indexed in elements. It has no length, so `[-1]` is the element before it."""

    def __getitem__(self, index: int) -> _Element: ...

    def __setitem__(self, index: int, value: _Element) -> None: ...


class Record(Protocol):
    """A struct in Python's memory, whose integer fields are read and written in place."""

    def __getattr__(self, field: str) -> int: ...

    def __setattr__(self, field: str, value: int) -> None: ...


class Chunk(Record):
    """A `columns.storage.CHUNK`, which describes one of the Arrow arrays that make up a column."""


class Column(Record):
    """A `layout.COLUMN`, which says where a column's cells are and how to read them."""


class Cells(Record):
    """A `layout.CELLS`, which asks for some cells of a column to be encoded or learnt."""


class Task(Record):
    """A `layout.TASK`, which holds one thread's rows and memory, and how far it has come."""


class Step(Record):
    """A `layout.STEP`, which is one piece of the work on a segment of rows."""


class Output(Record):
    """A `layout.OUTPUT`, which says where one column of results goes."""


class Log(Record):
    """A `layout.LOG`, which holds the failures that a task has met."""


class Grouping(Record):
    """A `layout.GROUPING`, which says how to link, rank or pair a policy's rows after a pass."""


class PolicyInput(Record):
    """A `layout.POLICY_INPUT`, which says how to read one input of the policy from its rows."""


class Packing(Record):
    """A `layout.PACKING`, which asks for one output column's validity bitmap."""


class Runs(Record):
    """A `layout.RUNS`, which asks for each row's policy to be found from a column of ids."""


class Parsing(Record):
    """A `layout.PARSING`, which asks for a column of amounts, dates or codes to be read."""


class Encoding(Record):
    """A `layout.ENCODING`, which asks for a column to be encoded for Parquet."""


class WordSearch(Record):
    """A `layout.WORDS`, which asks whether a buffer of text holds any of some words."""


class Splitting(Record):
    """A `layout.SPLITTING`, which asks for lines of delimited text to be split into cells."""
