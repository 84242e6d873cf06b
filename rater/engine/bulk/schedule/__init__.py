"""The back end of the compiler: a manual's op graph, as calls of machine code.

The *op graph*, from `engine/integers/`, is made of *ops*, or operations on whole numbers. This
package turns it into *listings*. A listing is a list of calls of *kernels*, the small loops in
`bulk/kernels/` that each do one operation for many rows. No machine code is made here, so a new
manual is ready in a fraction of a second.

From the whole to the parts:

- `manual` divides the work into steps, such as what the cars do in the second pass over a policy.
- `listings` writes a step's two listings: one rates rows, and one says why they fail.
- `selection` chooses the kernels for each op. It asks `sides` which branches are worth taking, and
  reads inputs and aggregates through `columns`.
- `reals`, `wide`, `words` and `logic` write the calls for powers and roots, long numbers, short
  numbers, and tests. Each builds on the next.
- `assembler` collects the calls and gives them memory, and `listing` defines the result.

Beside those:

- `estimates` has long divisions tried in floats first, and `packing` has a table's row read once
  for several columns.
- `shared` gives numbers and addresses to all that listings refer to. For that, `accumulators`
  places the running values of aggregates, `searches` lays a table's keys out in memory, and
  `vocabulary` numbers each *code*, which is a text value such as the use "farm".
- `exact_reals` lets a listing ask Python for a power, root or logarithm.
"""
