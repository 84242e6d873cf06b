"""Draws sample policies, and keeps those that the manual rates.

A *sample book* holds made-up policies, which `rater sample` writes for trying out a manual.
`sample_batches` makes one `Sampler` for each sample book. Only rating can tell for sure which
combinations of inputs a manual accepts, so it finds them by trial. For each batch it does this:

1. It decides how many rows of each risk (such as cars) each policy has, and draws their inputs.
2. It rates the policies, keeps those in which every row is rated, and draws the failing rows again.
3. It takes as many of the kept policies as fit in the book, and numbers them from `P0000001`.

A manual has *related rows* if its rows, or its dates, make sense only beside one another, as a car
and its driver do. Such a manual also gets plausible dates, and never has a policy cut short.

A seed must go on giving the same book. All the modules here draw from one generator, so the order
and the number of their draws must not change. What is done for related rows draws no random number
for any other manual, and nor does what is done for tables that price few combinations.

A *mix* is a table in the manual that says how often values occur. A *link* is an input that names
another row of the policy, as a car's `driver` may hold a driver's id. Here a policy is *rateable*
if none of its rows is referred or invalid.
"""

import logging
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from rater.books.rate.rating import rate_cells
from rater.books.sample.dates import DatePlacer
from rater.books.sample.links import Link, find_links
from rater.books.sample.priced import PricedDrawer
from rater.books.sample.references import References
from rater.books.sample.slots import (
    LUCK,
    ORDINAL,
    RISK,
    ROW,
    draw_counts,
    slots_for,
    supporting_risks,
    take_whole_policies,
    trim_counts,
)
from rater.books.sample.values import ValueDrawer, sample_schema
from rater.columns.results import REASON
from rater.engine.engine import Engine
from rater.errors import ManualError, counted, listing
from rater.manual import plan as nodes
from rater.manual.derived.guesses import likely_values, unbounded_inputs
from rater.manual.functions import Function
from rater.reading.numbers import POINT

_log = logging.getLogger("rater")
_BATCH_ROWS = 250_000
_ID_DIGITS = 7  # at least
# More rows are drawn than the last few that are missing, so that some policies are likely to serve.
# For 3 missing rows, 200 are drawn, or 3 x 15 if rows are related.
_FEWEST_DRAWN = 200
_DRAWN_PER_MISSING_ROW = 15
_MOST_ATTEMPTS = 40  # at rating a policy, before it is dropped
_FULL_REDRAW_EVERY = 5  # with related rows, every fifth redraw takes all of a failing policy's rows
_MOST_EMPTY_BATCHES = 20  # in a row, before the sampler gives up
_MOST_UNRATEABLE_BATCHES = 5  # the same, if rows are related and no policy at all was rated
_REASONS_COUNTED = 100  # in each attempt, toward the commonest reason that an error quotes


