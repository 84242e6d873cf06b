"""Links, ranks or pairs the rows of each policy, for rules in which rows refer to other rows.

An example is a driver's `count(car when principal_driver is this.driver_id)`. There the driver is
an *asker*, and each car is a *member*. An asker's *group* is the members of its policy whose keys
equal its own. One row may have both roles. `steps.py` calls `group_rows` for one of three jobs:

- LINKING gives each row the slot of its group's first member, which keeps the group's aggregates.
- RANKING gives each asker its place among the members, counted from 1.
- PAIRING runs a rule that reads two rows, once for each asker and each member of its group.

A row's *slot* is its place among the rows in hand, and a *slot column* has a 64-bit word for each.
The rules have left a 1 in one such column for each row that has a role, and its keys in the columns
after that. `grouping`, a `layout.GROUPING`, says which those are. For one policy:

    slot  risk    asker  key    member  key         LINKING gives
    8     car     0             1       Bo          8, as a member
    9     car     0             1       Al          9
    10    car     0             1       Bo          8
    11    driver  1      Bo     0                   8, as an asker
    12    driver  1      Cy     0                   0, a slot whose aggregates stay empty

The members are listed policy by policy, and each policy's are sorted by their keys, with equal ones
in the book's order. An asker's group is then found by bisection.

The rows in hand are the *segment* of a `layout.TASK`, and are whole policies. numba compiles this
module. `words(address)[n]` is the nth word at an address, `load_singly(p, i)` is `p[i]`, and
`either(test, a, b)` chooses without a branch.
"""

from typing import NamedTuple

from rater import limits
from rater.engine.bulk.layout import LINKING, POLICY_COLUMN, RANKING, ROW_COLUMN
from rater.engine.bulk.runtime.intrinsics import either, grouping_at, load_singly, native, words
from rater.engine.bulk.runtime.listings import diagnose, run_listing
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Grouping, Pointer, Step, Task
from rater.engine.bulk.runtime.segments import slot_column, spare_list

# A task has five *spare lists* as working room, each as long as a slot column. Here they hold:
_MEMBERS = 0  # the members' slots
_POLICY_STARTS = 1  # where each policy's members start in that list, and then where the last end
_ASKERS = 2  # the askers' slots
_PAIRED_ASKERS = 3  # the slots of the askers in some pairs. Before that it is room for sorting.
_PAIRED_MEMBERS = 4  # the slots of the members in those pairs

_NO_ROW = 0  # As `before_row`, this finds the very start of a group, since no row is below it.
_NO_GROUP = 0  # the slot to which an asker without members is linked
_INSERTION_RUN = 8  # how many members are sorted by insertion before merging starts
_MOST_PAIRED = limits.PAIRED_ROWS  # An asker with a larger group fails before it reads a result.


class _Keys(NamedTuple):
    """The keys by which to compare the rows that have one role."""

    first_column: Address
    column_words: int  # how far apart the columns are
    length: int  # how many of them to compare


class _Members(NamedTuple):
    """The members of a segment, sorted by policy and then by their keys."""

    slots: Pointer[int]
    policy_starts: Pointer[int]  # where each policy's start in `slots`, and then where the last end
    length: int
    policy_of_slot: Pointer[int]
    row_of_slot: Pointer[int]


@native
def _compare(keys: _Keys, slot: int, other_keys: _Keys, other_slot: int) -> int:
    """Return -1, 0 or 1, as one row's keys are less than, equal to or greater than another's."""
    order = 0
    for number in range(keys.length):
        key = load_singly(words(keys.first_column), keys.column_words * number + slot)
        other_key = words(other_keys.first_column)[keys.column_words * number + other_slot]
        order = either(order != 0, order, (key > other_key) - (key < other_key))
    return order


