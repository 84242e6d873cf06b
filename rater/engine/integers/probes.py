"""Makes the ops that notice when a row is priced by a table's `all other` row.

A misspelt code in a book can fall into `all other` and get a plausible premium. So rating a book
counts such rows, by the value of the key. A *probe* is one such count. `lower.py` adds its *ops*,
or operations, to those of each risk, where they never change a premium or fail a row.

For the lookup `base[zone]`, in a table with an `all other` row, there is one probe:

    the row counts if    it reaches the lookup, and the table row that it takes says `all other`
    under the value      zone

A table of several keys gets a probe for each key that has `all other`, and one more that counts a
row once at whichever key. A key that is blank, or does not depend on the book, is not counted.
"""

from collections.abc import Iterator

from rater.engine.integers.amounts import AmountOf, Arithmetic
from rater.engine.integers.graph import Conditional, Op, Probe
from rater.engine.integers.levels import TableData
from rater.engine.integers.lookups import LookupLowering
from rater.manual import plan as nodes
from rater.manual.derived.reach import reached
from rater.manual.tables.table import catch_all_keys_of
from rater.manual.values import INTEGER


class ProbeLowering:
    """A maker of probes. It shares the lowering's builder and tables, and so its searches too."""

    def __init__(self, builder: Arithmetic, tables: TableData, amount_of: AmountOf) -> None:
        self._builder = builder
        self._tables = tables
        self._amount_of = amount_of

    def for_risk(self, plan: nodes.Plan, risk: nodes.Risk) -> dict[Probe, Conditional]:
        """Return a risk's probes, each with whether a row counts and the value that it is under.

        A row counts only once for each probe, by the first of its lookups that takes `all other`.
        """
        watched_keys: dict[nodes.Node, list[int]] = {
            node: _keys_to_watch(node) for node in plan.nodes() if isinstance(node, nodes.Lookup)
        }
        # For each watched lookup, the condition on which a row gets as far as making it.
        conditions = reached(plan, risk, lambda node: bool(watched_keys.get(node)))
        probes: dict[Probe, Conditional] = {}
        # Going backwards, each lookup takes precedence over those that are already there.
        for lookup, condition in reversed(conditions.items()):
            assert isinstance(lookup, nodes.Lookup)
            for probe, sighting in self._for_lookup(lookup, condition, watched_keys[lookup]):
                if probe in probes:
                    sighting = self._first_of(sighting, probes[probe])
                probes[probe] = sighting
        return probes

    def _for_lookup(
        self, lookup: nodes.Lookup, condition: nodes.Node, keys: list[int]
    ) -> Iterator[tuple[Probe, Conditional]]:
        """Yield the probes for some keys of a lookup, which a row makes if the condition holds."""
        builder = self._builder
        table = lookup.index.table
        is_reached = self._amount_of(condition).op
        args = [self._amount_of(arg) for arg in lookup.args]
        lowering = LookupLowering(builder, self._tables, lookup, args)
        for key in keys:
            says_other = builder.then(*(arg.op for arg in args), self._says_other(lowering, key))
            counts = builder.and_(is_reached, says_other)
            counts = builder.and_(counts, lowering.is_given.get(key, builder.yes))
            counts = builder.and_(builder.succeeds(counts), counts)  # a probe must never fail
            by_value = Probe(table.name, table.keys[key], lookup.index.types[key])
            yield by_value, (counts, lowering.key_words[key])
            if len(table.keys) > 1:
                yield Probe(table.name, key=None, type=INTEGER), (counts, builder.const(0))

    def _says_other(self, lowering: LookupLowering, key: int) -> Op:
        """Return whether the table row that a lookup takes has `all other` for a key."""
        mark = lowering.describe_row(("other", key), lambda row: int(key in catch_all_keys_of(row)))
        return self._builder.equal(mark, self._builder.const(1))

    def _first_of(self, earlier: Conditional, later: Conditional) -> Conditional:
        """Merge two lookups' parts in one probe. Where both count, the earlier gives the value."""
        earlier_counts, value = earlier
        later_counts, later_value = later
        if value is not later_value:
            value = self._builder.if_(earlier_counts, value, later_value)
        return self._builder.or_(earlier_counts, later_counts), value


def _keys_to_watch(lookup: nodes.Lookup) -> list[int]:
    """Return the positions of the keys that have an `all other` and depend on a book's cells."""
    return [
        key
        for key in lookup.index.table.catch_all_keys()
        if any(isinstance(node, nodes.Field) for node in nodes.walk([lookup.args[key]]))
    ]
