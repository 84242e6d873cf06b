"""Warns of a comparison that is written as a table's cell would be, and so means something else.

    protection in (1-4)         tests for -3, since 1-4 is a subtraction
    state in ("FL, TX")         tests for one code, which no risk has

Neither test is ever met, so a surcharge is left out, or a risk is priced that should be referred.
"""

import re
from collections.abc import Iterator

from rater.language.source import Problem
from rater.language.syntax import Expr
from rater.manual.lints.mentions import formula_parts
from rater.manual.lints.subject import CheckedManual

# Short codes with commas between them. "Masonry, Reinforced" is one name.
_SEVERAL_CODES = re.compile(r"\w{1,4}( ?[,;] ?\w{1,4})+")
_AMOUNT = re.compile(r"\d{1,3}(,\d{3})+")


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such value that the edition itself writes."""
    for part in formula_parts(manual.own_declarations()):
        if part.form not in ("among", "equal"):
            continue
        _, *candidates = part.args
        for candidate in candidates:
            if message := _doubt(candidate):
                yield Problem(message, candidate.span)


def _doubt(value: Expr) -> str | None:
    """Say what is wrong with a value that something is compared with, or return None."""
    if value.form == "sum" and value.words == ("-",):
        left, right = value.args
        if left.form == right.form == "number":
            low = left.words[0]
            high = right.words[0]
            return (
                f"{low}-{high} is a subtraction. For a range, write `in {low} .. {high}`. For one "
                "number, write that number."
            )
    if value.form == "code":
        (text,) = value.words
        if _SEVERAL_CODES.fullmatch(text) and not _AMOUNT.fullmatch(text):
            codes = ", ".join(f'"{code.strip()}"' for code in re.split("[,;]", text))
            return f'"{text}" is one code. For several, write `in ({codes})`.'
    return None
