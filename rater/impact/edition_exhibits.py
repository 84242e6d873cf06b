"""Makes the section of an impact report that shows the change for each pair of editions.

An *impact* measures what a change to a manual does to the premiums of a book. In a program, or
under a name with `@on:` or `@by:`, each policy has its own old edition and its own new one.
`report` then asks for this section:

    Old edition  New edition  Policies  Left out     Old     New  ...  Factor
    tx-2025      tx-2026             2         0  380.00  418.50       1.1013
    none         ok-2026             0         1

A second table gives each pair's *steps*, which are the parts of its change that each change to the
manual causes. Nothing is calculated here but the factor of the whole book.
"""

from rater.impact import results
from rater.impact.exhibits import CHANGE_COLUMNS, change_cells, step_name
from rater.reports.document import Cell, Column, Section, Table
from rater.reports.figures import ratio

_EDITION_COLUMNS = [Column("Old edition"), Column("New edition")]


def editions_section(impact: results.Figures) -> Section:
    """Show the change for each pair of editions and, if several pairs move, the causes of each."""
    tables = [_changes_table(impact)]
    if sum(any(step.coverages for step in pair.steps) for pair in impact.editions) > 1:
        tables.append(_causes_table(impact))
    return Section("By edition", tables)


def _changes_table(impact: results.Figures) -> Table:
    columns = [
        *_EDITION_COLUMNS,
        Column("Policies", "count"),
        Column("Left out", "count"),
        *CHANGE_COLUMNS,
        Column("Factor", "number"),
    ]
    rows: list[list[Cell]] = []
    for pair in impact.editions:
        figures: list[Cell] = [*change_cells(pair), pair.factor]
        if not pair.policies:
            figures = ["" for _ in figures]
        rows.append([*_names(pair), pair.policies, pair.left_out, *figures])
    overall = impact.overall
    counts: list[Cell] = [impact.filing.policyholders, impact.excluded.policies]
    factor = ratio(overall.new, overall.old, results.FACTOR_PLACES)
    rows.append(["All", "", *counts, *change_cells(overall), factor])
    note = (
        "Uncapped. The factor is the new premium over the old. A policy that has no edition on one "
        "side is left out."
    )
    return Table("", columns, rows, note, has_total=True, keys=2)


def _causes_table(impact: results.Figures) -> Table:
    columns = [
        *_EDITION_COLUMNS,
        Column("Cause"),
        Column("Change", "change"),
        Column("Of its old premium", "percent"),
    ]
    rows: list[list[Cell]] = [
        [*_names(pair), step_name(step), step.change, step.points]
        for pair in impact.editions
        for step in pair.steps
        if step.coverages
    ]
    return Table("Causes", columns, rows, keys=2)


def _names(pair: results.EditionChange) -> list[Cell]:
    return [pair.old_edition or "none", pair.new_edition or "none"]
