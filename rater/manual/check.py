"""From an edition's syntax to its plan, or to every problem that it has, by the passes below."""

from collections.abc import Callable, Iterable

from rater.language.source import Problems
from rater.language.syntax import Rows
from rater.manual import plan as p
from rater.manual.derived.domains import list_open_codes
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import MergedEdition, merge_layers
from rater.manual.lints.slips import warn_of_slips
from rater.manual.resolve.assemble import assemble_plan
from rater.manual.resolve.examples import read_examples, read_mixes
from rater.manual.resolve.resolver import Resolver
from rater.manual.resolve.usage import check_usage
from rater.manual.tables.read import amended
from rater.recursion import deep_recursion

Pass = Callable[[p.Plan, Resolver], None]
# After `merge_layers`, and `assemble_plan`, which has the resolver read each table and type each
# formula as it is first needed. Each fills in the plan, or reports to `resolver.problems`.
PASSES: tuple[Pass, ...] = (list_open_codes, check_usage, warn_of_slips)
EXAMPLE_PASSES: tuple[Pass, ...] = (read_examples, read_mixes)  # rating needs neither


def check(edition: Edition, with_examples: bool = False) -> p.Plan:
    problems = Problems()
    resolver = Resolver(merge_layers(edition, problems), problems)
    return _run(PASSES + EXAMPLE_PASSES if with_examples else PASSES, resolver)


def check_blend(blend: MergedEdition, of: Iterable[p.Plan]) -> p.Plan:
    """A plan from the declarations of other plans, whose tables are not read again."""
    resolver = Resolver(blend, Problems())
    tables = {plan.merged.tables[name]: table for plan in of for name, table in plan.tables.items()}
    resolver.tables = {name: tables[each] for name, each in blend.tables.items() if each in tables}
    return _run([list_open_codes], resolver)


def check_on(base: p.Plan, edition: Edition) -> p.Plan:
    """As `check`, for one more layer on a plan, whose own files are not read again."""
    problems = Problems()
    resolver = Resolver(merge_layers(edition, problems), problems)
    for name, table in base.tables.items():
        entry = resolver.merged.tables[name]
        if entry.layer is not edition:
            resolver.tables[name] = table
        elif isinstance(entry.declared, Rows):
            resolver.tables[name] = amended(table, entry, problems)
    return _run(PASSES, resolver)


@deep_recursion()
def _run(passes: Iterable[Pass], resolver: Resolver) -> p.Plan:
    plan = assemble_plan(resolver)
    for each in passes:
        each(plan, resolver)
    resolver.problems.raise_any()
    return plan
