"""Finishes the columns of a rated book: their floats, if those are wanted, and their nulls.

The rules write each amount as a whole number of *units*, such as cents, and set a *bought bit* to
say that the row has a value there. A row's bits for eight columns share one byte. For one column:

    units        2578    0       2062
    bought bit   1       0       1
    floats       25.78   0.0     20.62      by `make_floats`, in the same memory
    bitmap       0b101                      by `pack_validity`, as Arrow marks what is not null

The records are described in `layout.py`. `words(address)[n]` is the nth 64-bit word at an address,
and `floats` and `uint8s` read the same memory in other ways.
"""

from rater.engine.bulk.runtime.intrinsics import (
    floats,
    native,
    one_bit_of_each_byte,
    packing_at,
    uint8s,
    words,
)
from rater.engine.bulk.runtime.records import Address, Output

_EXACT_IN_A_FLOAT = 1 << 53  # Every whole number below this is.
_ENOUGH_BITS = 1 << 60  # A float keeps 53 of these, so the lowest can only ever break a tie.


@native
def _nearest_float(units: int, divisor: int) -> float:
    """Return the float nearest to `units / divisor`, for units that no float holds exactly.

    It divides by hand to more bits than a float has. It sets the last bit if anything is left over,
    so that the one rounding, on conversion, cannot mistake the quotient for a tie.
    """
    quotient = abs(units) // divisor
    remainder = abs(units) % divisor
    scale = -1.0 if units < 0 else 1.0
    while 0 < quotient < _ENOUGH_BITS or (quotient == 0 and remainder):
        quotient = 2 * quotient + 2 * remainder // divisor
        remainder = 2 * remainder % divisor
        scale /= 2
    return (quotient | (remainder != 0)) * scale


@native
def make_floats(output: Output, start: int, stop: int) -> None:
    """Replace some rows' units by the floats nearest to their amounts, if the column wants that."""
    divisor = output.float_divisor
    bought = uint8s(output.bought)
    all_bought = 0
    for row in range(start, stop):
        all_bought |= bought[row]
    if divisor == 0 or output.entries or not (all_bought >> output.bit) & 1:
        return  # To read cells that were never written would make the system supply their memory.
    units = words(output.cells)
    amounts = floats(output.cells)
    all_bits = 0
    for row in range(start, stop):
        all_bits |= abs(units[row])
    if all_bits < _EXACT_IN_A_FLOAT:
        # Both numbers are exact, and a division of floats gives the nearest float.
        for row in range(start, stop):
            amounts[row] = units[row] / divisor
    else:
        for row in range(start, stop):
            amounts[row] = _nearest_float(units[row], divisor)


@native
def pack_validity(address: Address) -> int:
    """Make one column's validity bitmap, for the `layout.PACKING` at the address."""
    packing = packing_at(address, 0)
    eight_rows = words(packing.bought)
    bitmap = uint8s(packing.bitmap)
    bit = packing.bit
    for i in range(packing.size):
        bitmap[i] = one_bit_of_each_byte(eight_rows[i], bit)
    return 0
