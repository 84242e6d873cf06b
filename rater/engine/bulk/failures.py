"""Turns the kernels' log into statuses and reasons: each distinct failure is worded once."""

from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.types import cell_values
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.kernels import Kernels
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.program import FailureSite
from rater.engine.reasons import ELSEWHERE
from rater.manual import plan as p
from rater.reading.numbers import Ambiguous, Style, Unreadable

_POLICY_RECORD = 1


class Failures(NamedTuple):
    statuses: pl.Series
    reasons: pl.Series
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
    failed = np.flatnonzero(faults)
    words = faults[failed]
    records = layout.LAST_RECORD - (words & layout.LAST_RECORD)
    log = log[np.argsort(log[:, 0], kind="stable")]
    needed, which = np.unique(np.searchsorted(log[:, 0], records), return_inverse=True)
    log = log[needed]
    rows, kinds = np.divmod(log[:, 0], kernels.records_per_row)
    of_a_row, numbers = kinds != _POLICY_RECORD, np.empty(len(log), np.int64)
    causes: list[str | Unreadable] = []
    for site, number in kernels.sites.items():
        if not len(at := np.flatnonzero(log[:, 1] == number)):
            continue
        of_a_row[at] &= not site.whole_policy
        shown = {str(n): pl.Series(log[at, 2 + n]) for n in range(len(site.types))}
        for position, each in enumerate([site.cell_of] if site.cell_of else site.spelt_by):
            if each and each.name in cells:
                shown[str(position)] = cells[each.name].gather(rows[at])
        frame = pl.DataFrame(shown or {"0": pl.repeat(None, len(at), dtype=pl.Int8, eager=True)})
        groups = frame.with_row_index("at").group_by(frame.columns).agg("at")
        members = groups["at"].list.len().to_numpy()
        numbers[at[groups["at"].explode().to_numpy()]] = len(causes) + np.repeat(
            np.arange(len(groups)), members
        )
        distinct = zip(*(cell_values(groups[name]) for name in frame.columns), strict=True)
        causes += [_word(site, values, vocabulary, plan, style) for values in distinct]
    texts = list(map(str, causes))
    elsewhere = of_a_row[which] & (rows[which] != failed)
    reasons = pl.Series(
        [None, *texts, *(ELSEWHERE + t for t in texts if elsewhere.any())], dtype=pl.String
    )
    index = np.zeros(len(faults), np.uint32)
    index[failed] = 1 + numbers[which] + len(texts) * elsewhere
    reason = reasons.gather(index)
    index[failed] = words >> layout.STATUS_SHIFT
    echoes = np.zeros(len(faults), bool)
    echoes[failed] = elsewhere
    return Failures(
        pl.Series(["rated", *layout.STATUSES]).gather(index),
        reason,
        pl.Series(echoes) if elsewhere.any() else None,
        any(isinstance(cause, Ambiguous) for cause in causes),
    )


def _word(
    site: FailureSite, values: tuple[Any, ...], vocabulary: Vocabulary, plan: p.Plan, style: Style
) -> str | Unreadable:
    if site.explain:
        shown: list[Any] = []
        for value, type_, each in zip(
            values, site.types, chain(site.spelt_by, repeat(None)), strict=False
        ):
            if each:
                shown.append(each.read(value, style))
            else:
                shown.append(vocabulary.value(value, type_))
        return site.explain(shown)
    assert site.cell_of
    try:
        if site.cell_of is plan.kind:
            plan.risk_of(values[0])
        else:
            site.cell_of.read(values[0], style)
    except Unreadable as error:
        return error.with_traceback(None)
    raise AssertionError(f"the kernel refused {site.cell_of.name} {values[0]!r}")
