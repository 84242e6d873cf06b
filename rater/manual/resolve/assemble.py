"""Puts the plan together: each risk's inputs, checks and coverages, as the resolver types them."""

from rater import storage
from rater.manual import plan as p
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import POLICY, Entry, MergedEdition, source_of
from rater.manual.inputs import Input
from rater.manual.resolve import operations as ops
from rater.manual.resolve.formulas import FAILED
from rater.manual.resolve.outputs import Speller
from rater.manual.resolve.resolver import Resolver
from rater.manual.resolve.usage import entries_in_use
from rater.manual.values import CODE, Source, Type, Value, code


def assemble_plan(resolver: Resolver) -> p.Plan:
    merged = resolver.merged
    problems = resolver.problems
    edition = resolver.merged.layers[-1]
    risks = {name: _risk(name, resolver) for name in resolver.blocks}
    if not merged.risks or not resolver.coverages:
        message = "An edition needs a risk with a coverage: risk car { coverage ... }."
        problems.add(message, edition.header.name.span)
    in_use = entries_in_use(resolver)
    kinds: dict[Value, Value] = {code(name): code(name) for name in merged.risks}
    if len(kinds) < len(merged.risks):
        problems.add(
            "Two risks have names that differ only in case or _.", edition.header.name.span
        )
    outputs = _output_types(risks, resolver)
    for risk in risks.values():
        _conclude(risk, bool(resolver.charges))
    totals = [risk.total.type.places or 0 for risk in risks.values() if risk.total]
    totals += [e.charged.type.places or 0 for risk in risks.values() for e in risk.charges.values()]
    plan = p.Plan(
        manual=edition.folder.name,
        edition=edition.name,
        fingerprint=_fingerprint(merged, resolver),
        layers=[_layer(each) for each in merged.layers],
        tables={
            name: table
            for name, table in resolver.tables.items()
            if table and merged.tables[name] in in_use
        },
        merged=merged,
        in_use=in_use,
        policy=risks.pop(POLICY),
        risks=risks,
        kind=Input("risk", CODE, Source(edition.label), True, choices=kinds),
        default_risk=merged.default_risk,
        coverages=resolver.coverages,
        charges=resolver.charges,
        outputs=outputs,
        places=max([2, *totals]),
        files=[path for layer in merged.layers for path in layer.folder.files],
    )
    plan.kind.list_codes(map(code, merged.risks))
    return plan


def _risk(name: str, resolver: Resolver) -> p.Risk:
    risk = p.Risk(name)
    block = resolver.blocks[name]
    inputs = (resolver.inputs.of(entry) for entry in resolver.inputs.entries(name))
    risk.inputs = {each.name: each for each in inputs if each}
    risk.checks = resolver.checks(name)
    risk.title = block.title
    risk.total = resolver.total(name)
    risk.coverages = _columns(block.coverages, name, resolver)
    risk.charges = _columns(block.charges, name, resolver)
    if name != POLICY:
        for scope in (name, POLICY):
            risk.outputs |= _columns(resolver.blocks[scope].outputs, scope, resolver)
    return risk


def _columns(entries: dict[str, Entry], scope: str, resolver: Resolver) -> dict[str, p.Coverage]:
    return {
        name: p.Coverage(
            resolver.coverage(entry, scope, "when"),
            resolver.coverage(entry, scope, "body"),
            resolver.value(entry, scope, None),
            entry.title,
            any(each.declared.notes.fully_earned for each in entry.history()),
        )
        for name, entry in entries.items()
    }


def _output_types(risks: dict[str, p.Risk], resolver: Resolver) -> dict[str, Type]:
    """Also has each output's codes spelt as their source has them."""
    types = {}
    speller = Speller()
    for name in {name: None for risk in risks.values() for name in risk.outputs}:
        outputs = [risk.outputs[name] for risk in risks.values() if name in risk.outputs]
        if any(FAILED in (each.bought, each.amount) for each in outputs):
            continue
        if len({each.amount.type.kind for each in outputs}) > 1:
            entry = next(b.outputs[name] for b in resolver.blocks.values() if name in b.outputs)
            resolver.problems.add(
                f"{name} is of another kind in another risk.", entry.declared.name.span
            )
            continue
        values, types[name] = ops.alike([speller.spelt(each.amount) for each in outputs])
        for each, value in zip(outputs, values, strict=True):
            each.amount = value
            each.charged = p.Choose(value.type, (each.bought, value, ops.stand_in(value.type)))
    return types


def _conclude(risk: p.Risk, has_charges: bool) -> None:
    total = risk.result = risk.total
    assert total
    charges = [each.charged for each in risk.charges.values()]
    rest = [each.charged for each in risk.outputs.values()]
    if FAILED in (total, *charges, *rest):
        return
    if has_charges:
        due = ops.add([total, *charges], [1] * (1 + len(charges)))
        risk.due = p.Bounded(due.type, (due,), p.DUE)
        rest.insert(0, risk.due)
    if rest:
        risk.result = p.Then(total.type, (total, *rest, total))


def _layer(edition: Edition) -> p.Layer:
    source = source_of(edition.header.notes, edition)
    return p.Layer(source, edition.starts(), edition.starts(renewal=True))


def _fingerprint(merged: MergedEdition, resolver: Resolver) -> str:
    """Of the text of every rule file and table that rates, however the files were saved."""
    texts = [text for layer in merged.layers for text in (layer.name, *layer.texts)]
    sheets = {sheet: 0 for table in resolver.tables.values() if table for sheet in table.sheets}
    return storage.digest(*(text.encode() for text in texts + [sheet.text for sheet in sheets]))
