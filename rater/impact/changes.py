"""Splits what differs between two editions into changes that can be made one at a time.

An impact study says how much of a book's rate change is due to each change to the manual, such as
+3% from the table `base` and -1% from the formula `fee`. That is its *attribution*. To work it out,
the module `attribution` starts from the old edition, makes one change, rates the book, and goes on
so until it reaches the new edition. `Differences` lists the changes, `mixture` builds each manual
on the way, and `unnamed_changes` checks that a step made no change besides the one that it names.

Most declarations that differ are each a change by themselves. There are two exceptions:

- A `define`, input or function that only one edition has is *idle*. It alters no premium until a
  changed formula uses it, so it is no change, and it stays in every manual on the way.
- One that would *capture* a name cannot be idle, since an unchanged formula would read it in place
  of something else:

    old edition                          new edition
    define m = 1                         risk r {
    risk r { coverage c = base * m }       define m = 1.5
                                           coverage c = base * m }

  If the new `m` were put beside the old one, `c` would read it at once, and its premium would rise
  by half with no change to account for that. So `m` is said to have *moved*, and taking out the old
  `m` and putting in the new one is a single change.

The types are these:

- A `Plan` is a checked manual. A `MergedEdition` is one before it is checked: it has its tables,
  and a `Block` of other declarations for each scope.
- An `Entry` is one declaration, and a `Name` says which. The new `m` is
  `Name(scope="r", space="values", name="m")`. Its last part, as a formula writes it, is a *word*.
- The *scope* is a risk, `POLICY`, or `TOP` for what stands outside both.
- The *space* is the kind of declaration: "tables", "coverages", "charges", "outputs", "rules", or
  "values" for inputs, functions and what `define` names.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from rater.language import syntax
from rater.manual import plan as nodes
from rater.manual.derived.canonical import (
    COLUMN_SPACES,
    TOP,
    Name,
    all_declarations,
    declarations,
    differing,
)
from rater.manual.editions.layers import POLICY, Block, Entry, MergedEdition
from rater.manual.plan import Plan
from rater.manual.resolve.context import Context
from rater.manual.resolve.names import BUILT_IN, find_declaration

# The risk of a row that names none. It is no declaration, but it changes as one does.
DEFAULT_RISK = Name(TOP, "default", "risk")

# The declarations that must change together. Most changes have only one.
Change = tuple[Name, ...]


class Differences:
    """What differs between two editions, as far as it can alter the amount of a premium.

    Attributes:
        entries: Each declaration that differs, in the old edition and the new. It is None in an
            edition that lacks it.
        at_start: The declarations from which the changes start: the old edition's, with those of
            the new one that are idle.
        changes: The changes, in the order in which to try them. That is the order of `differing`,
            which puts tables first. The default risk follows, and changes wholly within a risk
            that the new edition drops come last of all.
    """

    def __init__(self, old: Plan, new: Plan) -> None:
        self._old = old
        self._new = new
        risks = [risk for plan in (old, new) for risk in (*plan.risks.values(), plan.policy)]
        # The space and word of each named formula (`nodes.Step`) that a total premium depends on.
        # Its `role` is its keyword, such as "charge", and the space is the plural of that.
        self._read_by_premiums = {
            (f"{node.role}s", node.name)
            for node in nodes.walk(risk.total for risk in risks if risk.total)
            if isinstance(node, nodes.Step)
        }
        self.entries = {
            name: pair for name, pair in differing(old, new).items() if self._bears_on_premium(name)
        }
        # `declarations` leaves out those on which no result depends. `all_declarations` does not.
        self.at_start = self._bearing(declarations(old))
        self.changes: list[Change] = []
        self._sort_into_changes()
        if default_risk_differs(old, new):
            self.changes.append((DEFAULT_RISK,))
        # If the new edition drops the risk `car` for the default `auto`, the rows must become autos
        # before the cars' coverages go. Otherwise their premium would fall to 0 on the way.
        withdrawn_risks = old.risks.keys() - new.risks.keys()
        self.changes.sort(key=lambda change: all(name.scope in withdrawn_risks for name in change))

    def at_end(self) -> dict[Name, Entry]:
        """Return the declarations that result from making every listed change to the old edition.

        These should rate as the new edition does. The caller checks that they do, to learn whether
        a difference was overlooked.
        """
        old_entries = all_declarations(self._old)
        return {
            name: entry if name in self.entries else old_entries.get(name, entry)
            for name, entry in self._bearing(all_declarations(self._new)).items()
        }

    def _sort_into_changes(self) -> None:
        """Put each declaration that differs into a change, or else among the idle ones.

        The first of these that applies decides:

        1. If both editions have it, it is a change by itself.
        2. If it is no table and its word has *moved*, as `m` has in the module's example, it makes
           one change with the other declarations of that word that come or go.
        3. If it is a coverage, charge or output that comes or goes, it is a change by itself.
        4. Otherwise it is idle. A new one joins `at_start`, and an old one stays there.
        """
        moved_words = self._moved_words()
        moves: dict[str, list[Name]] = {}
        groups: list[list[Name]] = []
        for name, (old_entry, new_entry) in self.entries.items():
            if old_entry and new_entry:
                groups.append([name])
            elif name.space != "tables" and name.name in moved_words:
                if name.name not in moves:
                    moves[name.name] = []
                    groups.append(moves[name.name])
                moves[name.name].append(name)
            elif name.space in COLUMN_SPACES:  # coverages, charges and outputs
                groups.append([name])
            elif new_entry:
                self.at_start[name] = new_entry
        self.changes += map(tuple, groups)

    def _moved_words(self) -> set[str]:
        """Return the words, such as `m`, whose two editions' declarations cannot stand together.

        To find them, both editions' declarations are put into one manual. A word has moved if it
        stands for something else there than it does in one of the editions.
        """
        editions = (self._old, self._new)
        entries = declarations(self._old) | declarations(self._new)
        both = mixture(self._old, self._new, entries, default_risk=None)
        words = set()
        for plan in editions:
            words_used = _words_in(declarations(plan).values())
            for capture in _captures(plan.merged, both, words_used):
                if not _is_gained_column(capture):
                    words.add(capture.word)
        # A manual is refused if the policy and a risk have coverages of one name. So a coverage
        # that goes from one to the other has moved too.
        of_policy = {name for plan in editions for name in plan.policy.coverages}
        risks = [risk for plan in editions for risk in plan.risks.values()]
        of_rows = {name for risk in risks for name in risk.coverages}
        return words | (of_policy & of_rows)

    def _bearing(self, entries: dict[Name, Entry]) -> dict[Name, Entry]:
        return {name: entry for name, entry in entries.items() if self._bears_on_premium(name)}

    def _bears_on_premium(self, name: Name) -> bool:
        """Return whether a declaration can alter the amount of a premium.

        A `rule` only refers or refuses. A charge or an output counts if a premium reads it.
        """
        if name.space in ("tables", "values", "coverages"):
            return True
        return name.space != "rules" and (name.space, name.name) in self._read_by_premiums


def default_risk_differs(one: Plan, other: Plan) -> bool:
    """Tell whether two manuals both take a row that names no risk, but as different risks."""
    defaults = (one.default_risk, other.default_risk)
    return None not in defaults and one.default_risk != other.default_risk


def mixture(
    old: Plan, new: Plan, entries: Mapping[Name, Entry], default_risk: str | None
) -> MergedEdition:
    """Put declarations from two editions into one unchecked manual, with the risks of both."""
    # A layer is one of the editions that a manual is built from. A call of a built-in function,
    # such as `round`, keeps its meaning when a later layer defines that name. The old layers come
    # first here, so that the old edition's calls are kept from the new edition's functions too.
    layers = [*old.merged.layers, *new.merged.layers]
    merged = MergedEdition(layers, Block(), Block(), default_risk=default_risk)
    merged.risks = {risk: Block() for risk in old.risks | new.risks}
    blocks = {TOP: merged.top, POLICY: merged.policy} | merged.risks
    for name, entry in entries.items():
        holder = merged if name.space == "tables" else blocks[name.scope]
        getattr(holder, name.space)[name.name] = entry
    return merged


def unnamed_changes(before: Plan, after: Plan, named: Collection[Name]) -> list[Name]:
    """Return what differs between two neighbouring manuals, beyond what their step has `named`.

    This looks only at the two manuals, and so checks how they were made. It finds a declaration
    that was replaced, a coverage that came or went, a word that an unchanged formula takes from
    another declaration, and another default risk. A table or `define` that comes into use only
    because a changed formula reads it is part of that change, and is not reported.

    Entries are compared by identity, so the two manuals must share the very same `Entry` for each
    declaration that is unchanged, as those from `mixture` do.
    """
    earlier = declarations(before)
    later = declarations(after)
    kept = {name: later[name] for name in later if name in earlier and name not in named}
    found = [name for name, entry in kept.items() if entry is not earlier[name]]
    found += sorted(name for name in earlier.keys() ^ later.keys() if name.space == "coverages")
    for capture in _captures(before.merged, after.merged, _words_in(kept.values())):
        ends = [name for name in (capture.before, capture.after) if name]
        if not any(name in named for name in ends):
            found += ends
    if default_risk_differs(before, after):
        found.append(DEFAULT_RISK)
    return [name for name in dict.fromkeys(found) if name not in named]


def entry_of(name: Name, plan: Plan) -> Entry | None:
    """Return a manual's declaration of a name, even if none of its results depends on that."""
    return all_declarations(plan).get(name)


