"""Takes a book's rows through the kernels, and holds the runtime's main entry points.

`bulk/driver.py` splits a book into tasks, each a range of rows for one thread, and calls `rate` on
each. A kernel is the machine code for one risk's rules, or for the policy's own. A pass is one trip
over a policy's rows. An aggregate such as `sum(total)`, also called a fold, is added up in one pass
and can be read only in a later one. The loops are:

    for each segment of the task     whole policies that fit in a block, or one longer policy
      for each pass
        for each block               up to 1,024 rows
          for each kernel            encode its rows' inputs, then call it
        group the rows, if the manual has rows that refer to rows

Passes count from 0. If `job.passes` is 2, then passes 0 and 1 run the risks' kernels, which fill
the aggregates and, in one of them, write the premiums. If the policy has rules of its own, pass 2
runs its kernel, and pass 3 spreads a policy's failure to its rows.

The loops keep their counters in the task. At a cell whose spelling Python has yet to read, `rate`
*pauses*: it returns, and the next call goes on from there. So no row adds to an aggregate twice.

To *encode* a cell is to turn it into the 64-bit word that kernels take, which is BAD if the input
refuses it. A *fault* is a word that names a failure, or is zero. A task's scratch memory is a
`layout.CALL`, and then lists with a word for each row of the block:

    ROWS_AT     the row's number in the book
    KINDS_AT    the number of its risk's kernel
    FOLDS_AT    the address of its policy's words: a fault, then the aggregates
    LISTED_AT   working room, as is SPARE_AT
    INPUTS_AT   for each kernel: whether the row has a BAD cell, each input, and the kernel's rows

`task`, `job`, `kernel`, `column` and `call` are the records of those names in `layout.py`. The task
says how far this thread has come, and the job describes the whole batch. A field that stands for an
array holds its address, or 0 if there is none. The constants above count words and addresses count
bytes, hence `WORD_BYTES *`. `words(address)[n]` is the nth word at an address, with no bounds.

After a pause, the step that paused is done again from its start. So whatever comes before a
`return _PAUSED` must be safe to repeat, and anything else to be remembered must be in the task.
"""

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
from rater.engine.bulk.runtime.cells import encode, encode_listed_rows, learn
from rater.engine.bulk.runtime.groups import group_rows
from rater.engine.bulk.runtime.intrinsics import (
    call_at,
    call_compiled,
    column_at,
    job_at,
    kernel_at,
    native,
    one_bit_of_each_byte,
    packing_at,
    task_at,
    uint8s,
    uint32s,
    words,
)
from rater.engine.bulk.runtime.labels import find_words
from rater.engine.bulk.runtime.policy_ids import find_runs, join_runs
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Column, Job, Kernel, Task

# What a function returns if its docstring says that it may pause.
_DONE = 0
_PAUSED = 1


@native
def _start_block(task: Task, job: Job, start: int, stop: int, segment_start: int) -> int:
    """Fill the lists at ROWS_AT, FOLDS_AT and KINDS_AT for a block's rows. This may pause.

    `job.first_rows` gives the first row of each row's policy, or is zero if each row is a policy.
    `start` differs from `segment_start` only in the later blocks of one long policy, whose rows go
    on using the first words of `task.folds`.
    """
    rows = words(task.scratch + WORD_BYTES * ROWS_AT)
    folds = words(task.scratch + WORD_BYTES * FOLDS_AT)
    first_rows = uint32s(job.first_rows)
    policy_bytes = WORD_BYTES * job.fold_words
    count = stop - start
    for i in range(count):
        rows[i] = start + i
    if job.shared_folds:  # a policy's rows are far apart, so all tasks share one array
        shared_folds = job.shared_folds
        for i in range(count):
            folds[i] = shared_folds + policy_bytes * first_rows[start + i]
        # Read the first and last word of each policy, only to bring them into the cache. These
        # loads do not wait on each other, as the kernel's would. A prefetch may be dropped.
        touched = 0
        for i in range(count):
            touched |= words(folds[i])[0] | words(folds[i] + policy_bytes)[-1]
        words(task.scratch)[SPARE_AT] = touched  # or the compiler would drop them
    elif job.first_rows:  # each policy's first row moves on to the next words of the task's array
        policy_words = task.folds - policy_bytes * (start == segment_start)
        for i in range(count):
            starts_policy = first_rows[start + i] == start + i
            policy_words += policy_bytes * starts_policy
            folds[i] = policy_words
    else:  # each row is a policy
        for i in range(count):
            folds[i] = task.folds + policy_bytes * i
    return _sort_by_risk(task, job, start, count) if job.risk_column else _DONE


@native
def _rows_of(kernel: Kernel, scratch: Address) -> Address:
    """Return the address of a kernel's own list of rows, which follows the lists of its inputs."""
    list_number = kernel.inputs + kernel.column_count + 1
    return scratch + WORD_BYTES * (INPUTS_AT + STRIDE * list_number)


