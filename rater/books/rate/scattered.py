"""Does some work on each whole policy of a book whose policies' rows are far apart.

`stream.py` comes here once it finds that a book is *scattered*. The rows go through temporary files
twice, so that memory holds only a few batches. First they are dealt into *parts* by a hash of their
policy's id, which makes each part a batch of whole policies. Then the results are dealt into parts
by row number, so that sorting each part restores the book's order. By policy id and row number:

    the book        A0 B1 C2 | B3 A4 C5
    by policy       A0 C2 A4 C5 | B1 B3        the work is done on these
    by row number   A0 C2 B1 | A4 C5 B3
    sorted          A0 B1 C2 | B3 A4 C5

`read/spill.py` does the dealing, and `compact.py` keeps the rows small on the way.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.compact import Compactor
from rater.books.rate.rating import group_into_policies
from rater.books.read.source import batch_rows
from rater.books.read.spill import PART, in_parts
from rater.columns.arrow import Array

# A caller's function for one batch. It takes the rows and their numbers in the book. It returns a
# frame of results, and for each result the number of the row that it stands for.
Work = Callable[[pl.DataFrame, Array], tuple[pl.DataFrame, Array]]

_ROW = "\0row"  # a working column of row numbers, under a name that no book can have


class ScatteredBook:
    """One trip of a book through temporary files.

    Args:
        book: The book to read.
        id_column: Its heading for `policy_id`.
        folder: An empty folder for the files.
    """

    def __init__(self, book: OpenBook, id_column: str, folder: Path) -> None:
        self._book = book
        self._id_column = id_column
        self._folder = folder
        self._rows_per_part = max(batch_rows(len(book.schema)), book.fewest_batch_rows)
        self._part_count = book.most_rows() // self._rows_per_part + 1
        self._compactor = Compactor()

    def results_of(self, work: Work) -> Generator[pl.DataFrame, None, None]:
        """Do the work on batches of whole policies, and yield the results in the book's order."""
        parts = in_parts(self._results_with_parts(work), self._part_count, self._folder / "results")
        with closing(parts):
            for frame in parts:
                yield self._compactor.expand(frame.sort(_ROW).drop(_ROW))

    def _rows_with_parts(self) -> Iterator[pl.DataFrame]:
        """Yield the book's compact batches, with each row's number and its policy's part."""
        start = 0
        for frame in self._book.batches():
            row_numbers = pl.Series(_ROW, np.arange(start, start + len(frame), dtype=np.uint32))
            ids = group_into_policies(frame[self._id_column]).ids  # as they are compared
            hashes = ids.hash()
            if ids.has_nulls():
                # A row without an id is a policy by itself, so such rows are spread over the parts.
                hashes = hashes.zip_with(ids.is_not_null(), row_numbers.hash())
            parts = (hashes % self._part_count).alias(PART)
            yield self._compactor.compact(frame).hstack([row_numbers, parts])
            start += len(frame)

    def _results_with_parts(self, work: Work) -> Iterator[pl.DataFrame]:
        """Yield the compact results for each part, with their row numbers and new parts."""
        parts = in_parts(self._rows_with_parts(), self._part_count, self._folder / "policies")
        with closing(parts):
            for frame in map(self._compactor.expand, parts):
                results, rows = work(frame.drop(_ROW), frame[_ROW].to_numpy().astype(np.int64))
                if not results.width:  # work that only keeps totals returns no columns
                    continue
                row_numbers = pl.Series(_ROW, rows, pl.UInt32)
                new_parts = (row_numbers // self._rows_per_part).alias(PART)
                yield self._compactor.compact(results).hstack([row_numbers, new_parts])
