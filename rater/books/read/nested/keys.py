"""Fills in the keys by which nested rows refer to the rows that they stand inside.

A *key* is an input that the manual declares as `key of driver.driver_id`. The rules are those of
`engine.quote.nesting`, applied to whole columns:

    {"driver": [{"driver_id": "A", "incident": [{"points": 3}]}]}

    risk      driver_id  points  driver
    driver    A
    incident             3       A        <- filled here

Nothing is refused here. Where a rule may be broken, as by a row that names another parent, its
policy is noted as *doubtful*, and `refusals.py` has the code of quotes decide.

`Rows` has the batch's `cells` by name and, for each row, the number of its risk (`risks`), the row
that it stands directly inside (`parents`) and its policy. A row is known by its position, and
`NOWHERE` stands for none. `rules.keys` has the keys for each pair of a child's and a parent's risk.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from rater.books.read.expected import NO_RISK, Expected
from rater.books.read.nested.rows import NOWHERE, Rows, as_index, nulls
from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.engine.quote.nesting_rules import keys_left_open
from rater.manual.inputs import Input
from rater.reading.words import BLANKS


class KeyFiller:
    """Fills the keys in one batch of rows. `types` has the type of each name's column.

    Attributes:
        doubtful: The policies that may break a rule.
    """

    def __init__(self, rows: Rows, types: Mapping[str, pl.DataType], expected: Expected) -> None:
        self._rows = rows
        self._types = types
        self._expected = expected
        self.doubtful: set[int] = set()

    def fill(self, risk: str, children: Array) -> None:
        """Fill the keys of some rows of one risk. Those of their parents must be filled already.

        A row gets a key for the nearest row of each risk around it, however far out that is. Its
        policy is doubtful if the row directly around it is of an unknown risk, or of one to which
        it has no key, or if several of its keys might be meant for that row.
        """
        rows = self._rows
        children = children[rows.parents[children] != NOWHERE]
        if not len(children):
            return
        direct_parent_risks = rows.risks[rows.parents[children]]
        self._doubt(children[direct_parent_risks == NO_RISK])
        for number, parent_risk in enumerate(self._expected.risks):
            keys = self._expected.rules.keys.get((risk, parent_risk))
            if not keys:
                self._doubt(children[direct_parent_risks == number])
                continue
            parents = rows.nearest_around(children, rows.risks == number)
            for open_keys, in_group in self._open_keys(keys, children):
                in_group &= parents != NOWHERE
                if len(open_keys) > 1:
                    self._doubt(children[in_group & (direct_parent_risks == number)])
                elif open_keys and in_group.any():
                    self._fill_key(open_keys[0], children[in_group], parents[in_group])

    def _open_keys(self, keys: list[Input], children: Array) -> Iterator[tuple[list[Input], Array]]:
        """Group some rows by which of their keys they state, and yield the keys open to each.

        A key is *open* if it may be meant for the parent. A car that states its `owner` leaves only
        its `main_driver` open. With each group's keys comes a mask of its rows among `children`.
        """
        if len(keys) == 1:
            yield keys, np.ones(len(children), bool)
            return
        stated = np.stack([self._rows.gives(key.name)[children] for key in keys], axis=1)
        for pattern in np.unique(stated, axis=0):
            given = [key.name for key, is_given in zip(keys, pattern, strict=True) if is_given]
            yield keys_left_open(keys, given), (stated == pattern).all(axis=1)

    def _fill_key(self, key: Input, children: Array, parents: Array) -> None:
        """Set each child's key to its parent's id, unless the child states one."""
        assert key.refers_to
        _, id_name = key.refers_to
        dtype = self._types[key.name]
        ids = self._column(id_name, dtype).gather(parents)
        ids = self._expected.converted(ids, dtype, key.name)
        column = self._column(key.name, dtype)
        stated = column.gather(children)
        is_stated = stated.is_not_null().to_numpy()
        self._doubt(children[is_stated & stated.ne_missing(ids).to_numpy()])
        if not key.required:  # With a blank id, the row would rate as if it had no parent.
            self._doubt(children[_is_blank(ids)])
        # With the ids put after the column, each row takes either its own cell or its id.
        origins = np.arange(len(column), dtype=np.int32)
        origins[children[~is_stated]] = len(column) + np.flatnonzero(~is_stated)
        self._rows.cells[key.name] = pl.concat([column, ids]).gather(as_index(origins))

    def _column(self, name: str, dtype: pl.DataType) -> pl.Series:
        """Return a name's column, or nulls of the given type if the rows have none."""
        cells = self._rows.cells
        return cells[name] if name in cells else nulls(dtype, len(self._rows.risks))

    def _doubt(self, rows: Array) -> None:
        self.doubtful.update(self._rows.policies[rows].tolist())


def _is_blank(ids: pl.Series) -> Array:
    texts = plain(ids).cast(pl.String).fill_null("")
    return texts.str.strip_chars().str.to_lowercase().is_in(BLANKS).to_numpy()
