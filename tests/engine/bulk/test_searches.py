"""Holds each way of searching a table's key against a plain dict or list."""

import random

import pytest
from listed import run

from rater.engine.bulk.schedule.searches import lay_out
from rater.engine.integers.levels import Level

FAR = [-(2**62), 2**62]


def searcher(level, method):
    """Lay a level out, check the method chosen, and return a function of a node and some keys."""
    search = lay_out(level, int)
    assert search.method == method

    def write(writer, node, key):
        return (writer.words(f"searches.{method}", *node, *key, *search.operands),)

    return lambda node, keys: run(write, [(node, key) for key in keys])


@pytest.mark.parametrize(
    ("method", "count", "spread"),
    [
        ("direct", 40, 60),
        ("perfect_hash", 8, 10**12),
        ("open_hash", 3_000, 10**12),
    ],
)
def test_exact_keys(method, count, spread):
    keys = random.Random(1).sample(range(-spread, spread), count)
    nodes = [{}, {key: n for n, key in enumerate(keys, 1)}, dict.fromkeys(keys[::2], 7)]
    find = searcher(Level(False, nodes, [0, 0, 9]), method)
    tried = [*keys, *(key + 1 for key in keys), 0, *FAR]
    assert find(0, tried) == [0] * len(tried)
    assert find(1, tried) == [nodes[1].get(key, 0) for key in tried]
    assert find(2, tried) == [nodes[2].get(key, 9) for key in tried]


@pytest.mark.parametrize(("method", "spread"), [("direct", 50), ("bisection", 10**12)])
def test_bands(method, spread):
    starts = sorted(random.Random(2).sample(range(-spread, spread), 25))
    find = searcher(Level(False, starts=[[], starts], leads=[[0], [*range(1, 27)]]), method)
    tried = [*(start + more for start in starts for more in (-1, 0, 1)), *FAR]
    assert find(0, tried) == [0] * len(tried)
    assert find(1, tried) == [1 + sum(start <= key for start in starts) for key in tried]


@pytest.mark.parametrize(
    ("leads", "method"),
    [
        ({-1: 1, 0: 2, 1: 3}, "offset"),
        ({4: 1, 6: 3}, "direct"),
        ({4: 2, 5: 1}, "direct"),
        ({4: 2, 5: 3}, "direct"),
        ({}, "direct"),
    ],
)
def test_a_first_key_in_order(leads, method):
    search = lay_out(Level(True, [{}, leads], [0, 9]), int)
    assert search.method == method

    def write(writer, node, key):
        args = key if method == "offset" else node + key
        return (writer.words(f"searches.{method}", *args, *search.operands),)

    tried = [*range(-3, 9), *FAR]
    assert run(write, [(1, key) for key in tried]) == [leads.get(key, 9) for key in tried]
