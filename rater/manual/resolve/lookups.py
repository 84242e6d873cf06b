"""The type rules of a lookup: which column, keys of what kinds, and what it gives."""

import re
from collections.abc import Callable, Sequence

from rater import limits
from rater.errors import listing, suggestion
from rater.language.source import Problems
from rater.manual import plan as p
from rater.manual.resolve import operations as ops
from rater.manual.resolve.operations import Mistyped
from rater.manual.tables.build_index import build_index
from rater.manual.tables.index import Index
from rater.manual.tables.key_cells import printed_numbers, search_places
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.table import Table
from rater.manual.values import UNRATED, Type
from rater.reading.numbers import places_of
from rater.reading.words import heading


class Lookups:
    """`given` has, for a value that may be blank, the test that it is not."""

    def __init__(self, problems: Problems, given: Callable[[p.Node], p.Node | None]) -> None:
        self.problems = problems
        self._given = given
        self.made: list[p.Lookup] = []
        self._indexes: dict[tuple[Table, tuple[Type, ...]], Index] = {}

    def index(self, table: Table, types: tuple[Type, ...]) -> Index:
        if (table, types) not in self._indexes:
            self._indexes[table, types] = build_index(table, types, self.problems)
        return self._indexes[table, types]

    def indexed(self) -> set[Table]:
        return {table for table, _ in self._indexes}

    def lookup(self, table: Table, args: list[p.Node], column: str) -> p.Node:
        if len(args) != len(table.keys):
            raise Mistyped(f"The table {table.name} is looked up by [{', '.join(table.keys)}].")
        position = _column(table, column)
        keys = []
        types = []
        tests = {}
        for key, (arg, match) in enumerate(zip(args, table.matches, strict=True)):
            if arg.type is UNRATED:
                return arg
            ranged = match == "layers" or (match != "exact" and arg.type.kind != "date")
            node = ops.as_kind(arg, "number") if ranged else arg
            types.append(_search_type(node, table, key))
            if table.says(key, BLANK) and (test := self._given(arg)):
                tests[key] = test
                node = p.Choose(node.type, (test, node, ops.stand_in(node.type)))
            keys.append(node)
        type_ = _result_type(table, list(table.columns.values())[position], keys)
        index = self.index(table, tuple(types))
        labels = tuple(p.label(arg) or key for arg, key in zip(args, table.keys, strict=True))
        lookup = p.Lookup(type_, (*keys, *tests.values()), index, position, labels, tuple(tests))
        self.made.append(lookup)
        return lookup


def _column(table: Table, column: str) -> int:
    names = list(table.columns)
    headings = [heading(name) for name in table.columns]
    if not column and len(names) > 1:
        options = [f".{name}" for name in names]
        raise Mistyped(f"Say which column of {table.name}: end with {listing(options)}.")
    if column and heading(column) not in headings:
        if any(heading(column) == heading(name) for row in table.rows for name, _ in row.remarks):
            raise Mistyped(
                f"The column {column} of {table.name} is mostly text or empty. Fill it with "
                f"figures, or declare it with `gives {column}: code`."
            )
        as_names = (re.sub(r"\W+", "_", name).strip("_") for name in names)
        raise Mistyped(f"{table.name} has no column {column}.{suggestion(column, as_names)}")
    return headings.index(heading(column)) if column else 0


def _search_type(node: p.Node, table: Table, key: int) -> Type:
    too_fine = node.type.places is None or node.type.places > limits.KEY_PLACES
    if (
        too_fine
        and not node.type.real
        and table.matches[key] != "exact"
        and (places := search_places(table, key))
    ):
        return Type("number", places)
    return Type(ops.as_key(node, "This key").type.kind, node.type.places)


def _result_type(table: Table, column: Type, keys: Sequence[p.Node]) -> Type:
    if column.kind != "number" and any(map(table.blends, range(len(keys)))):
        raise Mistyped(
            f"Only numbers can be interpolated or added up, and this column is {column}."
        )
    if "interpolated" in table.matches:
        return Type("number", None)
    if "layers" not in table.matches:
        return column
    key = table.matches.index("layers")
    if (places := keys[key].type.places) is None:
        return Type("number", None)
    finest = max([places, *map(places_of, printed_numbers(table, key))])
    return Type("number", finest + (column.places or 0))
