"""Puts the plan together from the formulas that the resolver types.

The *plan* is one edition of a manual, checked and ready to rate policies with. The *resolver* is
the type checker that reads its formulas.

`manual.check` calls `assemble_plan` with a new `Resolver`. Asking that for each risk's checks and
columns is what sets the type checking going. This module adds what no one declaration says, such as
the one type of an output that several risks have, and the formulas that end a row's rating:

    coverage bi = ...       Risk(total  = bi + pd, once the inputs and rules are checked,
    coverage pd = ...  ->        due    = total + tax,
    charge tax = ...             result = total, once due and tier are worked out too)
    output tier = ...

Errors go to `resolver.problems`. If there are any, the plan serves only to look for more.

A *scope* is a risk's name or "policy", and `resolver.blocks` has the declarations of each. A
*column* is a coverage, charge or output, and the plan holds each as a `Coverage`: `bought` is its
condition, `amount` its formula, and `charged` the amount if bought, or else zero or an unused
value. `FAILED` stands for a formula whose error is already reported.
"""

from rater import storage
from rater.manual import plan as nodes
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import POLICY, Entry, source_of
from rater.manual.inputs import Input
from rater.manual.plan import Coverage, Layer, Plan, Risk
from rater.manual.resolve import operations as ops
from rater.manual.resolve.operations import FAILED
from rater.manual.resolve.outputs import Speller
from rater.manual.resolve.resolver import Resolver
from rater.manual.resolve.usage import entries_in_use
from rater.manual.values import CODE, Source, Type, Value, code

# Money is shown with cents, even where every premium is in whole dollars.
_FEWEST_PLACES = 2


def assemble_plan(resolver: Resolver) -> Plan:
    """Type every formula that rating needs, and return the edition's plan."""
    merged = resolver.merged
    edition = merged.layers[-1]
    scopes = {scope: _risk(scope, resolver) for scope in resolver.blocks}
    if not merged.risks or not resolver.coverages:
        message = "An edition needs a risk with a coverage: risk car { coverage ... }."
        resolver.problems.add(message, edition.header.name.span)
    in_use = entries_in_use(resolver)  # the columns, rules and inputs, and all that they use
    risk_column = _risk_column(resolver)
    outputs = _unify_outputs(list(scopes.values()), resolver)
    for risk in scopes.values():
        _add_due_and_result(risk, manual_has_charges=bool(resolver.charges))
    return Plan(
        manual=edition.folder.name,
        edition=edition.name,
        fingerprint=_fingerprint(resolver),
        layers=[_layer(layer) for layer in merged.layers],
        tables={
            name: table
            for name, table in resolver.tables.items()
            if table and merged.tables[name] in in_use
        },
        merged=merged,
        in_use=in_use,
        policy=scopes[POLICY],
        risks={name: scopes[name] for name in merged.risks},
        kind=risk_column,
        default_risk=merged.default_risk,
        coverages=resolver.coverages,
        charges=resolver.charges,
        outputs=outputs,
        places=_places_of_money(list(scopes.values())),
        files=[path for layer in merged.layers for path in layer.folder.files],
    )


def _risk(scope: str, resolver: Resolver) -> Risk:
    """Type the inputs, rules and columns of a risk, or of "policy"."""
    block = resolver.blocks[scope]
    risk = Risk(scope, title=block.title)
    for entry in resolver.inputs.entries(scope):
        if input_ := resolver.inputs.of(entry):
            risk.inputs[input_.name] = input_
    risk.checks = resolver.checks(scope)
    risk.total = resolver.total(scope)
    risk.coverages = _columns(block.coverages, scope, resolver)
    risk.charges = _columns(block.charges, scope, resolver)
    if scope != POLICY:
        risk.outputs = _columns(block.outputs, scope, resolver)
        risk.outputs |= _columns(resolver.merged.policy.outputs, POLICY, resolver)
    return risk


