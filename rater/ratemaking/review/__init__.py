"""Works through a *review*: a folder of experience files, and a `selections.toml` that uses them.

An actuary writes a review to work out a manual's next rates from its loss experience. The outcome
is the next edition and its *exhibits*, the report of every figure that led to it.

`revision.revise` is the entry point. It calls the other modules in this order:

1. `selections` reads `selections.toml`, which lists the steps and the manual's cells to revise.
2. `steps` runs each step's method, and lays the actuary's selections over its results.
3. `targets` matches those results to cells in the manual's tables.
4. `exhibits` makes the report, with the tables that `step_exhibits` lays out for each step.
5. `edition` writes the new edition, and checks it.

Wherever the review gives a figure or a reference to figures, `sources` resolves it. It reads CSV
files through `experience`, and returns the `cells` that carry each figure with its place in a file.
"""
