"""Assembles a review's exhibits: the report that supports the new edition, figure by figure.

A *review* works out a manual's next rates from loss experience. Its `selections.toml` names the
ratemaking methods to run and the cells of the manual to revise.

A *step* of a review is one call of a ratemaking method. `revise` calls `build_exhibits` once every
step has run, and saves the `Document` as a page and as a workbook. Its sections are, in order:

- "Summary": the results named under `[summary]`, and a count of the cells revised in each table.
- One for each section of the review, with the tables that `step_exhibits` makes of its steps.
- "Selections": every figure that the actuary *selected* by judgment, beside the one that the method
  *indicated*.
- "New edition": every revised cell of the manual, beside its present figure.

A `StepRecord` holds one step's `results`. Each has its indicated `values` and its `selections`,
both by tuples of keys, where a lone figure is under `()`. A `RevisedTable` has the `present`
figures of one of the manual's tables and the `revised` ones, in the same way. `Sources` resolves
*references*, such as `um.indication.change`, and notes each result that it reads in `used_results`.
"""

from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.figures.nesting import indexed
from rater.ratemaking.review.cells import figures_in
from rater.ratemaking.review.selections import Review, Step, errors_at
from rater.ratemaking.review.sources import Sources, split_reference
from rater.ratemaking.review.step_exhibits import (
    COMPARISON_COLUMNS,
    as_title,
    figure_cell,
    step_tables,
    step_title,
)
from rater.ratemaking.review.steps import StepRecord
from rater.ratemaking.review.targets import RevisedTable
from rater.reports.document import Cell, Column, Document, Section, Table
from rater.reports.figures import change_pct

_UNUSED_SELECTION = " For information: no other step or table reads this."


def build_exhibits(
    review: Review, sources: Sources, records: list[StepRecord], tables: list[RevisedTable]
) -> Document:
    """Make the report of a review from the records of its steps and the tables that it revises."""
    # This comes first, because reading a result for the summary would mark it as used.
    selections = _selections_section(review, records, sources.used_results)
    summary = [*_summary_tables(review, sources, records), _cell_counts_table(tables)]

    sections = [Section("Summary", summary)]
    for section, title in review.section_titles.items():
        section_tables = []
        for record in records:
            if record.step.section == section:
                section_tables += step_tables(record)
        if section_tables:
            sections.append(Section(title, section_tables))
    sections.append(selections)
    sections.append(Section("New edition", [_revised_cells_table(table) for table in tables]))

    header = review.header
    cautions = list(header.notes)
    for record in records:
        # A step's cautions are its method's remarks on the results. Its warnings are about input.
        for remark in (*record.cautions, *record.warnings):
            cautions.append(f"{_full_title(review, record.step)}. {remark}")
    subtitle = f"{sources.plan.label} to edition {header.edition}, effective {header.effective}"
    return Document(header.title, subtitle, headline=[], sections=sections, cautions=cautions)


def _full_title(review: Review, step: Step) -> str:
    """Name a step with its section, as in `Bodily injury: Loss trend`."""
    return f"{review.section_titles[step.section]}: {step_title(step)}"


def _summary_tables(review: Review, sources: Sources, records: list[StepRecord]) -> list[Table]:
    """Return the table of the results named under `[summary]`, or no table if there are none."""
    results = {
        f"{record.step.name}.{result.name}": result
        for record in records
        for result in record.results
    }

    def summary_cell(reference: object, with_selections: bool) -> Cell:
        """Return the one figure that a reference such as `um.tiers.changes[urban]` names."""
        name, picks = split_reference(str(reference))  # the picks are the keys in its brackets
        is_one_figure = () in figures_in(sources.resolve(reference))
        if not is_one_figure or name not in results:
            raise ReviewError(f"{reference} must be one figure among the results of a step.")
        result = results[name]
        figures = result.values | result.selections if with_selections else result.values
        # The result's keys are as the review first spelt them, so `[Urban]` may mean `urban`.
        keys = tuple(map(sources.spelling, picks))
        return figure_cell(figures.get(keys), result.is_percent)

    rows: list[list[Cell]] = []
    for label, written in review.summary.items():
        # An entry is one reference for both columns, or a TOML table with a reference for each.
        if not isinstance(written, dict):
            written = {"indicated": written, "selected": written}
        # An error here will start with `my-review/selections.toml, [summary]` and the label.
        with errors_at(f"{review.place('summary')} {label}"):
            if set(written) != {"indicated", "selected"}:
                raise ReviewError("give a reference, or { indicated = ..., selected = ... }.")
            indicated = summary_cell(written["indicated"], with_selections=False)
            selected = summary_cell(written["selected"], with_selections=True)
        rows.append([label, indicated, selected])
    return [Table("", COMPARISON_COLUMNS, rows)] if rows else []


def _cell_counts_table(tables: list[RevisedTable]) -> Table:
    """Count the cells of each table that the review derives, changes, and leaves as they are.

    A cell is *derived* if the review sets it, even to the figure that it has already.
    """
    columns = [
        Column("Table"),
        Column("Cells derived", "count"),
        Column("Of which changed", "count"),
        Column("Cells carried over", "count"),
    ]
    rows: list[list[Cell]] = []
    for table in tables:
        derived = len(table.revised)
        changed = sum(figure != table.present[keys] for keys, figure in table.revised.items())
        carried_over = len(table.present) - derived
        rows.append([table.table.name, derived, changed, carried_over])
    return Table("Tables revised", columns, rows)


def _selections_section(
    review: Review, records: list[StepRecord], used_results: set[str]
) -> Section:
    """List each step's selections, with a note where nothing in the review reads any of them."""
    tables = []
    for record in records:
        step = record.step
        selected_results = [result for result in record.results if result.selections]
        if not selected_results:
            continue
        rows: list[list[Cell]] = []
        for result in selected_results:
            for keys, figure in result.selections.items():
                indicated = figure_cell(result.values.get(keys), result.is_percent)
                selected = figure_cell(figure, result.is_percent)
                rows.append([indexed(as_title(result.name), keys), indicated, selected])
        note = step.settings.note
        if not any(f"{step.name}.{result.name}" in used_results for result in selected_results):
            note += _UNUSED_SELECTION
        tables.append(Table(_full_title(review, step), COMPARISON_COLUMNS, rows, note.strip()))
    if not tables:
        return Section("Selections", paragraphs=["Every result stands as indicated."])
    return Section("Selections", tables)


def _revised_cells_table(table: RevisedTable) -> Table:
    """Show each revised cell of one of the manual's tables, with its present figure and change."""
    columns = [
        Column("Cell", "code"),
        Column("Present", "number"),
        Column("Revised", "number"),
        Column("Change", "percent"),
    ]
    rows: list[list[Cell]] = []
    for keys, revised in table.revised.items():
        present = table.present[keys]
        change = None if present is None else change_pct(present, revised)
        rows.append([", ".join(keys), present, revised, change])
    return Table(table.table.name, columns, rows)
