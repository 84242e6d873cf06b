"""Proposes the mistakes in which a billing system uses another edition, or one part of one.

Each is a guess at why its premiums differ from the manual's. A table or step is *stale* if the
billing system has it from another edition, and all else from the right one. If edition 2025 changed
the table `base` and the step `fee` of 2024, the proposals are:

    edition   used edition 2024
    stale     used the table base of edition 2024
    stale     used the step fee of edition 2024

A *plan* is a checked edition, whose formulas are graphs of *nodes*. `ours` is the plan that should
rate a policy, and `theirs` is the other. Where several editions rate a book, as they do by date or
by state, "the edition before" is proposed too, which is another one for each of them.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from rater.errors import ManualError
from rater.manual import plan as nodes
from rater.manual.check import check
from rater.manual.derived.canonical import differing
from rater.manual.editions.folder import Edition
from rater.manual.plan import Lookup, Node, Plan, Step
from rater.reconcile.mistakes.mistake import (
    LIKELIEST,
    Edit,
    Mistake,
    Rewrite,
    Site,
    becomes,
)
from rater.reconcile.mistakes.rewriting import Rewriter
from rater.reconcile.mistakes.survey import Survey, amount_parts

_MOST_OTHERS = 5  # editions that are tried in place of each one that rates the book


def other_editions(plans: Sequence[Plan]) -> dict[Plan, list[Plan]]:
    """Return the editions that could be used in place of each plan, with the likeliest first.

    One that does not check is passed over, as no billing system can have been built from it.
    """
    checked: dict[str, Plan | None] = {plan.label: plan for plan in plans}
    others: dict[Plan, list[Plan]] = {}
    for plan in plans:
        editions = _likely_editions(plan)[:_MOST_OTHERS]
        for edition in editions:
            if edition.label not in checked:
                try:
                    checked[edition.label] = check(edition)
                except ManualError:
                    checked[edition.label] = None
        others[plan] = [other for edition in editions if (other := checked[edition.label])]
    return others


def _likely_editions(plan: Plan) -> list[Edition]:
    """Order a plan's rivals: the one before, the one after, those that it extends, and the rest."""
    own = plan.top_layer
    folder = own.folder
    rank = folder.rank(own)
    rivals = [edition for edition in folder.editions.values() if edition.name != own.name]
    rivals.sort(key=lambda edition: (not edition.header.what_if, folder.rank(edition)))
    earlier = [edition for edition in reversed(rivals) if folder.rank(edition) <= rank]
    later = [edition for edition in rivals if folder.rank(edition) > rank]
    ordered = [*earlier[:1], *later[:1], *reversed(plan.merged.layers[:-1]), *earlier, *later]
    return list({edition.label: edition for edition in ordered}.values())


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kinds `edition` and `stale`."""
    predecessors = {
        ours: others[0] for ours, others in survey.others.items() if _has_earlier(ours, others)
    }
    for ours, others in survey.others.items():
        for position, theirs in enumerate(others):
            name = _name(ours, theirs)
            yield from _of_pair(ours, theirs, name, f"edition {name}", extra=position / 100)
    if len(predecessors) > 1:
        names = ", ".join(dict.fromkeys(_name(*pair) for pair in predecessors.items()))
        words = f"the edition before each policy's own ({names})"
        for ours, theirs in predecessors.items():
            yield from _of_pair(ours, theirs, names, words, extra=0.06)


def _has_earlier(ours: Plan, others: Sequence[Plan]) -> bool:
    folder = ours.top_layer.folder
    if not others or others[0].manual != ours.manual:
        return False
    return folder.rank(others[0].top_layer) <= folder.rank(ours.top_layer)


def _name(ours: Plan, theirs: Plan) -> str:
    return theirs.edition if theirs.manual == ours.manual else theirs.label


def _of_pair(ours: Plan, theirs: Plan, subject: str, words: str, extra: float) -> Iterator[Mistake]:
    """Yield the mistakes of using `theirs`. `extra` is added to the complexity of each."""
    whole = Rewrite(editions={ours.label: theirs})
    yield Mistake("edition", subject, f"used {words}", whole, LIKELIEST - 0.1 + extra)
    our_nodes = _named_nodes(ours)
    their_nodes = _named_nodes(theirs)
    for name, (their_entry, our_entry) in differing(theirs, ours).items():
        if not their_entry or not our_entry:
            continue
        is_table = name.space == "tables"
        edits: dict[Site, Edit] = {}
        for key, node in our_nodes.items():
            counterpart = their_nodes.get(key)
            if key[1] != name.name or isinstance(node, Lookup) != is_table or not counterpart:
                continue
            if isinstance(counterpart, Lookup):
                edits[Site(node)] = partial(_in_table_of, counterpart)
            elif counterpart.type.kind == node.type.kind:
                edits[Site(node)] = becomes(_grafted(counterpart, their_nodes, our_nodes))
        noun = "table" if is_table else "formula for"
        action = f"used the {noun} {name.name} of {words}"
        yield Mistake("stale", name.name, action, Rewrite(edits), LIKELIEST + extra)


# Pairs the nodes of two editions: a risk, a step's or table's name, what tells such nodes apart,
# and how many like it come first.
_Key = tuple[str, str, str, int]


def _named_nodes(plan: Plan) -> dict[_Key, Step | Lookup]:
    """Return the steps and lookups that a plan's premiums depend on."""
    named: dict[_Key, Step | Lookup] = {}
    counts: dict[tuple[str, str, str], int] = {}
    for risk in (*plan.risks.values(), plan.policy):
        for coverage_name, coverage in risk.coverages.items():
            for node in nodes.walk([coverage.charged], amount_parts):
                if isinstance(node, Lookup):
                    name = node.index.table.name
                    detail = f"{coverage_name} [] {list(node.index.table.columns)[node.column]}"
                elif isinstance(node, Step):
                    name = node.name
                    detail = f"{coverage_name} {node.role}"
                else:
                    continue
                count = counts[risk.name, name, detail] = (
                    counts.get((risk.name, name, detail), 0) + 1
                )
                named[risk.name, name, detail, count] = node
    return named


def _in_table_of(source: Lookup, lookup: Node) -> Node:
    """Return a lookup by its own keys in the table that `source` reads, or else `source` itself."""
    takes_same_keys = (
        isinstance(lookup, Lookup)
        and [arg.type.kind for arg in lookup.args] == [arg.type.kind for arg in source.args]
        and lookup.blankable == source.blankable
        and not source.prefixes
    )
    return replace(source, args=lookup.args) if takes_same_keys else source


def _grafted(
    step: Step, their_nodes: dict[_Key, Step | Lookup], our_nodes: dict[_Key, Step | Lookup]
) -> Node:
    """Return their formula for a step, reading our steps and tables wherever we have them."""
    edits: dict[Site, Edit] = {}
    for key, node in their_nodes.items():
        ours = our_nodes.get(key)
        if isinstance(ours, Lookup):
            edits[Site(node)] = partial(_in_table_of, ours)
        elif ours and ours.name != step.name and ours.type.kind == node.type.kind:
            edits[Site(node)] = becomes(ours)
    return Rewriter([Rewrite(edits)]).rewritten(step)