class _Capture(NamedTuple):
    """A word that stands for different things in two manuals, in some risk or in the policy.

    `before` and `after` are the declarations that it stands for. Either is None where the language
    itself supplies the meaning: a built-in function, or the zero that a formula gets by naming
    another risk's coverage or charge.
    """

    word: str
    before: Name | None
    after: Name | None


def _is_gained_column(capture: _Capture) -> bool:
    """Return whether the word was no declaration, and has become a coverage, charge or output.

    For example, `towing` is 0 in a risk that lacks that coverage, until the risk gains it. Gaining
    it is a change in any case, so nothing else has to change along with it.
    """
    is_now_a_value = capture.after is not None and capture.after.space == "values"
    return capture.before is None and not is_now_a_value


def _captures(
    before: MergedEdition, after: MergedEdition, words: Collection[str]
) -> Iterator[_Capture]:
    """Yield each of the words that a formula can use in both manuals, but for different things."""
    shared_risks = [risk for risk in before.risks if risk in after.risks]
    for scope in (*shared_risks, POLICY):
        earlier = _meanings(before, scope, words)
        later = _meanings(after, scope, words)
        for word in sorted(earlier.keys() & later.keys()):
            if earlier[word] != later[word]:
                yield _Capture(word, earlier[word], later[word])


