"""Finds the factor on some of a manual's tables that gives a book a target rate change.

Rounding, minimum premiums and caps keep premium from moving in proportion to the tables. So the
factor is found by *trials*, each of which rates the whole book under a scaled edition.

- `solve` is the entry point, for `rater.solve` and the `rater solve` command.
- `scaling` makes the edition for a factor, with its figures rounded as they are printed.
- `baseline` reads the book once, and adds up its premium under any such edition.
- `search` chooses which factor to try next.
"""
