"""Defines the listing, which is some of a manual's rules as calls of kernels.

A *kernel* is a small loop, from `bulk/kernels/`, that does one operation for many rows. An
*instruction* calls one with some *operands*. Most operands are the addresses of *registers*, which
are arrays with an item for each row. This listing stores twice an input as an output:

    moves.read_input           word 0, flag 0, flag 1, slot column 2, vector slots
    arithmetic.scale_and_add   word 1, word 0, 2, 0
    ...
    results.store              output 0, word 2, flag 3, word 1

Every thread has registers and columns of its own. So a listing names each as a `Place`: an `Area`
of memory, and a number within it. `bulk/workspace.py` turns those into one thread's addresses.
`assembler.py` makes listings, and `bulk/layout.py` explains slots and columns.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from rater.columns.arrow import Int64Array


class Area(IntEnum):
    """A kind of thing that an operand can stand for. The comments say what its number counts."""

    CONSTANT = 0  # The number is the operand itself.
    WORD_REGISTER = auto()  # registers of 64-bit words
    FLAG_REGISTER = auto()  # registers of bytes, which hold 0 for no and 1 for yes
    FIXED_REGISTER = auto()  # registers of words that have one use each, and so can be consecutive
    SLOT_COLUMN = auto()
    POLICY_COLUMN = auto()
    OUTPUT = auto()  # `layout.OUTPUT` records
    PROBE = auto()  # the lists of the values that took a table's `all other`
    # There is just one of each of the rest, whose number is 0. `layout.TASK` describes them.
    SLOT_COLUMN_WORDS = auto()
    POLICY_COLUMN_WORDS = auto()
    VECTOR_SLOTS = auto()
    VECTOR_PARTNERS = auto()
    FAILED_SLOTS = auto()
    FAILED_PARTNERS = auto()
    FAULTS = auto()
    LOG = auto()


class Place(NamedTuple):
    """One thing in a thread's memory, such as the fourth slot column."""

    area: Area
    number: int = 0

    def later(self, steps: int) -> "Place":
        """Return the place so many further on in the same area."""
        return Place(self.area, self.number + steps)


class Listing(NamedTuple):
    """A list of instructions, with a place for each operand.

    Attributes:
        kernels: For each instruction, its kernel as `module.function`, or else one of the numbers
            `layout.END`, `ENTER` and `LEAVE`.
        areas: For each instruction and each of its operands, the `Area`.
        numbers: The number within that area.
        register_counts: How many registers of each area it uses.
    """

    kernels: list[str | int]
    areas: Int64Array
    numbers: Int64Array
    register_counts: dict[Area, int]
