"""Turns the frames and formulas that a user gives to `Manual.what_if` into a checked plan.

A plan is an edition that is ready to rate. Each change becomes an `override` in the rule language,
and the overrides become one more edition on top of the plan:

    tables={"base": frame}      override rows of base from "2025-what-if/base.csv"
    steps={"fee": 15}           override define fee = 15
"""

import warnings
from collections.abc import Mapping

from rater.errors import ManualError, ManualWarning
from rater.manual.plan import Plan
from rater.what_if import steps as step_edits
from rater.what_if import tables as table_edits
from rater.what_if.frames import read_rows
from rater.what_if.layer import layered


def edited(
    plan: Plan, tables: Mapping[str, object] | None, steps: Mapping[str, object] | None
) -> Plan:
    """Return a trial of the plan, and issue each warning about it that the plan does not have.

    Args:
        plan: The edition to start from.
        tables: For each table to replace, a frame that holds the whole table.
        steps: For each step to replace, its formula or a plain value.

    Raises:
        ManualError: If a change cannot be read, or the trial does not pass the check.
    """
    _require_mapping("tables", tables)
    _require_mapping("steps", steps)
    overrides = []
    for name, frame in (tables or {}).items():
        table = table_edits.table_named(plan, name)
        rows = read_rows(plan, table, frame)
        if override := table_edits.override(plan, table, rows):
            overrides.append(override)
    for name, formula in (steps or {}).items():
        overrides.append(step_edits.override(plan, str(name), formula))
    trial = layered(plan, overrides)

    old_messages = {warning.message for warning in plan.warnings}
    for warning in trial.warnings:
        if warning.message not in old_messages:
            # The level is that of the user's call of `Manual.what_if`.
            warnings.warn(str(warning), ManualWarning, stacklevel=3)
    return trial


def _require_mapping(keyword: str, argument: object) -> None:
    if argument is not None and not isinstance(argument, Mapping):
        raise ManualError(f'{keyword}= takes a dict by name, as in {keyword}={{"base": ...}}.')
