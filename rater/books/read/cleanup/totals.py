"""Marks the totals and subtotals that a report left among a book's rows.

Rated as a risk, a totals row would count its group's premium twice. `tidying.py` passes each batch
through `TotalsMarker`, which gives such a row a reason in the `FAULT` column, so that it ends up
invalid:

    insured      payroll
    Bob          1000
    Cy           2000
    Total        3000     <- "this is a totals row, not a risk"
    Amy Sum      6500     <- a risk

A label only makes a row a *suspect*, since an insured may be called Amy Sum. The rows around it
decide: the label names their group, the row leaves their cells blank, or it adds up their figures.
The last row is a suspect without any label, if it lacks a cell that the rows above it have.

A *source* is one file or sheet of the book. A *figure* is a cell that holds a number, and *words*
are any other text. A *label* is a cell whose words suggest a total; `total_labels.py` knows which
do. A row that is in doubt stays a risk, at most with a warning, so nothing here refuses a book.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from rater.books.read.cleanup.named_totals import main_figure
from rater.books.read.cleanup.running_sums import NEARBY_ROWS, RunningSums, may_be_grand_total
from rater.books.read.cleanup.total_labels import LabelKind, read_label, suspect_rows, wordy_columns
from rater.books.read.source import FAULT
from rater.columns.far_dates import python_values
from rater.errors import BookWarning, listing
from rater.reading.words import heading, is_blank

TOTALS_ROW = "this is a totals row, not a risk"
# Text with no words: an amount such as ($1,200.50), a formula, an error such as #N/A, or "$-".
_FIGURE = re.compile(r"[-+($\s]*[0-9.,][0-9.,\s]*[%)-]?|=.*|#.*|[-$\s]*")
_STARTS_WITH_TOTAL = re.compile(r"[*: ]*(?:sub[- ]?)?total", re.IGNORECASE)
_ROW_NUMBERS = "column_1"  # the name given to R's and pandas' first column, which has no heading

_Row = tuple[object, ...]


class _Suspect(NamedTuple):
    """A row that has a word like "total", or is the last of its source, with its neighbours."""

    cells: _Row
    number: int  # from 0, through the whole source
    above: list[_Row]  # the nearest rows above it that are not totals
    below: list[_Row]  # the next row, or nothing at the foot of the source


class _Evidence(NamedTuple):
    """What a suspect's label and its blank cells show, before any figure is added up."""

    text: str  # of the label
    kind: LabelKind  # PLAIN for "Grand Total", OF_GROUP for "Ohio Total", or LIKE_A_NAME
    names_heading: bool  # the label names a column, as "Total Payroll" may
    names_group: bool  # the label names the row above or below it, as "Ohio Total" may
    stands_alone: bool  # the row has no other words, and no id before the label
    is_code: bool  # the manual lists the label as a code of its column, or as a kind of risk
    is_sparse: bool  # it stands alone, and lacks a cell that all its neighbours have


