"""Exact totals of a rated book by policy, which `impact`, `solve` and `reconcile` share.

`impact` measures what a new edition does to a book's premiums. `solve` finds the rates that give a
target change. `reconcile` checks the premiums that were billed against the manual.

Those three read a book in batches of whole policies and rate each batch. This package turns the
results into arrays of whole numbers, such as cents, that can be added up with no rounding.

- `batch` is the centre. A `Batch` groups rated rows into policies and gives each policy's premium.
  It gets its rows' weights from `weights`, and `left_out` says why a policy is not compared.
- `cells` reads any of the book's own columns as exact numbers.
- `premium_column` reads a column of charged or expiring premiums in one batch, and
  `premium_reader` settles over the whole book whether a policy's amounts are added up or counted
  once. `weighted_premiums` then applies the weights of an impact or a solve to those amounts.
- `capping` limits how far a policy's premium moves at a renewal.
"""
