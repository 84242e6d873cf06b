"""Emits the search of one key of a table, over the memory that `schedule/searches.py` lays out.

A table's index is a tree that takes one key at a time. A search takes the number of a node and a
key's value, and gives the lead: the number of the next node, or of the table's row. The addresses
and sizes that it needs come as words from the kernel's pool. `instructions.py` calls `search` for
each search instruction. For the DIRECT method, as an example, it emits this:

    slots[node * width + min(unsigned(key - low), last)]

There each node has `width` slots, which hold the leads for the keys from `low` up. The slot `last`
holds the lead for a key that is not listed. A lead of 0 means that the table has no such row.

A `Value` is one that the emitted code will compute. `machine.load(base, n)` reads item n of an
array, which is a 64-bit word unless HALF asks for 32 bits. `machine.most` is the greater of two
values, and `machine.phi` starts a loop's variable. Each function here must unpack `words` in the
order in which `schedule/searches.py` lists them, and must hash exactly as that module does.
"""

from typing import assert_never

from llvmlite import ir

from rater.engine.bulk.codegen.machine import HALF, WORD, Machine, Value, word
from rater.engine.bulk.layout import SECOND_SEED
from rater.engine.bulk.schedule.searches import SearchMethod

_HASH_SLOT_BYTES = 16
_LEAD_MASK = 2**31 - 1


def search(
    machine: Machine, method: SearchMethod, node: Value, key: Value, words: list[Value]
) -> Value:
    """Return the number of the node that a key leads to. `words` are those of its `Search`."""
    match method:
        case SearchMethod.DIRECT:
            return _direct(machine, node, key, words)
        case SearchMethod.DIRECT_RANGE:
            return _direct_range(machine, node, key, words)
        case SearchMethod.PERFECT_HASH:
            return _perfect_hash(machine, node, key, words)
        case SearchMethod.OPEN_HASH:
            return _open_hash(machine, node, key, words)
        case SearchMethod.BISECTION:
            return _bisection(machine, node, key, words)
        case _:
            assert_never(method)


def _read_slot(machine: Machine, slots: Value, width: Value, node: Value, slot: Value) -> Value:
    """Read a lead from a node's row of slots, in an array with `width` slots for each node."""
    builder = machine.builder
    # A search by a table's first key has a constant node, and `slots` already points to its row.
    if not isinstance(node, ir.Constant):
        slot = builder.add(slot, builder.mul(node, width))
    return builder.zext(machine.load(slots, slot, HALF, size=4), WORD)


def _direct(machine: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    """Index by the key. One below `low` wraps around, and so ends in the last slot too."""
    builder = machine.builder
    slots, low, last, width = words
    offset = builder.sub(key, low)
    slot = builder.select(builder.icmp_unsigned("<", offset, last), offset, last)
    return _read_slot(machine, slots, width, node, slot)


def _direct_range(machine: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    """Index by the key, but send one below `low` to the first slot, which is the lowest band's."""
    _, low, _, _ = words
    return _direct(machine, node, machine.most(key, low), words)


def _perfect_hash(machine: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    """Look in the one slot that the key hashes to. Slot -1 is for a key that is not there."""
    builder = machine.builder
    slots, keys, seed, shift, width = words
    home = builder.lshr(builder.mul(key, seed), shift)
    is_there = builder.icmp_signed("==", machine.load(keys, home), key)
    slot = machine.select(is_there, home, word(-1))
    return _read_slot(machine, slots, width, node, slot)


def _open_hash(machine: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    """Look in the slot that the node and key hash to, and if need be in those that follow it.

    A slot is two 64-bit words: the key, and `node << 32 | lead << 1 | passed_on`. That last bit is
    set if some other key found this slot taken, and went on to the next. The search ends at a match
    or at a slot without the bit. With no match, the lead is the node's entry in `others`.
    """
    builder = machine.builder
    slots, seed, shift, others = words
    combined = builder.add(key, builder.mul(node, word(SECOND_SEED)))
    hashed = builder.lshr(builder.mul(combined, seed), shift)
    home = machine.address(slots, hashed, _HASH_SLOT_BYTES)
    entry = builder.block
    probe = builder.append_basic_block()
    done = builder.append_basic_block()
    builder.branch(probe)

    builder.position_at_end(probe)
    slot = machine.phi((home, entry))
    packed = machine.load(slot, 1)
    key_difference = builder.xor(machine.load(slot, 0), key)
    node_difference = builder.xor(builder.lshr(packed, word(32)), node)
    missed = machine.is_set(builder.or_(key_difference, node_difference))
    slot.add_incoming(machine.address(slot, 1, _HASH_SLOT_BYTES), probe)
    goes_on = builder.and_(packed, builder.zext(missed, WORD))
    machine.branch_rarely(machine.is_set(goes_on), probe, done)

    builder.position_at_end(done)
    lead = builder.and_(builder.lshr(packed, word(1)), word(_LEAD_MASK))
    return machine.select(missed, machine.load(others, node), lead)


def _bisection(machine: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    """Find the last of the node's intervals that starts at or below the key.

    All the nodes' intervals lie end to end in `starts` and `leads`, and `offsets[node]` is where a
    node's begin. Its first starts below every key, so there is always one to find.
    """
    builder = machine.builder
    offsets, starts, leads = words
    first = machine.load(offsets, node)
    count = builder.sub(machine.load(offsets, builder.add(node, word(1))), first)
    entry = builder.block
    halve = builder.append_basic_block()
    done = builder.append_basic_block()
    builder.branch(halve)

    builder.position_at_end(halve)
    low = machine.phi((first, entry))
    remaining = machine.phi((count, entry))
    half = builder.lshr(remaining, word(1))
    middle = builder.add(low, half)
    next_remaining = builder.sub(remaining, half)
    is_in_upper_half = builder.icmp_signed("<=", machine.load(starts, middle), key)
    next_low = machine.select(is_in_upper_half, middle, low)
    low.add_incoming(next_low, halve)
    remaining.add_incoming(next_remaining, halve)
    builder.cbranch(builder.icmp_signed(">", next_remaining, word(1)), halve, done)

    builder.position_at_end(done)
    return machine.load(leads, next_low)
