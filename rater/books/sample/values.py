"""Draws each input by itself: from the manual's mixes, or else from the values that it prices."""

from collections.abc import Container, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, islice

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.manual import plan as p
from rater.manual.derived.domains import Choice, likely_values
from rater.manual.inputs import Input
from rater.manual.tables.keys.bands import as_point
from rater.manual.values import Value, show
from rater.reading.numbers import scaled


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


def mixed_names(*risks: p.Risk) -> set[str]:
    return {name for risk in risks for mix in risk.mixes for name in mix.columns}


class Values:
    def __init__(self, plan: p.Plan, random: np.random.Generator) -> None:
        self.plan = plan
        self.random = random
        self.likely = likely_values(plan)

    def distinct(self, risk: p.Risk, each: Input, most: int) -> pl.Series:
        """Up to that many different values that `draw` could give."""
        mixes = [mix for mix in risk.mixes if each.name in mix.columns][-1:]
        cells = [row[mix.columns.index(each.name)] for mix in mixes for row in mix.rows]
        choices = [cell for cell in cells if cell is not None] or self.likely[each]
        points = chain.from_iterable(
            (range(n, n + 1) for n in choice) if isinstance(choice, range) else (choice,)
            for choice in choices
        )
        first: list[Choice] = list(islice(points, most))
        return self._series(each, first, np.arange(len(first))).unique(maintain_order=True)

    def draw(
        self,
        risk: p.Risk,
        count: int,
        attempt: int,
        skip: Container[str] = (),
    ) -> dict[str, pl.Series]:
        """A column for each input of the risk, and for whatever else its mixes name."""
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
