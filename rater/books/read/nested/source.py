"""Defines `Nested`, the source that gives the nested policies of one file or table as flat rows.

A *source* is one table of a book. Whatever reads this one sees an ordinary flat table, with
`policy_id` and `risk` on each row. It wraps a `Trees`, which has the records as they are stored, so
two records of three rows each come out as six rows.

The records come in batches called *trees*. Their *outline* has the fields at each *path*, such as
("car",) for the cars, or `TOP` for the records themselves. The *origin* is the source that they are
read from. A record that states no policy id is given one by the `Numbering`, from its position.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from rater.books.read.ahead import read_ahead
from rater.books.read.expected import Expected
from rater.books.read.nested.columns import FlatColumns
from rater.books.read.nested.flatten import Flattening
from rater.books.read.nested.numbering import Numbering
from rater.books.read.nested.trees import TOP, Tree, Trees
from rater.books.read.source import HEAD_ROWS, Source, batch_rows, polars_errors


class Nested(Source):
    """The flat rows of some nested records. `number_records` must see it before it is read.

    Attributes:
        columns: Which column each field goes to.
    """

    may_have_totals = False
    numbering: Numbering
    first_number = 1  # the position of its first record in the whole book

    def __init__(self, trees: Trees, expected: Expected) -> None:
        self.origin = trees.origin
        self.name = self.origin.name
        if hasattr(self.origin, "path"):
            self.path = self.origin.path
        self._trees = trees
        self._expected = expected
        self.columns = FlatColumns(trees.outline, expected, self.name, self.origin.title)
        self.schema = self.columns.schema
        self.nested_fields = frozenset(
            field for path in trees.outline for field in (*path, *trees.outline[path])
        )
        # The origin names only its outer columns. If one that holds rows has times in UTC, which of
        # their fields has them is unknown, so every column of times is taken to.
        self.utc_columns = self.origin.utc_columns
        if not self.utc_columns.isdisjoint(path[0] for path in trees.outline if path):
            times = [column for column, dtype in self.schema.items() if dtype == pl.Datetime]
            self.utc_columns = self.utc_columns.union(times)

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield the rows. The next batch is flattened while the caller rates this one."""
        return read_ahead(self._batches())

    def _batches(self) -> Iterator[pl.DataFrame]:
        """Yield the rows, with those of short trees joined, since a long batch rates faster."""
        half_a_batch = batch_rows(len(self.schema)) // 2
        first = self.first_number
        waiting: list[pl.DataFrame] = []
        for tree in self._trees.batches():
            waiting.append(self._flat(tree, first))
            first += len(tree.has_list)  # which has an entry for each record
            if sum(map(len, waiting)) >= half_a_batch:
                yield pl.concat(waiting, how="diagonal", rechunk=len(waiting) > 1)
                waiting = []
        if waiting:
            yield pl.concat(waiting, how="diagonal", rechunk=True)

    def head(self) -> pl.DataFrame:
        tree = self._trees.head()
        if tree is None:
            return pl.DataFrame(schema=self.schema)
        return self._flat(tree, self.first_number).head(HEAD_ROWS)

    def _flat(self, tree: Tree, first: int) -> pl.DataFrame:
        fill_ids = partial(self.numbering.filled, first=first)
        with polars_errors(self.name):
            return Flattening(tree, self.columns, self._expected).frame(fill_ids)

    def stated_ids(self) -> Iterator[pl.Series]:
        """Yield the policy ids that the records and their rows state, a batch at a time."""
        id_column = self.columns.headings["policy_id"]
        for path, headings in self.columns.by_field.items():
            for field in (field for field in headings if headings[field] == id_column):
                if path == TOP:
                    yield from self.origin.column(field)
                    continue
                for tree in self._trees.batches():
                    if path in tree.levels:
                        yield tree.levels[path].cells[field]

    def most_rows(self) -> int:
        return self._trees.most_rows()

    def fingerprint(self) -> str:
        return self.origin.fingerprint()


def number_records(sources: Sequence[Source], expected: Expected) -> None:
    """Let the nested sources of a book number their records in one series."""

    def stated_ids() -> Iterator[pl.Series]:
        for source in sources:
            if isinstance(source, Nested):
                yield from source.stated_ids()
            elif column := expected.match(source.schema, source.name).get("policy_id"):
                yield from source.column(column)

    numbering = Numbering(stated_ids)
    first_number = 1
    for source in sources:
        if isinstance(source, Nested):
            source.numbering = numbering
            source.first_number = first_number
            first_number += source.origin.most_rows()  # which counts its records
