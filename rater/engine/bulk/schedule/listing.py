"""Defines the listing, which is one kernel as flat instructions.

`kernels.py` writes a listing for each risk, and `codegen/` turns it into LLVM. It is all that the
compiler sees, so its `repr` serves as the key of the machine code in the cache. Table values, and
the scales that follow from them, are kept apart in an array called the pool. Editing a rate
therefore leaves the listing alone, as a rule. It does change if, say, a product needs another word.

A listing has some passes, each one trip over a policy's rows. It has each pass twice. The fast path
gives up on any failure, and the diagnostic path then does that row again to say why it failed.
Within a pass, an instruction is named by its position. `kernels.py` shows an example.

A *word* is 64 bits. A *site* is a place in the rules that can fail. A *probe* counts the rows that
take a table's `all other`. Positions and the numbers of passes, columns and probes count from 0.

So put no address or table value in a listing, and let every field show in its `repr`. Two kernels
whose listings print alike are given the same machine code.
"""

from enum import Enum, auto
from typing import NamedTuple

from rater.engine.bulk.schedule.searches import SearchMethod
from rater.engine.integers.operations import Operation
from rater.engine.integers.reals import Shape
from rater.manual.plan import Reduction


class Opcode(Enum):
    """What an instruction gives, unless it is an arithmetic operation or a search.

    The comments name the instruction's `data` in brackets. Something that is in the pool is given
    as (start, count), in words. A fold is an aggregate kept as a running value. Its accumulator is
    a word of state and then that value. A group is the rows that another row picks out by their
    keys, such as a driver's cars, and a pair is that row together with one of them.
    """

    CONSTANT = auto()  # a number (itself)
    POOL = auto()  # a number that is in the pool (start, count)
    INPUT = auto()  # the row's cell (which of the kernel's inputs, from 1)
    COPY = auto()  # its argument
    IF = auto()  # its second argument if the first holds, and else its third
    FAIL = auto()  # a failure whose reason shows its arguments (the site's number)
    CELL = auto()  # an element of an array whose address is in the pool (start, count)
    SCALE_DOWN = auto()  # a division by a constant, whose reciprocal is in the pool (start, count)
    # These four give the address of an accumulator (its first word among its owner's words).
    ACCUMULATOR = auto()  # the owner is the policy
    ROW_ACCUMULATOR = auto()  # the row
    GROUP_ACCUMULATOR = auto()  # the group's first row (and which word of this row links to that)
    PARTNERS_ACCUMULATOR = auto()  # the other row of a pair
    STATE = auto()  # the state of the accumulator that is its argument
    HELD = auto()  # the value of that accumulator
    TUPLE = auto()  # its arguments as one value that sorts as they do (the bits of each)
    REAL = auto()  # a formula with powers or logarithms, and its `ExactReal` (start, count)


class Instruction(NamedTuple):
    """One step of a pass, which gives one value."""

    kind: Opcode | Operation | SearchMethod
    args: tuple[int, ...]  # the positions of the instructions that give its arguments
    bits: int  # the width of its value: whole words, or 1 for yes or no
    signed: bool  # whether its value can be negative
    data: tuple[int, ...] = ()  # as `Opcode` says; for a search, its words in the pool
    shape: Shape | None = None  # the formula of a REAL, and else None


class Branch(NamedTuple):
    """An if statement, whose sides hold the instructions that only they need."""

    results: list[int]  # the IF instructions that it settles, which all have one test
    then: "Block"
    otherwise: "Block"


# Statements in the order in which they run. A number is the position of an instruction.
Block = list[int | Branch]


class Folding(NamedTuple):
    """What one row adds to a fold, which is an aggregate kept as a running value."""

    operator: Reduction
    bits: int  # the width of the running value
    # These four are the positions of instructions.
    accumulator: int
    test: int  # whether the row counts
    value: int
    failure: int
    record: int  # which of the row's records in the log of failures is this fold's
    conflict: int  # for `same`, the failure site for rows that disagree; else 0


class Store(NamedTuple):
    """A value that a row writes to an output column, or to a probe, if a test holds."""

    target: int  # the number of the column or the probe
    test: int  # the position of an instruction, as is `value`
    value: int
    adds: bool = False  # whether the policy adds it to what its first row already has there


class Pass(NamedTuple):
    """What one row does in one trip over its policy's rows."""

    number: int
    instructions: list[Instruction]
    body: Block  # the order to run them in. Constants and inputs are instead read at each use.
    failure: int  # on the fast path, whether anything fails; on the diagnostic path, the total's
    foldings: list[Folding]
    total: int | None  # only the pass that writes the output has one
    columns: list[Store]
    probes: list[Store]  # these count the rows that take a table's `all other`


class Listing(NamedTuple):
    """Everything that the machine code of one kernel is made from."""

    fast_path: list[Pass]
    diagnostic_path: list[Pass]  # the same passes, with every lookup and failure
    is_policy: bool  # whether this is the policy's own kernel, rather than a risk's
    total_column: int  # the number of the output column `total`
    row_words: int  # how many words each row has to keep things in between passes
    records_per_row: int  # how many failures one row can log
    most_shown_values: int  # the most values that one failure shows
