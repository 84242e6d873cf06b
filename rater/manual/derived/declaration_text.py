"""Writes an input or a formula on one line, with all that it inherits, for diffs and rate pages.

An edition may `override` a declaration of an earlier one. The override's own text then tells only
part of the story: it keeps the earlier `when` unless it has its own, and its word `inherited`
stands for the earlier formula. `written_text` adds both.

A *plan* is a checked edition. An *entry* is one name's declaration in force, and its *versions* are
itself and each that it has replaced. `entry.builds_on()` is the version before, if the entry says
`inherited`. `canonical` decides whether two entries differ, and gives the versions that count:

    conditional_versions   the latest with a `when`, and those that its `inherited` leads to
    default_formulas       an input's default with its text, and those that its `inherited` leads to
"""

import re

from rater.errors import listing
from rater.language import syntax
from rater.manual.derived.canonical import (
    Name,
    conditional_versions,
    default_formulas,
    input_of,
    is_fully_earned,
    key_of,
)
from rater.manual.editions.layers import Entry
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import show

# Captures `when amount > 0` from `building when amount > 0 = ...`, passing over any quoted ` = `.
_CONDITION = re.compile(r'\w+ ((?:["“][^"”]*["”]|.)*?) = ')
_FULLY_EARNED = " fully earned"


def written_text(entry: Entry, name: Name, plan: Plan) -> str:
    """Return an input or a formula on one line, with all that it takes from those it overrides.

    For `override coverage c = inherited + 5` that may be:

        c = inherited + 5, only when insured, where inherited is: c when insured = 20
    """
    declared = entry.declared
    if isinstance(declared, syntax.Input):
        text = _input_text(entry, input_of(name, plan))
        return text + "".join(f", where inherited is: {base}" for base in inherited_defaults(entry))
    assert isinstance(declared, syntax.Definition)
    text = declared.text
    if is_fully_earned(entry) and not text.endswith(_FULLY_EARNED):
        text += _FULLY_EARNED
    if condition := inherited_condition(entry):
        text += f", only {condition}"
    if base := entry.builds_on():
        text += f", where inherited is: {written_text(base, name, plan)}"
    return text


def inherited_condition(entry: Entry) -> str | None:
    """Return the `when ...` that an override keeps from an earlier edition.

    The result is None if the entry has a `when` of its own, or no version has one. If the condition
    that is kept says `inherited` itself, the condition before it follows in brackets, as in
    `when inherited and insured (inherited: when amount > 0)`.
    """
    versions = list(conditional_versions(entry))
    if not versions or versions[0] is entry.declared:
        return None
    matches = (_CONDITION.match(version.text) for version in versions)
    first, *earlier = (match[1] if match else "" for match in matches)
    return first + "".join(f" (inherited: {condition})" for condition in earlier)


def inherited_defaults(entry: Entry) -> list[str]:
    """Return the text of each earlier formula that an input's default builds on, latest first."""
    return [text for _, text in default_formulas(entry)][1:]


def _input_text(entry: Entry, input_: Input) -> str:
    """Describe an input so fully that two which differ in meaning never read alike."""
    if input_.choices is None:
        return input_.described()
    if source := key_of(entry):
        return input_.described(f"a key of {source} ({input_.allowed()})")
    choices = [show(choice) for choice in input_.choices.values()]
    return input_.described(listing(choices, len(choices)))
