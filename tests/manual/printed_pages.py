"""A one-table manual whose cells are in a file, for the tests of printed layouts."""

import re
import textwrap
import warnings

import rater


def write_table(folder, declaration, text, inputs, file="t.csv", more=""):
    """Write a manual that charges `t[...]` by some inputs, such as "age: integer, zone: code"."""
    folder.mkdir(exist_ok=True)
    (folder / file).write_text(textwrap.dedent(text).lstrip("\n"), "utf-8")
    declared = inputs.split(", ")
    names = ", ".join(each.partition(":")[0] for each in declared)
    risk = " ".join(f"input {each}" for each in declared)
    rules = f"edition 1\n{declaration}\nrisk r {{ {risk} coverage c = round(t[{names}], 4) }}\n"
    (folder / "rules.rater").write_text(rules + textwrap.dedent(more), "utf-8")
    return folder


def load_quietly(folder):
    """Load a manual, and fail if it has a warning."""
    with warnings.catch_warnings(action="error", category=rater.ManualWarning):
        return rater.load(folder)


def figure(manual, *values):
    """Return the figure for the inputs in their declared order as text, or None if referred."""
    names = manual._engine.plan.risks["r"].inputs
    try:
        total = manual.quote(dict(zip(names, values, strict=True))).total
    except rater.Referred:
        return None
    return f"{total.normalize():f}"


def offered(error):
    """Return the declarations that an error offers."""
    found = re.findall(r"^  ((?:override )?(?:table|rows) .*(?:\n    .*)*)", str(error), re.M)
    return [textwrap.dedent(f"  {text}") for text in found]
