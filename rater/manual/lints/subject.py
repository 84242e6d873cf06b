"""What a lint is given to look at: a manual that has no errors, and what checking it turned up.

`manual.check` makes one `CheckedManual`, and passes it to each lint in this package.
"""

from collections.abc import Iterator

from msgspec import Struct

from rater.manual.plan import Lookup, Plan
from rater.manual.resolve.same_row import WrittenAggregate
from rater.manual.tables.index import Index
from rater.manual.tables.sheet import Sheet
from rater.manual.tables.table import Table


class CheckedManual(Struct):
    """One edition of a manual, as the lints see it.

    Attributes:
        plan: The typed formulas, the inputs, and the declarations that they were made from.
        tables: Every table that was read.
        indexes: Every index of those tables, with the lookups that use it. A table has one index
            for each set of types that it is looked up by. If no formula looks it up, it has one
            index with no lookups.
        aggregates: Each aggregate or rank that a formula writes.
    """

    plan: Plan
    tables: list[Table]
    indexes: dict[Index, list[Lookup]]
    aggregates: list[WrittenAggregate]

    def sheets(self) -> Iterator[Sheet]:
        """Yield the file of each table, and of each `override rows`."""
        for table in self.tables:
            yield from table.sheets

    def keys_looked_up(self) -> Iterator[tuple[Index, int]]:
        """Yield each index that a formula uses, once with the position of each of its keys."""
        for index, lookups in self.indexes.items():
            if lookups:
                for key in range(len(index.table.keys)):
                    yield index, key
