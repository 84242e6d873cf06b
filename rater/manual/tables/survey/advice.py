"""Adds to the error of a table that does not load a declaration with which it does.

`manual.check` calls `add_advice` only when a manual has errors. For each table at fault, this
tries ever larger changes: clauses for its words, then other headings for its keys, then ranges. The
first that loads is shown:

    rates.xlsx[Ages]:2:1: The table ages needs a column for each key (age) ...
      It loads when it is declared like this. Check it against the printed page.

      table ages[age as "From" to "To": band]
        from "rates.xlsx" sheet "Ages" range "A2:C9"

An `Entry` is a declaration with its edition. An *outline* is a table that the survey has found on
the page. The author's names and forms are kept, and only their places are taken from it. The one
exception is a key whose cells are ranges of numbers, which is also tried as a `band`.
"""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from msgspec.structs import replace

from rater.errors import ManualError, counted
from rater.language import syntax
from rater.language.source import Problem, Problems, Span
from rater.manual.editions.layers import Entry
from rater.manual.tables.cells import Page
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.page import read_page
from rater.manual.tables.survey.left_out import rows_left_out
from rater.manual.tables.survey.matching import placed_keys, ranked_outlines
from rater.manual.tables.survey.outline import Outline, survey_page
from rater.manual.tables.survey.proposal import (
    Proposal,
    Trial,
    as_comment,
    as_proposal,
    load_entry,
    table_and_overrides,
)
from rater.manual.tables.survey.rows import band_in
from rater.manual.tables.survey.wording import with_wording
from rater.manual.values import Type

_MOST_OUTLINES_TRIED = 8
_MOST_OFFERED = 3
# A further table is offered only if it matches about as well as the first. Equal keys score 1.
_NEARLY_AS_GOOD = 0.1
_MOST_PROBLEMS_KEPT = 5  # of a table whose errors one declaration mends
_Types = tuple[Type, ...] | None


def add_advice(
    entries: Iterable[Entry], key_types: Mapping[str, tuple[Type, ...]], problems: Problems
) -> None:
    """Advise on each table that has errors. `key_types` has the types of the known lookups."""
    spans = [problem.span for problem in problems]
    for newest in entries:
        types = key_types.get(newest.name)
        # An override cannot be judged until what it overrides has loaded.
        for entry in table_and_overrides(newest):
            if not _may_be_at_fault(entry, spans):
                continue
            own = set(load_entry(entry, types)[1])
            if reported := [problem for problem in problems if problem in own]:
                _advise(entry, types, reported, problems)
                break


def _may_be_at_fault(entry: Entry, spans: list[Span]) -> bool:
    """Tell whether some error is in a table's cells, so that sound tables are not read again."""
    declared = entry.declared
    # An edition with a `base` is a what-if, whose declarations no author wrote.
    if not isinstance(declared, syntax.Table | syntax.Rows) or entry.layer.base:
        return False
    path = declared.cells.path
    if path is None:
        lines = {(word.span.file, word.span.line) for word in declared.cells.lines}
        return any((span.file, span.line) in lines for span in spans)
    file = entry.layer.folder.shown(path.text)
    return any(span == path.span or span.file.startswith(file) for span in spans)


def _advise(entry: Entry, types: _Types, reported: list[Problem], problems: Problems) -> None:
    offers = list(_offers(entry, types))
    if not offers:
        return
    kept = reported if len(reported) <= _MOST_PROBLEMS_KEPT else reported[:1]
    lead = "It loads when it is declared like this."
    if len(offers) > 1:
        lead = "The page has several tables. Each of these declarations loads one of them."
    if len(kept) < len(reported):
        lead = f"This table has {counted(len(reported) - 1, 'more problem')}. {lead}"
    text = "\n\n".join([f"{lead} Check it against the printed page.", *offers])
    advised = replace(kept[-1], advice=textwrap.indent(text, "  "))
    problems.replace(reported, [*kept[:-1], advised])


