"""Warns of words that the grammar admits, but that have no effect where they stand.

There are three cases:

    define fee = 25  fully earned           only a coverage or a charge can be fully earned
    coverage towing = 20  remove towing     the `remove` withdraws the edition's own declaration
    example "..." { age = 19, age = 40 }    only the last value is rated
"""

from collections.abc import Iterator

from rater.language import syntax
from rater.language.source import Problem, Span
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such declaration of the edition's own."""
    kept = _declarations_kept(manual)
    for declared in manual.own_declarations():
        if isinstance(declared, syntax.Include | syntax.Remove):
            continue
        is_money = isinstance(declared, syntax.Definition) and declared.role in (
            "coverage",
            "charge",
        )
        if declared.notes.fully_earned and not is_money:
            yield Problem(
                "`fully earned` has no effect here. Move it to each coverage or charge that is "
                "never returned, after its formula.",
                _place(declared),
            )
        if isinstance(declared, syntax.Named) and declared not in kept:
            yield Problem(
                f"A `remove` further on in this edition withdraws this {declared.name.text}. Put "
                "the `remove` before it, or delete one of the two.",
                declared.name.span,
            )
        if isinstance(declared, syntax.Example):
            yield from _repeated_inputs(declared)


def _declarations_kept(manual: CheckedManual) -> set[syntax.Named]:
    """Return the declarations that are in force, with those that they override."""
    merged = manual.plan.merged
    entries = list(merged.tables.values())
    for block in (merged.top, merged.policy, *merged.risks.values()):
        entries += [*block.values.values(), *block.columns().values(), *block.rules.values()]
    return {version.declared for entry in entries for version in entry.history()}


def _place(
    declared: syntax.Edition | syntax.Named | syntax.Risk | syntax.Example | syntax.Mix,
) -> Span:
    """Return the word at which a warning about a declaration points."""
    if isinstance(declared, syntax.Mix):
        return (declared.cells.path or declared.cells.lines[0]).span
    return declared.title.span if isinstance(declared, syntax.Example) else declared.name.span


def _repeated_inputs(example: syntax.Example) -> Iterator[Problem]:
    for row in example.rows:
        seen = set()
        for name, _ in row:
            if name.text in seen:
                yield Problem(
                    f"This row gives {name.text} twice, and only the last is rated. Keep one, or "
                    "give each row its own braces.",
                    name.span,
                )
            seen.add(name.text)
