"""Matches the results of a review to the cells of the manual that they revise.

A *review* works out a manual's next rates from loss experience. Its `selections.toml` names the
ratemaking methods to run and the cells of the manual to revise.

Each entry under `[tables]` in `selections.toml` gives a *target* and the figures to put there:

    "base[*, frame]" = "fire.zones.revised"

A target names a table, and then gives *picks* in brackets: one for each key, and then the column.
A *grid*, whose headings are the values of a key, has no column to name. The keys of the figures
fill the target's `*`s in order. So if `fire.zones.revised` has a figure for `north`, that figure
revises the cell `base[North, frame]`. The cell must exist already. An entry may also give a list of
such values, to fill different cells of one target. No cell may be revised twice.

`revise` calls `revised_tables` once the steps have run, and passes the result to the exhibits and
to the writer of the edition.
"""

from decimal import Decimal
from typing import NamedTuple

from rater import limits
from rater.errors import suggestion
from rater.manual.tables.table import Table
from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.figures.nesting import Flat, Keys, indexed
from rater.ratemaking.review.selections import Review, errors_at
from rater.ratemaking.review.sources import WILDCARD, Sources, split_reference, table_figures
from rater.reading.words import read_code


class RevisedTable(NamedTuple):
    """A table of the present edition, and the new figures that a review puts in it."""

    table: Table
    present: dict[Keys, Decimal | None]  # all cells of its number columns; None for a non-number
    revised: Flat  # only the cells that the review sets, under the same keys
    cites: list[str]  # where the figures' steps stand in the filing, such as "Table B1", each once


def revised_tables(review: Review, sources: Sources) -> list[RevisedTable]:
    """Work out the new figures of each table that the review names under `[tables]`."""
    tables: dict[str, RevisedTable] = {}
    for target, written in review.tables.items():
        # An empty list is kept as one value, so that it is refused and not passed over.
        values = written if isinstance(written, list) and written else [written]
        for value in values:
            with errors_at(f"{review.place('tables')} {target}"):
                name, picks = split_reference(target)
                if name not in tables:
                    table = sources.table(name)
                    tables[name] = RevisedTable(table, table_figures(table), revised={}, cites=[])
                _fill_target(tables[name], picks, value, sources)
            cite = _cite_of(value, review)
            if cite and cite not in tables[name].cites:
                tables[name].cites.append(cite)
    return list(tables.values())


def _cite_of(value: object, review: Review) -> str:
    """Return where a value's step stands in the filing, such as "Table B1", or else "".

    The value `fire.zones.revised` is a result of the step, or method call, `[fire.zones]`.
    """
    section_and_label = str(value).split(".")[:2]
    step = review.steps.get(".".join(section_and_label))
    return step.settings.cite if step else ""


def _fill_target(table: RevisedTable, picks: list[str], value: object, sources: Sources) -> None:
    """Put the figures of `value` into `table.revised`, at the cells that the picks lead to."""
    name = table.table.name
    _check_picks(table, picks)
    manual_spellings = {_comparable(keys): keys for keys in table.present}
    # `resolve` reads a number or a reference, and gives its figures by tuples of keys, such as
    # `("north",)`. A lone figure is under `()`, and a blank cell's figure is None.
    for figure_keys, cell in sources.resolve(value).items():
        if len(figure_keys) != picks.count(WILDCARD):
            raise ReviewError(
                f"{value} has figures under {len(figure_keys)} keys, so {len(figure_keys)} of the "
                f"target's must be {WILDCARD}."
            )
        unused_keys = iter(figure_keys)
        wanted = tuple(next(unused_keys) if pick == WILDCARD else pick for pick in picks)
        keys = manual_spellings.get(_comparable(wanted))
        if keys is None:
            hint = suggestion(", ".join(wanted), (", ".join(known) for known in table.present))
            raise ReviewError(f"the manual has no cell {indexed(name, wanted)}.{hint}")
        if keys in table.revised:
            raise ReviewError(f"{indexed(name, keys)} is revised twice. Keep one.")
        figure = cell.figure
        # `adjusted` is the power of ten of the first digit. A manual limits a number's digits.
        if figure is None or not figure.is_finite() or figure.adjusted() > limits.NUMBER_DIGITS:
            raise ReviewError(f"{value} has no usable figure for {indexed(name, keys)}.")
        table.revised[keys] = figure


def _check_picks(table: RevisedTable, picks: list[str]) -> None:
    """Check that the table holds numbers, and that a target has a pick for each level of keys."""
    depth = len(next(iter(table.present), ()))
    levels = (*table.table.keys, "column")[:depth]  # the cells of a grid have no column
    if not levels or len(picks) != len(levels):
        pattern = indexed(table.table.name, levels)
        raise ReviewError(f"name cells that hold numbers, as {pattern}, with * for every one.")


def _comparable(keys: Keys) -> Keys:
    """Return keys in the form in which codes are compared: `North` as `north`, `021` as `21`."""
    return tuple(read_code(key) for key in keys)
