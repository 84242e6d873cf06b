"""The numba code that takes any manual's rows through its kernels.

A *kernel* is a loop that does one operation for many rows, and a *listing* is some of a manual's
rules as calls of kernels. The runtime is everything around those: it reads a book's columns, runs
the listings on their rows, and groups rows that refer to one another. `jit/` compiles it in several
parts, each when it is first needed. Python calls a part through `jit.loader.run`, with one of the
records in `layout.py`.

What rates a book:

- `steps` takes a few thousand rows at a time through the rules, and holds the main entry points.
- `segments` sets those rows up, `listings` runs a listing on them, and `outputs` finishes columns.
- `cells` turns a column's cells into the whole numbers that kernels take. It converts
  `plain_numbers`, and looks the rest up in a cache of `spellings`.
- `policy_inputs` reads the inputs that stand for a whole policy, and `log` records failures.
- `groups` links, ranks or pairs the rows of one policy.
- `policy_ids` finds which rows share a policy.

What reads a whole column at once, where it has too many different cells for Python to read each:

- `amounts`, `dates` and `codes`, which step through a cell with the help of `text`.

What serves `rater.books`:

- `lines` splits the lines of a CSV file into cells.
- `labels` looks through a column for the words of a totals row.
- `encodings` encodes a column for Parquet, and `parquet_values` writes out its values.

What all of those stand on:

- `records` has the type annotations, `intrinsics` reaches raw memory, `flags` lists the rows that
  pass a test, and `arrow` reads the nulls and texts of an Arrow array.

None of this runs as Python, and its speed is why some of it is unlike ordinary Python:

- It allocates nothing and checks no bounds. Its callers provide all its memory, by address.
- It avoids branches that the processor could not predict. So it often joins tests with `&` and
  `|`, chooses with `either`, and filters a list by writing every item and then doing
  `count += is_wanted`.
- It copies a record's fields to local names before a loop. Otherwise they would be read again
  after every store, which might have changed them for all that the compiler knows.
"""
