"""The searches of one key of a table, over the words that `schedule/searches.py` lays out."""

from typing import assert_never

from llvmlite import ir

from rater.engine.bulk.codegen.machine import HALF, WORD, Machine, Value, word
from rater.engine.bulk.layout import SECOND_SEED
from rater.engine.bulk.schedule.searches import SearchMethod


def search(m: Machine, method: SearchMethod, node: Value, key: Value, words: list[Value]) -> Value:
    """The number of the node that the key leads to."""
    match method:
        case SearchMethod.DIRECT:
            return _direct(m, node, key, words)
        case SearchMethod.DIRECT_RANGE:
            return _direct_range(m, node, key, words)
        case SearchMethod.PERFECT_HASH:
            return _perfect(m, node, key, words)
        case SearchMethod.OPEN_HASH:
            return _hashed(m, node, key, words)
        case SearchMethod.BISECTION:
            return _bisected(m, node, key, words)
        case _:
            assert_never(method)


def _direct(m: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    """A key below the first wraps around, and so ends in the last slot too."""
    b = m.b
    (slots, low, last, width) = words
    offset = b.sub(key, low)
    slot = b.select(b.icmp_unsigned("<", offset, last), offset, last)
    if not isinstance(node, ir.Constant):  # else `slots` are those of the one first node
        slot = b.add(slot, b.mul(node, width))
    return b.zext(m.load(slots, slot, HALF, 4), WORD)


def _direct_range(m: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    return _direct(m, node, m.most(key, words[1]), words)


def _perfect(m: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    b = m.b
    (slots, keys, seed, shift, width) = words
    home = b.lshr(b.mul(key, seed), shift)
    found = b.icmp_signed("==", m.load(keys, home), key)
    slot = m.select(found, home, word(-1))
    if not isinstance(node, ir.Constant):
        slot = b.add(slot, b.mul(node, width))
    return b.zext(m.load(slots, slot, HALF, 4), WORD)


def _hashed(m: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    b = m.b
    (slots, seed, shift, others) = words
    hashed = b.lshr(b.mul(b.add(key, b.mul(node, word(SECOND_SEED))), seed), shift)
    home = m.address(slots, hashed, 16)
    entry = b.block
    probe = b.append_basic_block()
    done = b.append_basic_block()
    b.branch(probe)
    b.position_at_end(probe)
    slot = m.merge((home, entry))
    packed = m.load(slot, 1)
    differs = b.or_(b.xor(m.load(slot, 0), key), b.xor(b.lshr(packed, word(32)), node))
    missed = b.icmp_signed("!=", differs, word(0))
    slot.add_incoming(m.address(slot, 2), probe)
    onward = b.and_(packed, b.zext(missed, WORD))
    m.rarely(b.icmp_signed("!=", onward, word(0)), probe, done)
    b.position_at_end(done)
    lead = b.and_(b.lshr(packed, word(1)), word(2**31 - 1))
    return m.select(missed, m.load(others, node), lead)


def _bisected(m: Machine, node: Value, key: Value, words: list[Value]) -> Value:
    b = m.b
    (offsets, starts, leads) = words
    first = m.load(offsets, node)
    count = b.sub(m.load(offsets, b.add(node, word(1))), first)
    entry = b.block
    halve = b.append_basic_block()
    done = b.append_basic_block()
    b.branch(halve)
    b.position_at_end(halve)
    at = m.merge((first, entry))
    left = m.merge((count, entry))
    half = b.lshr(left, word(1))
    middle = b.add(at, half)
    rest = b.sub(left, half)
    found = m.select(b.icmp_signed("<=", m.load(starts, middle), key), middle, at)
    at.add_incoming(found, halve)
    left.add_incoming(rest, halve)
    b.cbranch(b.icmp_signed(">", rest, word(1)), halve, done)
    b.position_at_end(done)
    return m.load(leads, found)
