"""Rates one policy at a time in plain Python, for quotes.

Nothing here imports polars or numba, so a process that only quotes starts quickly.

Before this package is used, `engine.integers` has turned the manual's formulas into an *op
graph*, of operations on whole numbers, in which 1.25 is held as 125, so that every result
is exact. Once for each edition, `source` writes that op graph out as one Python function.
`slots` lays out the rows that it takes, `statements` writes the formulas in it, and `folding`
supplies what it needs for aggregates over a policy's rows, such as `count(driver)`.

For each policy, `quoter` then takes these steps:

1. `nesting` turns the policy as it was given into a flat list of rows, and `input_names` matches
   their names to the manual's inputs. A plain dict under the inputs' own names skips this.
2. `row_reader` turns each row's values into the whole numbers that the function takes.
3. The function rates the rows. `policy_rater` decodes its results, and they become a `Quote`, which
   `result` defines. The function stops at its first failure. So if it fails, a second function
   that `diagnosis` writes finds everything that is wrong, and `faults` words that.
4. `review` adds a warning for anything that the policy gave and rating did not use. An example is
   a limit that is given on a trailer, when only trucks have that limit.

A *mid-term change*, such as a car added after three months, is priced from a quote before it and a
quote after it. `change` makes it, and `proration` charges each amount for the days that remain. A
*fully earned* amount, such as a policy fee, is not prorated. A tax on that fee is then partly
earned too, and `earning` works out such shares.

`answers` puts a quote or a refusal in the form of JSON.
"""
