"""Turns a batch of nested records into flat rows, each with its `policy_id` and its `risk`.

The batch comes as a `Tree`, with a table for each list of rows. A record is usually the *top* of a
policy, and no row itself. But one that names its `risk`, or that has a risk's inputs and no list,
is a row, as in a flat book. A policy that has no rows keeps one, so that it can be given a status:

    {"policy_id": "A", "territory": 21, "car": [{}, {}]}      policy_id  risk  territory  FAULT
    {"policy_id": "B", "territory": 22}                       A          car   21
    {"policy_id": "C", "car": []}                             A          car   21
                                                              B          car   22
                                                              C                           no car

A record that breaks a rule of nesting has the reason in the column `FAULT` on each of its rows.

A *path* lists the fields that lead from a record to some rows, and `TOP` is that of the records.
`tree.levels` has the rows at each other path, with `counts` of how many each parent holds.

A column is known in three ways. Its *field* is the book's spelling at one path, such as "Terr". Its
*heading* is what the flat table calls it. Its *name* is what the manual calls it, `territory`, and
a field without a name is only *carried*. `FlatColumns` maps among them: `by_field[path][field]` and
`headings[name]` give a heading, and `names[heading]` gives a name.
"""

from collections.abc import Callable, Iterable

import numpy as np
import polars as pl

from rater import limits
from rater.books.read.expected import NO_RISK, Expected
from rater.books.read.nested.columns import FlatColumns
from rater.books.read.nested.keys import KeyFiller
from rater.books.read.nested.order import RowOrder
from rater.books.read.nested.records import TOO_MANY_ROWS
from rater.books.read.nested.refusals import refusals
from rater.books.read.nested.rows import NOWHERE, Rows, as_index, nulls
from rater.books.read.nested.rules import hand_down_from_parents, hand_down_from_tops
from rater.books.read.nested.trees import TOP, FieldPath, Tree
from rater.books.read.source import FAULT
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.columns.types import plain

# A function that takes the stated id of each record in a batch, and fills in those that are blank.
FillIds = Callable[[pl.Series], pl.Series]
_Cells = dict[str, pl.Series]


