"""Adds to the error of a table that does not load a declaration with which it does.

`manual.check` calls `add_advice` only when a manual has errors. For each table at fault, this
tries ever larger changes: clauses for its words, then other headings for its keys, then ranges. The
first that loads is shown:

    rates.xlsx[Ages]:2:1: The table ages needs a column for each key (age) ...
      It loads when it is declared like this. Check it against the printed page.

      table ages[age as "From" to "To": band]
        from "rates.xlsx" sheet "Ages" range "A2:C9"

An `Entry` is a declaration with its edition. An *outline* is a table that the survey has found on
the page. The author's names and forms are kept, and only their places are taken from it.
"""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from difflib import SequenceMatcher

from msgspec.structs import replace

from rater.errors import ManualError, counted
from rater.language import syntax
from rater.language.source import Problem, Problems, Span
from rater.manual.editions.layers import Entry
from rater.manual.tables.cells import Page
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.page import read_page
from rater.manual.tables.ranges import read_range
from rater.manual.tables.survey.found_keys import FoundKey
from rater.manual.tables.survey.left_out import rows_left_out
from rater.manual.tables.survey.naming import key_word_in, unused_name
from rater.manual.tables.survey.outline import Outline, survey_page
from rater.manual.tables.survey.proposal import (
    Proposal,
    ProposedKey,
    ProposedMeaning,
    Trial,
    as_comment,
    in_quotes,
    load_entry,
)
from rater.manual.tables.survey.wording import with_wording
from rater.manual.values import Type
from rater.reading.words import heading

_MOST_OUTLINES_TRIED = 8
_MOST_OFFERED = 3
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
        for entry in _table_and_overrides(newest):
            if not _may_be_at_fault(entry, spans):
                continue
            own = set(load_entry(entry, types)[1])
            if reported := [problem for problem in problems if problem in own]:
                _advise(entry, types, reported, problems)
                break


def _table_and_overrides(entry: Entry) -> list[Entry]:
    entries = [entry]
    while isinstance(entries[0].declared, syntax.Rows) and entries[0].inherited:
        entries.insert(0, entries[0].inherited)
    return entries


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
    written = _as_proposal(declared)
    page = _page(entry, declared)
    outlines = survey_page(page).outlines if page else []
    # With one table on the page, its words are tried first. But a clause must not be offered that
    # would make a row of a note, or of another table's headings.
    reworded = with_wording(written, trial)
    has_doubts = any(meaning.doubt for meaning in reworded.meanings)
    if reworded != written and (not has_doubts or not outlines) and _loads(reworded, trial, types):
        yield reworded.text()
        return
    offered = 0
    best_score = None
    for score, outline in _ranked(outlines, written, declared)[:_MOST_OUTLINES_TRIED]:
        if offered == _MOST_OFFERED or (best_score is not None and score < best_score - 0.1):
            return
        if proposal := _fitted(written, outline, trial, types):
            best_score = score if best_score is None else best_score
            offered += 1
            lost = rows_left_out(page, written.areas, proposal.areas) if page else ""
            yield lost + _with_comments(proposal, written, outline, is_alone=len(outlines) == 1)
    if not offered and has_doubts and len(outlines) < 2 and _loads(reworded, trial, types):
        yield reworded.text()


def _loads(proposal: Proposal, trial: Trial, types: _Types) -> bool:
    table, problems = trial.load(proposal, types)
    return table is not None and not problems


def _page(entry: Entry, declared: syntax.Table | syntax.Rows) -> Page | None:
    try:
        return read_page(declared.cells, entry.layer.folder, has_dittos=True)
    except ManualError:
        return None


def _likeness(one: str, other: str) -> float:
    """Return how alike two names are, from 0 to 1. It is high if one holds the other."""
    first, second = heading(one), heading(other)
    if not first or not second:
        return 0
    if first in second or second in first:
        return 1 if first == second else 0.9
    return SequenceMatcher(None, first[:80], second[:80]).ratio()


def _key_likeness(key: ProposedKey, found: FoundKey) -> float:
    mine = (key.name, *key.headings)
    return max(_likeness(one, other) for one in mine for other in (found.name, *found.headings))


def _ranked(
    outlines: list[Outline], written: Proposal, declared: syntax.Named
) -> list[tuple[float, Outline]]:
    """Put first the outlines that the ranges point at, and that are named as the table is."""
    scored = []
    for outline in outlines:
        in_range = any(area.overlaps(mine) for area in outline.areas for mine in written.areas)
        if written.areas and not in_range:
            continue
        keys = [max(_key_likeness(key, found) for found in outline.keys) for key in written.keys]
        titles = [_likeness(declared.name.text, title.text) for title in outline.titles]
        score = sum(keys) / max(len(keys), 1) + max(titles, default=0) / 2
        score -= abs(len(outline.keys) - len(keys)) / 4 if keys else 0
        scored.append((score, outline))
    return sorted(scored, key=lambda pair: -pair[0])


