"""Lays a table out as a rate page: as a grid where it can be one, with its notes and sources."""

from collections.abc import Iterator
from itertools import takewhile

from rater.errors import counted
from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.derived.canonical import matching
from rater.manual.tables.keys.words import EACH_ADDITIONAL
from rater.manual.tables.table import Table
from rater.manual.values import Source
from rater.pages.lines import Line, Lines, have_same_keys, lines_of
from rater.pages.marks import mark_of, source_text, with_change_column
from rater.reports import document as d

PART = "Rate tables"
_FEW_ACROSS = 16
_MOST_ACROSS = 4_000
_LEAST_FILLED = 0.6  # of a grid that the manual does not itself write as one


def table_sections(new: p.Plan, old: p.Plan) -> dict[str, d.Section]:
    """By name, in the order of their declaration; those withdrawn last."""
    names = [name for plan in (new, old) for name in plan.merged.tables if name in plan.tables]
    titles = _key_titles(old) | _key_titles(new)
    return {name: _section(name, new, old, titles) for name in dict.fromkeys(names)}


def _key_titles(plan: p.Plan) -> dict[tuple[Table, int], str]:
    """The title of the input or step that a key is always looked up by."""
    found: dict[tuple[Table, int], set[str | None]] = {}
    for lookup in (node for node in plan.nodes() if isinstance(node, p.Lookup)):
        for key, node in enumerate(lookup.keys):
            named = node.input if isinstance(node, p.Field) else node
            source = getattr(named, "source", None)
            found.setdefault((lookup.index.table, key), set()).add(source and source.title)
    return {key: title for key, (title, *others) in found.items() if title and not others}


def _section(
    name: str, new: p.Plan, old: p.Plan, titles: dict[tuple[Table, int], str]
) -> d.Section:
    after = new.tables.get(name)
    before = old.tables.get(name)
    plan = new if after else old
    table = plan.tables[name]
    title = plan.merged.tables[name].title
    pairs = [(after, before)]
    if after and before and not have_same_keys(after, before):
        pairs = [(after, None), (None, before)]
    layouts = [
        _Layout(new if one else old, name, lines_of(one, other), titles) for one, other in pairs
    ]
    tables = [with_change_column(each.table()) for each in layouts]
    size = counted(len(table.rows) * len(table.columns), "figure")
    lead = [f"{_signature(table)}, {size}. {source_text(table.source, plan)}".strip()]
    lead += _readings(table, layouts[0].keys)
    mark = mark_of(tables)
    if after and before and _keying(after) != _keying(before):
        lead.append(f"Changed: it was {_signature(before)}.")
        mark = "changed"
    elif after and before and mark:  # even if none of its rows is kept
        mark = "changed"
    lead += [f"({n}) {source_text(each, plan, True)}" for each, n in layouts[0].footnotes.items()]
    return d.Section(title or name, tables, lead=lead, part=PART, mark=mark)


def _keying(table: Table) -> object:
    return matching(table), table.first_match


def _signature(table: Table) -> str:
    pairs = zip(table.keys, table.forms, strict=True)
    keys = ", ".join(form.declaration(key) for key, form in pairs)
    return f"{table.name}[{keys}]" + (" first match" if table.first_match else "")


def _readings(table: Table, keys: list[str]) -> Iterator[str]:
    if table.first_match:
        yield "The first row that fits is taken."
    for number, (key, form) in enumerate(zip(keys, table.forms, strict=True)):
        if form.reading:
            yield f"{key}: {form.describe(table.says(number, EACH_ADDITIONAL))}."


