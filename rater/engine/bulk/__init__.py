"""Rates whole columns of a book with machine code.

Other packages import only the names that are exported here. The main one is `Bulk`, which compiles
a manual once and then rates batches of rows.

There are two kinds of machine code, and both are the same for every manual. A *kernel* is a loop
that does one operation, such as a multiplication or a table's search, for many rows. The *runtime*
turns cells into whole numbers, and takes rows through the kernels that a manual calls for.

- `schedule/` compiles a manual's op graph to *listings*, which are lists of calls of kernels.
- `kernels/` and `runtime/` are the source of the machine code, for numba.
- `jit/` compiles, caches and loads it.
- `costs` says how long compiling would take, so that a short book can do without.
- `layout` defines the records through which Python and the machine code talk.

The other modules are the Python that runs for each batch. Start with `driver`.

- `driver` splits the batch among threads. `job` holds what they share, and `task` runs one's rows
  in the memory of a `workspace`.
- `policies` finds which policy each row belongs to.
- `inputs` tells the runtime how to read a column. Python reads each distinct spelling once, for a
  cache in `spellings`. Where there are too many, `parsing` or `open_codes` reads them in bulk.
- `outputs` holds the buffers that the kernels write, and makes polars columns of them, with
  `typed_outputs` for those that are not amounts, and `sparse` for those that few rows have.
- `failures` gives each unrated row its status and reason, with `wording` and `templates`.
- `catch_alls` counts the rows that took a table's `all other`.

Three more lend the runtime to `rater.books`: `lines` splits CSV into cells, `labels` looks for the
words of a totals row, and `encodings` encodes columns for Parquet.
"""

from rater.engine.bulk.costs import forced_way, seconds_to_compile
from rater.engine.bulk.driver import Bulk
from rater.engine.bulk.encodings import EncodedColumn, encode_column, number_texts
from rater.engine.bulk.labels import may_hold
from rater.engine.bulk.lines import split_lines
from rater.engine.bulk.outputs import AmountFormat
from rater.engine.bulk.policies import Policies

__all__ = [
    "AmountFormat",
    "Bulk",
    "EncodedColumn",
    "Policies",
    "encode_column",
    "forced_way",
    "may_hold",
    "number_texts",
    "seconds_to_compile",
    "split_lines",
]
