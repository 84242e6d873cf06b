"""What a table's key cell is parsed into, and what the parser must know about its surroundings.

`KeyForm.parse` takes the text of a cell and a `KeyContext`, and returns `KeyCell`s:

    printed                 parsed
    TX                      the code TX, which is a `Value`
    0-9                     Band(0, 9)
    each additional 500     Additional(500)
    next 200,000            SizedLayer("next", 200000)
    not given               NOT_GIVEN, which is a `Value` too
    all other               None
"""

import re
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from rater.manual.tables.keys.bands import Band
from rater.manual.values import Type, Value
from rater.reading.numbers import Style


class Additional(NamedTuple):
    """A row that says `each additional N`. Its figure is added for each `step` above the table."""

    step: Decimal


class SizedLayer(Struct, eq=False):
    """A slice of an amount under a `layers` key, printed as `first 50,000` or `next 200,000`.

    Two of these are never equal, because a table may have several slices of one size.
    """

    word: str  # "first" or "next"
    size: Decimal


KeyCell = Value | Band | Additional | SizedLayer | None


class KeyContext(NamedTuple):
    """All that decides how a key cell is read, apart from its text and its key's form.

    Attributes:
        name: The key's name, for messages.
        type: The type of the value that is looked up. It says whether `10` is a code or a number.
        style: The decimal mark and the order of dates in the cell's file.
        is_workbook: Whether that file is a workbook, where Excel may have made `1-4` a date.
        catch_all: The words that match any value: `all other`, and also `any` in a `first match`
            table.
    """

    name: str
    type: Type
    style: Style
    is_workbook: bool
    catch_all: re.Pattern[str]