@native
def _sort(slots: Pointer[int], count: int, keys: _Keys, room: Pointer[int]) -> None:
    """Sort some members by their keys, and keep equal ones in order. It is a merge sort.

    Each run of eight is first sorted by insertion, which stops at the run's start. Neighbouring
    runs are then merged through `room`, until there is only one.
    """
    for i in range(1, count):
        slot = slots[i]
        place = i
        while place % _INSERTION_RUN and _compare(keys, slots[place - 1], keys, slot) > 0:
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = slot
    run_length = _INSERTION_RUN
    while run_length < count:
        for i in range(count):
            room[i] = slots[i]
        for start in range(0, count, 2 * run_length):
            middle = min(start + run_length, count)
            stop = min(middle + run_length, count)
            left = start
            right = middle
            for place in range(start, stop):
                takes_left = right == stop or (
                    left < middle and _compare(keys, room[left], keys, room[right]) < 1
                )
                slots[place] = room[left] if takes_left else room[right]
                left += takes_left
                right += not takes_left
        run_length *= 2


@native
def _list_rows(task: Task, role_column: int, slots: Pointer[int]) -> int:
    """List the slots of the rows that have a role, in the book's order, and return how many."""
    has_role = words(slot_column(task, role_column))
    slot_of_row = words(task.slot_of_row)
    count = 0
    for i in range(task.segment_stop - task.start):
        slots[count] = slot_of_row[i]  # This is overwritten by the next, unless it is counted.
        count += has_role[slot_of_row[i]] == 1
    return count


@native
def _sorted_members(task: Task, role_column: int, keys: _Keys) -> _Members:
    """List the members, and sort those of each policy."""
    slots = spare_list(task, _MEMBERS)
    member_count = _list_rows(task, role_column, words(slots))
    starts = words(spare_list(task, _POLICY_STARTS))
    policy_of_slot = words(slot_column(task, POLICY_COLUMN))
    policy_count = task.policy_count
    for policy in range(policy_count + 1):
        starts[policy] = 0
    for i in range(member_count):  # First count each policy's members.
        starts[1 + policy_of_slot[words(slots)[i]]] += 1
    room = words(spare_list(task, _PAIRED_ASKERS))
    for policy in range(policy_count):
        count = starts[policy + 1]
        starts[policy + 1] += starts[policy]
        if count > 1:
            _sort(words(slots + WORD_BYTES * starts[policy]), count, keys, room)
    row_of_slot = words(slot_column(task, ROW_COLUMN))
    return _Members(words(slots), starts, member_count, policy_of_slot, row_of_slot)


@native
def _bisect(members: _Members, member_keys: _Keys, keys: _Keys, slot: int, before_row: int) -> int:
    """Return the place of the first member of a row's policy that does not come before the row.

    A member comes before it if its keys are less, or if they are equal and its own row's number is
    below `before_row`. With the row's own number there, the result is its place in a ranking. With
    a number above every row's, it is the end of its group.
    """
    low = members.policy_starts[members.policy_of_slot[slot]]
    high = members.policy_starts[members.policy_of_slot[slot] + 1]
    while low < high:
        middle = (low + high) >> 1
        order = _compare(keys, slot, member_keys, members.slots[middle])
        is_before = (order > 0) | (
            (order == 0) & (members.row_of_slot[members.slots[middle]] < before_row)
        )
        low = either(is_before, middle + 1, low)
        high = either(is_before, high, middle)
    return low


@native
def _keys(task: Task, role_column: int, length: int) -> _Keys:
    """Return the first `length` keys of the rows that have a role."""
    return _Keys(slot_column(task, role_column + 1), task.slot_column_words, length)


@native
def _rank(task: Task, grouping: Grouping, members: _Members, asker_count: int) -> None:
    """Give each asker its place among the members of its group."""
    askers = words(spare_list(task, _ASKERS))
    ranks = words(slot_column(task, grouping.target))
    asker_keys = _keys(task, grouping.asker_keys, grouping.key_words)
    member_keys = _keys(task, grouping.member_keys, grouping.key_words)
    # These leave out the keys to rank by.
    asker_group_keys = _keys(task, grouping.asker_keys, grouping.equal_words)
    member_group_keys = _keys(task, grouping.member_keys, grouping.equal_words)
    for i in range(asker_count):
        slot = askers[i]
        group_start = members.policy_starts[members.policy_of_slot[slot]]
        if asker_group_keys.length:
            group_start = _bisect(members, member_group_keys, asker_group_keys, slot, _NO_ROW)
        place = _bisect(members, member_keys, asker_keys, slot, members.row_of_slot[slot])
        ranks[slot] = 1 + place - group_start


