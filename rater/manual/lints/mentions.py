"""Lists the names that rules mention, for the lints that look for what nothing uses.

This goes by the text alone, so it also serves for editions and examples that have not been typed.
"""

from collections.abc import Iterable, Iterator

from rater.language import syntax
from rater.manual.editions.folder import Edition
from rater.manual.lints.subject import with_members
from rater.manual.resolve.formulas import PLACEHOLDER

_Written = syntax.Declaration | syntax.Member | syntax.Named


def formula_parts(declarations: Iterable[_Written]) -> Iterator[syntax.Expr]:
    """Yield every part of every formula in some declarations."""
    for declared in declarations:
        roots: list[syntax.Expr | None] = []
        if isinstance(declared, syntax.Definition):
            roots = [declared.body, declared.when]
        elif isinstance(declared, syntax.Input):
            roots = [declared.default]
        elif isinstance(declared, syntax.Example):
            roots = [formula for formula, _ in declared.expected]
        for root in filter(None, roots):
            yield from root.walk()


def names_mentioned(declarations: Iterable[_Written]) -> set[str]:
    """Return the names in some declarations' formulas, with those in the braces of a reason."""
    names = set()
    for part in formula_parts(declarations):
        if part.form in ("name", "call", "member"):
            names.add(part.words[0])
        elif part.form == "unrated":
            names.update(PLACEHOLDER.findall(part.words[1]))
    return names


def names_used_later(edition: Edition) -> set[str]:
    """Return the names that are mentioned by the editions of its manual that extend this one."""
    folder = edition.folder
    later = [other for other in folder.editions.values() if edition in folder.bases(other)]
    names = names_mentioned(part for other in later for part in with_members(other.declarations))
    compared = (requirement for other in later for requirement in other.header.requirements)
    return names | {requirement.name.text for requirement in compared}
