"""Sets up a segment: the few thousand rows, in whole policies, that a thread rates together.

`steps.py` calls `start_segment` before it runs a manual's rules on them. The rows are sorted by
their *risk*, or kind of row, so that each rule runs over an unbroken stretch. A row's place in that
order is its *slot*, and all that is known of it is kept in *slot columns*. For two policies:

    row   policy  risk     age          slot   ROW_COLUMN  POLICY_COLUMN  age
    100   A       car      3            8      100         0              3
    101   A       driver   41           9      102         1              7
    102   B       car      7            10     101         0              41

There risk 0, the car, starts at slot 8, and risk 1 at slot 10. An input's slot column holds its
cells *encoded* as whole numbers, as `cells.py` describes.

`task` is a `layout.TASK`, and a `column` is a `layout.COLUMN`. A field that stands for an array
holds its address, and `words(address)[n]` is the nth 64-bit word there. `load_singly(p, i)` is
`p[i]`.

`task.first_rows` has the first row of each row's policy, or is 0 if each row is a policy. A task
`is_scattered` if a policy's rows may be far apart. A segment then need not hold whole policies, and
a policy is known by its first row, and not by its place in the segment.
"""

from rater.engine.bulk.layout import FIRST_SLOT, POLICY_COLUMN, ROW_COLUMN
from rater.engine.bulk.runtime.cells import encode
from rater.engine.bulk.runtime.intrinsics import column_at, load_singly, native, uint32s, words
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Column, Task

# A task has a few *spare lists* as working room, each as long as a slot column. This module uses
# two.
_VALUES = 0  # a value for each row, in the book's order
_NEXT_SLOTS = 1  # the next free slot of each risk

# A run of cells is encoded about three times as fast as cells that must be picked out.
_PICKING_COST = 3


@native
def slot_column(task: Task, number: int) -> Address:
    return task.slot_columns + WORD_BYTES * task.slot_column_words * number


@native
def spare_list(task: Task, number: int) -> Address:
    return task.spare + WORD_BYTES * task.slot_column_words * number


@native
def _segment_stop(task: Task) -> int:
    """Return where the next segment ends: after as many policies as fit, or one that does not."""
    start = task.start
    stop = min(start + task.segment_rows, task.stop)
    if task.first_rows == 0 or task.is_scattered or stop == task.stop:
        return stop
    first_rows = uint32s(task.first_rows)
    if first_rows[stop] > start:
        return int(first_rows[stop])  # Go back to the start of the policy that would be cut.
    while stop < task.stop and first_rows[stop] == start:
        stop += 1
    return stop


@native
def _sort_by_risk(task: Task, count: int) -> None:
    """Give each row a slot, from the number of its risk in the list _VALUES."""
    risks = words(spare_list(task, _VALUES))
    risk_starts = words(task.risk_starts)
    next_slots = words(spare_list(task, _NEXT_SLOTS))
    for risk in range(task.risk_count):
        next_slots[risk] = 0
    slot_of_row = words(task.slot_of_row)
    for i in range(count):  # First find each row's place among those of its own risk.
        slot_of_row[i] = next_slots[risks[i]]
        next_slots[risks[i]] += 1
    risk_starts[0] = FIRST_SLOT
    for risk in range(task.risk_count):
        risk_starts[risk + 1] = risk_starts[risk] + next_slots[risk]
    row_of_slot = words(slot_column(task, ROW_COLUMN))
    start = task.start
    for i in range(count):
        slot = slot_of_row[i] + risk_starts[risks[i]]
        slot_of_row[i] = slot
        row_of_slot[slot] = start + i


@native
def _keep_in_order(task: Task, count: int) -> None:
    """Give each row a slot, where all the rows are of risk 0."""
    risk_starts = words(task.risk_starts)
    risk_starts[0] = FIRST_SLOT
    for risk in range(task.risk_count):
        risk_starts[risk + 1] = FIRST_SLOT + count
    slot_of_row = words(task.slot_of_row)
    row_of_slot = words(slot_column(task, ROW_COLUMN))
    start = task.start
    for i in range(count):
        slot_of_row[i] = FIRST_SLOT + i
        row_of_slot[FIRST_SLOT + i] = start + i


