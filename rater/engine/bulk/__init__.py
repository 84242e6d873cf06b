"""Rates whole columns of a book with machine code.

Other packages import only the names that are exported here. The main one is `Bulk`, which compiles
a manual once and then rates batches of rows.

There are two kinds of machine code. A *kernel* holds the manual's rules for one kind of risk. The
*runtime* is the same for every manual: it turns cells into whole numbers, and takes rows through
the kernels. These make them:

- `schedule/` lays out a manual's program as a listing of instructions for each kernel.
- `codegen/` writes a listing as LLVM.
- `runtime/` is the source of the runtime, for numba.
- `jit/` compiles, caches and loads both kinds.
- `costs` says how long compiling would take, so that a short book can do without.
- `layout` defines the records through which Python and the machine code talk.

The other modules are the Python that runs for each batch. Start with `driver`.

- `driver` splits the batch among threads. `job` holds what they share, and `task` runs one's rows.
- `policies` finds which policy each row belongs to.
- `inputs` tells the runtime how to read a column. Python reads each distinct spelling once, for a
  cache in `spellings`. Where there are too many, `parsing` or `open_codes` reads them in bulk.
- `outputs` holds the buffers that the kernels write, and makes polars columns of them.
- `failures` gives each unrated row its status and reason, with `wording` and `templates`.
- `catch_alls` counts the rows that took a table's `all other`.

Three more lend the runtime to `rater.books`: `lines` splits CSV into cells, `labels` looks for the
words of a totals row, and `encodings` encodes columns for Parquet.
"""

from rater.engine.bulk.costs import forced_way, runtime_seconds
from rater.engine.bulk.driver import Bulk
from rater.engine.bulk.encodings import EncodedColumn, encode_column
from rater.engine.bulk.labels import may_hold
from rater.engine.bulk.lines import split_lines
from rater.engine.bulk.policies import Policies

__all__ = [
    "Bulk",
    "EncodedColumn",
    "Policies",
    "encode_column",
    "forced_way",
    "may_hold",
    "runtime_seconds",
    "split_lines",
]
