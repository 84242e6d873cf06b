"""Words the reasons why rows were not rated, with little work in Python however many there are.

Machine code does not make text. For a failure it logs only the *site*, which is the place in the
manual's rules that failed, and the values that the site's reason shows, as whole numbers. The
module `failures` passes all the failures at one site to `Wording.add`, and gets back the number of
each one's reason:

    site: a lookup in table `base`    reasons
    zone 9, zone 7, zone 9            1  "zone 9 is not in table base, which has 1 and 2"
    -> 1, 2, 1                        2  "zone 7 is not in table base, which has 1 and 2"

Python words each distinct failure once. Where even that is too slow, because a value differs in
hundreds of failures, `templates` makes a *template* of one reason, such as "zone _ is not in table
base", and polars fills the gap for the rest. A `Hole` has each failure's text for such a gap, and
its *class*: failures of one class can share a template.

A value's *position* is its place among those that the site shows, from 0. Two kinds of site can
have holes. One with a `node` is a failed lookup or a reason that the manual states. One with a
`cell_of` is where that input refused its cell.

The words themselves come from `rater.engine.sites`, as those of a quote do. An *open code* is an
input with no list of choices. A reason spells one as its own row does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Int64Array
from rater.columns.threads import thread_count
from rater.columns.types import cell_values
from rater.engine.bulk import templates
from rater.engine.bulk.parsing import sample_rows
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.graph import FailureSite
from rater.engine.sites import SiteWording, repeated_cells
from rater.manual.plan import Plan
from rater.manual.values import Code
from rater.reading.numbers import Ambiguous, Style

# These two affect only speed, since a template gives the same words as Python does.
_FEW_VALUES = 200  # Up to so many different values are worded one at a time.
_FEWEST_FOR_A_TEMPLATE = 20  # A smaller group of failures is worded one at a time too.
_NO_REASON = 0  # the number of the null reason


class Wording:
    """A growing list of one batch's reasons. The first is null, for the rows that are rated.

    Args:
        plan: The manual's checked rules.
        cells: The batch's columns, by input name.
        style: How the book writes numbers and dates.
        vocabulary: The numbers that stand for codes in this batch.
        manuals_codes: The codes that the manual itself has, which get the first of those numbers.

    Attributes:
        in_doubt: Whether some cell failed because it has two readings, as 03/04/2025 has.
    """

    def __init__(
        self,
        plan: Plan,
        cells: dict[str, pl.Series],
        style: Style,
        vocabulary: Vocabulary,
        manuals_codes: Sequence[Code],
    ) -> None:
        self._sites = SiteWording(plan, style, vocabulary.value)
        self._cells = cells
        self._style = style
        self._manuals_codes = manuals_codes
        self._reason_lists = [pl.Series([None], dtype=pl.String)]
        self._reason_count = 1
        self.in_doubt = False

    def reasons(self) -> pl.Series:
        """Return all the reasons so far, in the order of their numbers."""
        return pl.concat(self._reason_lists)

    def add(self, site: FailureSite, logged: list[Int64Array], rows: Int64Array) -> Array:
        """Word the failures at one site, and return the number of each one's reason.

        There must be at least one failure. A number is an index into `reasons()`. Equal reasons may
        have different numbers, as each failure that is worded by a template gets its own.

        Args:
            site: Where they arose.
            logged: For each value that the site shows, the whole number logged in each failure.
            rows: The row of the batch in which each failure arose.
        """
        shown = self._shown_columns(site, logged, rows)
        holes = self._find_holes(site, logged, shown)
        if not holes:
            return self._word_one_by_one(site, shown)
        reason_numbers = self._word_by_templates(site, shown, holes)
        unworded = np.flatnonzero(reason_numbers == _NO_REASON)
        if len(unworded):
            still_shown = [column[unworded] for column in shown]
            reason_numbers[unworded] = self._word_one_by_one(site, still_shown)
        return reason_numbers

    def _shown_columns(
        self, site: FailureSite, logged: list[Int64Array], rows: Int64Array
    ) -> list[pl.Series]:
        """Return what each failure's reason is made from, as one column or more.

        These are the logged numbers, except where a reason repeats a cell as the book spells it.
        Each column has a row for each failure, and those are the rows that the methods below mean.
        A site that shows nothing gets one column of nulls, so that its failures can be counted.
        """
        shown = [pl.Series(numbers) for numbers in logged]
        if not shown:
            shown.append(pl.repeat(None, len(rows), dtype=pl.Int8, eager=True))
        for position, input_ in repeated_cells(site).items():
            if input_.name in self._cells:
                shown[position] = self._cells[input_.name].gather(rows)
        return shown

    def _append_reasons(self, reasons: pl.Series) -> int:
        """Add some reasons to the list, and return the number of the first."""
        first_number = self._reason_count
        self._reason_lists.append(reasons.alias(""))
        self._reason_count += len(reasons)
        return first_number

    def _word_one_by_one(self, site: FailureSite, shown: list[pl.Series]) -> Array:
        """Word each distinct failure in Python, and return the number of each failure's reason."""
        groups = _group_equal_rows(shown)
        distinct_columns = [cell_values(column[groups.first_rows]) for column in shown]
        reasons = [self._word(site, failure) for failure in zip(*distinct_columns, strict=True)]
        return groups.group_of_row + self._append_reasons(pl.Series(reasons, dtype=pl.String))

    def _find_holes(
        self, site: FailureSite, logged: list[Int64Array], shown: list[pl.Series]
    ) -> dict[int, templates.Hole]:
        """Return a hole for each shown value that varies widely and can have one, by position."""
        holes = {}
        for position, column in enumerate(shown):
            if not _has_many_values(column):
                continue
            hole = None
            open_code = repeated_cells(site).get(position)
            if site.cell_of:
                hole = templates.cell_hole(column, site.cell_of, self._style, thread_count())
            elif site.node and open_code:
                hole = templates.code_hole(logged[position], column, open_code, self._manuals_codes)
            elif site.node:
                hole = templates.value_hole(logged[position], site.types[position], site.node)
            if hole:
                holes[position] = hole
        return holes

    def _word_by_templates(
        self, site: FailureSite, shown: list[pl.Series], holes: dict[int, templates.Hole]
    ) -> Array:
        """Word the failures that fall into large groups whose reasons differ only in the holes.

        A group's failures have the same class in each hole, and the same value everywhere else.

        Returns:
            The number of each failure's reason, or `_NO_REASON` where it is still to be worded.
        """
        group_keys = list(shown)
        for position, hole in holes.items():
            group_keys[position] = pl.Series(hole.classes)
        groups = _group_equal_rows(group_keys)
        rows_by_group = np.argsort(groups.group_of_row, kind="stable")
        sizes = np.bincount(groups.group_of_row)
        stops = np.cumsum(sizes)

        reason_numbers = np.zeros(len(shown[0]), np.uint32)
        for group in np.flatnonzero(sizes >= _FEWEST_FOR_A_TEMPLATE):
            template = self._template_from(site, shown, holes, int(groups.first_rows[group]))
            if template:
                rows = rows_by_group[stops[group] - sizes[group] : stops[group]]
                first = self._append_reasons(templates.fill(template, holes, rows))
                reason_numbers[rows] = np.arange(first, first + len(rows), dtype=np.uint32)
        return reason_numbers

    def _template_from(
        self,
        site: FailureSite,
        shown: list[pl.Series],
        holes: dict[int, templates.Hole],
        row: int,
    ) -> templates.Template | None:
        """Make a template from one failure, or return None if its reason cannot serve as one."""
        if any(hole.classes[row] == templates.NO_TEMPLATE for hole in holes.values()):
            return None
        failure = [cell_values(column[row : row + 1])[0] for column in shown]
        hole_texts = {position: hole.texts[row] for position, hole in holes.items()}
        if site.node:
            return templates.site_template(site.node, self._sites.values(site, failure), hole_texts)
        assert site.cell_of
        return templates.cell_template(self._word(site, failure), site.cell_of, hole_texts[0])

    def _word(self, site: FailureSite, failure: Sequence[object]) -> str:
        """Return the reason for one failure, which is given as its row of the shown columns.

        It sets `in_doubt` at a cell with two readings.
        """
        cause = self._sites.cause(site, failure)
        self.in_doubt |= isinstance(cause, Ambiguous)
        return str(cause)


def _has_many_values(column: pl.Series) -> bool:
    if len(column) <= _FEW_VALUES:
        return False
    return column[sample_rows(len(column))].n_unique() > _FEW_VALUES


class _Groups(NamedTuple):
    """A division of rows into groups, which are numbered in the order of their first rows."""

    first_rows: Array
    group_of_row: Array


def _group_equal_rows(columns: list[pl.Series]) -> _Groups:
    """Group the rows that are equal in all the columns."""
    length = len(columns[0])
    varying = [column for column in columns if not column.eq_missing(column[:1]).all()]
    if not varying:
        return _Groups(np.zeros(1, np.int64), np.zeros(length, np.uint32))
    frame = pl.DataFrame({str(position): column for position, column in enumerate(varying)})
    first_of_group = pl.col("index").first().over(frame.columns)
    first_equal_row = frame.with_row_index().select(first_of_group).to_series().to_numpy()
    is_first = first_equal_row == np.arange(length, dtype=np.uint32)
    groups_so_far = np.cumsum(is_first, dtype=np.uint32)
    return _Groups(np.flatnonzero(is_first), groups_so_far[first_equal_row] - 1)
