"""Numbers the rows of one table across editions, so that a book can be grouped by them.

`rater impact --by age_factor` groups a book by the row of that table that each risk takes. Rating
gives the row's number, counted from 1. In a program each state may have rows of its own, so one
number may mean different rows. Here the rows that have the same keys get one *shared* number:

    tx-2026          plains-2025      shared
    1  0 to 7        1  0 to 3        1  0 to 7
    2  8 and over    2  4 to 7        2  8 and over
                     3  8 and over    3  0 to 3
                                      4  4 to 7
"""

from collections.abc import Mapping
from itertools import accumulate

import polars as pl

from rater.columns.results import EDITION
from rater.manual.tables.table import Table


class TableRows:
    """The rows of one table, which is given for each edition that has it, by the edition's name.

    Attributes:
        table_name: The name of the table.
    """

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self.table_name = next(iter(tables.values())).name
        names = [", ".join(row.keys) for table in tables.values() for row in table.rows]
        self._is_shared = len(tables) > 1
        self._names = list(dict.fromkeys(names)) if self._is_shared else names
        # The editions' rows are laid end to end, and each edition's start among them is noted.
        starts = accumulate((len(table.rows) for table in tables.values()), initial=0)
        self._starts = dict(zip(tables, starts, strict=False))
        number_of_name = {name: number for number, name in enumerate(self._names, 1)}
        self._shared_numbers = pl.Series([number_of_name[name] for name in names], dtype=pl.Int64)

    def numbers(self, results: pl.DataFrame, column: str) -> pl.Series:
        """Return the shared number of the row that each rated row took, or null if it took none.

        `column` is the column of `results` that has that row's number in its own edition.
        """
        if not self._is_shared:
            return results[column]
        starts = results[EDITION].replace_strict(self._starts, default=None, return_dtype=pl.Int64)
        return self._shared_numbers.gather(starts + results[column] - 1)

    def name(self, number: int) -> str:
        """Return the keys of the row with a shared number, as the manual writes them."""
        return self._names[number - 1]
