"""Merges an edition with those that it extends, into one set of named declarations.

Each edition in the chain, as `lineage.py` lists it, is a *layer*. The one that extends no other is
the *base*. The layers are applied from the base up, and each may add, `override` or `remove` names:

    edition 2024                     edition 2025 extends 2024
    define fee = 10                  override define fee = inherited + 2
    define credit = 5%               remove credit

    merged: top.values == {"fee": Entry(2025's fee, inherited=Entry(2024's fee))}

This is the first stage of `manual.check`. The result is still syntax: the resolver types it next.

A wrong declaration is added to `problems` and merging goes on, so that one check finds many errors.
Only a broken chain of `extends` raises `ManualError` at once, since there is then nothing to merge.
"""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from rater.errors import suggestion
from rater.language import syntax
from rater.language.source import Problems
from rater.manual.editions.files import Reading, record
from rater.manual.editions.folder import Edition
from rater.manual.editions.for_rules import rule_for
from rater.manual.editions.lineage import kept_layers, layers_of
from rater.manual.values import Source
from rater.reading.words import heading

POLICY = "policy"
# Names that the language or the rated book already uses.
RESERVED = frozenset(
    {"yes", "no", "total", "coverage", "inherited", "policy_id", "risk"}
    | {"rating_status", "rating_reason", "rating_edition"}
)
# Making a path is slow, and a manual's many editions mostly read the same files.
_as_path = lru_cache(maxsize=4096)(Path)


class Entry(Struct, eq=False):
    """The declaration of a name that is in force, or one that such a declaration overrides.

    Entries are equal only if they are the same object, and the resolver keys its nodes by them.

    Attributes:
        declared: Its syntax.
        layer: The edition that declares it.
        inherited: The declaration that it overrides, if any. In its formula, the word `inherited`
            stands for that one. For an `override rows`, it is the table or the previous override.
    """

    declared: syntax.Named
    layer: Edition
    inherited: "Entry | None" = None

    @property
    def name(self) -> str:
        return self.declared.name.text

    @property
    def role(self) -> str:
        """Its keyword, such as `define`, `coverage` or `input`. It means nothing for a table."""
        return self.declared.role if isinstance(self.declared, syntax.Definition) else "input"

    @property
    def source(self) -> Source:
        """Its edition, citations and assumptions, as worksheets show them."""
        return replace(source_of(self.declared.notes, self.layer), title=self.title)

    @property
    def title(self) -> str | None:
        """Its name for readers. An override keeps the earlier title unless it gives its own."""
        titles = (entry.declared.notes.title for entry in self.history())
        return next(filter(None, titles), None)

    def builds_on(self) -> "Entry | None":
        """Return the declaration that it overrides, if its formula uses that as `inherited`."""
        declared = self.declared
        if not isinstance(declared, syntax.Definition):
            return None
        parts = (expr for root in (declared.body, declared.when) if root for expr in root.walk())
        return self.inherited if any(expr.words[:1] == ("inherited",) for expr in parts) else None

    def history(self) -> Iterator["Entry"]:
        """Yield this declaration, and then each earlier one that it has replaced."""
        entry: Entry | None = self
        while entry:
            yield entry
            entry = entry.inherited


class Block(Struct, eq=False):
    """What one risk, the policy or the top level declares, in all the layers together.

    Attributes:
        name: A risk's name, where it is first declared.
        values: The inputs, steps and functions.
        coverages: The coverages. They are apart from `values`, because a yes/no input may have the
            name of the coverage that it buys.
        charges: The taxes and fees.
        outputs: The results that are not money, such as a tier.
        rules: The conditions under which a risk is referred or invalid.
        mixes: The tables that shape a sample book, each with its edition.
        title: A risk's name for readers.
    """

    name: syntax.Word | None = None
    values: dict[str, Entry] = {}
    coverages: dict[str, Entry] = {}
    charges: dict[str, Entry] = {}
    outputs: dict[str, Entry] = {}
    rules: dict[str, Entry] = {}
    mixes: list[tuple[syntax.Mix, Edition]] = []
    title: str | None = None

    def columns(self) -> dict[str, Entry]:
        """Return all that becomes a column of the rated book."""
        return self.coverages | self.charges | self.outputs


