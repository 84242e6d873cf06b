"""Finds the figure that a table gives in place of a row that only the other edition has.

`rater diff` compares two editions of a manual. It uses this figure to show how much an added or
removed row changes a rate.

A new row seldom prices what had no price. More often it takes over some key values from another
row. Here the amounts over 1000 and up to 1500 used the row 2500, and so were priced at 45:

    old, next higher      new               the diff's cell
    1000 | 20             1000 | 20
                          1500 | 30         1500   added   45 to 30, -33.3%
    2500 | 45             2500 | 45

So does a code that had taken `all other`, or a band that is cut out of a wider one. A removed row
leaves its key values to another in the same way. `tables` asks here for that other figure.

A key's *form* is the way that it matches, such as `band` or `next higher`. An `Index` looks values
up in a table. It gives rows with weights, since an interpolated figure blends several rows.
A form `is_exact` if a cell names values one by one, and not a run of them. Its `rows_are_points` if
a cell holds one amount, as under `next higher`. It `adds_layers` if it is `layers`.
"""

from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from rater.errors import Referred
from rater.manual.derived.canonical import key_forms
from rater.manual.plan import Lookup, Plan
from rater.manual.prefixes import NO_PREFIX, Prefixes, prefix_code, stem_of
from rater.manual.tables.index import Index, WeightedRows
from rater.manual.tables.key_reader import KeyReader
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import Additional, SizedLayer
from rater.manual.tables.nested_prefixes import prefixes_by_key
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import NOT_GIVEN, Code, Value, code
from rater.reading.numbers import EXACT, Unreadable
from rater.reading.words import heading

# A value that no table lists, and which therefore takes `all other`.
_UNLISTED = code("(any other)")


class Substitutes:
    """The figures that one edition's table gives for the rows of another edition's.

    Args:
        source: The version of the table whose rows are asked about.
        plan: The edition that lacks those rows.
    """

    def __init__(self, source: Table, plan: Plan) -> None:
        self._source = source
        self._plan = plan

    @cached_property
    def _index(self) -> Index | None:
        return _comparable_index(self._source, self._plan)

    @cached_property
    def _reader(self) -> KeyReader:
        """A parser of the source's key cells, as the types that the other edition looks up."""
        assert self._index
        return KeyReader(self._source, self._index.types)

    @cached_property
    def _prefixes(self) -> dict[int, Prefixes]:
        """The prefixes that the other edition lists, for each key that is declared as `prefix`."""
        assert self._index
        return prefixes_by_key(self._index.table)

    def figure(self, row: TableRow, column: str) -> Value | None:
        """Return the one figure that all of a row's key values get, or None if there is none.

        For a row that holds one amount, as under `next higher`, it is the figure at that amount.
        Otherwise the row's lowest values and its highest are looked up, and must find the same
        rows. `row` and `column` are those of `source`.
        """
        index = self._index
        position = _column_position(self._source, column, index.table) if index else None
        if index is None or position is None:
            return None
        try:
            ends = [self._ends(row, key, index) for key in range(len(row.keys))]
            # Labels only word the reason for a miss, which is dropped, so any texts will do.
            lowest = index.find([low for low, _ in ends], position, labels=row.keys)
            highest = index.find([high for _, high in ends], position, labels=row.keys)
        except (Referred, Unreadable):
            return None
        if lowest != highest:
            return None
        for key, (low, high) in enumerate(ends):
            # Both ends of a band may take `all other`, while some row lies between them.
            cells = [taken.keys[key] for _, taken in lowest]
            if low != high and any(map(index.table.takes_anything, cells)):
                return None
        return _weighted_figure(lowest, position)

    def _ends(self, row: TableRow, key: int, index: Index) -> tuple[Value, Value]:
        """Return the lowest and highest value that a cell stands for, or raise `Unreadable`.

        For whole numbers, `16-24` gives 16 and 24. `all other` among codes gives a code that no
        table lists. A list, a blank and `each additional` have no such ends.
        """
        form = self._source.forms[key]
        # A cell is read as a list of all that it matches: `0-19` as one Band, and `CA, NY` as two
        # codes. NOT_GIVEN is a blank, and a SizedLayer is a slice such as `first 1000`.
        cell, *others = self._reader.read(row, key)
        if cell is None and form.is_exact:  # None is `all other`.
            return _UNLISTED, _UNLISTED
        if cell is None or others or cell is NOT_GIVEN or isinstance(cell, Additional | SizedLayer):
            raise Unreadable
        if isinstance(cell, Code) and form.matches_prefixes:
            # The other edition prices the codes of a new row 9001 by its own row 900.
            stem = self._prefixes[key].longest_stem(stem_of(cell))
            prefix = NO_PREFIX if stem is None else prefix_code(stem)
            return prefix, prefix
        if not isinstance(cell, Band):
            return cell, cell
        if form.rows_are_points and cell.high is not None:
            return cell.high, cell.high
        places = index.types[key].places or 0
        # `steps` counts in the last decimal place: in cents, `over 1 to 2` gives 101 and 200. An
        # open end gives a huge number.
        first, last = cell.steps(places)
        return Decimal(first).scaleb(-places, EXACT), Decimal(last).scaleb(-places, EXACT)


def _comparable_index(source: Table, plan: Plan) -> Index | None:
    """Return the index of the plan's version of a table, if it can be asked about the other's rows.

    Under `layers` a row prices only a slice of a value, such as its `first 1000`. A `first match`
    row prices only what the rows above it leave. So neither has a figure in another table.

    The result is also None if the plan lacks the table, or has no lookup of it, since only a lookup
    has an index. The keys must have the same names in the same order. Their forms may differ, but
    a key cannot name single values in one version and match runs of them in the other.
    """
    table = plan.tables.get(source.name)
    # `key_forms` is a dict by key name, so these lists compare the names alone.
    if table is None or list(key_forms(table)) != list(key_forms(source)) or source.first_match:
        return None
    for mine, theirs in zip(source.forms, table.forms, strict=True):
        if mine.adds_layers or theirs.adds_layers or mine.is_exact != theirs.is_exact:
            return None
        if mine.matches_prefixes != theirs.matches_prefixes:
            return None
    indexes = (node.index for node in plan.nodes() if isinstance(node, Lookup))
    return next((index for index in indexes if index.table is table), None)


def _column_position(source: Table, column: str, table: Table) -> int | None:
    """Find a column of `source` in the other version. A table's only column may change its name."""
    if len(source.columns) == len(table.columns) == 1:
        return 0
    headings = [heading(name) for name in table.columns]
    return headings.index(heading(column)) if heading(column) in headings else None


def _weighted_figure(rows: WeightedRows, column: int) -> Value | None:
    """Return the figure of the one row that was found, or the blend of several."""
    (weight, row), *others = rows
    if weight == 1 and not others:
        return row.cells[column]
    total = Fraction(0)
    for weight, row in rows:
        figure = row.cells[column]
        assert isinstance(figure, Decimal)  # Only numbers can be blended.
        total += weight * Fraction(figure)
    return total
