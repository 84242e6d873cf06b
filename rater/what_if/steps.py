"""Writes the `override` that gives a step of the rules a new formula.

`edit` calls this for each of the `steps` that a user gives to `Manual.what_if`, and puts the text
into the trial edition. A step is a named formula. Functions, coverages, charges and outputs are
replaced in the same way. The override repeats the declaration's keyword, parameters and risk:

    "fee": 25                     override define fee = 25
    "loaded": "amount * 2"        override define loaded(amount) = amount * 2
    "boat.hull": "inherited + 5"  risk boat {
                                    override coverage hull = inherited + 5
                                  }

In a formula, `inherited` stands for the formula that it replaces.
"""

from datetime import date
from decimal import Decimal
from numbers import Integral
from typing import NamedTuple

from rater.errors import ManualError, listing, suggestion
from rater.language import syntax
from rater.language.build import parse_formula
from rater.language.source import Problems, span_in
from rater.manual.derived.canonical import TOP
from rater.manual.editions.layers import POLICY
from rater.manual.plan import Plan
from rater.manual.values import show
from rater.what_if.layer import Override
from rater.what_if.spelling import float_as_decimal


class _Step(NamedTuple):
    """A formula that a trial may replace."""

    scope: str  # its risk's name, POLICY, or TOP if it is declared outside them
    declared: syntax.Definition


def override(plan: Plan, name: str, formula: object) -> Override:
    """Return the override that replaces a formula.

    Args:
        plan: The edition that the trial starts from.
        name: A step, function, coverage, charge or output. Where several risks have the name, its
            risk goes before it, as in `boat.hull`.
        formula: Text in the rule language, or a number, a date or a bool.
    """
    scope, declared = _find_step(plan, name)
    head = declared.name.text
    if declared.parameters:
        head += f"({', '.join(word.text for word in declared.parameters)})"
    text = _formula_text(name, formula)
    _check_is_one_formula(name, text)
    # Later lines are indented, as a word at the start of a line may begin a declaration.
    indented = text.replace("\n", "\n    ")
    # `role` is the declaration's keyword, such as `define` or `coverage`.
    rules = f"override {declared.role} {head} = {indented}"
    if scope != TOP:
        block = POLICY if scope == POLICY else f"risk {scope}"
        rules = f"{block} {{\n  {rules}\n}}"
    return Override(rules, files={})


def _find_step(plan: Plan, name: str) -> _Step:
    """Return the one formula that has this name, with or without its risk's.

    A charge or an output may share its name with a top-level step. The bare name then means the
    step, which has no other.
    """
    steps = _steps_by_full_name(plan)
    if name in steps:
        return steps[name]
    matches = [full_name for full_name, step in steps.items() if step.declared.name.text == name]
    if len(matches) > 1:
        raise ManualError(f"Several risks have a {name}. Name {listing(matches)}.")
    if matches:
        return steps[matches[0]]
    if name in plan.tables:
        hint = " It is a table, so give it in tables=."
    elif name in plan.input_names():
        hint = " It is an input, so change it in the book."
    else:
        hint = suggestion(name, [step.declared.name.text for step in steps.values()])
    raise ManualError(f"{plan.label} has no step {name!r}.{hint}")


def _steps_by_full_name(plan: Plan) -> dict[str, _Step]:
    """Return every formula that can be replaced, under a name such as `fee` or `boat.hull`."""
    # `merged` has the declarations in force, once each edition has overridden those beneath it.
    merged = plan.merged
    blocks = {TOP: merged.top, POLICY: merged.policy} | merged.risks
    steps = {}
    for scope, block in blocks.items():
        # `columns` gives the coverages, charges and outputs. `values` has the steps and functions,
        # and also the inputs, which are no `Definition`.
        for entry in (*block.columns().values(), *block.values.values()):
            if isinstance(entry.declared, syntax.Definition):
                full_name = entry.name if scope == TOP else f"{scope}.{entry.name}"
                steps[full_name] = _Step(scope, entry.declared)
    return steps


def _formula_text(name: str, formula: object) -> str:
    """Return what the user gave as text in the rule language."""
    if isinstance(formula, bool | date | Decimal):
        return show(formula)
    if isinstance(formula, float):
        return show(float_as_decimal(formula))
    if isinstance(formula, Integral):
        return str(formula)
    if isinstance(formula, str):
        return "\n".join(formula.strip().splitlines())
    raise ManualError(f'The step {name} takes a formula, such as "25", and not {formula!r}.')


def _check_is_one_formula(name: str, text: str) -> None:
    """Parse the text by itself, so that it cannot bring other declarations into the trial."""
    problems = Problems()
    line = text.replace("\n", " ")
    span = span_in(f"<step {name}>", line=1, text=line, column=1, width=len(line))
    parse_formula(text, span, problems)
    problems.raise_any()