class Sampler:
    """A maker of one sample book, for one edition and one seed.

    Args:
        plan: The edition, with its mixes.
        engine: What rates under that edition.
        seed: Chooses among the possible books.

    Attributes:
        schema: The columns of the book.
        risks: The names of its kinds of row.
    """

    def __init__(self, plan: nodes.Plan, engine: Engine, seed: int) -> None:
        self.schema = sample_schema(plan)
        self.risks = list(plan.risks)
        self._engine = engine
        self._plan = plan
        self._random = np.random.default_rng(seed % 2**64)
        # `draw` gives a column for each input. Its `attempt` varies how many are left blank.
        self._values = ValueDrawer(plan, likely_values(plan), self._random)
        # `draw` replaces some of those with values that go together, such as a make and a model.
        self._priced = PricedDrawer(plan, self._values, self._random)
        # `place` gives dates that replace the drawn ones, such as a birth before the policy starts.
        self._dates = DatePlacer(plan, self._random)
        self._has_related_rows = _has_related_rows(plan)
        self._links = find_links(plan)
        # This makes the links hold. `adjust_counts` sees that a policy has the rows to be named,
        # and `fill` writes their ids, and the inputs that name them, over what was drawn.
        self._references = References(plan, self._links, self._values)
        self._drawn_per_kept_row = 1.0  # in the last batch, if tables give values
        self._failure_reasons: Counter[str] = Counter()
        _note_unbounded_inputs(plan, self._links)

    def batches(self, rows: int) -> Iterator[pl.DataFrame]:
        """Yield batches that have exactly `rows` rows in all, or raise ManualError."""
        missing = rows
        last_policy = 0
        empty_batches = 0
        while missing:
            rateable = self._draw_rateable(missing)
            if self._has_related_rows:
                batch = take_whole_policies(rateable, missing)
            else:
                batch = self._take_first_rows(rateable, missing)
            if batch.is_empty():
                empty_batches += 1
                is_hopeless = self._has_related_rows and rateable.is_empty()
                most = _MOST_UNRATEABLE_BATCHES if is_hopeless else _MOST_EMPTY_BATCHES
                if empty_batches > most:
                    raise self._cannot_sample(missing, any_rated=not rateable.is_empty())
                continue
            empty_batches = 0
            numbers = batch["policy_id"].rle_id().cast(pl.Int64) + last_policy + 1
            yield batch.with_columns(policy_id=policy_ids(numbers, rows))
            last_policy = numbers[-1]
            missing -= len(batch)

    def _cannot_sample(self, missing: int, any_rated: bool) -> ManualError:
        """Return the error that says why the last `missing` rows could not be made."""
        label = self._plan.label
        if self._has_related_rows and any_rated:
            return ManualError(
                f"No whole policies of {label} fill the last {counted(missing, 'row')} of the "
                "sample. Ask for another number of rows."
            )
        if self._has_related_rows and missing < len(self._plan.risks):
            label += f" with at most {counted(missing, 'row')}"
        message = f"No sample policy of {label} could be rated. "
        if self._failure_reasons:
            reason, _ = self._failure_reasons.most_common(1)[0]
            message += f"The commonest reason: {reason}. "
        return ManualError(message + "A `mix` in the manual says which values go together.")

    def _draw_rateable(self, missing: int) -> pl.DataFrame:
        """Draw a batch toward the book's `missing` rows, less the policies that keep failing.

        Each attempt rates the policies that are still in `frame`, and sets aside those in which
        every row is rated. The others get new values for their rows, but keep their numbers of rows
        and the policy's own inputs.

        The result may be empty, or have more rows than are missing. Its `policy_id` is still a
        number, which rises but skips the policies that were dropped.
        """
        frame, policy_values = self._draw_policies(self._rows_to_draw(missing), missing)
        drawn_rows = len(frame)
        kept = []  # a frame for each attempt
        for attempt in range(_MOST_ATTEMPTS):
            if self._links:
                frame = self._references.fill(frame, attempt)
            reasons = self._unrated_reasons(frame)
            is_good = _holds_for_whole_policy(reasons.is_null(), frame["policy_id"])
            kept.append(frame.filter(is_good))
            frame = frame.filter(~is_good)
            reasons = reasons.filter(~is_good)
            self._failure_reasons.update(reasons.drop_nulls().head(_REASONS_COUNTED))
            if frame.is_empty() or (self._has_related_rows and _is_stuck(kept)):
                break
            if self._priced.is_needed and _new_policies_do_better(kept, len(frame)):
                break
            # Mostly just the failing rows are drawn again, so that large policies are not lost. But
            # a row that is fine itself, such as a claim, may be what makes another fail.
            redraw_all = self._has_related_rows and (attempt + 1) % _FULL_REDRAW_EVERY == 0
            redraw = reasons.is_not_null() | redraw_all
            redrawn = self._draw_rows(frame.filter(redraw), policy_values, attempt)
            frame = pl.concat([frame.filter(~redraw), redrawn]).sort(ROW)
        if self._priced.is_needed:
            self._drawn_per_kept_row = drawn_rows / max(drawn_rows - len(frame), 1)
        return pl.concat(kept).sort(ROW).select(self.schema.names())

    def _rows_to_draw(self, missing: int) -> int:
        fewest = _FEWEST_DRAWN
        if self._has_related_rows:
            fewest = min(fewest, _DRAWN_PER_MISSING_ROW * missing)
        wanted = round(missing * min(self._drawn_per_kept_row, _DRAWN_PER_MISSING_ROW))
        return max(min(wanted, _BATCH_ROWS), fewest)

    def _take_first_rows(self, rateable: pl.DataFrame, most: int) -> pl.DataFrame:
        """Take the first policies that fit in `most` rows, for a manual without related rows.

        If not even the first policy fits, take part of it, so long as that is rated by itself.
        """
        if len(rateable) <= most:
            return rateable
        first_left_out = rateable["policy_id"][most]
        whole_policies = rateable.filter(pl.col("policy_id") < first_left_out)
        if len(whole_policies):
            return whole_policies
        part = rateable.head(most)
        return part if self._unrated_reasons(part).null_count() == len(part) else rateable.clear()

    def _unrated_reasons(self, frame: pl.DataFrame) -> pl.Series:
        """Rate the rows, and return the reason that each will not serve, or null if it will.

        A row will not serve if it is referred or invalid. With related rows, neither will those of
        a policy that is rated but has no premium in any of its rows' coverages.
        """
        cells = {name: frame[name] for name in self.schema}
        rated = rate_cells(self._engine, cells, len(frame), POINT).frame
        if not (self._has_related_rows and self._plan.coverages):
            return rated[REASON]
        # A policy of drivers alone would be rated, at nothing, but is of no use in a sample.
        row_coverages = {name for risk in self._plan.risks.values() for name in risk.coverages}
        coverages = row_coverages or self._plan.coverages
        buys = pl.any_horizontal(pl.col(name).is_not_null() for name in coverages)
        fails = pl.col(REASON).is_not_null()
        is_idle = ~(buys | fails).any().over(frame["policy_id"])
        reason = pl.when(is_idle).then(pl.lit("no coverage is bought")).otherwise(REASON)
        return rated.select(reason).to_series()

    def _draw_policies(self, rows: int, most: int) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
        """Draw policies that have about `rows` rows. If rows are related, none has over `most`.

        Returns:
            The rows, whose `policy_id` counts from 0. And the values that all the rows of a policy
            share, as columns in which that number is the position.
        """
        plan = self._plan
        # As many policies are drawn as rows are wanted, and only the first of them are used.
        policy_values = self._values.draw(plan.policy, rows, attempt=0)
        policy_values |= self._priced.draw(plan.policy, policy_values)
        # `counts[policy, risk]` is how many rows of that risk the policy has.
        counts = draw_counts(plan, self._links, policy_values, rows, self._random)
        if self._has_related_rows:
            policy_values |= self._dates.place(plan.policy, policy_values)
            self._references.adjust_counts(counts)
            counts = trim_counts(counts, most, self._random)
        rows_so_far = counts.sum(axis=1).cumsum()
        policies_needed = 1 + np.searchsorted(rows_so_far, rows)
        slots = slots_for(counts[:policies_needed])
        if slots.is_empty():
            raise ManualError(f"The policy mix of {plan.label} gives policies with no rows.")
        return self._draw_rows(slots, policy_values, attempt=0).sort(ROW), policy_values

    def _draw_rows(
        self, slots: pl.DataFrame, policy_values: dict[str, pl.Series], attempt: int
    ) -> pl.DataFrame:
        """Draw new inputs for rows that keep their policy and risk. Return them sorted by risk.

        `slots` needs only `policy_id` and the columns of `slots.py` that place a row: its number,
        its risk, and its ordinal among the policy's rows of that risk.
        """
        slots = slots.select(ROW, RISK, ORDINAL, "policy_id")
        parts = []
        for number, (risk_name, risk) in enumerate(self._plan.risks.items()):
            rows = slots.filter(pl.col(RISK) == number)
            values = self._values.draw(risk, len(rows), attempt, skip=policy_values)
            for name in self._plan.inputs_of(risk_name):
                if name in policy_values:
                    values[name] = policy_values[name].gather(rows["policy_id"])
            values |= self._priced.draw(risk, values)
            if self._has_related_rows:
                values |= self._dates.place(risk, values)
                # `References.fill` uses this number to choose the rows that each row names.
                luck = self._random.integers(2**62, size=len(rows))
                rows = rows.with_columns(pl.Series(LUCK, luck))
            values["risk"] = pl.Series([risk_name]).new_from_index(0, len(rows))
            blank = pl.Series([None]).new_from_index(0, len(rows))
            columns = [
                values.get(name, blank).cast(dtype).alias(name)
                for name, dtype in self.schema.items()
                if name != "policy_id"
            ]
            parts.append(rows.hstack(columns))
        return pl.concat(parts)


