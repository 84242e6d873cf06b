"""Settles a declaration for each table on a page, by trying guesses until one loads.

The survey gives an *outline* of each table: its ranges and where its keys are. This module names
the table after its page, and chooses each key's form. Whatever cannot be drafted is *left*, with
the reason, so that the author hears of every cell that the draft does not read.

    Age factors                       table age_factors[age: band]
    Age   | Factor              ->      from "rates.xlsx" sheet "Age Factors" range "A2:B4"
    16-24 | 1.50                        title "Age factors"
    25+   | 1.00

A `Proposal` is a declaration that is being worked out. A `Trial` loads one with the real reader.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

from msgspec.structs import replace

from rater.drafting.marks import dash_meanings, letters_as_footnotes
from rater.drafting.rest_note import RestNote, find_rest_note
from rater.drafting.sources import Source
from rater.drafting.unread import unread_figures
from rater.errors import ManualError
from rater.language import syntax
from rater.language.source import Span
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import Entry
from rater.manual.tables.cells import Page, Sheet
from rater.manual.tables.page import read_page
from rater.manual.tables.ranges import address
from rater.manual.tables.survey.forms import Guess, guesses
from rater.manual.tables.survey.naming import TITLE_NUMBER, as_name, column_name, unused_name
from rater.manual.tables.survey.outline import Outline, survey_page
from rater.manual.tables.survey.piece import Remark
from rater.manual.tables.survey.proposal import (
    Proposal,
    ProposedKey,
    Trial,
    first_problem,
    in_quotes,
)
from rater.manual.tables.survey.wording import is_in_thousands, with_wording
from rater.manual.tables.table import Table
from rater.manual.values import Type

_MOST_TRIALS = 8  # for one table
_LONGEST_TITLE = 100  # characters
_NO_TITLE = re.compile(
    r"^(effective|edition|page|note|rev|interpolate|use|see|apply|refer|per|for|do)\b"
    r"|^[(*]|\.$| \| ",
    re.IGNORECASE,
)
_SMALL_WORD = re.compile(r"\b[a-z]{5,}")  # A note has such words, and a title seldom does.


class DraftTable(NamedTuple):
    """A table that is known to load.

    Attributes:
        name: Its name.
        source: The page that it is on.
        proposal: Its declaration.
        guesses: The form and the type of each key.
        columns: The type of each column of figures, by its heading.
        remarks: The titles and notes around it, each after its cell's address.
        labels: The key of each row, if the table is a list of labels and values. Else none.
        in_thousands: The names of the keys whose headings say that they are in thousands.
        unread: The figures in its ranges that it does not read, each after its cell's address.
        rest_note: Any note that prices all that the rows do not list.
    """

    name: str
    source: Source
    proposal: Proposal
    guesses: tuple[Guess, ...]
    columns: dict[str, Type]
    remarks: list[str]
    labels: list[str]
    in_thousands: list[str]
    unread: list[str]
    rest_note: RestNote | None


class Left(NamedTuple):
    """A page, or a part of one, that is not drafted. `lines` show what it holds."""

    place: str
    reason: str
    lines: list[str]


def draft_page(source: Source, edition: Edition, names: set[str]) -> Iterator[DraftTable | Left]:
    """Yield the tables of a page and all that is left. Each table's name is added to `names`."""
    if source.fault:
        yield Left(str(source), source.fault, [])
        return
    entry = _stand_in(source, edition)
    assert isinstance(entry.declared, syntax.Rows)
    try:
        page = read_page(entry.declared.cells, edition.folder, has_dittos=True)
        survey = survey_page(page)
    except ManualError as error:
        reason = str(error).replace(edition.folder.shown(source.file), "it")
        yield Left(str(source), reason.rstrip("."), [])
        return
    for outline in survey.outlines:
        name = unused_name(_table_name(source, outline, len(survey.outlines) == 1), names)
        result = _draft_table(name, source, page, outline, Trial(entry))
        if isinstance(result, DraftTable):
            names.add(name)
        yield result
    for area, reason, rows in survey.leftovers:
        lines = [" | ".join(cells) for cells in rows]
        yield Left(f"{source} {area}", f"it {reason}", lines)
    if survey.remarks:
        place = f"some of {source}" if survey.outlines or survey.leftovers else str(source)
        yield Left(place, "it is only text", _placed(survey.remarks))
    elif not survey.outlines and not survey.leftovers:
        yield Left(str(source), "it is empty", [])


def _stand_in(source: Source, edition: Edition) -> Entry:
    """Return a declaration that only names the page, for proposals to take the place of."""
    span = Span(source.file, 1, 1, 0)
    sheet = None if source.sheet is None else syntax.Word(source.sheet, span)
    cells = syntax.Cells(syntax.Word(source.file, span), sheet=sheet)
    return Entry(syntax.Rows(syntax.Word("", span), False, syntax.Notes(), cells), edition)


def _placed(remarks: list[Remark]) -> list[str]:
    return [f"{address(remark.row, remark.column)}: {remark.text}" for remark in remarks]


def _title(outline: Outline) -> str:
    """Return the nearest text above a table that could be its title, or "".

    Text with capitals to its words is preferred to a sentence, which is more often a note.
    """
    texts = [title.text for title in reversed(outline.titles) if len(title.text) <= _LONGEST_TITLE]
    titles = [text for text in texts if not _NO_TITLE.search(text)]
    return min(titles, key=lambda text: bool(_SMALL_WORD.search(text)), default="")


