"""What rating a batch gives: its output columns, and what was noticed on the way."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import polars as pl

from rater.manual.values import Type

STATUS = "rating_status"
REASON = "rating_reason"
EDITION = "rating_edition"


class CatchAllCounts(Counter[tuple[str, str | None, str | None]]):
    """Rows by table, key and value. With neither key nor value: the rows that took it at any key.

    Very many values are instead in `frames` of `value` and `rows`, by table and key.
    """

    def __init__(self, *counts: Any) -> None:
        self.frames: dict[tuple[str, str], pl.DataFrame] = {}
        super().__init__(*counts)

    def update(self, more: Any = None, /, **named: int) -> None:
        super().update(more, **named)
        for place, frame in getattr(more, "frames", {}).items():
            self.add_frame(place, frame)

    def add_frame(self, place: tuple[str, str], frame: pl.DataFrame) -> None:
        if place in self.frames:
            frame = pl.concat([self.frames[place], frame]).group_by("value").sum()
        self.frames[place] = frame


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
