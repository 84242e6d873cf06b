"""Draws values together for the inputs that a table prices only in certain combinations.

A *sample book* holds made-up policies, which `rater sample` writes for trying out a manual. Its
inputs are first drawn one by one. That seldom suits a table of vehicles, where each model is of one
make and was built in a few years. So the sampler has such inputs drawn again here, from one *route*
of the table: a combination of keys that has a price (see `routes.py`).

    make   model   year          make   model    year
    Kia    Focus   1987    ->    Ford   Focus    2011
    Ford   Soul    2020          Kia    Soul     2016

An input is *settled* on a row once the policy, a mix or a table has given it a value. A table picks
only among the routes that fit what is settled, so tables that share a key agree with each other. A
*mix* is a table in the manual that says how often values occur.

Nothing here is sure to be rated. A key that is worked out, such as an age from a birth date, may
miss, and a rule may refuse the row. The sampler rates every row, and draws the failures again.
"""

from math import prod

import numpy as np
import polars as pl

from rater.books.sample.routes import NO_ROUTE, Routes
from rater.books.sample.scales import UNKNOWN, KeyScale
from rater.books.sample.values import ValueDrawer, mixed_names
from rater.columns.arrow import Array
from rater.manual import plan as nodes
from rater.manual.derived.domains import inputs_behind
from rater.manual.inputs import Input
from rater.manual.tables.index import Index

_TRIAL_ROWS = 500  # drawn one by one, to see how often each table has a price for them
# If this share of a risk's rows would find a price in every table, its inputs stay as drawn. The
# sampler's 40 attempts then find a price for over half of them, as 0.98 ** 40 is 0.45. A policy's
# own inputs get only one attempt, and so need more.
_ENOUGH_HITS = 0.02
_ENOUGH_POLICY_HITS = 0.25

_Columns = dict[str, pl.Series]


