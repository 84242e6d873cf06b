"""Finds a figure of a rate table that a billing system has wrong, and what it has in its place.

A table has too many cells, and each has too many wrong values, to try them all. So the figure is
worked out from the *gaps*, which are what the policies were charged beyond their rated premiums.
Say that most policies which take the row `limit 300` of the table `ilf` have a gap:

    the figure in the manual                     1.38
    what doubling it adds to one such policy     138.00
    that policy's gap                            45.00
    the figure that this implies                 1.38 * (1 + 45 / 138) = 1.83

The median over those policies gives an *estimate*. The policies are then rated exactly with each
figure near it, and one is accepted only if nearly all the premiums that it changes become exact.

`explain` calls `with_wrong_cells` after the search for other mistakes. A *finding* is a mistake
that is accepted, and a `Standing` has the premiums and gaps under some findings. A *lookup* is the
part of a formula that reads one column of a table, and a `Mistake` edits those.
"""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from rater.columns.arrow import Array
from rater.manual.plan import Lookup, Node
from rater.manual.resolve import operations as ops
from rater.manual.tables.table import Table
from rater.reconcile.codes import FIRST_VALUE, row_names
from rater.reconcile.conditions import Condition, rows_where
from rater.reconcile.features import Feature
from rater.reconcile.mistakes.indexes import with_figure
from rater.reconcile.mistakes.mistake import UNUSUAL, Edit, Mistake, Rewrite, Site
from rater.reconcile.mistakes.survey import Survey
from rater.reconcile.significance import FEWEST_POLICIES
from rater.reconcile.variants.search import MOST_FINDINGS, MistakeSearch
from rater.reconcile.variants.standing import LEAST_CHANGE, Finding, Judge, Standing

_ROWS_TRIED = 4  # of each table
_CELLS_TRIED = 5  # in all
_LEAST_SHARE_OFF = 0.4  # of a row's policies; the others may not buy the coverage that reads it
_LEAST_SHARE_FITTED = 0.7  # of the gaps, by an estimate
_LEAST_SHARE_EXACT = 0.9  # of the premiums that a figure changes
# An estimate fits a gap to within the rounding of both premiums, or else to within a share of it.
_ROUNDING_SLACK = 1.5
_SHARE_SLACK = 0.05


class _Cell(NamedTuple):
    """A cell of a table. Its row is named by its keys, since editions number rows differently."""

    table: Table
    row_name: str
    column: int
    printed: Decimal


class _Estimate(NamedTuple):
    """The figure that the gaps imply for a cell, and how many of them it fits."""

    cell: _Cell
    figure: float
    fitted: int


def with_wrong_cells(
    search: MistakeSearch, survey: Survey, judge: Judge, standing: Standing
) -> Standing:
    """Return the standing with a further finding for each wrong cell, or else the same standing."""
    estimates = sorted(_estimates(search, survey, judge, standing), key=lambda each: -each.fitted)
    for cell, estimate, _ in estimates[:_CELLS_TRIED]:
        if len(standing.findings) >= MOST_FINDINGS:
            break
        mistakes = [_mistake(survey, cell, figure) for figure in _figures_near(estimate, cell)]
        trials = search.standings([(*standing.findings, Finding((), each)) for each in mistakes])
        best = max(trials, key=lambda trial: trial.is_exact.sum(), default=standing)
        changed = best.differs_from(standing)
        made_exact = changed & best.is_exact
        is_enough = made_exact.any(axis=1).sum() > FEWEST_POLICIES  # One of them set the figure.
        if is_enough and made_exact.sum() >= _LEAST_SHARE_EXACT * changed.sum():
            standing = best
    return standing


def _estimates(
    search: MistakeSearch, survey: Survey, judge: Judge, standing: Standing
) -> Iterator[_Estimate]:
    """Yield the cells for which one other figure would close most of their policies' gaps."""
    suspects = list(_suspects(survey, standing))
    columns = list(dict.fromkeys((cell.table.name, cell.column) for cell, _ in suspects))
    doublings = [Finding((), _doubling(survey, *column)) for column in columns]
    doubled = search.standings([(*standing.findings, finding) for finding in doublings])
    for cell, rows in suspects:
        premiums = doubled[columns.index((cell.table.name, cell.column))].premiums
        added = judge.amounts((premiums - standing.premiums) * rows[:, None])
        is_moved = abs(added) > LEAST_CHANGE
        if is_moved.sum() <= FEWEST_POLICIES:
            continue
        gaps = standing.gaps[is_moved]
        change = float(np.median(gaps / added[is_moved]))
        slack = np.maximum(_ROUNDING_SLACK, _SHARE_SLACK * abs(gaps))
        fits = abs(gaps - change * added[is_moved]) <= slack
        if change and fits.mean() >= _LEAST_SHARE_FITTED:
            yield _Estimate(cell, float(cell.printed) * (1 + change), int(fits.sum()))


