"""A review's exhibits: every step's inputs, its results, and the selections beside them."""

from decimal import Decimal

from rater.ratemaking.methods.figures import Keys, ReviewError, indexed
from rater.ratemaking.review.edition import RevisedTable
from rater.ratemaking.review.selections import Review
from rater.ratemaking.review.sources import Sources, figures_in, split_reference
from rater.ratemaking.review.steps import Figures, Worked, placed
from rater.reading.numbers import places_of
from rater.reports.document import Cell, Column, Document, Figure, Section, Table
from rater.reports.figures import change_pct

_SIDES = ("indicated", "selected")
_BESIDE = [Column(""), Column("Indicated", "number"), Column("Selected", "number")]


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _figure(value: Decimal | None, percent: bool) -> Cell:
    if value is None:
        return ""
    if not percent:
        return Figure(value, "number")
    # The percent form shows one place, and a selection such as +2.85% has two.
    points = value.scaleb(2)
    return Figure(points, "percent") if places_of(points) <= 1 else f"{points:+f}%"


def _depth(each: Figures) -> int:
    return len(next(iter(each.values)))


def _single_figures(worked: Worked) -> list[Table]:
    rows: list[list[Cell]] = []
    for name, option in worked.options.items():
        text = ", ".join(map(str, option)) if isinstance(option, list) else str(option)
        rows.append([_words(name), {"True": "yes", "False": "no"}.get(text, text), "", ""])
    for each in worked.inputs:
        if not _depth(each):
            rows.append([_words(each.name), _figure(each.values[()], each.percent), "", ""])
    for each in worked.results:
        if not _depth(each):
            pair = (_figure(side.get(()), each.percent) for side in (each.values, each.selections))
            rows.append([_words(each.name), "", *pair])
    columns = [_BESIDE[0], Column("Input", "number"), *_BESIDE[1:]]
    used = [at for at in range(len(columns)) if any(row[at] != "" for row in rows)]
    return [Table("", [columns[at] for at in used], [[row[at] for at in used] for row in rows])]


def _series(worked: Worked) -> list[Table]:
    """Those under the same keys share a table. One that is only looked up is left to its file."""
    groups: dict[frozenset[Keys], list[Figures]] = {}
    for each in (*worked.inputs, *worked.results):
        if _depth(each) == 1:
            groups.setdefault(frozenset(each.values | each.selections), []).append(each)
    tables = []
    for group in groups.values():
        if len(group) == 1 and group[0].source:
            continue
        columns = [
            (_words(each.name) + suffix, values, each.percent)
            for each in group
            for suffix, values in (
                (", indicated" if each.selections else "", each.values),
                (", selected", each.selections),
            )
            if values
        ]
        rows: list[list[Cell]] = [
            [keys[0], *(_figure(values.get(keys), percent) for _, values, percent in columns)]
            for keys in group[0].values | group[0].selections
        ]
        titles = [Column(title, "number") for title, _, _ in columns]
        tables.append(Table("", [Column("", "code"), *titles], rows))
    return tables


def _grid(title: str, values: dict[Keys, Decimal], percent: bool) -> Table:
    rows = dict.fromkeys(keys[:-1] for keys in values)
    columns = dict.fromkeys(keys[-1] for keys in values)
    if len(next(iter(rows))) == 1 and len(columns) > max(12, len(rows)):  # too wide for a page
        return _grid(title, {keys[::-1]: figure for keys, figure in values.items()}, percent)
    return Table(
        "",
        [Column(title, "code"), *(Column(name, "number") for name in columns)],
        [
            [", ".join(row), *(_figure(values.get((*row, name)), percent) for name in columns)]
            for row in rows
        ],
    )


def _title(worked: Worked) -> str:
    return worked.step.title or _words(worked.name.partition(".")[2])


def _place(review: Review, worked: Worked) -> str:
    return f"{review.sections[worked.name.partition('.')[0]]}: {_title(worked)}"


def _grids(figures: list[Figures]) -> list[Table]:
    return [
        _grid(_words(each.name) + suffix, values, each.percent)
        for each in figures
        for suffix, values in (("", each.values), (", selected", each.selections))
        if values and _depth(each) > 1
    ]


