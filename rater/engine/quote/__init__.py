"""Rates one policy at a time in plain Python, for quotes and small books.

Nothing here imports polars or numba, so a process that only quotes starts quickly.

Once for each edition, `source` writes its integer program as one Python function. `statements`
writes the formulas in it, and `folding` supplies what it needs for aggregates over rows.

For each policy, `quoter` then takes these steps:

1. `nesting` turns the policy as it was given into a flat list of rows, and `input_names` matches
   their names to the manual's inputs. A plain dict under the inputs' own names skips this.
2. `row_reader` turns each row's values into the whole numbers that the function takes.
3. The function rates the rows, and its amounts become a `Quote`, which `result` defines. If it
   fails, `faults` has the interpreter find out all that is wrong.
4. `review` words the quote's warnings, of what the policy said that its premium does not reflect.

`change` makes a mid-term change from two quotes. `proration` prices each of its amounts, and
`earning` finds how those that are fully earned bear on the others. `answers` puts a quote or a
refusal in the form of JSON.
"""