@native
def _sort_by_risk(task: Task, job: Job, start: int, count: int) -> int:
    """Add each row of a block to the list of the kernel that its `risk` names. This may pause."""
    scratch = task.scratch
    column = column_at(job.risk_column, 0)
    rows = scratch + WORD_BYTES * ROWS_AT
    kernel_numbers = scratch + WORD_BYTES * KINDS_AT
    encode(column, rows, count, kernel_numbers, scratch + WORD_BYTES * SPARE_AT)
    if column.unseen:
        return _PAUSED
    for number in range(job.kernel_count):
        kernel = kernel_at(job.kernels, number)
        kernel.rows_end = _rows_of(kernel, scratch)
    for i in range(count):
        kernel = kernel_at(job.kernels, words(scratch)[KINDS_AT + i])
        words(kernel.rows_end)[0] = start + i
        kernel.rows_end += WORD_BYTES
    return _DONE


@native
def _encode_input(
    column: Column, scratch: Address, rows: Address, count: int, block_size: int, out: Address
) -> int:
    """Encode one input for the `count` listed rows. Return 1 if it met a BAD cell, else 0.

    `out` has a word for each row of the block, and each value goes to its own row's word. If more
    than half the block is listed, all of it is encoded, so the BAD cell may be another risk's.
    """
    spare = scratch + WORD_BYTES * SPARE_AT
    block_rows = scratch + WORD_BYTES * ROWS_AT
    if column.storage == ABSENT:
        for i in range(BLOCK):
            words(out)[i] = column.fill
        column.pass_bits = 0  # these values serve every block of the task
        return 0
    if 2 * count > block_size:  # a run of cells is read faster than a choice of them
        return encode(column, block_rows, block_size, out, spare)
    any_bad = encode(column, rows, count, scratch + WORD_BYTES * LISTED_AT, spare)
    start = words(block_rows)[0]
    for i in range(count):
        words(out)[words(rows)[i] - start] = words(scratch)[LISTED_AT + i]
    return any_bad


@native
def _run_kernel(
    task: Task, job: Job, number: int, pass_number: int, start: int, stop: int, fresh: int
) -> int:
    """Run one pass of kernel `number` on its rows of a block. This may pause before the call.

    `fresh` has a bit for each earlier pass over this same block. An input that one of those passes
    read is still encoded, and so is not encoded again. `pass_bits` likewise has a bit for each pass
    in which a kernel has work, or in which a column is read.

    A row with a BAD cell is only marked here, in the kernel's first list. The kernel is what fails
    rows, logs why, and writes the outputs.
    """
    kernel = kernel_at(job.kernels, number)
    scratch = task.scratch
    if not (kernel.pass_bits >> pass_number) & 1:
        return _DONE

    rows = _rows_of(kernel, scratch)
    count = 0
    block_size = stop - start
    if pass_number == job.passes and job.first_rows:  # the policy's pass takes each first row
        first_rows = uint32s(job.first_rows)
        for row in range(start, stop):
            words(rows)[count] = row
            count += first_rows[row] == row
    elif pass_number < job.passes and job.risk_column:  # `_sort_by_risk` has listed its rows
        count = (kernel.rows_end - rows) >> 3  # bytes to words
    else:
        rows = scratch + WORD_BYTES * ROWS_AT
        count = block_size
    if count == 0:
        return _DONE

    inputs = scratch + WORD_BYTES * (INPUTS_AT + STRIDE * kernel.inputs)
    has_bad_cell = words(inputs)
    if not kernel.pass_bits & fresh:
        for i in range(block_size):
            has_bad_cell[i] = 0
    for column_number in range(kernel.column_count):
        column = column_at(kernel.columns, column_number)
        if (column.pass_bits >> pass_number) & 1 and not column.pass_bits & fresh:
            values = inputs + WORD_BYTES * STRIDE * (1 + column_number)
            if _encode_input(column, scratch, rows, count, block_size, values):
                for i in range(block_size):
                    has_bad_cell[i] |= words(values)[i] == BAD
            if column.unseen:
                return _PAUSED

    call = call_at(scratch, 0)
    call.pass_number = pass_number
    call.count = count
    call.rows = rows
    call.pool = kernel.pool
    # A kernel indexes these two by a row's number in the book, so they point to where 0 would be.
    call.inputs = inputs - WORD_BYTES * start
    call.folds = scratch + WORD_BYTES * (FOLDS_AT - start)
    call_compiled(kernel.function, scratch, 0)
    return _DONE


@native
def _spread_policy_faults(task: Task, job: Job, start: int, stop: int) -> None:
    """Blank the outputs of each row whose policy failed. A row with no fault takes the policy's.

    An output is null unless its *bought bit* is set, so it is enough to clear a row's bits.
    """
    folds = words(task.scratch + WORD_BYTES * FOLDS_AT)
    faults = words(job.faults)
    for row in range(start, stop):
        policy_fault = words(folds[row - start])[0]
        if policy_fault:
            faults[row] = faults[row] or policy_fault
            for array in range(job.bought_arrays):
                uint8s(words(job.bought_bits)[array])[row] = 0


