"""Holds each way of searching a table's key against a plain dict or list."""

import random

import pytest
from jitted import jitted

from rater.engine.bulk.codegen.machine import word
from rater.engine.bulk.codegen.searches import search
from rater.engine.bulk.schedule.searches import SearchMethod, lay_out
from rater.engine.integers.levels import Level

FAR = [-(2**62), 2**62]


def searcher(level, method):
    """Lay a level out, check the method chosen, and compile a function of a node and a key."""
    laid_out = lay_out(level, int)
    assert laid_out.method is method
    words = [word(number) for number in laid_out.words]
    run = jitted(lambda machine, node, key: search(machine, method, node, key, words), 2)
    # The default argument keeps alive the arrays that the compiled code points into.
    return lambda node, key, kept=laid_out: run(node, key)


@pytest.mark.parametrize(
    ("method", "count", "spread"),
    [
        (SearchMethod.DIRECT, 40, 60),
        (SearchMethod.PERFECT_HASH, 8, 10**12),
        (SearchMethod.OPEN_HASH, 3_000, 10**12),
    ],
)
def test_exact_keys(method, count, spread):
    keys = random.Random(1).sample(range(-spread, spread), count)
    nodes = [{}, {key: n for n, key in enumerate(keys, 1)}, dict.fromkeys(keys[::2], 7)]
    find = searcher(Level(False, nodes, [0, 0, 9]), method)
    for key in [*keys, *(key + 1 for key in keys), 0, *FAR]:
        assert [find(n, key) for n in range(3)] == [0, nodes[1].get(key, 0), nodes[2].get(key, 9)]


@pytest.mark.parametrize(
    ("method", "spread"), [(SearchMethod.DIRECT_RANGE, 50), (SearchMethod.BISECTION, 10**12)]
)
def test_bands(method, spread):
    starts = sorted(random.Random(2).sample(range(-spread, spread), 25))
    find = searcher(Level(False, starts=[[], starts], leads=[[0], [*range(1, 27)]]), method)
    for key in [*(start + more for start in starts for more in (-1, 0, 1)), *FAR]:
        assert (find(0, key), find(1, key)) == (0, 1 + sum(start <= key for start in starts))
