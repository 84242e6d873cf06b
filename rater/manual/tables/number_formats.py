"""Works out what a workbook's number format makes a reader see, for a rate table's cells.

Rater reads the number that a cell stores. A format usually only dresses that number, but it can
also change what a reader takes it for:

    >>> [as_shown(Decimal(5), code) for code in ("$#,##0.00", '0"%"', '$0"K"', "(0)")]
    ['$5', '5%', '$5K', '(5)']
    >>> [misleads(Decimal(5), code) for code in ("$#,##0.00", '0" years"', '0"%"', "(0)")]
    [False, False, True, True]

A format has up to three *sections*, parted by semicolons: for positive numbers, for negative ones,
and for zero. `workbook` asks these questions of each number that it reads.
"""

import re
from decimal import Decimal

from rater.reading.numbers import EXACT, POINT, Unreadable, read_number

# What shows no digit: "quoted text", [Red], or a character after \, _ or *.
_DECORATION = re.compile(r'"[^"]*"|\[.*?\]|[\\_*].')
# A format with no exponent. The group holds its decimal places: "00" in $#,##0.00.
_FIXED_POINT = re.compile(r"[^.E]*[0#]?(?:\.([0#?]*))?[^0#E]*")
# The places for digits, with any commas after them, each of which divides by 1,000.
_DIGITS = r"[0#?.][0#?.,]*"
_PIECE = re.compile(rf"{_DECORATION.pattern}|{_DIGITS}|.")
_CONDITION = re.compile(r"\[[<>=]")
# Signs after a number that change its meaning, though Rater cannot read them: 2+ and 50¢.
_MEANINGFUL_SUFFIX = re.compile(r"\d ?[+¢]")


def places_shown(number_format: str) -> int | None:
    """Return how many decimal places of a value a format shows, or None if that is not fixed.

    >>> [places_shown(code) for code in ("$#,##0.00", "0.0%", "General")]
    [2, 3, None]
    """
    for_positives = _DECORATION.sub("", number_format).split(";")[0]
    fixed_point = _FIXED_POINT.fullmatch(for_positives)
    if not fixed_point or "0" not in for_positives:
        return None
    return len(fixed_point[1] or "") + 2 * for_positives.count("%")


def as_shown(value: Decimal, number_format: str) -> str:
    """Return a number with the signs and words that a format puts around it, and all its digits.

    A format that this cannot follow, such as a fraction or one with a condition, adds nothing.
    """
    plain = f"{value:f}"
    if "general" in number_format.lower() or _CONDITION.search(number_format):
        return plain
    sections: list[list[str]] = [[]]
    for piece in _PIECE.findall(number_format):
        if piece == ";":
            sections.append([])
        else:
            sections[-1].append(piece)
    sign = "-" if value < 0 and len(sections) == 1 else ""
    if value < 0 and len(sections) > 1:
        pieces = sections[1]
    elif value == 0 and len(sections) > 2:
        pieces = sections[2]
    else:
        pieces = sections[0]
    if sum(bool(re.fullmatch(_DIGITS, piece)) for piece in pieces) > 1 or "@" in pieces:
        return plain
    power = 2 * pieces.count("%")
    return sign + "".join(_shown_piece(piece, value, power) for piece in pieces).strip()


def _shown_piece(piece: str, value: Decimal, power: int) -> str:
    """Return what one piece of a format prints. The digits are multiplied by ten to the `power`."""
    if re.fullmatch(_DIGITS, piece):
        if not value and not piece.strip("?"):  # Accounting formats pad their dash in this way.
            return ""
        thousands = len(piece) - len(piece.rstrip(","))
        return f"{value.copy_abs().scaleb(power - 3 * thousands, EXACT).normalize(EXACT):f}"
    if piece[0] in "[_*":  # A colour, a currency's code or padding.
        return ""
    return piece.removeprefix("\\").strip('"')


def misleads(value: Decimal, number_format: str) -> bool:
    """Tell whether a reader would take a cell for another number than it holds, or for words."""
    shown = as_shown(value, number_format)
    try:
        return read_number(shown, POINT, any_places=True) != value
    except Unreadable:
        if any(map(str.isdigit, shown)):  # It has a unit, as `5 years` has.
            return bool(_MEANINGFUL_SUFFIX.search(shown))
        return any(map(str.isalpha, shown))
