"""What rating a batch gives: its output columns, and what was noticed on the way."""

from collections import Counter
from typing import NamedTuple

import polars as pl

STATUS, REASON, EDITION = "rating_status", "rating_reason", "rating_edition"
# Rows by table, key and value. With neither key nor value: the rows that took it at any key.
CatchAllCounts = Counter[tuple[str, str | None, str | None]]


class Results(NamedTuple):
    frame: pl.DataFrame
    echoes: pl.Series | None  # the rows that are unrated for another row's fault, if any are
    in_doubt: bool  # whether a cell had two readings, which the rest of the book may settle
    catch_alls: CatchAllCounts
