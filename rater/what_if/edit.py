"""From the frames and formulas that a user gives to a checked plan."""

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
    for keyword, given in (("tables", tables), ("steps", steps)):
        if given is not None and not isinstance(given, Mapping):
            raise ManualError(f'{keyword}= takes a dict by name, as in {keyword}={{"base": ...}}.')
    overrides = []
    for name, frame in (tables or {}).items():
        table = table_edits.table_named(plan, name)
        if override := table_edits.override(plan, table, read_rows(plan, table, frame)):
            overrides.append(override)
    overrides += [step_edits.override(plan, str(n), given) for n, given in (steps or {}).items()]
    trial = layered(plan, overrides)
    known = {slip.message for slip in plan.warnings}
    for slip in trial.warnings:
        if slip.message not in known:
            warnings.warn(str(slip), ManualWarning, stacklevel=3)
    return trial
