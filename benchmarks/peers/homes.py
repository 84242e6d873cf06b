"""The 30-factor manual in polars."""

from functools import reduce
from operator import mul

from peers.lookups import Lookups, rounded


class Homes:
    def __init__(self, tables):
        self.factors = Lookups([(table, table.columns[:1]) for table in tables])

    def rate(self, book, engine="streaming"):
        premium = rounded(reduce(mul, self.factors.values()), 2)
        query = self.factors.with_indexes(book.lazy()).select(building=premium)
        return book.hstack(query.with_columns(total="building").collect(engine=engine))
