"""The base class of the key forms, and the way to find a form by its name.

A key form is a way for a table's key cell to match the value that is looked up. A manual declares
it after the key's name: in `table age_factor[age: band]`, a cell such as `0-19` matches every age
from 0 to 19. A form has five jobs:

    parse       reads one cell
    meaning     says when two cells mean the same, for `override rows`, diffs and rate pages
    intervals   checks a column of cells, and says which values each matches
    describe    explains the form on a rate page
    its flags   tell the rest of Rater what kind of form it is

Quotes and kernels search the values and intervals that a form has made, and read only its flags.

    >>> band = key_form("band")
    >>> band.name, band.is_exact
    ('band', False)
"""

import re
from decimal import Decimal
from functools import cache
from importlib import import_module
from typing import ClassVar

from msgspec import Struct

from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import Additional, KeyCell, KeyContext, SizedLayer
from rater.manual.tables.keys.column import KeyColumn
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.tree import Interval
from rater.manual.values import NOT_GIVEN, Code, Type, code, show_plain
from rater.reading.numbers import Unreadable, scaled
from rater.reading.words import read_code

# A kernel holds a key in one 64-bit word.
_TOO_LARGE = 10**18
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class KeyForm(Struct, frozen=True):
    """A way for a key cell to match a value. Forms hold no data, so two of one class are equal.

    Attributes:
        name: The words that declare the form.
        reading: How the form is read, as a phrase for rate pages. It is empty if that is obvious.
        is_exact: A cell names values one by one. Otherwise it matches a run of numbers or dates.
        lists_values: One cell may name several values.
        matches_prefixes: A cell holds the start of a code. Such a form `is_exact` too, since the
            index is searched for one value: the code's longest prefix.
        rows_are_points: A cell holds one amount, and the rows beside it decide what it matches,
            as under `next higher`.
        suits_first_match: A cell means something by itself, so rows may overlap in a
            `first match` table.
        interpolates: A value between two rows gets a figure between theirs.
        adds_layers: Each row prices one slice of the value, such as its first 50,000, and the
            slices' prices are added.
        takes_each_additional: The last row may say `each additional N`. A part of N counts whole,
            unless the form interpolates.
    """

    name: ClassVar[str]
    reading: ClassVar[str] = ""
    is_exact: ClassVar[bool] = False
    lists_values: ClassVar[bool] = False
    matches_prefixes: ClassVar[bool] = False
    rows_are_points: ClassVar[bool] = False
    suits_first_match: ClassVar[bool] = False
    interpolates: ClassVar[bool] = False
    adds_layers: ClassVar[bool] = False
    takes_each_additional: ClassVar[bool] = False

    def __str__(self) -> str:
        return self.name

    @property
    def always_blends(self) -> bool:
        """Whether every lookup may work its figure out from several rows."""
        return self.interpolates or self.adds_layers

    @property
    def has_two_ends(self) -> bool:
        """Whether a cell gives both its own ends, which may then be printed in two columns."""
        return not self.is_exact and not self.rows_are_points

    @property
    def rows_can_move(self) -> bool:
        """Whether a row may stay the same row when its amount changes.

        Under `layers`, for example, a later edition's `over 300,000` replaces `over 250,000`.
        """
        return self.rows_are_points or self.adds_layers

    def declaration(self, key: str) -> str:
        """Return the key as a manual declares it, such as `age: band`."""
        return f"{key}: {self.name}"

    def describe(self, has_each_additional: bool) -> str:
        """Return the phrase that tells the reader of a rate page how to use this key."""
        if not has_each_additional:
            return self.reading
        part = "pro rata" if self.interpolates else "a part counting whole"
        extension = f"the figure for each additional amount is added, {part}"
        return f"{self.reading}; {extension}" if self.reading else extension

    def members(self, text: str) -> list[str]:
        """Split a cell into the texts of the values that it names. Only a list has several."""
        return [text]

    def parse(self, text: str, context: KeyContext) -> list[KeyCell]:
        """Return all that a cell matches, which is at least one thing. `all other` gives [None].

        This reads the words that any key may hold, and leaves the rest to `parse_value`.

        Raises:
            Unreadable: With the rest of a sentence that starts with the cell, such as "is empty".
        """
        if not text:
            raise Unreadable(f"is empty, where the row's {context.name} belongs")
        if context.catch_all.fullmatch(text):
            if self.always_blends:
                raise Unreadable("cannot stand in an interpolated key, nor in layers")
            return [None]
        if BLANK.fullmatch(text) and not self.adds_layers:
            if context.type.kind == "code":
                # A book may also spell the words out, as a code.
                return [NOT_GIVEN, code(text)]
            return [NOT_GIVEN]
        if context.is_workbook and context.type.kind != "date" and _ISO_DATE.match(text):
            raise Unreadable("is a date, which Excel may have made of it. Format the cell as text")
        return [self.parse_value(text, context)]

    def parse_value(self, text: str, context: KeyContext) -> KeyCell:
        """Read a cell that is not empty, `all other` or `not given`."""
        raise NotImplementedError

    def meaning(self, text: str, context: KeyContext) -> object:
        """Return something hashable that is equal for two cells if they match the same values.

        It comes from `parse`, so an override can never read a cell otherwise than a lookup does.
        A single value becomes its plain spelling, which lets a diff compare a key that one
        edition looks up as a code and the next as a number.
        """
        try:
            cell = self.parse(text, context)[0]
        except Unreadable:  # Building the index reports this.
            return read_code(text)
        if cell is None or isinstance(cell, Band | Additional | SizedLayer):
            return cell
        if isinstance(cell, Code):
            return read_code(text)
        return show_plain(cell)

    def slot(self, meaning: object) -> object:
        """Return what identifies the row that an overriding cell with this meaning replaces.

        That is usually the meaning itself. But a table has only one `each additional` row, so a
        new one replaces the old one whatever its amount.
        """
        return "each additional" if isinstance(meaning, Additional) else meaning

    def apparent_type(self, cells: set[str]) -> Type:
        """Guess the type that is looked up from the key's cells, until a lookup says what it is."""
        raise NotImplementedError

    def intervals(self, column: KeyColumn) -> list[Interval]:
        """Check a key's cells against one another, and return their intervals in rising order."""
        raise NotImplementedError


def check_size(number: Decimal, context: KeyContext) -> None:
    """Refuse a number in a key cell that is too large for a kernel to search for."""
    if abs(scaled(number, context.type.places or 0)) >= _TOO_LARGE:
        raise Unreadable("is too large for a key: 18 digits at most, with the lookup's places")


@cache
def key_form(name: str) -> KeyForm:
    """Return the form that these words declare: the `FORM` of the module that is named after them.

    The grammar admits only the words of real forms, so a manual cannot name any other module.
    """
    form: KeyForm = import_module(f"{__package__}.{name.replace(' ', '_')}").FORM
    return form
