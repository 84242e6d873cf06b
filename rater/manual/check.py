"""An edition to its plan, or to every problem that it has."""

from collections.abc import Iterable

from rater import storage
from rater.language.source import Problems
from rater.manual import plan as p
from rater.manual.domains import list_open_codes
from rater.manual.folder import Edition
from rater.manual.inputs import Input
from rater.manual.layers import POLICY, Stack, source_of, stack
from rater.manual.resolve import Names
from rater.manual.slips import warn_of_slips
from rater.manual.usage import check_usage, entries_in_use
from rater.manual.values import CODE, Source, Value, code
from rater.recursion import deep_recursion


@deep_recursion()
def check(edition: Edition, with_examples: bool = False) -> p.Plan:
    """`with_examples` also reads the examples and the mix."""
    problems = Problems()
    names = Names(stack(edition, problems), problems)
    plan = _plan(names)
    check_usage(names, plan.in_use)
    if not problems:
        warn_of_slips(plan, names.lookups, problems)
    plan.warnings = list(problems.warnings)
    if with_examples and plan.risks:
        from rater.manual.examples import read_examples, read_mixes

        plan.examples = read_examples(plan, names)
        read_mixes(plan, names)
    problems.raise_any()
    return plan


@deep_recursion()
def check_blend(blend: Stack, of: Iterable[p.Plan]) -> p.Plan:
    """A plan from the declarations of other plans, whose tables are not read again."""
    names = Names(blend, Problems())
    tables = {plan.stack.tables[name]: table for plan in of for name, table in plan.tables.items()}
    names.tables = {name: tables[entry] for name, entry in blend.tables.items() if entry in tables}
    plan = _plan(names)
    names.problems.raise_any()
    return plan


def _plan(names: Names) -> p.Plan:
    stacked, problems, edition = names.stack, names.problems, names.stack.layers[-1]
    risks = {name: _risk(name, names) for name in names.blocks}
    if not stacked.risks or not names.coverages:
        message = "An edition needs a risk with a coverage: risk car { coverage ... }."
        problems.add(message, edition.header.name.span)
    in_use = entries_in_use(names)
    kinds: dict[Value, Value] = {code(name): code(name) for name in stacked.risks}
    if len(kinds) < len(stacked.risks):
        problems.add(
            "Two risks have names that differ only in case or _.", edition.header.name.span
        )
    totals = [risk.total.type.places or 0 for risk in risks.values() if risk.total]
    plan = p.Plan(
        manual=edition.folder.name,
        edition=edition.name,
        fingerprint=_fingerprint(stacked, names),
        layers=[_layer(each) for each in stacked.layers],
        tables={
            name: table
            for name, table in names.tables.items()
            if table and stacked.tables[name] in in_use
        },
        stack=stacked,
        in_use=in_use,
        policy=risks.pop(POLICY),
        risks=risks,
        kind=Input("risk", CODE, Source(edition.label), True, choices=kinds),
        default_risk=stacked.default_risk,
        coverages=names.coverages,
        places=max([2, *totals]),
        files=[path for layer in stacked.layers for path in layer.folder.files],
    )
    plan.kind.list_codes(map(code, stacked.risks))
    list_open_codes(plan)
    return plan


def _risk(name: str, names: Names) -> p.Risk:
    risk, block = p.Risk(name), names.blocks[name]
    inputs = (names.declared_input(entry) for entry in names.input_entries(name))
    risk.inputs = {each.name: each for each in inputs if each}
    risk.checks = names.checks(name)
    for coverage, entry in block.coverages.items():
        bought, amount = (names.coverage(entry, name, part) for part in ("when", "body"))
        risk.coverages[coverage] = p.Coverage(bought, amount, names.value(entry, name, None))
    risk.total = names.total(name)
    return risk


def _layer(edition: Edition) -> p.Layer:
    source = source_of(edition.header.notes, edition)
    return p.Layer(source, edition.starts(), edition.starts(renewal=True))


def _fingerprint(stacked: Stack, names: Names) -> str:
    """Of the text of every rule file and table that rates, however the files were saved."""
    texts = [text for layer in stacked.layers for text in (layer.name, *layer.texts)]
    sheets = {sheet: 0 for table in names.tables.values() if table for sheet in table.sheets}
    return storage.digest(*(text.encode() for text in texts + [sheet.text for sheet in sheets]))
