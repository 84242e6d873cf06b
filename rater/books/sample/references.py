"""Gives the rows of each sample policy their own ids, and makes every reference name one of them.

A *sample* is a book of made-up policies, which `rater sample` writes for trying out a manual.

A reference is a *link* (see `links.py`): the *child* input of one row holds the *parent* input of
another row of the same policy. Values drawn one by one would seldom agree, so the sampler has them
replaced here before it rates its rows. For a link from a car's `driver` to a `driver_id`:

    risk    driver_id  driver          risk    driver_id  driver
    driver  B                          driver  D1
    driver  B                    ->    driver  D2
    car                C               car                D2
"""

import numpy as np
import polars as pl

from rater.books.sample.links import End, Link, is_open_code
from rater.books.sample.slots import LUCK, ORDINAL, RISK
from rater.books.sample.values import ValueDrawer, mixed_names
from rater.columns.arrow import Array
from rater.manual import plan as nodes

_MOST_IDS = 10_000  # for the rows of one risk in one policy


class References:
    """The links of one manual, with the means to make them hold in sample policies.

    An `End` is one side of a link: an input, with the risk or the policy that has it. In a frame of
    rows, `RISK` is the position of a row's risk among the manual's, and `ORDINAL` is the row's
    number among its policy's rows of that risk. Both count from 0.

    Args:
        plan: The manual.
        links: Its links, in the order that `find_links` gives.
        values: The source of ids for an input whose values the manual restricts.
    """

    def __init__(self, plan: nodes.Plan, links: list[Link], values: ValueDrawer) -> None:
        self._plan = plan
        self._links = links
        self._risk_numbers = {risk: number for number, risk in enumerate(plan.risks.values())}
        # A parent input must differ between the rows of a policy. This dict is an ordered set.
        self._parents = dict.fromkeys(link.parent for link in links)
        # A parent that is also a child takes its values from its own parent. The rest need ids.
        children = {link.child for link in links}
        self._ids = {end: _ids_for(end, values) for end in self._parents if end not in children}

    def adjust_counts(self, counts: Array) -> None:
        """Change the numbers of rows, in place, so that every required link can hold.

        `counts` has a row for each policy and a column for each risk.
        """

        def rows_of(end: End) -> Array:
            return counts[:, self._risk_numbers[end.risk]]  # a view, so it can be written to

        required = [link for link in self._links if link.child.input.required]
        # A child needs a parent row. That row may need a parent too, so this is done repeatedly.
        for _ in required:
            for link in required:
                has_child = link.child.risk is self._plan.policy or rows_of(link.child) > 0
                np.maximum(rows_of(link.parent), has_child, out=rows_of(link.parent))
        # There can be no more rows than there are ids for them.
        for end, ids in self._ids.items():
            np.minimum(rows_of(end), len(ids), out=rows_of(end))
        for link in required:
            if link.child in self._parents:  # so each child row needs a parent row of its own
                np.minimum(rows_of(link.child), rows_of(link.parent), out=rows_of(link.child))

    def fill(self, frame: pl.DataFrame, attempt: int) -> pl.DataFrame:
        """Return the rows with their ids and references filled in.

        A row's choice of parent follows from its `LUCK`, a random number that is drawn with the
        row. So a row that was not drawn again since the last call chooses the same parent, except
        for the one case in `_choose_parent_rows` that depends on `attempt`.

        Args:
            frame: Whole policies, in order, with the working columns of `slots.py`.
            attempt: How many times these policies have been rated without success.
        """
        for end, ids in self._ids.items():
            position = frame[ORDINAL].to_numpy()  # 0 for a policy's first driver, 1 for the next
            if end.input.choices or end.input.listed:
                # Listed codes, such as states, start anywhere, so that all of them occur.
                position = frame["policy_id"].to_numpy() + position
            row_ids = ids.gather(position % len(ids))
            frame = _replace_where(frame, end.input.name, self._rows_with(end, frame), row_ids)

        for salt, link in enumerate(self._links):
            parent_rows = self._choose_parent_rows(frame, link, salt, attempt)
            is_child = self._rows_with(link.child, frame)
            parent_ids = frame[link.parent.input.name].gather(parent_rows)
            frame = _replace_where(frame, link.child.input.name, is_child, parent_ids)
            has_parent = is_child & parent_rows.is_not_null()
            # The rest of a compound key is copied from the same parent row.
            for child_key, parent_key in link.other_keys:
                keys = frame[parent_key.name].gather(parent_rows)
                frame = _replace_where(frame, child_key.name, has_parent, keys)
        return frame

    def _rows_with(self, end: End, frame: pl.DataFrame) -> pl.Series:
        """Tell which rows have an input: those of its risk, or all if it is the policy's."""
        if end.risk is self._plan.policy:
            return pl.repeat(value=True, n=len(frame), eager=True)
        return frame[RISK] == self._risk_numbers[end.risk]

    def _choose_parent_rows(
        self, frame: pl.DataFrame, link: Link, salt: int, attempt: int
    ) -> pl.Series:
        """Return the position in `frame` of the row that each row would refer to, or else null.

        A row chooses among the parent rows of its own policy:

        - If it refers to its own kind of row, it takes an earlier one at random. The first row
          takes none or, if the input is required, itself and the last row on alternate attempts.
        - If its input is also the parent of another link, the nth child takes the nth parent.
        - Otherwise it takes any of them at random.

        `salt` differs for each link, so that a row's choices are independent of one another.
        """
        child = link.child
        policy = frame["policy_id"].rle_id().to_numpy().astype(np.int64)
        ordinal = frame[ORDINAL].to_numpy()
        is_parent = self._rows_with(link.parent, frame).to_numpy()
        parents_by_policy = np.bincount(policy, is_parent).astype(np.int64)
        # For each row: the parent rows that its policy has, and those that earlier policies have.
        parent_count = parents_by_policy[policy]
        parents_before = (parents_by_policy.cumsum() - parents_by_policy)[policy]

        # An input of the policy must be the same on all of its rows.
        seeds = frame["policy_id" if child.risk is self._plan.policy else LUCK].to_numpy()
        chance = _scramble(seeds, salt)
        # `choice` counts among the policy's parent rows. One past the last of them means none.
        if child.risk is link.parent.risk:
            # Referring to an earlier row makes no circle, but the first row has none.
            if not child.input.required:
                first_rows_choice = parent_count
            elif attempt % 2 == 0:
                first_rows_choice = np.zeros_like(parent_count)
            else:
                first_rows_choice = np.maximum(parent_count - 1, 0)
            choice = np.where(ordinal > 0, chance % np.maximum(ordinal, 1), first_rows_choice)
        elif child in self._parents:
            choice = ordinal  # it is an id too, so no two rows may choose alike
        else:
            choice = chance % np.maximum(parent_count, 1)

        has_parent = pl.Series(choice < parent_count)
        if not child.input.required:
            has_parent &= frame[child.input.name].is_not_null()  # what was drawn blank stays so
        among_all_parents = pl.Series(parents_before + choice).set(~has_parent, None)
        return pl.Series(np.flatnonzero(is_parent)).gather(among_all_parents)


def _ids_for(end: End, values: ValueDrawer) -> pl.Series:
    """Return D1, D2 and so on for drivers, unless the manual says which values there are.

    It says so by listing codes for the input, or by giving it a column in a *mix*, which is a table
    of how often values occur. An input that is no code also takes its values from `values`.
    """
    if is_open_code(end.input) and end.input.name not in mixed_names(end.risk):
        initial = end.risk.name[0].upper()
        return pl.Series([f"{initial}{number}" for number in range(1, _MOST_IDS + 1)])
    return values.distinct(end.risk, end.input, _MOST_IDS)


def _scramble(seeds: Array, salt: int) -> Array:
    """Turn each seed into a 31-bit number that looks independent of those for other salts.

    The constants are those of the SplitMix64 generator.
    """
    bits = (seeds.astype(np.uint64) + np.uint64(salt + 1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray(bits >> np.uint64(33), np.int64)


def _replace_where(
    frame: pl.DataFrame, name: str, where: pl.Series, values: pl.Series
) -> pl.DataFrame:
    """Return the frame with `values` in the column `name`, on the rows that `where` marks."""
    column = frame[name]
    return frame.with_columns(values.cast(column.dtype).zip_with(where, column).alias(name))
