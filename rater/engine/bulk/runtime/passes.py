"""Runtime: takes rows through the kernels, a block of whole policies at a time.

It is the same for every manual. The passes are those of the aggregates, one of which also
writes the premiums; then the policy's own; then one that spreads a policy's failure to its rows.
"""

from typing import Any

from rater.columns.storage import ABSENT
from rater.engine.bulk.layout import (
    BAD,
    BEFORE_KERNELS,
    BLOCK,
    ENCODE,
    FIND_RUNS,
    FOLDS_AT,
    INPUTS_AT,
    KINDS_AT,
    LEARN,
    LISTED_AT,
    RATE,
    ROWS_AT,
    SPARE_AT,
    STRIDE,
)
from rater.engine.bulk.runtime.cells import encode, encode_range, learn
from rater.engine.bulk.runtime.groups import group_rows
from rater.engine.bulk.runtime.intrinsics import (
    call_at,
    call_kernel,
    column_at,
    job_at,
    kernel_at,
    native,
    octets,
    one_bit_of_each_byte,
    packing_at,
    rows32,
    task_at,
    words,
)
from rater.engine.bulk.runtime.labels import find_words
from rater.engine.bulk.runtime.policy_ids import find_runs, join_runs


@native
def _start_block(task: Any, job: Any, start: int, stop: int, first_row: int) -> int:
    """Lists the rows, their risks and where their policies' aggregates are."""
    rows = words(task.scratch + 8 * ROWS_AT)
    folds = words(task.scratch + 8 * FOLDS_AT)
    first_rows = rows32(job.first_rows)
    size = 8 * job.fold_words
    count = stop - start
    for n in range(count):
        rows[n] = start + n
    if job.shared_folds:
        base = job.shared_folds
        for n in range(count):
            folds[n] = base + size * first_rows[start + n]
        # Loads that do not wait on each other, as the kernel's would. A prefetch may be dropped.
        touched = 0
        for n in range(count):
            touched |= words(folds[n])[0] | words(folds[n] + size)[-1]
        words(task.scratch)[SPARE_AT] = touched
    elif job.first_rows:
        at = task.folds - size * (start == first_row)
        for n in range(count):
            at += size * (first_rows[start + n] == start + n)
            folds[n] = at
    else:
        for n in range(count):
            folds[n] = task.folds + size * n
    return _sort_by_risk(task, job, start, count) if job.risk_column else 0


@native
def _rows_of(kernel: Any, scratch: int) -> int:
    return int(scratch + 8 * (INPUTS_AT + STRIDE * (kernel.inputs + kernel.column_count + 1)))


@native
def _sort_by_risk(task: Any, job: Any, start: int, count: int) -> int:
    scratch = task.scratch
    column = column_at(job.risk_column, 0)
    encode(column, scratch + 8 * ROWS_AT, count, scratch + 8 * KINDS_AT, scratch + 8 * SPARE_AT)
    if column.unseen:
        return 1
    for number in range(job.kernel_count):
        kernel = kernel_at(job.kernels, number)
        kernel.rows_end = _rows_of(kernel, scratch)
    for n in range(count):
        kernel = kernel_at(job.kernels, words(scratch)[KINDS_AT + n])
        words(kernel.rows_end)[0] = start + n
        kernel.rows_end += 8
    return 0


@native
def _encode_input(column: Any, scratch: int, rows: int, count: int, whole: int, out: int) -> int:
    """Into each row's place among the block's `whole` rows. Gives 1 if any cell is BAD."""
    spare = scratch + 8 * SPARE_AT
    block = scratch + 8 * ROWS_AT
    if column.storage == ABSENT:
        for n in range(BLOCK):
            words(out)[n] = column.fill
        column.pass_bits = 0  # this does for every block of the task
        return 0
    if 2 * count > whole:  # a run of cells is read faster than a choice of them
        return int(encode(column, block, whole, out, spare))
    bad: int = encode(column, rows, count, scratch + 8 * LISTED_AT, spare)
    start = words(block)[0]
    for n in range(count):
        words(out)[words(rows)[n] - start] = words(scratch)[LISTED_AT + n]
    return bad


@native
def _run_kernel(
    task: Any, job: Any, number: int, pass_number: int, start: int, stop: int, fresh: int
) -> int:
    """Gives 1 if it met a spelling that Python must read first.

    `fresh` has a bit for each pass whose inputs are still encoded from this same block.
    """
    kernel = kernel_at(job.kernels, number)
    scratch = task.scratch
    if not (kernel.pass_bits >> pass_number) & 1:
        return 0
    rows = _rows_of(kernel, scratch)
    count = 0
    whole = stop - start
    if pass_number == job.passes and job.first_rows:
        first_rows = rows32(job.first_rows)
        for row in range(start, stop):
            words(rows)[count] = row
            count += first_rows[row] == row
    elif pass_number < job.passes and job.risk_column:
        count = (kernel.rows_end - rows) >> 3
    else:
        rows = scratch + 8 * ROWS_AT
        count = whole
    if count == 0:
        return 0
    inputs = scratch + 8 * (INPUTS_AT + STRIDE * kernel.inputs)
    if not kernel.pass_bits & fresh:
        for n in range(whole):
            words(inputs)[n] = 0
    for position in range(kernel.column_count):
        column = column_at(kernel.columns, position)
        if (column.pass_bits >> pass_number) & 1 and not column.pass_bits & fresh:
            values = inputs + 8 * STRIDE * (1 + position)
            if _encode_input(column, scratch, rows, count, whole, values):
                for n in range(whole):
                    words(inputs)[n] |= words(values)[n] == BAD
            if column.unseen:
                return 1
    call = call_at(scratch, 0)
    call.pass_number = pass_number
    call.count = count
    call.rows = rows
    call.pool = kernel.pool
    call.inputs = inputs - 8 * start
    call.folds = scratch + 8 * (FOLDS_AT - start)
    call_kernel(kernel.function, scratch, 0)
    return 0


