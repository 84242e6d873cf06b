"""Decides what each column of a table on a page is for: a key, a result, or a description.

`outline` gives this the table's rows of headings and its *body*, which is the rows below them.
Most tables have their keys on the left, and perhaps across the top. Three other layouts are known:

    Group | Class Codes       Zone | Country          Limit  | 100 | 200
    A     | 8017, 2501        1    | Canada           Factor | 1.0 | 1.2
    B     | 0008, 8810             | Mexico

The first two give the group that each member is in, so the key is the second column. The third is
printed *sideways*, and has only a key across.

A `column` is counted from 0 within the table. `columns` are those that are not empty, `figures`
those that hold mostly numbers, and `names` has the lowest heading of every column.
"""

import re
from typing import NamedTuple

from rater.manual.tables.looks import DITTO, NAMES_A_FIGURE, is_like_a_figure
from rater.manual.tables.survey.found_keys import (
    FoundKey,
    are_distinct,
    keys_down,
    lowest_heading,
    with_whole_heading,
    without_name_across,
)
from rater.manual.tables.survey.keys_across import keys_across
from rater.manual.tables.survey.naming import as_name, key_name, names_a_code
from rater.manual.tables.survey.piece import Remark
from rater.manual.tables.survey.rows import are_values, is_price

_LONGEST_CODE = 4  # characters, in a column of text whose heading does not say that it holds codes
_DESCRIPTION = re.compile("description|phraseology", re.IGNORECASE)
_GROUP = re.compile(r"\b(zone|territory|terr\.?|group|tier|region|area)$", re.IGNORECASE)
_PADDED_NUMBER = re.compile(r"0\d+")
_LETTER_CODE = re.compile(r"[A-Z]\d?")

_Rows = list[list[str]]


class Columns(NamedTuple):
    """A table's keys, down the side and then across, and the headings of its results in codes."""

    keys: list[FoundKey]
    codes: list[str]


def choose_columns(
    headings: _Rows, body: _Rows, titles: list[Remark], has_sections: bool
) -> Columns | None:
    """Choose the keys of a table, or return None if it has nothing for a lookup to return."""
    names = [lowest_heading(column, headings) for column in range(len(body[0]))]
    columns = [column for column in range(len(names)) if any(row[column] for row in body)]
    figures = [column for column in columns[1:] if holds_figures(column, body)]
    if len(columns) > 2 and _DESCRIPTION.search(names[0]) and names_a_code(names[columns[1]]):
        columns = columns[1:]  # The description stands before the code that it describes.
    if members := _members_of_groups(columns, figures, names, body):
        return members

    title_texts = [title.text for title in titles]
    if _is_sideways(figures, names, body):
        upper_keys = keys_across(figures, headings, title_texts, names[columns[0]], down=[])
        lowest = upper_keys.pop() if upper_keys else FoundKey("")
        return Columns([*upper_keys, FoundKey(as_name(names[0])) if names[0] else lowest], [])

    rows = _first_section(body) if has_sections else body
    down, key_count = keys_down(columns, figures, headings, rows, titles)
    results = columns[key_count:]
    figures = [column for column in figures if column in results]
    corner = names[columns[key_count - 1]]
    if across := keys_across(figures, headings, title_texts, corner, down):
        return Columns([*down[:-1], without_name_across(down[-1]), *across], [])
    codes = _code_columns(results, names, body, figures)
    if not figures and not codes:
        return None
    keys = [with_whole_heading(key, headings) for key in down]
    return Columns(keys, [names[column] for column in codes])


def _members_of_groups(
    columns: list[int], figures: list[int], names: list[str], body: _Rows
) -> Columns | None:
    """Take the second column for the key, if the table only says what group its cells are in."""
    if len(columns) < 2 or not all(names[column] for column in columns):
        return None
    group, member, *others = columns
    list_count = sum(", " in cells[member] for cells in body)
    lists_members = not others and names_a_code(names[member]) and 2 * list_count > len(body)
    codes = _code_columns(others, names, body, [at for at in figures if at in others])
    has_rates = any(
        column not in codes and (column != member or not names_a_code(names[member]))
        for column in figures
    )
    members = [cells[member] for cells in body if cells[member]]
    has_row_for_each_member = (
        _GROUP.search(names[group])
        and not has_rates
        and not are_distinct(body, [group])
        and len(set(members)) == len(members)
    )
    if not lists_members and not has_row_for_each_member:
        return None
    key = FoundKey(key_name(names[member]), (names[member],))
    return Columns([key], [names[column] for column in (group, *codes)])


def _is_sideways(figures: list[int], names: list[str], body: _Rows) -> bool:
    """Tell whether a table has one row, whose first cell is only a label such as `Factor`."""
    label = body[0][0]
    if len(body) > 1 or len(figures) < 2 or is_price(label):
        return False
    headings = [names[column] for column in figures]
    # In `Table | A | B` over `Minimum | 350 | 500`, only the label says what the figures are.
    only_label_names_them = NAMES_A_FIGURE.search(label) and not NAMES_A_FIGURE.search(
        " ".join(headings)
    )
    return bool(names[0] and only_label_names_them) or are_values(headings)


def _first_section(body: _Rows) -> _Rows:
    """Return the rows before the first key comes again, since each section may repeat the keys."""
    first_keys = [cells[0] for cells in body]
    if first_keys[0] not in first_keys[1:] or first_keys[1] in ("", first_keys[0]):
        return body
    return body[: first_keys.index(first_keys[0], 1)]


def holds_figures(column: int, body: _Rows) -> bool:
    """Tell whether at least half of what a column prints is prices."""
    cells = [row[column] for row in body if row[column] and not DITTO.fullmatch(row[column])]
    return 2 * sum(map(is_price, cells)) >= len(cells) and any(map(is_like_a_figure, cells))


def _code_columns(
    columns: list[int], names: list[str], body: _Rows, figures: list[int]
) -> list[int]:
    """Return the columns that hold codes. Short words do only in a table that has no amounts."""
    cells = {at: [row[at] for row in body if not DITTO.fullmatch(row[at])] for at in columns}
    full = [column for column in columns if cells[column] and all(cells[column])]
    codes = [column for column in full if _are_plainly_codes(names[column], cells[column])]
    if not set(figures) <= set(codes):
        return codes
    return [at for at in full if at in codes or max(map(len, cells[at])) <= _LONGEST_CODE]


def _are_plainly_codes(name: str, cells: list[str]) -> bool:
    if any("." in cell or "$" in cell for cell in cells):
        return False
    are_letters = all(map(_LETTER_CODE.fullmatch, cells))
    return names_a_code(name) or are_letters or any(map(_PADDED_NUMBER.fullmatch, cells))