def _columns(entries: dict[str, Entry], scope: str, resolver: Resolver) -> dict[str, Coverage]:
    """Type some coverages, charges or outputs."""
    return {
        name: Coverage(
            bought=resolver.column_part(entry, scope, "when"),
            amount=resolver.column_part(entry, scope, "body"),
            charged=resolver.value(entry, scope, None),
            title=entry.title,
            # An override stays fully earned if any declaration that it replaces was so.
            fully_earned=any(version.declared.notes.fully_earned for version in entry.history()),
        )
        for name, entry in entries.items()
    }


def _risk_column(resolver: Resolver) -> Input:
    """Return the input that reads a book's `risk` column. Its choices are the risks' names."""
    edition = resolver.merged.layers[-1]
    names = [code(name) for name in resolver.merged.risks]
    choices: dict[Value, Value] = {name: name for name in names}
    if len(choices) < len(names):
        message = "Two risks have names that differ only in case or _."
        resolver.problems.add(message, edition.header.name.span)
    column = Input("risk", CODE, Source(edition.label), required=True, choices=choices)
    column.list_codes(names)
    return column


def _unify_outputs(risks: list[Risk], resolver: Resolver) -> dict[str, Type]:
    """Convert each output to one type in all the risks that have it, and return those types.

    An output that is a code is also rewritten to give the spelling that its source has.
    """
    types = {}
    speller = Speller()
    for name in dict.fromkeys(name for risk in risks for name in risk.outputs):
        outputs = [risk.outputs[name] for risk in risks if name in risk.outputs]
        if any(FAILED in (output.bought, output.amount) for output in outputs):
            continue
        if len({output.amount.type.kind for output in outputs}) > 1:
            blocks = resolver.blocks.values()
            first = next(block.outputs[name] for block in blocks if name in block.outputs)
            message = f"{name} is of another kind in another risk."
            resolver.problems.add(message, first.declared.name.span)
            continue
        # `alike` finds one type that holds them all, such as that with the most places.
        values, types[name] = ops.alike([speller.spelt(output.amount) for output in outputs])
        for output, value in zip(outputs, values, strict=True):
            output.amount = value
            blank = ops.stand_in(value.type)
            output.charged = nodes.Choose(value.type, (output.bought, value, blank))
    return types


def _add_due_and_result(risk: Risk, manual_has_charges: bool) -> None:
    """Give a risk its amount due, and the one formula that rates all of a row."""
    total = risk.total
    assert total
    risk.result = total
    charges = [charge.charged for charge in risk.charges.values()]
    outputs = [output.charged for output in risk.outputs.values()]
    if FAILED in (total, *charges, *outputs):
        return
    also_needed = outputs
    if manual_has_charges:
        due = ops.add_all([total, *charges])
        # `Bounded` fails if the amount is too large for its column.
        risk.due = nodes.Bounded(due.type, (due,), nodes.DUE)
        also_needed = [risk.due, *outputs]
    if also_needed:
        # `Then` works out its arguments in order, and has the value of the last.
        # The total comes first so that its failure gives the reason, and last to be the value.
        risk.result = nodes.Then(total.type, (total, *also_needed, total))


def _places_of_money(risks: list[Risk]) -> int:
    """Return the decimal places that hold every total and charge exactly."""
    amounts = [risk.total for risk in risks if risk.total]
    amounts += [charge.charged for risk in risks for charge in risk.charges.values()]
    return max([_FEWEST_PLACES, *(amount.type.places or 0 for amount in amounts)])


def _layer(edition: Edition) -> Layer:
    """Describe one edition in the chain of those that extend one another."""
    source = source_of(edition.header.notes, edition)
    return Layer(source, effective=edition.starts(), renewals=edition.starts(renewal=True))


def _fingerprint(resolver: Resolver) -> str:
    """Hash the text of every rule file and table that rates, however the files were saved."""
    texts = [text for layer in resolver.merged.layers for text in (layer.name, *layer.texts)]
    tables = [table for table in resolver.tables.values() if table]
    sheets = dict.fromkeys(sheet for table in tables for sheet in table.sheets)
    texts += [sheet.text for sheet in sheets]
    return storage.digest(*(text.encode() for text in texts))
