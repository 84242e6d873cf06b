"""Lowers a table lookup to ops: a search for each key, and then a read of the row's cell.

`lower.py` calls this for each lookup in the plan. `levels.py` has numbered the nodes of the table's
index, with one *level* for each key, and each column of figures becomes an array by row number. For
a table of 100 in zone 1 and 333 in zone 3, `base[zone]` becomes these *ops*, or operations on whole
numbers, where %9 is the zone:

    %11 = search 1 %9                       from the root, by the zone, to row 1 or 2, or to 0
    %12 = equal %11 0
    %13 = fail referred %9                  the table has no price for this zone
    %14 = if %12 %13 yes                    fails if no row was found
    %15 = cell %11         in 0 .. 333      of the array [0, 100, 333]
    %16 = then %14 %15     in 0 .. 333      the figure, unless %14 fails

A key may *blend* rows. It interpolates between two, or it adds up *layers*, where each row prices
one slice of the value as tax brackets do. Its search gives the number of a blend, and `blends.py`
does the arithmetic. The result must equal what `manual/tables/index.py` finds for the interpreter.

A *word* is a signed 64-bit number. A `position` is an op for the number of a node of the index, or
of a row, and is `MISS` (0) where nothing matched. The plan has nodes too: `self._node` is one.
A `key` is a key's place among the table's declared keys, and a `depth` is its place in the order of
search, both from 0. So `key = index.order[depth]`. The keys that blend are searched last.

In `builder.op(kind, args, low, high, data)`, the caller vouches that the value is from `low` to
`high`, even in a row that fails. `builder.unless(wrong, failure, value)` fails where `wrong` holds.
"""

from collections.abc import Callable, Hashable, Sequence
from datetime import date
from functools import cached_property, partial

from rater.engine import reasons
from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.blends import BlendLowering
from rater.engine.integers.builder import Builder
from rater.engine.integers.encoding import LARGEST_LIMIT, encode
from rater.engine.integers.graph import WORD, FailureSite, Kind, Op, open_code_input
from rater.engine.integers.levels import MISS, MOST_NODES, ROOT, Array, Level, TableData, range_of
from rater.manual import plan as nodes
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.tables.rows import TableRow
from rater.manual.values import CODE, YES_NO, Code, Type


