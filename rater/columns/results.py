"""What rating a batch of a book's rows gives: the output columns, and what was noticed on the way.

A batch is rated either by machine code (`rater.engine.bulk`) or by numpy
(`rater.engine.arrays`). Both return `Results`, from which the rated book and its summary are
made.

A *catch-all* is a table's `all other` row. It prices whatever the other rows do not, and so would
price a mistyped code unnoticed. `CatchAllCounts` says which values took one, and how often.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import polars as pl

from rater.manual.values import Type

# The names of the columns that a rated book gains beside its amounts.
STATUS = "rating_status"  # "rated", "referred" or "invalid"
REASON = "rating_reason"  # why the row is not rated
EDITION = "rating_edition"  # which edition rated the row, where that depends on the row

# A table's name, the name of one of its keys, and the value that a row had for that key.
CatchAllUse = tuple[str, str | None, str | None]


class CatchAllCounts(Counter[CatchAllUse]):
    """A count of the rows that took a table's `all other`, by table, key and value.

    The entry with None for both key and value counts the rows that took it at any key.

    >>> counts = CatchAllCounts({("base", "county", "Pulsaki"): 2, ("base", None, None): 2})
    >>> counts.update(CatchAllCounts({("base", "county", "Pulsaki"): 1, ("base", None, None): 1}))
    >>> counts["base", "county", "Pulsaki"]
    3

    Attributes:
        frames: The counts for keys that had too many different values to hold one by one. For each
            such table and key there is a frame with the columns `value` and `rows`.
    """

    def __init__(self, counts: Mapping[CatchAllUse, int] | None = None, /) -> None:
        self.frames: dict[tuple[str, str], pl.DataFrame] = {}
        super().__init__()
        self.update(counts)

    # Counter's own `update` already differs from a mapping's, and this one follows Counter's.
    def update(  # type: ignore[override]
        self, more: Mapping[CatchAllUse, int] | Iterable[CatchAllUse] | None = None, /, **named: int
    ) -> None:
        """Add more counts to these, as `Counter.update` does, together with any in `frames`."""
        super().update(more, **named)
        if isinstance(more, CatchAllCounts):
            for table_and_key, frame in more.frames.items():
                self.add_frame(table_and_key, frame)

    def add_frame(self, table_and_key: tuple[str, str], frame: pl.DataFrame) -> None:
        """Add the counts in a frame with the columns `value` and `rows`."""
        if table_and_key in self.frames:
            frame = pl.concat([self.frames[table_and_key], frame]).group_by("value").sum()
        self.frames[table_and_key] = frame


def output_type(type_: Type) -> pl.DataType:
    """Return the type of the column that holds a manual's `output` of the given type.

    An output is a value that a manual reports for each row beside its premiums, such as a tier.

    >>> output_type(Type("number", places=3)), output_type(Type("limit"))
    (Decimal(precision=38, scale=3), String)
    """
    match type_.kind:
        case "number" if type_.places:
            return pl.Decimal(38, type_.places)
        case "number":
            return pl.Int64()
        case "yes_no":
            return pl.Boolean()
        case "date":
            return pl.Date()
        case _:  # Codes and limits are text.
            return pl.String()


class Results(NamedTuple):
    """The outcome of rating one batch of rows.

    Attributes:
        frame: The amounts, outputs, status and reason of each row, without the book's own columns.
        failed_elsewhere: True for each row that is unrated only because another row of its policy
            is. It may be None if there is no such row.
        in_doubt: Whether some cell had two readings, as 03/04/2025 has. The rest of the book may
            settle which is meant, and the batch is then rated again.
        catch_alls: The rows that took a table's `all other`.
        outputs: The names of the columns that hold the manual's `output`s, which are never summed.
    """

    frame: pl.DataFrame
    failed_elsewhere: pl.Series | None
    in_doubt: bool
    catch_alls: CatchAllCounts
    outputs: Collection[str] = ()