class Flattening:
    """The work on one tree. Call `frame` once."""

    def __init__(self, tree: Tree, columns: FlatColumns, expected: Expected) -> None:
        self._tree = tree
        self._columns = columns
        self._expected = expected
        self._faults = dict(tree.faults)  # by the record's position
        self._is_row, self._record_risks = self._find_rows()
        self._order = RowOrder(tree, self._is_row)
        # For each flat row, the position of its record.
        self._record_of_row = np.repeat(np.arange(len(self._is_row), dtype=np.int32), self._spans)
        # For each path, where its rows go in the flat table.
        self._positions = self._order.positions | {TOP: self._order.positions[TOP][self._is_row]}
        for record in np.flatnonzero(self._spans > limits.POLICY_ROWS).tolist():
            self._faults.setdefault(record, TOO_MANY_ROWS)

    @property
    def _spans(self) -> Array:
        """How many flat rows each record gives."""
        return self._order.spans[TOP]

    def frame(self, fill_ids: FillIds) -> pl.DataFrame:
        """Return the flat rows, in the columns that were chosen for the book."""
        columns = self._columns
        cells = self._own_cells()
        # The rules work on the named columns, which then return among the carried ones.
        named = {
            name: cells.pop(column) for name, column in columns.headings.items() if column in cells
        }
        rows = Rows(named, self._risks(), self._parents(), policies=self._record_of_row)
        self._apply_rules(rows)

        # Gathering by this repeats each record's cell on all of its rows.
        record_index = as_index(self._record_of_row)
        rows.cells["policy_id"] = fill_ids(self._record_ids(rows)).gather(record_index)
        rows.cells["risk"] = self._risk_names(rows)
        cells |= {columns.headings[name]: column for name, column in rows.cells.items()}
        for field, column in columns.policy_headings.items():
            cells[column] = self._carried(field, column, cells.get(column), record_index)

        frame = pl.DataFrame(
            {
                column: cells[column] if column in cells else nulls(dtype, self._order.length)
                for column, dtype in columns.schema.items()
            }
        )
        if self._faults:
            reasons = pl.Series(FAULT, list(map(self._faults.get, range(len(self._spans)))))
            frame = frame.with_columns(reasons.gather(record_index))
        return frame

    def _find_rows(self) -> tuple[Array, Array]:
        """Say which records become rows themselves, and give the number of each one's risk.

        A record that is no risk and holds none also becomes a row, with `NO_RISK` and a fault.
        """
        tree = self._tree
        has_rows = np.zeros(len(tree.has_list), bool)
        for path, level in tree.levels.items():
            if len(path) == 1:
                has_rows |= level.counts > 0
        stated = nulls(pl.String(), len(has_rows))
        gives_risk_input = np.zeros_like(has_rows)
        for column in tree.records:
            name = self._name_at(TOP, column.name)
            if name == "risk":
                stated = plain(column).cast(pl.String)
            elif name in self._expected.inputs and name not in self._expected.plan.policy.inputs:
                gives_risk_input |= column.is_not_null().to_numpy()
        if self._columns.record_risk:
            stated = stated.fill_null(self._columns.record_risk)
        states_risk = (stated != "").fill_null(value=False).to_numpy()
        is_risk = states_risk | (gives_risk_input & ~tree.has_list)
        for record in np.flatnonzero(~is_risk & ~has_rows).tolist():
            self._faults.setdefault(record, self._expected.rules.no_rows_reason)
        risks = np.full(len(has_rows), NO_RISK, np.int16)
        risks[is_risk] = self._expected.risk_numbers(stated.filter(is_risk))
        return is_risk | ~has_rows, risks

    def _name_at(self, path: FieldPath, field: str) -> str | None:
        """Return the manual's name for a field at a path, or None if it is only carried."""
        return self._columns.names.get(self._columns.by_field[path].get(field, ""))

    def _typed(self, cells: pl.Series, column: str) -> pl.Series:
        """Return a field's cells under the heading of their flat column, and in its type."""
        name = self._columns.names.get(column)
        return self._expected.converted(cells, self._columns.schema[column], name).alias(column)

    def _own_cells(self) -> _Cells:
        """Put each row's own cells at its position, and return the columns by their headings."""
        tables = {path: level.cells for path, level in self._tree.levels.items()}
        if self._is_row.any():
            tables[TOP] = self._tree.records.filter(self._is_row)
        pieces: dict[str, dict[FieldPath, pl.Series]] = {}
        for path, table in tables.items():
            for field, column in self._columns.by_field[path].items():
                pieces.setdefault(column, {})[path] = self._typed(table[field], column)
        # The columns that come from the same paths are gathered together, by one index.
        stacked: dict[tuple[FieldPath, ...], list[pl.Series]] = {}
        for by_path in pieces.values():
            stacked.setdefault(tuple(by_path), []).append(pl.concat(by_path.values(), rechunk=True))
        cells: _Cells = {}
        for paths, group in stacked.items():
            cells |= pl.DataFrame(group).gather(self._index_into(paths)).to_dict()
        return cells

    def _index_into(self, paths: Iterable[FieldPath]) -> pl.Series:
        """Say where each flat row is among the rows at some paths, taken one path after another.

        With the flat rows driver, car, driver, the drivers' path alone gives 0, null, 1. The
        drivers' and then the cars' give 0, 2, 1.
        """
        positions = np.concatenate([self._positions[path] for path in paths])
        origins = np.full(self._order.length, NOWHERE, np.int32)
        origins[positions] = np.arange(len(positions), dtype=np.int32)
        return as_index(origins)

    def _risk_at(self, path: FieldPath) -> str:
        return str(self._expected.risk_held_by(path[-1]))

    def _risks(self) -> Array:
        """Return each flat row's risk, as its position in the manual's list of risks."""
        risks = np.empty(self._order.length, np.int16)
        risks[self._positions[TOP]] = self._record_risks[self._is_row]
        for path in self._tree.levels:
            risks[self._positions[path]] = self._expected.risks.index(self._risk_at(path))
        return risks

    def _parents(self) -> Array:
        """Return, for each flat row, the row that it stood directly inside, or `NOWHERE`."""
        parents = np.full(self._order.length, NOWHERE, np.int32)
        for path, level in self._tree.levels.items():
            around = self._order.positions[path[:-1]]
            if len(path) == 1:
                around = np.where(self._is_row, around, NOWHERE)
            parents[self._positions[path]] = np.repeat(around, level.counts)
        return parents

    def _tops(self) -> _Cells:
        """Return the named values that stand above each policy's rows, without its id and risk."""
        tops = {}
        for field, column in self._columns.by_field[TOP].items():
            name = self._name_at(TOP, field)
            if name and name not in ("policy_id", "risk"):
                tops[name] = self._top_cells(field, column)
        return tops

    def _top_cells(self, field: str, column: str) -> pl.Series:
        """Return a field of the records, with null for each that is a row, and so keeps its own."""
        cells = self._typed(self._tree.records[field], column)
        if not self._is_row.any():
            return cells
        return cells.gather(as_index(np.where(self._is_row, NOWHERE, np.arange(len(cells)))))

    def _apply_rules(self, rows: Rows) -> None:
        """Fill in the keys and the values that the nesting implies, and note what it refuses.

        Each step changes `rows.cells`, and only says which records are *doubtful*, as they may
        break a rule. `refusals` then judges those one by one, from their cells as they were given.
        """
        expected = self._expected
        as_given = Rows(dict(rows.cells), rows.risks, rows.parents, rows.policies)
        tops = self._tops()
        types = {
            name: self._columns.schema[column] for name, column in self._columns.headings.items()
        }
        keys = KeyFiller(rows, types, expected)
        for path in self._tree.levels:
            keys.fill(self._risk_at(path), self._positions[path])
        hand_down_from_parents(rows, self._inputs_for_children(), expected)
        doubtful = keys.doubtful | hand_down_from_tops(rows, tops, expected)
        doubtful |= self._policies_with_misplaced_rows(rows)
        doubtful -= self._faults.keys()
        starts = self._order.positions[TOP]
        own_rows = {record: int(starts[record]) for record in doubtful if self._is_row[record]}
        self._faults |= refusals(doubtful, as_given, tops, own_rows, expected)

    def _inputs_for_children(self) -> set[str]:
        """Return the inputs that a parent may give only for the sake of the rows inside it.

        A location may give `construction`, say, though only its buildings have that input. Records
        that are rows may be of any risk, so all their inputs count.
        """
        names = set()
        for parent in {path[:-1] for path in self._tree.levels}:
            given = {self._name_at(parent, field) for field in self._columns.by_field[parent]}
            if parent != TOP:
                names |= given - self._expected.rules.own_names[self._risk_at(parent)]
            elif self._is_row.any():
                names |= given
        return self._expected.inputs & names

    def _policies_with_misplaced_rows(self, rows: Rows) -> set[int]:
        """Return the policies in which a row states another risk than that of its list."""
        stating = np.flatnonzero(rows.gives("risk"))
        if not len(stating):
            return set()
        differs = self._expected.risk_numbers(rows.cells["risk"][stating]) != rows.risks[stating]
        return set(rows.policies[stating[differs]].tolist())

    def _risk_names(self, rows: Rows) -> pl.Series:
        """Return each row's risk as the row states it, or else as the manual spells it."""
        names = pl.Series(self._expected.risks).gather(as_index(rows.risks))
        return rows.cells["risk"].fill_null(names) if "risk" in rows.cells else names

    def _record_ids(self, rows: Rows) -> pl.Series:
        """Return each record's id: its own, or else the first that one of its rows states.

        A record in which a row states another id gets a fault.
        """
        column = self._columns.headings["policy_id"]
        ids = nulls(self._columns.schema[column], len(self._spans))
        for field, heading in self._columns.by_field[TOP].items():
            if heading == column:
                ids = self._typed(self._tree.records[field], column)
        if "policy_id" not in rows.cells:
            return ids
        stating = np.flatnonzero(rows.gives("policy_id"))
        stated = rows.cells["policy_id"][stating]
        records = rows.policies[stating]
        first_stated = np.full(len(ids), NOWHERE)
        with_id, first = np.unique(records, return_index=True)
        first_stated[with_id] = first
        ids = ids.fill_null(stated.gather(as_index(first_stated)))
        for row in (tidy_ids(stated) != tidy_ids(ids[records])).arg_true():
            record = int(records[row])
            reason = f"policy_id is both {ids[record]!r} and {stated[row]!r}."
            self._faults.setdefault(record, reason)
        return ids

    def _carried(
        self, field: str, column: str, own: pl.Series | None, record_index: pl.Series
    ) -> pl.Series:
        """Repeat a policy's carried field on its rows. `own` has it for records that are rows."""
        repeated = self._top_cells(field, column).gather(record_index)
        return repeated if own is None else own.zip_with(own.is_not_null(), repeated)