def _suspects(survey: Survey, standing: Standing) -> Iterator[tuple[_Cell, Array]]:
    """Yield the cells where gaps gather, each with flags for the rows that it prices."""
    sample = survey.sample
    has_gap = ~standing.is_exact.all(axis=1)[sample.policy_of_row]
    features = [feature for feature in sample.features if feature.kind == "table"]
    for plan, positions in sample.rows_by_edition().items():
        in_edition = np.zeros(len(sample.rows), bool)
        in_edition[positions] = True
        for feature in (each for each in features if each.name in plan.tables):
            table = plan.tables[feature.name]
            for row_name in _rows_with_gaps(survey, feature, in_edition, has_gap):
                rows = in_edition & rows_where(sample, [Condition(feature, (row_name,))])
                for column, figure in enumerate(table.rows[_row_number(table, row_name)].cells):
                    if isinstance(figure, Decimal) and figure:
                        yield _Cell(table, row_name, column, figure), rows


def _rows_with_gaps(survey: Survey, table: Feature, in_edition: Array, has_gap: Array) -> list[str]:
    """Name the rows of a table whose policies most often have a gap. The flags are by book row."""
    coded = survey.sample.coded(table)
    takers = np.bincount(coded.codes, in_edition, coded.code_count)[FIRST_VALUE:]
    with_gaps = np.bincount(coded.codes, in_edition & has_gap, coded.code_count)[FIRST_VALUE:]
    shares = np.where(with_gaps > FEWEST_POLICIES, with_gaps / np.maximum(takers, 1), 0)
    ranked = np.argsort(-shares, kind="stable")[:_ROWS_TRIED]
    return [coded.values[each] for each in ranked if shares[each] >= _LEAST_SHARE_OFF]


def _row_number(table: Table, row_name: str) -> int:
    return [name.strip() for name in row_names(table)].index(row_name)


def _lookups(survey: Survey, table_name: str, column: int) -> list[Lookup]:
    """Return the lookups of one column of numbers, in every edition."""
    return [
        lookup
        for lookup in survey.each(Lookup)
        if (lookup.index.table.name, lookup.column) == (table_name, column)
        and lookup.type.kind == "number"
    ]


def _doubling(survey: Survey, table_name: str, column: int) -> Mistake:
    """Return a mistake that doubles a whole column. It only measures, and is never reported."""
    lookups = _lookups(survey, table_name, column)
    edits: dict[Site, Edit] = {Site(lookup): _twice for lookup in lookups}
    return Mistake("wrong cell", table_name, "doubled a column", Rewrite(edits))


def _twice(figure: Node) -> Node:
    return ops.add_all([figure, figure])


def _figures_near(estimate: float, cell: _Cell) -> list[Decimal]:
    """Return figures that the cell could hold, the roundest first: 2, 1.8, 1.83, 1.82 and 1.84."""
    places = list(cell.table.columns.values())[cell.column].places or 0
    unit = Decimal(1).scaleb(-places)
    figures = [Decimal(f"{round(estimate, kept):.{places}f}") for kept in range(places + 1)]
    figures += [figures[-1] - unit, figures[-1] + unit]
    # A formula may have been checked on the understanding that the column is never negative.
    return [
        figure
        for figure in dict.fromkeys(figures)
        if figure != cell.printed and figure * cell.printed >= 0
    ]


def _mistake(survey: Survey, cell: _Cell, figure: Decimal) -> Mistake:
    """Return the mistake of having a figure in a cell, in each edition that prints it alike."""
    table = cell.table
    edit: Edit = partial(_with_cell, cell, figure)
    sites = [Site(lookup) for lookup in _lookups(survey, table.name, cell.column)]
    action = f"used {figure:f} in place of {cell.printed:f} in the table {table.name} at "
    action += cell.row_name
    if len(table.columns) > 1:
        action += f", in the column {list(table.columns)[cell.column]}"
    return Mistake("wrong cell", table.name, action, Rewrite(dict.fromkeys(sites, edit)), UNUSUAL)


def _with_cell(cell: _Cell, figure: Decimal, lookup: Node) -> Node:
    if not isinstance(lookup, Lookup) or lookup.column != cell.column:
        return lookup  # Another mistake has replaced it.
    table = lookup.index.table
    for row, row_name in zip(table.rows, row_names(table), strict=True):
        if row_name == cell.row_name and row.cells[cell.column] == cell.printed:
            return replace(lookup, index=with_figure(lookup.index, row, cell.column, figure))
    return lookup
