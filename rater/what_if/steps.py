"""A formula in place of a step's, as the override that gives it."""

from datetime import date
from decimal import Decimal
from numbers import Integral

from rater.errors import ManualError, listing, suggestion
from rater.language import syntax as s
from rater.language.build import parse_formula
from rater.language.source import Problems, span_in
from rater.manual.editions.layers import POLICY
from rater.manual.plan import Plan
from rater.manual.values import show
from rater.what_if.layer import Override


def override(plan: Plan, name: str, given: object) -> Override:
    """`name` is a step, function, coverage, charge or output, with its risk if it needs it."""
    scope, declared = _definition(plan, name)
    parameters = ", ".join(word.text for word in declared.parameters)
    head = declared.name.text + (f"({parameters})" if parameters else "")
    # Indented, as a word at the start of a line may begin a declaration.
    formula = _formula(name, given).replace("\n", "\n    ")
    rules = f"override {declared.role} {head} = {formula}"
    if scope:
        rules = f"{POLICY if scope == POLICY else f'risk {scope}'} {{\n  {rules}\n}}"
    return Override(rules, {})


def _definition(plan: Plan, name: str) -> tuple[str, s.Definition]:
    merged = plan.merged
    known = {}
    for scope, block in ({"": merged.top, POLICY: merged.policy} | merged.risks).items():
        for entry in (*block.columns().values(), *block.values.values()):
            if isinstance(entry.declared, s.Definition):
                known[f"{scope}.{entry.name}".lstrip(".")] = scope, entry.declared
    found = [full for full, (_, declared) in known.items() if name in (full, declared.name.text)]
    if len(found) > 1:
        raise ManualError(f"Several risks have a {name}. Name {listing(found)}.")
    if not found:
        hint = suggestion(name, [declared.name.text for _, declared in known.values()])
        if name in plan.tables:
            hint = " It is a table, so give it in tables=."
        elif name in plan.input_names():
            hint = " It is an input, so change it in the book."
        raise ManualError(f"{plan.label} has no step {name!r}.{hint}")
    return known[found[0]]


def _formula(name: str, given: object) -> str:
    """Parsed by itself first, so that it cannot bring other declarations into the layer."""
    if isinstance(given, bool | date | Decimal):
        text = show(given)
    elif isinstance(given, float):
        text = show(Decimal(f"{given:.15g}"))
    elif isinstance(given, Integral):
        text = str(given)
    elif isinstance(given, str):
        text = "\n".join(given.strip().splitlines())
    else:
        raise ManualError(f'The step {name} takes a formula, such as "25", and not {given!r}.')
    problems = Problems()
    line = text.replace("\n", " ")
    parse_formula(text, span_in(f"<step {name}>", 1, line, 1, len(line)), problems)
    problems.raise_any()
    return text
