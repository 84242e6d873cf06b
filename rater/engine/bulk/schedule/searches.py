"""Lays one key of a table out for a kernel to search, in memory that grows only with its rows.

A table's index is a tree that takes one key at a time. A level is all the tree's nodes for one key.
A search takes a node and a key's value, and gives the lead: the number of the next node, or at the
last level of the row. Node 0 stands for a miss. `shared.py` calls `lay_out` for each level, and
the loops in `bulk/kernels/searches.py` read the result.

Here the values 5 and 7 lead from node 1 to rows 1 and 2. They are close together, so each node gets
a slot for every value from 4 to 8. In a `Level`, `exact` has each node's leads by value, and
`others` has its lead for any value that is not listed. A key of bands has `starts` and `leads`.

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


def _home_slot(key: int, seed: int, bits: int) -> int:
    """Hash a key as a kernel does: take the top bits of the low word of a product."""
    return (key * seed % 2**64) >> (64 - bits)


def _perfect_hash(level: Level, exact: list[_Leads], keys: set[int]) -> Search | None:
    """Look for a hash that gives each key its own slot, in as few bits as will do.

    This suits a few keys that lie far apart, such as limits. It returns None if no seed works.
    """
    too_many_bits = (_ALWAYS_DIRECT // len(exact)).bit_length()
    for bits in range(len(keys).bit_length() + 1, too_many_bits):
        if len(keys) >= 2 ** (bits / 2 + 2):
            continue  # a collision is all but certain
        for seed in SEEDS:
            homes = {key: _home_slot(key, seed, bits) for key in keys}
            if len(set(homes.values())) == len(keys):
                key_in_slot = np.zeros(2**bits, np.int64)
                key_in_slot[list(homes.values())] = list(homes)
                # Each node's slots come after one for a key that is not in the table.
                width = 1 + 2**bits
                slots = np.repeat(np.array(level.others, np.int32)[:, None], width, axis=1)
                for row, node in zip(slots, exact, strict=True):
                    row[[1 + homes[key] for key in node]] = list(node.values())
                operands = [slots.ctypes.data, key_in_slot.ctypes.data, seed, 64 - bits]
                return Search("perfect_hash", operands, (slots, key_in_slot))
    return None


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
    bits = (3 * len(entries)).bit_length()
    seed = SEEDS[0]
    slots = [[0, 0] for _ in range(2**bits + 1)]
    for node, key, lead in entries:
        index = _home_slot(key + node * SECOND_SEED, seed, bits)
        while slots[index][1]:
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
    # Steps of this length, half of it and so on can reach the last interval of any node.
    first_step = 2 ** (max(map(len, level.leads)) - 1).bit_length() // 2
    return Search("bisection", [*(array.ctypes.data for array in arrays), first_step], arrays)
