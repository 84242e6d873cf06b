"""A rate table: its keys, its columns of figures, and its rows with every override applied.

`read.read_table` makes one from a declaration such as `table rate[state, age: band]`. The plan
holds it from then on, and indexes, diffs, rate pages and what-ifs all work from it.

Throughout this package, an argument named `key` is the position of a key, counted from 0. In the
table above, key 1 is `age`. Its *form*, which is the way that its cells match a value, is `band`.
"""

import re

from msgspec import Struct
from msgspec.structs import replace

from rater.manual.tables.cells import Sheet
from rater.manual.tables.keys.cells import KeyContext
from rater.manual.tables.keys.form import KeyForm
from rater.manual.tables.keys.words import ALL_OTHER, ANY, EACH_ADDITIONAL
from rater.manual.tables.rows import TableRow
from rater.manual.values import Source, Type
from rater.reading.numbers import Unreadable

# A grid is a table that prints the values of one key across the top. Its figures have no heading
# of their own, so they are one column of this name.
GRID_COLUMN = "value"


def catch_all_keys_of(row: TableRow) -> list[int]:
    """Return the keys for which one row says `all other`."""
    return [key for key, text in enumerate(row.keys) if ALL_OTHER.fullmatch(text)]


class Table(Struct, eq=False):
    """A table as it stands in one edition.

    Attributes:
        name: The name that formulas look it up by.
        keys: The name of each key.
        forms: How each key matches, such as exactly or by bands.
        columns: The type of each column of figures, by its heading.
        rows: Every row in force.
        source: The edition that declares the table, with its citations.
        sheets: The panels of the table's own file, and then those of each `override rows`.
        first_match: Whether rows may overlap, so that the first one that fits wins.
        is_complete: False if rows were left out for errors that are already reported.
        added: The rows that an `override rows` gave, and that replaced none.
        key_types: The type that each key's cells are compared as. It is a guess until the table's
            lookups are known: see `settle_key_types`.
        are_key_types_settled: Whether `key_types` comes from those lookups.
    """

    name: str
    keys: tuple[str, ...]
    forms: tuple[KeyForm, ...]
    columns: dict[str, Type]
    rows: list[TableRow]
    source: Source
    sheets: list[Sheet]
    first_match: bool
    is_complete: bool = True
    added: list[TableRow] = []
    key_types: tuple[Type, ...] = ()
    are_key_types_settled: bool = False
    _says: dict[tuple[int, re.Pattern[str]], bool] = {}
    _meanings: dict[tuple[int, str, Sheet], object] = {}

    @property
    def has_list_key(self) -> bool:
        """Whether a cell of some key may name several values."""
        return any(form.lists_values for form in self.forms)

    @property
    def catch_all(self) -> re.Pattern[str]:
        """The words of a key cell that matches any value."""
        return ANY if self.first_match else ALL_OTHER

    def full_heading(self, name: str) -> str:
        """Return all the heading of a column of figures: `Min Prem`, for `Prem` under `Min`."""
        for sheet in self.sheets[:1]:
            if (column := sheet.column(name)) is not None:
                return sheet.full_heading(column)
        return name

    def takes_anything(self, text: str) -> bool:
        """Tell whether a key cell says `all other`, or `any` in a `first match` table."""
        return bool(self.catch_all.fullmatch(text))

    def members(self, text: str, key: int) -> list[str]:
        """Return the texts of the values that a key cell names. Only a list has several.

        Under a `list` key, `CA, NY` gives ["CA", "NY"]. A damaged list has none. Building the
        index reports it.
        """
        try:
            return self.forms[key].members(text)
        except Unreadable:
            return []

    def first_rows(self, key: int) -> dict[str, TableRow]:
        """Return each text that the key's cells name, with the first row that names it."""
        by_cell: dict[str, TableRow] = {}
        for row in self.rows:
            by_cell.setdefault(row.keys[key], row)
        by_member: dict[str, TableRow] = {}
        for text, row in by_cell.items():
            for member in self.members(text, key):
                by_member.setdefault(member, row)
        return by_member

    def says(self, key: int, words: re.Pattern[str]) -> bool:
        """Tell whether any row's cell for the key is those words, or lists them.

        The answer is remembered, so change the rows only of a fresh `copy`.
        """
        if (key, words) not in self._says:
            texts = {row.keys[key] for row in self.rows}
            members = (member for text in texts for member in self.members(text, key))
            self._says[key, words] = any(map(words.fullmatch, members))
        return self._says[key, words]

    def catch_all_keys(self) -> list[int]:
        """Return the keys for which some row says `all other`."""
        return [key for key in range(len(self.keys)) if self.says(key, ALL_OTHER)]

    def blends(self, key: int) -> bool:
        """Tell whether a lookup may work its figure out from several rows along the key.

        It may if the key is `interpolated` or `layers`, or has an `each additional` row.
        """
        form = self.forms[key]
        is_extended = form.takes_each_additional and self.says(key, EACH_ADDITIONAL)
        return form.always_blends or is_extended

    def context(self, key: int, type_: Type, sheet: Sheet) -> KeyContext:
        """Return what a form needs to parse the key's cells in one file, as values of a type."""
        return KeyContext(self.keys[key], type_, sheet.style, sheet.is_workbook, self.catch_all)

    def meaning(self, row: TableRow, key: int) -> object:
        """Return what a row's key cell means. It is equal for cells that match the same values."""
        cell = (key, row.keys[key], row.sheet)
        if cell not in self._meanings:
            self._meanings[cell] = self._read_meaning(*cell)
        return self._meanings[cell]

    def apparent_key_types(self) -> tuple[Type, ...]:
        """Guess the type of each key from its cells."""
        return tuple(
            form.apparent_type({row.keys[key] for row in self.rows})
            for key, form in enumerate(self.forms)
        )

    def settle_key_types(self, types: tuple[Type, ...]) -> bool:
        """Record the types that the table is looked up by, and tell whether the guess was harmless.

        Overrides are applied as a table is read, before its lookups are known. Whether an
        overriding `1E1` replaces the row `10` depends on them: it does for a number, and not for a
        code. If this returns False, some cell that has been compared means something else under
        the true types, and the table must be read again with those.
        """
        self.key_types = types
        self.are_key_types_settled = True
        guessed = self._meanings
        self._meanings = {cell: self._read_meaning(*cell) for cell in guessed}
        return self._meanings == guessed

    def copy(self) -> "Table":
        """Return a table with rows of its own, so that an override can change them."""
        rows = {row: replace(row, cells=list(row.cells)) for row in self.rows}
        return replace(
            self,
            columns=dict(self.columns),
            rows=list(rows.values()),
            sheets=list(self.sheets),
            added=[rows[row] for row in self.added],
            _says={},
            _meanings=dict(self._meanings),
        )

    def _read_meaning(self, key: int, text: str, sheet: Sheet) -> object:
        return self.forms[key].meaning(text, self.context(key, self.key_types[key], sheet))
