"""What a lint is given to look at: a manual that has no errors, and what checking it turned up.

A *lint* warns a manual's author of something that is legal, but probably a mistake. `manual.check`
makes one `CheckedManual`, and passes it to each lint in this package.
"""

import pickle
from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct

from rater import storage
from rater.language import syntax
from rater.language.source import Problem
from rater.manual.editions.layers import POLICY, Block
from rater.manual.plan import Lookup, Plan, Risk
from rater.manual.resolve.aggregates import TypedAggregate
from rater.manual.resolve.names import NameUse
from rater.manual.resolve.same_row import WrittenAggregate
from rater.manual.tables.cells import Sheet
from rater.manual.tables.index import Index
from rater.manual.tables.table import Table

_ROWS_WORTH_REMEMBERING = 100  # A smaller table is searched about as fast as the cache is asked.


class CheckedManual(Struct):
    """One edition of a manual, as the lints see it.

    Attributes:
        plan: The typed formulas, the inputs, and the declarations that they were made from.
        tables: Every table that was read.
        indexes: Every index of those tables, with the lookups that use it. A table has one index
            for each set of types that it is looked up by. If no formula looks it up, it has one
            index with no lookups.
        aggregates: Each aggregate or rank that a formula writes.
        typed_aggregates: Each aggregate, with what it takes from a row of each risk.
        column_names_used: Each reading of a name that some coverage, charge or output has.
        table_keys: A hash of what each table was made from, if the cache is in use.
    """

    plan: Plan
    tables: list[Table]
    indexes: dict[Index, list[Lookup]]
    aggregates: list[WrittenAggregate]
    typed_aggregates: list[TypedAggregate]
    column_names_used: list[NameUse]
    table_keys: dict[Table, str] = {}

    def remembered(
        self, table: Table, facts: object, search: Callable[[], Iterable[Problem]]
    ) -> Iterable[Problem]:
        """Return what a slow search of one table finds, from the cache if the table is large.

        So an edit to a rule does not have every large table searched again.

        Args:
            table: The table. Each warning must point at its cells, and not into the rules.
            facts: The lint's name, and all else that the search depends on. They count as they
                print, so a set must be sorted.
            search: Yields the warnings.
        """
        if table not in self.table_keys or len(table.rows) < _ROWS_WORTH_REMEMBERING:
            return search()
        key = storage.key_for(self.table_keys[table], facts)
        stored = storage.cached(key)
        warnings: list[Problem] = pickle.loads(stored) if stored else list(search())
        if not stored:
            storage.store(key, pickle.dumps(warnings))
        return warnings

    def scopes(self) -> Iterator[tuple[Block, Risk]]:
        """Yield the declarations and the typed formulas of each risk, and then of the policy."""
        for name, risk in self.plan.risks.items():
            yield self.plan.merged.risks[name], risk
        yield self.plan.merged.policy, self.plan.policy

    def own_declarations(self) -> Iterator[syntax.Declaration | syntax.Member]:
        """Yield all that the edition itself writes, with its `edition` line and blocks' members."""
        yield self.plan.top_layer.header
        yield from with_members(self.plan.top_layer.declarations)

    def sheets(self) -> Iterator[Sheet]:
        """Yield the file of each table, and of each `override rows`."""
        for table in self.tables:
            yield from table.sheets

    def keys_looked_up(self) -> Iterator[tuple[Index, int]]:
        """Yield each index that a formula uses, once for each key, with its position from 0."""
        for index, lookups in self.indexes.items():
            if lookups:
                for key in range(len(index.table.keys)):
                    yield index, key

    def declared_codes(self, index: Index, key: int) -> set[str]:
        """Return the codes that the rules say some lookup of an index may be given for a key.

        They are the choices of an input, the names of coverages, or what another table gives. An
        input that is declared as a `key of` a table takes its choices from that table's cells,
        mistakes and all, so those are left out.
        """
        codes: set[str] = set()
        for lookup in self.indexes[index]:
            codes |= lookup.args[key].type.codes or set()
        return codes - self._keys_of_tables()

    def _keys_of_tables(self) -> set[str]:
        """Return the codes that some input takes from a table by `key of`."""
        codes: set[str] = set()
        risks = self.plan.risks | {POLICY: self.plan.policy}
        blocks = self.plan.merged.risks | {POLICY: self.plan.merged.policy}
        for scope, risk in risks.items():
            for name, input_ in risk.inputs.items():
                entry = blocks[scope].values.get(name)
                if (
                    entry
                    and isinstance(entry.declared, syntax.Input)
                    and entry.declared.type.key_of
                ):
                    codes |= input_.type.codes or set()
        return codes


def with_members(
    declarations: list[syntax.Declaration],
) -> Iterator[syntax.Declaration | syntax.Member]:
    """Yield each declaration, and after a block each of its members."""
    for declaration in declarations:
        yield declaration
        if isinstance(declaration, syntax.Risk):
            yield from declaration.members


def confirmation(cell: str) -> str:
    """Return the sentence that tells an author how to silence a warning about a cell.

    >>> confirmation("7001*")
    'If it is right as it stands, add "7001*" means "7001*" to the table.'
    """
    if any(quote in cell for quote in '"“”'):
        return "If it is right as it stands, write it without quotes."
    words = " ".join(cell.split())
    return f'If it is right as it stands, add "{words}" means "{words}" to the table.'
