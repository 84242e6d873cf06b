"""Adds up a book by segment: by the values of one axis, or of two that are crossed.

`rater impact` measures what a new edition does to a book's premiums, and can show that change by
group. Each group is a *segment*, so `by="territory"` gives one for each territory.

An *axis* is one thing that rows are grouped by, such as a column or a step. `run` keeps one
`Segments` for each `by`, and adds every batch to it. `summarize` then lists the segments.

The work has two stages, because bands and order depend on the whole book. While the book is read,
rows are summed by *key*. That is a cell as written or, where there are many numbers, one rounded
down to three digits, so that 123,456 has the key 123000. At the end each key gets a *label*, and
keys with the same label are merged:

    axis        keys                        label
    bi_limit    "25/50", "25,000/50,000"    one limit, as the input reads both
    value       123000, 187000              "100,000 to under 200,000"

What is put in a segment, an *item*, is usually a whole row of the book. But an axis may be a table
in which coverages take different rows, as in `multiplier[coverage]`. Then each coverage of a row is
an item by itself. Only *counted* rows are added: those of policies that both editions rate, and
whose weight is more than zero.

A *measure* is something that is summed: "rows", "exposure", the "old" and "new" premiums, and any
"losses". A batch gives each as `(units, places)`, which are whole numbers and their decimal places,
so 1250 with two places is 12.50. In a label, a *place* is instead a position in the report's order.
The totals are kept in `Sums`, a dict of exact Decimals that gives zero for a missing key.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from math import ceil
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.cells import distinct_texts, read_cell, read_numbers, style_of, sums_by
from rater.columns.arrow import Array
from rater.errors import BookError
from rater.impact.axes import LEADING_ZERO, PLACES, Axis
from rater.impact.banding import MOST_VALUES, band_names, choose_edges, coarsened, coarsened_value
from rater.manual.values import show_plain
from rater.reading.numbers import POINT, Style, Unreadable
from rater.reading.words import is_blank, read_code
from rater.reports.figures import Sums

_Key = str | Decimal  # a cell as written, or a number that stands for others in its band
_NaturalOrder = tuple[tuple[float, str], ...]

# The tiers in which an axis's segments are listed: bands of numbers, then values whose order the
# manual or the book gives, then other values, and last the blanks.
_BANDS, _ORDERED, _UNORDERED, _BLANKS = range(4)
_COUNTS = ("rows", "exposure")  # the measures that count rows
_BELOW_ALL = Decimal("-Infinity")  # the key of the band under the first edge
_NUMBER = re.compile(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)")  # 10 or 2.5, with a sign only at the start


class _Label(NamedTuple):
    """A segment's name on one axis. Labels sort into the order of the report."""

    tier: int
    place: int | _NaturalOrder  # within the tier, whose labels must all use one of these types
    name: str | None


_BLANK = _Label(_BLANKS, 0, None)


class _Meaning(NamedTuple):
    """What a cell stands for."""

    identity: object  # equal for all spellings of one value, and None for a blank
    name: str


class SegmentSums(NamedTuple):
    """One segment of the whole book."""

    values: list[str | None]  # its name on each axis, or None for a blank
    ranks: list[int]  # the place of each value on its own axis, from 1
    sums: Sums  # of `Batch.row_measures`: "rows", "exposure", "old", "new" and any "losses"


class _Items(NamedTuple):
    """What one batch puts in segments: its counted rows, or each coverage that one of them buys."""

    rows: Array  # each item's row in the batch
    cells: list[pl.Series]  # its cell on each axis
    measures: dict[str, tuple[Array, int]]  # as `Batch.row_measures`, but for each item


