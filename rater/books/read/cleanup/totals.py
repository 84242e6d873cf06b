"""Totals and subtotals that a report left among a book's rows.

A label only makes a row a suspect, since an insured may be called Amy Sum. The rows around it
decide: the label names their group, the row leaves their cells blank, or it adds up their figures.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from enum import Enum, auto
from itertools import islice

import polars as pl

from rater.books.read.cleanup.running_sums import NEARBY, RunningSums
from rater.books.read.source import FAULT, HEAD_ROWS
from rater.columns.threads import in_parallel, thread_count
from rater.engine.bulk import may_hold
from rater.errors import BookWarning
from rater.reading.words import heading, is_blank

TOTALS_ROW = "this is a totals row, not a risk"
_SEARCHED_AT_ONCE = 1 << 18  # cells
_WORD = r"(?i-u)total|\bsum\b"
_PLAIN_WORDS = b"total", b"sum"
_TOTAL = r"(?:sub[- ]?)?totals?"
_MEASURE = r"(?: premiums?| payroll| exposures?| all(?: \w+)?| \(.*\))?"
_FIGURE = re.compile(r"[-+($\s]*[0-9.,][0-9.,\s]*[%)-]?|=.*|#.*|[-$\s]*")
_Row = tuple[object, ...]


class _Label(Enum):
    PLAIN = auto()  # Grand Total
    OF_GROUP = auto()  # Ohio Total
    LIKE_A_NAME = auto()  # Amy Sum, Total Recall Ltd


_LABELS = (
    (
        _Label.PLAIN,
        rf"(?:(?:grand|report|overall|page|book|final) )?(?:{_TOTAL}|sum){_MEASURE}(?P<group>)",
    ),
    (_Label.OF_GROUP, rf"(?P<group>.+?)[-: ]+{_TOTAL}{_MEASURE}"),
    (_Label.OF_GROUP, rf"{_TOTAL}(?: for | of | ?[-:] ?)(?P<group>.+)"),
    (_Label.LIKE_A_NAME, rf"(?P<group>.+) sum{_MEASURE}"),
    (_Label.LIKE_A_NAME, rf"(?:{_TOTAL}|sum of) (?P<group>.+)"),
)


class Totals:
    """Marks one source's batches, in order. `again` gives the same batches from the start."""

    def __init__(self, name: str, again: Callable[[], Iterator[pl.DataFrame]]) -> None:
        self._name = name
        self._marked: set[int] = set()  # rows, counted through the whole source
        self._sums = RunningSums(again, self._marked)
        self._start = 0
        self._before: pl.DataFrame | None = None
        self._has_warned = False

    def mark(self, frame: pl.DataFrame, following: pl.DataFrame | None) -> pl.DataFrame:
        cells = frame.drop(FAULT, strict=False)
        if self._before is None:
            self._before = cells.clear()
            self._wordy = _wordy_columns(cells)
        # With the rows on either side, so that it does not matter where a batch ends.
        after = cells.clear() if following is None else following[:1].drop(FAULT, strict=False)
        rows = pl.concat([self._before, cells, after], rechunk=False)
        lead = len(self._before)
        self._headings = cells.columns
        found = []
        for row in _suspects(cells, self._wordy):
            at = lead + row
            number = self._start + row
            first = max(at - NEARBY, 0)
            near = rows[first : at + 2].rows()
            above = enumerate(near[: at - first], number - at + first)
            risks = [each for n, each in above if n not in self._marked]
            if self._is_total(near[at - first], number, risks, near[at - first + 1 :]):
                found.append(row)
                self._marked.add(number)
        self._before, self._start = rows[: lead + len(cells)].tail(NEARBY), self._start + len(cells)
        if not found:
            return frame
        blank = pl.repeat(None, len(frame), dtype=pl.String, eager=True).alias(FAULT)
        return frame.with_columns(frame.get_column(FAULT, default=blank).scatter(found, TOTALS_ROW))

    def _is_total(self, row: _Row, number: int, above: list[_Row], below: list[_Row]) -> bool:
        """`above` are the nearest risks, and `below` is the next row, if there is one."""
        texts = {n: c.strip() for n, c in enumerate(row) if isinstance(c, str) and not is_blank(c)}
        words = [n for n, text in texts.items() if not _FIGURE.fullmatch(text)]
        labels = [(n, found) for n in words if (found := _read_label(texts[n]))]
        if not labels:
            return False
        column, (label, group) = labels[0]
        beside = [heading(str(each[column])) for each in (*above[-1:], *below)]
        names_group = bool(heading(group)) and heading(group) in beside
        if names_group and label is _Label.OF_GROUP:
            return True
        # A risk has other words, or an id before its name. R's and pandas' row numbers are no id.
        has_id = any(n < column and self._headings[n] != "column_1" for n in texts)
        stands_alone = words == [column] and not has_id
        is_sparse = stands_alone and _lacks_a_cell(row, above or below)
        if label is _Label.LIKE_A_NAME and heading(group) not in map(heading, self._headings):
            if names_group and is_sparse:
                return True
            return (names_group or is_sparse) and self._sums.add_up_to(number, names_group)
        is_bare = label is _Label.PLAIN and stands_alone
        if is_sparse or self._sums.add_up_to(number, one_is_enough=is_bare):
            return True
        if is_bare and not below and self._sums.are_below(number):
            return True  # a total that is rounded, or out of date
        if stands_alone and not self._has_warned:
            self._has_warned = True
            message = (
                f"{self._name}: the row labelled {texts[column]!r} is rated as a risk, since it "
                "does not add up the rows above it. If it is a total, delete it."
            )
            warnings.warn(message, BookWarning, stacklevel=1)
        return False


