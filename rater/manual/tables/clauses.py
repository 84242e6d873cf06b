"""Reads the cells of a `table` or an `override rows`, as all of its clauses say to.

`read` calls `printed_sheets`, and then parses what that returns. The work is done in this order:

1. `panels` cuts out each `range`, and finds its headings by `as` and `across`.
2. `means` rewords whole cells. Then `footnotes` drops marks, and `means` has a second try.
3. `sections` drops the rows that only name a section.
4. `printed_keys` applies `fill down`, joins the two ends of a band, and drops a band's unit.
   `group_columns` applies `fill down` to results, such as a zone that is printed once for a group.
5. The columns of text, such as descriptions, are told from the columns of figures.
6. `printed_fractions` makes a decimal of a figure such as `7½%`.

An `Entry` is a declaration with its edition. If it is an `override rows`, then `declared` is the
`table` that it overrides, which names the keys. A `key` is a position among those, from 0.
"""

from collections import Counter

from rater.language import syntax
from rater.language.source import Problems
from rater.manual.editions.layers import Entry
from rater.manual.tables import printed_keys
from rater.manual.tables.cells import Sheet
from rater.manual.tables.footnotes import Marks
from rater.manual.tables.group_columns import fill_groups, find_group_columns, join_lone_results
from rater.manual.tables.keys.form import key_form
from rater.manual.tables.looks import NO_PRICE, is_like_a_figure
from rater.manual.tables.means import Meanings
from rater.manual.tables.panel import KeyPlaces
from rater.manual.tables.panels import Request, read_panels
from rater.manual.tables.printed_fractions import rewrite_fractions
from rater.manual.tables.sections import drop_section_names
from rater.reading.words import heading


def printed_sheets(entry: Entry, declared: syntax.Table, problems: Problems) -> list[Sheet] | None:
    """Return a sheet for each panel of a declaration, or None if there is nothing to work with."""
    assert isinstance(entry.declared, syntax.Table | syntax.Rows)
    notes = _notes_in_force(entry)
    marks = Marks(mark.text for note in notes for mark in note.footnotes)
    fills_down = any(note.fill_down for note in notes)
    request = Request(
        name=entry.name,
        cells=entry.declared.cells,
        folder=entry.layer.folder,
        arrangements=_arrangements(declared, is_override=entry.declared is not declared),
        unmarked=marks.unmarked,
        has_dittos=fills_down,
    )
    sheets = read_panels(request, problems)
    if sheets is None:
        return None
    meanings = Meanings(notes, problems)
    for sheet in sheets:
        meanings.apply(sheet)
        if marks:
            marks.drop_from(sheet)
            meanings.apply(sheet)
        _take_full_headings(declared, sheet)
        # A clause that says what a blank means comes before `fill down`, except in a key.
        has_groups = fills_down and not meanings.refers_blanks
        groups = (
            find_group_columns(sheet, declared_as(declared, sheet, "code")) if has_groups else []
        )
        join_lone_results(sheet, groups)
        drop_section_names(sheet)
        _spread_referrals(sheet)
        if fills_down:
            printed_keys.blank_leading_dittos(sheet)
            printed_keys.fill_down(sheet)
            fill_groups(sheet, groups)
        meanings.apply_to_blanks(sheet)
        printed_keys.join_ends(sheet)
        _set_text_columns_apart(declared, sheet)
        rewrite_fractions(sheet, declared_as(declared, sheet, "number"))
        # Each step may have made a key that a warning tells the author to confirm.
        meanings.apply(sheet)
        for key, declared_key in enumerate(declared.keys):
            if not key_form(declared_key.form).is_exact:
                printed_keys.drop_unit(sheet, key)
        if sheet.units:
            meanings.apply(sheet)
    sheets[0].unused_means = meanings.unused()
    return sheets


def declared_as(declared: syntax.Table, sheet: Sheet, kind: str) -> list[int]:
    """Return the columns of figures that hold one kind of value, such as "code", by `gives`."""
    named = {heading(name.text): given.text for name, given in declared.columns if name}
    default = next((given.text for name, given in declared.columns if not name), "number")
    if sheet.layout.is_grid:  # All its figures are one column, whatever `gives` calls that.
        return sheet.layout.figure_columns if next(iter(named.values()), default) == kind else []
    return [
        column
        for column in sheet.layout.figure_columns
        if named.get(heading(sheet.header.cells[column]), default) == kind
    ]


