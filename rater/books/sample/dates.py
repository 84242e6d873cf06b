"""Places a sample's dates around the policy's effective date, going by their names."""

import re
from datetime import date

import numpy as np
import polars as pl

from rater.books.sample.values import mixed_names
from rater.columns.arrow import Array
from rater.manual import plan as p
from rater.manual.derived.domains import listed_values
from rater.manual.inputs import Input

_EPOCH = date(1970, 1, 1)
_YEAR = 365
_START = re.compile("effective|inception|^(policy_)?start|as_of|rating_date|quote_date")
_BIRTH = re.compile("birth|born|(^|_)dob($|_)")
_FUTURE = re.compile("expir|cancel|return|(^|_)(end|ends|until)($|_)")
_LONG_AGO = re.compile("licen[cs]|built|hire|since|found|purchas|bought|install|join")
_ADULT = re.compile("driver|operator|employee|owner|pilot|insured")


class Dates:
    """It leaves alone a date that a mix gives or a table is keyed by."""

    def __init__(self, plan: p.Plan, random: np.random.Generator) -> None:
        self.plan = plan
        self.random = random
        self.start = ((plan.layers[-1].effective or date(2025, 1, 1)) - _EPOCH).days
        self.listed = listed_values(plan)

    def place(self, risk: p.Risk, values: dict[str, pl.Series]) -> dict[str, pl.Series]:
        """New columns for the risk's own dates. `values` has the policy's inputs too."""
        dates = {
            name: each
            for name, each in (self.plan.policy.inputs | risk.inputs).items()
            if each.type.kind == "date"
        }
        starts = [name for name in dates if _START.search(name)]
        fixed = {*starts, *mixed_names(risk, self.plan.policy)}
        free = [n for n in dates if n in risk.inputs and not (n in fixed or self.listed[dates[n]])]
        if not free:
            return {}
        start = np.full(len(values[free[0]]), self.start)
        if starts:
            start = values[starts[0]].cast(pl.Int64).fill_null(self.start).to_numpy()
        placed = {}
        earliest = start - 200 * _YEAR
        for name in sorted(free, key=lambda name: not _BIRTH.search(name)):
            if _BIRTH.search(name):
                youngest = (16 * _YEAR + 4) if _ADULT.search(f"{risk.name} {name}") else 0
                days = self._between(dates[name], start - 80 * _YEAR, start - youngest - 1)
                earliest = days + youngest
            elif _FUTURE.search(name):
                days = self._between(dates[name], start + 30, start + _YEAR)
            else:
                years = 30 if _LONG_AGO.search(name) else 5
                low = np.maximum(start - years * _YEAR, earliest)
                days = self._between(dates[name], low, start - 1)
            column = pl.Series(days).cast(pl.Int32).cast(pl.Date)
            placed[name] = column.set(values[name].is_null(), None)
        return placed

    def _between(self, each: Input, low: Array, high: Array) -> Array:
        """Day numbers in both that span and the input's range, or else in the range alone."""
        least, most = ((end - _EPOCH).days for end in each.ends() if isinstance(end, date))
        span = np.minimum(np.maximum(high - low, 0), most - least)
        low = np.where(low > most, most - span, low)
        high = np.where(high < least, least + span, high)
        low = np.clip(low, least, most)
        return self.random.integers(low, np.clip(high, low, most), endpoint=True)
