"""Puts Lark's syntax errors into the words of the rule language.

Lark says which terminals of the grammar it would have accepted, which means nothing to an actuary.
`build` passes each error here, and reports the result. For `define a = b == 2` it is:

    Found '==' where a new statement, or the rest of this one belongs. To compare two values,
    write `is`.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from lark import Lark, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from rater.errors import closest, listing

# What to call the terminals that are not keywords.
_TERMINALS = {
    "$END": "the end of the file",
    "ADD": "'+' or '-'",
    "DATE": "a date such as 2024-07-01",
    "LABEL": "a name",
    "MULTIPLY": "'*' or '/'",
    "NAME": "a name",
    "NUMBER": "a number",
    "ORDER": "'<' or '>'",
    "PRINTED_WORDS": "text in double quotes",
    "ROW": "a table row that starts with |",
    "SPLIT": "a limit such as 25/50",
    "STRING": "text in double quotes",
}
# Advice for what people write out of habit.
_HINTS = {
    "=": "To compare two values, write `is`.",
    "==": "To compare two values, write `is`.",
    "!=": "Write `is not`.",
    "as": 'A key\'s heading follows its name, as in [age as "Driver Age": band].',
    "range": 'A range follows the file and the sheet: from "a.xlsx" sheet "Base" range "A3:E40".',
    "x": "To multiply, write *.",
    "×": "To multiply, write *.",
    "'": "Text goes in double quotes.",
    '"': "Close the quotes on the same line. Several pieces of text in a row are joined.",
}


class Diagnosis(NamedTuple):
    """A message, and the position and width of the text to underline."""

    message: str
    position: int
    width: int


def diagnose(error: UnexpectedInput, text: str, lark: Lark) -> Diagnosis:
    """Word an error that `lark` raised as it parsed `text`."""
    assert isinstance(error, UnexpectedToken | UnexpectedCharacters)
    if isinstance(error, UnexpectedCharacters):
        position = error.pos_in_stream or 0
        accepted = error.allowed
    else:
        position = error.token.start_pos or 0
        accepted = error.accepts or error.expected
    expected = _in_words(accepted, lark)
    wanted = _what_is_wanted(accepted, expected)
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        if "RBRACE" in accepted:
            wanted = "a closing '}'"
        message = f"The text ends where {wanted} should follow."
        return Diagnosis(message, position, len(error.token) or 1)
    word_or_sign = re.match(r"\w{1,60}|[=!]=|.?", text[position : position + 60], re.DOTALL)
    found = word_or_sign[0] if word_or_sign else ""
    message = f"Found {found!r} where {wanted} belongs. {_hint(found, accepted, expected)}"
    return Diagnosis(message.strip(), position, len(found))


def _in_words(accepted: Collection[str], lark: Lark) -> list[str]:
    """Describe some terminals. One that is not in `_TERMINALS` is given as its text, in quotes.

    So NUMBER, WHEN and LPAR, which is Lark's name for `(`, give "a number", "'when'" and "'('".
    """
    texts = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    return sorted({_TERMINALS.get(name) or f"'{texts.get(name, name)}'" for name in accepted})


def _what_is_wanted(accepted: Collection[str], expected: list[str]) -> str:
    """List what is expected, but sum up the two long lists that would help nobody."""
    starts_a_formula = {"NUMBER", "NAME", "LPAR"} <= set(accepted)
    if starts_a_formula:
        return "a value"
    if "DEFINE" in accepted:  # Wherever a `define` may start, so may other statements.
        return "a new statement, or the rest of this one"
    return listing(expected, most=20)


def _hint(found: str, accepted: Collection[str], expected: list[str]) -> str:
    """Guess what was meant. `accepted` are Lark's terminals, and `expected` our words for them."""
    if found == ")" and "TO" in accepted:  # It is `round(x)`.
        return "Say how far to round, as in round(x, 2) or round(x to 0.05)."
    if found in _HINTS:
        return _HINTS[found]
    # A keyword is one word in quotes. Every other description has a space or a sign.
    keywords = [name.strip("'") for name in expected if name.strip("'").isalpha()]
    keyword = closest(found, keywords, 0.7)
    return f"Did you mean `{keyword}`?" if keyword else ""
