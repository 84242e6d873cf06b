"""Holds each operation's range rule, Python form and kernels against Python's own integers."""

import operator
import random
from itertools import product
from types import SimpleNamespace

import pytest
from listed import run

from rater.engine.bulk.schedule.selection import write_arithmetic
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


@pytest.mark.parametrize("limbs", [1, 2, 5])
@pytest.mark.parametrize("operation", MEANINGS, ids=repr)
def test_both_forms(operation, limbs):
    chance = random.Random(2)
    rows = []
    for _ in range(200):
        size = 2 ** chance.randrange(1, 32 * limbs - 1)
        rows.append([chance.choice(ends) for ends in ranges_for(operation, chance, size)])
    expected = [MEANINGS[operation](*row) for row in rows]
    assert [operation.evaluate(*row) for row in rows] == expected
    assert (
        run(lambda writer, *args: write_arithmetic(writer, operation, args), rows, limbs)
        == expected
    )


@pytest.mark.parametrize(
    "operation", [op for op in MEANINGS if op is not operations.ABSOLUTE], ids=repr
)
def test_a_constant_argument(operation):
    """A constant is an operand of another kernel, rather than a register."""
    rows = [[number] for number in range(1, 12)]
    for position in range(2):
        constants = [7, 9] if operation is operations.CLAMP else [7]
        if operation is operations.CLAMP and position:
            continue

        def arguments(variable, wrap=lambda number: number, position=position, constants=constants):
            others = [wrap(constant) for constant in constants]
            return [*others[:position], variable, *others[position:]]

        def write(writer, variable):
            return write_arithmetic(writer, operation, arguments(variable, lambda n: (n,)))

        assert run(write, rows) == [MEANINGS[operation](*arguments(*row)) for row in rows]


@pytest.mark.parametrize("limbs", [1, 2, 3, 20])
@pytest.mark.parametrize("quotient_bits", [1, 20, 48, 49, 50, 53, 60, 100])
def test_division_beside_a_multiple(limbs, quotient_bits):
    """An estimate in floats or from the top digits is off by one here, or too large to trust."""
    chance = random.Random(3)
    quotient_bits = min(quotient_bits, 64 * limbs - 4)
    rows = []
    for _ in range(150):
        quotient = 1 + chance.getrandbits(quotient_bits)
        divisor_bits = chance.randrange(1, 64 * limbs - quotient_bits - 2)
        divisor = chance.choice([1 + chance.getrandbits(divisor_bits), 2**divisor_bits - 1])
        rows += [(quotient * divisor + more, divisor) for more in (-1, 0, 1)]
    quotients = run(lambda writer, *args: writer.quotient(*args), rows, limbs)
    assert quotients == [dividend // divisor for dividend, divisor in rows]


@pytest.mark.parametrize("divisor", [1, 2, 3, 7, 10, 10**9, 10**18, 2**62 + 1])
@pytest.mark.parametrize("largest", [2**48, 2**63 - 1])
def test_division_by_a_constant(divisor, largest):
    last = largest // divisor * divisor
    dividends = [0, divisor - 1, divisor, max(last - 1, 0), last, largest]
    quotients = run(lambda writer, n: writer.quotient(n, (divisor,)), [[n] for n in dividends])
    assert quotients == [dividend // divisor for dividend in dividends]
