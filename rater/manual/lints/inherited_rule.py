"""Warns of `inherited` in the condition of a rule.

A *rule* stops a row from being rated when its condition holds, as by referring it to an
underwriter. When an edition overrides a declaration, `inherited` stands for the one it replaces.

    override rule too_old: refer "too old" when inherited and not classic

The word reads as the earlier rule's condition, but it is the whole earlier rule: it refers the rows
that that rule refers, and is yes for all the rest. So this refers every car but a young classic.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.language.syntax import Definition
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such word."""
    for block, _ in manual.scopes():
        for entry in block.rules.values():
            assert isinstance(entry.declared, Definition) and entry.declared.when
            for part in entry.declared.when.walk():
                if part.form == "name" and part.words == ("inherited",):
                    yield Problem(
                        "In a rule, `inherited` is not the earlier condition. It applies the "
                        "earlier rule, and is otherwise yes. Write the condition out in full.",
                        part.span,
                    )
