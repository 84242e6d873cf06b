"""Adds the clauses that a table's cells need: `fill down`, `footnotes` and `means`.

The table's ranges and keys are already proposed, so the real reader can cut out its cells. This
module looks at those that the reader would refuse:

    | TX        | 1.25*     |      fill down
    |           | No Charge |      footnotes "*"
    | Remainder | Included  |      "No Charge" means 0, "Remainder" means all other
                                   "Included" means refer  # GUESS: ...

Words whose meaning is not plain are never given a figure. They are referred, with a comment.
"""

import re
from collections.abc import Iterator

from msgspec.structs import replace

from rater.language import syntax
from rater.manual.tables.cells import Sheet
from rater.manual.tables.clauses import declared_as
from rater.manual.tables.group_columns import is_left_of_the_keys
from rater.manual.tables.heading_hints import says_thousands
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.keys.words import ALL_OTHER
from rater.manual.tables.looks import DITTO, NO_PRICE, is_like_a_figure
from rater.manual.tables.survey.band_wording import band_meanings, step_meanings
from rater.manual.tables.survey.phrases import (
    NOUGHT,
    THE_REST,
    plain_meaning,
)
from rater.manual.tables.survey.proposal import CutOut, Proposal, ProposedMeaning, Trial
from rater.manual.tables.survey.rows import band_in, is_value
from rater.reading.numbers import Unreadable, read_number, tidy
from rater.reading.words import heading

_MOST_MEANINGS = 20
# A sign, a raised digit, a small letter or a digit in brackets, or a letter after decimals.
_MARK = re.compile(
    r"(?<=[^\s*†‡§¶#])\s*([*†‡§¶#]+|[¹²³⁴-⁹]|[(\[](?:[a-h]|\d)[)\]]|(?<=\.\d\d)[a-h])$"
)
_SAYS_FACTOR = re.compile("factor|relativit|multipl|modif|ilf")


def with_wording(proposal: Proposal, trial: Trial, refers_damaged: bool = False) -> Proposal:
    """Return the proposal with the further clauses that its cells call for.

    `refers_damaged` also refers a figure such as `1.2O`. Otherwise it is left to be corrected.
    """
    found = trial.cut_out(proposal)
    if not proposal.fill_down and (filled := _better_filled(proposal, found, trial)):
        proposal = replace(proposal, fill_down=True)
        found = filled
    marks = _marks(found.sheets) if found else []
    if new_marks := [mark for mark in marks if mark not in proposal.footnotes]:
        proposal = replace(proposal, footnotes=proposal.footnotes + new_marks)
        found = trial.cut_out(proposal)
    if found is None:
        return proposal
    declared, sheets, _ = found
    meanings = {tidy(meaning.printed): meaning for meaning in proposal.meanings}
    for meaning in (*_key_meanings(declared, sheets), *_figure_meanings(declared, sheets)):
        is_damaged = is_like_a_figure(meaning.printed) and meaning.value == "refer"
        if refers_damaged or not is_damaged:
            meanings.setdefault(tidy(meaning.printed), meaning)
    if len(meanings) > len(proposal.meanings) + _MOST_MEANINGS:
        return proposal  # It is no table of figures, or its columns are mistaken.
    return replace(proposal, meanings=list(meanings.values()))


def _better_filled(proposal: Proposal, found: CutOut | None, trial: Trial) -> CutOut | None:
    """Return the cells under `fill down`, if they call for it or have fewer errors with it."""
    has_blanks = found is not None and (_needs_filling(found.sheets) or _has_blank_groups(found))
    if found and not has_blanks and not found.error_count:
        return None
    filled = trial.cut_out(replace(proposal, fill_down=True))
    if filled and found and not has_blanks and filled.error_count >= found.error_count:
        return None
    return filled


def _has_blank_groups(found: CutOut) -> bool:
    """Tell whether a column of codes left of the keys has blanks, as a zone's often has."""
    return any(
        not cells[column]
        for sheet in found.sheets
        for column in declared_as(found.declared, sheet, "code")
        if not sheet.layout.is_grid and is_left_of_the_keys(sheet, column)
        for _, cells in sheet.rows
    )


def _unconfirmed_keys(sheet: Sheet, key: int) -> list[str]:
    """Return the cells of a key, given by its position, that no `means` clause names yet."""
    cells = sheet.key_cells(key)
    return [text for line, column, text in cells if (line, column) not in sheet.confirmed]


def _needs_filling(sheets: list[Sheet]) -> bool:
    """Tell whether some key is blank, or some cell is a ditto mark."""
    texts = {text for sheet in sheets for _, cells in sheet.rows for text in cells}
    return any(map(DITTO.fullmatch, texts)) or any(
        not cell.text or DITTO.search(cell.text[:1]) or DITTO.fullmatch(cell.text)
        for sheet in sheets
        for key, column in enumerate(sheet.layout.key_columns)
        if column is not None
        for cell in sheet.key_cells(key)[1:]
    )


