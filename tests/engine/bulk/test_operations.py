"""Holds each operation's range rule, Python form and LLVM form against Python's own integers."""

import operator
import random
from itertools import product
from types import SimpleNamespace

import pytest
from jitted import jitted

from rater.engine.bulk.codegen.machine import word
from rater.engine.bulk.schedule.kernels import _reciprocal, _signed
from rater.engine.integers import operations

MEANINGS = {
    operations.ADD: operator.add,
    operations.SUBTRACT: operator.sub,
    operations.MULTIPLY: operator.mul,
    operations.DIVIDE: operator.floordiv,
    operations.ABSOLUTE: abs,
    operations.MINIMUM: min,
    operations.MAXIMUM: max,
    operations.CLAMP: lambda a, low, high: sorted([a, low, high])[1],
    operations.FIRST: lambda a, b: a or b,
    operations.LESS: operator.lt,
    operations.AT_MOST: operator.le,
    operations.EQUAL: operator.eq,
}


def ranges_for(operation, chance, size):
    """Draw a range within `size` of zero for each argument, such as the operation allows."""

    def between(least):
        return sorted(chance.randint(least, size) for _ in range(2))

    if operation is operations.CLAMP:
        return [between(-size), *([end, end] for end in between(-size))]
    least = {operations.DIVIDE: [0, 1], operations.FIRST: [0, 0], operations.ABSOLUTE: [-size]}
    return [between(bound) for bound in least.get(operation, [-size, -size])]


@pytest.mark.parametrize(
    "operation", [operation for operation in MEANINGS if operation.range], ids=repr
)
def test_ranges_hold(operation):
    chance = random.Random(1)
    for _ in range(200):
        ranges = ranges_for(operation, chance, 9)
        low, high = operation.range(*(SimpleNamespace(low=a, high=b) for a, b in ranges))
        for args in product(*(range(a, b + 1) for a, b in ranges)):
            assert low <= MEANINGS[operation](*args) <= high


@pytest.mark.parametrize("bits", [64, 128, 320])
@pytest.mark.parametrize("operation", MEANINGS, ids=repr)
def test_both_forms(operation, bits):
    chance = random.Random(2)
    run = jitted(operation.llvm, len(ranges_for(operation, chance, 9)), bits)
    for _ in range(200):
        size = 2 ** chance.randrange(1, bits // 2 - 1)
        args = [chance.choice(ends) for ends in ranges_for(operation, chance, size)]
        assert run(*args) == operation.evaluate(*args) == MEANINGS[operation](*args), args


@pytest.mark.parametrize("bits", [128, 192, 1280])
def test_wide_division_beside_a_multiple(bits):
    """The float estimate is off by one here, or too large to trust."""
    chance = random.Random(3)
    run = jitted(operations.DIVIDE.llvm, 2, bits)
    for _ in range(1_000):
        quotient = 1 + chance.getrandbits(chance.choice([1, 20, 45, 46, 47, 53, 60]))
        divisor = 1 + chance.getrandbits(chance.randrange(1, bits - 63))
        for dividend in (quotient * divisor + more for more in (-1, 0, 1)):
            assert run(dividend, divisor) == dividend // divisor


@pytest.mark.parametrize("divisor", [1, 2, 3, 7, 10, 10**9, 10**18, 2**62 + 1])
def test_division_by_a_reciprocal(divisor):
    multiplier, shift = (word(_signed(number)) for number in _reciprocal(divisor))
    run = jitted(lambda machine, dividend: machine.scale_down(dividend, multiplier, shift), 1)
    last = (2**63 - 1) // divisor * divisor
    for n in (0, divisor - 1, divisor, last - 1, last, 2**63 - 1):
        assert run(n) == n // divisor
