"""Blanks, codes, headings and yes or no, as typed."""

import re

from rater.reading.numbers import EXACT, POINT, Unreadable, read_number, tidy

# Not Excel's #N/A: that is a formula that failed, and must not pass for a coverage not bought.
BLANKS = {"", "n/a", "null", "nan", "<na>", "nat", "\\n", "na", "."}
_EXCEL_ERROR = re.compile(
    r"#(N/A|NV|[^\W\d_][\w/]*[!?]|GETTING_DATA|#{2,})|Err:\d{3}", re.IGNORECASE
)
_YES_NO = dict.fromkeys(("y", "yes", "t", "true", "1", "-1"), True) | dict.fromkeys(
    ("n", "no", "f", "false", "0"), False
)
_NUMERAL = re.compile(r"[-$ ]*[0-9][0-9,]*(\.0*)?|-?[0-9]*\.[0-9]+")
_SPACING = re.compile(r"(?<=[^\W_])[ _-]+(?=[^\W_])")


def is_blank(text: str) -> bool:
    return text.strip().lower() in BLANKS


def damage_in(text: str) -> str | None:
    """Why a spreadsheet's cell holds no value of any kind, if it does not."""
    if _EXCEL_ERROR.fullmatch(text):
        return "is a spreadsheet's error, not a value: correct the cell's formula"
    if re.match(r'=(?!".*"$).', text):
        return "is a formula with no saved result: recalculate the workbook and save it"
    return None


def heading(text: str) -> str:
    """What `BI Limit`, `bi-limit` and `bi_limit` have in common."""
    return re.sub(r"[\W_]+", "", text.casefold())


def read_code(text: str) -> str:
    """The form in which codes are compared: without case, spacing or leading zeros."""
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    if not text.isascii():
        from unicodedata import normalize

        text = normalize("NFC", text).casefold()
    text = tidy(text)
    if _NUMERAL.fullmatch(text):
        try:
            return f"{read_number(text, POINT).normalize(EXACT):f}"
        except Unreadable:
            pass

    def joint(gap: re.Match[str]) -> str:
        # Between digits a gap means something: class 1-2 is not class 12.
        return "-" if (text[gap.start() - 1] + text[gap.end()]).isdigit() else ""

    return _SPACING.sub(joint, text)


def loosened(code: str) -> str:
    """A code without what an export may have done to it: 08b is 8b, and 1e+05 is 100000."""
    if re.fullmatch(r"[1-9](\.[0-9]{1,2})?e\+[01]?[0-9]", code):
        return f"{read_number(code, POINT).normalize(EXACT):f}"
    return re.sub(r"^0+(?=[0-9])", "", code)


def read_yes_no(text: str) -> bool:
    try:
        return _YES_NO[read_code(text)]
    except KeyError:
        raise Unreadable from None
