"""Moves a sample's dates to plausible places around the policy's effective date.

A *sample* is a book of made-up policies, which `rater sample` writes for trying out a manual. Dates
that are drawn one by one make nonsense, such as a driver who was licensed before being born. So for
a manual whose rows or dates depend on one another, the sampler has them drawn again here. A manual
does not say what a date means, so this goes by the input's name:

    a name such as       is placed
    effective_date       where it was drawn: the others are measured from it
    birth_date           up to 80 years before that, and at least 16 for a driver
    expiration_date      from 30 days to a year after
    licensed_on          up to 30 years before, but not before the birth (or a driver's 16th year)
    accident_date        up to 5 years before, likewise

Within this module a date is a *day number*, counted from 1970 as polars counts it.
"""

import re
from datetime import date

import numpy as np
import polars as pl

from rater.books.sample.values import mixed_names
from rater.columns.arrow import Array
from rater.manual import plan as nodes
from rater.manual.derived.domains import listed_values
from rater.manual.inputs import Input

_EPOCH = date(1970, 1, 1)
_FALLBACK_START = date(2025, 1, 1)  # for an edition that has no effective date
# Spans of time, in days.
_YEAR = 365
_SHORTEST_TERM = 30
_YOUNGEST_ADULT = 16 * _YEAR + 4  # with the leap days
_OLDEST_PERSON = 80 * _YEAR
_RECENT_PAST = 5 * _YEAR
_DISTANT_PAST = 30 * _YEAR
_NO_LIMIT = 200 * _YEAR

# What a date means, by a part of its name. `(^|_)dob($|_)` finds `dob` only as a whole word.
_START = re.compile("effective|inception|^(policy_)?start|as_of|rating_date|quote_date")
_BIRTH = re.compile("birth|born|(^|_)dob($|_)")
_FUTURE = re.compile("expir|cancel|return|(^|_)(end|ends|until)($|_)")
_LONG_AGO = re.compile("licen[cs]|built|hire|since|found|purchas|bought|install|join")
_ADULT = re.compile("driver|operator|employee|owner|pilot|insured")  # or in the risk's name


class DatePlacer:
    """A source of plausible dates for one manual's sample.

    It leaves a date alone if the manual says which values it has: in a `mix` (a table of how often
    values occur), as a table's key, or in a comparison.
    """

    def __init__(self, plan: nodes.Plan, random: np.random.Generator) -> None:
        self._plan = plan
        self._random = random
        edition = plan.layers[-1]  # the earlier layers are the editions that it extends
        self._edition_start = _day_number(edition.effective or _FALLBACK_START)
        self._listed = listed_values(plan)  # for each input, the values that the manual names

    def place(self, risk: nodes.Risk, values: dict[str, pl.Series]) -> dict[str, pl.Series]:
        """Return new columns for the risk's own dates. A date that was blank stays blank.

        `values` holds the columns drawn for some rows of the risk, with the policy's inputs too.
        """
        inputs = self._plan.policy.inputs | risk.inputs
        dates = {name: input_ for name, input_ in inputs.items() if input_.type.kind == "date"}
        start_names = [name for name in dates if _START.search(name)]
        # These stay as drawn: the dates that others are measured from, and those that a mix gives.
        fixed = {*start_names, *mixed_names(risk, self._plan.policy)}
        movable = [
            name
            for name, input_ in dates.items()
            if name in risk.inputs and name not in fixed and not self._listed[input_]
        ]
        if not movable:
            return {}
        if start_names:
            start = values[start_names[0]].cast(pl.Int64).fill_null(self._edition_start).to_numpy()
        else:
            start = np.full(len(values[movable[0]]), self._edition_start)

        placed = {}
        earliest = start - _NO_LIMIT  # for a past event: a birth, once placed, moves it up
        births_first = sorted(movable, key=lambda name: not _BIRTH.search(name))
        for name in births_first:
            if _BIRTH.search(name):
                least_age = _YOUNGEST_ADULT if _ADULT.search(f"{risk.name} {name}") else 0
                days = self._draw_days(dates[name], start - _OLDEST_PERSON, start - least_age - 1)
                earliest = days + least_age
            elif _FUTURE.search(name):
                days = self._draw_days(dates[name], start + _SHORTEST_TERM, start + _YEAR)
            else:
                span = _DISTANT_PAST if _LONG_AGO.search(name) else _RECENT_PAST
                days = self._draw_days(dates[name], np.maximum(start - span, earliest), start - 1)
            column = pl.Series(days).cast(pl.Int32).cast(pl.Date)
            placed[name] = column.set(values[name].is_null(), None)
        return placed

    def _draw_days(self, input_: Input, low: Array, high: Array) -> Array:
        """Draw a day number from `low` to `high` for each row, within the input's own range.

        A span that lies wholly outside that range is moved to the range's nearer end.
        """
        # `ends` gives the input's declared range, or else the furthest dates that Rater can hold.
        least, most = (_day_number(end) for end in input_.ends() if isinstance(end, date))
        span = np.minimum(np.maximum(high - low, 0), most - least)
        low = np.where(low > most, most - span, low)
        high = np.where(high < least, least + span, high)
        low = np.clip(low, least, most)
        high = np.clip(high, low, most)
        return self._random.integers(low, high, endpoint=True)


def _day_number(day: date) -> int:
    return (day - _EPOCH).days
