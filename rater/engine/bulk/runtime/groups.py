"""Runtime: between passes, sorts each policy's rows by their keys, to link, rank or pair them.

An entry is the address of a row's keys, plus one if they are its keys as a member.
"""

from typing import Any

from rater.engine.bulk.layout import BLOCK, LISTED_AT, PAIRING, RANKING, SPARE_AT
from rater.engine.bulk.runtime.intrinsics import (
    call_at,
    call_kernel,
    grouping_at,
    job_at,
    kernel_at,
    native,
    rows32,
    task_at,
    words,
)

_RUN = 8  # entries that are sorted by insertion


@native
def _order(one: int, other: int, count: int) -> int:
    """Of two entries, by their first keys."""
    for at in range(count):
        a = words(one & -2)[at]
        b = words(other & -2)[at]
        if a != b:
            return 1 if a > b else -1
    return 0


@native
def _sorted(entries: int, count: int, key_words: int) -> int:
    """Stable. It gives where they then are: in place, or in as much room after them."""
    source = entries
    target = entries + 8 * count
    for n in range(1, count):
        entry = words(source)[n]
        at = n
        while at % _RUN and _order(words(source)[at - 1], entry, key_words) > 0:
            words(source)[at] = words(source)[at - 1]
            at -= 1
        words(source)[at] = entry
    width = _RUN
    while width < count:
        old = words(source)
        for start in range(0, count, 2 * width):
            left = start
            stop = min(start + 2 * width, count)
            middle = right = min(start + width, count)
            for at in range(start, stop):
                if right == stop or (
                    left < middle and _order(old[left], old[right], key_words) < 1
                ):
                    words(target)[at] = old[left]
                    left = left + 1
                else:
                    words(target)[at] = old[right]
                    right = right + 1
        source, target, width = target, source, 2 * width
    return source


@native
def _row_of(grouping: Any, entry: int) -> int:
    """The address of the row's words."""
    return int((entry & -2) - 8 * (1 + (grouping.theirs if entry & 1 else grouping.ours)))


@native
def _pair(task: Any, grouping: Any, entries: Any, count: int) -> None:
    job = job_at(task.job, 0)
    call = call_at(task.scratch, 0)
    members = 0
    for n in range(count):
        members += entries[n] & 1
    if members > BLOCK:  # past the limit on pairs, so the askers fail before they read the result
        return
    kernel = kernel_at(job.kernels, grouping.kernel)
    call.pass_number = grouping.pass_number
    call.pool = kernel.pool
    call.count = 0
    call.rows = task.scratch + 8 * LISTED_AT
    call.partners = task.scratch + 8 * SPARE_AT
    for n in range(count):
        if entries[n] & 1:
            words(call.partners)[call.count] = _row_of(grouping, entries[n])
            call.count += 1
    for n in range(count):
        if not entries[n] & 1:
            row = (_row_of(grouping, entries[n]) - call.row_area) // (8 * job.row_words)
            for at in range(members):
                words(call.rows)[at] = row
            call_kernel(kernel.function, task.scratch, 0)


@native
def _settle(task: Any, grouping: Any, entries: Any, count: int) -> None:
    """For the entries of one group."""
    if grouping.work == PAIRING:
        _pair(task, grouping, entries, count)
    elif grouping.work == RANKING:
        place = 1
        for n in range(count):
            if not entries[n] & 1:
                words(_row_of(grouping, entries[n]))[grouping.target + 1] = place
            place += entries[n] & 1
    else:
        first = task.row_area  # with no member, the row that stays empty
        for n in range(count):
            if entries[n] & 1:
                first = _row_of(grouping, entries[n])
                break
        for n in range(count):
            row = _row_of(grouping, entries[n])
            words(row)[grouping.target + (entries[n] & 1)] = first - row


@native
def _group_policies(task: Any, grouping: Any, stop: int) -> None:
    job = job_at(task.job, 0)
    area = call_at(task.scratch, 0).row_area
    ours = 8 * grouping.ours
    theirs = 8 * grouping.theirs
    size = 8 * job.row_words
    entries = words(task.entries)
    first_rows = job.first_rows
    count = 0
    for row in range(task.start, stop):
        # As an asker before as a member, so that a row is not ahead of itself.
        at = area + size * row
        entries[count] = at + ours + 8
        count += words(at + ours)[0] == 1
        entries[count] = at + theirs + 9
        count += words(at + theirs)[0] == 1
        if first_rows and row + 1 < stop and rows32(first_rows)[row + 1] != row + 1:
            continue
        ordered = _sorted(task.entries, count, grouping.key_words)
        start = 0
        for n in range(1, count + 1):
            if n == count or _order(words(ordered)[start], words(ordered)[n], grouping.equal_words):
                _settle(task, grouping, words(ordered + 8 * start), n - start)
                start = n
        count = 0


@native
def group_rows(address: int, stop: int) -> None:
    """All that is due after the task's current pass, for its rows in hand."""
    task = task_at(address, 0)
    job = job_at(task.job, 0)
    for number in range(job.grouping_count):
        grouping = grouping_at(job.groupings, number)
        if grouping.after == task.pass_number:
            _group_policies(task, grouping, stop)
