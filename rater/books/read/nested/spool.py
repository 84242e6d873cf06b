"""Reads records from JSON or from Python once, and keeps them for as many passes as are needed.

Any record may bring a new field, or a new type for an old one, and yet the rated book needs its
columns before its first row. Parsing twice would be slow, and a generator can be read only once. So
each batch is taken apart into a `Tree` when the book is opened, and is put in a *spool*: memory at
first, and a temporary file once it is large. Reading it back gives each field the book's type:

    batch 1: {"zone": 1}                         zone  note
    batch 2: {"zone": "8B", "note": "late"}  ->  "1"
                                                 "8B"  "late"

A *record* is one object, which may hold lists of rows. A field that holds no rows is *plain*.
A *path* lists the fields that lead from a record to some rows, as ("driver", "incident") does.
`TOP` is the empty path of the records themselves. A tree has a table of plain fields for each path,
and the *outline* has each path's fields and types for the whole book.
"""

import hashlib
import io
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator

import polars as pl

from rater.books.read.expected import Expected
from rater.books.read.nested.inner_inputs import InnerInputs
from rater.books.read.nested.records import TreeBuilder
from rater.books.read.nested.trees import (
    TOP,
    FieldPath,
    Outline,
    RecordBatch,
    Tree,
    Trees,
    rows_in,
    table_of,
    usable,
)
from rater.books.read.nested.values import common_type
from rater.books.read.source import FAULT, BookFile, Source, check_width
from rater.books.scratch import needs_room
from rater.engine.caller import warn_caller

_BYTES_IN_MEMORY = 1 << 25


class Spooled(Source):
    """Records that have been read and taken apart.

    As a source it gives their plain fields, which for a flat book is all that there is.

    Args:
        batches: The records, which are read at once.
        expected: What the manual takes.
        name: What messages call them.
        file: Their file, if they have one.

    Attributes:
        outline: The plain fields of the records and of the rows inside them.
        row_count: The number of records and rows together.
    """

    holds_records = True

    def __init__(
        self,
        batches: Iterable[RecordBatch],
        expected: Expected,
        name: str,
        file: BookFile | None = None,
    ) -> None:
        self.name = name
        if file:
            self.path = file.path
            self.title = file.title
        self._expected = expected
        self._spool = _Spool(f"Reading {name}")
        self.row_count = 0
        self._record_count = 0
        self._types: dict[FieldPath, dict[str, set[pl.DataType]]] = {TOP: {}}
        inner_inputs = InnerInputs(expected, name)
        for batch in batches:
            tree = TreeBuilder(batch, expected, name).build()
            for field_path, cells in _tables_of(tree).items():
                self._note_types(field_path, cells.schema)
                inner_inputs.look_in_json(cells)
            check_width(sum(map(len, self._types.values())), name)
            self.row_count += rows_in(tree)
            self._record_count += len(batch.records)
            self._spool.add(tree)
        self.outline = self._settled_outline()
        self.schema = pl.Schema(
            {field: usable(dtype) for field, dtype in self.outline[TOP].items()}
        )
        self._warn_of_plain_values(name)

    def _note_types(self, path: FieldPath, schema: pl.Schema) -> None:
        types_by_field = self._types.setdefault(path, {})
        for field, dtype in schema.items():
            types_by_field.setdefault(field, set()).add(dtype)

    def _settled_outline(self) -> Outline:
        """Choose each field's type, and leave out a field that never holds anything but rows."""
        outline = {}
        for path, types_by_field in self._types.items():
            outline[path] = pl.Schema()
            for field, types in types_by_field.items():
                dtype = common_type(list(types))
                if dtype != pl.Null or (*path, field) not in self._types:
                    outline[path][field] = dtype
        return outline

    def _warn_of_plain_values(self, name: str) -> None:
        """Warn of a field that holds rows in some records and a plain value in others."""
        for *parent, field in filter(None, self.outline):
            if field in self.outline[tuple(parent)] and not self._expected.name_of(field):
                warn_caller(
                    f"{name}: {field!r} holds rows in some records, and a plain value in others. "
                    "A plain value is only carried, so those policies are rated without such rows."
                )

    def trees(self) -> Iterator[Tree]:
        """Yield the records from the start, with the fields and the types of the outline."""
        for tree in self._spool.trees():
            levels = {
                path: level._replace(cells=self._typed(path, level.cells, int(level.counts.sum())))
                for path, level in tree.levels.items()
            }
            records = self._typed(TOP, tree.records, len(tree.has_list))
            yield tree._replace(records=records, levels=levels)

    def _typed(self, path: FieldPath, cells: pl.DataFrame, height: int) -> pl.DataFrame:
        """Return a batch's cells with all the fields of the outline, in its types."""
        columns = []
        for field, dtype in self.outline[path].items():
            column = cells.get_column(field, default=None)
            if column is None:
                column = pl.Series(field, dtype=dtype).extend_constant(None, height)
            elif column.dtype != dtype:
                column = self._expected.converted(column, dtype, self._expected.name_of(field))
            columns.append(column)
        return table_of(columns, height)

    def batches(self) -> Iterator[pl.DataFrame]:
        for tree in self.trees():
            columns = [column.cast(self.schema[column.name]) for column in tree.records]
            reasons = list(map(tree.faults.get, range(len(tree.has_list))))
            yield pl.DataFrame([*columns, pl.Series(FAULT, reasons, pl.String)])

    def most_rows(self) -> int:
        return self._record_count

    def fingerprint(self) -> str:
        """Return a hash of the file, or else of the records, which may differ between versions."""
        if hasattr(self, "path"):
            return super().fingerprint()
        digest = hashlib.sha256()
        for tree in self.trees():
            for path, cells in _tables_of(tree).items():
                digest.update(repr(path).encode() + cells.write_ndjson().encode())
            for level in tree.levels.values():
                digest.update(level.counts.tobytes())
        return digest.hexdigest()


