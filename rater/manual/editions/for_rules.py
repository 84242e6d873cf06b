"""Turns an edition's `for` into rules, so that the edition prices no policy that it is not for.

A program sends each policy to an edition that is for it. But an edition may also be named, as in
`auto@tx-2025`, and must not then price a policy of another state. So `layers.py` gives it one rule
for each input that its `for` compares, as if the author had written that:

    for state is "TX"    ->    rule for_state: refer "this edition is only for ..."
                                 when not (state is "TX")

The type checker then also reports a value that the input cannot have.
"""

from rater.language.syntax import Definition, Expr, Notes, Requirement, Word

# A name in a manual has no space, so no edition can override or remove such a rule.
_PREFIX = "for "


def rule_for(requirement: Requirement) -> Definition:
    """Return the rule that refers a policy which does not meet a requirement."""
    name = requirement.name.text
    test = requirement.test
    # In a reason, a name in braces stands for its value.
    values = requirement.described().replace("{", "(").replace("}", ")")
    reason = f"this edition is only for {values}, and not {{{name}}}"
    return Definition(
        name=Word(_PREFIX + name, requirement.name.span),
        override=False,
        notes=Notes(),
        role="rule",
        body=Expr("unrated", test.span, words=("refer", reason)),
        text=f'{_PREFIX}{name}: refer "{reason}" when not ({requirement.written()})',
        when=Expr("negate", test.span, args=(test,), depth=test.depth + 1),
    )


def is_for_rule(name: str) -> bool:
    """Tell whether the rule of this name stands for a `for`, and was not written as a rule."""
    return name.startswith(_PREFIX)
