"""A kernel as flat instructions: all that the compiler sees, and all that its cache key holds.

Table values, and the scales that follow from them, are in a pool of data apart from it, so
editing a rate leaves the listing alone. Instructions name one another by position.
"""

from enum import Enum, auto
from typing import Any, NamedTuple

from rater.engine.bulk.schedule.searches import SearchMethod
from rater.engine.integers.operations import Operation
from rater.manual import plan as p


class Opcode(Enum):
    """With what an instruction's `data` holds."""

    CONSTANT = auto()  # the value
    POOL = auto()  # where in the pool the value is
    INPUT = auto()  # which of the kernel's inputs
    COPY = auto()
    IF = auto()
    FAIL = auto()  # the site's number
    CELL = auto()  # where in the pool the array's address is
    SCALE_DOWN = auto()  # where in the pool the divisor's reciprocal is
    ACCUMULATOR = auto()  # its first word among the policy's
    ROW_ACCUMULATOR = auto()  # its first word among the row's
    GROUP_ACCUMULATOR = auto()  # the same, and the row's word that leads to its group's first row
    PARTNERS_ACCUMULATOR = auto()  # its first word among those of the row being counted
    STATE = auto()
    HELD = auto()
    TUPLE = auto()  # each part's bits
    REAL = auto()  # where in the pool the exact way's address is, and the formula's shape


class Instruction(NamedTuple):
    kind: Opcode | Operation | SearchMethod
    args: tuple[int, ...]
    bits: int  # 1 for yes or no
    signed: bool
    data: tuple[Any, ...] = ()


class Branch(NamedTuple):
    results: list[int]  # IFs with one test
    then: "Block"
    otherwise: "Block"


Block = list[int | Branch]


class Folding(NamedTuple):
    """One row's part in a fold."""

    operator: p.Reduction
    bits: int
    accumulator: int
    test: int
    value: int
    failure: int
    record: int  # which of the row's records in the log is its own
    conflict: int  # the site, for `same`


class Store(NamedTuple):
    target: int  # an output column, or a probe
    test: int
    value: int
    adds: bool = False  # the policy's, to what its first row has there


class Pass(NamedTuple):
    number: int
    instructions: list[Instruction]
    body: Block
    failure: int  # on the fast path, of anything; on the diagnostic path, of the total
    foldings: list[Folding]
    total: int | None  # only the pass that writes the output has one
    columns: list[Store]
    probes: list[Store]


class Listing(NamedTuple):
    fast_path: list[Pass]
    diagnostic_path: list[Pass]  # the same passes, with every lookup and failure
    is_policy: bool
    total_column: int
    row_words: int
    records_per_row: int
    shown: int  # the most values that one failure shows
