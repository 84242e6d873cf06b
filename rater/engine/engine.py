"""The engine of one edition: its plan, and the code that rates with it.

A *plan* is a checked edition, as typed formulas. An `Engine` at once lowers it to a *program*, the
same formulas on whole numbers. Two things are made from the program, each when first asked for:
a `Quoter`, which rates one policy at a time in Python, and `Bulk`, which rates a large book in
machine code. Every `Manual` holds an engine, and the code for books and impact studies uses it.

The machine code is called *kernels*. A quoter is made of two parts that quoters share: `Compiled`,
the program as one Python function, and `Review`, the checks that give a quote its warnings.
"""

import pickle
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rater.engine.compared_codes import compared_codes
from rater.engine.edition_dates import EditionDates
from rater.engine.integers.lower import lower
from rater.engine.quote.quoter import Quoter
from rater.engine.quote.review import Review
from rater.engine.quote.source import Compiled
from rater.manual.derived.lookalikes import ListedCodes
from rater.manual.derived.step_columns import with_steps
from rater.manual.plan import Plan
from rater.reading.numbers import UNSETTLED, Style
from rater.recursion import deep_recursion

if TYPE_CHECKING:
    from rater.engine.bulk import Bulk

_MOST_VARIANTS = 8  # how many engines `with_steps` keeps


class Engine:
    """A plan with its program, which makes and keeps the quoters and kernels that run it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.program = lower(plan)
        self._quoters: dict[tuple[Style, bool], Quoter] = {}
        self._needs_policies: dict[frozenset[str], bool] = {}
        self._variants: dict[tuple[str, ...], Engine] = {}

    def __reduce__(self) -> tuple[Callable[[bytes], "Engine"], tuple[bytes]]:
        # The plan is pickled here, as the caller's own stack may be too small for it.
        with deep_recursion():
            return _unpickled, (pickle.dumps(self.plan),)

    def needs_policies(self, never_blank: frozenset[str] = frozenset()) -> bool:
        """Tell whether a book's rows must be grouped by policy, as one can depend on the others.

        Args:
            never_blank: The inputs that every row gives. Their defaults are never worked out, so
                a default such as `multi_car = count(car) > 1` then calls for no grouping.
        """
        if never_blank not in self._needs_policies:
            # A fold is an aggregate over a policy's rows, such as `count(car)`.
            # `has_work` says that the policy has checks, coverages or charges of its own.
            is_needed = self.plan.policy.has_work or bool(self.program.folds(never_blank))
            self._needs_policies[never_blank] = is_needed
        return self._needs_policies[never_blank]

    @cached_property
    def _compiled(self) -> Compiled:
        return Compiled(self.program)

    @cached_property
    def _compiled_for_books(self) -> Compiled:
        """The same function with *probes*, which report each use of a table's `all other` row."""
        return Compiled(self.program, with_probes=True)

    def quoter(self, style: Style = UNSETTLED, for_books: bool = False) -> Quoter:
        """Return the quoter that rates a small book, or an example, one policy at a time.

        Args:
            style: What is known of the decimal mark and the order of dates in the inputs.
            for_books: Whether it also reports each use of a table's `all other` row, which a
                book's summary counts.
        """
        if (style, for_books) not in self._quoters:
            compiled = self._compiled_for_books if for_books else self._compiled
            self._quoters[style, for_books] = Quoter(self.program, compiled, self._review, style)
        return self._quoters[style, for_books]

    @cached_property
    def compared_codes(self) -> dict[str, ListedCodes]:
        """The codes that formulas compare each input with, to notice a book's near misses."""
        return compared_codes(self.plan)

    @cached_property
    def _review(self) -> Review:
        return Review(self.program)

    def new_quoter(self, dates: EditionDates | None = None, warns: bool = True) -> Quoter:
        """Make a quoter for callers' own policies. It gets faster with use, so keep it.

        Args:
            dates: The days on which the edition is in force, if no caller chose this edition.
            warns: Whether to issue a quote's warnings. They are kept with the quote either way.
        """
        review = Review(self.program, dates) if dates else self._review
        # A hasty quoter assumes that no value needs a warning, and raises at a doubtful value, such
        # as a date under another edition. `quote` recovers from that, but `outcomes`, by which
        # books are rated, does not.
        return Quoter(self.program, self._compiled, review, warns=warns, is_hasty=True)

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

    @property
    def has_kernels(self) -> bool:
        """Whether the kernels are loaded already, so that using them costs no start-up time."""
        return "bulk" in self.__dict__ and self.bulk.is_loaded

    @cached_property
    def bulk(self) -> "Bulk":
        """The rater of large books. Asking for it imports polars, which a quote does not need."""
        from rater.engine.bulk import Bulk

        return Bulk(self.program)


def _unpickled(plan: bytes) -> Engine:
    return Engine(pickle.loads(plan))