class TotalsMarker:
    """Marks the totals rows of one source, whose batches it must be given in order.

    Args:
        name: What messages call the source.
        read_again: Gives the same batches from the start, for adding up their figures.
        is_code: Takes a heading and a cell, and says whether the manual lists that as a code there.
    """

    def __init__(
        self,
        name: str,
        read_again: Callable[[], Iterator[pl.DataFrame]],
        is_code: Callable[[str, str], bool],
    ) -> None:
        self._name = name
        self._is_code = is_code
        self._totals_rows: set[int] = set()  # counted through the whole source
        # This adds up the rows above a suspect. It shares `_totals_rows`, and leaves those out, so
        # a total must be in that set before a later row is asked about. Asking it anything starts
        # a second reading of the source, and so the cheaper signs are tried first.
        self._sums = RunningSums(read_again, self._totals_rows)
        self._rows_seen = 0
        self._last_rows: pl.DataFrame | None = None  # of the batches so far
        self._columns: list[str] = []
        self._wordy_columns: list[str] = []  # the first two with words, where a label may stand
        self._has_warned = False  # of a doubtful label, which is done once for each source

    def mark(self, frame: pl.DataFrame, following: pl.DataFrame | None) -> pl.DataFrame:
        """Return a batch with a fault on each totals row. `following` is the next batch, if any."""
        cells = frame.drop(FAULT, strict=False)
        if self._last_rows is None:
            self._last_rows = cells.clear()
            self._columns = cells.columns
            self._wordy_columns = wordy_columns(cells)
        # With the rows on either side, so that it does not matter where a batch ends.
        next_row = cells.clear() if following is None else following[:1].drop(FAULT, strict=False)
        context = pl.concat([self._last_rows, cells, next_row], rechunk=False)
        batch_offset = len(self._last_rows)
        self._totals_rows.update(self._rows_seen + row for row in _rows_marked_already(frame))
        suspects = set(suspect_rows(cells, self._wordy_columns))
        if following is None:
            suspects.add(len(cells) - 1)
        totals = []
        for row in sorted(suspects):
            if self._rows_seen + row in self._totals_rows:
                continue
            suspect = self._suspect_at(context, batch_offset + row, self._rows_seen + row)
            if self._is_total(suspect):
                totals.append(row)
                self._totals_rows.add(suspect.number)
        self._last_rows = context[: batch_offset + len(cells)].tail(NEARBY_ROWS)
        self._rows_seen += len(cells)
        if not totals:
            return frame
        no_faults = pl.repeat(None, len(frame), dtype=pl.String, eager=True).alias(FAULT)
        faults = frame.get_column(FAULT, default=no_faults)
        return frame.with_columns(faults.scatter(totals, TOTALS_ROW))

    def _suspect_at(self, context: pl.DataFrame, position: int, number: int) -> _Suspect:
        """Take the row at a position in `context`, whose number in the source is `number`."""
        count_above = min(position, NEARBY_ROWS)
        nearby = context[position - count_above : position + 2]
        rows = list(zip(*map(python_values, nearby), strict=True))
        numbered_above = enumerate(rows[:count_above], number - count_above)
        risks_above = [row for other, row in numbered_above if other not in self._totals_rows]
        return _Suspect(rows[count_above], number, risks_above, rows[count_above + 1 :])

    def _is_total(self, suspect: _Suspect) -> bool:
        """Weigh the evidence. The more a label is like a name, the more evidence it takes.

        - One of the manual's own codes, as a loss may be "total", must be sparse and also add up.
        - "Ohio Total" is a total if the row above or below it says Ohio in that column.
        - "Amy Sum" or "Total Recall Ltd" needs two of three signs: it names such a neighbour, it
          is sparse, and it adds up the rows above it.
        - "Total Equipment" is also a total, whatever else its row has, if its main figure adds up.
        - Any other label needs one of two: it is sparse, or it adds up. That goes for "Grand
          Total", for "Ohio Total" among other rows, and for "Total Sales" if a column is Sales.
        - A plain "Total" that stands alone in the last row needs only a figure that is greater
          than those just above it.

        `_Evidence` says what it is to be sparse and to stand alone. To *add up*, one figure must be
        the sum of some rows that end just above. A 7 under another 7 may be chance, so a figure
        that a nearby risk has too counts only with `one_is_enough`, for the most convincing labels.

        A row with no label can be a total only if it is the last: see `_is_unlabelled_total`.
        """
        evidence = self._gather_evidence(suspect)
        if evidence is None:
            return not suspect.below and self._is_unlabelled_total(suspect)
        if evidence.is_code:
            return evidence.is_sparse and self._sums.adds_up(suspect.number, one_is_enough=False)
        if evidence.kind is LabelKind.OF_GROUP and evidence.names_group:
            return True
        if evidence.kind is LabelKind.LIKE_A_NAME and not evidence.names_heading:
            if evidence.names_group and evidence.is_sparse:
                return True
            if self._is_named_total(suspect, evidence):
                return True
            if evidence.names_group or evidence.is_sparse:
                return self._sums.adds_up(suspect.number, one_is_enough=evidence.names_group)
            return False
        is_bare = evidence.kind is LabelKind.PLAIN and evidence.stands_alone
        if evidence.is_sparse or self._sums.adds_up(suspect.number, one_is_enough=is_bare):
            return True
        if is_bare and not suspect.below and self._sums.exceeds_nearby(suspect.number):
            return True  # a total at the foot that is rounded, or out of date
        if evidence.stands_alone and not self._has_warned:
            self._warn_of_doubt(evidence.text)
        return False

    def _is_named_total(self, suspect: _Suspect, evidence: _Evidence) -> bool:
        """Weigh a label that starts with "Total" by whether the main figure of its row adds up."""
        if not suspect.above or not _STARTS_WITH_TOTAL.match(evidence.text):
            return False
        figure = main_figure(suspect.cells, suspect.above)
        if figure is None:
            return not evidence.stands_alone and _totals_one_row(suspect, evidence.text)
        if figure.adds_up():
            return True
        has_rows_further_up = suspect.number > NEARBY_ROWS
        if not has_rows_further_up or not figure.exceeds_all():
            return False
        return self._sums.adds_up(suspect.number, one_is_enough=False)

    def _is_unlabelled_total(self, last: _Suspect) -> bool:
        """Weigh a last row that has no word like "total". It may have a word that is not known.

        It must lack a cell that the others have, and each of its figures must be its column's sum.
        Even then it is only warned of, unless it also lacks what would name a risk: a first cell,
        and any words.
        """
        if len(last.above) < 2 or not _lacks_a_cell(last.cells, last.above):
            return False
        # This spares nearly every book a second reading.
        if not may_be_grand_total([*last.above, last.cells]):
            return False
        if not self._sums.is_grand_total(last.number):
            return False
        words = [
            cell
            for cell in last.cells
            if isinstance(cell, str) and not is_blank(cell) and not _FIGURE.fullmatch(cell)
        ]
        if not words and _is_blank_cell(last.cells[0]):
            return True
        if words or len(last.above) > 2:  # 1, 2 and 3 may well be ids
            self._warn_of_last_row(last)
        return False

    def _warn_of_last_row(self, last: _Suspect) -> None:
        cells = [repr(str(cell)[:40]) for cell in last.cells if not _is_blank_cell(cell)]
        message = (
            f"{self._name}: the last row ({listing(cells, 5, 'and')}) is rated as a risk, though "
            "it adds up the rows above it. If it is a total, delete it."
        )
        warnings.warn(message, BookWarning, stacklevel=1)

    def _gather_evidence(self, suspect: _Suspect) -> _Evidence | None:
        """Compare a suspect's first label with the rows around it. Return None if it has none."""
        texts = {
            column: cell.strip()
            for column, cell in enumerate(suspect.cells)
            if isinstance(cell, str) and not is_blank(cell)
        }
        word_columns = [column for column, text in texts.items() if not _FIGURE.fullmatch(text)]
        for label_column in word_columns:
            if label := read_label(texts[label_column]):
                break
        else:
            return None
        group = heading(label.group)
        adjacent_rows = suspect.above[-1:] + suspect.below
        adjacent_groups = [heading(str(row[label_column])) for row in adjacent_rows]
        # A risk has other words, or an id before its name. Row numbers are no id.
        has_id = any(
            column < label_column and self._columns[column] != _ROW_NUMBERS for column in texts
        )
        stands_alone = word_columns == [label_column] and not has_id
        return _Evidence(
            text=texts[label_column],
            kind=label.kind,
            names_heading=group in map(heading, self._columns),
            names_group=bool(group) and group in adjacent_groups,
            stands_alone=stands_alone,
            is_code=self._is_code(self._columns[label_column], texts[label_column]),
            is_sparse=stands_alone and _lacks_a_cell(suspect.cells, suspect.above or suspect.below),
        )

    def _warn_of_doubt(self, label: str) -> None:
        self._has_warned = True
        message = (
            f"{self._name}: the row labelled {label!r} is rated as a risk, since it "
            "does not add up the rows above it. If it is a total, delete it."
        )
        warnings.warn(message, BookWarning, stacklevel=1)