class Segments:
    """Running totals for each combination of keys on one or two axes.

    Args:
        axes: What to group by.
        coverages: The names of the old edition's coverages, and of the new one's.

    Attributes:
        is_by_coverage: Whether each coverage of a row is put in a segment by itself. The row then
            counts once in every segment that has one of its coverages, and its losses in none.
    """

    def __init__(self, axes: Sequence[Axis], coverages: Sequence[Sequence[str]]) -> None:
        self.is_by_coverage = any(axis.coverage_columns for axis in axes)
        self._axes = axes
        self._coverages = coverages
        self._sums: dict[tuple[_Key, ...], Sums] = {}
        self._styles = [POINT for _ in axes]  # how each axis's cells write numbers
        self._has_leading_zero = [False for _ in axes]  # noted only for an axis that is a guess

    def add(self, batch: Batch, frame: pl.DataFrame, style: Style) -> None:
        """Add a batch's counted rows.

        Args:
            batch: The rows as both editions rate them.
            frame: The same rows as the book has them.
            style: How the book writes numbers, such as with a decimal point or a decimal comma.
        """
        items = (
            self._coverages_of(batch, frame) if self.is_by_coverage else self._rows_of(batch, frame)
        )
        # A group is one combination of keys. Picture a grid with the first axis's keys down and the
        # second's across. With 4 keys across, keys 2 and 1 meet in its cell 2 * 4 + 1. At first
        # `group_of_item` holds those numbers. With two axes, the cells that are in use are then
        # numbered afresh from 0, and `grid_cells` leads from each new number back to its cell.
        group_of_item = np.zeros(len(items.rows), np.int64)
        keys_by_axis = []
        for number, (axis, cells) in enumerate(zip(self._axes, items.cells, strict=True)):
            self._styles[number] = style_of(cells, style) if axis.side is None else POINT
            if axis.is_guess and cells.str.contains(LEADING_ZERO).any():
                self._has_leading_zero[number] = True
            keys, key_of_item = _keys(axis, cells, self._styles[number])
            group_of_item = group_of_item * len(keys) + key_of_item
            keys_by_axis.append(keys)
        shape = [len(keys) for keys in keys_by_axis]
        grid_cells = np.arange(shape[0])
        if len(shape) > 1:  # a grid may be huge and mostly empty, so only its filled cells count
            grid_cells, group_of_item = np.unique(group_of_item, return_inverse=True)

        item_measures = items.measures
        if self.is_by_coverage:
            item_measures = _counting_rows_once(items, group_of_item, len(grid_cells))
        measures = {}
        for name, (units, places) in item_measures.items():
            totals = sums_by(group_of_item, len(grid_cells), units).tolist()
            measures[name] = [Decimal(total).scaleb(-places) for total in totals]
        for group, indexes in enumerate(zip(*np.unravel_index(grid_cells, shape), strict=True)):
            if measures["rows"][group]:
                key = tuple(keys[index] for keys, index in zip(keys_by_axis, indexes, strict=True))
                sums = self._sums.setdefault(key, Sums())
                sums.add({name: totals[group] for name, totals in measures.items()})

    def _rows_of(self, batch: Batch, frame: pl.DataFrame) -> _Items:
        """Return an item for each counted row."""
        rows = np.flatnonzero(batch.rows_counted)
        cells = [axis.cells(frame, batch.results).gather(rows) for axis in self._axes]
        measures = {
            name: (units[rows], places) for name, (units, places) in batch.row_measures.items()
        }
        return _Items(rows, cells, measures)

    def _coverages_of(self, batch: Batch, frame: pl.DataFrame) -> _Items:
        """Return an item for each coverage that a counted row buys under either edition.

        A row *buys* a coverage if its premium for that is not null. Under an edition that lacks the
        coverage, every row is given a null.
        """
        rows_by_coverage = {}
        premiums: dict[str, list[Array]] = {"old": [], "new": []}
        for coverage in dict.fromkeys(name for names in self._coverages for name in names):
            columns = {
                side: results[coverage] if coverage in names else results["total"].clear(len(frame))
                for side, results, names in zip(
                    premiums, batch.results, self._coverages, strict=True
                )
            }
            is_bought = columns["old"].is_not_null() | columns["new"].is_not_null()
            bought_rows = np.flatnonzero(is_bought.to_numpy() & batch.rows_counted)
            rows_by_coverage[coverage] = bought_rows
            for side, column in columns.items():
                premiums[side].append(batch.weighted(batch.to_units(column))[bought_rows])

        cells = []
        for axis in self._axes:
            pieces = (
                axis.cells(frame, batch.results, coverage).gather(bought_rows)
                for coverage, bought_rows in rows_by_coverage.items()
            )
            cells.append(pl.concat(pieces))
        rows = np.concatenate(list(rows_by_coverage.values()))
        measures = {}
        for name, (units, places) in batch.row_measures.items():
            if name in premiums:
                measures[name] = np.concatenate(premiums[name]), places
            elif name in _COUNTS:
                measures[name] = units[rows], places
        return _Items(rows, cells, measures)

    def settled_axes(self) -> list[Axis]:
        """Return the axes, with each guess replaced by what the whole book shows.

        A *guess* is an `is_number` that was judged from the first rows of a column of text. Call
        this after the last batch. If an axis has changed, the book must be added up again.

        A column of text holds numbers if none has a code's leading zero, and it has more different
        numbers than other texts. Numbers are told apart by their first three digits, which is all
        that a key may keep of them.
        """
        axes = list(self._axes)
        for position, axis in enumerate(axes):
            if not axis.is_guess:
                continue
            keys = {keys[position] for keys in self._sums}
            # A few values are listed one by one, whether they are numbers or not.
            if len(keys) > MOST_VALUES or any(isinstance(key, Decimal) for key in keys):
                is_code = self._has_leading_zero[position]
                is_number = not is_code and _are_mostly_numbers(keys, self._styles[position])
                axes[position] = axis._replace(is_number=is_number)
        return axes

    def __iter__(self) -> Iterator[SegmentSums]:
        """Label and merge the keys, and yield the segments in the order of the report."""
        labels_by_axis = [self._labels_on(number) for number in range(len(self._axes))]
        merged: dict[tuple[_Label, ...], Sums] = {}
        for keys, sums in self._sums.items():
            labels = tuple(labels_by_axis[number][key] for number, key in enumerate(keys))
            merged.setdefault(labels, Sums()).add(sums)
        ranks_by_axis = [_ranks(label_of_key) for label_of_key in labels_by_axis]
        for labels in sorted(merged):
            ranks = [ranks_by_axis[number][label] for number, label in enumerate(labels)]
            yield SegmentSums([label.name for label in labels], ranks, merged[labels])

    def _labels_on(self, axis_number: int) -> dict[_Key, _Label]:
        rows_by_key = Sums()
        for keys, sums in self._sums.items():
            rows_by_key.add({keys[axis_number]: sums["rows"]})
        return _labels(self._axes[axis_number], rows_by_key, self._styles[axis_number])


