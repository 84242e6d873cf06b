"""A book's sums by the values of one axis or two."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from math import ceil

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.cells import distinct_texts, read_cell, read_numbers, style_of, sums_by
from rater.columns.arrow import Array
from rater.errors import BookError
from rater.impact.axes import PLACES, Axis
from rater.impact.banding import MOST_VALUES, band_names, choose_edges, coarsened
from rater.manual.values import show_plain
from rater.reading.numbers import POINT, Style, Unreadable
from rater.reading.words import is_blank, read_code
from rater.reports.figures import Sums

_Key = str | Decimal  # a cell as written, or a number that stands for others in its band
_Label = tuple[tuple[object, ...], str | None]  # its place in the order, and its name
_BLANK: _Label = (3,), None
_BELOW_ALL = Decimal("-Infinity")


class Segments:
    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self._sums: dict[tuple[_Key, ...], Sums] = {}
        self._styles = [POINT for _ in axes]

    def add(self, batch: Batch, frame: pl.DataFrame, style: Style) -> None:
        rows = np.flatnonzero(batch.rows_counted)
        groups = np.zeros(len(rows), np.int64)
        keys = []
        for number, axis in enumerate(self.axes):
            cells = axis.cells(frame, batch.results)
            self._styles[number] = style_of(cells, style) if axis.side is None else POINT
            own, at = _keyed(axis, cells.gather(rows), self._styles[number])
            groups = groups * len(own) + at
            keys.append(own)
        shape = [len(own) for own in keys]
        filled = np.arange(shape[0])
        if len(shape) > 1:
            filled, groups = np.unique(groups, return_inverse=True)
        sums = {
            name: (sums_by(groups, len(filled), numbers[rows]).tolist(), places)
            for name, (numbers, places) in batch.row_measures.items()
        }
        for group, place in enumerate(zip(*np.unravel_index(filled, shape), strict=True)):
            if sums["rows"][0][group]:
                key = tuple(own[at] for own, at in zip(keys, place, strict=True))
                self._sums.setdefault(key, Sums()).add(
                    {n: Decimal(each[group]).scaleb(-places) for n, (each, places) in sums.items()}
                )

    def __iter__(self) -> Iterator[tuple[list[str | None], list[int], Sums]]:
        """Each segment in order: its value and that value's rank on each axis, and its sums."""
        labels = []
        for number, (axis, style) in enumerate(zip(self.axes, self._styles, strict=True)):
            rows = Sums()
            for key, sums in self._sums.items():
                rows.add({key[number]: sums["rows"]})
            labels.append(_labels(axis, rows, style))
        merged: dict[tuple[_Label, ...], Sums] = {}
        for key, sums in self._sums.items():
            label = tuple(own[each] for own, each in zip(labels, key, strict=True))
            merged.setdefault(label, Sums()).add(sums)
        ranks = [{each: n for n, each in enumerate(sorted({*own.values()}), 1)} for own in labels]
        for label in sorted(merged):
            places = [own[each] for own, each in zip(ranks, label, strict=True)]
            yield [name for _, name in label], places, merged[label]


def _keyed(axis: Axis, cells: pl.Series, style: Style) -> tuple[list[_Key], Array]:
    """The keys, and which of them each row has."""
    if not axis.edges and not (axis.is_number and cells.n_unique() > MOST_VALUES):
        distinct, at = distinct_texts(cells)
        return distinct.to_list(), at
    numbers, places, readable = read_numbers(cells, style, PLACES)
    numbers = numbers[readable]
    if axis.edges:
        keys: list[_Key] = [_BELOW_ALL, *axis.edges]
        bands = np.zeros(len(numbers), np.int64)
        for edge in axis.edges:
            bands += numbers >= ceil(edge.scaleb(places))
    elif len(np.unique(numbers)) > MOST_VALUES:  # then so has the book
        coarse, bands = np.unique(coarsened(numbers), return_inverse=True)
        keys = [Decimal(each).scaleb(-places) for each in coarse.tolist()]
    else:
        return _keyed(axis._replace(is_number=False), cells, style)
    others, which = distinct_texts(cells.filter(~readable))
    at = np.empty(len(cells), np.int64)
    at[readable] = bands
    at[~readable] = len(keys) + which
    return [*keys, *others], at


def _labels(axis: Axis, rows: Sums, style: Style) -> dict[_Key, _Label]:
    """Bands come first, then values that have an order, then the rest, then the blanks."""
    if axis.table:
        return {key: ((0, int(key)), axis.row_name(key)) if key else _BLANK for key in rows}
    banded = _banded(axis, rows, style) if axis.is_number else {}
    meanings = {key: _meaning(axis, key, style) for key in rows if key not in banded}
    names: dict[object, str] = {}
    for value, name in meanings.values():
        names[value] = min(name, names.get(value, name))
    loosely = {read_code(name): n for n, name in reversed(list(enumerate(axis.order)))}
    exactly = {name: n for n, name in reversed(list(enumerate(axis.order)))}
    places: dict[object, int] = {}
    for key, (value, name) in meanings.items():
        if (place := exactly.get(key, loosely.get(read_code(name)))) is not None:
            places[value] = min(place, places.get(value, place))

    def label(value: object) -> _Label:
        if value is None:
            return _BLANK
        name = names[value]
        return (1, places[value]) if value in places else (2, _natural(name)), name

    return banded | {key: label(value) for key, (value, _) in meanings.items()}


def _banded(axis: Axis, rows: Sums, style: Style) -> dict[_Key, _Label]:
    """Nothing, if the numbers are few and no edges were given."""
    read = {k: k if isinstance(k, Decimal) else read_cell(k, style, PLACES) for k in rows}
    numbers = {key: value for key, value in read.items() if value is not None}
    sizes = Sums()
    for key, value in numbers.items():
        sizes.add({value: rows[key]})
    if axis.edges and not numbers and (texts := sorted(k for k in rows if not is_blank(k))):
        raise BookError(
            f"{axis.title} holds no numbers to put in bands, but values such as {texts[0][:60]!r}. "
            "Leave out the edges."
        )
    if len(sizes) <= MOST_VALUES and not any(isinstance(key, Decimal) for key in rows):
        return {}
    edges = axis.edges or choose_edges(sizes)
    names = band_names(edges)
    bands = {key: bisect_right(edges, value) for key, value in numbers.items()}
    return {key: ((0, band), names[band]) for key, band in bands.items()}


def _meaning(axis: Axis, text: str, style: Style) -> tuple[object, str]:
    """Spellings of one value of an input, such as 25/50 and 25,000/50,000, are one segment."""
    for each in reversed(axis.readers):
        with suppress(Unreadable):
            if (value := each.read(text, style)) is not None:
                return (type(value), value), show_plain(value)
    return None if is_blank(text) else text.strip(), text.strip()


def _natural(text: str) -> tuple[tuple[float, str], ...]:
    """So that 9 comes before 10."""
    pieces = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", text)
    return tuple(
        (float(piece), "") if n % 2 else (0.0, piece.casefold()) for n, piece in enumerate(pieces)
    )