def _notes_in_force(entry: Entry) -> list[syntax.Notes]:
    """Return the clauses of a declaration, after those of the table and rows that it overrides."""
    notes = [entry.declared.notes]
    while isinstance(entry.declared, syntax.Rows) and entry.inherited:
        entry = entry.inherited
        notes.insert(0, entry.declared.notes)
    return notes


def _arrangements(declared: syntax.Table, is_override: bool) -> list[KeyPlaces]:
    """Return the ways in which a file may print the keys.

    A table's own file is as declared. An override may instead head each key by its name. Where
    several keys run across, it may also give all of them a column, or all but the last.
    """
    keys = declared.keys
    by_name: list[tuple[str, ...]] = [() if key.across else (key.name.text,) for key in keys]
    as_declared: list[tuple[str, ...]] = [
        () if key.across else (tuple(word.text.strip() for word in key.headings) or names)
        for key, names in zip(keys, by_name, strict=True)
    ]
    bands = frozenset(at for at, key in enumerate(keys) if key_form(key.form).has_two_ends)
    if not is_override:
        return [KeyPlaces(as_declared, bands=bands)]
    arrangements = []
    # A blank heading would fit almost any file, so the names are then tried first.
    has_blank_heading = any("" in names for names in as_declared)
    for headings in (by_name, as_declared) if has_blank_heading else (as_declared, by_name):
        if by_name.count(()) > 1:
            long = [names or (key.name.text,) for key, names in zip(keys, headings, strict=True)]
            one_across = [() if key == declared.across else names for key, names in enumerate(long)]
            arrangements += [KeyPlaces(places, needs_one_row=True) for places in (long, one_across)]
        arrangements.append(KeyPlaces(headings, bands=bands))
    return arrangements


def _take_full_headings(declared: syntax.Table, sheet: Sheet) -> None:
    """Name a column by all its heading if `gives` does, as in `gives hazard_group: code`."""
    declared_headings = {heading(name.text) for name, _ in declared.columns if name}
    for column in list(sheet.upper_headings):
        if heading(sheet.full_heading(column)) in declared_headings:
            sheet.header.cells[column] = sheet.full_heading(column)
            del sheet.upper_headings[column]


def _spread_referrals(sheet: Sheet) -> None:
    """Let `Refer to company` stand for a whole row, if it is first and the rest are blank."""
    first, *others = sheet.layout.figure_columns
    for _, cells in sheet.rows:
        text = cells[first]
        if not text.lower().startswith("refer") or not NO_PRICE.fullmatch(text):
            continue
        if any(cells[column] for column in others):
            continue
        for column in others:
            if any(is_like_a_figure(row.cells[column]) for row in sheet.rows):
                cells[column] = text


def _set_text_columns_apart(declared: syntax.Table, sheet: Sheet) -> None:
    """Find the descriptions and footnotes among the columns that are not keys.

    In a long table, such a column is not declared with `gives`, and has more words and blanks than
    figures. In a grid it has some word and no figure, and the table has no `gives` at all. Dashes
    count for neither side. If every column looks like text, none is taken for text, so that the
    bad cells are reported.
    """
    columns = sheet.layout.figure_columns
    if len(columns) == 1 or any(name is None for name, _ in declared.columns):
        return
    declared_headings = {heading(name.text) for name, _ in declared.columns if name}
    text_columns = []
    for column in columns:
        cells = Counter(row.cells[column] for row in sheet.rows)
        figures = sum(count for text, count in cells.items() if is_like_a_figure(text))
        dashes = sum(cells[dash] for dash in "-–—")
        words_and_blanks = cells.total() - figures - dashes
        if sheet.layout.is_grid:
            is_text = not declared_headings and figures == 0 and words_and_blanks > cells[""]
        else:
            is_declared = heading(sheet.header.cells[column]) in declared_headings
            is_text = not is_declared and words_and_blanks > figures
        if is_text:
            text_columns.append(column)
    if len(text_columns) < len(columns):
        figure_columns = [column for column in columns if column not in text_columns]
        sheet.layout = sheet.layout._replace(
            figure_columns=figure_columns, text_columns=text_columns
        )