def _fitted(written: Proposal, outline: Outline, trial: Trial, types: _Types) -> Proposal | None:
    """Return the least change that makes the declaration load an outline's table, if any does."""
    areas = outline.areas if written.source else []
    choices = [written.keys]
    if written.keys and (keys := _placed_keys(written.keys, outline.keys)) != written.keys:
        choices += [keys] if keys else []
    for keys in choices:
        proposal = with_wording(replace(written, keys=keys, areas=areas), trial)
        if _loads(proposal, trial, types):
            return proposal
    return None


def _placed_keys(keys: list[ProposedKey], found: list[FoundKey]) -> list[ProposedKey]:
    """Give each of the author's keys the place of a found one, and add any that are left over."""
    if len(keys) > len(found):
        # What the survey took for names of columns may be the author's key across.
        found = [*found, *[FoundKey("")] * sum(key.across for key in keys)][: len(keys)]
    pairs = [(mine, theirs) for mine in range(len(keys)) for theirs in range(len(found))]

    def fit(pair: tuple[int, int]) -> tuple[float, bool]:
        key, other = keys[pair[0]], found[pair[1]]
        likeness = _key_likeness(key, other)
        return likeness if likeness > 0.7 else 0, key.across == (not other.headings)

    places: dict[int, int] = {}
    for mine, theirs in sorted(pairs, key=fit, reverse=True):
        if mine not in places and theirs not in places.values():
            places[mine] = theirs
    if len(places) < len(keys):
        return []
    placed = {places[mine]: _moved(key, found[places[mine]]) for mine, key in enumerate(keys)}
    order = [places[mine] for mine in range(len(keys))]
    for theirs, other in enumerate(found):
        if theirs not in placed:
            # A row that is there twice by a slip would otherwise make a key of a column of rates.
            if len(other.headings) == 1 and not key_word_in(other.headings[0]):
                return []
            name = unused_name(other.name or "option", [key.name for key in placed.values()])
            placed[theirs] = _moved(ProposedKey(name), other)
            order.append(theirs)
    # Keys across must be declared in the order of their rows.
    across = iter(sorted(theirs for theirs in order if placed[theirs].across))
    return [placed[next(across) if placed[theirs].across else theirs] for theirs in order]


def _moved(key: ProposedKey, found: FoundKey) -> ProposedKey:
    form = key_form(key.form)
    needs_band = len(found.headings) == 2 and not form.has_two_ends
    headings = () if found.headings == (key.name,) else found.headings
    return ProposedKey(key.name, headings, "band" if needs_band else key.form, not found.headings)


def _with_comments(proposal: Proposal, written: Proposal, outline: Outline, is_alone: bool) -> str:
    """Write a proposal, after comments on what else its author must know."""
    comments = [] if is_alone else [f"Titled: {title.text}" for title in outline.titles[-1:]]
    comments += [f"Not read: {note.text}" for note in outline.notes[:_MOST_PROBLEMS_KEPT]]
    names = [key.name for key in proposal.keys]
    if names != [key.name for key in written.keys]:
        comments.append(f"Its lookups must give {', '.join(names)}, in that order.")
    lines = [f"# {textwrap.shorten(as_comment(comment), 94)}" for comment in comments]
    return "\n".join([*lines, proposal.text()])


def _as_proposal(declared: syntax.Table | syntax.Rows) -> Proposal:
    """Return a declaration as its author wrote it."""
    notes = declared.notes
    proposal = Proposal(f"override rows of {declared.name.text}", [])
    if isinstance(declared, syntax.Table):
        proposal.subject = f"{'override ' if declared.override else ''}table {declared.name.text}"
        for key in declared.keys:
            headings = tuple(word.text for word in key.headings)
            proposal.keys.append(ProposedKey(key.name.text, headings, key.form, key.across))
        kinds = [
            f"{name.text}: {kind.text}" if name else kind.text for name, kind in declared.columns
        ]
        options = [f"gives {', '.join(kinds)}"] if kinds else []
        proposal.options = " ".join([*options, "first match"] if declared.first_match else options)
    cells = declared.cells
    if cells.path:
        sheet = f' sheet "{cells.sheet.text}"' if cells.sheet else ""
        proposal.source = f'from "{cells.path.text}"{sheet}'
    proposal.areas = list(filter(None, (read_range(word.text) for word in cells.ranges)))
    proposal.fill_down = notes.fill_down
    proposal.footnotes = [word.text for word in notes.footnotes]
    for clause in notes.means:
        value = f'"{clause.value}"' if clause.kind == "text" else clause.value
        proposal.meanings.append(ProposedMeaning(clause.printed.text, value))
    titles = (notes.title,) if notes.title else ()
    by_keyword = {"cite": notes.cites, "assume": notes.assumptions, "note": notes.remarks}
    for keyword, texts in (by_keyword | {"title": titles}).items():
        proposal.notes += [f"{keyword} {in_quotes(text)}" for text in texts]
    return proposal