def _marks(sheets: list[Sheet]) -> list[str]:
    """Find the marks at the ends of figures and headings, and of a few of any key's cells."""
    marks: dict[str, None] = {}
    for sheet in sheets:
        columns = sheet.layout.figure_columns
        texts = dict.fromkeys(cells[column] for _, cells in sheet.all_rows() for column in columns)
        for key in range(len(sheet.layout.key_columns)):
            cells = set(_unconfirmed_keys(sheet, key))
            marked = sorted(filter(_MARK.search, cells))
            # If most have one, as in `900*` or `Plan (a)`, it is part of the key.
            if 2 * len(marked) <= len(cells) or (all(map(band_in, marked)) and len(marked) < 3):
                texts |= dict.fromkeys(marked)
        for text in texts:
            while mark := _MARK.search(text):
                marks[mark[1]] = None
                text = text[: mark.start()]
        fields = set(sheet.fields)
        lines = {row.line for row in sheet.all_rows()}
        for (line, field), raised in sheet.formatting.superscripts.items():
            if line in lines and field in fields:
                marks |= dict.fromkeys(re.split("[ ,]+", raised))
    return list(marks)


def _key_meanings(declared: syntax.Table, sheets: list[Sheet]) -> Iterator[ProposedMeaning]:
    for key, declared_key in enumerate(declared.keys):
        texts = dict.fromkeys(text for sheet in sheets for text in _unconfirmed_keys(sheet, key))
        the_rest = [text for text in texts if THE_REST.fullmatch(text)]
        # A bare `Other` is often a code that risks really have.
        is_bare = [tidy(text) for text in the_rest] in (["other"], ["others"])
        if len(the_rest) == 1 and not is_bare and not ALL_OTHER.fullmatch(the_rest[0]):
            yield ProposedMeaning(the_rest[0], "all other")
        if not key_form(declared_key.form).is_exact:
            has_two_columns = any(key in sheet.upper_ends for sheet in sheets)
            yield from band_meanings(list(texts), has_two_columns)
            yield from step_meanings(list(texts), is_in_thousands(sheets[0], key))
            yield from _nought_meanings(list(texts), sheets)


def _nought_meanings(texts: list[str], sheets: list[Sheet]) -> Iterator[ProposedMeaning]:
    """Yield a clause for a key such as `None`, unless it would change a figure's `None` too."""
    for text in filter(NOUGHT.fullmatch, texts):
        cells = (cell for sheet in sheets for cell in sheet.cells_in(sheet.layout.figure_columns))
        if all(tidy(cell.text) != tidy(text) for cell in cells):
            yield ProposedMeaning(text, "0", "this row is for an amount of 0")


def is_in_thousands(sheet: Sheet, key: int) -> bool:
    """Tell whether the heading of a key, given by its position, says that it is in thousands."""
    column = sheet.layout.key_columns[key]
    return column is not None and says_thousands(sheet.full_heading(column))


def _figure_meanings(declared: syntax.Table, sheets: list[Sheet]) -> Iterator[ProposedMeaning]:
    """Yield a clause for each different text that stands where a number belongs."""
    if any(name is None for name, _ in declared.columns):
        return
    not_numbers = {heading(name.text) for name, _ in declared.columns if name}
    for sheet in sheets:
        # In a grid, a column that is headed by an amount holds figures, even if all are words.
        worded = [at for at in sheet.layout.text_columns if is_value(sheet.header.cells[at])]
        for column in sheet.layout.figure_columns + (worded if sheet.layout.is_grid else []):
            name = heading(sheet.header.cells[column])
            if name in not_numbers:
                continue
            texts = dict.fromkeys(cells[column] for _, cells in sheet.rows)
            words = [text for text in texts if not _is_readable(text, sheet)]
            figures = [text for text in texts if text not in words]
            for text in words:
                subject = declared.name.text if sheet.layout.is_grid else name
                yield _meaning_of(text, _are_factors(subject, figures))


def _is_readable(text: str, sheet: Sheet) -> bool:
    try:
        return bool(NO_PRICE.fullmatch(text)) or read_number(text, sheet.style) is not None
    except Unreadable:
        return False


def _are_factors(names: str, figures: list[str]) -> bool:
    """Tell whether figures may be factors, among which `No Charge` would be 1 and not 0."""
    are_near_one = bool(figures) and all(re.fullmatch(r"[012]?\.\d+|1", text) for text in figures)
    return bool(_SAYS_FACTOR.search(names.lower())) or are_near_one


def _meaning_of(text: str, are_factors: bool) -> ProposedMeaning:
    if not text:
        return ProposedMeaning("", "refer", "a blank is taken to have no price")
    value = plain_meaning(text)
    if value == "refer" or (value and not are_factors):
        return ProposedMeaning(text, value)
    return ProposedMeaning(text, "refer", "if these words stand for a figure, write that instead")