def _offers(entry: Entry, types: _Types) -> Iterator[str]:
    """Yield the text of each declaration to offer. There are several only for a choice of table."""
    declared = entry.declared
    assert isinstance(declared, syntax.Table | syntax.Rows)
    trial = Trial(entry)
    written = as_proposal(declared)
    page = _page(entry, declared)
    outlines = survey_page(page).outlines if page else []
    reworded = with_wording(written, trial)
    rewording_loads = reworded != written and trial.loads(reworded, types)
    # A clause that is only a guess might make a row of a note, or of another table's headings. So
    # other ranges are tried before it is.
    has_guesses = any(meaning.doubt for meaning in reworded.meanings)
    if rewording_loads and not (has_guesses and outlines):
        yield reworded.text()
        return
    fitting = list(
        _best_fits(ranked_outlines(outlines, written, entry.name), written, trial, types)
    )
    for outline, proposal in fitting:
        lost = rows_left_out(page, written.areas, proposal.areas) if page else ""
        yield lost + _with_comments(proposal, written, outline, is_alone=len(outlines) == 1)
    if rewording_loads and not fitting and len(outlines) < 2:
        yield reworded.text()


def _best_fits(
    ranked: list[tuple[float, Outline]], written: Proposal, trial: Trial, types: _Types
) -> Iterator[tuple[Outline, Proposal]]:
    """Yield the best outline that can be loaded, and any that score nearly as well."""
    scores: list[float] = []
    for score, outline in ranked[:_MOST_OUTLINES_TRIED]:
        if len(scores) == _MOST_OFFERED or (scores and score < scores[0] - _NEARLY_AS_GOOD):
            return
        if proposal := _fitted(written, outline, trial, types):
            scores.append(score)
            yield outline, proposal


def _page(entry: Entry, declared: syntax.Table | syntax.Rows) -> Page | None:
    try:
        return read_page(declared.cells, entry.layer.folder, has_dittos=True)
    except ManualError:
        return None


def _fitted(written: Proposal, outline: Outline, trial: Trial, types: _Types) -> Proposal | None:
    """Return the least change that makes the declaration load an outline's table, if any does."""
    in_place = replace(written, areas=outline.areas if written.source else [])
    choices = [in_place]
    keys = placed_keys(written.keys, outline.keys) if written.keys else []
    if keys and keys != written.keys:
        choices.append(replace(in_place, keys=keys))
    for choice in chain(choices, _with_bands(in_place, trial, types)):
        proposal = with_wording(choice, trial)
        if trial.loads(proposal, types):
            return proposal
    return None


def _with_bands(proposal: Proposal, trial: Trial, types: _Types) -> Iterator[Proposal]:
    """Yield the proposal with `band` for each key that takes single numbers, but prints ranges."""
    found = trial.cut_out(proposal)
    if not found or not types or len(types) != len(proposal.keys):
        return
    keys = list(proposal.keys)
    for position, key in enumerate(proposal.keys):
        cells = {cell.text for sheet in found.sheets for cell in sheet.key_cells(position)}
        bands = filter(None, map(band_in, cells))
        has_ranges = any(
            None not in (each.low, each.high) and each.low != each.high for each in bands
        )
        form = key_form(key.form)
        takes_ranges = form.has_two_ends or form.lists_values
        if has_ranges and not takes_ranges and types[position].kind == "number":
            keys[position] = key._replace(form="band")
    if keys != proposal.keys:
        yield replace(proposal, keys=keys)


def _with_comments(proposal: Proposal, written: Proposal, outline: Outline, is_alone: bool) -> str:
    """Write a proposal, after comments on what else its author must know."""
    comments = [] if is_alone else [f"Titled: {title.text}" for title in outline.titles[-1:]]
    comments += [f"Not read: {note.text}" for note in outline.notes[:_MOST_PROBLEMS_KEPT]]
    names = [key.name for key in proposal.keys]
    if names != [key.name for key in written.keys]:
        comments.append(f"Its lookups must give {', '.join(names)}, in that order.")
    lines = [f"# {textwrap.shorten(as_comment(comment), 94)}" for comment in comments]
    return "\n".join([*lines, proposal.text()])
