"""What rating a batch gives: its output columns, and what was noticed on the way."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from rater.manual.values import Type

STATUS, REASON, EDITION = "rating_status", "rating_reason", "rating_edition"
# Rows by table, key and value. With neither key nor value: the rows that took it at any key.
CatchAllCounts = Counter[tuple[str, str | None, str | None]]


def output_type(type_: Type) -> pl.DataType:
    """Of the column for an output. Codes and limits are text."""
    if type_.kind == "number":
        return pl.Decimal(38, type_.places) if type_.places else pl.Int64()
    return {"yes_no": pl.Boolean(), "date": pl.Date()}.get(type_.kind, pl.String())


class Results(NamedTuple):
    frame: pl.DataFrame
    echoes: pl.Series | None  # the rows that are unrated for another row's fault, if any are
    in_doubt: bool  # whether a cell had two readings, which the rest of the book may settle
    catch_alls: CatchAllCounts
    outputs: Collection[str] = ()  # the columns that are never summed
