"""Splits the condition of an edition's `for` into requirements, one for each input.

The grammar takes any formula after `for`, so that a wrong one gets a message of its own here. Only
comparisons of an input with written values are allowed. That is what lets Rater tell, without any
policy, whether two editions are for the same policies.

    for state in ("OK", "KS") and vehicles in 1 .. 4

    Requirement(name="state", values=("OK", "KS")),
    Requirement(name="vehicles", values=("1", "4"), is_range=True)
"""

from collections.abc import Iterator

from rater.language.source import Problems
from rater.language.syntax import Expr, Requirement, Word

_WHAT_FOR_TAKES = (
    "`for` compares inputs with written values, using only `is`, `in` and `and`, as in "
    'for state in ("OK", "KS") and fleet is yes.'
)


def requirements_in(condition: Expr, problems: Problems) -> tuple[Requirement, ...]:
    """Return the requirements of a condition, and report any part of it that is not one."""
    by_name: dict[str, Requirement] = {}
    for test in _tests(condition):
        requirement = _requirement(test, problems)
        if requirement is None:
            continue
        name = requirement.name
        if by_name.setdefault(name.text, requirement) is not requirement:
            problems.add(f"{name.text} is compared twice. List its values after `in`.", name.span)
    return tuple(by_name.values())


def _tests(condition: Expr) -> Iterator[Expr]:
    """Yield the parts of a condition that `and` joins."""
    if condition.form == "both":
        for part in condition.args:
            yield from _tests(part)
    else:
        yield condition


def _requirement(test: Expr, problems: Problems) -> Requirement | None:
    is_comparison = test.form in ("equal", "among", "between") and "not" not in test.words
    if not is_comparison or test.args[0].form != "name":
        problems.add(_WHAT_FOR_TAKES, test.span)
        return None
    subject, *operands = test.args
    values = []
    for operand in operands:
        text = _value_text(operand)
        if text is None:
            hint = " A code goes in double quotes." if operand.form == "name" else ""
            problems.add(f"`for` takes a written value here, and no formula.{hint}", operand.span)
            return None
        values.append(Word(text, operand.span))
    name = Word(subject.words[0], subject.span)
    return Requirement(name, tuple(values), is_range=test.form == "between", test=test)


def _value_text(operand: Expr) -> str | None:
    """Return the text of a value that is written out, or None for any other formula."""
    if operand.form in ("code", "number", "split", "date"):
        return operand.words[0]
    if operand.form == "name" and operand.words[0] in ("yes", "no"):
        return operand.words[0]
    if operand.form == "sign" and operand.args[0].form == "number":
        return operand.words[0] + operand.args[0].words[0]
    return None