class MergedEdition(Struct):
    """Every declaration that is in force in one edition.

    Attributes:
        layers: The edition and those that it extends or keeps, with the base first.
        top: The steps and functions that stand outside any block.
        policy: The `policy` block.
        tables: The tables.
        risks: The block of each risk, such as `car` or `driver`.
        default_risk: The risk of a row that names none.
    """

    layers: list[Edition]
    top: Block
    policy: Block
    tables: dict[str, Entry] = {}
    risks: dict[str, Block] = {}
    default_risk: str | None = None

    def count_as_read(self, readings: list[Reading]) -> None:
        """Note some files as reading them would have, when the cache has what was made of them."""
        record(readings)
        folders = {str(layer.folder.path): layer.folder for layer in self.layers}
        for reading in readings:
            if reading.path:
                folders[reading.folder].files.add(_as_path(reading.path))


def source_of(notes: syntax.Notes, layer: Edition) -> Source:
    """Return where a declaration with these notes, in this edition, says that it comes from."""
    return Source(layer.label, notes.cites, notes.assumptions, notes.remarks, notes.title)


def merge_layers(edition: Edition, problems: Problems) -> MergedEdition:
    """Return the declarations that are in force in an edition, with those that it inherits."""
    merged = MergedEdition(layers_of(edition), top=Block(), policy=Block())
    kept = kept_layers(merged.layers)
    for layer in merged.layers:
        if layer in kept:
            _add_kept_layer(merged, layer, problems)
        else:
            _add_layer(merged, layer, problems)
    if source := edition.source_of_for():
        _add_for_rules(merged, source, problems)
    if merged.default_risk not in merged.risks:
        merged.default_risk = next(iter(merged.risks)) if len(merged.risks) == 1 else None
    _check_names(merged, problems)
    return merged


def _add_layer(merged: MergedEdition, layer: Edition, problems: Problems) -> None:
    """Apply one edition's declarations, in the order in which they are written.

    A later edition may name another default risk, but one edition may not name two. Examples are
    not merged.
    """
    layers_default_risk = None
    for declaration in layer.declarations:
        if isinstance(declaration, syntax.Table | syntax.Rows):
            _declare(merged.tables, declaration, layer, problems)
        elif isinstance(declaration, syntax.Definition):
            _declare(merged.top.values, declaration, layer, problems)
        elif isinstance(declaration, syntax.Remove):
            _remove(declaration, [merged.top.values, merged.tables, merged.risks], problems)
        elif isinstance(declaration, syntax.Risk):
            name = declaration.name
            if declaration.default:
                if layers_default_risk not in (None, name.text):
                    problems.add(f"{layers_default_risk} is already the default risk.", name.span)
                layers_default_risk = name.text
                merged.default_risk = name.text
            if name.text == POLICY:
                block = merged.policy
            else:
                block = merged.risks.setdefault(name.text, Block(name))
            _add_members(block, declaration, layer, problems)


def _add_kept_layer(merged: MergedEdition, layer: Edition, problems: Problems) -> None:
    """Apply an edition that is kept. Its errors say so, since it may be sound over its own base."""
    own_problems = Problems()
    _add_layer(merged, layer, own_problems)
    keeper = merged.layers[-1]
    advice = (
        f"{keeper.label} keeps this from {layer.label}, and it does not fit the new base. "
        "Leave that edition out of `keeping`, and write the changes that still apply."
    )
    problems.replace([], [replace(problem, advice=advice) for problem in own_problems])


def _add_for_rules(merged: MergedEdition, source: Edition, problems: Problems) -> None:
    """Give the edition a rule for each input that is compared by the `for` of `source`."""
    for requirement in source.header.requirements:
        name = requirement.name.text
        inputs = [
            (block, entry)
            for block in (merged.policy, *merged.risks.values())
            for entry in block.values.values()
            if isinstance(entry.declared, syntax.Input)
        ]
        if not any(entry.name == name for _, entry in inputs):
            hint = suggestion(name, [entry.name for _, entry in inputs])
            message = f"`for` compares inputs, and {merged.layers[-1].label} has no input {name}."
            problems.add(message + hint, requirement.name.span)
        rule = rule_for(requirement)
        for block, entry in inputs:
            if entry.name == name:
                block.rules = {rule.name.text: Entry(rule, source), **block.rules}


