"""Draws a bounded sample of whole policies from a streaming book, for the search for causes.

A reconciliation compares what each policy was charged with what the manual rates it at. A
*mismatch* is a policy for which the two are too far apart, and a *cause* is a pattern among the
mismatches, such as "territory 24: premium x 1.03".

The policies fall into three *strata*: those that match, those that the causes so far explain, and
the unexplained. Each is sampled by itself, so that a few mismatches in a large book are all kept.
`Tally` adds each batch, and `measure` then searches what is `drawn`.

Each policy gets a random-looking key from the position of its first row, and a stratum keeps the
policies with the lowest keys. So a book gives the same sample however it falls into batches.

A `Portfolio` holds whole policies. Its `rows` is a frame, whose `POLICY` column numbers the
policies from 0, as `policy_of_row` does. Its `charged` has an amount for each policy, in each
charged column. Those numbers start again in each batch, so the rows that are kept carry their
policy's key and charged amounts with them, and `drawn` numbers them afresh.
"""

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.reconcile.features import Catalog
from rater.reconcile.portfolio import POLICY, Portfolio

MATCHING = 0
EXPLAINED = 1
UNEXPLAINED = 2
_STRATA = 3

MOST_ROWS = 15_000  # in each stratum
_FEWEST_POLICIES = 200  # that a stratum has room for, however many rows they have
_NO_LIMIT = np.iinfo(np.uint64).max

# These start with NUL characters, so that no column of a manual can have the same name.
_KEY = "\0\0key"
_POLICY_CHARGED = "\0\0policy charged "  # before an account's name


class Sample:
    """The policies that are kept so far, in each stratum."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._policies_seen = np.zeros(_STRATA, np.int64)
        self._highest_keys = np.full(_STRATA, _NO_LIMIT, np.uint64)  # that are still kept
        self._kept: dict[int, pl.DataFrame] = {}
        self._accounts: list[str] = []  # the names of the charged columns

    def add(self, portfolio: Portfolio, first_rows: Array, strata: Array) -> None:
        """Offer one batch's policies, given where each starts in the book, and its stratum."""
        self._policies_seen += np.bincount(strata, minlength=_STRATA)
        self._accounts = list(portfolio.charged)
        keys = _scrambled(first_rows)
        for stratum in np.unique(strata).tolist():
            is_wanted = (strata == stratum) & (keys <= self._highest_keys[stratum])
            row_indexes = np.flatnonzero(is_wanted[portfolio.policy_of_row])
            policies = portfolio.policy_of_row[row_indexes]
            columns = [pl.Series(_KEY, keys[policies])]
            for name, charged in portfolio.charged.items():
                columns.append(pl.Series(_POLICY_CHARGED + name, charged[policies]))
            self._keep(stratum, portfolio.rows[row_indexes].with_columns(columns))

    def _keep(self, stratum: int, rows: pl.DataFrame) -> None:
        """Add rows to a stratum, and drop the policies with the highest keys if it is too full."""
        if stratum in self._kept:
            rows = pl.concat([self._kept[stratum], rows])
        row_keys = rows[_KEY].to_numpy()
        keys, row_counts = np.unique(row_keys, return_counts=True)
        policies_that_fit = int(row_counts.cumsum().searchsorted(MOST_ROWS, "right"))
        room = max(policies_that_fit, _FEWEST_POLICIES)
        if room < len(keys):
            self._highest_keys[stratum] = keys[room - 1]
            rows = rows.filter(row_keys <= keys[room - 1])
        self._kept[stratum] = _compact(rows)

    @property
    def has_every_unexplained(self) -> bool:
        return bool(self._highest_keys[UNEXPLAINED] == _NO_LIMIT)

    def drawn(self) -> tuple[Portfolio, Array]:
        """Return the sample, and how many of the book's policies each one in it stands for.

        At least one policy must have been added.
        """
        row_weights = np.concatenate(
            [
                np.full(len(rows), self._policies_seen[stratum] / rows[_KEY].n_unique())
                for stratum, rows in self._kept.items()
            ]
        )
        rows = pl.concat(self._kept.values(), rechunk=True)
        _, first_rows, policy_of_row = np.unique(
            rows[_KEY].to_numpy(), return_index=True, return_inverse=True
        )
        charged = {
            name: rows[_POLICY_CHARGED + name].to_numpy()[first_rows] for name in self._accounts
        }
        rows = rows.with_columns(pl.Series(POLICY, policy_of_row))
        return Portfolio(self._catalog, rows, charged), row_weights[first_rows]


def _scrambled(numbers: Array) -> Array:
    """Hash row numbers by SplitMix64, which is one to one, so that no two policies share a key."""
    bits = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def _compact(rows: pl.DataFrame) -> pl.DataFrame:
    """Return a deep copy, or else a few long texts would keep all their batch's texts alive."""
    stream = rows.write_ipc_stream(None, compat_level=pl.CompatLevel.oldest())
    return pl.read_ipc_stream(stream.getvalue())
