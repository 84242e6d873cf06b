"""Reads an input of the policy, such as its effective date, from the rows of a flat book.

A flat book has no row for the policy. So such an input may stand on any of the policy's rows, and
those that have it must agree. `steps.py` calls `read_policy_input` for each, and the rules then
find it in two *policy columns*, which have a word for each policy in hand:

    policy  cell            policy  state    value
    A       6               A       1        6
    A       6               B       0        0        no row has the input
    B       blank           C       a fault  12       its rows disagree
    C       12
    C       6

A *fault* is a large number that names a failure in the log, and every row that reads it fails too.
A policy also gets one if a cell is unreadable, or if a row is of no known *risk*, or kind of row.
So a state only ever rises, from 0 to 1 to a fault, and of two faults it keeps the greater.
`log_failure` returns the fault, given the *site* that says which of the three reasons it has.

`task` is a `layout.TASK`, and `reading` is a `layout.POLICY_INPUT`. The *segment* is the rows in
hand, and a row's *slot* is its place among them once they are sorted by risk. `words(address)[n]`
is the nth 64-bit word at an address. A cell is a whole number, or else BLANK or BAD (unreadable).
A task `is_scattered` if a policy's rows may be far apart, and so in other segments.
"""

from rater.engine.bulk.layout import BAD, BLANK, FIRST_SLOT, POLICY_COLUMN, ROW_COLUMN
from rater.engine.bulk.runtime.intrinsics import (
    column_at,
    either,
    load_singly,
    log_at,
    native,
    uint32s,
    words,
)
from rater.engine.bulk.runtime.log import log_failure, shown_values
from rater.engine.bulk.runtime.records import WORD_BYTES, Pointer, PolicyInput, Task
from rater.engine.bulk.runtime.segments import encode_segment, slot_column


@native
def _policy_column(task: Task, number: int) -> Pointer[int]:
    return words(task.policy_columns + WORD_BYTES * task.policy_column_words * number)


@native
def _is_simply_repeated(task: Task, cells: Pointer[int]) -> bool:
    """Tell whether every row has the same cell as its policy's first, and nothing can fail."""
    risk_starts = words(task.risk_starts)
    has_unknown_risks = risk_starts[task.risk_count - 1] < risk_starts[task.risk_count]
    if task.is_scattered or has_unknown_risks:
        return False
    start = task.start
    count = task.segment_stop - start
    oddities = 0  # It is not zero if any cell is BAD, or differs from the last in its policy.
    for i in range(count):
        oddities |= cells[i] == BAD
    if task.first_rows:  # This has the first row of each row's policy, in four bytes.
        first_rows = uint32s(task.first_rows + 4 * start)
        for i in range(1, count):
            oddities |= (cells[i] != cells[i - 1]) & (first_rows[i] == first_rows[i - 1])
    return oddities == 0


@native
def _compare_row_by_row(task: Task, reading: PolicyInput, cells: Pointer[int]) -> None:
    """Give each policy the value that its rows agree on, or else a fault."""
    states = _policy_column(task, reading.states)
    values = _policy_column(task, reading.states + 1)
    row_of_slot = words(slot_column(task, ROW_COLUMN))
    policy_of_slot = words(slot_column(task, POLICY_COLUMN))
    risk_starts = words(task.risk_starts)
    first_unknown = risk_starts[task.risk_count - 1]  # The last risk stands for all unknown ones.
    log = log_at(task.log, 0)
    start = task.start
    for slot in range(FIRST_SLOT, risk_starts[task.risk_count]):
        row = row_of_slot[slot]
        policy = policy_of_slot[slot]
        cell = cells[row - start]
        state = states[policy]
        is_given = cell != BLANK
        if slot >= first_unknown or cell == BAD:
            site = reading.unknown_risk_site if slot >= first_unknown else reading.unreadable_site
            states[policy] = max(state, log_failure(log, row, reading.part, site))
        elif is_given & (state == 1) & (values[policy] != cell):
            states[policy] = log_failure(log, row, reading.part, reading.conflict_site)
            shown_values(log)[0] = values[policy]
            shown_values(log)[1] = cell
        else:
            values[policy] = either(is_given, cell, values[policy])
            states[policy] = max(state, is_given)


@native
def read_policy_input(task: Task, reading: PolicyInput, column_number: int) -> bool:
    """Read one input for the segment's policies, from the task's COLUMN of that number.

    It returns False, having changed nothing, at a spelling that Python has yet to read.
    """
    column = column_at(task.columns, column_number)
    cells = words(encode_segment(task, column, task.segment_stop - task.start))
    if column.unseen:
        return False
    if not _is_simply_repeated(task, cells):
        _compare_row_by_row(task, reading, cells)
        return True
    # All of a policy's rows agree, so its first row's cell will do.
    states = _policy_column(task, reading.states)
    values = _policy_column(task, reading.states + 1)
    policy_starts = words(task.policy_starts)
    policy_count = task.policy_count
    for policy in range(policy_count):
        values[policy] = cells[load_singly(policy_starts, policy)]
    for policy in range(policy_count):
        cell = values[policy]
        states[policy] = cell != BLANK
        values[policy] = cell if cell != BLANK else 0
    return True