def _counting_rows_once(
    items: _Items, group_of_item: Array, group_count: int
) -> dict[str, tuple[Array, int]]:
    """Return the items' measures, with a row counted only for its first item in each group."""
    is_first = pl.Series(items.rows * group_count + group_of_item).is_first_distinct().to_numpy()
    return {
        name: (np.where(is_first, units, 0) if name in _COUNTS else units, places)
        for name, (units, places) in items.measures.items()
    }


def _are_mostly_numbers(keys: set[_Key], style: Style) -> bool:
    """Tell whether more different numbers than other texts are among some keys, blanks apart."""
    numbers = set()
    text_count = 0
    for key in keys:
        number = key if isinstance(key, Decimal) else read_cell(key, style, PLACES)
        if number is not None:
            numbers.add(coarsened_value(number))
        elif not is_blank(str(key)):
            text_count += 1
    return len(numbers) > text_count


def _keys(axis: Axis, cells: pl.Series, style: Style) -> tuple[list[_Key], Array]:
    """Return the keys of a batch on one axis, and the index among them of each row's key.

    If the user gave edges, a number's key is the lower edge of its band. Otherwise, if the axis
    `is_number` and the batch has more than `MOST_VALUES` different numbers, the key is the number
    rounded down to three digits, which bounds how many sums are kept. Those keys are Decimals. In
    every other case the key is the cell's text. So two batches may give one number different keys.
    """
    if not axis.edges and not (axis.is_number and cells.n_unique() > MOST_VALUES):
        return _text_keys(cells)
    units, places, is_number = read_numbers(cells, style, PLACES)
    units = units[is_number]
    if axis.edges:
        number_keys = [_BELOW_ALL, *axis.edges]
        key_of_number = np.zeros(len(units), np.int64)
        for edge in axis.edges:
            key_of_number += units >= ceil(edge.scaleb(places))
    elif len(np.unique(units)) > MOST_VALUES:  # so the whole book is sure to be banded
        coarse_units, key_of_number = np.unique(coarsened(units), return_inverse=True)
        number_keys = [Decimal(coarse).scaleb(-places) for coarse in coarse_units.tolist()]
    else:
        return _text_keys(cells)
    text_keys, key_of_text = _text_keys(cells.filter(~is_number))
    key_of_row = np.empty(len(cells), np.int64)
    key_of_row[is_number] = key_of_number
    key_of_row[~is_number] = len(number_keys) + key_of_text
    return [*number_keys, *text_keys], key_of_row