class _Layout:
    def __init__(
        self, plan: p.Plan, name: str, found: Lines, titles: dict[tuple[Table, int], str]
    ) -> None:
        self.plan = plan
        self.source = plan.tables[name]
        self.found = found
        self.keys = [
            titles.get((self.source, number)) or self.printed_heading(key)
            for number, key in enumerate(self.source.keys)
        ]
        self.remarks = list({name: None for line in found.lines for name in line.remarks})
        self.footnotes: dict[Source, int] = {}

    def printed_heading(self, key: str) -> str:
        sheet = self.source.sheets[0]
        column = sheet.column(key)
        return key if column is None else sheet.header.cells[column]

    def figure_column(self, name: str, title: str, group: str = "") -> d.Column:
        kind = self.source.columns[name].kind if name in self.source.columns else "number"
        return d.Column(title, "text" if kind == "code" else "number", group)

    def table(self) -> d.Table:
        across = self.key_across()
        return self.long() if across is None else self.grid(across)

    def key_across(self) -> int | None:
        table = self.source
        lines = self.found.lines
        if self.found.is_ordered or len(self.found.columns) > 1:
            return None
        history = (entry.declared for entry in self.plan.merged.tables[table.name].history())
        declared = next(each for each in history if isinstance(each, s.Table))
        given = [number for number, key in enumerate(declared.keys) if key.across]
        if not given and len(table.keys) < 2:
            return None
        counts = {
            key: len({self.place(line, key) for line in lines})
            for key in given or range(len(table.keys) - 1, -1, -1)
        }
        for key in sorted(counts, key=lambda key: max(counts[key], _FEW_ACROSS)):
            rows = self.rows_beside(key)
            size = len(rows) * counts[key]
            # Two lines in one cell would lose a figure.
            if sum(map(len, rows.values())) < len(lines) or counts[key] > _MOST_ACROSS:
                continue
            texts = {(down, *n.remarks.items()) for down, row in rows.items() for n in row.values()}
            fits = counts[key] > 1 and len(lines) >= _LEAST_FILLED * size
            if len(texts) == len(rows) and (given or fits):
                return key
        return None

    def place(self, line: Line, key: int) -> object:
        """The same for lines that can share a heading."""
        cell = line.keys[key]
        if isinstance(cell, d.Revised) and None not in (cell.new, cell.old):
            return cell
        is_stepped = self.source.forms[key].rows_can_move
        return _text(cell) if is_stepped else line.meanings[key]

    def rows_beside(self, across: int) -> dict[object, dict[object, Line]]:
        down = [key for key in range(len(self.keys)) if key != across]
        rows: dict[object, dict[object, Line]] = {}
        for line in self.found.lines:
            row = rows.setdefault(tuple(self.place(line, key) for key in down), {})
            row[self.place(line, across)] = line
        return rows

    def grid(self, across: int) -> d.Table:
        down = [key for key in range(len(self.keys)) if key != across]
        headings: dict[object, str] = {}
        for line in self.found.lines:
            headings.setdefault(self.place(line, across), _heading(line.keys[across]))
        rows = []
        notes = []
        has_blanks = False
        for row in self.rows_beside(across).values():
            lines = list(row.values())
            figures = [row[place].figures[0] if place in row else "" for place in headings]
            keys = [_shared([line.keys[key] for line in lines]) for key in down]
            rows.append([*keys, *figures, *self.texts(lines[0])])
            amended = {headings[at]: line.sources[0] for at, line in row.items() if line.sources}
            notes.append(self.note(amended, len(row)))
            has_blanks |= len(row) < len(headings)
        name = self.found.columns[0]
        columns = [self.figure_column(name, text, self.keys[across]) for text in headings.values()]
        table = self.finished([d.Column(self.keys[key]) for key in down], columns, rows, notes)
        table.note = "A blank has no figure of its own." if has_blanks else ""
        return table

    def long(self) -> d.Table:
        names = self.found.columns
        ordered = self.found.is_ordered
        rows = [
            [*([line.order] if ordered else []), *line.keys, *line.figures, *self.texts(line)]
            for line in self.found.lines
        ]
        notes = [
            self.note(
                {names[n]: each for n, each in line.sources.items()}, len(self.source.columns)
            )
            for line in self.found.lines
        ]
        keys = [d.Column(title) for title in (["Order"] if ordered else []) + self.keys]
        columns = [
            self.figure_column(name, f"{title} ({name})" if title else name)
            for name, title in zip(names, map(self.plan.title_of, names), strict=True)
        ]
        return self.finished(keys, columns, rows, notes)

    def texts(self, line: Line) -> list[d.Cell]:
        return [line.remarks.get(name, "") for name in self.remarks]

    def leading_remarks(self) -> list[int]:
        """The columns of text that the manual prints before its figures."""
        sheet = self.source.sheets[0]
        keys = [sheet.column(key) for key in self.source.keys]
        others = (text for n, text in enumerate(sheet.header.cells) if n not in keys)
        return [self.remarks.index(text) for text in takewhile(self.remarks.__contains__, others)]

    def note(self, amended: dict[str, Source], figures: int) -> str:
        """The footnotes of a row, each with its columns unless it is for them all."""
        columns: dict[int, list[str]] = {}
        for column, source in amended.items():
            number = self.footnotes.setdefault(source, len(self.footnotes) + 1)
            columns.setdefault(number, []).append(column)
        return "; ".join(
            f"({number})" if len(names) == figures else f"({number}) {', '.join(names)}"
            for number, names in columns.items()
        )

    def finished(
        self,
        keys: list[d.Column],
        figures: list[d.Column],
        rows: list[list[d.Cell]],
        notes: list[str],
    ) -> d.Table:
        columns = [*keys, *figures, *map(d.Column, self.remarks)]
        if descriptions := [len(keys) + len(figures) + n for n in self.leading_remarks()]:
            first = [*range(len(keys)), *descriptions]
            order = first + [n for n in range(len(columns)) if n not in first]
            columns = [columns[n] for n in order]
            rows = [[row[n] for n in order] for row in rows]
        if any(notes):
            columns.append(d.Column("Note"))
            rows = [[*row, note] for row, note in zip(rows, notes, strict=True)]
        return d.Table("", columns, rows, keys=len(keys))


def _text(key: d.Cell) -> str:
    return d.shown(key, d.Column(""))


def _heading(key: d.Cell) -> str:
    if isinstance(key, d.Revised) and key.new and key.old:
        return f"{key.new} (was {key.old})"
    return _text(key)


def _shared(keys: list[d.Cell]) -> d.Cell:
    """A grid's row is new, or withdrawn, only if all its cells are."""
    sides = {(k.new is None, k.old is None) if isinstance(k, d.Revised) else None for k in keys}
    return keys[0] if len(sides) == 1 else _text(keys[0])