@native
def _segment_end(job: Job, start: int, limit: int) -> int:
    """Return where the segment from `start` ends, which is never past `limit`.

    It is as many whole policies as fit in a block, or else one policy that is longer than a block.
    Where a policy's rows are far apart, it is simply a block.
    """
    stop = min(start + BLOCK, limit)
    first_rows = uint32s(job.first_rows)
    if job.first_rows == 0 or job.shared_folds or stop == limit:
        return stop
    if first_rows[stop] > start:
        return int(first_rows[stop])
    while stop < limit and first_rows[stop] == start:
        stop += 1
    return stop


@native
def _run_block(task: Task, job: Job, stop: int) -> int:
    """Run the task's current pass on the rows from `task.block` up to `stop`. This may pause.

    `task.kernel` says where to go on from. If it is BEFORE_KERNELS, the block is first set up: its
    lists are filled, unless they are left from an earlier pass, and the first pass clears what its
    rows will add to. The kernels then run in order, from that number. The pass after the policy's
    own runs no kernel, and only spreads faults.
    """
    start = task.block
    pass_number = task.pass_number
    if task.kernel == BEFORE_KERNELS:
        if not task.fresh and _start_block(task, job, start, stop, task.start):
            return _PAUSED
        if pass_number == task.first_pass and start == task.start and not job.shared_folds:
            # Clear the words of the segment's policies.
            last_policy = words(task.scratch)[FOLDS_AT + stop - start - 1]
            for i in range((last_policy - task.folds) // WORD_BYTES + job.fold_words):
                words(task.folds)[i] = 0
        if pass_number == task.first_pass:
            # Clear the rows' own words.
            row_area = call_at(task.scratch, 0).row_area
            row_words = words(row_area + WORD_BYTES * job.row_words * start)
            for i in range(job.row_words * (stop - start)):
                row_words[i] = 0
        if pass_number > job.passes:
            _spread_policy_faults(task, job, start, stop)
            return _DONE
        task.kernel = 0
    while task.kernel < job.kernel_count:
        if _run_kernel(task, job, task.kernel, pass_number, start, stop, task.fresh):
            return _PAUSED
        task.kernel += 1
    task.kernel = BEFORE_KERNELS
    return _DONE


@native
def rate(address: Address) -> int:
    """Rate the rows of the `layout.TASK` at the address.

    Returns:
        0 when all are done, or 1 if it paused at a spelling that Python must read. The column of
        that spelling then has `unseen` set. Called again, it goes on from where it paused.
    """
    task = task_at(address, 0)
    job = job_at(task.job, 0)
    call = call_at(task.scratch, 0)
    call.outputs = job.outputs
    call.bought_bits = job.bought_bits
    call.faults = job.faults
    call.log = task.log
    call.logged = task.logged
    call.probes = task.probes
    call.spare = task.scratch + WORD_BYTES * SPARE_AT
    while task.start < task.stop:
        stop = _segment_end(job, task.start, task.stop)
        # This points to where row 0 would be. The segment's rows follow a dummy row of zeros, which
        # a row reads as empty aggregates if it refers to other rows and finds none.
        call.row_area = task.row_area + WORD_BYTES * job.row_words * (1 - task.start)
        while task.pass_number <= task.last_pass:
            while task.block < stop:
                paused = _run_block(task, job, min(task.block + BLOCK, stop))
                task.logged = call.logged
                if paused:
                    return _PAUSED
                task.block += BLOCK
            if job.grouping_count:
                call_compiled(job.group_rows, address, stop)
                task.logged = call.logged
            if stop - task.start <= BLOCK:  # one block's inputs stay encoded for the next pass
                task.fresh |= 1 << task.pass_number
            task.pass_number += 1
            task.block = task.start
        task.start = stop
        task.block = stop
        task.pass_number = task.first_pass
        task.fresh = 0
    return _DONE


@native
def pack_validity(address: Address) -> int:
    """Make one output column's Arrow validity bitmap, for the `layout.PACKING` at the address.

    Kernels write a byte for each row, with a bit for each of eight columns that has a value.
    """
    packing = packing_at(address, 0)
    eight_rows = words(packing.bought)
    bitmap = uint8s(packing.bitmap)
    bit = packing.bit
    for i in range(packing.size):
        bitmap[i] = one_bit_of_each_byte(eight_rows[i], bit)
    return 0


# Each function below is the root of one part of the runtime. `jit/loader.py` names it, and has it
# compiled when it is first needed. `entry` is one of the entry points that `layout.py` numbers.


def rating(entry: int, address: Address) -> int:
    """Do RATE, ENCODE, LEARN or PACK."""
    if entry == RATE:
        return rate(address)
    if entry == ENCODE:
        return encode_listed_rows(address)
    return learn(address) if entry == LEARN else pack_validity(address)


def grouping(address: Address, stop: int) -> int:
    """Group a task's rows. `rate` calls this by its address, since few manuals need it."""
    group_rows(address, stop)
    return 0


def finding(entry: int, address: Address) -> int:
    """Do FIND_RUNS or FIND_WORDS."""
    return find_runs(address) if entry == FIND_RUNS else find_words(address)


def joining(entry: int, address: Address) -> int:
    """Do JOIN_RUNS."""
    return join_runs(address)