def _text_keys(cells: pl.Series) -> tuple[list[_Key], Array]:
    texts, text_of_row = distinct_texts(cells)
    return texts.to_list(), text_of_row


def _ranks(label_of_key: dict[_Key, _Label]) -> dict[_Label, int]:
    in_order = sorted(set(label_of_key.values()))
    return {label: rank for rank, label in enumerate(in_order, 1)}


def _labels(axis: Axis, rows_by_key: Sums, style: Style) -> dict[_Key, _Label]:
    """Label every key that the book has on an axis, given how many rows have each."""
    if axis.table:  # the keys are the numbers of the table's rows
        return {
            key: _Label(_ORDERED, int(key), axis.row_name(key)) if key else _BLANK
            for key in rows_by_key
        }
    banded = _band_labels(axis, rows_by_key, style) if axis.is_number else {}
    texts = [key for key in rows_by_key if key not in banded]
    return banded | _value_labels(axis, texts, style)


def _band_labels(axis: Axis, rows_by_key: Sums, style: Style) -> dict[_Key, _Label]:
    """Label each key that is a number with its band.

    The result is empty if the numbers are few enough to list one by one. But a key that is a
    Decimal shows that `_keys` has already merged numbers, as it does for the user's edges. Bands
    are then needed however few the keys are.

    Raises:
        BookError: The user gave edges, but the axis has texts and no number.
    """
    numbers: dict[_Key, Decimal] = {}
    rows_by_number = Sums()
    for key, rows in rows_by_key.items():
        number = key if isinstance(key, Decimal) else read_cell(key, style, PLACES)
        if number is not None:
            numbers[key] = number
            rows_by_number.add({number: rows})
    if axis.edges and not numbers:
        texts = [key for key in rows_by_key if not is_blank(key)]
        if texts:
            raise BookError(
                f"{axis.title} holds no numbers to put in bands, but values such as "
                f"{min(texts)[:60]!r}. Leave out the edges."
            )
    is_partly_banded = any(isinstance(key, Decimal) for key in rows_by_key)
    if len(rows_by_number) <= MOST_VALUES and not is_partly_banded:
        return {}
    edges = axis.edges or choose_edges(rows_by_number)
    labels = [_Label(_BANDS, band, name) for band, name in enumerate(band_names(edges))]
    return {key: labels[bisect_right(edges, number)] for key, number in numbers.items()}


def _value_labels(axis: Axis, texts: list[str], style: Style) -> dict[_Key, _Label]:
    """Label each text with its value. Values in the axis's `order` come before the others."""
    place_of_text: dict[str, int] = {}
    place_of_code: dict[str, int] = {}  # the same, for any spelling
    for position, listed in enumerate(axis.order):
        place_of_text.setdefault(listed, position)
        place_of_code.setdefault(read_code(listed), position)

    # One value may have several spellings. It takes the name that sorts first and the earliest
    # place in `axis.order`, so that the order of the book's rows does not matter.
    meanings = {text: _meaning(axis, text, style) for text in texts}
    names: dict[object, str] = {}
    places: dict[object, int] = {}
    for text, (identity, name) in meanings.items():
        names[identity] = min(name, names.get(identity, name))
        place = place_of_text.get(text, place_of_code.get(read_code(name)))
        if place is not None:
            places[identity] = min(place, places.get(identity, place))

    def label(identity: object) -> _Label:
        if identity is None:
            return _BLANK
        name = names[identity]
        if identity in places:
            return _Label(_ORDERED, places[identity], name)
        return _Label(_UNORDERED, _natural_order(name), name)

    return {text: label(meaning.identity) for text, meaning in meanings.items()}


def _meaning(axis: Axis, text: str, style: Style) -> _Meaning:
    """Read a cell as the axis's inputs do, so that 25/50 and 25,000/50,000 are one segment."""
    for reader in reversed(axis.readers):  # the new edition's first
        with suppress(Unreadable):
            value = reader.read(text, style)
            if value is not None:
                return _Meaning((type(value), value), show_plain(value))
    name = text.strip()
    return _Meaning(None if is_blank(text) else name, name)


def _natural_order(text: str) -> _NaturalOrder:
    """Return a sort key that compares the numbers in a text by size, so that 9 is before 10."""
    pieces = _NUMBER.split(text)  # the numbers are at the odd positions
    return tuple(
        (float(piece), "") if position % 2 else (0.0, piece.casefold())
        for position, piece in enumerate(pieces)
    )
