"""Types a table lookup: which column it reads, what its keys must be, and what it gives.

The resolver types the formulas between the square brackets, and passes them here:

    base[territory].bi    ->    Lookup(type=a number with the places of the column bi,
                                       args=(territory,), index=the index of base, column=0)

A table's key cells can be parsed only once the types of those formulas are known. So this is also
where a table's index is built, once for each set of types that the table is looked up by.

A key's *form* is how it matches: exactly, by prefix, by bands such as `16-24`, by interpolation, or
by *layers*, where each slice of an amount has its own rate and the slices' prices are added up.

A number's `places` is None if it may not terminate, as 1 / 3 does not, and it is `real` if it holds
a power, root or logarithm. For an error in the formula, raise `Mistyped`: the caller reports it at
the lookup's place. Errors in the table's own cells go to `problems`.
"""

import re
from collections.abc import Callable, Sequence

from rater import limits
from rater.errors import listing, suggestion
from rater.language.source import Problems
from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.operations import Mistyped
from rater.manual.resolve.prefix_keys import PrefixFinder, as_prefix_key
from rater.manual.tables.build_index import build_index
from rater.manual.tables.index import Index
from rater.manual.tables.key_reader import printed_numbers, search_places
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.nested_prefixes import inherit_shorter_prefixes, prefixes_by_key
from rater.manual.tables.table import Table
from rater.manual.values import UNRATED, Type
from rater.reading.numbers import places_of
from rater.reading.words import heading, read_code

_NAME = r"[A-Za-z][A-Za-z0-9_]*"  # as the grammar has it


class Lookups:
    """The maker of one edition's lookups, which keeps them and their indexes for later passes.

    Args:
        problems: Where errors in the manual are collected.
        given_test: For a value that may be blank, returns the condition `x given`. It returns None
            for any other value.

    Attributes:
        made: Every lookup so far.
        stored: Indexes that were built before, by their table and types. The caller may add some.
    """

    def __init__(self, problems: Problems, given_test: Callable[[Node], Node | None]) -> None:
        self._problems = problems
        self._given_test = given_test
        self._indexes: dict[tuple[Table, tuple[Type, ...]], Index] = {}
        self._finders: dict[Table, dict[int, PrefixFinder]] = {}
        self.made: list[nodes.Lookup] = []
        self.stored: dict[tuple[Table, tuple[Type, ...]], Index] = {}

    def lookup(self, table: Table, args: list[Node], column: str) -> Node:
        """Return the node for `table[args].column`. `column` is empty if the formula names none."""
        if len(args) != len(table.keys):
            raise Mistyped(f"The table {table.name} is looked up by [{', '.join(table.keys)}].")
        position = _column_position(table, column)
        keys = []
        types = []
        given_tests = {}
        for key, arg in enumerate(args):  # `key` is a position among the table's keys
            if arg.type is UNRATED:  # A key that is a `refer` makes the lookup one too.
                return arg
            node = _as_kind_of_key(arg, table, key)
            types.append(_search_type(node, table, key))
            # `says` tells whether some row has `not given` for this key.
            is_given = self._given_test(arg) if table.says(key, BLANK) else None
            if is_given:
                # A blank takes the row `not given`, so reading it must not make the risk invalid.
                given_tests[key] = is_given
                node = nodes.Choose(node.type, (is_given, node, ops.stand_in(node.type)))
            keys.append(node)
        type_ = _result_type(table, list(table.columns.values())[position], keys)
        index = self.index(table, tuple(types))
        labels = tuple(nodes.label(arg) or name for arg, name in zip(args, table.keys, strict=True))
        finders = self._prefix_finders(table)
        prefixes = [
            finder.longest_prefix(keys[key], labels[key]) for key, finder in finders.items()
        ]
        lookup = nodes.Lookup(
            type_,
            args=(*keys, *given_tests.values(), *prefixes),
            index=index,
            column=position,
            labels=labels,
            blankable=tuple(given_tests),
            prefixes={key: finder.prefixes for key, finder in finders.items()},
        )
        self.made.append(lookup)
        return lookup

    def index(self, table: Table, types: tuple[Type, ...]) -> Index:
        """Return the table's index for keys of these types, building it the first time."""
        if (table, types) in self.stored:
            self._indexes[table, types] = self.stored[table, types]
        elif (table, types) not in self._indexes:
            index = build_index(table, types, self._problems)
            if finders := self._prefix_finders(table):
                prefixes = {key: finder.prefixes for key, finder in finders.items()}
                inherit_shorter_prefixes(index, prefixes)
            self._indexes[table, types] = index
        return self._indexes[table, types]

    def _prefix_finders(self, table: Table) -> dict[int, PrefixFinder]:
        """Return a finder for each key that is declared as `prefix`, by the key's position."""
        if table not in self._finders:
            self._finders[table] = {
                key: PrefixFinder(table.name, prefixes)
                for key, prefixes in prefixes_by_key(table).items()
            }
        return self._finders[table]

    def by_index(self) -> dict[Index, list[nodes.Lookup]]:
        """Return every index that has been built, with the lookups that use it."""
        lookups: dict[Index, list[nodes.Lookup]] = {index: [] for index in self._indexes.values()}
        for lookup in self.made:
            lookups[lookup.index].append(lookup)
        return lookups

    def settle_key_types(self) -> dict[str, tuple[Type, ...]]:
        """Tell each table the types that it is looked up by.

        Returns:
            The true types of each table that must be read again, by its name. See
            `Table.settle_key_types`.
        """
        types_by_table: dict[Table, tuple[Type, ...]] = {}
        for table, types in self._indexes:
            # If one lookup reads a key as a code, its rows 1E1 and 10 must stay apart.
            pairs = zip(types_by_table.get(table, types), types, strict=True)
            types_by_table[table] = tuple(new if new.kind == "code" else old for old, new in pairs)
        misread = {}
        for table, types in types_by_table.items():
            if not table.are_key_types_settled and not table.settle_key_types(types):
                misread[table.name] = types
        return misread


