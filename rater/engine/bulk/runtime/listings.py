"""Runs a listing, which is a manual's rules as calls of kernels, on some rows of a segment.

A *kernel* is a loop that does one operation for a *vector* of up to `layout.VECTOR` rows. An
*instruction* is the address of a kernel and its operands. A row is known by its *slot*, which is
its place among the rows in hand. `steps.py` and `groups.py` say which slots to run a listing on.

Every row of a vector goes through every instruction, except between ENTER and LEAVE. Those enclose
a costly side of a branch, which is run for just the rows that take it:

    is_between  young, age, 0, 24
    ENTER       positions, saved, young, 1, ...       256 rows become the 30 that are young
    take        their_rate, rate, positions
    ...
    put         loaded, their_premium, positions
    LEAVE       saved                                 there are 256 rows again
    choose      premium, young, loaded, rate

`task` is a `layout.TASK`. `words(address)[n]` is the nth 64-bit word at an address.
"""

from rater.engine.bulk.layout import END, ENTER, INSTRUCTION_WORDS, LEAVE, VECTOR
from rater.engine.bulk.runtime.flags import count_flags, list_flags
from rater.engine.bulk.runtime.intrinsics import call_kernel, native, uint8s, words
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Step, Task

_INSTRUCTION_BYTES = WORD_BYTES * INSTRUCTION_WORDS
# The words of an ENTER, after its first. LEAVE has only the first of these.
_SAVED = 1  # a register in which to keep the count of rows outside the side
_POSITIONS = 2  # a register that takes the positions of the rows that enter
_TEST = 3  # a register of flags
_WANTED = 4  # the flag that a row must have to take this side: 0 or 1
_IS_STRICT = 5  # whether no other row may enter
_LENGTH = 6  # how many instructions there are before the LEAVE


@native
def _enter(instruction: Address, count: int) -> int:
    """List the positions of the rows that are to run a side of a branch, and return how many.

    If most rows take the side, all of them run it, unless it is strict. That is quicker than
    picking out their values one by one, and the results of the others are never chosen.
    """
    operands = words(instruction)
    positions = words(operands[_POSITIONS])
    test = uint8s(operands[_TEST])
    wanted = operands[_WANTED]
    taking = count_flags(test, count, wanted)
    if taking == 0:
        return 0
    if 2 * taking > count and not operands[_IS_STRICT]:
        for i in range(count):
            positions[i] = i
        return count
    return list_flags(test, count, wanted, positions)


@native
def _run_vector(instruction: Address, count: int) -> None:
    """Carry out the instructions from the one at an address, for a vector of `count` rows."""
    while True:
        operands = words(instruction)
        if operands[0] > LEAVE:
            call_kernel(instruction, count)
        elif operands[0] == END:
            return
        elif operands[0] == ENTER:
            words(operands[_SAVED])[0] = count
            count = _enter(instruction, count)
            if count == 0:
                instruction += _INSTRUCTION_BYTES * operands[_LENGTH]
        else:
            count = words(operands[_SAVED])[0]
        instruction += _INSTRUCTION_BYTES


@native
def run_listing(
    task: Task, listing: Address, slots: Address, partners: Address, count: int
) -> None:
    """Run a listing on the rows at `count` slots, a vector at a time.

    Where a rule reads two rows, `partners` has the slot of the other row of each pair. Else it is
    0.
    """
    vector_slots = words(task.vector_slots)
    vector_partners = words(task.vector_partners)
    for start in range(0, count, VECTOR):
        size = min(VECTOR, count - start)
        for i in range(size):
            vector_slots[i] = words(slots)[start + i]
        if partners:
            for i in range(size):
                vector_partners[i] = words(partners)[start + i]
        _run_vector(listing, size)


@native
def diagnose(task: Task, step: Step) -> None:
    """Log why the rows that a step's listing has listed as failed did so, and empty that list."""
    failed_slots = words(task.failed_slots)
    failed_partners = words(task.failed_partners)
    partners = task.failed_partners + WORD_BYTES if failed_partners[0] else 0
    run_listing(task, step.diagnosis, task.failed_slots + WORD_BYTES, partners, failed_slots[0])
    failed_slots[0] = 0
    failed_partners[0] = 0
