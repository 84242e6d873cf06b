"""The exact key, which is the default form: a row matches the one value in its cell.

The cell is read as the type of the value that is looked up. As codes, `021` and `21` are the same,
but `1E1` and `10` are not. As limits, `25/50` and `25,000/50,000` are the same.
"""

import re
from decimal import Decimal

from rater.manual.tables.keys.cells import KeyCell, KeyContext
from rater.manual.tables.keys.column import KeyColumn
from rater.manual.tables.keys.form import KeyForm, check_size
from rater.manual.tables.tree import Interval
from rater.manual.values import CODE, Type, read_value
from rater.reading.numbers import Unreadable

# Such as 0-9, 65+, 1990 to 1997 or over 100.
_LIKE_A_BAND = re.compile(r"\d *([-–+&]|to )|^(over|under) ", re.IGNORECASE)
# Such as 900xx, 9001x, 900-- or 900*.
_LIKE_A_PREFIX = re.compile(r"\d+[- ]?(x+|--+|\*+)", re.IGNORECASE)


class Exact(KeyForm, frozen=True):
    """A key whose cells each hold one value."""

    name = "exact"
    is_exact = True
    suits_first_match = True

    def parse_value(self, text: str, context: KeyContext) -> KeyCell:
        type_ = context.type
        try:
            value = read_value(text, type_.kind, context.style, type_.places)
        except Unreadable as error:
            cause = f"is not {type_}, as the {context.name} that is looked up is"
            if type_.kind in ("number", "date") and _LIKE_A_BAND.search(text):
                cause += f". For ranges, declare the key as [{context.name}: band]"
            elif type_.kind == "number" and _LIKE_A_PREFIX.fullmatch(text):
                cause += (
                    f". For the starts of codes, declare the key as [{context.name}: prefix], "
                    "and look it up by a `code`"
                )
            raise Unreadable(str(error) or cause) from None
        if isinstance(value, Decimal):
            check_size(value, context)
        return value

    def declaration(self, key: str) -> str:
        # An exact key is declared by its name alone, but the subclass `List` as `state: list`.
        return key if type(self) is Exact else super().declaration(key)

    def apparent_type(self, cells: set[str]) -> Type:
        return CODE

    def intervals(self, column: KeyColumn) -> list[Interval]:
        """Return none, because the index holds single values in a dict."""
        return []


FORM = Exact()
