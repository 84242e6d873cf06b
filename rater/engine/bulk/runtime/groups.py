"""Sorts each policy's rows by their keys between passes, to link, rank or pair them.

This serves rules in which rows refer to other rows of their policy, such as a driver's
`count(car when principal_driver is this.driver_id)`. There the driver is an asker and each car is a
member. A group is the askers and members whose keys are equal. One row may have both roles.

A pass is one trip over a policy's rows, and a kernel is the machine code for one risk's rules.
Every row has some 64-bit words of its own that last from pass to pass. Among them,
`grouping.asker_keys` is the place for the row as an asker, and `grouping.member_keys` for it as a
member. During a pass a kernel writes a 1 there if the row has that role, and the row's keys in the
words after it. `passes.py` then calls `group_rows`, which does one of three things for each group:

- LINKING points each row at the group's first member, whose words hold the group's aggregates.
- RANKING gives each asker its place among the members, counted from 1.
- PAIRING runs the asker's kernel once for each member, for a rule that reads both rows.

What is sorted is a list of entries. An entry is the address of a row's keys, plus one if they are
its keys as a member. That bit is free because the address of a word is a multiple of eight.

numba compiles this module, so it works on bare addresses. `words(address)` views memory as words,
and `job_at(address, n)` and its like view the nth record there. `layout.py` describes the records:
a *task* is one thread's rows and working memory, a *job* is the whole batch, and a *call* is the
arguments of a kernel.
"""

from rater.engine.bulk.layout import BLOCK, LISTED_AT, PAIRING, RANKING, SPARE_AT
from rater.engine.bulk.runtime.intrinsics import (
    call_at,
    call_compiled,
    grouping_at,
    job_at,
    kernel_at,
    native,
    task_at,
    uint32s,
    words,
)
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Grouping, Pointer, Task

_Entry = int
_MEMBER = 1  # the bit of an entry that marks a member
_KEYS = ~_MEMBER  # the bits that are the address of its keys
_INSERTION_RUN = 8  # how many entries are sorted by insertion before merging starts


@native
def _compare(one: _Entry, other: _Entry, key_words: int) -> int:
    """Compare the first `key_words` of two entries' keys, and return -1, 0 or 1."""
    for i in range(key_words):
        ones_word = words(one & _KEYS)[i]
        others_word = words(other & _KEYS)[i]
        if ones_word != others_word:
            return 1 if ones_word > others_word else -1
    return 0


@native
def _merge_sort(entries: Address, count: int, key_words: int) -> Address:
    """Sort entries by their keys, keeping equal ones in order, and return where they then are.

    There must be room for as many again after them. They end up either there or in place.
    """
    source = entries
    target = entries + WORD_BYTES * count
    for i in range(1, count):
        entry = words(source)[i]
        place = i
        while place % _INSERTION_RUN and _compare(words(source)[place - 1], entry, key_words) > 0:
            words(source)[place] = words(source)[place - 1]
            place -= 1
        words(source)[place] = entry
    run_length = _INSERTION_RUN
    while run_length < count:
        runs = words(source)
        for start in range(0, count, 2 * run_length):
            left = start
            stop = min(start + 2 * run_length, count)
            middle = min(start + run_length, count)
            right = middle
            for place in range(start, stop):
                if right == stop or (
                    left < middle and _compare(runs[left], runs[right], key_words) < 1
                ):
                    words(target)[place] = runs[left]
                    left += 1
                else:
                    words(target)[place] = runs[right]
                    right += 1
        source, target = target, source
        run_length *= 2
    return source


@native
def _row_words(grouping: Grouping, entry: _Entry) -> Address:
    """Return the address of the words of the row that an entry is for."""
    keys = entry & _KEYS
    role_word = grouping.member_keys if entry & _MEMBER else grouping.asker_keys
    return keys - WORD_BYTES * (1 + role_word)


