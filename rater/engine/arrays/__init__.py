"""Rates a batch of a book with numpy, for books that are not worth a compile.

The *op graph* is a manual's formulas as *ops*, which are operations on whole numbers.
Kernels run it as machine code, which takes seconds to compile on a new machine. This package runs
it as it stands, one op at a time on whole columns. That is many times slower than kernels, but it
starts at once, and the results are the same.

- `driver` is the way in. It cuts a batch into blocks of whole policies, and gathers the results.
- `cells` reads the book's columns into whole numbers, each distinct spelling once.
- `block` rates one block. For each kind of row it has an `evaluator`, which works out the ops with
  `arithmetic`, and looks keys up in `tables`.
- `folds` adds rows up for aggregates such as `count(car)`, and `groups` matches rows by their keys.
- `failures` keeps what failed in each row, and words the reasons.
- `outputs` makes polars columns of the whole numbers.
"""

from rater.engine.arrays.driver import ArrayRater

__all__ = ["ArrayRater"]
