"""Says what machine code would cost to get ready, so that a short book need not wait for it.

Machine code that is in the cache loads at once. Any other takes seconds to compile, which is longer
than most books take without it. `rater.books.rate.choice` weighs that cost.

The runtime also has *side jobs*, for which polars is a slower stand-in: grouping policy ids,
looking for a totals row, and encoding Parquet. Each asks `can_run` first. So a book that is rated
without kernels compiles nothing for those either.

Tests and benchmarks need a way that does not depend on what is cached. They set the private
environment variable `_RATER_WAY`:

    kernels    a batch of over 1,000 rows and every side job get machine code, whatever it costs
    python     nothing gets machine code
"""

import os

from rater.engine.bulk.jit import loader

# This is a rough time on a small server. An error only moves the compile sooner or later.
_COMPILE_SECONDS = 8.0


def forced_way() -> str | None:
    """Return "kernels" or "python" if a test or a benchmark has chosen the way, and else None."""
    return os.environ.get("_RATER_WAY") or None


def can_run(entry: int) -> bool:
    """Tell whether a side job, which is given as its entry point, should use machine code.

    It should if that code is compiled already. It also should once this process rates with kernels,
    since its books have then been found worth compiling for.
    """
    if way := forced_way():
        return way == "kernels"
    return loader.is_loaded(loader.RATING) or loader.is_compiled(loader.part_for(entry))


def seconds_to_compile() -> float:
    """Return about how long the machine code would take to compile, or 0 if it is cached."""
    return 0 if all(map(loader.is_compiled, loader.FOR_RATING)) else _COMPILE_SECONDS