def _column_position(table: Table, column: str) -> int:
    """Find the column that a lookup names. It need name none if the table has only one."""
    names = list(table.columns)
    if not column:
        if len(names) > 1:
            options = [f".{_as_written(name)}" for name in names]
            raise Mistyped(f"Say which column of {table.name}: end with {listing(options)}.")
        return 0
    # A name may leave out a heading's punctuation, but the quoted "2.5" is not the column 25.
    plain_form = heading if re.fullmatch(_NAME, column) else _with_punctuation
    headings = [plain_form(name) for name in names]
    if plain_form(column) in headings:
        return headings.index(plain_form(column))
    full_headings = [plain_form(table.full_heading(name)) for name in names]
    if full_headings.count(plain_form(column)) == 1:
        return full_headings.index(plain_form(column))
    # A row's `remarks` are its cells in columns that were taken for text, and not for figures.
    if any(heading(column) == heading(name) for row in table.rows for name, _ in row.remarks):
        raise Mistyped(
            f"The column {column} of {table.name} is mostly text or empty. Fill it with "
            f"figures, or declare it with `gives {column}: code`."
        )
    written = column if re.fullmatch(_NAME, column) else f'"{column}"'
    options = [_as_written(name) for name in names]
    hint = suggestion(written, options) or f" It has {listing(options, last='and')}."
    raise Mistyped(f"{table.name} has no column {written}.{hint}")


def _with_punctuation(column: str) -> str:
    """Return a heading without its case and spacing, or an amount's commas and dollar sign."""
    return read_code(column).replace(" ", "")


def _as_written(column: str) -> str:
    """Return how a formula names a column: `bi_limit` for "bi limit", but `"100/300"` in quotes."""
    name = re.sub(r"\W+", "_", column).strip("_")
    return name if re.fullmatch(_NAME, name) else f'"{column}"'


def _as_kind_of_key(arg: Node, table: Table, key: int) -> Node:
    """Convert a value to the kind that a key's form matches. An exact key takes any kind."""
    form = table.forms[key]
    if form.matches_prefixes:
        return as_prefix_key(arg, table.name, table.keys[key])
    needs_number = form.adds_layers or (not form.is_exact and arg.type.kind != "date")
    return ops.as_kind(arg, "number") if needs_number else arg


def _search_type(node: Node, table: Table, key: int) -> Type:
    """Return the type as which a key's value is searched for.

    A key that is not exact, such as a band, may be given a division that is not rounded, as in
    `factor[losses / premium]`. It is then searched for with a fixed number of decimal places.
    """
    is_too_fine = node.type.places is None or node.type.places > limits.KEY_PLACES
    if is_too_fine and not node.type.real and not table.forms[key].is_exact:
        places = search_places(table, key)
        if places:
            return Type("number", places)
    # `as_key` refuses a row, and a number with too many places.
    return Type(ops.as_key(node, "This key").type.kind, node.type.places)


def _result_type(table: Table, column: Type, keys: Sequence[Node]) -> Type:
    """Return the type of a lookup's figure. It is the column's, except for these keys.

    Interpolating divides, so its figure may not terminate. Layers multiply, so their figure has
    the places of the rate and of the slice together.
    """
    # A key `blends` if a figure may come from several rows: by interpolation, by layers, or by a
    # row `each additional`.
    if column.kind != "number" and any(map(table.blends, range(len(keys)))):
        raise Mistyped(
            f"Only numbers can be interpolated or added up, and this column is {column}."
        )
    may_not_terminate = Type("number", places=None)
    for key, form in enumerate(table.forms):
        if form.interpolates:
            return may_not_terminate
        if form.adds_layers:
            value_places = keys[key].type.places
            if value_places is None:
                return may_not_terminate
            slice_places = max([value_places, *map(places_of, printed_numbers(table, key))])
            return Type("number", slice_places + (column.places or 0))
    return column
