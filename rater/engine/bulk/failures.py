"""Turns the kernels' log into statuses and reasons: each distinct failure is worded once."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.threads import thread_count
from rater.columns.types import cell_values
from rater.engine.bulk import layout, templates
from rater.engine.bulk.parsing import sample_rows
from rater.engine.bulk.schedule.kernels import Kernels
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.program import FailureSite
from rater.engine.reasons import ELSEWHERE
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.reading.numbers import Ambiguous, Style, Unreadable

_POLICY_RECORD = 1
_FEW = 200  # different values, which are worded one at a time
_SMALLEST_CLASS = 20  # that is worth a template


class Failures(NamedTuple):
    statuses: pl.Series | pl.Expr
    reasons: pl.Series | pl.Expr
    echoes: pl.Series | None
    in_doubt: bool


def statuses_and_reasons(
    faults: Array,
    log: Array,
    cells: dict[str, pl.Series],
    kernels: Kernels,
    vocabulary: Vocabulary,
    plan: p.Plan,
    style: Style,
) -> Failures:
    """`log` has a row for each failure: its record, its site and the values that it shows."""
    failed = np.flatnonzero(faults != 0)
    words = faults if len(failed) == len(faults) else faults[failed]
    entries, which = _entries(log[:, 0], ~words & layout.LAST_RECORD)
    records = log[entries, 0]
    sites = np.ascontiguousarray(log[entries, 1])
    rows = records // kernels.records_per_row
    of_a_row = records - rows * kernels.records_per_row != _POLICY_RECORD
    wording = _Wording(cells, kernels, vocabulary, plan, style)
    numbers = np.empty(len(rows), np.uint32)
    counts = np.bincount(sites)
    for site, number in kernels.sites.items():
        if number < len(counts) and counts[number]:
            at = slice(None) if counts[number] == len(sites) else np.flatnonzero(sites == number)
            of_a_row[at] &= not site.whole_policy
            shown = [log[:, 2 + n][entries][at] for n in range(len(site.types))]
            numbers[at] = wording.add(site, shown, rows[at])
    reasons = pl.concat(wording.texts)
    numbers = numbers[which]
    elsewhere = of_a_row[which] & (rows[which] != failed)
    echoes = None
    if elsewhere.any():
        is_echoed = np.zeros(len(reasons), bool)
        is_echoed[numbers[elsewhere]] = True
        numbers[elsewhere] = (len(reasons) - 1 + np.cumsum(is_echoed))[numbers[elsewhere]]
        reasons = pl.concat([reasons, ELSEWHERE + reasons.filter(is_echoed)])
        echoes = pl.Series(_spread(elsewhere, failed, len(faults)))
    statuses = _spread((words >> layout.STATUS_SHIFT).astype(np.uint32), failed, len(faults))
    return Failures(
        _gathered(pl.Series(["rated", *layout.STATUSES]), statuses),
        _gathered(reasons, _spread(numbers, failed, len(faults))),
        echoes,
        wording.in_doubt,
    )


def _entries(logged: Array, wanted: Array) -> tuple[Array | slice, Array | slice]:
    """The log's entries that hold the wanted records, and which of those each one is."""
    if np.array_equal(logged, wanted):
        return slice(None), slice(None)
    order = np.argsort(logged, kind="stable")
    found = np.searchsorted(logged[order], wanted)
    is_needed = np.zeros(len(logged), bool)
    is_needed[found] = True
    return order[is_needed], np.cumsum(is_needed)[found] - 1


def _spread(values: Array, rows: Array, length: int) -> Array:
    """With zero in all other rows."""
    if len(rows) == length:
        return values
    spread = np.zeros(length, values.dtype)
    spread[rows] = values
    return spread


def _gathered(texts: pl.Series, index: Array) -> pl.Series | pl.Expr:
    if index.min() == index.max():  # polars keeps one value, however many rows it stands for
        return pl.lit(texts[int(index[0])], pl.String)
    if (np.diff(index) == 1).all():  # every row has a reason of its own
        return texts.slice(int(index[0]), len(index))
    return texts.rechunk().gather(index)


def _groups(columns: list[pl.Series], length: int) -> tuple[Array, Array]:
    """A row of each distinct combination, and each row's combination."""
    varying = [each for each in columns if not each.eq_missing(each[:1]).all()]
    if not varying:
        return np.zeros(1, np.int64), np.zeros(length, np.uint32)
    frame = pl.DataFrame({str(position): each for position, each in enumerate(varying)})
    firsts = frame.with_row_index().select(pl.first().first().over(frame.columns)).to_series()
    is_first = firsts.to_numpy() == np.arange(length, dtype=np.uint32)
    return np.flatnonzero(is_first), np.cumsum(is_first, dtype=np.uint32)[firsts.to_numpy()] - 1


