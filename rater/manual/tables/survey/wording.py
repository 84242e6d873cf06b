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
from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from rater.language import syntax
from rater.manual.tables.cells import Sheet
from rater.manual.tables.heading_hints import says_thousands
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.keys.units import is_number_word, split_unit
from rater.manual.tables.keys.words import ALL_OTHER, EACH_ADDITIONAL
from rater.manual.tables.looks import DITTO, NO_PRICE, is_like_a_figure
from rater.manual.tables.survey.phrases import (
    NO_UPPER_END,
    NO_VALUE,
    NOUGHT,
    THE_REST,
    plain_meaning,
)
from rater.manual.tables.survey.proposal import Proposal, ProposedMeaning, Trial, in_quotes
from rater.manual.tables.survey.rows import band_in, is_value
from rater.reading.numbers import Unreadable, read_number, tidy
from rater.reading.words import heading

_MOST_MEANINGS = 20
# A sign, a raised digit, a small letter or a digit in brackets, or a letter after decimals.
_MARK = re.compile(
    r"(?<=[^\s*†‡§¶#])\s*([*†‡§¶#]+|[¹²³⁴-⁹]|[(\[](?:[a-h]|\d)[)\]]|(?<=\.\d\d)[a-h])$"
)
_SAYS_FACTOR = re.compile("factor|relativit|multipl|modif|ilf")
# An amount with words after it that the formula must deal with, as in `Over 8,000 per $100`.
_BAND_AND_REMARK = re.compile(r"(?P<band>.*?\d\+?),? *(?P<remark>(?:per |\().*)", re.IGNORECASE)


def with_wording(proposal: Proposal, trial: Trial, refers_damaged: bool = False) -> Proposal:
    """Return the proposal with the further clauses that its cells call for.

    `refers_damaged` also refers a figure such as `1.2O`. Otherwise it is left to be corrected.
    """
    found = trial.sheets(proposal)
    if not proposal.fill_down and (found is None or found[2] or _needs_filling(found[1])):
        filled = trial.sheets(replace(proposal, fill_down=True))
        if filled and (found is None or filled[2] < found[2] or _needs_filling(found[1])):
            proposal = replace(proposal, fill_down=True)
            found = filled
    if found and (marks := [mark for mark in _marks(found[1]) if mark not in proposal.footnotes]):
        proposal = replace(proposal, footnotes=proposal.footnotes + marks)
        found = trial.sheets(proposal)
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
            cells = {cell.text for cell in sheet.key_cells(key) if cell[:2] not in sheet.confirmed}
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
        texts = dict.fromkeys(
            cell.text
            for sheet in sheets
            for cell in sheet.key_cells(key)
            if cell[:2] not in sheet.confirmed
        )
        the_rest = [text for text in texts if THE_REST.fullmatch(text)]
        # A bare `Other` is often a code that risks really have.
        is_bare = [tidy(text) for text in the_rest] in (["other"], ["others"])
        if len(the_rest) == 1 and not is_bare and not ALL_OTHER.fullmatch(the_rest[0]):
            yield ProposedMeaning(the_rest[0], "all other")
        if not key_form(declared_key.form).is_exact:
            has_two_columns = any(key in sheet.upper_ends for sheet in sheets)
            yield from _band_meanings(list(texts), has_two_columns)
            yield from _step_meanings(list(texts), is_in_thousands(sheets[0], key))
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


def _step_meanings(texts: list[str], in_thousands: bool) -> Iterator[ProposedMeaning]:
    """Yield a clause for an `each additional` that has no amount, or one in other units."""
    ends = sorted(band.high for band in map(band_in, texts) if band and band.high is not None)
    for text in texts:
        extension = EACH_ADDITIONAL.fullmatch(text)
        if not extension or len(ends) < 2:
            continue
        step = band_in(extension["step"])
        if not extension["step"] and ends[-1] - ends[-2] == 1:
            yield ProposedMeaning(text, '"each additional 1"', "the rows go up by 1")
        elif step and in_thousands and step.point > ends[-1]:
            meant = f"each additional {step.point / 1000:f}{extension['whole'] or ''}"
            yield ProposedMeaning(text, in_quotes(meant), "the other rows are in thousands")


def _band_meanings(texts: list[str], has_two_columns: bool) -> Iterator[ProposedMeaning]:
    """Yield a clause for each band with words that can be dropped."""
    units = Counter(split_unit(text).unit for text in texts)
    for text in texts:
        _, joiner, upper_end = text.rpartition(" to ")
        bare, unit = split_unit(text)
        with_remark = _BAND_AND_REMARK.fullmatch(text)
        if has_two_columns and joiner and NO_UPPER_END.fullmatch(upper_end):
            yield ProposedMeaning(upper_end, '""')
        elif NO_VALUE.fullmatch(text):
            yield ProposedMeaning(text, '"not given"', "this row is for a blank `optional` input")
        elif with_remark and band_in(with_remark["band"]) and not band_in(text):
            if not any(map(is_number_word, re.findall(r"\w+", with_remark["remark"]))):
                doubt = f"`{with_remark['remark']}` is dropped, so the formula must allow for it"
                yield ProposedMeaning(text, in_quotes(with_remark["band"]), doubt)
        elif unit and set(units) == {"", unit} and band_in(text):
            yield ProposedMeaning(text, in_quotes(bare))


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
