"""Rate tables, from the cells of a file to an index that finds the row for a risk.

A table passes through these modules in order:

1. `sheet` reads the cells of a CSV file, a workbook or an inline table, each with its place.
2. `read` makes a `Table` of them: rows whose figures are typed and whose keys are still text. It
   first lets `means` replace the cells that the table's declaration explains.
3. `overrides` lays each later edition's `override rows` over it.
4. `build_index` parses the keys and arranges the rows into an `Index`, a tree with one level for
   each key. It runs once a formula looks the table up, because only the lookup says whether the
   key `10` is a code or a number.

Whatever depends on how a key is declared (`band`, `next higher` and so on) is in `keys/`.
"""