def _rows_marked_already(frame: pl.DataFrame) -> list[int]:
    """Find the rows that the reader knew to be totals, as it may in a workbook."""
    if FAULT not in frame.columns or frame[FAULT].null_count() == len(frame):
        return []
    return (frame[FAULT] == TOTALS_ROW).arg_true().to_list()


def _totals_one_row(suspect: _Suspect, label: str) -> bool:
    """Say whether a row only repeats the id and a figure of the one above, and lacks some cell."""
    pairs = [
        (cell, above)
        for cell, above in zip(suspect.cells, suspect.above[-1], strict=True)
        if not _is_blank_cell(cell) and str(cell).strip() != label
    ]
    repeats = all(cell == above for cell, above in pairs)
    has_id = suspect.cells[0] == suspect.above[-1][0]
    has_figure = any(_FIGURE.fullmatch(str(cell)) for cell, _ in pairs[1:])
    return repeats and has_id and has_figure and _lacks_a_cell(suspect.cells, suspect.above[-1:])


def _lacks_a_cell(row: _Row, others: list[_Row]) -> bool:
    """Say whether the row is blank in a column that all the others fill."""
    if not others:
        return False
    for column, cell in enumerate(row):
        if _is_blank_cell(cell) and not any(_is_blank_cell(other[column]) for other in others):
            return True
    return False


def _is_blank_cell(cell: object) -> bool:
    return cell is None or is_blank(str(cell))
