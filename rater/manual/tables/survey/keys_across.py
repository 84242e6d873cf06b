"""Finds the keys that run across the top of a table on a page, and names them.

A row of headings holds either the names of columns, such as `BI | PD`, or the values of a key:

    Age   | Deductible |             a *caption*, which says the same over every column
          | $250       | $500        the values of a key, which the caption names `deductible`
    16-24 | 1.50       | 1.40

The *corner* is the heading of the last key down the side, which is `Age` here. It may name both
keys, as `Age / Deductible` does. `outline` calls this once it has the keys down the side.
"""

import re

from rater.manual.tables.cells import Record
from rater.manual.tables.headings import repeated_rightward
from rater.manual.tables.keys.units import split_unit
from rater.manual.tables.looks import NAMES_A_FIGURE
from rater.manual.tables.survey.found_keys import FoundKey, lowest_heading
from rater.manual.tables.survey.naming import as_name, key_word_in, name_by_values
from rater.manual.tables.survey.rows import are_values, is_split_limit


def keys_across(
    figures: list[int],
    headings: list[list[str]],
    titles: list[str],
    corner: str,
    down: list[FoundKey],
) -> list[FoundKey]:
    """Return a key for each row of headings that holds a key's values.

    Args:
        figures: The columns that hold figures, counted from 0.
        headings: The rows of headings, from the top down.
        titles: The lines of text above the table, from the top down.
        corner: The heading of the last key down the side.
        down: The keys down the side.
    """
    if len(figures) < 2:
        return []
    filled = [repeated_rightward(Record(0, cells), [0]).cells for cells in headings]
    texts = [[cells[column] for column in figures if cells[column]] for cells in filled]
    varied = {row: cells for row, cells in enumerate(texts) if len(set(cells)) > 1}
    captions = [cells[0] for cells in texts if len(set(cells)) == 1]
    if not _hold_keys(list(varied.values()), len(figures), captions, corner):
        return []

    corner_down, *corner_across = re.split(r"[/\\]", corner)
    hints = [*corner_across[:1], *captions, *([] if corner else titles[-1:])]
    keys = []
    for row, values in varied.items():
        if are_values(values):  # A title may well say `Deductible factors`.
            hints += reversed(titles)
        name = _label(row, headings, corner, down) or _name_across(values, hints, corner_down)
        keys.append(FoundKey(name or _name_of_letters(values, captions)))
    return keys


def _hold_keys(rows: list[list[str]], width: int, captions: list[str], corner: str) -> bool:
    """Tell whether the rows of headings that are no captions hold values, and not names."""
    if len(rows) == 1:
        (values,) = rows
        is_corner_shared = len(re.split(r"[/\\]", corner)) == 2
        is_named = any(map(key_word_in, captions)) or _name_of_letters(values, captions)
        return bool(is_corner_shared or not corner or is_named or are_values(values))
    if not rows or any(len(cells) < width for cells in rows):
        return False  # Only some columns have an upper heading.
    # Lowest headings that all differ, as `BI` and `Comp` do, name the columns by themselves.
    lowest = rows[-1]
    return len(set(lowest)) < len(lowest) or are_values(lowest)


def _label(row: int, headings: list[list[str]], corner: str, down: list[FoundKey]) -> str:
    """Name a key by the first cell of its row, unless that cell heads a key down the side."""
    text = headings[row][0]
    # `Age`, over `From | To`, heads the band and says nothing about the rest of its row.
    is_over_band = bool(down) and len(down[0].headings) == 2
    if is_over_band or text in ("", corner, lowest_heading(0, headings)):
        return ""
    return as_name(text)


def _name_of_letters(values: list[str], captions: list[str]) -> str:
    """Name headings such as `A | B | C` by their caption, such as `ILF Table`. Else return ""."""
    are_letters = all(re.fullmatch("[A-Z]", value) for value in values)
    if not are_letters or not captions or NAMES_A_FIGURE.search(captions[-1]):
        return ""
    return as_name(captions[-1])


def _name_across(values: list[str], hints: list[str], corner: str) -> str:
    """Name a key by its values, or by the first of the `hints` nearby that has a name. Else ""."""
    if all(map(is_split_limit, values)):
        return "limit"
    if unit := split_unit(values[-1]).unit:
        return as_name(f"{unit}s")
    are_amounts = are_values(values)
    if not are_amounts and (name := name_by_values(list(dict.fromkeys(values)))):
        return name
    if are_amounts and any("deductible" in hint.lower() for hint in hints):
        return "" if "deductible" in corner.lower() else "deductible"
    for hint in hints:
        word = key_word_in(hint)
        suits_values = are_amounts or word not in ("deductible", "limit")
        if word and word != key_word_in(corner) and suits_values:
            # `Model Year` is a better name than `year`, but `Age Factors` is not.
            is_whole_name = len(hint.split()) == 2 and hint.lower().endswith(word)
            return as_name(hint if is_whole_name else word)
    return ""
