"""A synthetic book for any manual."""

from collections.abc import Iterator

import polars as pl

from rater.books.sample.sampler import Sampler
from rater.columns.threads import refuse_forked_child
from rater.engine.engine import Engine
from rater.errors import RaterError
from rater.manual.check import check
from rater.manual.editions.folder import Edition


def sample_batches(
    edition: Edition, rows: int, seed: int
) -> tuple[pl.Schema, Iterator[pl.DataFrame]]:
    """Return the columns of a sample book, and its rows in batches."""
    refuse_forked_child()
    if not isinstance(rows, int) or rows < 0:
        raise RaterError(f"A sample has a whole number of rows, zero or more, not {rows!r}.")
    sampler = Sampler(Engine(check(edition, with_examples=True)), seed)
    return sampler.schema, sampler.batches(rows)
