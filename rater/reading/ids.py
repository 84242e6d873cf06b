"""Policy ids, as exported. An id decides who gets a discount, so a damaged one is refused."""

import re

from rater.reading.numbers import Unreadable
from rater.reading.words import BLANKS, damage_in

# Unicode's spaces, control characters, and the invisible marks that editors leave.
PADDING = (
    "".join(map(chr, [*range(0x21), *range(0x7F, 0xA1), 0x1680, *range(0x2000, 0x2010)]))
    + "\u2028\u2029\u202f\u205f\u2060\u3000\ufeff"
)
_PLACEHOLDERS = BLANKS | {"none", "nil", "unknown", "missing", "undefined", "(blank)", "(null)"}
# Excel's form always drops digits. R's 1e+05 does not, but C's 1.23457e+11 does.
_ROUNDED = re.compile(r"-?\d([.,]\d+)?E\+\d+|-?\d[.,]\d{3,}e\+\d+")
# Whatever does not match this, once its padding is gone, is certainly its own id.
DOUBTFUL = r"^[^0-9]{0,9}$|^[^0-9A-Za-z]|[eE]\+\d+$|^Err:"


def read_id(text: str) -> str | None:
    """The id as it is compared, or None if it is blank. Raises Unreadable if it is damaged."""
    text = text.strip(PADDING)
    if _ROUNDED.fullmatch(text):
        raise Unreadable(
            "is a long number that has lost digits, so it may stand for several policies: "
            "export the ids as text"
        )
    if cause := damage_in(text):
        raise Unreadable(cause)
    return None if text.lower() in _PLACEHOLDERS or not re.search(r"[^\W_]", text) else text
