"""Takes an edition of a manual through the stages of checking, to its plan or to its errors.

The *plan* is the edition as typed formulas, which every way of rating runs. `check` comes here
when the cache has none. It is made in these stages:

1. `merge_layers` lays the edition over those that it extends. Each edition of that chain is a
   *layer*, and an *entry* is a declaration together with its layer and what it overrides.
2. `assemble_plan` has the `Resolver` type each formula and read each table as it is first needed.
3. The passes in `PASSES` each complete the plan or look for further errors.
4. The lints look for what is legal, but probably not meant.

Each stage reports its errors to `resolver.problems` and goes on, so that one run shows them all.
A few raise at once, such as an `extends` that names no edition or a manual that is too large.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from rater.language.source import Problems
from rater.language.syntax import Rows
from rater.manual.cache.reuse import ReusingResolver
from rater.manual.cache.tables import IndexedTable, TableCache
from rater.manual.derived.domains import list_open_codes
from rater.manual.derived.percent_points import mark_inputs_in_points
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import MergedEdition, merge_layers
from rater.manual.plan import Lookup, Plan
from rater.manual.resolve.assemble import assemble_plan
from rater.manual.resolve.examples import read_examples
from rater.manual.resolve.for_whom import check_for
from rater.manual.resolve.mixes import read_mixes
from rater.manual.resolve.resolver import Resolver
from rater.manual.resolve.usage import check_usage
from rater.manual.tables.read import amended
from rater.manual.tables.table import Table
from rater.recursion import deep_recursion

Pass = Callable[[Plan, Resolver], None]
_Resolver = TypeVar("_Resolver", bound=Resolver)


def _run_lints(plan: Plan, resolver: Resolver) -> None:
    """Give the plan its warnings. A manual with errors gets none, as they might be side effects."""
    if resolver.problems:
        return
    # These are imported here because a blend, and a manual with errors, do without them.
    from rater.manual.lints import find_warnings
    from rater.manual.lints.subject import CheckedManual

    manual = CheckedManual(
        plan=plan,
        tables=_tables_read(resolver),
        indexes=resolver.lookups.by_index(),
        aggregates=resolver.aggregates.written,
        typed_aggregates=resolver.aggregates.typed,
        column_names_used=resolver.column_names_used,
        table_keys=resolver.content_keys() if isinstance(resolver, ReusingResolver) else {},
    )
    plan.warnings = find_warnings(manual)


def _tables_read(resolver: Resolver) -> list[Table]:
    return [table for table in resolver.tables.values() if table]


# `list_open_codes` notes, for each input that takes any code, the codes that the manual mentions.
# `mark_inputs_in_points` marks inputs that a formula divides by 100, so that they refuse `10%`.
# Both affect how a book is read, so `check_blend` runs them too. The other two look for errors.
PASSES: tuple[Pass, ...] = (list_open_codes, mark_inputs_in_points, check_usage, check_for)
EXAMPLE_PASSES: tuple[Pass, ...] = (read_examples, read_mixes)


def check_afresh(edition: Edition, with_examples: bool) -> Plan:
    """Return an edition's plan without the cache, or raise a `ManualError` with its errors."""
    return _make_plan(lambda: _resolver_for(edition), _all_passes(with_examples))


@deep_recursion()
def check_reusing_tables(
    merged: MergedEdition, with_examples: bool, cache: TableCache
) -> tuple[Plan, dict[str, IndexedTable] | None]:
    """Check an edition that has merged without errors, taking unchanged tables from the cache.

    Returns:
        The plan, and what `ReusingResolver.store_tables` gives.
    """
    misfits: set[str] = set()  # the stored tables that were made for lookups by other types
    while True:
        plan, resolver = _assembled(lambda: ReusingResolver(merged, cache, misfits))
        if not resolver.misfits():
            break
        misfits.update(resolver.misfits())
    _run_passes(plan, resolver, _all_passes(with_examples))
    return plan, resolver.store_tables()


def _all_passes(with_examples: bool) -> tuple[Pass, ...]:
    return (*PASSES, _run_lints, *(EXAMPLE_PASSES if with_examples else ()))


def check_blend(blend: MergedEdition, of: Sequence[Plan]) -> Plan:
    """Return the plan of declarations that are taken from other plans.

    Attribution uses this to rate an edition that is part old and part new, such as the old rules
    with one new table. The tables of the plans `of` are used as they are, with their indexes.
    """
    # The key is the entry and not the name, since each plan may have its own table of one name.
    tables = {plan.merged.tables[name]: table for plan in of for name, table in plan.tables.items()}
    indexes = {node.index for plan in of for node in plan.nodes() if isinstance(node, Lookup)}

    def new_resolver() -> Resolver:
        resolver = Resolver(blend, Problems())
        resolver.lookups.stored = {(index.table, index.types): index for index in indexes}
        for name, entry in blend.tables.items():
            if entry in tables:
                resolver.tables[name] = tables[entry]
        return resolver

    return _make_plan(new_resolver, [list_open_codes, mark_inputs_in_points])


def check_on(base: Plan, edition: Edition) -> Plan:
    """Return the plan of an edition that extends `base`, without reading the base's tables again.

    A what-if uses this, so that trying a change is quick.
    """

    def new_resolver() -> Resolver:
        resolver = _resolver_for(edition)
        for name, table in base.tables.items():
            entry = resolver.merged.tables[name]
            # A table that the edition leaves alone is reused, and one with an `override rows` is
            # copied and amended. One that it replaces is left for the resolver to read.
            if entry.layer is not edition:
                resolver.tables[name] = table
            elif isinstance(entry.declared, Rows):
                resolver.tables[name] = amended(table, entry, resolver.problems)
        return resolver

    return _make_plan(new_resolver, (*PASSES, _run_lints))


def _resolver_for(edition: Edition) -> Resolver:
    problems = Problems()
    return Resolver(merge_layers(edition, problems), problems)


@deep_recursion()
def _make_plan(new_resolver: Callable[[], Resolver], passes: Iterable[Pass]) -> Plan:
    """Assemble a plan, run the passes on it, and raise any errors."""
    plan, resolver = _assembled(new_resolver)
    _run_passes(plan, resolver, passes)
    return plan


def _assembled(new_resolver: Callable[[], _Resolver]) -> tuple[Plan, _Resolver]:
    """Type the formulas that rate, and return the plan so far with the resolver that made it."""
    resolver = new_resolver()
    plan = assemble_plan(resolver)
    corrected_key_types = resolver.lookups.settle_key_types()
    if corrected_key_types:
        # Whether an overriding row `1E1` replaces the row `10` depends on whether the key is a
        # number or a code, which only the lookups show. These tables were read by a wrong guess.
        # That is rare, and the formulas depend on the tables, so it is simplest to start again.
        resolver = new_resolver()
        resolver.key_types = corrected_key_types
        plan = assemble_plan(resolver)
        resolver.lookups.settle_key_types()
    return plan, resolver


def _run_passes(plan: Plan, resolver: Resolver, passes: Iterable[Pass]) -> None:
    """Complete a plan, and raise the errors of every stage."""
    for run_pass in passes:
        run_pass(plan, resolver)
    if resolver.problems:
        _advise_on_tables(resolver)
    resolver.problems.raise_any()


def _advise_on_tables(resolver: Resolver) -> None:
    """Add to the error of each table that does not load a declaration with which it does."""
    from rater.manual.tables.survey.advice import add_advice

    key_types = {index.table.name: index.types for index in resolver.lookups.by_index()}
    add_advice(resolver.merged.tables.values(), key_types, resolver.problems)
