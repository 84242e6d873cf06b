"""The full-size manual: a personal auto manual of the size that companies file, and books for it.

The shipped manuals are small, and hide costs that a filed one shows. This one has invented figures,
from a fixed seed, in the shape of a real filing:

- It has 65 tables. Most have 2 to 8 keys, and a column for each of 16 coverages.
- Two are `first match` tables of 17,000 rows, by model year, make, model and style.
- A policy has drivers and vehicles. There are 60 inputs, of which 35 are the policy's.
- Each of 10 coverages is a driver factor, averaged over the highest-rated drivers, times 25
  two-place factors. The product is rounded once.

    write_manual(folder)
    manual = rater.load(folder)
    manual.rate(make_book(1_000_000))
    manual.quote(rated_policy())

`variables` lists what is rated on, and `plan` lists the tables. `tables` and `vehicles` invent
their rows, `manual` writes the files, and `book` invents policies. None of them imports Rater.
"""

from full_size.book import make_book, rated_policy, referred_policy
from full_size.manual import write_manual

__all__ = ["make_book", "rated_policy", "referred_policy", "write_manual"]
