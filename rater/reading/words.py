"""Reads the cells that hold words: blanks, codes, headings, and yes or no.

A *code* is a name or number that is only ever matched, such as a territory or a class. Tables,
quotes and books all put codes and headings into a plain form here, so that they match however they
were typed:

    >>> read_code("Non-Owned") == read_code("non owned")
    True
    >>> read_code("021"), heading("BI Limit")
    ('21', 'bilimit')
"""

import re

from rater.reading.numbers import EXACT, POINT, Unreadable, read_number, tidy

# Excel's #N/A is not among these: it is a formula that failed, and must not pass for a
# coverage that is not bought.
BLANKS = {"", "n/a", "null", "nan", "<na>", "nat", "\\n", "na", "."}
# Such as #N/A, #REF!, #NAME? and ####, in any language, or LibreOffice's Err:502.
_EXCEL_ERROR = re.compile(
    r"#(N/A|NV|[^\W\d_][\w/]*[!?]|GETTING_DATA|#{2,})|Err:\d{3}", re.IGNORECASE
)
_YES = ("y", "yes", "t", "true", "1", "-1")  # Access writes true as -1.
_NO = ("n", "no", "f", "false", "0")
_YES_NO = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
# A code that is compared as a number, such as $25,000, 21.0 or .50.
_NUMERAL = re.compile(r"[-$ ]*[0-9][0-9,]*(\.0*)?|-?[0-9]*\.[0-9]+")
# Spaces, underscores or hyphens between two letters or digits.
_SPACING = re.compile(r"(?<=[^\W_])[ _-]+(?=[^\W_])")
_NOT_LETTERS_OR_DIGITS = re.compile(r"[\W_]+")


def is_blank(text: str) -> bool:
    """Tell whether a cell is empty, or holds a word that some program writes for an empty cell."""
    return text.strip().lower() in BLANKS


def damage_in(text: str) -> str | None:
    """Say why a spreadsheet's cell holds no value of any kind, or return None if it does hold one.

    The answer is the rest of a sentence that starts with the cell. A blank cell also gives None.
    """
    if _EXCEL_ERROR.fullmatch(text):
        return "is a spreadsheet's error, not a value: correct the cell's formula"
    # A cell such as ="021" is no formula, but a way to keep Excel from dropping the zero.
    if re.match(r'=(?!".*"$).', text):
        return "is a formula with no saved result: recalculate the workbook and save it"
    return None


def heading(text: str) -> str:
    """Return what the headings `BI Limit`, `bi-limit` and `bi_limit` have in common."""
    folded = text.casefold()
    return folded if folded.isalnum() else _NOT_LETTERS_OR_DIGITS.sub("", folded)


def read_code(text: str) -> str:
    """Return the spelling by which codes are compared: without case or spacing.

    A code that is a number is spelt as its value. Any other keeps its leading zeros.

    >>> [read_code(text) for text in ("021", "$25,000", "08B", "1 - 2")]
    ['21', '25000', '08b', '1-2']
    """
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    if not text.isascii():
        from unicodedata import normalize

        text = normalize("NFC", text).casefold()
    # `tidy` gives lower case, plain dashes and apostrophes, and single spaces.
    text = tidy(text)
    if _NUMERAL.fullmatch(text):
        try:
            # `POINT` makes "." the decimal mark. `EXACT` drops trailing zeros without rounding.
            return f"{read_number(text, POINT).normalize(EXACT):f}"
        except Unreadable:
            pass

    def joint(gap: re.Match[str]) -> str:
        # Between digits a gap means something: class 1-2 is not class 12.
        return "-" if (text[gap.start() - 1] + text[gap.end()]).isdigit() else ""

    return _SPACING.sub(joint, text)


def loosened(code: str) -> str:
    """Undo what an export may have done to a code that `read_code` has returned.

    It is a second try, for a code that matches nothing as it stands.

    >>> loosened("08b"), loosened("1e+05")
    ('8b', '100000')
    """
    if re.fullmatch(r"[1-9](\.[0-9]{1,2})?e\+[01]?[0-9]", code):
        return f"{read_number(code, POINT).normalize(EXACT):f}"
    return re.sub(r"^0+(?=[0-9])", "", code)


def read_yes_no(text: str) -> bool:
    """Read `Y`, `true`, `1`, `no` and their like, or raise `Unreadable`."""
    try:
        return _YES_NO[read_code(text)]
    except KeyError:
        raise Unreadable from None
