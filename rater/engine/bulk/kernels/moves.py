"""The kernels that copy values between registers, and between registers and longer arrays.

A *kernel* is a loop over `count` rows, as `operands.py` describes. A *register* holds a value for
each of those rows, and a *flag* is a byte that holds 0 or 1. A *column* is longer: it holds a value
for each row that the thread has in hand, at that row's *slot*.

`take` and `put` serve a branch that only some rows enter. It works on just those rows, whose
`positions` it is given in rising order:

    value        7  8  9  6
    positions    1  3
    take         8  6            these are worked on, and give 80 and 60
    put          ?  80 ?  60     the other items are left as they were
"""

from rater.engine.bulk.kernels.operands import Flags, Words
from rater.engine.bulk.layout import BAD, BLANK
from rater.engine.bulk.runtime.flags import list_flags
from rater.engine.bulk.runtime.intrinsics import load_singly, words
from rater.engine.bulk.runtime.records import WORD_BYTES, Address


def fill(count: int, result: Words, value: int) -> None:
    for i in range(count):
        result[i] = value


def fill_flags(count: int, result: Flags, value: int) -> None:
    for i in range(count):
        result[i] = value


def gather(count: int, result: Words, array: Words, positions: Words) -> None:
    for i in range(count):
        result[i] = array[load_singly(positions, i)]


def load(count: int, result: Words, column: Words, slots: Words) -> None:
    """Copy from a column, for rows whose slots are consecutive."""
    first = slots[0]
    for i in range(count):
        result[i] = column[first + i]


def keep(count: int, column: Words, value: Words, slots: Words) -> None:
    """Copy to a column, for rows whose slots are consecutive."""
    first = slots[0]
    for i in range(count):
        column[first + i] = value[i]


def read_input(
    count: int, value: Words, is_blank: Flags, is_bad: Flags, column: Words, slots: Words
) -> None:
    """Split an input's encoded cells, at consecutive slots. A blank or bad cell's value is 0."""
    first = slots[0]
    for i in range(count):
        cell = column[first + i]
        value[i] = cell if cell > BAD else 0
        is_blank[i] = cell == BLANK
        is_bad[i] = cell == BAD


def take(count: int, result: Words, value: Words, positions: Words) -> None:
    if positions[count - 1] == count - 1:  # The positions are 0, 1, 2 and so on.
        for i in range(count):
            result[i] = value[i]
    else:
        for i in range(count):
            result[i] = value[load_singly(positions, i)]


def take_flags(count: int, result: Flags, value: Flags, positions: Words) -> None:
    if positions[count - 1] == count - 1:
        for i in range(count):
            result[i] = value[i]
    else:
        for i in range(count):
            result[i] = value[load_singly(positions, i)]


def put(count: int, result: Words, value: Words, positions: Words) -> None:
    if positions[count - 1] == count - 1:
        for i in range(count):
            result[i] = value[i]
    else:
        for i in range(count):
            result[load_singly(positions, i)] = value[i]


def put_flags(count: int, result: Flags, value: Flags, positions: Words) -> None:
    if positions[count - 1] == count - 1:
        for i in range(count):
            result[i] = value[i]
    else:
        for i in range(count):
            result[load_singly(positions, i)] = value[i]


def append(count: int, items: Address, value: Words, test: Flags) -> None:
    """Add the values whose test holds to a list, which is its length followed by its items."""
    end = words(items + WORD_BYTES * (1 + words(items)[0]))
    added = list_flags(test, count, 1, end)
    for i in range(added):
        end[i] = value[load_singly(end, i)]
    words(items)[0] += added
