"""Lays one key of a table out for a kernel, in memory that grows only with the table's rows."""

from collections.abc import Callable
from enum import Enum, auto
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from rater.engine.bulk.layout import SECOND_SEED, SEEDS
from rater.engine.integers.levels import Level
from rater.manual.values import Code

_ALWAYS_DIRECT = 1 << 14  # slots
_SLOTS_PER_KEY = 16


class SearchMethod(Enum):
    DIRECT = auto()
    DIRECT_RANGE = auto()
    PERFECT_HASH = auto()
    OPEN_HASH = auto()
    BISECTION = auto()


class Search(NamedTuple):
    method: SearchMethod
    words: list[int]  # for the pool
    arrays: tuple[Any, ...]  # which the words point into


def lay_out(level: Level, number: Callable[[int | Code], int]) -> Search:
    exact = [{number(key): lead for key, lead in node.items()} for node in level.exact]
    nodes = exact or level.starts
    keys = [key for node in nodes for key in node]
    low = min(keys, default=0) - 1
    high = max(keys, default=0) + 1
    if len(nodes) * (high - low + 1) <= max(_ALWAYS_DIRECT, _SLOTS_PER_KEY * len(keys)):
        return _direct(level, exact, low, high)
    if not exact:
        return _bisected(level)
    return _perfect(level, exact, set(keys)) or _hashed(exact, level.others)


def _perfect(level: Level, exact: list[dict[int, int]], keys: set[int]) -> Search | None:
    """For a few keys that lie far apart, such as limits: a hash that gives each its own slot."""
    for bits in range(len(keys).bit_length() + 1, (_ALWAYS_DIRECT // len(exact)).bit_length()):
        for seed in SEEDS if len(keys) < 2 ** (bits / 2 + 2) else ():
            homes = {key: key * seed % 2**64 >> 64 - bits for key in keys}
            if len(set(homes.values())) == len(keys):
                held = np.zeros(2**bits, np.int64)
                held[list(homes.values())] = list(homes)
                # Each node's slots, after one for a key that is not held.
                slots = np.repeat(np.array(level.others, np.int32)[:, None], 1 + 2**bits, axis=1)
                for row, node in zip(slots, exact, strict=True):
                    row[[1 + homes[key] for key in node]] = list(node.values())
                words = [
                    slots[int(level.is_first), 1:].ctypes.data,
                    held.ctypes.data,
                    seed,
                    64 - bits,
                    1 + 2**bits,
                ]
                return Search(SearchMethod.PERFECT_HASH, words, (slots, held))
    return None


def _direct(level: Level, exact: list[dict[int, int]], low: int, high: int) -> Search:
    """A slot for every value from `low` to `high`; these two stand for all beyond."""
    slots = np.empty((len(exact or level.starts), high - low + 1), np.int32)
    for row, node, other in zip(slots, exact, level.others, strict=False):
        row[:] = other
        row[np.fromiter(node, np.int64) - low] = list(node.values())
    for row, starts, leads in zip(slots, level.starts, level.leads, strict=False):
        row[:] = np.repeat(leads, np.diff([low, *starts, high + 1]))
    words = [slots[int(level.is_first)].ctypes.data, low, high - low, high - low + 1]
    return Search(SearchMethod.DIRECT if exact else SearchMethod.DIRECT_RANGE, words, (slots,))


def _hashed(exact: list[dict[int, int]], others: list[int]) -> Search:
    """Slots of (key, node << 32 | lead << 1 | whether a key passed on to the next slot)."""
    entries = [(node, key, lead) for node, keys in enumerate(exact) for key, lead in keys.items()]
    bits = (3 * len(entries)).bit_length()
    seed = SEEDS[0]
    slots = [[0, 0] for _ in range(2**bits + 1)]
    for node, key, lead in entries:
        at = (key + node * SECOND_SEED) * seed % 2**64 >> 64 - bits
        while slots[at][1]:
            slots[at][1] |= 1
            at += 1
            if at == len(slots):
                slots.append([0, 0])
        slots[at] = [key, node << 32 | lead << 1]
    arrays = np.array(slots, np.int64), np.array(others, np.int64)
    return Search(
        SearchMethod.OPEN_HASH,
        [arrays[0].ctypes.data, seed, 64 - bits, arrays[1].ctypes.data],
        arrays,
    )


def _bisected(level: Level) -> Search:
    """Each node's intervals in order, the first of which starts below every value."""
    offsets = np.array([0, *accumulate(len(leads) for leads in level.leads)], np.int64)
    starts = np.array([start for node in level.starts for start in (-(2**63), *node)], np.int64)
    leads = np.array([lead for node in level.leads for lead in node], np.int64)
    arrays = offsets, starts, leads
    return Search(SearchMethod.BISECTION, [array.ctypes.data for array in arrays], arrays)
