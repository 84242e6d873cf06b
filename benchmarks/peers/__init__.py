"""The peers: the same ratings as Rater's, written in other tools as an expert would write them.

The benchmarks time each peer beside Rater, after checking that it gives the same premiums. The
peers take their figures from the manuals' tables, and never import Rater.

- `lookups` turns tables into fast polars expressions, for all the polars peers.
- `arkansas` and `commercial` each rate one manual, from tables that a `_tables` module prepares.
- `zen_tables` puts the same Arkansas tables into zen-engine, for single quotes.
- `full_size_auto` rates the full-size manual, from arrays that `full_size_tables` lays out.
- `homes` rates a made-up manual of 30 factors.
- `households` and `households_joined` rate one manual in two ways, and share `household_rules`.
"""

from importlib.util import find_spec
from pathlib import Path


def _find_manuals():
    """Find the manuals of the Rater being timed. Importing it would slow a peer's process."""
    package = Path(find_spec("rater").origin).parent
    in_a_wheel = package / "shipped" / "manuals"
    return in_a_wheel if in_a_wheel.is_dir() else package.parent / "manuals"


MANUALS = _find_manuals()