def _table_name(source: Source, outline: Outline, is_alone: bool) -> str:
    """Name a table after its page and, if that has several, after its title or its first key."""
    page = as_name(source.title, "table")
    if is_alone:
        return page
    title = TITLE_NUMBER.sub("", _title(outline))
    own = as_name(title, "table") if title else outline.keys[0].name
    return own if own.startswith(page) else f"{page}_{own}".rstrip("_")


def _first_proposal(name: str, source: Source, outline: Outline) -> Proposal:
    keys: list[ProposedKey] = []
    for found in outline.keys:
        fallback = f"{name}_row" if found.headings else f"{name}_column"
        key_name = unused_name(found.name or fallback, [key.name for key in keys])
        form = "band" if len(found.headings) == 2 else "exact"
        keys.append(ProposedKey(key_name, found.headings, form, across=not found.headings))
    code_names = [column_name(text) for text in outline.code_columns]
    kinds = [f"{code_name}: code" for code_name in code_names if code_name]
    title = _title(outline)
    return Proposal(
        subject=f"table {name}",
        keys=keys,
        options=f"gives {', '.join(kinds)}" if kinds else "",
        source=source.clause,
        areas=outline.areas,
        notes=[f"title {in_quotes(title)}"] if title else [],
    )


def _draft_table(
    name: str, source: Source, page: Page, outline: Outline, trial: Trial
) -> DraftTable | Left:
    """Try the likeliest forms for a table's keys, and return the first table that loads."""
    remarks = _placed([*outline.titles, *outline.notes])
    first, sheets = _with_clauses(_first_proposal(name, source, outline), outline, trial)
    in_thousands = [
        key.name for at, key in enumerate(first.keys) if sheets and is_in_thousands(sheets[0], at)
    ]
    first_error = ""
    for chosen in _ranked_guesses(first, outline, sheets)[:_MOST_TRIALS]:
        keys = [key._replace(form=way.form) for key, way in zip(first.keys, chosen, strict=True)]
        proposal = replace(first, keys=keys)
        types = tuple(guess.lookup_type for guess in chosen)
        table, problems = trial.load(proposal, types)
        # Bands may need clauses that codes did not.
        if (problems or in_thousands) and keys != first.keys:
            proposal = with_wording(proposal, trial, refers_damaged=True)
            table, problems = trial.load(proposal, types)
        if table and not problems:
            return DraftTable(
                name=name,
                source=source,
                proposal=proposal,
                guesses=tuple(_with_reason(guess, first_error) for guess in chosen),
                columns=_columns_by_heading(table),
                remarks=remarks,
                labels=[row.keys[0] for row in table.rows] if outline.is_list else [],
                in_thousands=in_thousands,
                unread=_placed(unread_figures(page, outline.areas, table.sheets)),
                rest_note=find_rest_note(outline.notes, table, proposal, trial, types),
            )
        first_error = first_error or first_problem(problems)
    place = f"{source} {', '.join(map(str, outline.areas))}"
    lines = [*remarks, *first.text().split("\n")]
    return Left(place, f"it does not load. {first_error}".rstrip(". "), lines)


def _with_clauses(
    proposal: Proposal, outline: Outline, trial: Trial
) -> tuple[Proposal, list[Sheet]]:
    """Add the clauses that a table's cells and notes call for. Return the cells too, as text."""
    proposal = with_wording(proposal, trial, refers_damaged=True)
    found = trial.cut_out(proposal)
    sheets = found.sheets if found else []
    footnotes = proposal.footnotes + letters_as_footnotes(outline.notes, sheets)
    meanings = proposal.meanings + dash_meanings(sheets, proposal.meanings)
    return replace(proposal, footnotes=footnotes, meanings=meanings), sheets


def _columns_by_heading(table: Table) -> dict[str, Type]:
    """Return each column's type. A wrapped heading is given whole, but a shared caption is not."""
    uppers = {text: table.full_heading(text).removesuffix(text) for text in table.columns}
    counts = Counter(uppers.values())
    return {
        uppers[text] + text if counts[uppers[text]] == 1 else text: type_
        for text, type_ in table.columns.items()
    }


def _ranked_guesses(
    proposal: Proposal, outline: Outline, sheets: list[Sheet]
) -> list[tuple[Guess, ...]]:
    """Return each way to declare all the keys. The fewer that take a later guess, the better."""
    if outline.is_list:
        return [(Guess("exact", "code"),)]
    notes = [remark.text for remark in (*outline.titles, *outline.notes)]
    choices = []
    for position, key in enumerate(proposal.keys):
        cells = dict.fromkeys(cell.text for sheet in sheets for cell in sheet.key_cells(position))
        # A note on the amounts between rows is not about the values across the top.
        remarks = [] if key.across and len(proposal.keys) > 1 else [*key.headings, *notes]
        options = guesses(key.name, list(cells), len(key.headings) == 2, remarks)
        choices.append(list(enumerate(options or [Guess(key.form, "integer")])))
    # Each guess is numbered from 0 for the likeliest, so the least sum is the likeliest way.
    ranked = sorted(islice(product(*choices), 1000), key=lambda ways: sum(at for at, _ in ways))
    return [tuple(guess for _, guess in ways) for ways in ranked]


def _with_reason(guess: Guess, reason: str) -> Guess:
    """Add to a key that had to be taken as codes the error that its likelier form gave."""
    if guess.type == "code" and guess.doubt and reason:
        return guess._replace(doubt=f"{guess.doubt}. {reason}")
    return guess
