"""A step gives the same value in a risk, in the policy and at the top level."""

import re

import pytest

from relations.cases import assert_same, results, without
from relations.statements import TOP, Statement


def test_a_risks_steps_may_move_to_the_top(case, chance):
    steps = [each.name for each in case.statements if each.kind == "define" and each.scope]
    moving = set(chance.sample(sorted(set(steps)), 4))
    # A step's override goes with it.
    moved = [
        each._replace(scope=TOP) if each.kind == "define" and each.name in moving else each
        for each in _showing(case, steps)
    ]
    expected = results(case.load(_showing(case, steps)), case.book)
    assert_same(results(case.load(moved), case.book), expected)
    assert sum(f"shown_{name}" in row for row in expected for name in moving) >= 5


def test_functions_may_move_into_each_risk(case):
    """The policy may call `twice` within an aggregate, where names are those of each row."""
    functions = [each for each in case.statements if each.kind == "define" and not each.scope]
    others = [each for each in case.statements if each not in functions]
    texts = [each.text for each in functions]
    moved = [*others, *case.added("one", *texts), *case.added("two", *texts)]
    assert any(re.search(r"\b(twice|loaded)\(", each.text) for each in others)
    assert_same(results(case.load(moved), case.book), case.results)


@pytest.mark.parametrize("scope", [TOP, "policy"], ids=["top", "policy"])
def test_aggregates_may_become_steps(case, scope):
    """Each is taken out of the formula that holds it, which may be another aggregate."""
    names = case.names
    spare = [f"count({names['one']})", f"sum({names['f']} of {names['two']})"]
    inline = [*case.statements, *case.added("one", f"output spare = {' + '.join(spare)}")]
    statements = inline
    longest_first = sorted({*case.generator.aggregates, *spare}, key=lambda t: (-len(t), t))
    for number, text in enumerate(longest_first):
        name = f"whole{number}"
        named = [each._replace(text=each.text.replace(text, name)) for each in statements]
        if named != statements:
            statements = [*named, Statement(1, scope, f"define {name} = {text}")]
    assert len(statements) >= len(inline) + 2
    expected = results(case.load(inline), case.book)
    found = results(case.load(statements), case.book)
    # A reason can call a step by its name, but not a part of a formula.
    assert_same(without(found, "rating_reason"), without(expected, "rating_reason"))
    assert sum("spare" in row for row in expected) >= 5


def _showing(case, steps):
    """The manual with an output for each step, on the rows where `flag` holds."""
    outputs = [
        each._replace(
            text=f"output shown_{each.name} when {case.names['flag']} = round({each.name}, 3)"
        )
        for each in case.statements
        if each.kind == "define" and each.edition == 1 and each.name in steps
    ]
    return [*case.statements, *outputs]
