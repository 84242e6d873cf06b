"""Runs a few calls of kernels by themselves, so that a test can hold them against Python."""

import ctypes

import numpy as np

from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import kernel_addresses
from rater.engine.bulk.schedule.listing import Area
from rater.engine.bulk.schedule.logic import Flag
from rater.engine.bulk.schedule.wide import NumberWriter, constant_number

# numba's functions take two addresses, for a result and an exception, before their own arguments.
KERNEL = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_int64] * (3 + layout.MOST_OPERANDS))


def run(write, rows, limbs=1):
    """Return what some calls give for each row of integers.

    `write` takes a NumberWriter and a number of so many limbs for each item of a row. It writes the
    calls, which may not branch, and returns their number or test.
    """
    writer = NumberWriter()
    arguments = [tuple(writer.consecutive_registers(limbs)) for _ in rows[0]]
    result = write(writer, *arguments)
    if isinstance(result, Flag):
        result = (writer.choose_word(result, 1, 0),)
    result_places = [register.place.number for register in writer.laid_out(result)]
    listing = writer.finish()

    memory = {
        area: np.zeros((count, layout.REGISTER_WORDS), np.int64)
        for area, count in listing.register_counts.items()
    }
    fixed = memory[Area.FIXED_REGISTER]
    results = []
    for start in range(0, len(rows), layout.VECTOR):
        vector = rows[start : start + layout.VECTOR]
        words = [[word for n in row for word in constant_number(n, limbs)] for row in vector]
        fixed[: len(words[0]), : len(vector)] = np.transpose(words)
        call_kernels(listing, memory, len(vector))
        for row_limbs in fixed[result_places, : len(vector)].T:
            results.append(int.from_bytes(row_limbs.tobytes(), "little", signed=True))
    return results


def call_kernels(listing, memory, count):
    """Carry out every instruction but the END."""
    unused = np.zeros(2, np.int64)
    kernels = kernel_addresses(listing.kernels[:-1])
    for kernel, areas, numbers in zip(kernels, listing.areas, listing.numbers, strict=False):
        operands = [
            memory[area][number].ctypes.data if area in memory else int(number)
            for area, number in zip(areas, numbers, strict=True)
        ]
        KERNEL(kernel)(unused.ctypes.data, unused[1:].ctypes.data, count, *operands)