def _add_members(block: Block, risk: syntax.Risk, layer: Edition, problems: Problems) -> None:
    """Apply what one `risk { ... }` or `policy { ... }` declares."""
    block.title = risk.notes.title or block.title
    namespaces = {
        "input": block.values,
        "define": block.values,
        "coverage": block.coverages,
        "charge": block.charges,
        "output": block.outputs,
        "rule": block.rules,
    }
    for member in risk.members:
        if isinstance(member, syntax.Mix):
            block.mixes.append((member, layer))
        elif isinstance(member, syntax.Remove):
            _remove(member, list(namespaces.values()), problems)
        else:
            role = member.role if isinstance(member, syntax.Definition) else "input"
            _declare(namespaces[role], member, layer, problems)


def _declare(
    names: dict[str, Entry], new: syntax.Named, layer: Edition, problems: Problems
) -> None:
    """Add a name to a namespace. Replacing one needs `override`, and so cannot be an accident.

    An edition may declare a name only once, except that it may add any number of `override rows`
    (a `syntax.Rows`) to a table. After an error the namespace is left as it was.
    """
    name = new.name.text
    span = new.name.span
    old = names.get(name)
    if name in RESERVED:
        problems.add(f"{name} has a meaning of its own. Choose another name.", span)
    elif not old and new.override:
        problems.add(f"There is no {name} to override.{suggestion(name, names)}", span)
    elif old and old.layer is layer and not isinstance(new, syntax.Rows):
        problems.add(f"{name} is declared twice.", span, ("first here", old.declared.name.span))
    elif old and not new.override:
        problems.add(
            f"{old.layer.label} already has {name}. If yours is something else, choose another "
            f"name. Write `override` to replace it in every rule of {old.layer.label} too.",
            span,
            ("declared here", old.declared.name.span),
        )
    else:
        names[name] = Entry(new, layer, old)


def _remove(
    remove: syntax.Remove, namespaces: list[dict[str, Entry] | dict[str, Block]], problems: Problems
) -> None:
    """Withdraw a name from each namespace that has it."""
    name = remove.name.text
    if not any(name in namespace for namespace in namespaces):
        known = dict.fromkeys(other for namespace in namespaces for other in namespace)
        problems.add(f"There is no {name} to remove.{suggestion(name, known)}", remove.name.span)
    for namespace in namespaces:
        namespace.pop(name, None)


def _check_names(merged: MergedEdition, problems: Problems) -> None:
    """Report each name that would hide another, as a risk's step would a top-level step.

    Otherwise a name that a rating bureau adds could silently change the formulas of a company
    that extends its manual.
    """
    policy = merged.policy
    for entry in (*policy.values.values(), *policy.coverages.values()):
        _report_clash(entry, merged.top.values.get(entry.name), problems)
    _check_column_names(merged, problems)
    # A book's headings are matched without case or spacing, so inputs must differ by more.
    inputs_by_heading: dict[str, Entry] = {}
    for block in (policy, *merged.risks.values()):
        for entry in block.values.values():
            if isinstance(entry.declared, syntax.Input):
                first = inputs_by_heading.setdefault(heading(entry.name), entry)
                if first.name != entry.name:
                    _report_clash(entry, first, problems)
    for risk in merged.risks.values():
        for entry in (*risk.values.values(), *risk.coverages.values()):
            for outer in (merged.top.values, policy.values, policy.coverages):
                _report_clash(entry, outer.get(entry.name), problems)


def _check_column_names(merged: MergedEdition, problems: Problems) -> None:
    """Report coverages, charges and outputs that would fight over a column of the rated book.

    Coverages of one name share a column. So do the charges, or the outputs, of several risks, but
    not with the policy's. Two of different kinds, such as a coverage and a charge, never share.
    """
    columns: dict[str, Entry] = {}
    for block in (merged.policy, *merged.risks.values()):
        for entry in (*block.coverages.values(), *block.charges.values(), *block.outputs.values()):
            first = columns.setdefault(entry.name, entry)
            first_is_a_risks = first not in merged.policy.columns().values()
            can_share = first.role == entry.role and (first.role == "coverage" or first_is_a_risks)
            if not can_share:
                _report_clash(entry, first, problems)
    if "amount_due" in columns and any(entry.role == "charge" for entry in columns.values()):
        message = "Beside charges, amount_due is a column of Rater's own. Choose another name."
        problems.add(message, columns["amount_due"].declared.name.span)


def _report_clash(entry: Entry, other: Entry | None, problems: Problems) -> None:
    """Report that `entry` clashes with `other`, if that is another declaration."""
    if other and other is not entry:
        problems.add(
            f"{entry.name} clashes with {other.name}. Choose another name, "
            "or override it where it is declared.",
            entry.declared.name.span,
            ("declared here", other.declared.name.span),
        )