class LookupLowering:
    """A lowering of one lookup. A key is named by its position among the table's declared keys.

    Args:
        builder: Makes the ops.
        tables: What this lookup shares with the manual's others.
        node: The lookup.
        args: Its lowered arguments: the keys, whether each that may be blank is given, and the
            longest prefix of each that is declared as `prefix`.

    Attributes:
        key_words: The value of each key, as one word. The index is searched by that, or by its
            prefix if it has one.
        is_given: For each key that may be blank, the flag that says that it is not.
    """

    def __init__(
        self, builder: Arithmetic, tables: TableData, node: nodes.Lookup, args: list[Amount]
    ) -> None:
        self._builder = builder
        self._tables = tables
        self._node = node
        self._args = args
        self._index = node.index
        self._numbered = tables.numbered(node.index)
        keys, flags, prefixes = node.split_arguments(args)
        typed_keys = zip(keys, node.index.types, strict=True)
        self.key_words = [self._key_word(value, type_) for value, type_ in typed_keys]
        self.is_given = {key: flag.op for key, flag in flags.items()}
        self._prefixes = {key: prefix.op for key, prefix in prefixes.items()}

    def figure(self) -> Amount:
        """Return what the lookup finds. It refers the row if the table has no price for it."""
        figure = self._descend(depth=0, position=self._builder.const(ROOT))
        checks = [arg.op for arg in self._args]
        return figure._replace(op=self._builder.then(*checks, figure.op))

    def describe_row(self, name: Hashable, describe: Callable[[TableRow], int]) -> Op:
        """Return a number that describes the row that the lookup takes, or zero if it takes none.

        Of two interpolated rows that is the lower, and of layers it is the highest.

        Args:
            name: Tells this way of describing a table's rows from the others.
            describe: Gives the number for a row.
        """
        position = self._builder.const(ROOT)
        for depth, key in enumerate(self._index.order):
            level = self._numbered.levels[depth]
            position = self._search(level, key, self._with_fallback(depth, position))
            if self._index.table.blends(key):
                position = BlendLowering(self._builder, self._tables, level, position).side("below")
        position = self._with_fallback(len(self._index.order), position)

        def numbers() -> list[int]:
            return [describe(row) if row else 0 for row in self._numbered.rows]

        return self._number_at(position, self._tables.array((self._index, name), numbers))

    def _key_word(self, value: Amount, type_: Type) -> Op:
        """Return a key's value as one word, at the places for which the index was built.

        A fraction, or a number with other places, is cut by `cut_to_odd`. That keeps it on the same
        side of every band's end as the exact value is.
        """
        places = type_.places or 0
        if value.denominator or value.places != places:
            return as_word(self._builder, self._builder.cut_to_odd(value, places))
        return as_word(self._builder, value.op)

    @cached_property
    def _no_price(self) -> Op:
        """The failure of a row for which the table has no price."""
        node = self._node
        index = self._index
        explain = partial(reasons.no_price, node)
        types = (*index.types, *(YES_NO for _ in self.is_given), *(CODE for _ in self._prefixes))
        spelt_by = tuple(open_code_input(key) for key in node.keys)
        site = FailureSite("referred", explain, types, spelt_by=spelt_by, node=node)
        shown = [*self.key_words, *self.is_given.values(), *self._prefixes.values()]
        return self._builder.fail(site, *shown)

    def _descend(self, depth: int, position: Op) -> Amount:
        """Return the figure below the node, or in the row, that the first `depth` keys led to."""
        index = self._index
        position = self._with_fallback(depth, position)
        if depth == len(index.order):
            return self._cell(position)
        key = index.order[depth]
        next_position = self._search(self._numbered.levels[depth], key, position)
        if not index.table.blends(key):
            return self._descend(depth + 1, next_position)
        blend = BlendLowering(
            self._builder, self._tables, self._numbered.levels[depth], next_position
        )
        figure_at = partial(self._descend, depth + 1)
        form = index.table.forms[key]
        if not form.adds_layers:
            return blend.interpolated(self._args[key], figure_at, form.interpolates)
        total = blend.layered(self._args[key], figure_at, self._node.column, self._no_price)
        places = self._node.type.places
        return total if places is None else Amount(self._builder.rescaled(total, places), places)

    def _search(self, level: Level, key: int, position: Op) -> Op:
        """Return the number to which one key leads from a node of its level."""
        builder = self._builder
        word = self._prefixes.get(key, self.key_words[key])
        search = builder.op(Kind.SEARCH, (position, word), 0, MOST_NODES, level)
        if key not in self.is_given:
            return search
        blanks = self._tables.array((level, "blanks"), level.blanks.copy)
        return builder.if_(self.is_given[key], search, self._number_at(position, blanks))

    def _with_fallback(self, depth: int, position: Op) -> Op:
        """Return `position` or, where that is a miss, what the index's second tree finds.

        That tree, if there is one, takes the keys that do not blend, in their declared order. They
        come first in the main tree, so this applies only at the depth just after them.
        """
        builder = self._builder
        levels = self._numbered.fallback
        if not levels or depth != len(levels):
            return position
        second_try = builder.const(ROOT)
        for key, level in zip(self._index.declared_order, levels, strict=True):
            second_try = self._search(level, key, second_try)
        missed = builder.equal(position, builder.const(MISS))
        return builder.if_(missed, second_try, position)

    def _number_at(self, position: Op, array: Array) -> Op:
        """Read from an array of the numbers of nodes or rows."""
        return self._builder.op(Kind.CELL, (position,), 0, MOST_NODES, array)

    def _cell(self, row_number: Op) -> Amount:
        """Return the value in the lookup's column of a row. A blank cell has no price.

        A miss reads row 0. That is the row whose keys all say `all other`, and is blank if the
        table has no such row.
        """
        builder = self._builder
        column = self._node.column
        type_ = list(self._index.table.columns.values())[column]

        rows = self._numbered.rows
        array = self._tables.array((self._index, column), lambda: _encoded(rows, column, type_))
        low, high = range_of(array.values) if type_.kind == "number" else full_range(type_)
        if None in array.values:
            cell = builder.op(Kind.CELL, (row_number,), -WORD, WORD, array)
            value = builder.cell_value(cell, low, high, type_)
            value = builder.unless(builder.is_blank(cell), self._no_price, value)
        else:
            value = builder.op(Kind.CELL, (row_number,), low, high, array)
            if type_.kind == "yes_no":
                value = builder.equal(value, builder.const(1))
            last_resort = rows[MISS]
            if last_resort is None or last_resort.cells[column] is None:
                is_miss = builder.equal(row_number, builder.const(MISS))
                value = builder.unless(is_miss, self._no_price, value)
        return Amount(value, type_.places or 0)


def full_range(type_: Type) -> tuple[int, int]:
    """Return a range that holds every encoded value of a type other than a number."""
    if type_.kind == "limit":
        return 0, LARGEST_LIMIT
    if type_.kind == "date":
        return 0, date.max.toordinal()
    return 0, WORD


def as_word(builder: Builder, op: Op) -> Op:
    """Clamp an op to one word. No key of a table is near those ends, so no lookup changes."""
    if op.size <= WORD:
        return op
    return builder.min(builder.max(op, builder.const(-ENDLESS)), builder.const(ENDLESS))


def _encoded(rows: Sequence[TableRow | None], column: int, type_: Type) -> list[int | Code | None]:
    """Return one column of a table's rows, encoded. A cell with no price is None.

    Usually only a miss has no price. It then gets 0 instead, and one test for a miss serves all the
    table's columns.
    """
    cells = [row.cells[column] if row else None for row in rows]
    # Equal figures in a table are mostly one object, and encoding is slow.
    distinct = {id(cell): cell for cell in cells if cell is not None}
    encoded = {identity: encode(cell, type_) for identity, cell in distinct.items()}
    values = [encoded.get(id(cell)) for cell in cells]
    if values[MISS] is None and values.count(None) == 1:
        values[MISS] = 0
    return values
