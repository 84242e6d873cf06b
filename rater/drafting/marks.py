"""Adds clauses for the marks with which a table loads, but perhaps not as its page means.

An error's advice needs none of these. A draft has them, so that its author is asked:

    Class | Credit
    6824F | —                             footnotes "F"
    8810  | 0.05                  ->      "—" means refer  # GUESS: ...
    F = includes federal coverage
"""

import re

from rater.manual.tables.cells import Sheet
from rater.manual.tables.footnotes import Marks
from rater.manual.tables.survey.piece import Remark
from rater.manual.tables.survey.proposal import ProposedMeaning

_LETTER_EXPLAINED = re.compile(r"(?<!\S)([A-Z]) ?[=:] ")
# A shorter code with a letter, such as 8B, is usually a code of its own.
_NUMBER_WITH_LETTERS = re.compile(r"\d{3,} ?[A-Z]+")
_DASHES = ("-", "–", "—")


def letters_as_footnotes(notes: list[Remark], sheets: list[Sheet]) -> list[str]:
    """Return the letters that notes explain, if dropping them changes only codes such as 6824F."""
    letters = [letter for note in notes for letter in _LETTER_EXPLAINED.findall(note.text)]
    if not letters:
        return []
    marks = Marks(letters)
    texts = {cell.text for sheet in sheets for cell in sheet.all_cells()}
    changed = [text for text in texts if marks.unmarked(text) != text]
    are_only_marks = all(
        _NUMBER_WITH_LETTERS.fullmatch(text) and marks.unmarked(text) not in texts
        for text in changed
    )
    return list(dict.fromkeys(letters)) if changed and are_only_marks else []


def dash_meanings(sheets: list[Sheet], earlier: list[ProposedMeaning]) -> list[ProposedMeaning]:
    """Return a clause for each dash among the figures that has none. A dash may mean nil."""
    figures = {
        cells[column]
        for sheet in sheets
        for _, cells in sheet.rows
        for column in sheet.layout.figure_columns
    }
    doubt = "a dash is taken to have no price. If it is nil, write 0"
    unexplained = figures - {meaning.printed for meaning in earlier}
    return [ProposedMeaning(dash, "refer", doubt) for dash in _DASHES if dash in unexplained]
