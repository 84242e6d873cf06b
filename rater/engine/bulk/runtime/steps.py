"""Takes a task's rows through a manual's rules. These are the runtime's main entry points.

`bulk/driver.py` splits a batch into *tasks*, each a range of rows for one thread, and calls `rate`
on each. That takes a *segment* of a few thousand rows at a time, which `segments.py` sets up, and
runs every *step* on it. For a manual whose policy adds a fee on `sum(total)`, the steps are:

    RATE_RISK       the cars work out their premiums, and add them to the policy's sum
    RATE_POLICIES   each policy works out its fee, and adds it to its first row
    SPREAD_FAULTS   a policy whose fee fails leaves all its rows unrated

A step runs a *listing*, which is some of the rules as calls of small loops. The listing notes which
rows fail, but not why. The step's *diagnosis*, a second listing, is then run on just those rows.

`rate` *pauses*, or returns to Python, when it needs something that Python has yet to prepare. It
keeps its place in the task, so the next call goes on from there, and no row adds to a sum twice.

`task` and `step` are the records of those names in `layout.py`. A row's *slot* is its place in the
segment once that is sorted by risk. A *fault* is a word that names a failure, or is zero. A field
that stands for an array holds its address, and `words(address)[n]` is the nth 64-bit word there.
"""

from rater.engine.bulk.layout import (
    DONE,
    ENCODE,
    FIND_RUNS,
    GROUP_ROWS,
    LEARN,
    NEEDS_DIAGNOSIS,
    NEEDS_SPELLINGS,
    POLICY_COLUMN,
    RATE,
    RATE_POLICIES,
    RATE_RISK,
    READ_POLICY_INPUT,
    SPREAD_FAULTS,
)
from rater.engine.bulk.runtime.cells import encode_listed_rows
from rater.engine.bulk.runtime.groups import group_rows
from rater.engine.bulk.runtime.intrinsics import (
    call_compiled,
    native,
    output_at,
    policy_input_at,
    step_at,
    task_at,
    uint8s,
    uint32s,
    words,
)
from rater.engine.bulk.runtime.labels import find_words
from rater.engine.bulk.runtime.listings import diagnose, run_listing
from rater.engine.bulk.runtime.outputs import make_floats, pack_validity
from rater.engine.bulk.runtime.policy_ids import find_runs, join_runs
from rater.engine.bulk.runtime.policy_inputs import read_policy_input
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Step, Task
from rater.engine.bulk.runtime.segments import slot_column, spare_list, start_segment
from rater.engine.bulk.runtime.spellings import learn


@native
def _list_first_rows(task: Task, slots: Address) -> int:
    """List the slot of the first row of each policy in the segment, and return how many."""
    slot_of_row = words(task.slot_of_row)
    first_rows = uint32s(task.first_rows)
    is_each_a_policy = task.first_rows == 0
    start = task.start
    count = 0
    for row in range(start, task.segment_stop):
        words(slots)[count] = slot_of_row[row - start]
        count += is_each_a_policy or first_rows[row] == row
    return count


@native
def _spread_policy_faults(task: Task) -> None:
    """Blank the outputs of each row whose policy failed. A row with no fault takes the policy's.

    An output is null unless its *bought bit* is set, so it is enough to clear a row's bits.
    """
    policy_faults = words(task.policy_columns)
    policy_of_slot = words(slot_column(task, POLICY_COLUMN))
    slot_of_row = words(task.slot_of_row)
    faults = words(task.faults)
    start = task.start
    for row in range(start, task.segment_stop):
        policy_fault = policy_faults[policy_of_slot[slot_of_row[row - start]]]
        if policy_fault:
            faults[row] = faults[row] or policy_fault
            for number in range(task.output_count):
                uint8s(output_at(task.outputs, number).bought)[row] = 0


@native
def _run_step(task_address: Address, step: Step) -> None:
    task = task_at(task_address, 0)
    if step.kind == RATE_RISK:
        first = words(task.risk_starts)[step.risk]
        count = words(task.risk_starts)[step.risk + 1] - first
        run_listing(task, step.listing, task.counting + WORD_BYTES * first, 0, count)
    elif step.kind == RATE_POLICIES:
        slots = spare_list(task, 0)
        run_listing(task, step.listing, slots, 0, _list_first_rows(task, slots))
    elif step.kind == GROUP_ROWS:
        call_compiled(task.group_rows, task_address, 0)
    elif step.kind == SPREAD_FAULTS:
        _spread_policy_faults(task)
    else:
        for number in range(task.output_count):
            make_floats(output_at(task.outputs, number), task.start, task.segment_stop)


@native
def rate(address: Address) -> int:
    """Rate the rows of the `layout.TASK` at the address. Return DONE, or else why it pauses."""
    task = task_at(address, 0)
    failed_slots = words(task.failed_slots)
    while task.start < task.stop:
        if task.segment_stop == 0 and not start_segment(task):
            return NEEDS_SPELLINGS
        while task.step < task.step_count:
            step = step_at(task.steps, task.step)
            if step.kind == READ_POLICY_INPUT:
                if not read_policy_input(task, policy_input_at(step.details, 0), step.column):
                    return NEEDS_SPELLINGS
            elif failed_slots[0] == 0:  # Else the step has run, and then paused for its diagnosis.
                _run_step(address, step)
            if failed_slots[0]:
                if step.diagnosis == 0:
                    return NEEDS_DIAGNOSIS
                diagnose(task, step)
            task.step += 1
        task.start = task.segment_stop
        task.segment_stop = 0
        task.step = 0
    return DONE


# Each function below is the root of one part of the runtime. `jit/loader.py` names it, and has it
# compiled when it is first needed. `entry` is one of the entry points that `layout.py` numbers.


def rating(entry: int, address: Address) -> int:
    """Do RATE, ENCODE, LEARN or PACK."""
    if entry == RATE:
        return rate(address)
    if entry == ENCODE:
        return encode_listed_rows(address)
    return learn(address) if entry == LEARN else pack_validity(address)


def grouping(task_address: Address, unused: int) -> int:
    """Group a segment's rows. `rate` calls this by its address, since few manuals need it."""
    task = task_at(task_address, 0)
    group_rows(task, step_at(task.steps, task.step))
    return 0


def finding(entry: int, address: Address) -> int:
    """Do FIND_RUNS or FIND_WORDS."""
    return find_runs(address) if entry == FIND_RUNS else find_words(address)


def joining(entry: int, address: Address) -> int:
    """Do JOIN_RUNS."""
    return join_runs(address)
