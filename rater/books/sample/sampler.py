"""Draws policies, and keeps those that the manual rates."""

import logging
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from rater.books.rate.rating import rate_cells
from rater.books.sample.dates import Dates
from rater.books.sample.links import find_links
from rater.books.sample.references import References
from rater.books.sample.slots import (
    LUCK,
    ORDINAL,
    RISK,
    ROW,
    draw_counts,
    exact_fit,
    slots_for,
    supporting_risks,
    trimmed,
)
from rater.books.sample.values import Values, sample_schema
from rater.columns.results import REASON
from rater.engine.engine import Engine
from rater.errors import ManualError, counted, listing
from rater.manual import plan as p
from rater.manual.derived.domains import unbounded_inputs
from rater.manual.functions import Function
from rater.reading.numbers import POINT

_log = logging.getLogger("rater")
_BATCH_ROWS = 250_000
_ROUNDS = 40
_SLOW_FAILURES = 3_000  # rows that Python explains in about the time of a compile
_REDRAW = 5  # rounds, after which all of a failing policy's related rows are drawn again
_TAIL_ROWS = 100  # the end of a book, for which policies of the right sizes are picked


def _relates_rows(plan: p.Plan) -> bool:
    """Whether its rows, or its dates, make sense only beside one another."""
    return bool(supporting_risks(plan)) or any(
        (isinstance(node, p.Aggregate | p.Rank) and node.join is not None)
        or (isinstance(node, p.Call) and node.function is Function.YEARS_BETWEEN)
        for node in plan.nodes()
    )


