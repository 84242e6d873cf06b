"""Warns where one edition's input or step takes over the name of another edition's column.

    bureau@2    risk car { input towing: integer = 0 }
    company     risk car { coverage towing = 20   coverage tax = towing * 10% }

An input and a coverage may share a name, and in a formula the input comes first. Within one edition
that is the author's choice. Between editions it may be an accident: here the tax was 2 until the
bureau added its input, and is 0 after that. A *column* here is a coverage, a charge or an output.
"""

from collections.abc import Iterator

from rater.language import syntax
from rater.language.source import Problem
from rater.manual.editions.layers import POLICY, Entry, MergedEdition
from rater.manual.lints.subject import CheckedManual
from rater.manual.resolve.names import NameUse


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each use of such a name."""
    merged = manual.plan.merged
    for use in manual.column_names_used:
        if not use.entry or use.entry.role not in ("input", "define"):
            continue
        if use.context.coverage == use.name:  # A column's own formula cannot mean the column.
            continue
        for column in _hidden_columns(use, merged):
            if _is_accident(use, use.entry, column, merged) and _would_fit(use, column):
                kind = "input" if use.entry.role == "input" else "step"
                yield Problem(
                    f"Here {use.name} is the {kind} of {_first(use.entry).layer.label}, and not "
                    f"the {column.role} of {_first(column).layer.label}. Give one of the two "
                    "another name, and write here the one that is meant.",
                    use.span,
                    (f"the {kind} is here", use.entry.declared.name.span),
                )


def _hidden_columns(use: NameUse, merged: MergedEdition) -> Iterator[Entry]:
    """Yield each column that the name would stand for, but for the input or step."""
    for scope, block in (merged.risks | {POLICY: merged.policy}).items():
        # An aggregate reads the name in every risk, so there another risk's column counts too.
        is_visible = scope in (use.context.scope, POLICY) or use.context.outer
        if is_visible and use.name in block.columns():
            yield block.columns()[use.name]


def _first(entry: Entry) -> Entry:
    """Return the declaration that brought in an entry's name."""
    *_, first = entry.history()
    return first


def _is_accident(use: NameUse, value: Entry, column: Entry, merged: MergedEdition) -> bool:
    """Tell whether the formula may have been written to mean the column, and not the `value`.

    That is so if its edition declares or inherits the column, and the input or step came from an
    edition that declares neither the formula nor the column. `layers` has the base edition first.
    """
    layers = merged.layers
    author = use.context.entry.layer if use.context.entry else layers[-1]
    column_layer = _first(column).layer
    if _first(value).layer in (author, column_layer):
        return False
    return layers.index(column_layer) <= layers.index(author)


def _would_fit(use: NameUse, column: Entry) -> bool:
    """Tell whether the column would make sense in the name's place, and could differ from it."""
    assert isinstance(column.declared, syntax.Definition)
    if column.role == "output":
        return column.declared.body.words != (use.name,)  # `output tier = tier` cannot differ
    if use.node.type.kind in ("number", "limit"):
        return True
    # Money is no condition, code or date, so of those uses only `given` and showing it are left.
    declared = use.context.entry.declared if use.context.entry else None
    if not isinstance(declared, syntax.Definition):
        return False
    parts = [part for root in (declared.body, declared.when) if root for part in root.walk()]
    tested = [part.args[0].span for part in parts if part.form == "given"]
    return use.span in tested or (declared.role == "output" and use.span == declared.body.span)
