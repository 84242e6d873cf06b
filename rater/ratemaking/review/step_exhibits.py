"""Lays out the inputs and results of one step of a review as tables, for its exhibits.

A *review* works out a manual's next rates from loss experience. Its *exhibits* are the report of
every figure that led to those rates.

A *step* is one call of a ratemaking method, but nothing here knows any particular method. The
layout follows from how many keys lead to each figure:

- A *grid*, under two keys or more, gets a table of its own. A loss triangle is one.
- *Series*, under one key, stand side by side where they have the same keys. So exposures, losses
  and projected loss costs, all by year, make one table.
- Lone figures and options, such as a provision or a date, share a last table with a row for each.

A figure that the actuary *selected* is shown as well as the one that the method *indicated*.
`exhibits` gathers the tables of all the steps into one report.

A `StepRecord` holds the step's `options`, which are the arguments that are not figures, and its
`inputs` and `results`. Each of those two is a list of `NamedFigures`, which have:

    values        the figures, such as {("2023",): 1500}; for a result, those indicated
    selections    a result's figures by judgment, which may have keys that `values` lacks
    source        where an input was read, such as `years.csv[*, losses]`, if any
"""

from decimal import Decimal

from rater.ratemaking.figures.nesting import Flat, Keys
from rater.ratemaking.review.selections import Step
from rater.ratemaking.review.steps import NamedFigures, StepRecord
from rater.reading.numbers import places_of
from rater.reports.document import Cell, Column, Figure, Table

COMPARISON_COLUMNS = [Column(""), Column("Indicated", "number"), Column("Selected", "number")]
_MOST_COLUMNS = 12  # that fit across a page
_YES_OR_NO = {"True": "yes", "False": "no"}


def as_title(name: str) -> str:
    """Turn a name into words for a heading: `loss_cost` becomes `Loss cost`."""
    return name.replace("_", " ").capitalize()


def step_title(step: Step) -> str:
    return step.settings.title or as_title(step.label)


def figure_cell(figure: Decimal | None, is_percent: bool) -> Cell:
    """Make the report's cell for a figure. It is empty if there is no figure."""
    if figure is None:
        return ""
    if not is_percent:
        return Figure(figure, "number")
    # A report takes a percent in points: 2.85 for 0.0285.
    points = figure.scaleb(2)
    if places_of(points) > 1:
        # A report shows a percent to one place, and a selection such as +2.85% has two.
        return f"{points:+f}%"
    return Figure(points, "percent")


def step_tables(record: StepRecord) -> list[Table]:
    """Return a step's tables. The first bears its title, and the last its note and its sources."""
    all_figures = [*record.inputs, *record.results]
    tables = [*_grid_tables(all_figures), *_series_tables(all_figures)]
    lone_figures = _lone_figures_table(record)
    if lone_figures.rows:
        tables.append(lone_figures)

    settings = record.step.settings
    tables[0].title = step_title(record.step)
    if settings.cite:  # where the step stands in a filing, such as "Table B1"
        tables[0].title += f" ({settings.cite})"
    sources = [
        f"{as_title(figures.name)} from {figures.source}."
        for figures in record.inputs
        if figures.source
    ]
    tables[-1].note = " ".join([settings.note, *sources]).strip()
    return tables


def _depth(figures: NamedFigures) -> int:
    """Count the keys that lead to each figure."""
    return len(next(iter(figures.values)))


def _grid_tables(all_figures: list[NamedFigures]) -> list[Table]:
    """Make a table of each grid, and another of its selections if it has any."""
    tables = []
    for figures in all_figures:
        if _depth(figures) < 2:
            continue
        title = as_title(figures.name)
        tables.append(_grid_table(title, figures.values, figures.is_percent))
        if figures.selections:
            tables.append(_grid_table(f"{title}, selected", figures.selections, figures.is_percent))
    return tables


def _grid_table(title: str, grid: Flat, is_percent: bool) -> Table:
    """Lay out a grid with its last key across, or its first if that makes it fit a page better."""
    row_keys = list(dict.fromkeys(keys[:-1] for keys in grid))
    column_keys = list(dict.fromkeys(keys[-1] for keys in grid))
    has_two_keys = len(row_keys[0]) == 1
    if has_two_keys and len(column_keys) > max(_MOST_COLUMNS, len(row_keys)):
        transposed: Flat = {(column, row): figure for (row, column), figure in grid.items()}
        return _grid_table(title, transposed, is_percent)
    rows: list[list[Cell]] = []
    for keys in row_keys:
        cells = [figure_cell(grid.get((*keys, column)), is_percent) for column in column_keys]
        rows.append([", ".join(keys), *cells])
    columns = [Column(key, "number") for key in column_keys]
    return Table("", [Column(title, "code"), *columns], rows)


def _series_tables(all_figures: list[NamedFigures]) -> list[Table]:
    """Make one table of each group of series that have the same keys.

    A series that was read from a source, and is alone in its group, gets no table.
    """
    groups: dict[frozenset[Keys], list[NamedFigures]] = {}
    for figures in all_figures:
        if _depth(figures) == 1:
            keys = frozenset(figures.values | figures.selections)
            groups.setdefault(keys, []).append(figures)
    tables = []
    for group in groups.values():
        # An input that is read from elsewhere, and shares its keys with nothing, is taken to be
        # only looked up, as a credibility table is. The reader is left to find it in its source.
        is_lookup_table = len(group) == 1 and group[0].source
        if not is_lookup_table:
            tables.append(_series_table(group))
    return tables


def _series_table(group: list[NamedFigures]) -> Table:
    """Set series side by side. One with selections gets a second column for them."""
    columns = [Column("", "code")]
    rows: dict[Keys, list[Cell]] = {
        keys: [keys[0]] for keys in group[0].values | group[0].selections
    }

    def add_column(title: str, series: Flat, is_percent: bool) -> None:
        columns.append(Column(title, "number"))
        for keys, row in rows.items():
            row.append(figure_cell(series.get(keys), is_percent))

    for figures in group:
        title = as_title(figures.name)
        if figures.selections:
            add_column(f"{title}, indicated", figures.values, figures.is_percent)
            add_column(f"{title}, selected", figures.selections, figures.is_percent)
        else:
            add_column(title, figures.values, figures.is_percent)
    return Table("", columns, list(rows.values()))


def _lone_figures_table(record: StepRecord) -> Table:
    """Make a row of each option and each lone figure, leaving out any column that is all empty.

    A lone figure has no keys, so it stands under the empty tuple.
    """
    name_column, *result_columns = COMPARISON_COLUMNS
    columns = [name_column, Column("Input", "number"), *result_columns]
    rows: list[list[Cell]] = []
    for name, option in record.options.items():
        text = ", ".join(map(str, option)) if isinstance(option, list) else str(option)
        rows.append([as_title(name), _YES_OR_NO.get(text, text), "", ""])
    for figures in record.inputs:
        if _depth(figures) == 0:
            cell = figure_cell(figures.values[()], figures.is_percent)
            rows.append([as_title(figures.name), cell, "", ""])
    for figures in record.results:
        if _depth(figures) == 0:
            indicated = figure_cell(figures.values[()], figures.is_percent)
            selected = figure_cell(figures.selections.get(()), figures.is_percent)
            rows.append([as_title(figures.name), "", indicated, selected])

    used = [index for index in range(len(columns)) if any(row[index] != "" for row in rows)]
    used_columns = [columns[index] for index in used]
    used_cells = [[row[index] for index in used] for row in rows]
    return Table("", used_columns, used_cells)
