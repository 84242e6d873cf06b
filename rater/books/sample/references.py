"""Gives the rows of each policy their own ids, and makes every reference name one of them."""

import numpy as np
import polars as pl

from rater.books.sample.links import End, Link, is_open_code
from rater.books.sample.slots import LUCK, ORDINAL, RISK
from rater.books.sample.values import Values, mixed_names
from rater.columns.arrow import Array
from rater.manual import plan as p

_MOST_IDS = 10_000


class References:
    def __init__(self, plan: p.Plan, links: list[Link], values: Values) -> None:
        self.plan = plan
        self.links = links
        self.numbers = {risk: number for number, risk in enumerate(plan.risks.values())}
        self.unique = dict.fromkeys(link.parent for link in links)
        children = {link.child for link in links}
        self.ids = {end: _ids(end, values) for end in self.unique if end not in children}

    def fit(self, counts: Array) -> None:
        """Adds a row where one must be referred to, and takes away those left without an id."""
        needed = [link for link in self.links if link.child.input.required]
        for _ in needed:
            for child, parent, _also in needed:
                has_child = (
                    child.risk is self.plan.policy or counts[:, self.numbers[child.risk]] > 0
                )
                column = counts[:, self.numbers[parent.risk]]
                np.maximum(column, has_child, out=column)
        for end, ids in self.ids.items():
            column = counts[:, self.numbers[end.risk]]
            np.minimum(column, len(ids), out=column)
        for child, parent, _also in needed:
            if child in self.unique:
                column = counts[:, self.numbers[child.risk]]
                np.minimum(column, counts[:, self.numbers[parent.risk]], out=column)

    def fill(self, frame: pl.DataFrame, attempt: int) -> pl.DataFrame:
        """The rows are whole policies, in order. Those not drawn again keep their references."""
        policy = frame["policy_id"].rle_id().to_numpy().astype(np.int64)
        kind = frame[RISK].to_numpy()
        ordinal = frame[ORDINAL].to_numpy()
        luck = frame[LUCK].to_numpy()
        for end, ids in self.ids.items():
            # Listed codes, such as states, start anywhere, so that all of them occur.
            start = frame["policy_id"].to_numpy() if end.input.choices or end.input.listed else 0
            own = pl.Series(kind == self.numbers[end.risk])
            frame = _with(frame, end.input.name, own, ids.gather((start + ordinal) % len(ids)))
        for number, (child, parent, also) in enumerate(self.links):
            is_parent = kind == self.numbers[parent.risk]
            counts = np.bincount(policy, is_parent).astype(np.int64)
            count = counts[policy]
            first = (counts.cumsum() - counts)[policy]
            of_policy = child.risk is self.plan.policy
            seeds = pl.Series(frame["policy_id"] if of_policy else luck).to_numpy()
            chance = _scrambled(seeds, number)
            if child.risk is parent.risk:
                # An earlier row makes no circle. A required first row tries itself, then the last.
                alone = (count - 1) * (attempt % 2) if child.input.required else count
                place = np.where(ordinal > 0, chance % np.maximum(ordinal, 1), alone)
            else:
                place = ordinal if child in self.unique else chance % np.maximum(count, 1)
            found = pl.Series(place < count)
            if not child.input.required:
                found &= frame[child.input.name].is_not_null()
            chosen = pl.Series(first + place).set(~found, None)
            rows = pl.Series(np.flatnonzero(is_parent)).gather(chosen)
            own = pl.Series(
                np.full(len(frame), True) if of_policy else kind == self.numbers[child.risk]
            )
            frame = _with(frame, child.input.name, own, frame[parent.input.name].gather(rows))
            for ours, theirs in also:
                frame = _with(frame, ours.name, own & found, frame[theirs.name].gather(rows))
        return frame


def _ids(end: End, values: Values) -> pl.Series:
    """D1, D2 and so on for drivers, unless the manual says which values there are."""
    if is_open_code(end.input) and end.input.name not in mixed_names(end.risk):
        return pl.Series([f"{end.risk.name[0].upper()}{n + 1}" for n in range(_MOST_IDS)])
    return values.distinct(end.risk, end.input, _MOST_IDS)


def _scrambled(seeds: Array, salt: int) -> Array:
    """Numbers that look independent for each salt (SplitMix64's mixing)."""
    bits = (seeds.astype(np.uint64) + np.uint64(salt + 1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray(bits >> np.uint64(33), np.int64)


def _with(frame: pl.DataFrame, name: str, where: pl.Series, values: pl.Series) -> pl.DataFrame:
    column = frame[name]
    return frame.with_columns(values.cast(column.dtype).zip_with(where, column).alias(name))
