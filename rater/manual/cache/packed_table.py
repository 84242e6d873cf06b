"""A table from the cache, whose rows are unpacked only when something first asks for them.

A table of 17,000 rows takes a tenth of a second to unpack, and rating seldom needs them: it has
their figures in the op graph. A worksheet, a diff or the reason for a referral does need them.

So a table and its indexes are stored in two pieces. The *outline* has the few small fields, such as
the name and the keys. The *body* has every other field, such as `rows` and each index's `root`.
`PackedTable` and `PackedIndex` start with only the outline's fields set. Python calls `__getattr__`
for a field that is not set, and that fills in all the rest:

    table.keys      ("model_year", "make")      from the outline
    table.rows      [TableRow(...), ...]        unpacks the body, for the indexes too

After that they are a `Table` and an `Index` like any other.
"""

from collections.abc import Collection
from threading import Lock
from typing import NamedTuple, TypeVar, cast

from msgspec.structs import astuple

from rater.manual.cache.unpacking import unpack
from rater.manual.tables.index import Index
from rater.manual.tables.table import Table

# A field that is not listed here goes into the body, which is right for any field.
_TABLE_OUTLINE = (
    *("name", "keys", "forms", "columns", "source", "first_match"),
    *("key_types", "are_key_types_settled"),
    "_says",  # the table's memory of which keys have such rows as `all other`
)
_INDEX_OUTLINE = ("types", "order")

_Fields = dict[str, object]


class Pieces(NamedTuple):
    """A table and its indexes, to pack. Each list has the table's fields, then each index's."""

    outline: list[_Fields]
    body: list[_Fields]


def pieces_of(table: Table, indexes: list[Index]) -> Pieces:
    """Split the fields of a table and of its indexes into the outline and the body."""
    # Every quote makes these calls, which search the rows. Making them now leaves their answers in
    # `_says`, so that a quote need not unpack the body.
    table.catch_all_keys()
    for key in range(len(table.keys)):
        table.blends(key)
    pieces = Pieces([_fields(table, _TABLE_OUTLINE)], [_other_fields(table, _TABLE_OUTLINE)])
    for index in indexes:
        pieces.outline.append(_fields(index, _INDEX_OUTLINE))
        pieces.body.append(_other_fields(index, ("table", *_INDEX_OUTLINE)))
    return pieces


def _fields(struct: Table | Index, names: Collection[str]) -> _Fields:
    return {name: getattr(struct, name) for name in names}


def _other_fields(struct: Table | Index, names: Collection[str]) -> _Fields:
    return _fields(struct, [name for name in struct.__struct_fields__ if name not in names])


def unpack_table(packed_outline: bytes, packed_body: bytes) -> tuple[Table, list[Index]]:
    """Return a table and its indexes, with the body still packed."""
    outline, _ = unpack(packed_outline)
    table_fields, *fields_of_indexes = cast(list[_Fields], outline)
    table = _partly_set(PackedTable, table_fields)
    indexes = [_partly_set(PackedIndex, fields | {"table": table}) for fields in fields_of_indexes]
    body = _Body(packed_body, [table, *indexes])
    for owner in body.owners:
        vars(owner)["_body"] = body  # It is no field of the struct, so no copy or pickle has it.
    return table, list(indexes)


class _Body:
    """The packed fields of one table and its indexes, which are its `owners`."""

    def __init__(self, data: bytes, owners: list[Table | Index]) -> None:
        self._data = data
        self.owners = owners
        # If two threads each unpacked it, an index could lead to rows that are not the table's.
        self._lock = Lock()

    def fill_in(self) -> None:
        """Set the owners' remaining fields, unless that is done already."""
        with self._lock:
            if self._data:
                body, _ = unpack(self._data)
                for owner, fields in zip(self.owners, cast(list[_Fields], body), strict=True):
                    for name, value in fields.items():
                        setattr(owner, name, value)
                self._data = b""


def _fill_in(struct: Table | Index) -> None:
    # A copy of an unpacked table has this class too, but has all its fields and no body.
    if body := vars(struct).get("_body"):
        body.fill_in()


class PackedTable(Table, eq=False, dict=True):
    """A table whose larger fields are set when one of them is first read."""

    def __getattr__(self, name: str) -> object:
        return _missing_field(self, name)

    def __reduce__(self) -> tuple[type[Table], tuple[object, ...]]:
        _fill_in(self)
        return Table, astuple(self)

    def __repr__(self) -> str:
        return f"PackedTable({self.name!r})"


class PackedIndex(Index, eq=False):
    """An index whose trees are set when one of them, or its table's rows, are first read."""

    def __getattr__(self, name: str) -> object:
        return _missing_field(self, name)

    def __reduce__(self) -> tuple[type[Index], tuple[object, ...]]:
        _fill_in(self)
        return Index, astuple(self)

    def __repr__(self) -> str:
        return f"PackedIndex({self.table.name!r}, {self.types})"


def _missing_field(struct: Table | Index, name: str) -> object:
    if name in struct.__struct_fields__:
        _fill_in(struct)
    return object.__getattribute__(struct, name)


_Packed = TypeVar("_Packed", PackedTable, PackedIndex)


def _partly_set(class_: type[_Packed], fields: _Fields) -> _Packed:
    """Make a struct that has only some of its fields. Its constructor insists on them all."""
    names = class_.__struct_fields__
    struct = class_(*map(fields.get, names))  # type: ignore[arg-type]
    for name in names:
        if name not in fields:
            delattr(struct, name)
    return struct