class Sampler:
    """What is done for related rows draws no random number otherwise, so a seed keeps its book."""

    def __init__(self, engine: Engine, seed: int) -> None:
        self.engine = engine
        self.plan = engine.plan
        self.random = np.random.default_rng(seed % 2**64)
        self.schema = sample_schema(self.plan)
        self.values, self.dates = Values(self.plan, self.random), Dates(self.plan, self.random)
        self.related, self.links = _relates_rows(self.plan), find_links(self.plan)
        self.references = References(self.plan, self.links, self.values)
        self.failed = 0
        self.reasons: Counter[str] = Counter()
        ids = {end.input.name for link in self.links for end in (link.child, link.parent)}
        if guessed := [name for name in unbounded_inputs(self.plan) if name not in ids]:
            _log.info(
                "Nothing says how large %s may be, so the sample has small values. Give a range, "
                "as in `integer in 0 .. 500000`, or a mix.",
                listing(guessed, last="and"),
            )

    def batches(self, rows: int) -> Iterator[pl.DataFrame]:
        policies = 0
        failures = 0
        digits = max(7, len(str(rows)))
        while rows:
            book = self._rateable(min(rows, _BATCH_ROWS), rows)
            frame = self._whole_policies(book, rows) if self.related else self._head(book, rows)
            failures = 0 if len(frame) else failures + 1
            if failures > (5 if self.related and not len(book) else 20):
                raise self._failure(rows, len(book))
            if len(frame):
                numbers = frame["policy_id"].rle_id().cast(pl.Int64) + policies + 1
                yield frame.with_columns(policy_id="P" + numbers.cast(pl.String).str.zfill(digits))
                policies = numbers[-1]
                rows = rows - len(frame)

    def _failure(self, rows: int, rateable: int) -> ManualError:
        label = self.plan.label
        if self.related and rateable:
            return ManualError(
                f"No whole policies of {label} fill the last {counted(rows, 'row')} of the "
                "sample. Ask for another number of rows."
            )
        if self.related and rows < len(self.plan.risks):
            label += f" with at most {counted(rows, 'row')}"
        reasons = [reason for reason, _ in self.reasons.most_common(1)]
        return ManualError(
            f"No sample policy of {label} could be rated. "
            + "".join(f"The commonest reason: {reason}. " for reason in reasons)
            + "A `mix` in the manual says which values go together."
        )

    def _rateable(self, wanted: int, most: int) -> pl.DataFrame:
        """About `wanted` rows, less the policies that fail however often they are drawn."""
        frame, shared = self._policies(
            max(wanted, min(200, 15 * most) if self.related else 200), most
        )
        kept = []
        for attempt in range(_ROUNDS):
            if self.links:
                frame = self.references.fill(frame, attempt)
            reasons = self._reasons(frame)
            good = (
                frame.select(reasons.is_null().alias("good"), "policy_id")
                .select(pl.col("good").all().over("policy_id"))
                .to_series()
            )
            kept.append(frame.filter(good))
            frame = frame.filter(~good)
            reasons = reasons.filter(~good)
            self.reasons.update(reasons.drop_nulls().head(100))
            is_stuck = attempt >= _REDRAW and not any(map(len, kept[-_REDRAW - 1 :]))
            if not len(frame) or (self.related and is_stuck):
                break
            # Only the failing rows are drawn again, so that large policies are not lost. But a
            # row that is fine itself, such as a claim, may be what makes another fail.
            again = reasons.is_not_null() | (self.related and (attempt + 1) % _REDRAW == 0)
            frame = pl.concat(
                [frame.filter(~again), self._rows(frame.filter(again), shared, attempt)]
            ).sort(ROW)
        return pl.concat(kept).sort(ROW).select(self.schema.names())

    def _head(self, book: pl.DataFrame, most: int) -> pl.DataFrame:
        """No more than `most` rows, where a policy's rows stand by themselves."""
        if len(book) <= most:
            return book
        last = book["policy_id"][most]
        whole = book.filter(pl.col("policy_id") < last)
        if len(whole):
            return whole
        cut = book.head(most)  # the last few rows, if they are rateable without the rest
        return cut if self._reasons(cut).null_count() == len(cut) else book.clear()

    def _whole_policies(self, book: pl.DataFrame, most: int) -> pl.DataFrame:
        """Exactly `most` rows, or few enough to leave room for policies that make up the rest."""
        policies = book["policy_id"].rle().struct.unnest()
        sizes = policies["len"].to_numpy().astype(np.int64)
        safe = int(np.searchsorted(sizes.cumsum(), most - _TAIL_ROWS, side="right"))
        head = book.head(int(sizes[:safe].sum()))
        if safe == len(sizes) or not (fit := exact_fit(sizes[safe:].tolist(), most - len(head))):
            return head
        ids = policies["value"].slice(safe).gather(fit)
        return pl.concat([head, book.filter(pl.col("policy_id").is_in(ids.implode()))])

    def _reasons(self, frame: pl.DataFrame) -> pl.Series:
        cells = {name: frame[name] for name in self.schema}
        rated = rate_cells(self.engine, cells, len(frame), POINT).frame
        self.failed += len(rated) - rated[REASON].null_count()
        if self.failed > _SLOW_FAILURES:
            _ = self.engine.bulk  # once loaded, the kernels rate small batches too
        if not (self.related and self.plan.coverages):
            return rated[REASON]
        own = {name for risk in self.plan.risks.values() for name in risk.coverages}
        bought = pl.any_horizontal(
            pl.col(name).is_not_null() for name in own or self.plan.coverages
        )
        is_idle = ~(bought | pl.col(REASON).is_not_null()).any().over(frame["policy_id"])
        return rated.select(
            pl.when(is_idle).then(pl.lit("no coverage is bought")).otherwise(REASON)
        ).to_series()

    def _policies(self, rows: int, most: int) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
        """About that many rows, and the values that each policy's rows share."""
        plan = self.plan
        shared = self.values.draw(plan.policy, rows, 0)
        counts = draw_counts(plan, self.links, shared, rows, self.random)
        if self.related:
            shared |= self.dates.place(plan.policy, shared)
            self.references.fit(counts)
            counts = trimmed(counts, most, self.random)
        slots = slots_for(counts[: 1 + np.searchsorted(counts.sum(1).cumsum(), rows)])
        if not len(slots):
            raise ManualError(f"The policy mix of {plan.label} gives policies with no rows.")
        return self._rows(slots, shared, 0).sort(ROW), shared

    def _rows(
        self, slots: pl.DataFrame, shared: dict[str, pl.Series], attempt: int
    ) -> pl.DataFrame:
        parts = []
        for number, (name, risk) in enumerate(self.plan.risks.items()):
            own = slots.select(ROW, RISK, ORDINAL, "policy_id").filter(pl.col(RISK) == number)
            values = self.values.draw(risk, len(own), attempt, skip=shared)
            values |= {
                n: shared[n].gather(own["policy_id"])
                for n in self.plan.inputs_of(name)
                if n in shared
            }
            if self.related:
                values |= self.dates.place(risk, values)
                own = own.with_columns(pl.Series(LUCK, self.random.integers(2**62, size=len(own))))
            values["risk"] = pl.Series([name]).new_from_index(0, len(own))
            blank = pl.Series([None]).new_from_index(0, len(own))
            columns = [
                values.get(n, blank).cast(t).alias(n)
                for n, t in self.schema.items()
                if n != "policy_id"
            ]
            parts.append(own.hstack(columns))
        return pl.concat(parts)
