"""The kernels that search one key of a table, in the memory that `schedule/searches.py` lays out.

A *kernel* is a loop over `count` rows, as `operands.py` describes. A table's index is a tree that
takes one key at a time. A search takes each row's `node` of that tree and its `key`, and gives the
*lead*: the number of the next node or, after the last key, of the table's row. A lead of 0 means
that the table has no such row. For `base[state, class]` there are two searches:

    node 1, "TX"   ->  2       by state, from the root
    node 2, "A"    ->  14      by class, to the table's row 14

A code such as "TX" arrives as a whole number. The operands after `key` are those of a `Search` in
`schedule/searches.py`, in order. A hash here must be just the same as it is there.
"""

from rater.engine.bulk.kernels.operands import HalfWords, Words
from rater.engine.bulk.layout import SECOND_SEED
from rater.engine.bulk.runtime.intrinsics import either, load_singly, mix, signed, unsigned

_LEAD_MASK = 2**31 - 1


def offset(count: int, lead: Words, key: Words, low: int, high: int, other: int) -> None:
    """Give the leads 1, 2, 3 and so on for the keys from `low` to `high`, and `other` for the rest.

    This is for a table's first key, which has one node, where it lists such a run in order.
    """
    for i in range(count):
        is_listed = (low <= key[i]) & (key[i] <= high)
        lead[i] = max(min(key[i], high), low) - low + 1 if is_listed else other


def direct(
    count: int, lead: Words, node: Words, key: Words, slots: HalfWords, low: int, high: int
) -> None:
    """Index by the key. Each node has a slot for every key from `low` to `high`.

    The slots at those two ends also serve every key beyond them.
    """
    width = high - low + 1
    for i in range(count):
        lead[i] = node[i] * width + (min(max(key[i], low), high) - low)
    for i in range(count):
        lead[i] = slots[load_singly(lead, i)]


def perfect_hash(
    count: int,
    lead: Words,
    node: Words,
    key: Words,
    slots: HalfWords,
    keys: Words,
    seed: int,
    shift: int,
) -> None:
    """Look at the one place in `keys` that the key hashes to, as no two listed keys share one.

    Each node has a slot for a key that is not listed, and then one for each of those places.
    """
    width = 1 + (1 << (64 - shift))
    for i in range(count):
        lead[i] = mix(key[i], 0, seed, shift)
    for i in range(count):
        place = load_singly(lead, i)
        lead[i] = slots[node[i] * width + either(keys[place] == key[i], 1 + place, 0)]


def open_hash(
    count: int,
    lead: Words,
    node: Words,
    key: Words,
    entries: Words,
    others: Words,
    seed: int,
    shift: int,
) -> None:
    """Look at the entry that the node and the key hash to, and if need be at those after it.

    An entry is two words: the key, and `node << 32 | lead << 1 | passed_on`. That last bit is set
    if some other key found the entry taken, and went on to the next. The search ends at a match, or
    at an entry without the bit. With no match, the lead is the node's item in `others`.
    """
    for i in range(count):
        combined = signed(unsigned(key[i]) + unsigned(node[i]) * unsigned(SECOND_SEED))
        entry = mix(combined, 0, seed, shift)
        while True:
            packed = entries[2 * entry + 1]
            is_miss = ((entries[2 * entry] ^ key[i]) | ((packed >> 32) ^ node[i])) != 0
            if not packed & is_miss:
                break
            entry += 1
        lead[i] = either(is_miss, others[node[i]], (packed >> 1) & _LEAD_MASK)


def bisection(
    count: int,
    lead: Words,
    node: Words,
    key: Words,
    offsets: Words,
    starts: Words,
    leads: Words,
    first_step: int,
) -> None:
    """Find the last of the node's intervals that starts at or below the key.

    All the nodes' intervals lie end to end in `starts` and `leads`, and a node's begin at
    `offsets[node]`. Its first starts below every key. Each row moves on from there by `first_step`
    intervals, then by half as many, and so on, whenever that does not pass its key. All rows take
    each step before any takes the next, so that they do not wait for memory one after another.
    """
    for i in range(count):
        lead[i] = offsets[load_singly(node, i)]
    step = first_step
    while step:
        for i in range(count):
            last_interval = offsets[load_singly(node, i) + 1] - 1
            further = min(lead[i] + step, last_interval)
            lead[i] = either(starts[further] <= key[i], further, lead[i])
        step >>= 1
    for i in range(count):
        lead[i] = leads[load_singly(lead, i)]
