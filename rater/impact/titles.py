"""What a report calls the parts of a manual."""

from collections.abc import Sequence

from rater.manual import plan as p
from rater.manual.derived.canonical import Name, declarations
from rater.manual.editions.layers import Entry


def titles_in(plans: Sequence[p.Plan]) -> dict[str, str]:
    """By name: the title in the last edition that gives one, and an input's before a table's."""
    entries = (pair for plan in plans for pair in declarations(plan).items())
    ranked = sorted(entries, key=lambda pair: pair[0].space == "values")
    return {name.name: entry.title for name, entry in ranked if entry.title}


def title_of_change(name: Name, old: Entry | None, new: Entry | None, risks: int) -> str:
    """The manual's title, or else the name in words, with its risk if there are several."""
    words = name.name.replace("_", " ").strip()
    kind = " table" if name.space == "tables" and not words.endswith("table") else ""
    given = next((each.title for each in (new, old) if each and each.title), None)
    remarks = [name.scope] if name.scope and risks > 1 and not given else []
    if not (old and new):
        remarks.append("new" if new else "withdrawn")
    title = given or f"{words[:1].upper()}{words[1:]}{kind}"
    return f"{title} ({', '.join(remarks)})" if remarks else title
