"""Checks an edition of a manual, and returns its plan or raises every error that it has.

This is the front door of `rater.manual`. The *plan* is the edition as typed formulas, which every
way of rating runs.

    >>> from rater.manual.editions.folder import find_folder
    >>> check(find_folder("ar-personal-auto").edition("2008-05")).coverages[:3]
    ['bi', 'pd', 'med']

The edition is first merged with those that it extends. If the cache has a plan for the very same
files, that is the answer: `cache/` says how it knows. Otherwise `stages` makes the plan, and it is
stored. That module is imported only then, as a quote should not wait for the type checker to load.
"""

from collections.abc import Iterable, Iterator

from rater import storage
from rater.language.source import Problems
from rater.manual.cache.kept import Kept
from rater.manual.cache.plans import find_plan, plan_key, store_plan
from rater.manual.cache.tables import TableCache
from rater.manual.cache.unpacking import collector_paused
from rater.manual.editions.files import recording
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import merge_layers
from rater.manual.plan import Plan


def check(edition: Edition, with_examples: bool = False) -> Plan:
    """Return an edition's plan, or raise a `ManualError` that lists its errors.

    `with_examples` also reads the edition's examples and its mixes for sample books. Rating needs
    neither.
    """
    return _kept_plan(edition, with_examples, TableCache()).value


def check_together(editions: Iterable[Edition]) -> Iterator[Kept[Plan]]:
    """Yield the plans of some editions, each with its place in the cache.

    That is quicker than checking them one by one, as a table that they share is loaded only once.
    """
    cache = TableCache()
    for edition in editions:
        yield _kept_plan(edition, with_examples=False, cache=cache)


@collector_paused()
def _kept_plan(edition: Edition, with_examples: bool, cache: TableCache) -> Kept[Plan]:
    """Take a plan from the cache, or make it and store it."""
    problems = Problems()
    merged = merge_layers(edition, problems)
    # An edition with a `base` is a what-if, whose files are in memory.
    can_be_kept = not problems and not edition.base and storage.is_usable()
    key = plan_key(merged, with_examples) if can_be_kept else None
    if key and (kept := find_plan(key, merged, cache)):
        return kept

    from rater.manual import stages

    if not key:
        return Kept(stages.check_afresh(edition, with_examples))
    with recording() as readings:
        plan, tables = stages.check_reusing_tables(merged, with_examples, cache)
    if tables is None or not all(reading.is_settled for reading in readings):
        return Kept(plan)
    return store_plan(key, plan, tables, readings)
