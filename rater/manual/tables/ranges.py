"""Names cells and rectangles of cells as a spreadsheet does, for a table's `range` clause.

Here a row and a column are both counted from 0, so the cell B4 is in row 3 and column 1.

    >>> read_range("A3:E40")
    CellRange(top=2, left=0, bottom=39, right=4)
    >>> address(3, 1), str(CellRange(0, 26, 9, 27))
    ('B4', 'AA1:AB10')
"""

import re
from string import ascii_uppercase
from typing import NamedTuple

# Excel writes $A$3 for a cell that stays put when a formula is copied.
_CELL = r" *\$?([A-Z]{1,3})\$?([1-9][0-9]{0,6}) *"
_RANGE = re.compile(f"{_CELL}:{_CELL}")


class CellRange(NamedTuple):
    """A rectangle of cells, with its last row and its last column included."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{address(self.top, self.left)}:{address(self.bottom, self.right)}"

    @property
    def rows(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)

    def holds(self, row: int, column: int) -> bool:
        """Tell whether a cell is inside."""
        return row in self.rows and column in self.columns

    def overlaps(self, other: "CellRange") -> bool:
        """Tell whether some cell is in both ranges."""
        shares_rows = self.top <= other.bottom and other.top <= self.bottom
        return shares_rows and self.left <= other.right and other.left <= self.right


def address(row: int, column: int) -> str:
    """Return a cell's address. After column Z come AA, AB and so on."""
    letters = ""
    remaining = column + 1
    while remaining:
        remaining, letter = divmod(remaining - 1, len(ascii_uppercase))
        letters = ascii_uppercase[letter] + letters
    return f"{letters}{row + 1}"


def read_range(text: str) -> CellRange | None:
    """Read a range from its top left cell to its bottom right, or return None if it is not one."""
    match = _RANGE.fullmatch(text.upper())
    if not match:
        return None
    left, top, right, bottom = match.groups()
    area = CellRange(int(top) - 1, _column(left), int(bottom) - 1, _column(right))
    return area if area.rows and area.columns else None


def _column(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number - 1
