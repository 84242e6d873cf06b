"""Lays one key of a table out for a kernel to search, in memory that grows only with its rows.

A table's index is a tree that takes one key at a time. A level is all the tree's nodes for one key.
A search takes a node and a key's value, and gives the lead: the number of the next node, or at the
last level of the row. Node 0 stands for a miss. `shared.py` calls `lay_out` for each level, and
the loops in `bulk/kernels/searches.py` read the result.

Here the values 5 and 7 lead from node 1 to rows 1 and 2. They are close together, so each node gets
a slot for every value from 4 to 8. In a `Level`, `exact` has each node's leads by value, and
`others` has its lead for any value that is not listed. A key of bands has instead
each node's `starts`, the values at which its lead changes, and its `leads` between those.

>>> level = Level(is_first=True, exact=[{}, {5: 1, 7: 2}], others=[0, 0])
>>> search = lay_out(level, int)
>>> search.method, search.arrays[0].tolist()
('direct', [[0, 0, 0, 0, 0], [0, 1, 0, 2, 0]])
"""

from collections.abc import Callable
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from rater.engine.bulk.layout import SECOND_SEED, SEEDS
from rater.engine.integers.levels import ROOT, Level
from rater.manual.values import Code

_ALWAYS_DIRECT = 1 << 14  # so many slots are allowed, however few the keys
_SLOTS_PER_KEY = 16  # beyond that, the most that a direct layout may take
_Leads = dict[int, int]  # of one node, by key


class Search(NamedTuple):
    """One level of a table's index, laid out in memory.

    Attributes:
        method: The kernel that searches it. "offset" is for a first key that lists a run of values
            in order, and takes no node. "direct" is for other keys or bands that are close
            together, "perfect_hash" for a few exact keys that lie far apart, "open_hash" for many,
            and "bisection" for wide bands.
        operands: The addresses and sizes that the kernel takes after the node and the key.
        arrays: What those addresses point into, which must live as long as the kernel may run.
    """

    method: Literal["offset", "direct", "perfect_hash", "open_hash", "bisection"]
    operands: list[int]
    arrays: tuple[npt.NDArray[np.int32] | npt.NDArray[np.int64], ...]


def lay_out(level: Level, number: Callable[[int | Code], int]) -> Search:
    """Choose the quickest method that fits a level, and lay it out. `number` numbers a code.

    Kernels compare only whole numbers, so `number` must give a code, such as "TX", the number that
    the book's cells will get, and must return an int as it is.
    """
    exact = [{number(key): lead for key, lead in node.items()} for node in level.exact]
    nodes = exact or level.starts
    keys = [key for node in nodes for key in node]
    low = min(keys, default=0) - 1
    high = max(keys, default=0) + 1
    if level.is_first and exact and _is_a_run(exact[ROOT]):
        return Search("offset", [low + 1, high - 1, level.others[ROOT]], arrays=())
    if len(nodes) * (high - low + 1) <= max(_ALWAYS_DIRECT, _SLOTS_PER_KEY * len(keys)):
        return _direct(level, exact, low, high)
    if not exact:
        return _bisection(level)
    return _perfect_hash(level, exact, set(keys)) or _open_hash(exact, level.others)


def _is_a_run(leads: _Leads) -> bool:
    """Tell whether a node lists consecutive keys, which lead to 1, 2, 3 and so on."""
    first_key = min(leads, default=0)
    is_in_step = all(lead == key - first_key + 1 for key, lead in leads.items())
    return is_in_step and len(leads) == max(leads.values(), default=-1)


def _hash(key: int, seed: int, bits: int) -> int:
    """Hash a key as a kernel does: take the top bits of the low word of a product."""
    return (key * seed % 2**64) >> (64 - bits)