def _lacks_a_cell(row: _Row, others: list[_Row]) -> bool:
    """Whether the row is blank in a column that all the others fill."""

    def blank(cell: object) -> bool:
        return cell is None or is_blank(str(cell))

    return bool(others) and any(
        blank(cell) and not any(blank(other[n]) for other in others) for n, cell in enumerate(row)
    )


def _read_label(text: str) -> tuple[_Label, str] | None:
    """Its kind, and the group that it would name."""
    text = " ".join(text[:200].split()).strip("*: ")
    for label, pattern in _LABELS:
        if found := re.fullmatch(pattern, text, re.IGNORECASE):
            return label, found["group"]
    return None


def _texts(frame: pl.DataFrame) -> Iterator[pl.Series]:
    return (s.cast(pl.String) for s in frame if s.dtype in (pl.String, pl.Categorical, pl.Enum))


def _wordy_columns(frame: pl.DataFrame) -> list[str]:
    """The first two that hold words. A label stands there when an id or a group comes first."""
    wordy = (s.name for s in _texts(frame.head(HEAD_ROWS)) if s.str.contains("[A-Za-z]{3}").any())
    return list(islice(wordy, 2))


def _suspects(frame: pl.DataFrame, wordy: list[str]) -> list[int]:
    """Rows with a word like "total" in their first text, or in one of the `wordy` columns."""
    found: set[int] = set()
    unlabelled = None  # the rows that have had no text so far
    for series in _texts(frame):
        if unlabelled is None:
            wordy = [name for name in wordy if name != series.name]
            found.update(_search(series))
            unlabelled = series.is_null().arg_true()
        elif series.null_count() < len(series):
            series = series.gather(unlabelled)
            found.update(unlabelled.gather(_search(series)))
            unlabelled = unlabelled.filter(series.is_null())
        if not len(unlabelled):
            break
    for name in wordy:
        found.update(_search(frame[name].cast(pl.String)))
    return sorted(found)


def _search(series: pl.Series) -> list[int]:
    def search(start: int) -> list[int]:
        part = series.slice(start, _SEARCHED_AT_ONCE)
        if not may_hold(part, _PLAIN_WORDS):
            return []
        return [start + row for row in part.str.contains(_WORD).arg_true()]

    if not may_hold(series, _PLAIN_WORDS):
        return []
    parts = in_parallel(search, range(0, len(series), _SEARCHED_AT_ONCE), thread_count())
    return [row for part in parts for row in part]