class PricedDrawer:
    """A source of values that one manual's tables have prices for together.

    Attributes:
        is_needed: Whether any risk's inputs are drawn from tables. If not, `draw` takes no random
            number.
    """

    def __init__(self, plan: nodes.Plan, values: ValueDrawer, random: np.random.Generator) -> None:
        self._plan = plan
        self._values = values
        self._random = random
        # For each key of each lookup, the inputs whose value its formula may pass on.
        self._lookups = {
            node: [inputs_behind(key) for key in node.keys]
            for node in plan.nodes()
            if isinstance(node, nodes.Lookup)
        }
        self._tables = {
            risk: self._sparse_tables(risk) for risk in (plan.policy, *plan.risks.values())
        }
        self.is_needed = any(self._tables.values())

    def draw(self, risk: nodes.Risk, drawn: _Columns) -> _Columns:
        """Return new columns for those of a risk's inputs that tables give.

        `drawn` holds the columns drawn one by one for some rows, with the policy's inputs too.
        """
        tables = self._tables[risk]
        if not tables:
            return {}
        names = {key.scale.input.name for table in tables for key in table.keys}
        free = names & self._free_names(risk)
        row_count = len(drawn[min(free)])
        drawn = self._foreseen(risk, self._values, row_count) | drawn
        settled = {
            name: drawn[name].clear(row_count) if name in free else drawn[name] for name in names
        }
        # Tables may be alternatives, as when cars use one and trucks another, and share no
        # combination. So that all of them occur, each row starts from a table chosen at random.
        leaders = self._random.integers(len(tables), size=row_count)
        for number, table in enumerate(tables):
            self._settle(table, settled, free, leaders == number)
        for number, table in enumerate(tables):
            self._settle(table, settled, free, leaders != number)
        return {name: _merged(risk.inputs[name], settled[name], drawn[name]) for name in free}

    def _settle(self, table: Routes, settled: _Columns, free: set[str], is_due: Array) -> None:
        """Fill the nulls of a table's `free` inputs in `settled`, on the rows that are due."""
        free_keys = [key for key in table.keys if key.scale.input.name in free]
        points = {key: key.scale.points(settled[key.scale.input.name]) for key in table.keys}
        has_null = np.any([points[key] == UNKNOWN for key in free_keys], axis=0)
        rows = np.flatnonzero(is_due & has_null)
        routes = np.full(len(is_due), NO_ROUTE)
        routes[rows] = table.pick([of_key[rows] for of_key in points.values()], self._random)
        for key in free_keys:
            input_ = key.scale.input
            picks = key.pick_choices(routes, self._random)
            column = self._values.column(input_, key.choices, picks)
            before = settled[input_.name]
            settled[input_.name] = before.zip_with(before.is_not_null(), column)

    def _foreseen(self, risk: nodes.Risk, drawer: ValueDrawer, row_count: int) -> _Columns:
        """Return, for the policy, one draw of its rows' mixes. For any other risk return nothing.

        A policy is drawn before its rows. This gives it a state, say, in which the counties of
        their mix lie. The rows then draw their own counties.
        """
        columns: _Columns = {}
        if risk is self._plan.policy:
            for row_risk in self._plan.risks.values():
                columns |= drawer.draw_mixes(row_risk, row_count)
        return columns

    def _known_inputs(self, risk: nodes.Risk) -> set[Input]:
        """Return the inputs that have a column when a risk is drawn, the foreseen ones included."""
        inputs = dict(risk.inputs)
        if risk is self._plan.policy:
            for row_risk in self._plan.risks.values():
                mixed = mixed_names(row_risk) & row_risk.inputs.keys()
                inputs |= {name: row_risk.inputs[name] for name in mixed}
        return set((inputs | self._plan.policy.inputs).values())

    def _free_names(self, risk: nodes.Risk) -> set[str]:
        """Return the inputs that tables may give values to: the risk's own, unless a mix does."""
        free = risk.inputs.keys() - mixed_names(risk, self._plan.policy)
        return free if risk is self._plan.policy else free - self._plan.policy.inputs.keys()

    def _sparse_tables(self, risk: nodes.Risk) -> list[Routes]:
        """Return the tables that a risk's values often miss, if they miss too often in all."""
        tables = [table for table in self._tables_of(risk) if len(table.usable)]
        if not tables:
            return []
        # The trial has a generator of its own, so that it changes no book that it leaves alone.
        random = np.random.default_rng(0)
        drawer = self._values.with_generator(random)
        trial = self._foreseen(risk, drawer, _TRIAL_ROWS)
        trial |= drawer.draw(risk, _TRIAL_ROWS, attempt=0)
        trial |= drawer.draw(self._plan.policy, _TRIAL_ROWS, attempt=0)
        hits = {}
        for table in tables:
            points = [key.scale.points(trial[key.scale.input.name]) for key in table.keys]
            hits[table] = float(np.mean(table.pick(points, random) != NO_ROUTE))
        enough = _ENOUGH_POLICY_HITS if risk is self._plan.policy else _ENOUGH_HITS
        if prod(hits.values()) >= enough:
            return []
        return sorted((table for table in tables if hits[table] < 1), key=hits.__getitem__)

    def _tables_of(self, risk: nodes.Risk) -> list[Routes]:
        """Return the routes of each table in which one of a risk's free inputs is looked up."""
        known = self._known_inputs(risk)
        free = self._free_names(risk)
        # Lookups that differ only in their column, as for each coverage, share their routes.
        alike: dict[tuple[Index, tuple[Input | None, ...]], list[nodes.Lookup]] = {}
        for lookup, behind_keys in self._lookups.items():
            inputs = tuple(_first_known(behind, known) for behind in behind_keys)
            if any(input_ and input_.name in free for input_ in inputs):
                alike.setdefault((lookup.index, inputs), []).append(lookup)
        return [self._routes(lookups, inputs) for (_, inputs), lookups in alike.items()]

    def _routes(self, lookups: list[nodes.Lookup], inputs: tuple[Input | None, ...]) -> Routes:
        index = lookups[0].index
        scales = {}
        for key, input_ in enumerate(inputs):
            if input_:
                likely = self._values.likely[input_]
                places = index.types[key].places or 0
                scales[key] = KeyScale(input_, likely, places, lookups[0].prefixes.get(key))
        return Routes(index, {lookup.column for lookup in lookups}, scales)


def _first_known(inputs: list[Input], known: set[Input]) -> Input | None:
    return next((input_ for input_ in inputs if input_ in known), None)


def _merged(input_: Input, settled: pl.Series, drawn: pl.Series) -> pl.Series:
    """Return the tables' values, and the drawn ones where the tables take anything.

    An optional input that was drawn blank stays so. One with a default does not, since the default
    may not go with the other values.
    """
    is_replaced = settled.is_not_null()
    if not input_.default:
        is_replaced &= drawn.is_not_null()
    return settled.zip_with(is_replaced, drawn)
