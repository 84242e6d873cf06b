"""Chooses what an impact report calls the tables, inputs and rules of a manual.

An *impact report* shows what a new edition does to a book's premiums. It splits that change by
groups of rows (the *segments*), and among the changes to the manual (the *attribution*).

A declaration may have a `title`, such as "Construction rates". `axes` uses those to head the
segments, and `attribution` to name its steps. A change without one gets its name in words, so that
the table `age_factor` is "Age factor table".
"""

from collections.abc import Sequence

from rater.manual.derived.canonical import Name, declarations
from rater.manual.editions.layers import Entry
from rater.manual.plan import Plan


def titles_in(plans: Sequence[Plan]) -> dict[str, str]:
    """Return the title of each name that has one.

    The title of an input or a step wins over that of a table, or anything else, of the same name.
    Otherwise the last plan's wins.
    """
    value_titles = {}
    other_titles = {}
    for plan in plans:
        for name, entry in declarations(plan).items():
            if entry.title and name.space == "values":
                value_titles[name.name] = entry.title
            elif entry.title:
                other_titles[name.name] = entry.title
    return other_titles | value_titles


def title_of_change(name: Name, old: Entry | None, new: Entry | None, risk_count: int) -> str:
    """Name a changed declaration for a reader, as in "Theft base (home, new)".

    `old` and `new` are the declaration in each edition, or None where it is absent. A name that has
    no title is followed by its risk, if the manual has several.
    """
    remarks = []
    title = next((entry.title for entry in (new, old) if entry and entry.title), None)
    if title is None:
        title = _in_words(name)
        if name.scope and risk_count > 1:
            remarks.append(name.scope)
    if not new:
        remarks.append("withdrawn")
    elif not old:
        remarks.append("new")
    return f"{title} ({', '.join(remarks)})" if remarks else title


def _in_words(name: Name) -> str:
    words = name.name.replace("_", " ").strip()
    capitalized = words[:1].upper() + words[1:]
    if name.space == "tables" and not words.endswith("table"):
        return f"{capitalized} table"
    return capitalized
