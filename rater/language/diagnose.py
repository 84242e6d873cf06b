"""Lark's syntax errors, put in the words of the language."""

import re

from lark import Lark, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from rater.errors import closest, listing

_TERMINALS = {
    "$END": "the end of the file",
    "ADD": "'+' or '-'",
    "DATE": "a date such as 2024-07-01",
    "LABEL": "a name",
    "MULTIPLY": "'*' or '/'",
    "NAME": "a name",
    "NUMBER": "a number",
    "ORDER": "'<' or '>'",
    "ROW": "a table row that starts with |",
    "SPLIT": "a limit such as 25/50",
    "STRING": "text in double quotes",
}
_HINTS = {
    "=": "To compare two values, write `is`.",
    "==": "To compare two values, write `is`.",
    "!=": "Write `is not`.",
    "x": "To multiply, write *.",
    "×": "To multiply, write *.",
    "'": "Text goes in double quotes.",
    '"': "Close the quotes on the same line. Several pieces of text in a row are joined.",
}


def diagnose(error: UnexpectedInput, text: str, lark: Lark) -> tuple[str, int, int]:
    """The message, and the position and width of what to underline."""
    assert isinstance(error, UnexpectedToken | UnexpectedCharacters)
    if isinstance(error, UnexpectedCharacters):
        position = error.pos_in_stream or 0
        accepted = error.allowed
    else:
        position = error.token.start_pos or 0
        accepted = error.accepts or error.expected
    patterns = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    expected = sorted(
        {_TERMINALS.get(name) or f"'{patterns.get(name, name)}'" for name in accepted}
    )
    if {"NUMBER", "NAME", "LPAR"} <= set(accepted):
        wanted = "a value"
    elif "DEFINE" in accepted:
        wanted = "a new statement, or the rest of this one"
    else:
        wanted = listing(expected, most=20)
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        wanted = "a closing '}'" if "RBRACE" in accepted else wanted
        return f"The text ends where {wanted} should follow.", position, len(error.token) or 1
    word = re.match(r"\w{1,60}|[=!]=|.?", text[position : position + 60], re.DOTALL)
    found = word[0] if word else ""
    hint = _HINTS.get(found, "")
    if found == ")" and "TO" in accepted:
        hint = "Say how far to round, as in round(x, 2) or round(x to 0.05)."
    keywords = [each.strip("'") for each in expected if each.strip("'").isalpha()]
    if not hint and (keyword := closest(found, keywords, 0.7)):
        hint = f"Did you mean `{keyword}`?"
    return f"Found {found!r} where {wanted} belongs. {hint}".strip(), position, len(found)
