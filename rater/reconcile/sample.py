"""A bounded sample of whole policies, drawn apart from each stratum so that rare ones are kept."""

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.reconcile.features import POLICY, Catalog, Portfolio

MATCHING, EXPLAINED, UNEXPLAINED = range(3)
MOST_ROWS = 15_000  # in each stratum
_FEWEST_POLICIES = 200  # however many rows they have
_KEY = "\0\0key"


def _scrambled(numbers: Array) -> Array:
    """SplitMix64, which is one to one: a book gives the same sample however it is batched."""
    bits = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, odd in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(odd)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


class Sample:
    """Each stratum keeps the policies with the lowest keys."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.policies = np.zeros(3, np.int64)
        self._kept: dict[int, pl.DataFrame] = {}
        self._limits = np.full(3, np.iinfo(np.uint64).max, np.uint64)
        self._accounts: list[str] = []

    def add(self, book: Portfolio, first_rows: Array, strata: Array) -> None:
        self.policies += np.bincount(strata, minlength=3)
        keys = _scrambled(first_rows)
        self._accounts = list(book.charged)
        for stratum in np.unique(strata).tolist():
            wanted = (strata == stratum) & (keys <= self._limits[stratum])
            rows = np.flatnonzero(wanted[book.policy])
            policy = book.policy[rows]
            new = book.rows[rows].with_columns(
                pl.Series(_KEY, keys[policy]),
                *(pl.Series(_KEY + name, each[policy]) for name, each in book.charged.items()),
            )
            kept = pl.concat([self._kept[stratum], new]) if stratum in self._kept else new
            distinct, counts = np.unique(kept[_KEY].to_numpy(), return_counts=True)
            room = max(int(counts.cumsum().searchsorted(MOST_ROWS, "right")), _FEWEST_POLICIES)
            if room < len(distinct):
                self._limits[stratum] = distinct[room - 1]
                kept = kept.filter(kept[_KEY].to_numpy() <= distinct[room - 1])
            self._kept[stratum] = _compact(kept)

    @property
    def has_every_unexplained(self) -> bool:
        return bool(self._limits[UNEXPLAINED] == np.iinfo(np.uint64).max)

    def drawn(self) -> tuple[Portfolio, Array]:
        """With how many of the book's policies each stands for."""
        parts = list(self._kept.values())
        weights = np.repeat(
            [self.policies[n] / part[_KEY].n_unique() for n, part in self._kept.items()],
            [len(part) for part in parts],
        )
        rows = pl.concat(parts, rechunk=True)
        _, first, policy = np.unique(rows[_KEY].to_numpy(), True, True)
        charged = {name: rows[_KEY + name].to_numpy()[first] for name in self._accounts}
        rows = rows.with_columns(pl.Series(POLICY, policy))
        return Portfolio(self.catalog, rows, charged), weights[first]


def _compact(rows: pl.DataFrame) -> pl.DataFrame:
    """A copy, since a few long texts would otherwise keep all of their batch's alive."""
    return pl.read_ipc_stream(
        rows.write_ipc_stream(None, compat_level=pl.CompatLevel.oldest()).getvalue()
    )
