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

from rater.errors import ManualError, listing
from rater.manual import plan as nodes
from rater.manual.check import check
from rater.manual.derived.canonical import differing
from rater.manual.editions.folder import Edition, Folder
from rater.manual.plan import Lookup, Node, Plan, Step
from rater.manual.programs.adoptions import Adoptions
from rater.reconcile.mistakes.mistake import (
    LIKELIEST,
    Edit,
    Mistake,
    Rewrite,
    Site,
    becomes,
)
from rater.reconcile.mistakes.rewriting import Rewriter
from rater.reconcile.mistakes.survey import Rivals, Survey, amount_parts

_MOST_RIVALS = 40  # in all; each edition that rates the book gets at least `_FEWEST_RIVALS`
_FEWEST_RIVALS = 3
_MOST_RIVALS_OF_ONE = 8
_MOST_NAMED = 4  # editions, in the words for "the edition before"


def rivals_of(plans: Sequence[Plan]) -> dict[Plan, Rivals]:
    """Return the editions that could be used in place of each plan, which are of one manual.

    One that does not check is passed over, as no billing system can have been built from it.
    """
    checked: dict[str, Plan | None] = {plan.label: plan for plan in plans}

    def plan_of(edition: Edition) -> Plan | None:
        if edition.label not in checked:
            try:
                checked[edition.label] = check(edition)
            except ManualError:
                checked[edition.label] = None
        return checked[edition.label]

    count = min(max(_MOST_RIVALS // len(plans), _FEWEST_RIVALS), _MOST_RIVALS_OF_ONE)
    histories = _histories(plans[0].top_layer.folder)
    rivals = {}
    for plan in plans:
        before, editions = _likely_editions(plan, histories)
        others = [other for other in map(plan_of, editions[:count]) if other]
        rivals[plan] = Rivals(others, predecessor=plan_of(before) if before else None)
    return rivals


def _histories(folder: Folder) -> list[list[str]]:
    """Return the names of the editions that one policy gets over time: one list for each state."""
    if folder.is_program:
        return [names for _, names in Adoptions(folder).cases]
    return [[edition.name for edition in sorted(folder.in_earnest, key=folder.rank)]]


def _likely_editions(
    plan: Plan, histories: list[list[str]]
) -> tuple[Edition | None, list[Edition]]:
    """Return the edition before a plan's, and all others with the likeliest first.

    Those are the one before and the one after, those that it extends, the same policies' older and
    newer ones, and last any others, such as another state's.
    """
    own = plan.top_layer
    by_name = own.folder.editions
    earlier: list[Edition] = []
    later: list[Edition] = []
    for names in histories:
        if own.name in names:
            position = names.index(own.name)
            earlier += [by_name[name] for name in reversed(names[:position])]
            later += [by_name[name] for name in names[position + 1 :]]
    rest = sorted(by_name.values(), key=own.folder.rank, reverse=True)
    ordered = [*earlier[:1], *later[:1], *reversed(plan.merged.layers), *earlier, *later, *rest]
    by_label = {edition.label: edition for edition in ordered if edition.label != own.label}
    return next(iter(earlier), None), list(by_label.values())


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kinds `edition` and `stale`."""
    for ours, rivals in survey.rivals.items():
        for position, theirs in enumerate(rivals.editions):
            name = _name(ours, theirs)
            yield from _of_pair(ours, theirs, name, f"edition {name}", extra=position / 200)
    predecessors = {
        ours: rivals.predecessor for ours, rivals in survey.rivals.items() if rivals.predecessor
    }
    names = sorted({_name(ours, theirs) for ours, theirs in predecessors.items()})
    if len(names) > 1:
        words = f"the edition before each policy's own ({listing(names, _MOST_NAMED)})"
        for ours, theirs in predecessors.items():
            yield from _of_pair(ours, theirs, ", ".join(names), words, extra=0.06)


def _name(ours: Plan, theirs: Plan) -> str:
    return theirs.edition if theirs.manual == ours.manual else theirs.label


def _of_pair(ours: Plan, theirs: Plan, subject: str, words: str, extra: float) -> Iterator[Mistake]:
    """Yield the mistakes of using `theirs`.

    `extra` is added to the complexity of each. It is tiny, and only breaks a tie between editions
    that give the same premiums, in favour of the likelier one.
    """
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
# and its number among those that are alike so far. The first lookup of the column `rate` of the
# table `base`, in a car's coverage `bi`, is ("car", "base", "bi [] rate", 1).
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
                count = counts.get((risk.name, name, detail), 0) + 1
                counts[risk.name, name, detail] = count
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
