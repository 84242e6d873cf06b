"""Has a table's row read once for several of its columns, by packing their figures into one word.

Reading from a table is among the slowest things that machine code does here, as it goes one row of
the book at a time. A table often has a column for each coverage, and each factor needs only eight
or ten bits of a 64-bit word. `listings.py` applies this rewriting to the *ops* of a pass, which are
its operations on whole numbers. A CELL is an op that reads an array at some position:

    before    cell row of [0, 105, 98]        the factor for bi
              cell row of [0, 110, 95]        the factor for pd
    after     packed = cell row of [0, 105 + 110 * 128, 98 + 95 * 128]
              bits 0 to 6 of packed
              bits 7 to 13 of packed
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rater.engine.bulk.schedule.shared import Shared
from rater.engine.integers.graph import WORD, Kind, Op, in_order
from rater.engine.integers.levels import Array
from rater.engine.integers.operations import Operation

# Its `data` is the position of the lowest bit to take from its argument, and how many to take.
BITS = Operation("bits", range=None, python="")
_WORD_BITS = 63  # without the sign


def pack_cells(roots: Sequence[Op], shared: Shared) -> None:
    """Change the CELLs that the roots need, in place, so that one row's share their reads."""
    cells_by_position: dict[tuple[Op, int], list[Op]] = defaultdict(list)
    for op in in_order(roots):
        if op.kind is Kind.CELL and shared.array(op.data).min() >= 0:
            (position,) = op.args
            cells_by_position[position, len(op.data.values)].append(op)
    for cells in cells_by_position.values():
        for word_of_cells in _fill_words(cells, shared):
            if len(word_of_cells) > 1:
                _pack(word_of_cells, shared)


def _width(cell: Op, shared: Shared) -> int:
    """Return how many bits the values of a CELL's array need."""
    return int(shared.array(cell.data).max()).bit_length()


def _fill_words(cells: list[Op], shared: Shared) -> Iterator[list[Op]]:
    """Divide some CELLs, in order, into groups whose values together fit one word."""
    group: list[Op] = []
    bits = 0
    for cell in cells:
        width = _width(cell, shared)
        if bits + width > _WORD_BITS:
            yield group
            group = []
            bits = 0
        group.append(cell)
        bits += width
    yield group


def _pack(cells: list[Op], shared: Shared) -> None:
    """Make one CELL that has the values of several, and have each of those take its bits."""
    words = np.zeros_like(shared.array(cells[0].data))
    packed_array = Array(values=())  # Its words are all that machine code needs.
    shared.arrays[packed_array] = words
    packed = Op(Kind.CELL, cells[0].args, low=0, high=WORD, data=packed_array)
    lowest_bit = 0
    for cell in cells:
        width = _width(cell, shared)
        words |= shared.array(cell.data) << lowest_bit
        cell.kind = BITS
        cell.args = (packed,)
        cell.data = (lowest_bit, width)
        lowest_bit += width
