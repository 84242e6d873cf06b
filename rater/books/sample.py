"""A synthetic book for any manual: draws policies, and keeps those that the manual rates."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl

from rater.books.rate.rating import rate_cells
from rater.columns.arrow import Array
from rater.columns.results import REASON
from rater.engine.engine import Engine
from rater.errors import ManualError, listing
from rater.manual import plan as p
from rater.manual.bands import as_point
from rater.manual.domains import Choice, likely_values, unbounded_inputs
from rater.manual.inputs import Input
from rater.manual.values import Value, show
from rater.reading.numbers import POINT, scaled

_log = logging.getLogger("rater")
_BATCH_ROWS = 250_000
_ROUNDS = 40
_ROW, _RISK = "\0row", "\0risk"  # names that no input can have
_SIZES = (0.35, 0.35, 0.2, 0.1)  # of policies of one to four rows, where the manual gives no mix


def sample_schema(plan: p.Plan) -> pl.Schema:
    """Whole numbers and yes/no are typed; all else is text, as it would be typed."""
    schema = pl.Schema(
        {"policy_id": pl.String} | ({"risk": pl.String} if len(plan.risks) > 1 else {})
    )
    for each in (each for risk in plan.risks for each in plan.inputs_of(risk).values()):
        types = {
            "number": pl.Decimal(18, each.type.places or 0) if each.type.places else pl.Int64(),
            "yes_no": pl.Boolean(),
            "date": pl.Date(),
        }
        dtype = types.get(each.type.kind, pl.String())
        schema[each.name] = dtype if schema.get(each.name, dtype) == dtype else pl.String()
    return schema


class Sampler:
    def __init__(self, engine: Engine, seed: int) -> None:
        self.engine, self.plan = engine, engine.plan
        self.random = np.random.default_rng(seed % 2**64)
        self.schema = sample_schema(self.plan)
        self.likely = likely_values(self.plan)
        self.reasons: Counter[str] = Counter()
        if guessed := unbounded_inputs(self.plan):
            _log.info(
                "Nothing says how large %s may be, so the sample has small values. Give a range, "
                "as in `integer in 0 .. 500000`, or a mix.",
                listing(guessed, last="and"),
            )

    def batches(self, rows: int) -> Iterator[pl.DataFrame]:
        policies, failures, digits = 0, 0, max(7, len(str(rows)))
        while rows:
            frame = self._rateable(min(rows, _BATCH_ROWS), rows)
            failures = 0 if len(frame) else failures + 1
            if failures > 20:
                reason = self.reasons.most_common(1)[0][0]
                raise ManualError(
                    f"No sample policy of {self.plan.label} could be rated. The commonest "
                    f"reason: {reason}. "
                    "A `mix` in the manual says which values go together."
                )
            if len(frame):
                numbers = frame["policy_id"].rle_id().cast(pl.Int64) + policies + 1
                yield frame.with_columns(policy_id="P" + numbers.cast(pl.String).str.zfill(digits))
                policies, rows = numbers[-1], rows - len(frame)

    def _rateable(self, wanted: int, most: int) -> pl.DataFrame:
        """Whole policies, with no more than `most` rows."""
        frame, shared = self._policies(max(wanted, 200))
        kept = []
        for attempt in range(_ROUNDS):
            reasons = self._reasons(frame)
            good = (
                frame.select(reasons.is_null().alias("good"), "policy_id")
                .select(pl.col("good").all().over("policy_id"))
                .to_series()
            )
            kept.append(frame.filter(good))
            frame, reasons = frame.filter(~good), reasons.filter(~good)
            if not len(frame):
                break
            self.reasons.update(reasons.drop_nulls().head(100))
            # Only the failing rows are drawn again, so that large policies are not lost.
            again = reasons.is_not_null()
            frame = pl.concat(
                [frame.filter(~again), self._rows(frame.filter(again), shared, attempt)]
            ).sort(_ROW)
        book = pl.concat(kept).sort(_ROW).drop(_ROW, _RISK)
        if len(book) <= most:
            return book
        last = book["policy_id"][most]
        whole = book.filter(pl.col("policy_id") < last)
        if len(whole):
            return whole
        cut = book.head(most)  # the last few rows, if they are rateable without the rest
        return cut if self._reasons(cut).null_count() == len(cut) else book.clear()

    def _reasons(self, frame: pl.DataFrame) -> pl.Series:
        cells = {name: frame[name] for name in self.schema}
        return rate_cells(self.engine, cells, len(frame), POINT).frame[REASON]

    def _policies(self, rows: int) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
        """About that many rows, and the values that each policy's rows share."""
        plan, risks = self.plan, list(self.plan.risks)
        shared = self._draw(plan.policy, rows, 0)
        mixed = {name for mix in plan.policy.mixes for name in mix.columns}
        if counted := [risk for risk in risks if risk in mixed]:
            counts = np.zeros((rows, len(risks)), np.int64)
            for risk in counted:
                counts[:, risks.index(risk)] = (
                    shared.pop(risk).cast(pl.Int64).fill_null(0).to_numpy()
                )
        else:
            shares = np.array([len(risks) if risk == plan.default_risk else 1 for risk in risks])
            sizes = 1 + self.random.choice(len(_SIZES), rows, p=_SIZES)
            counts = self.random.multinomial(sizes, shares / shares.sum())
        counts = counts[: 1 + np.searchsorted(counts.sum(1).cumsum(), rows)]
        policy, kind = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(risks))
        slots = pl.DataFrame({"policy_id": policy, _RISK: kind}).with_row_index(_ROW)
        if not len(slots):
            raise ManualError(f"The policy mix of {plan.label} gives policies with no rows.")
        return self._rows(slots, shared, 0).sort(_ROW), shared

    def _rows(
        self, slots: pl.DataFrame, shared: dict[str, pl.Series], attempt: int
    ) -> pl.DataFrame:
        parts = []
        for number, (name, risk) in enumerate(self.plan.risks.items()):
            own = slots.select(_ROW, _RISK, "policy_id").filter(pl.col(_RISK) == number)
            values = self._draw(risk, len(own), attempt, skip=shared)
            values |= {
                n: shared[n].gather(own["policy_id"])
                for n in self.plan.inputs_of(name)
                if n in shared
            }
            values["risk"] = pl.Series([name]).new_from_index(0, len(own))
            blank = pl.Series([None]).new_from_index(0, len(own))
            columns = [
                values.get(n, blank).cast(t).alias(n)
                for n, t in self.schema.items()
                if n != "policy_id"
            ]
            parts.append(own.hstack(columns))
        return pl.concat(parts)

    def _draw(
        self,
        risk: p.Risk,
        count: int,
        attempt: int,
        skip: Sequence[str] | dict[str, pl.Series] = (),
    ) -> dict[str, pl.Series]:
        drawn: dict[str, pl.Series] = {}
        known = {
            n: each for other in self.plan.risks for n, each in self.plan.inputs_of(other).items()
        } | risk.inputs
        for mix in risk.mixes:  # a later one, or a later layer's, wins
            picks = self.random.choice(
                len(mix.rows), count, p=np.array(mix.weights) / sum(mix.weights)
            )
            for position, name in enumerate(mix.columns):
                # In the policy's mix a risk's name heads a count, even if an input has it too.
                counts = risk is self.plan.policy and name in self.plan.risks
                cells = [row[position] for row in mix.rows]
                drawn[name] = self._series(None if counts else known[name], cells, picks)
        for name, each in risk.inputs.items():
            if name not in drawn and name not in skip:
                choices = self.likely[each]
                picks = self.random.integers(len(choices), size=count)
                if not each.required:
                    # Where options exclude one another, fewer of them are more often rateable.
                    blank = 0.5 if each.default else 0.2 + 0.6 * (attempt % 4) / 3
                    picks[self.random.random(count) < blank] = len(choices)
                drawn[name] = self._series(each, [*choices, None], picks)
        return drawn

    def _series(
        self, each: Input | None, choices: Sequence[Choice | None], picks: Array
    ) -> pl.Series:
        places = (each.type.places or 0) if each else 0
        kind = each.type.kind if each else "number"
        if kind == "yes_no":
            return pl.Series(choices, dtype=pl.Boolean).gather(picks)
        if kind not in ("number", "date"):
            texts = [None if c is None or isinstance(c, range) else show(c) for c in choices]
            return pl.Series(texts, dtype=pl.String).gather(picks)
        ranges = [_as_range(choice, places) for choice in choices]
        start, step, length = (
            np.array(column)[picks]
            for column in zip(*((r.start, r.step, len(r)) for r in ranges), strict=True)
        )
        numbers = pl.Series(start + step * self.random.integers(np.maximum(length, 1))).set(
            pl.Series(length == 0), None
        )
        if kind == "date":
            return (numbers - date(1970, 1, 1).toordinal()).cast(pl.Int32).cast(pl.Date)
        if not places:
            return numbers
        return (numbers.cast(pl.Decimal(38, places)) * Decimal(1).scaleb(-places)).cast(
            pl.Decimal(18, places)
        )


def _as_range(choice: Value | range | None, places: int) -> range:
    if isinstance(choice, Decimal | date):
        number = scaled(as_point(choice), places)
        return range(number, number + 1)
    return choice if isinstance(choice, range) else range(0)
