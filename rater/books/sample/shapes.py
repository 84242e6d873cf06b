"""Reshapes a flat sample book as a policy system would store it: nested, or as related tables.

A *sample book* holds made-up policies, with a row for each *risk*, such as a driver. The policy's
own inputs go to the top of its record, or to the table of policies. In a nested record, a row that
must refer to another stands inside it, and its key to that *parent* is left out:

    policy_id  risk      driver_id  points       {"policy_id": "P1",
    P1         driver    D1                 ->    "driver": [{"driver_id": "D1",
    P1         incident  D1         3                         "incident": [{"points": 3}]}]}

Every batch must hold its policies whole, as the sampler's do.
"""

from collections.abc import Sequence

import polars as pl

from rater.errors import RaterError
from rater.manual.inputs import Input
from rater.manual.plan import Plan

_ID = "policy_id"
_PARENT = "\0parent"  # a working column, under a name that no input can have


class Shapes:
    """The other forms of a sample for some editions, whose flat columns are `schema`."""

    def __init__(self, plans: Sequence[Plan], schema: pl.Schema) -> None:
        self._inputs: dict[str, dict[str, Input]] = {}  # by risk
        for plan in plans:
            for risk_name, risk in plan.risks.items():
                inputs = {name: input_ for name, input_ in risk.inputs.items() if name in schema}
                self._inputs[risk_name] = self._inputs.get(risk_name, {}) | inputs
        of_policy = {name for plan in plans for name in plan.policy.inputs}
        of_risks = {name for inputs in self._inputs.values() for name in inputs}
        self._policy_inputs = [name for name in schema if name in of_policy - of_risks]
        self._parent_keys: dict[str, Input] = {}  # by the risk that stands inside another
        if len(plans) == 1:  # Editions may differ in their keys, and then the keys are written out.
            for name in self._inputs:
                self._choose_parent(name)

    def _choose_parent(self, risk: str) -> None:
        """Let a risk stand inside the one that it must refer to, if nothing makes that unclear.

        It takes the first *key*, or input that names another row, that is required, is the risk's
        only key to that parent, and does not put the risk inside itself.
        """
        keys = [input_ for input_ in self._inputs[risk].values() if input_.refers_to]
        for key in keys:
            parent = _parent_of(key)
            is_only_key = [_parent_of(other) for other in keys].count(parent) == 1
            # A parent's own input may have the name of this risk, and a field cannot be both.
            is_free = risk not in self._inputs[parent]
            if key.required and is_only_key and is_free and risk not in self._around(parent):
                self._parent_keys[risk] = key
                return

    def _around(self, risk: str) -> list[str]:
        """List a risk and those that it stands inside."""
        key = self._parent_keys.get(risk)
        return [risk, *(self._around(_parent_of(key)) if key else ())]

    def tables(self, batch: pl.DataFrame) -> dict[str, pl.DataFrame]:
        """Return a batch as a table of policies and a table for each risk, by their names."""
        tables = {risk: self._rows(batch, risk) for risk in self._inputs}
        if not {"policy", "policies"}.isdisjoint(self._inputs):
            raise RaterError("A risk is named as the table of policies would be. Use --nested.")
        return {"policy": self._policies(batch), **tables}

    def nested(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Return a batch with a row for each policy, and a column of lists for each risk."""
        policies = self._policies(batch)
        for risk in self._inputs:
            if risk not in self._parent_keys:
                policies = _with_lists(policies, self._nested_rows(batch, risk), risk, [_ID])
        return policies

    def _policies(self, batch: pl.DataFrame) -> pl.DataFrame:
        values = [pl.col(name).first(ignore_nulls=True) for name in self._policy_inputs]
        return batch.group_by(_ID, maintain_order=True).agg(values)

    def _rows(self, batch: pl.DataFrame, risk: str) -> pl.DataFrame:
        rows = batch.filter(pl.col("risk") == risk) if "risk" in batch.columns else batch
        return rows.select(_ID, *self._inputs[risk])

    def _nested_rows(self, batch: pl.DataFrame, risk: str) -> pl.DataFrame:
        """Return the rows of a risk, each with the rows that stand inside it."""
        rows = self._rows(batch, risk)
        for child, key in self._parent_keys.items():
            assert key.refers_to
            parent, id_name = key.refers_to
            if parent == risk:
                children = self._nested_rows(batch, child).rename({key.name: _PARENT})
                children = children.cast({_PARENT: pl.String})
                parents = rows.with_columns(pl.col(id_name).cast(pl.String).alias(_PARENT))
                rows = _with_lists(parents, children, child, [_ID, _PARENT]).drop(_PARENT)
        return rows


def _parent_of(key: Input) -> str:
    assert key.refers_to
    return key.refers_to[0]


def _with_lists(
    parents: pl.DataFrame, rows: pl.DataFrame, risk: str, by: list[str]
) -> pl.DataFrame:
    """Give each parent a column with the list of its rows, which have the same cells in `by`."""
    fields = [name for name in rows.columns if name not in by]
    # Parquet has no struct without fields, so a row without inputs states its risk.
    row = pl.struct(fields) if fields else pl.struct(risk=pl.repeat(risk, pl.len()))
    lists = rows.select(*by, row.alias(risk)).group_by(by).agg(risk)
    joined = parents.join(lists, on=by, how="left", maintain_order="left")
    if joined[risk].list.len().sum() != len(rows):
        raise RaterError(
            f"Some {risk} rows of the sample have no one parent to stand in. Use --tables."
        )
    return joined.with_columns(pl.col(risk).fill_null([]))