def _perfect_hash(level: Level, exact: list[_Leads], keys: set[int]) -> Search | None:
    """Look for a hash that gives each key its own place, in as few bits as will do.

    This suits a few keys that lie far apart, such as limits. It returns None if no seed works.
    """
    node_count = len(exact)
    too_many_bits = (_ALWAYS_DIRECT // node_count).bit_length()  # The slots would be too many.
    for bits in range(len(keys).bit_length() + 1, too_many_bits):
        # Among n keys in 2**bits places, about n * n / 2 / 2**bits pairs collide. With 8 such pairs
        # expected, a seed has a chance of only e**-8 to give none, and is not worth trying.
        if len(keys) ** 2 >= 16 * 2**bits:
            continue
        for seed in SEEDS:
            places = {key: _hash(key, seed, bits) for key in keys}
            if len(set(places.values())) == len(keys):
                return _hashed_slots(exact, level.others, places, seed, bits)
    return None


def _hashed_slots(
    exact: list[_Leads], others: list[int], places: dict[int, int], seed: int, bits: int
) -> Search:
    """Lay out a perfect hash, given the place to which each key hashes.

    One array has the key at each place, against which a search checks its own. In another, each
    node has a slot for a key that is not listed, and then one for each place.
    """
    key_at_place = np.zeros(2**bits, np.int64)
    key_at_place[list(places.values())] = list(places)
    slots = np.repeat(np.array(others, np.int32)[:, None], 1 + 2**bits, axis=1)
    for row, node in zip(slots, exact, strict=True):
        row[[1 + places[key] for key in node]] = list(node.values())
    operands = [slots.ctypes.data, key_at_place.ctypes.data, seed, 64 - bits]
    return Search("perfect_hash", operands, (slots, key_at_place))


def _direct(level: Level, exact: list[_Leads], low: int, high: int) -> Search:
    """Give each node a slot for every value from `low` to `high`.

    Those two are just outside the listed keys, and their slots serve every value beyond them too.
    """
    width = high - low + 1
    slots = np.empty((len(exact or level.starts), width), np.int32)
    # A level has either exact keys or bands, so only one of these loops runs.
    for row, node, other in zip(slots, exact, level.others, strict=False):
        row[:] = other
        row[np.fromiter(node, np.int64) - low] = list(node.values())
    for row, starts, leads in zip(slots, level.starts, level.leads, strict=False):
        row[:] = np.repeat(leads, np.diff([low, *starts, high + 1]))
    return Search("direct", [slots.ctypes.data, low, high], (slots,))


def _open_hash(exact: list[_Leads], others: list[int]) -> Search:
    """Put the keys of all nodes in one hash table, where a key takes the next free slot.

    A slot is two words: the key, and `node << 32 | lead << 1 | passed_on`. That last bit says
    whether some key found the slot taken, so that a search may have to go on to the next.
    """
    entries = [(node, key, lead) for node, keys in enumerate(exact) for key, lead in keys.items()]
    bits = (3 * len(entries)).bit_length()  # so that under a third of the slots are taken
    seed = SEEDS[0]
    slots = [[0, 0] for _ in range(2**bits + 1)]
    for node, key, lead in entries:
        index = _hash(key + node * SECOND_SEED, seed, bits)
        while slots[index][1]:  # No entry is for node 0, so only a free slot has a zero here.
            slots[index][1] |= 1
            index += 1
            if index == len(slots):
                slots.append([0, 0])
        slots[index] = [key, node << 32 | lead << 1]
    table = np.array(slots, np.int64)
    other_leads = np.array(others, np.int64)
    operands = [table.ctypes.data, other_leads.ctypes.data, seed, 64 - bits]
    return Search("open_hash", operands, (table, other_leads))


def _bisection(level: Level) -> Search:
    """Lay each node's intervals end to end, in order. A node's first starts below every value.

    `level.starts[node]` has the values at which the lead changes, and `level.leads[node]` has one
    lead more: the first is for the values below them all. `offsets[node]` is where a node's
    intervals begin.
    """
    offsets = np.array([0, *accumulate(len(leads) for leads in level.leads)], np.int64)
    starts = np.array([start for node in level.starts for start in (-(2**63), *node)], np.int64)
    leads = np.array([lead for node in level.leads for lead in node], np.int64)
    arrays = (offsets, starts, leads)
    # A search moves on by this step, half of it and so on, which must be able to reach a node's
    # last interval. With 6 intervals that is 5 on from the first, so the steps are 4, 2 and 1.
    furthest = max(map(len, level.leads)) - 1
    first_step = 2 ** furthest.bit_length() // 2
    return Search("bisection", [*(array.ctypes.data for array in arrays), first_step], arrays)
