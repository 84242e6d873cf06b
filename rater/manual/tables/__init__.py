"""Rate tables, from the cells of a file to an index that finds the row for a risk.

A table passes through these modules in order:

1. `clauses` reads the printed cells as the declaration says to, and lists the modules that help it.
   They start from a `page`, which is all of a text file, a workbook's sheet or an inline table.
2. `read` makes a `Table` of them: rows whose figures are typed and whose keys are still text.
3. `overrides` lays each later edition's `override rows` over it.
4. `build_index` parses the keys and arranges the rows into an `Index`, a tree with one level for
   each key. It runs once a formula looks the table up, because only the lookup says whether the
   key `10` is a code or a number.

Whatever depends on how a key is declared (`band`, `next higher` and so on) is in `keys/`.
`survey/` works the other way: from a page alone, it works out the declarations that would read it.
"""
