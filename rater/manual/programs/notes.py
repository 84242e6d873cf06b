"""Words the notes that `rater check` adds about editions that are kept, or that lack a `for`.

A *note* marks what an author should look at, but may well have meant. Unlike a warning, it does not
fail `--strict`, and loading the manual says nothing of it. For instance:

    edition tx effective 2025-03-01 extends cw     These seem to be for two states. But without a
    edition ok effective 2025-04-01 extends cw     `for`, a Texas policy gets whichever is newer.
"""

from collections.abc import Iterator

from rater.errors import ManualError, listing
from rater.manual.editions.folder import Edition, Folder
from rater.manual.editions.lineage import extends_chain, kept_layers
from rater.manual.plan import Plan
from rater.manual.programs.hidden_changes import hidden_changes


def notes_on_siblings(folder: Folder) -> Iterator[str]:
    """Yield a note for each set of dated editions that extend the same one, and have no `for`."""
    by_parent: dict[str, list[Edition]] = {}
    for edition in folder.in_earnest:
        header = edition.header
        if header.extends and edition.starts() and not _has_for(edition):
            parent = "@".join(word.text for word in (header.extends_manual, header.extends) if word)
            by_parent.setdefault(parent, []).append(edition)
    for parent, children in by_parent.items():
        # One that keeps another is its successor, and not its sibling.
        kept = {base for child in children for base in folder.bases(child)}
        names = [child.name for child in children if child not in kept]
        if len(names) > 1:
            outcome = "no policy gets them" if folder.is_program else "any policy gets the newest"
            yield (
                f"{listing(names, last='and')} each extend {parent} and have no `for`, so "
                f'{outcome}. If each is for its own policies, say so, as in: for state is "TX".'
            )


def _has_for(edition: Edition) -> bool:
    """Tell whether an edition has a `for`. A broken one is reported elsewhere, and so passes."""
    try:
        return bool(edition.requirements)
    except ManualError:
        return True


def notes_on_keeping(plan: Plan) -> Iterator[str]:
    """Yield the notes on what one edition keeps: what that hides, and what it leaves behind."""
    edition = plan.top_layer
    for reference in edition.header.keeping:
        kept = edition.follow(reference)
        yield from hidden_changes(plan, kept)
        for under in extends_chain(kept)[1:]:
            if under.requirements and under not in plan.merged.layers:
                yield (
                    f"{kept.name} extends {under.name}, whose changes are not kept. To keep them "
                    f"too, write: keeping {under.name}, {kept.name}."
                )
    if edition.header.keeping:
        yield from _idle_overrides(plan)


def _idle_overrides(plan: Plan) -> Iterator[str]:
    """Yield a note for each kept override of a step or table that the new base does not use."""
    merged = plan.merged
    kept = kept_layers(merged.layers)
    blocks = (merged.top, merged.policy, *merged.risks.values())
    steps = [entry for block in blocks for entry in block.values.values()]
    for entry in (*merged.tables.values(), *steps):
        if entry.layer in kept and entry.inherited and entry not in plan.in_use:
            yield f"Kept from {entry.layer.name}, but nothing uses it here: {entry.name}."
