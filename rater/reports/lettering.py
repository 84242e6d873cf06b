"""Measures text as it will be printed, so that reports can be laid out before they are shown.

Pages and workbooks are set in Arial, and their formulas in a fixed-width font. Helvetica and
Liberation Sans, which stand in for Arial, have letters of the same widths. So this module can tell
how wide a text is, and where it will wrap, without a browser or a spreadsheet program.

Widths are in *ems*. An em is the size of the type, so in 10-point type it is 10 points. Each width
is rounded up, so a text takes no more room than this module says.

    >>> round(text_width("1,000", "regular"), 2)
    2.52
    >>> wrap_lines("Territory 21 is withdrawn.", 7, "regular")
    ['Territory 21 is ', 'withdrawn.']
"""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Face = Literal["regular", "bold", "fixed"]

# Arial's characters, by their widths in hundredths of an em. A hyphen is listed with the plus sign,
# since a page prints a true minus sign in its place.
_REGULAR = {
    23: "'ijl", 28: " !,./:;I[\\]ft|", 34: "()`r{}", 39: '"*', 50: "Jcksvxyz^",
    56: "#$0123456789?L_abdeghnopqu", 59: "+-<=>~", 62: "FTZ", 67: "&ABEKPSVXY", 73: "CDHNRUw",
    78: "GOQ", 84: "Mm", 89: "%", 95: "W",
}  # fmt: skip
_BOLD = {
    28: "' ,./I\\ijl|", 34: "!():;[]`ft", 39: "*r{}", 50: '"z', 56: "#$0123456789J_aceksvxy",
    59: "+-<=>^~", 62: "?FLTZbdghnopqu", 67: "EPSVXY", 73: "&ABCDHKNRU", 78: "GOQw", 84: "M",
    89: "%m", 95: "W",
}  # fmt: skip
_FIXED = {61: "".join(map(chr, range(ord(" "), ord("~") + 1)))}
_UNLISTED_WIDTH = 1.05  # enough for `@`, a dash or a Chinese character

# A word with the spaces after it, or the spaces that start a line.
_WORD = re.compile(r"[^ ]+ *| +")


class _Widths(dict[str, float]):
    """The width of each character of one face, in ems."""

    def __init__(self, by_width: dict[int, str]) -> None:
        super().__init__({"\n": 0})
        for hundredths, characters in by_width.items():
            self.update(dict.fromkeys(characters, hundredths / 100))

    def __missing__(self, character: str) -> float:
        without_accent = unicodedata.normalize("NFD", character)[0]
        return self.get(without_accent, _UNLISTED_WIDTH)


_WIDTHS = {"regular": _Widths(_REGULAR), "bold": _Widths(_BOLD), "fixed": _Widths(_FIXED)}


@lru_cache(maxsize=4096)  # a table's cells and a rule's words are often repeated
def text_width(text: str, face: Face) -> float:
    """Return the width of a text's widest line."""
    if "\n" in text:
        return max(text_width(line, face) for line in text.split("\n"))
    return sum(map(_WIDTHS[face].__getitem__, text))


def widest_word(text: str, face: Face) -> float:
    """Return the least width at which a text can wrap without cutting a word."""
    return max((text_width(word, face) for word in text.split()), default=0)


def wrap_lines(text: str, width: float, face: Face) -> list[str]:
    """Split a text into the lines that it takes at that width. Joined, they are the text again."""
    lines = []
    for line in text.splitlines(keepends=True):
        if text_width(line, face) <= width:
            lines.append(line)
        else:
            lines += _wrap_one_line(line, width, face)
    return lines or [""]


def _wrap_one_line(text: str, width: float, face: Face) -> list[str]:
    """Break a text between words, and within any word that is wider than a whole line."""
    lines = [""]
    used = 0.0
    for word in _WORD.findall(text):
        word_width = text_width(word.rstrip(" "), face)  # spaces may hang over the edge
        if lines[-1] and used + word_width > width:
            lines.append("")
            used = 0
        if word_width <= width:
            lines[-1] += word
            used += text_width(word, face)
            continue
        for character in word:
            character_width = _WIDTHS[face][character]
            if lines[-1] and used + character_width > width and not character.isspace():
                lines.append("")
                used = 0
            lines[-1] += character
            used += character_width
    return lines
