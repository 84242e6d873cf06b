"""The polars peer for the manual that `books.thirty_factors` writes.

A home's one premium is the product of a figure from each table, rounded to cents.
"""

from functools import reduce
from operator import mul

from peers.lookups import Lookups, Table, rounded


class Homes:
    """A peer that is made from the manual's tables, each a frame whose first column is its key."""

    def __init__(self, frames):
        self.factors = Lookups([Table(frame, frame.columns[:1]) for frame in frames])

    def rate(self, book):
        premium = rounded(reduce(mul, self.factors.values()), 2)
        query = self.factors.with_indexes(book.lazy()).select(building=premium)
        return book.hstack(query.with_columns(total="building").collect(engine="streaming"))