class SpooledTrees(Trees):
    """The records of a spooled source, with the rows inside them."""

    def __init__(self, origin: Spooled) -> None:
        self.origin = origin
        self._spooled = origin
        self.outline = origin.outline

    def batches(self) -> Iterator[Tree]:
        return self._spooled.trees()

    def head(self) -> Tree | None:
        return next(self.batches(), None)

    def most_rows(self) -> int:
        return self._spooled.row_count


def _tables_of(tree: Tree) -> dict[FieldPath, pl.DataFrame]:
    return {TOP: tree.records} | {path: level.cells for path, level in tree.levels.items()}


class _Spool:
    """Trees in a temporary file that only this process can open. Threads may read it at once."""

    def __init__(self, purpose: str) -> None:
        self._purpose = purpose
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 - closed below
        weakref.finalize(self, self._file.close)
        self._sizes: list[int] = []
        self._lock = threading.Lock()

    def add(self, tree: Tree) -> None:
        packed = io.BytesIO()
        _CompressingPickler(packed).dump(tree)
        with needs_room(self._purpose):
            self._sizes.append(self._file.write(packed.getbuffer()))
            self._file.flush()

    def trees(self) -> Iterator[Tree]:
        start = 0
        for size in self._sizes:
            with self._lock:
                self._file.seek(start)
                packed = self._file.read(size)
            start += size
            yield pickle.loads(packed)


class _CompressingPickler(pickle.Pickler):
    """A pickler that stores a frame as a compressed Arrow stream, to spare the disk."""

    def reducer_override(
        self, value: object
    ) -> tuple[Callable[[bytes], pl.DataFrame], tuple[bytes]]:
        if not isinstance(value, pl.DataFrame) or not value.width:
            return NotImplemented  # type: ignore[no-any-return]  # It is pickled as usual.
        stream = value.write_ipc_stream(None, compression="lz4")
        return pl.read_ipc_stream, (stream.getvalue(),)
