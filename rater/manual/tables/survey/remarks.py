"""Gives each title or note on a page to the table that it is about.

A *remark* is a row of one text, and a `Piece` is a run of a table's rows. A remark goes to the
nearest piece in its column. It is a title if it is above that piece, and otherwise a note:

    Zone | Rate
    1    | 194
    * See Rule 4.         a note of the first table
    Age factors           a title of the second
    Age  | Factor

`pieces` calls `attach` for each remark, from the top of the page down.
"""

from typing import NamedTuple

from rater.manual.tables.looks import TOTAL
from rater.manual.tables.survey.phrases import ABOUT_THE_REST
from rater.manual.tables.survey.piece import Piece, Remark

# A remark may be this many rows from its table, and one more for each that the table has already.
_FURTHEST_REMARK = 4


class _Place(NamedTuple):
    """How a remark lies from a piece. The least place is the best, so a title wins a tie."""

    is_in_margin: bool  # It is in the column just left or right of the piece.
    distance: int  # in rows
    is_note: bool


def attach(remark: Remark, found: list[Piece]) -> bool:
    """Give a remark to the nearest piece, as a title or a note. Tell whether one is near."""
    parts = [part for piece in found for part in piece.parts]
    places = {
        part: _place(remark, part)
        for part in parts
        if part.area.left - 1 <= remark.column <= part.area.right + 1
    }
    if _is_worded_as_a_note(remark.text):
        places = {part: place for part, place in places.items() if place.is_note} or places
    if not places:
        return False
    nearest = min(places, key=places.__getitem__)
    remarks = nearest.notes if places[nearest].is_note else nearest.titles
    if places[nearest].distance > _FURTHEST_REMARK + len(remarks):
        return False
    remarks.append(remark)
    return True


def _place(remark: Remark, piece: Piece) -> _Place:
    area = piece.area
    is_in_margin = remark.column not in area.columns
    if remark.row < area.top:
        return _Place(is_in_margin, area.top - remark.row, is_note=False)
    return _Place(is_in_margin, max(0, remark.row - area.bottom), is_note=True)


def _is_worded_as_a_note(text: str) -> bool:
    """Tell whether text is a total, a footnote or about `all other`, and so is nobody's title."""
    is_total = TOTAL.fullmatch(text.partition(" | ")[0])
    is_for_the_rest = ABOUT_THE_REST.match(text) and ":" in text
    return bool(is_total or is_for_the_rest) or text.lower().startswith(("*", "†", "(", "note"))
