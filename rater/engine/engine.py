"""A checked plan, with its ways of rating made when first asked for."""

import pickle
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rater.engine.integers.lower import lower
from rater.engine.quote.quoter import Quoter
from rater.engine.quote.source import Compiled
from rater.manual.derived.step_columns import with_steps
from rater.manual.plan import Plan
from rater.reading.numbers import UNSETTLED, Style
from rater.recursion import deep_recursion

if TYPE_CHECKING:
    from rater.engine.bulk import Bulk

_MOST_VARIANTS = 8


class Engine:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.program = lower(plan)
        self._quoters: dict[tuple[Style, bool], Quoter] = {}
        self._needs_policies: dict[frozenset[str], bool] = {}
        self._with_steps: dict[tuple[str, ...], Engine] = {}

    def __reduce__(self) -> tuple[Callable[[bytes], "Engine"], tuple[bytes]]:
        # Pickled here, as the caller's own stack may be too small for the plan.
        with deep_recursion():
            return _unpickled, (pickle.dumps(self.plan),)

    def needs_policies(self, never_blank: frozenset[str] = frozenset()) -> bool:
        """Whether a row can depend on others, given inputs that never fall back on a default."""
        if never_blank not in self._needs_policies:
            needs = self.plan.policy.has_work or bool(self.program.folds(never_blank))
            self._needs_policies[never_blank] = needs
        return self._needs_policies[never_blank]

    @cached_property
    def _compiled(self) -> Compiled:
        return Compiled(self.program)

    @cached_property
    def _compiled_for_books(self) -> Compiled:
        return Compiled(self.program, with_probes=True)

    def quoter(self, style: Style = UNSETTLED, for_books: bool = False) -> Quoter:
        if (style, for_books) not in self._quoters:
            compiled = self._compiled_for_books if for_books else self._compiled
            self._quoters[style, for_books] = Quoter(self.program, compiled, style)
        return self._quoters[style, for_books]

    def with_steps(self, columns: Sequence[str]) -> "Engine":
        """One whose rated books also have those columns, as `columns_for` names them."""
        if not columns:
            return self
        key = tuple(columns)
        if (engine := self._with_steps.get(key)) is None:
            if len(self._with_steps) >= _MOST_VARIANTS:
                self._with_steps.clear()
            engine = self._with_steps[key] = Engine(with_steps(self.plan, columns))
        return engine

    @property
    def has_kernels(self) -> bool:
        return "bulk" in self.__dict__

    @cached_property
    def bulk(self) -> "Bulk":
        from rater.engine.bulk import Bulk

        return Bulk(self.program)


def _unpickled(plan: bytes) -> Engine:
    return Engine(pickle.loads(plan))
