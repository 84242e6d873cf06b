"""The kernels that write what rows give: premiums, shares of aggregates, and failures.

A *kernel* is a loop over `count` rows, as `operands.py` describes. `rows` has each one's number in
the batch, and `test` is 1 for those that take part. `schedule/results.py` writes these calls.

An *output* is a column of the rated book, and is passed as the address of its `layout.OUTPUT`
record. A cell reads as null until the row's *bought bit* for that column is set. A cell is one
64-bit word, or two for a decimal, whose upper word is usually just the sign: `value >> 63`.

A *fold* is an aggregate, such as `sum(total)`, as a running value. Each of its *owners*, such as a
policy, has one item in `states` and one in `values`, and `owners` says which each row adds to. For
three cars, of which the first two are one policy's:

    owners  0    0    1              states  1    0
    test    1    1    0      give    values  300  0
    value   100  200  50

A state is 0 until a row counts, and then 1. If a row fails, the state becomes a *fault*, which is a
large number that names the failure (see `layout`). Nothing reads the value after that.

`words(address)[n]` is the nth word at an address, and `load_singly(p, i)` is `p[i]`. `list_flags`
writes the positions at which a test has the wanted value, and returns how many there are.
"""

from rater.engine.bulk.kernels.operands import Flags, Words
from rater.engine.bulk.layout import REGISTER_WORDS
from rater.engine.bulk.runtime.flags import count_flags, list_flags
from rater.engine.bulk.runtime.intrinsics import (
    either,
    load_singly,
    log_at,
    native,
    output_at,
    uint8s,
    words,
)
from rater.engine.bulk.runtime.log import ENTRY_HEAD_WORDS, log_failure, shown_values
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Output
from rater.engine.integers.graph import FAILED_STATE


@native
def _list_values(column: Output, count: int, rows: Words, test: Flags, value: Words) -> None:
    """Do as `store` does for a column that few rows have, but list each row with its value.

    An entry is two words. The positions of the rows to list are first written at the list's `end`,
    and are then spread out into entries in place.
    """
    end = words(column.entries + 2 * WORD_BYTES * column.entry_count)
    added = list_flags(test, count, 1, end)
    # Going backwards, each entry overwrites only positions that have been used.
    for entry in range(added - 1, -1, -1):
        i = end[entry]
        end[2 * entry] = rows[i]
        end[2 * entry + 1] = value[i]
        uint8s(column.bought)[rows[i]] |= 1 << column.bit
    column.entry_count += added


def store(count: int, output: Address, rows: Words, test: Flags, value: Words) -> None:
    """Write an output's cells and bought bits. The rows ascend.

    If no row has a value, nothing is written, so the system need not supply the column's memory.
    Otherwise every row's cell is written, as what lies in a null cell does not matter.
    """
    if count_flags(test, count, 1) == 0:
        return
    column = output_at(output, 0)
    if column.entries:
        _list_values(column, count, rows, test, value)
        return
    cells = words(column.cells)
    bought = uint8s(column.bought)
    bit = 1 << column.bit
    first = rows[0]
    are_adjacent = rows[count - 1] - first == count - 1
    if not are_adjacent:
        cell_words = column.cell_words
        for i in range(count):
            row = load_singly(rows, i)
            cell = cell_words * row
            # The sign goes first, since in a cell of one word the value must overwrite it.
            cells[cell + cell_words - 1] = value[i] >> 63
            cells[cell] = value[i]
            bought[row] |= bit * test[i]
        return
    for i in range(count):
        bought[first + i] |= bit if test[i] else 0
    if column.cell_words == 1:
        for i in range(count):
            cells[first + i] = value[i]
    else:
        for i in range(count):
            cells[2 * (first + i)] = value[i]
            cells[2 * (first + i) + 1] = value[i] >> 63


def store_upper_words(count: int, output: Address, rows: Words, value: Words) -> None:
    """Complete the cells that `store` has written, for values of two words."""
    cells = words(output_at(output, 0).cells)
    for i in range(count):
        cells[2 * load_singly(rows, i) + 1] = value[i]


def add_to_output(count: int, output: Address, rows: Words, test: Flags, value: Words) -> None:
    """Add to the amounts that some rows have already, as a policy adds its fee to its first row."""
    column = output_at(output, 0)
    cell_words = column.cell_words
    cells = words(column.cells)
    for i in range(count):
        if test[i]:
            cell = cell_words * rows[i]
            total = cells[cell] + value[i]
            cells[cell + cell_words - 1] = total >> 63  # first, as in `store`
            cells[cell] = total
            uint8s(column.bought)[rows[i]] |= 1 << column.bit


def has_value(count: int, result: Flags, output: Address, rows: Words) -> None:
    """Read an output's bought bits."""
    column = output_at(output, 0)
    bought = uint8s(column.bought)
    bit = column.bit
    for i in range(count):
        result[i] = (bought[load_singly(rows, i)] >> bit) & 1


def fold_sum(
    count: int, states: Words, values: Words, owners: Words, test: Flags, value: Words
) -> None:
    """Add to a sum. The value of a row that does not count is 0."""
    for i in range(count):
        owner = owners[i]
        states[owner] = max(states[owner], test[i])
        values[owner] += value[i]


def fold_extreme(
    count: int,
    states: Words,
    values: Words,
    owners: Words,
    test: Flags,
    value: Words,
    takes_less: int,
    takes_more: int,
) -> None:
    """Keep the least value, the greatest, or if neither of the last operands is 1, the first."""
    for i in range(count):
        owner = owners[i]
        held = values[owner]
        is_better = (takes_less & (value[i] < held)) | (takes_more & (value[i] > held))
        replaces = test[i] & (is_better | (states[owner] == 0))
        values[owner] = either(replaces != 0, value[i], held)
        states[owner] = max(states[owner], test[i])


def note_failure(count: int, result: Words, notes: Address, site: int) -> None:
    """Give each row the address of a *note*, which says what would make it fail at one place.

    A note is the row's item in each of some consecutive *registers*, which are arrays that lie
    `REGISTER_WORDS` apart. The first has the *site*, the number of that place in the rules, which
    this writes. The others have the values that the reason shows.
    """
    for i in range(count):
        words(notes)[i] = site
        result[i] = notes + WORD_BYTES * i


def record_failures(
    count: int,
    states: Words,
    owners: Words,
    failure: Words,
    rows: Words,
    log_address: Address,
    part: int,
    keeps_first: int,
) -> None:
    """Log each row's failure, and make it the state of the row's owner.

    A failure is one of three things, which its size tells apart:

        0                       the row does not fail
        below FAILED_STATE      the address of a note, which is logged here to make a fault
        FAILED_STATE or more    the fault of an aggregate that the row read, which is logged already

    Of two faults an owner keeps the greater. But with `keeps_first` it keeps the one that it has,
    which is for a row that comes more than once. `part` tells the log which of the row's failures
    this is: its own, its policy's, or that of its share in some fold.
    """
    log = log_at(log_address, 0)
    for i in range(count):
        fault = failure[i]
        owner = owners[i]
        if fault == 0 or (keeps_first and states[owner] >= FAILED_STATE):
            continue
        if fault < FAILED_STATE:
            note = words(fault)
            fault = log_failure(log, rows[i], part, note[0])
            shown = shown_values(log)
            for position in range(log.entry_words - ENTRY_HEAD_WORDS):
                shown[position] = note[REGISTER_WORDS * (1 + position)]
        states[owner] = max(states[owner], fault)
