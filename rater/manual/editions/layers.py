"""Merges an edition with those that it extends, into one set of named declarations."""

from collections.abc import Iterator
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from rater import limits
from rater.errors import ManualError, suggestion
from rater.language import syntax as s
from rater.language.source import Problems
from rater.manual.editions.folder import Edition, Folder, find_folder
from rater.manual.values import Source
from rater.reading.words import heading

POLICY = "policy"
RESERVED = frozenset(
    {"yes", "no", "total", "coverage", "inherited", "policy_id", "risk"}
    | {"rating_status", "rating_reason", "rating_edition"}
)


class Entry(Struct, eq=False):
    """One name's declaration in force, and the one that it overrides."""

    declared: s.Named
    layer: Edition
    inherited: "Entry | None" = None

    @property
    def name(self) -> str:
        return self.declared.name.text

    @property
    def role(self) -> str:
        return self.declared.role if isinstance(self.declared, s.Definition) else "input"

    @property
    def source(self) -> Source:
        return replace(source_of(self.declared.notes, self.layer), title=self.title)

    @property
    def title(self) -> str | None:
        """An override keeps the title of what it replaces, unless it gives its own."""
        return next(filter(None, (each.declared.notes.title for each in self.history())), None)

    def builds_on(self) -> "Entry | None":
        """The declaration overridden, if this one's formula uses it."""
        if not isinstance(declared := self.declared, s.Definition):
            return None
        parts = (expr for root in (declared.body, declared.when) if root for expr in root.walk())
        return self.inherited if any(expr.words[:1] == ("inherited",) for expr in parts) else None

    def history(self) -> Iterator["Entry"]:
        entry: Entry | None = self
        while entry:
            yield entry
            entry = entry.inherited


class Block(Struct, eq=False):
    """What a risk, the policy or the top level declares."""

    name: s.Word | None = None
    values: dict[str, Entry] = {}  # inputs, steps and functions
    coverages: dict[str, Entry] = {}  # apart, as a yes/no input may be named for its coverage
    charges: dict[str, Entry] = {}
    outputs: dict[str, Entry] = {}
    rules: dict[str, Entry] = {}
    mixes: list[tuple[s.Mix, Edition]] = []
    title: str | None = None

    def columns(self) -> dict[str, Entry]:
        return self.coverages | self.charges | self.outputs


class MergedEdition(Struct):
    layers: list[Edition]  # the base first
    top: Block
    policy: Block
    tables: dict[str, Entry] = {}
    risks: dict[str, Block] = {}
    default_risk: str | None = None


def source_of(notes: s.Notes, layer: Edition) -> Source:
    return Source(layer.label, notes.cites, notes.assumptions, notes.remarks, notes.title)


def merge_layers(edition: Edition, problems: Problems) -> MergedEdition:
    merged = MergedEdition(_layers(edition), Block(), Block())
    for layer in merged.layers:
        default = None
        for declaration in layer.declarations:
            if isinstance(declaration, s.Table | s.Rows):
                _declare(merged.tables, declaration, layer, problems)
            elif isinstance(declaration, s.Definition):
                _declare(merged.top.values, declaration, layer, problems)
            elif isinstance(declaration, s.Remove):
                _remove(declaration, problems, merged.top.values, merged.tables, merged.risks)
            elif isinstance(declaration, s.Risk):
                name = declaration.name
                if declaration.default:
                    if default not in (None, name.text):
                        problems.add(f"{default} is already the default risk.", name.span)
                    merged.default_risk = default = name.text
                if name.text != POLICY:
                    merged.risks.setdefault(name.text, Block(name))
                _fill(merged.risks.get(name.text, merged.policy), declaration, layer, problems)
    if merged.default_risk not in merged.risks:
        merged.default_risk = next(iter(merged.risks)) if len(merged.risks) == 1 else None
    _check_names(merged, problems)
    return merged


def _layers(edition: Edition) -> list[Edition]:
    layers = [*edition.base, edition]
    folders = {edition.folder.path: edition.folder}
    while extends := layers[0].header.extends:
        problems = Problems()
        try:
            parent = _parent(layers[0], extends.text, folders)
            if parent in layers:
                circle = " extends ".join(each.label for each in [*reversed(layers), parent])
                raise ManualError(f"Editions cannot extend each other in a circle: {circle}.")
            if len(layers) >= limits.LAYERS:
                raise ManualError(f"More than {limits.LAYERS} editions extend one another here.")
            layers.insert(0, parent)
        except ManualError as error:
            problems.add(str(error), (layers[0].header.extends_manual or extends).span)
        problems.raise_any()
    return layers