class _Wording:
    """The reasons so far. The first is none, for rated rows."""

    def __init__(
        self,
        cells: dict[str, pl.Series],
        kernels: Kernels,
        vocabulary: Vocabulary,
        plan: p.Plan,
        style: Style,
    ) -> None:
        self._cells = cells
        self._vocabulary = vocabulary
        self._plan = plan
        self._style = style
        self._known = kernels.vocabulary.codes
        self.texts = [pl.Series([None], dtype=pl.String)]
        self._count = 1
        self.in_doubt = False

    def add(self, site: FailureSite, words: list[Array], rows: Array) -> Array:
        """Words one site's failures, and gives the number of each one's reason."""
        blank = pl.repeat(None, len(rows), dtype=pl.Int8, eager=True)
        shown = [pl.Series(each) for each in words] or [blank]
        for position, each in enumerate([site.cell_of] if site.cell_of else site.spelt_by):
            if each and each.name in self._cells:
                shown[position] = self._cells[each.name].gather(rows)
        numbers = np.zeros(len(rows), np.uint32)
        if holes := self._holes(site, words, shown):
            self._fill_templates(site, shown, holes, numbers)
            if not len(left := np.flatnonzero(numbers == 0)):
                return numbers
            numbers[left] = self._word_each(site, [each[left] for each in shown])
            return numbers
        return self._word_each(site, shown)

    def _kept(self, texts: pl.Series) -> int:
        """The number of the first."""
        self.texts.append(texts.alias(""))
        self._count += len(texts)
        return self._count - len(texts)

    def _word_each(self, site: FailureSite, shown: list[pl.Series]) -> Array:
        firsts, groups = _groups(shown, len(shown[0]))
        distinct = zip(*(cell_values(each[firsts]) for each in shown), strict=True)
        texts = [self._word(site, values) for values in distinct]
        return groups + self._kept(pl.Series(texts, dtype=pl.String))

    def _holes(
        self, site: FailureSite, words: list[Array], shown: list[pl.Series]
    ) -> dict[int, templates.Hole]:
        """For the positions that show many different values."""
        holes = {}
        for position, series in enumerate(shown):
            if len(series) <= _FEW or series[sample_rows(len(series))].n_unique() <= _FEW:
                continue
            hole = None
            if site.cell_of:
                hole = templates.cell_hole(series, site.cell_of, self._style, thread_count())
            elif site.node and (each := _spelt_by(site, position)):
                hole = templates.code_hole(words[position], series, each, self._known)
            elif site.node:
                hole = templates.value_hole(words[position], site.types[position], site.node)
            if hole:
                holes[position] = hole
        return holes

    def _fill_templates(
        self,
        site: FailureSite,
        shown: list[pl.Series],
        holes: dict[int, templates.Hole],
        numbers: Array,
    ) -> None:
        keys = [pl.Series(holes[n].classes) if n in holes else each for n, each in enumerate(shown)]
        firsts, groups = _groups(keys, len(numbers))
        order = np.argsort(groups, kind="stable")
        sizes = np.bincount(groups)
        stops = np.cumsum(sizes)
        texts = {n: hole.texts for n, hole in holes.items()}
        for group in np.flatnonzero(sizes >= _SMALLEST_CLASS):
            first = int(firsts[group])
            if any(hole.classes[first] < 0 for hole in holes.values()):
                continue
            values = tuple(cell_values(each[first : first + 1])[0] for each in shown)
            example = {position: each[first] for position, each in texts.items()}
            if site.node:
                template = templates.site_template(site.node, self._values(site, values), example)
            else:
                assert site.cell_of
                reason = self._word(site, values)
                template = templates.cell_template(reason, site.cell_of, example[0])
            if template:
                rows = order[stops[group] - sizes[group] : stops[group]]
                start = self._kept(templates.filled(template, texts, rows))
                numbers[rows] = np.arange(start, start + len(rows), dtype=np.uint32)

    def _values(self, site: FailureSite, shown: tuple[Any, ...]) -> list[Any]:
        return [
            each.read(value, self._style)
            if (each := _spelt_by(site, position))
            else self._vocabulary.value(value, type_)
            for position, (value, type_) in enumerate(zip(shown, site.types, strict=False))
        ]

    def _word(self, site: FailureSite, shown: tuple[Any, ...]) -> str:
        if site.explain:
            return site.explain(self._values(site, shown))
        assert site.cell_of
        try:
            if site.cell_of is self._plan.kind:
                self._plan.risk_of(shown[0])
            else:
                site.cell_of.read(shown[0], self._style)
        except Unreadable as error:
            self.in_doubt |= isinstance(error, Ambiguous)
            return str(error)
        raise AssertionError(f"the kernel refused {site.cell_of.name} {shown[0]!r}")


def _spelt_by(site: FailureSite, position: int) -> Input | None:
    return site.spelt_by[position] if position < len(site.spelt_by) else None
