"""The kernels: small numba loops that each do one operation for many rows.

A manual is compiled to *listings*, which are lists of calls of these kernels. The runtime takes a
*vector* of a few hundred rows through one call after another. The values in between are held in
*registers*, which are arrays with an item for each row of the vector. So `round(rate * factor, 2)`
is three calls:

    multiply            product, rate, factor
    scale_and_add       raised, product, 1, 500
    divide_by_constant  premium, raised, 1000

Such loops have no branch that depends on a row, so the processor does several rows at once. They
are the same for every manual, so a new or edited manual needs no new machine code.

- `arithmetic` has sums, products and tests of numbers that fit one 64-bit word, and `wide` has
  those of longer numbers.
- `moves` copies values between registers and columns, and `searches` finds a table's row.
- `results` writes what a row gives: its premiums, its share of an aggregate, and its failures.
- `reals` works out powers, roots and logarithms in floats, with a bound on the error.
- `operands` has the types of a kernel's parameters, and the rules that every kernel keeps.

`schedule/` writes the listings, and `jit/` compiles each module here when it is first needed.
"""