def policy_ids(numbers: pl.Series, book_rows: int) -> pl.Series:
    """Return the ids, such as P0000001, of the policies with some numbers in a sample book."""
    digits = max(_ID_DIGITS, len(str(book_rows)))
    return "P" + numbers.cast(pl.String).str.zfill(digits)


def _has_related_rows(plan: nodes.Plan) -> bool:
    """Tell whether a manual's rows, or its dates, make sense only beside one another."""
    if supporting_risks(plan):  # those with no coverage of their own, such as drivers
        return True
    for node in plan.nodes():
        if isinstance(node, nodes.Aggregate | nodes.Rank) and node.join is not None:
            return True
        if isinstance(node, nodes.Call) and node.function is Function.YEARS_BETWEEN:
            return True
    return False


def _note_unbounded_inputs(plan: nodes.Plan, links: list[Link]) -> None:
    """Log the numbers whose size had to be guessed. The size of an id does not matter."""
    ids = {end.input.name for link in links for end in (link.child, link.parent)}
    if guessed := [name for name in unbounded_inputs(plan) if name not in ids]:
        _log.info(
            "Nothing says how large %s may be, so the sample has small values. Give a range, "
            "as in `integer in 0 .. 500000`, or a mix.",
            listing(guessed, last="and"),
        )


def _holds_for_whole_policy(condition: pl.Series, ids: pl.Series) -> pl.Series:
    """Tell, for each row, whether a condition is true of every row of its policy."""
    rows = pl.DataFrame({"condition": condition, "policy_id": ids})
    return rows.select(pl.col("condition").all().over("policy_id")).to_series()


def _is_stuck(kept: list[pl.DataFrame]) -> bool:
    """Tell whether the latest attempts, enough to include a full redraw, have all kept nothing."""
    attempts = _FULL_REDRAW_EVERY + 1
    return len(kept) >= attempts and all(frame.is_empty() for frame in kept[-attempts:])


def _new_policies_do_better(kept: list[pl.DataFrame], failing_rows: int) -> bool:
    """Tell whether the latest attempt rescued under a tenth of the share that the first one kept.

    The policies that are left then mostly fail for their own inputs, which are not drawn again.
    """
    first_share = len(kept[0]) / (sum(map(len, kept)) + failing_rows)
    latest_share = len(kept[-1]) / (len(kept[-1]) + failing_rows)
    return latest_share < first_share / 10
