"""Chooses and names the keys of a table that has been found on a page.

`outline` gives this the table's rows of headings and its *body*, which is the rows below them. The
keys down the side are taken to be the fewest columns from the left that tell the rows apart:

    State | Age   | Description | $250 | $500       state, age and a key across, as the headings
    TX    | 16-24 | youthful    | 1.50 | 1.40       of the figures are amounts. `Description` is
          | 25+   | adult       | 1.00 | 0.90       left for the reader to pass over.

A `column` is counted from 0 within the table, and `figures` are the columns that hold figures. The
*corner* is the heading of the last key down the side.
"""

import re
from typing import NamedTuple

from rater.manual.tables.cells import Record
from rater.manual.tables.headings import joined, repeated_rightward
from rater.manual.tables.keys.units import split_unit
from rater.manual.tables.looks import DITTO
from rater.manual.tables.survey.naming import (
    as_name,
    band_name,
    key_name,
    key_word_in,
    name_by_values,
)
from rater.manual.tables.survey.pieces import Remark
from rater.manual.tables.survey.rows import are_values, is_split_limit


class FoundKey(NamedTuple):
    """A key of a table on a page. It has no headings if it runs across, and maybe no name."""

    name: str
    headings: tuple[str, ...] = ()


def lowest_heading(column: int, headings: list[list[str]]) -> str:
    return next((row[column] for row in reversed(headings) if row[column]), "")


def keys_down(
    columns: list[int],
    figures: list[int],
    headings: list[list[str]],
    body: list[list[str]],
    titles: list[Remark],
) -> tuple[list[FoundKey], int]:
    """Return the keys down the side, and how many of `columns` they take."""
    keys: list[FoundKey] = []
    count = 0
    last = columns.index(figures[-1]) if figures else len(columns) - 1
    while count < max(last, 1):
        column = columns[count]
        name = lowest_heading(column, headings)
        next_name = lowest_heading(columns[count + 1], headings) if count + 1 < last else ""
        subject = band_name(name, next_name)
        has_second_column = count + 1 < last and columns[count + 1] in figures
        if name and has_second_column and next_name in ("", name):  # One heading is over both.
            subject = next_name = name
        # A lowest heading in brackets, such as `(years)`, only explains the one above it.
        title = (headings[0][column] if name.startswith("(") else "") or name
        are_told_apart = count > 0 and _are_distinct(body, columns[:count])
        holds_amounts = column in figures and any("." in row[column] for row in body)
        if (
            count
            and (are_told_apart or holds_amounts)
            and (subject is None or keys[-1].headings[1:])
        ):
            break
        if subject is None:
            keys.append(FoundKey(key_name(title) if name else _word_in(titles), (name,)))
            count += 1
        else:
            upper = headings[0][column] if headings[0][column] != name else ""
            band = subject or upper or _word_in(titles) or "amount"
            keys.append(FoundKey(as_name(band), (name, next_name)))
            count += 2
    return keys, count


def _are_distinct(body: list[list[str]], columns: list[int]) -> bool:
    """Tell whether some columns tell all the rows apart, with their blanks filled from above."""
    seen = set()
    keys = [""] * len(columns)
    for cells in body:
        for position, column in enumerate(columns):
            if cells[column] and not DITTO.fullmatch(cells[column]):
                keys[position] = cells[column]
        if not any(cells[columns[-1] + 1 :]):
            continue  # It is only a label for the rows below.
        if tuple(keys) in seen and not keys[-1].lower().startswith("next "):
            return False
        seen.add(tuple(keys))
    return True


def _word_in(titles: list[Remark]) -> str:
    words = (key_word_in(title.text) for title in reversed(titles))
    return next((as_name(word) for word in words if word), "")


def without_name_across(key: FoundKey) -> FoundKey:
    """Name a key that is headed by both keys, as in `Age / Deductible`, by the first."""
    halves = re.split(r"[/\\]", key.headings[0])
    return key._replace(name=as_name(halves[0])) if len(halves) == 2 else key


def with_whole_heading(key: FoundKey, headings: list[list[str]]) -> FoundKey:
    """Name a key by all of a heading that is wrapped over two rows, as `Class` over `Code` is."""
    if len(headings) != 2 or len(key.headings) != 1 or key.headings[0] not in headings[1]:
        return key
    upper, lower = headings
    column = lower.index(key.headings[0])
    if not lower[column] or upper.count(upper[column]) > 1 or lower[column].startswith("("):
        return key
    whole = joined([upper[column], lower[column]])
    return FoundKey(key_name(whole), (whole,))


def keys_across(
    figures: list[int], headings: list[list[str]], titles: list[Remark], corner: str
) -> list[FoundKey]:
    """Return a key for each row of headings that holds a key's values, and not columns' names."""
    if len(figures) < 2:
        return []
    rows = [repeated_rightward(Record(0, cells), [0]).cells for cells in headings]
    texts = [[cells[column] for column in figures if cells[column]] for cells in rows]
    varied = [position for position, cells in enumerate(texts) if len(set(cells)) > 1]
    captions = [cells[0] for cells in texts if len(set(cells)) == 1]
    halves = re.split(r"[/\\]", corner)
    hints = [*halves[1:2], *captions, *(title.text for title in titles[-1:] if not corner)]
    if len(varied) == 1:
        is_named = len(halves) == 2 or not corner or any(map(key_word_in, captions))
        if not is_named and not are_values(texts[varied[0]]):
            return []
    elif not all(len(texts[position]) == len(figures) for position in varied):
        return []  # Only some columns have an upper heading, so these are names.
    elif varied and _are_names(texts[varied[-1]]):
        return []
    keys = []
    for position in varied:
        if are_values(texts[position]):  # A title may well say `Deductible factors`.
            hints += [title.text for title in reversed(titles)]
        is_label = headings[position][0] not in (corner, lowest_heading(0, headings))
        label = headings[position][0] if is_label else ""
        keys.append(FoundKey(_name_across(texts[position], label, hints, corner)))
    return keys


def _are_names(headings: list[str]) -> bool:
    """Tell whether the lowest headings name the columns by themselves, as `BI` and `Comp` do."""
    return len(set(headings)) == len(headings) and not are_values(headings)


def _name_across(values: list[str], label: str, hints: list[str], corner: str) -> str:
    """Name a key across by the label of its row, by its values, or by words nearby. Else ""."""
    if label:
        return as_name(label)
    if all(map(is_split_limit, values)):
        return "limit"
    if unit := split_unit(values[-1]).unit:
        return as_name(f"{unit}s")
    is_amount = are_values(values)
    if not is_amount and (name := name_by_values(list(dict.fromkeys(values)))):
        return name
    if is_amount and any("deductible" in hint.lower() for hint in hints):
        return "" if "deductible" in re.split(r"[/\\]", corner)[0].lower() else "deductible"
    for hint in hints:
        word = key_word_in(hint)
        is_taken = word == key_word_in(re.split(r"[/\\]", corner)[0])
        if word and not is_taken and (is_amount or word not in ("deductible", "limit")):
            # `Model Year` is a better name than `year`, but `Age Factors` is not.
            is_whole_name = len(hint.split()) == 2 and hint.lower().endswith(word)
            return as_name(hint if is_whole_name else word)
    return ""