def _parent(child: Edition, name: str, folders: dict[Path, Folder]) -> Edition:
    if not (manual := child.header.extends_manual):
        if name not in child.folder.editions:
            raise ManualError(
                f"{child.folder.name} has no edition {name}. To extend another manual, name its "
                f"edition too, as manual@edition.{suggestion(name, child.folder.editions)}"
            )
        return child.folder.editions[name]
    written = manual.text.replace("\\", "/")
    is_path = "/" in written or written.startswith(".")
    folder = find_folder(written, child.folder.path if is_path else child.folder.path.parent)
    return folders.setdefault(folder.path, folder).edition(name)


def _fill(block: Block, risk: s.Risk, layer: Edition, problems: Problems) -> None:
    block.title = risk.notes.title or block.title
    for member in risk.members:
        if isinstance(member, s.Mix):
            block.mixes.append((member, layer))
        elif isinstance(member, s.Remove):
            _remove(
                member,
                problems,
                block.values,
                block.coverages,
                block.charges,
                block.outputs,
                block.rules,
            )
        else:
            role = member.role if isinstance(member, s.Definition) else "input"
            spaces = {
                "coverage": block.coverages,
                "charge": block.charges,
                "output": block.outputs,
                "rule": block.rules,
            }
            _declare(spaces.get(role, block.values), member, layer, problems)


def _declare(names: dict[str, Entry], new: s.Named, layer: Edition, problems: Problems) -> None:
    name = new.name.text
    span = new.name.span
    old = names.get(name)
    if name in RESERVED:
        problems.add(f"{name} has a meaning of its own. Choose another name.", span)
    elif not old and new.override:
        problems.add(f"There is no {name} to override.{suggestion(name, names)}", span)
    elif old and old.layer is layer and not isinstance(new, s.Rows):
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
    remove: s.Remove, problems: Problems, *spaces: dict[str, Entry] | dict[str, Block]
) -> None:
    name = remove.name.text
    if not [names.pop(name) for names in spaces if name in names]:
        known = (each for names in spaces for each in names)
        problems.add(f"There is no {name} to remove.{suggestion(name, known)}", remove.name.span)


def _check_names(merged: MergedEdition, problems: Problems) -> None:
    """No name hides another: a new edition could otherwise capture a company's silently."""

    def clash(entry: Entry, other: Entry | None) -> None:
        if other and other is not entry:
            problems.add(
                f"{entry.name} clashes with {other.name}. Choose another name, "
                "or override it where it is declared.",
                entry.declared.name.span,
                ("declared here", other.declared.name.span),
            )

    policy = merged.policy
    top = merged.top
    for entry in (*policy.values.values(), *policy.coverages.values()):
        clash(entry, top.values.get(entry.name))
    columns: dict[str, Entry] = {}
    for block in (policy, *merged.risks.values()):
        for entry in (*block.coverages.values(), *block.charges.values(), *block.outputs.values()):
            first = columns.setdefault(entry.name, entry)
            one_column = first.role == entry.role and first not in policy.columns().values()
            if not one_column and not first.role == entry.role == "coverage":
                clash(entry, first)
    if "amount_due" in columns and any(each.role == "charge" for each in columns.values()):
        message = "Beside charges, amount_due is a column of Rater's own. Choose another name."
        problems.add(message, columns["amount_due"].declared.name.span)
    # Headings are matched without case or spacing, so inputs must differ by more.
    headings: dict[str, Entry] = {}
    for block in (policy, *merged.risks.values()):
        for entry in block.values.values():
            if isinstance(entry.declared, s.Input):
                first = headings.setdefault(heading(entry.name), entry)
                clash(entry, first if first.name != entry.name else None)
        if block is not policy:
            for entry in (*block.values.values(), *block.coverages.values()):
                for outer in (top.values, policy.values, policy.coverages):
                    clash(entry, outer.get(entry.name))