@native
def _link(task: Task, grouping: Grouping, members: _Members, asker_count: int) -> None:
    """Give each member and each asker the slot of the first member of its group, if it has one."""
    if members.length == 0:
        return
    asker_keys = _keys(task, grouping.asker_keys, grouping.equal_words)
    member_keys = _keys(task, grouping.member_keys, grouping.equal_words)
    policy_of_slot = members.policy_of_slot
    member_links = words(slot_column(task, grouping.target + 1))
    first = members.slots[0]
    for place in range(members.length):
        slot = members.slots[place]
        is_same_policy = policy_of_slot[slot] == policy_of_slot[first]
        is_same_group = is_same_policy & (_compare(member_keys, slot, member_keys, first) == 0)
        first = either(is_same_group, first, slot)
        member_links[slot] = first

    askers = words(spare_list(task, _ASKERS))
    asker_links = words(slot_column(task, grouping.target))
    for i in range(asker_count):
        slot = askers[i]
        place = _bisect(members, member_keys, asker_keys, slot, _NO_ROW)
        found = members.slots[min(place, members.length - 1)]
        is_same_policy = policy_of_slot[slot] == policy_of_slot[found]
        is_in_group = is_same_policy & (_compare(asker_keys, slot, member_keys, found) == 0)
        asker_links[slot] = either(is_in_group, found, _NO_GROUP)


@native
def _pair(task: Task, step: Step, members: _Members, asker_count: int) -> None:
    """Run the step's listing on each pair of an asker and a member of its group.

    The *listing* is the rule as machine code. `diagnose` then logs why any pair failed in it.
    """
    grouping = grouping_at(step.details, 0)
    asker_keys = _keys(task, grouping.asker_keys, grouping.equal_words)
    member_keys = _keys(task, grouping.member_keys, grouping.equal_words)
    askers = words(spare_list(task, _ASKERS))
    paired_askers = spare_list(task, _PAIRED_ASKERS)
    paired_members = spare_list(task, _PAIRED_MEMBERS)
    largest_group = min(_MOST_PAIRED, members.length)
    after_all_rows = task.segment_stop
    pair_count = 0
    for i in range(asker_count):
        start = _bisect(members, member_keys, asker_keys, askers[i], _NO_ROW)
        stop = _bisect(members, member_keys, asker_keys, askers[i], after_all_rows)
        if stop - start <= _MOST_PAIRED:
            for place in range(start, stop):
                words(paired_askers)[pair_count] = askers[i]
                words(paired_members)[pair_count] = members.slots[place]
                pair_count += 1
        # The lists are as long as a slot column, and must have room for the next asker's group.
        if i == asker_count - 1 or pair_count + largest_group >= task.slot_column_words:
            run_listing(task, step.listing, paired_askers, paired_members, pair_count)
            diagnose(task, step)
            pair_count = 0


@native
def group_rows(task: Task, step: Step) -> None:
    """Carry out a step's grouping on the task's segment, which must hold whole policies."""
    grouping = grouping_at(step.details, 0)
    asker_count = _list_rows(task, grouping.asker_keys, words(spare_list(task, _ASKERS)))
    all_keys = _keys(task, grouping.member_keys, grouping.key_words)
    members = _sorted_members(task, grouping.member_keys, all_keys)
    if grouping.work == RANKING:
        _rank(task, grouping, members, asker_count)
    elif grouping.work == LINKING:
        _link(task, grouping, members, asker_count)
    else:
        _pair(task, step, members, asker_count)