def _tables(worked: Worked) -> list[Table]:
    parts = (
        _grids(worked.inputs),
        _grids(worked.results),
        _series(worked),
        _single_figures(worked),
    )
    tables = [table for part in parts for table in part if table.rows]
    cite = worked.step.cite
    tables[0].title = _title(worked) + (f" ({cite})" if cite else "")
    sources = [f"{_words(each.name)} from {each.source}." for each in worked.inputs if each.source]
    tables[-1].note = " ".join([worked.step.note, *sources]).strip()
    return tables


def _summary(review: Review, sources: Sources, results: dict[str, Figures]) -> list[Table]:
    def figure(reference: object, side: str) -> Cell:
        name, picks = split_reference(str(reference))
        if () not in figures_in(sources.resolve(reference)) or name not in results:
            raise ReviewError(f"{reference} must be one figure among the results of a step.")
        result = results[name]
        values = result.values if side == "indicated" else result.values | result.selections
        return _figure(values.get(tuple(map(sources.spelling, picks))), result.percent)

    rows: list[list[Cell]] = []
    for label, given in review.summary.items():
        sides = given if isinstance(given, dict) else dict.fromkeys(_SIDES, given)
        with placed(f"{review.place('summary')} {label}"):
            if sorted(sides) != list(_SIDES):
                raise ReviewError("give a reference, or { indicated = ..., selected = ... }.")
            rows.append([label, *(figure(sides[side], side) for side in _SIDES)])
    return [Table("", _BESIDE, rows)] if rows else []


def _selections(review: Review, steps: list[Worked], used: set[str]) -> Section:
    tables = []
    for worked in steps:
        rows: list[list[Cell]] = [
            [
                indexed(_words(each.name), keys),
                _figure(each.values.get(keys), each.percent),
                _figure(figure, each.percent),
            ]
            for each in worked.results
            for keys, figure in each.selections.items()
        ]
        if rows:
            title = _place(review, worked)
            names = {f"{worked.name}.{each.name}" for each in worked.results if each.selections}
            idle = "" if names & used else " For information: no other step or table reads this."
            tables.append(Table(title, _BESIDE, rows, (worked.step.note + idle).strip()))
    return Section("Selections", tables, [] if tables else ["Every result stands as indicated."])


def _revised(each: RevisedTable) -> Table:
    rows: list[list[Cell]] = []
    for keys, new in each.revised.items():
        old = each.present[keys]
        rows.append([", ".join(keys), old, new, None if old is None else change_pct(old, new)])
    figures = [
        Column("Present", "number"),
        Column("Revised", "number"),
        Column("Change", "percent"),
    ]
    return Table(each.table.name, [Column("Cell", "code"), *figures], rows)


def exhibits(
    review: Review, sources: Sources, steps: list[Worked], tables: list[RevisedTable]
) -> Document:
    header = review.header
    selections = _selections(review, steps, sources.used)  # before the summary reads results too
    results = {f"{worked.name}.{each.name}": each for worked in steps for each in worked.results}
    counts: list[list[Cell]] = [
        [
            each.table.name,
            len(each.revised),
            sum(figure != each.present[keys] for keys, figure in each.revised.items()),
            len(each.present) - len(each.revised),
        ]
        for each in tables
    ]
    titles = ("Cells derived", "Of which changed", "Cells carried over")
    written = Table(
        "Tables revised", [Column("Table"), *(Column(title, "count") for title in titles)], counts
    )
    sections = [Section("Summary", [*_summary(review, sources, results), written])]
    for name, title in review.sections.items():
        own = [worked for worked in steps if worked.name.partition(".")[0] == name]
        if own:
            sections.append(Section(title, [table for worked in own for table in _tables(worked)]))
    sections += [selections, Section("New edition", list(map(_revised, tables)))]
    subtitle = f"{sources.plan.label} to edition {header.edition}, effective {header.effective}"
    cautions = [
        f"{_place(review, each)}. {text}"
        for each in steps
        for text in (*each.cautions, *each.warnings)
    ]
    return Document(header.title, subtitle, [], sections, [*header.notes, *cautions])
