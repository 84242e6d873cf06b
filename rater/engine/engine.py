"""The engine of one edition: its plan, and the code that rates with it.

A *plan* is a checked edition, as typed formulas. An `Engine` at once lowers it to an *op graph*,
the same formulas on whole numbers. Three things are made from the op graph, each when first asked
for: a `Quoter`, which rates one policy at a time in Python; `Bulk`, which rates a book in machine
code; and an `ArrayRater`, which rates a book with numpy, and so needs no compile. Every `Manual`
holds an engine, and the code for books and impact studies uses it.

For an edition that is on the disk, the plan is *kept* in the cache. Then so are the op graph and
its Python function, and a later process makes none of the three again.

The machine code is called *kernels*. A quoter is made of two parts that quoters share: `Compiled`,
the op graph as one Python function, and `Review`, the checks that give a quote its warnings.
"""

import pickle
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rater.engine.cached_graph import has_graph, kept_graph
from rater.engine.compared_codes import compared_codes
from rater.engine.edition_dates import EditionDates
from rater.engine.integers.graph import OpGraph
from rater.engine.quote.quoter import Quoter
from rater.engine.quote.review import Review
from rater.engine.quote.source import Compiled
from rater.manual.cache.kept import Kept
from rater.manual.cache.unpacking import collector_paused
from rater.manual.check import check_together
from rater.manual.derived.lookalikes import ListedCodes
from rater.manual.derived.step_columns import with_steps
from rater.manual.editions.folder import Edition
from rater.manual.plan import Plan
from rater.reading.numbers import UNSETTLED, Style
from rater.recursion import deep_recursion

if TYPE_CHECKING:
    from rater.engine.arrays import ArrayRater
    from rater.engine.bulk import Bulk

_MOST_VARIANTS = 8  # how many engines `with_steps` keeps


class Engine:
    """A plan with its op graph, which makes and keeps the quoters and kernels that run it."""

    def __init__(self, plan: Plan | Kept[Plan]) -> None:
        self._kept_plan = plan if isinstance(plan, Kept) else Kept(plan)
        self.plan = self._kept_plan.value
        # Lowering may find an error, which belongs to the load. A stored op graph has none, and so
        # can stay on the disk until the edition rates something.
        if not has_graph(self._kept_plan):
            self._kept_graph = kept_graph(self._kept_plan)
        self._quoters: dict[Style, Quoter] = {}
        self._needs_policies: dict[frozenset[str], bool] = {}
        self._variants: dict[tuple[str, ...], Engine] = {}

    def __reduce__(self) -> tuple[Callable[[bytes], "Engine"], tuple[bytes]]:
        # The plan is pickled here, as the caller's own stack may be too small for it.
        with deep_recursion():
            return _unpickled, (pickle.dumps(self.plan),)

    @cached_property
    def _kept_graph(self) -> Kept[OpGraph]:
        return kept_graph(self._kept_plan)

    @property
    def graph(self) -> OpGraph:
        """The plan's formulas on whole numbers."""
        return self._kept_graph.value

    def needs_policies(self, never_blank: frozenset[str] = frozenset()) -> bool:
        """Tell whether a book's rows must be grouped by policy, as one can depend on the others.

        Args:
            never_blank: The inputs that every row gives. Their defaults are never worked out, so
                a default such as `multi_car = count(car) > 1` then calls for no grouping.
        """
        if never_blank not in self._needs_policies:
            # A fold is an aggregate over a policy's rows, such as `count(car)`.
            # `has_work` says that the policy has checks, coverages or charges of its own.
            is_needed = self.plan.policy.has_work or bool(self.graph.folds(never_blank))
            self._needs_policies[never_blank] = is_needed
        return self._needs_policies[never_blank]

    @cached_property
    def _compiled(self) -> Compiled:
        return self._kept_graph.derive("function for quotes", Compiled).value

    def quoter(self, style: Style = UNSETTLED) -> Quoter:
        """Return the quoter for examples that write their numbers and dates in some style."""
        if style not in self._quoters:
            self._quoters[style] = Quoter(self.graph, self._compiled, self._review, style)
        return self._quoters[style]

    @cached_property
    def compared_codes(self) -> dict[str, ListedCodes]:
        """The codes that formulas compare each input with, to notice a book's near misses."""
        return compared_codes(self.plan)

    @cached_property
    def _review(self) -> Review:
        return Review(self.graph)

    def new_quoter(
        self,
        dates: EditionDates | None = None,
        warns: bool = True,
        passed_over: frozenset[str] = frozenset(),
    ) -> Quoter:
        """Make a quoter for callers' own policies. It gets faster with use, so keep it.

        Args:
            dates: The days on which the edition is in force, if no caller chose this edition.
            warns: Whether to issue a quote's warnings. They are kept with the quote either way.
            passed_over: The headings of names that a policy may hold, though they are no inputs.
        """
        review = Review(self.graph, dates) if dates else self._review
        return Quoter(self.graph, self._compiled, review, warns=warns, passed_over=passed_over)

    def with_steps(self, columns: Sequence[str]) -> "Engine":
        """Return an engine whose rated books also show some steps or lookups as columns.

        Args:
            columns: The columns to add, as `step_columns.columns_for` names them.
        """
        if not columns:
            return self
        key = tuple(columns)
        variant = self._variants.get(key)
        if variant is None:
            if len(self._variants) >= _MOST_VARIANTS:
                self._variants.clear()
            variant = Engine(with_steps(self.plan, columns))
            self._variants[key] = variant
        return variant

    @cached_property
    def arrays(self) -> "ArrayRater":
        """The rater of books that are not worth a compile. Asking for it imports polars."""
        from rater.engine.arrays import ArrayRater

        return ArrayRater(self.graph)

    @property
    def has_kernels(self) -> bool:
        """Whether the kernels are loaded already, so that using them costs no start-up time."""
        return "bulk" in self.__dict__ and self.bulk.is_loaded

    @cached_property
    def bulk(self) -> "Bulk":
        """The rater of large books. Asking for it imports polars, which a quote does not need."""
        from rater.engine.bulk import Bulk

        return Bulk(self.graph)


@collector_paused()
def engines_for(editions: Iterable[Edition]) -> list[Engine]:
    """Check some editions, and return an engine for each. All that is slow comes from the cache."""
    return [Engine(plan) for plan in check_together(editions)]


def _unpickled(plan: bytes) -> Engine:
    return Engine(pickle.loads(plan))
