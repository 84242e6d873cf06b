"""Chooses the columns of the flat table that a nested book becomes.

The records and the rows inside them each have their own *fields*. A field's *name* is what the
manual calls it, and a field without one is only carried. All the fields with one name share a
column, however they are spelt, and so do the rows' carried fields of one spelling:

    the records: Terr, note     car: territory, vin, note     driver: age

    policy_id  risk  Terr  note_of_policy  note  vin  age

That is with the map `Terr=territory`. The policy's `note` is repeated on each of its rows, so it
needs a column of its own beside the cars'. A *key* to a parent, which the nesting implies, gets a
column even if no row states it.

A *path* lists the fields that lead from a record to some rows, as ("driver", "incident") does.
`TOP` is the empty path of the records themselves. The *outline* has the fields at each path, with
their types. A *heading* is what the flat table calls a column, though the function `heading` only
drops case and punctuation. `expected.match` gives the field for each name among some fields.
"""

from collections.abc import Iterator

import polars as pl

from rater.books.read.cleanup.alignment import covering_type
from rater.books.read.expected import Expected
from rater.books.read.nested.trees import TOP, FieldPath, Outline, usable
from rater.books.read.source import FAULT, check_width, names_risk, policy_heading
from rater.errors import BookError
from rater.manual.inputs import Input
from rater.reading.words import heading


class FlatColumns:
    """The columns for one nested source, which messages call `place`.

    `title` is the bare name of its file or table.

    Attributes:
        record_risk: The risk that the records are rows of, if the title says so, as for a file
            drivers.jsonl whose records hold incidents.
        schema: Their headings and types.
        headings: The heading of the column for each name.
        names: The name of each of those headings.
        by_field: For each path, the heading under which a row there has each of its fields. The
            records have an entry too, since a record may be a row itself.
        policy_headings: The heading for each carried field of a record that is a policy.
    """

    def __init__(self, outline: Outline, expected: Expected, place: str, title: str = "") -> None:
        self._outline = outline
        self._expected = expected
        self._matched = {path: expected.match(fields, place) for path, fields in outline.items()}
        self.record_risk = self._titled_risk(title)
        self.headings = self._choose_headings()
        self.by_field = {path: self._headings_at(path) for path in outline}
        self.policy_headings = self._choose_policy_headings()
        types = self._types_by_heading()
        self._add_keys(types)
        self.schema = pl.Schema(
            {column: usable(covering_type(found)) for column, found in types.items()}
        )
        self.schema[self.headings["risk"]] = pl.String()
        id_column = self.headings["policy_id"]
        self.schema[id_column] = _type_for_ids(types[id_column])
        self.names = {column: name for name, column in self.headings.items()}
        check_width(len(self.schema), place)
        self._check_editions_agree(place)

    def _titled_risk(self, title: str) -> str | None:
        """Return the risk that a title names, if the records hold only that risk's children."""
        expected = self._expected
        held = {str(expected.risk_held_by(path[0])) for path in self._outline if path}
        for risk in expected.risks:
            holds_children = all((child, risk) in expected.rules.keys for child in held)
            if names_risk(title, risk) and holds_children and risk not in held:
                return risk
        return None

    def _choose_headings(self) -> dict[str, str]:
        """Head each name's column with its first spelling, but prefer one that the user mapped.

        A field under the name's own spelling is only carried if it stands beside a mapped one.
        """
        headings = {"policy_id": "policy_id", "risk": "risk"}
        spellings: dict[str, list[str]] = {}
        for matched in self._matched.values():
            for name, field in matched.items():
                spellings.setdefault(name, []).append(field)
        for name, fields in spellings.items():
            mapped = [field for field in fields if heading(field) != heading(name)]
            headings[name] = (mapped or fields)[0]
        return headings

    def _headings_at(self, path: FieldPath) -> dict[str, str]:
        named = {field: self.headings[name] for name, field in self._matched[path].items()}
        return {field: named.get(field, field) for field in self._outline[path] if field != FAULT}

    def _choose_policy_headings(self) -> dict[str, str]:
        """Head each carried field of the records, with a suffix if the rows have that field too."""
        of_rows = {field for path, fields in self._outline.items() if path for field in fields}
        carried = [one for one in self.by_field[TOP] if one not in self._matched[TOP].values()]
        headings = {}
        for field in carried:
            other_carried = set(carried) - {field}
            headings[field] = policy_heading(field, taken=of_rows | other_carried)
        return headings

    def _types_by_heading(self) -> dict[str, list[pl.DataType]]:
        """List the types that each column must hold, with the columns in their order."""
        types: dict[str, list[pl.DataType]] = {}
        types[self.headings["policy_id"]] = []
        types[self.headings["risk"]] = []
        for path, headings in self.by_field.items():
            for field, column in headings.items():
                dtype = self._outline[path][field]
                if path == TOP and field in self.policy_headings:
                    types.setdefault(self.policy_headings[field], []).append(dtype)
                types.setdefault(column, []).append(dtype)
        return types

    def _add_keys(self, types: dict[str, list[pl.DataType]]) -> None:
        """Give each key that nesting may fill a column that can hold its parent's id.

        That id may be a key itself, so the outer paths are taken first.
        """
        for path in sorted(self._outline, key=len):
            for key in self._keys_at(path):
                assert key.refers_to
                _, id_name = key.refers_to
                id_column = self.headings.get(id_name, "")
                column = self.headings.setdefault(key.name, key.name)
                types[column] = [*types.get(column, []), *types.get(id_column, [])]

    def _keys_at(self, path: FieldPath) -> Iterator[Input]:
        """Yield the keys from the rows at a path to any row that they may stand inside."""
        if path == TOP:
            return
        *parents, risk = map(self._expected.risk_held_by, path)
        a_record_may_be_a_row = "risk" in self._matched[TOP] or self.record_risk
        for (child, parent), keys in self._expected.rules.keys.items():
            if child == risk and (parent in parents or a_record_may_be_a_row):
                yield from keys

    def _check_editions_agree(self, place: str) -> None:
        """Refuse an input that is a row's own in one edition, but is its children's in another.

        Both editions rate the same flat rows, so one of them would not find it.
        """
        for *parent_path, field in filter(None, self._outline):
            if not parent_path:
                continue
            parent = str(self._expected.risk_held_by(parent_path[-1]))
            child = str(self._expected.risk_held_by(field))
            plans = [plan for plan in self._expected.plans if {parent, child} <= set(plan.risks)]
            for name in self._matched[tuple(parent_path)]:
                lacking = [plan for plan in plans if name not in plan.inputs_of(parent)]
                is_own = name in self._expected.rules.own_names[parent]
                if is_own and any(name in plan.inputs_of(child) for plan in lacking):
                    raise BookError(
                        f"{place} gives {name} on a {parent}. That is for the {child} rows inside "
                        f"it under {lacking[0].label}, but is its own input under another edition. "
                        "Rate the book under each edition by itself, or give it as a flat table."
                    )


def _type_for_ids(types: list[pl.DataType]) -> pl.DataType:
    """Choose a type that holds the stated ids, and also the number of a record without one."""
    dtype = covering_type([*types, pl.Int64()])
    return pl.Int64() if dtype == pl.Int64 else pl.String()