@native
def _spread_policy_faults(task: Any, job: Any, start: int, stop: int) -> None:
    folds = words(task.scratch + 8 * FOLDS_AT)
    faults = words(job.faults)
    for row in range(start, stop):
        fault = words(folds[row - start])[0]
        if fault:
            faults[row] = faults[row] or fault
            for bought in range(job.bought_arrays):
                octets(words(job.bought_bits)[bought])[row] = 0


@native
def _segment_end(job: Any, start: int, limit: int) -> int:
    """A block of whole policies, or one policy that is longer than a block."""
    stop = min(start + BLOCK, limit)
    first_rows = rows32(job.first_rows)
    if job.first_rows == 0 or job.shared_folds or stop == limit:
        return stop
    if first_rows[stop] > start:
        return int(first_rows[stop])
    while stop < limit and first_rows[stop] == start:
        stop += 1
    return stop


@native
def _run_block(task: Any, job: Any, stop: int) -> int:
    """One pass over the task's current block. Gives 1 if it pauses at an unread spelling."""
    start = task.block
    pass_number = task.pass_number
    if task.kernel == BEFORE_KERNELS:
        if not task.fresh and _start_block(task, job, start, stop, task.start):
            return 1
        if pass_number == task.first_pass and start == task.start and not job.shared_folds:
            last = words(task.scratch)[FOLDS_AT + stop - start - 1]
            for at in range((last - task.folds) // 8 + job.fold_words):
                words(task.folds)[at] = 0
        if pass_number == task.first_pass:
            own = words(call_at(task.scratch, 0).row_area + 8 * job.row_words * start)
            for at in range(job.row_words * (stop - start)):
                own[at] = 0
        if pass_number > job.passes:
            _spread_policy_faults(task, job, start, stop)
            return 0
        task.kernel = 0
    while task.kernel < job.kernel_count:
        if _run_kernel(task, job, task.kernel, pass_number, start, stop, task.fresh):
            return 1
        task.kernel += 1
    task.kernel = BEFORE_KERNELS
    return 0


@native
def rate(address: int) -> int:
    """Gives 1 if it pauses at a spelling that Python must read. Called again, it goes on."""
    task = task_at(address, 0)
    job = job_at(task.job, 0)
    call = call_at(task.scratch, 0)
    call.outputs = job.outputs
    call.bought_bits = job.bought_bits
    call.faults = job.faults
    call.log = task.log
    call.logged = task.logged
    call.probes = task.probes
    call.spare = task.scratch + 8 * SPARE_AT
    while task.start < task.stop:
        stop = _segment_end(job, task.start, task.stop)
        call.row_area = task.row_area + 8 * job.row_words * (1 - task.start)
        while task.pass_number <= task.last_pass:
            while task.block < stop:
                paused = _run_block(task, job, min(task.block + BLOCK, stop))
                task.logged = call.logged
                if paused:
                    return 1
                task.block += BLOCK
            if job.grouping_count:
                call_kernel(job.group_rows, address, stop)
                task.logged = call.logged
            if stop - task.start <= BLOCK:
                task.fresh |= 1 << task.pass_number
            task.pass_number, task.block = task.pass_number + 1, task.start
        task.start, task.block, task.pass_number, task.fresh = stop, stop, task.first_pass, 0
    return 0


@native
def pack(address: int) -> int:
    """Turns one bit of a byte for each row into Arrow's bit for each row."""
    packing = packing_at(address, 0)
    bought = words(packing.bought)
    bitmap = octets(packing.bitmap)
    bit = packing.bit
    for at in range(packing.size):
        bitmap[at] = one_bit_of_each_byte(bought[at], bit)
    return 0


# The parts of the runtime, each compiled when first needed.


def rating(entry: int, address: int) -> int:
    if entry == RATE:
        return rate(address)
    if entry == ENCODE:
        return encode_range(address)
    return learn(address) if entry == LEARN else pack(address)


def grouping(address: int, stop: int) -> int:
    group_rows(address, stop)
    return 0


def finding(entry: int, address: int) -> int:
    return find_runs(address) if entry == FIND_RUNS else find_words(address)


def joining(entry: int, address: int) -> int:
    return join_runs(address)
