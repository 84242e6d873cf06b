r"""Reads the number formats that show a whole number as a code, such as a ZIP code.

A sheet stores the ZIP code 02134-0001 as the number 21340001. Only the cell's format has the zero
and the hyphen, without which the code would match no row of a table:

>>> code_format(r"00000\-0000").show(21340001)
'02134-0001'
>>> code_format("[<=99999]00000;00000-0000").show(2134)
'02134'

A format that shows an amount is none of these, since an amount is read as it is stored:

>>> code_format("$#,##0.00") is None
True

A *pattern* is one section of such a format, with only its zeros and hyphens, as in "00000-0000".
"""

import re
from functools import lru_cache
from typing import NamedTuple

# What changes no digit: a colour, a locale, a space as wide as a character, a quote or an escape.
_DECORATION = re.compile(r'\[[A-Za-z]+[0-9]*\]|\[\$-\w+\]|_.|["\\]')
_PATTERN = r"0+(?:-0+)*"
# One pattern, or two with a limit between them. Sections for negative numbers and text may follow.
_CODE_FORMAT = re.compile(
    rf"(?:\[<(?P<or_equal>=?)(?P<limit>[0-9]{{1,15}})\](?P<short>{_PATTERN});)?"
    rf"(?P<long>{_PATTERN})(?:;.*)?"
)


class CodeFormat(NamedTuple):
    """A format that shows numbers below `limit` by the pattern `short`, and others by `long`."""

    limit: int
    short: str
    long: str

    def show(self, number: int) -> str:
        """Return a whole number as the sheet shows it. A negative one gains no hyphens."""
        pattern = self.short if number < self.limit else self.long
        digits = str(number).zfill(pattern.count("0"))
        if number < 0:
            return digits
        _before, *groups, _after = re.split(groups_of(pattern), digits)
        return "-".join(groups)


@lru_cache(maxsize=1024)
def code_format(number_format: str | None) -> CodeFormat | None:
    """Read one of Excel's format codes, or return None if it does not show a number as a code."""
    match = _CODE_FORMAT.fullmatch(_DECORATION.sub("", number_format or ""))
    if not match or (match["long"] == "0" and not match["short"]):
        return None
    limit = int(match["limit"] or 0) + (1 if match["or_equal"] else 0)
    return CodeFormat(limit, match["short"] or match["long"], match["long"])


@lru_cache(maxsize=1024)
def groups_of(pattern: str) -> str:
    """Return a regular expression that cuts digits into a pattern's groups.

    The first group takes any digits that the pattern has no room for, as it does in Excel.

    >>> groups_of("00000-0000")
    '^([0-9]+)([0-9]{4})$'
    """
    later_groups = [f"([0-9]{{{len(zeros)}}})" for zeros in pattern.split("-")[1:]]
    return f"^([0-9]+){''.join(later_groups)}$"