@native
def _run_pairs(task: Task, grouping: Grouping, entries: Pointer[_Entry], count: int) -> None:
    """Run the askers' kernel on each pair of an asker and a member in one group.

    This rewrites the CALL record at the start of the task's scratch memory. One call serves one
    asker: `call.rows` repeats its row number, and `call.partners` has the address of each member's
    words. `kernel.pool` is the kernel's constants, such as the addresses of its tables.
    """
    job = job_at(task.job, 0)
    call = call_at(task.scratch, 0)
    member_count = 0
    for i in range(count):
        member_count += entries[i] & _MEMBER
    if member_count > BLOCK:
        return  # it is past the limit on pairs, so the askers fail before they read the result
    kernel = kernel_at(job.kernels, grouping.kernel)
    call.pass_number = grouping.pass_number
    call.pool = kernel.pool
    call.count = 0
    call.rows = task.scratch + WORD_BYTES * LISTED_AT
    call.partners = task.scratch + WORD_BYTES * SPARE_AT
    for i in range(count):
        if entries[i] & _MEMBER:
            words(call.partners)[call.count] = _row_words(grouping, entries[i])
            call.count += 1
    for i in range(count):
        if not entries[i] & _MEMBER:
            # The kernel's list of rows is this asker, once beside each member.
            offset = _row_words(grouping, entries[i]) - call.row_area
            asker = offset // (WORD_BYTES * job.row_words)
            for member in range(member_count):
                words(call.rows)[member] = asker
            call_compiled(kernel.function, task.scratch, 0)


@native
def _settle_group(task: Task, grouping: Grouping, entries: Pointer[_Entry], count: int) -> None:
    """Pair, rank or link the rows of one group, whose entries are in order."""
    if grouping.work == PAIRING:
        _run_pairs(task, grouping, entries, count)
    elif grouping.work == RANKING:
        rank = 1
        for i in range(count):
            if not entries[i] & _MEMBER:
                # The target is an accumulator: a word for its state, then its value.
                words(_row_words(grouping, entries[i]))[grouping.target + 1] = rank
            rank += entries[i] & _MEMBER
    else:
        first_member = task.row_area  # with no member, the row that stays empty
        for i in range(count):
            if entries[i] & _MEMBER:
                first_member = _row_words(grouping, entries[i])
                break
        # The target is two links: the row's as an asker, then as a member. Each is a signed count
        # of bytes from the row's own words to the first member's.
        for i in range(count):
            row_words = _row_words(grouping, entries[i])
            words(row_words)[grouping.target + (entries[i] & _MEMBER)] = first_member - row_words


@native
def _group_policies(task: Task, grouping: Grouping, stop: int) -> None:
    """Do one grouping for each policy in the rows from `task.start` up to `stop`.

    It lists a policy's entries, and at the policy's last row sorts them by all their keys. Entries
    that agree in the first `equal_words` are one group. Any further keys only order it, for a rank.
    """
    job = job_at(task.job, 0)
    # The call's `row_area` is where the words of the batch's row 0 would be, so a row's number
    # indexes it. The task's is the real start of that memory, and holds the empty row.
    row_area = call_at(task.scratch, 0).row_area
    asker_offset = WORD_BYTES * grouping.asker_keys
    member_offset = WORD_BYTES * grouping.member_keys
    row_bytes = WORD_BYTES * job.row_words
    entries = words(task.entries)
    # For each row, the first row of its policy. The address is 0 if each row is a policy.
    first_rows = job.first_rows
    count = 0
    for row in range(task.start, stop):
        # A row's entry as an asker comes before that as a member, and the sort keeps them so. Its
        # rank therefore does not count the row itself.
        row_words = row_area + row_bytes * row
        # Each entry is written at once, but is kept only if the row has that role.
        entries[count] = row_words + asker_offset + WORD_BYTES
        count += words(row_words + asker_offset)[0] == 1
        entries[count] = row_words + member_offset + (WORD_BYTES + _MEMBER)
        count += words(row_words + member_offset)[0] == 1
        if first_rows and row + 1 < stop and uint32s(first_rows)[row + 1] != row + 1:
            continue  # the policy has more rows
        in_order = _merge_sort(task.entries, count, grouping.key_words)
        start = 0
        for end in range(1, count + 1):
            if end == count or _compare(
                words(in_order)[start], words(in_order)[end], grouping.equal_words
            ):
                _settle_group(task, grouping, words(in_order + WORD_BYTES * start), end - start)
                start = end
        count = 0


@native
def group_rows(address: Address, stop: int) -> None:
    """Do every grouping that is due after the current pass of the `layout.TASK` at the address.

    The rows from the task's `start` up to `stop` must be whole policies, each of adjacent rows.
    """
    task = task_at(address, 0)
    job = job_at(task.job, 0)
    for number in range(job.grouping_count):
        grouping = grouping_at(job.groupings, number)
        if grouping.after == task.pass_number:
            _group_policies(task, grouping, stop)