def _meanings(merged: MergedEdition, scope: str, words: Iterable[str]) -> dict[str, Name | None]:
    """Return the declaration that each word stands for in a risk or the policy.

    A word that the language supplies gets None, as in a `_Capture`. An unknown word is left out.
    """
    blocks = merged.risks | {POLICY: merged.policy}
    supplied = set(BUILT_IN)
    if scope != POLICY:
        supplied.update(*(block.coverages | block.charges for block in blocks.values()))
    meanings: dict[str, Name | None] = {}
    for word in words:
        if found := find_declaration(word, merged, Context(scope)):
            entry = found.entry
            # For a declaration at the top level, `found.scope` is the risk that reads it, not TOP.
            home = TOP if entry is merged.top.values.get(word) else found.scope
            space = "values" if entry.role in ("input", "define") else f"{entry.role}s"
            meanings[word] = Name(home, space, word)
        elif word in supplied:
            meanings[word] = None
    return meanings


def _words_in(entries: Iterable[Entry]) -> set[str]:
    """Return the names in some declarations' formulas, and in those that they override."""
    formulas: list[syntax.Expr | None] = []
    for entry in entries:
        for version in entry.history():
            declared = version.declared
            if isinstance(declared, syntax.Definition):
                formulas += [declared.body, declared.when]
            elif isinstance(declared, syntax.Input):
                formulas.append(declared.default)
    parts = (part for formula in formulas if formula for part in formula.walk())
    # The three forms are written `m`, `m(x)` and `x.m`. In each, `words[0]` is `m`.
    words = {part.words[0] for part in parts if part.form in ("name", "call", "member")}
    # `inherited` names the declaration that a formula overrides, so nothing can capture it.
    return words - {"inherited"}
