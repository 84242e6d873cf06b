"""Puts the plan together: each risk's inputs, checks and coverages, as the resolver types them."""

from rater import storage
from rater.manual import plan as p
from rater.manual.folder import Edition
from rater.manual.inputs import Input
from rater.manual.layers import POLICY, MergedEdition, source_of
from rater.manual.resolve import Resolver
from rater.manual.usage import entries_in_use
from rater.manual.values import CODE, Source, Value, code


def assemble_plan(resolver: Resolver) -> p.Plan:
    merged, problems, edition = resolver.merged, resolver.problems, resolver.merged.layers[-1]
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
    totals = [risk.total.type.places or 0 for risk in risks.values() if risk.total]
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
        places=max([2, *totals]),
        files=[path for layer in merged.layers for path in layer.folder.files],
    )
    plan.kind.list_codes(map(code, merged.risks))
    return plan


def _risk(name: str, resolver: Resolver) -> p.Risk:
    risk, block = p.Risk(name), resolver.blocks[name]
    inputs = (resolver.declared_input(entry) for entry in resolver.input_entries(name))
    risk.inputs = {each.name: each for each in inputs if each}
    risk.checks = resolver.checks(name)
    for coverage, entry in block.coverages.items():
        bought, amount = (resolver.coverage(entry, name, part) for part in ("when", "body"))
        risk.coverages[coverage] = p.Coverage(bought, amount, resolver.value(entry, name, None))
    risk.total = resolver.total(name)
    return risk


def _layer(edition: Edition) -> p.Layer:
    source = source_of(edition.header.notes, edition)
    return p.Layer(source, edition.starts(), edition.starts(renewal=True))


def _fingerprint(merged: MergedEdition, resolver: Resolver) -> str:
    """Of the text of every rule file and table that rates, however the files were saved."""
    texts = [text for layer in merged.layers for text in (layer.name, *layer.texts)]
    sheets = {sheet: 0 for table in resolver.tables.values() if table for sheet in table.sheets}
    return storage.digest(*(text.encode() for text in texts + [sheet.text for sheet in sheets]))
