"""Invents a book of policies for a manual, in which every row can be rated.

`Manual.sample` and `rater sample` call `sample_batches`. The same seed always gives the same book.
`sampler.py` draws policies, rates them, and draws the failing rows again. It uses the rest:

- `by_edition.py` draws for each edition of a program in turn, and mixes their policies.
- `slots.py` decides how many rows of each risk a policy has.
- `values.py` draws a value for each input.
- `priced.py` draws values together where a table prices only some combinations of them. It finds
  those with `routes.py`, which compares values with key cells by way of `scales.py`.
- `dates.py` moves dates to plausible places, such as a birth before the policy starts.
- `links.py` finds the inputs that refer to other rows, as a car's `driver` does, and
  `references.py` makes each of them name a row of the same policy.

For `rater sample`, `shapes.py` then nests the rows or splits them into tables, and `files.py`
writes those.
"""

from collections.abc import Iterator

import polars as pl

from rater.books.sample.by_edition import ProgramSampler, aimed_at
from rater.books.sample.sampler import Sampler
from rater.columns.threads import refuse_forked_child
from rater.engine.edition_set import EditionSet
from rater.engine.engine import Engine
from rater.errors import RaterError
from rater.manual.check import check
from rater.manual.editions.folder import Edition
from rater.manual.programs.adoptions import condition_of


def sample_batches(
    source: Edition | EditionSet, rows: int, seed: int
) -> tuple[pl.Schema, Iterator[pl.DataFrame]]:
    """Return the columns of a sample book for one edition or several, and its rows in batches.

    The batches are drawn as they are read. Reading raises ManualError if the sampler cannot find
    policies that the manual rates.
    """
    refuse_forked_child()
    if not isinstance(rows, int) or rows < 0:
        raise RaterError(f"A sample has a whole number of rows, zero or more, not {rows!r}.")
    sampler: Sampler | ProgramSampler
    if isinstance(source, EditionSet):
        sampler = ProgramSampler(source, seed)
    else:
        plan = check(source, with_examples=True)
        sampler = Sampler(aimed_at(plan, list(condition_of(plan).cases())), Engine(plan), seed)
    return sampler.schema, sampler.batches(rows)