@native
def _number_policies(task: Task, count: int) -> int:
    """Fill the POLICY_COLUMN and `policy_starts`, and return how many policies the latter has."""
    policy_of_slot = words(slot_column(task, POLICY_COLUMN))
    slot_of_row = words(task.slot_of_row)
    first_rows = uint32s(task.first_rows)
    start = task.start
    policy_starts = words(task.policy_starts)
    if task.first_rows == 0:  # Each row is a policy.
        for i in range(count):
            policy_of_slot[load_singly(slot_of_row, i)] = i
            policy_starts[i] = i
        return count
    if task.is_scattered:
        for i in range(count):
            policy_of_slot[load_singly(slot_of_row, i)] = first_rows[start + i]
        return 0
    policy_count = 0
    for i in range(count):
        policy_starts[policy_count] = i  # This is overwritten by the next, unless it is counted.
        policy_count += first_rows[start + i] == start + i
        policy_of_slot[slot_of_row[i]] = policy_count - 1
    return policy_count


@native
def _clear(first_column: Address, column_count: int, column_words: int, length: int) -> None:
    """Put zeros in the first `length` words of some columns, which are `column_words` apart."""
    for number in range(column_count):
        column = words(first_column + WORD_BYTES * column_words * number)
        for i in range(length):
            column[i] = 0


@native
def encode_segment(task: Task, column: Column, count: int) -> Address:
    """Encode a column's cells for all `count` rows of the segment, and return where they are.

    They are in the book's order, and last until a spare list is next used.
    """
    values = spare_list(task, _VALUES)
    encode(column, task.rows, count, values, task.encoding_room)
    return values


@native
def _encode_input(task: Task, column: Column, count: int) -> None:
    """Fill an input's slot column, for the rows of the risks that read it.

    There are two ways. Each of those risks may have its own rows picked out and encoded. Or all the
    segment's rows may be encoded in one run, and the values then copied to the slots.
    """
    risks = words(column.risks)
    risk_starts = words(task.risk_starts)
    needed = 0
    most_of_one_risk = 0
    for i in range(column.risk_count):
        row_count = risk_starts[risks[i] + 1] - risk_starts[risks[i]]
        needed += row_count
        most_of_one_risk = max(most_of_one_risk, row_count)

    has_several_risks = most_of_one_risk < count  # If not, the one risk's rows are a run already.
    encodes_all = has_several_risks and count < _PICKING_COST * needed
    in_book_order = encode_segment(task, column, count) if encodes_all else 0
    row_of_slot = slot_column(task, ROW_COLUMN)
    for i in range(column.risk_count):
        first = risk_starts[risks[i]]
        row_count = risk_starts[risks[i] + 1] - first
        rows = row_of_slot + WORD_BYTES * first
        values = column.slot_column + WORD_BYTES * first
        if encodes_all:
            # This starts early, so that a row's number in the batch can index it.
            by_row = words(in_book_order - WORD_BYTES * task.start)
            for n in range(row_count):
                words(values)[n] = by_row[load_singly(words(rows), n)]
        else:
            encode(column, rows, row_count, values, task.encoding_room)


@native
def start_segment(task: Task) -> bool:
    """Set up the segment that starts at `task.start`, and return whether that could be done.

    It cannot if a column has a spelling that Python has yet to read. That column then has `unseen`
    set. Nothing here does harm if it is done twice, so the caller simply tries again later.
    """
    stop = _segment_stop(task)
    count = stop - task.start
    rows = words(task.rows)
    start = task.start
    for i in range(count):
        rows[i] = start + i

    if task.risk_column:
        column = column_at(task.risk_column, 0)
        encode_segment(task, column, count)
        if column.unseen:
            return False
        _sort_by_risk(task, count)
    else:
        _keep_in_order(task, count)

    for number in range(task.column_count):
        column = column_at(task.columns, number)
        _encode_input(task, column, count)
        if column.unseen:
            return False

    policy_count = _number_policies(task, count)
    task.policy_count = policy_count
    # The running values of aggregates, the policies' and then the rows', start as zeros.
    _clear(task.policy_columns, task.policy_column_count, task.policy_column_words, policy_count)
    accumulators = slot_column(task, task.first_accumulator)
    _clear(accumulators, task.accumulator_columns, task.slot_column_words, FIRST_SLOT + count)
    task.segment_stop = stop
    return True
