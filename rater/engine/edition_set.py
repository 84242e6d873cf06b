"""Holds the editions that one name may use, where each policy gets an edition of its own.

That is so for a *program*, whose editions say whom they are `for`, and for the names
`auto@on:2025-06-30` and `auto@by:effective_date`. An `EditionSet` has a *router*, which chooses a
policy's edition, and an *engine* to rate under each edition that can be chosen.

>>> from rater.manual.editions.folder import find_folder
>>> from rater.manual.programs.timing import by_column
>>> editions = load_edition_set(find_folder("ar-personal-auto"), by_column("start"))
>>> editions.label, list(editions.engines)
('ar-personal-auto@by:start', ['2007-07', '2008-05'])
"""

import pickle
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path

from rater import storage
from rater.engine.engine import Engine, engines_for
from rater.engine.unsold import Unsold, unsold_inputs
from rater.manual.editions.folder import Folder
from rater.manual.plan import Plan
from rater.manual.programs.adoptions import Adoptions
from rater.manual.programs.router import Router
from rater.manual.programs.timing import Timing
from rater.recursion import deep_recursion


class EditionSet:
    """Some editions of one manual, and the choice among them. It never changes.

    Args:
        router: Chooses each policy's edition, by its name.
        engines: What rates under each such name, the oldest first. An engine may be a trial that
            stands in for the edition of that name.
    """

    def __init__(self, router: Router, engines: Mapping[str, Engine]) -> None:
        self.router = router
        self.engines = dict(engines)
        self.plans = [engine.plan for engine in engines.values()]
        self.folder = router.adoptions.folder
        self._unsold: dict[str, list[Unsold]] = {}

    def __reduce__(self) -> tuple[Callable[[bytes], "EditionSet"], tuple[bytes]]:
        # In one pickle, the plans share their folder and their tables.
        with deep_recursion():
            plans = dict(zip(self.engines, self.plans, strict=True))
            return _unpickled, (pickle.dumps((self.router, plans)),)

    @property
    def edition(self) -> str:
        """What follows the `@` in its name. It is empty for a program that is named by itself."""
        return self.router.timing.text

    @property
    def label(self) -> str:
        """The name by which it is loaded."""
        return f"{self.folder.name}@{self.edition}" if self.edition else self.folder.name

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the rules and tables of all its editions."""
        return storage.digest(*(plan.fingerprint.encode() for plan in self.plans))

    @property
    def coverages(self) -> list[str]:
        """The names of the coverages of any of its editions."""
        return list(dict.fromkeys(name for plan in self.plans for name in plan.coverages))

    @property
    def files(self) -> list[Path]:
        """The files that have been read for any of its editions."""
        folders = {layer.folder for plan in self.plans for layer in plan.merged.layers}
        return [path for folder in folders for path in folder.files]

    def unsold(self, edition: str) -> list[Unsold]:
        """Return the inputs that buy coverages in a program's other editions, but not in this."""
        if edition not in self.engines or not self.folder.is_program:
            return []
        if edition not in self._unsold:
            self._unsold[edition] = unsold_inputs(self.engines[edition].plan, self.plans)
        return self._unsold[edition]

    def retimed(self, timing: Timing, at_hand: Mapping[str, Engine] | None = None) -> "EditionSet":
        """Return the set that another timing gives. Editions that are not at hand are loaded."""
        return _edition_set(self.router.adoptions, timing, at_hand or self.engines)


def load_edition_set(folder: Folder, timing: Timing) -> EditionSet:
    """Check each edition that a timing can choose, or raise a `ManualError`."""
    return _edition_set(Adoptions(folder), timing, at_hand={})


def _edition_set(adoptions: Adoptions, timing: Timing, at_hand: Mapping[str, Engine]) -> EditionSet:
    # If no edition is in force, every policy is referred. The oldest then gives a book its columns.
    names = list(adoptions.usable(timing)) or list(adoptions.conditions)[:1]
    missing = [name for name in names if name not in at_hand]
    loaded = engines_for(map(adoptions.folder.edition, missing))
    known = {**at_hand, **dict(zip(missing, loaded, strict=True))}
    engines = {name: known[name] for name in names}
    router = Router(adoptions, timing, [engine.plan for engine in engines.values()])
    return EditionSet(router, engines)


def _unpickled(data: bytes) -> EditionSet:
    contents: tuple[Router, dict[str, Plan]] = pickle.loads(data)
    router, plans = contents
    return EditionSet(router, {name: Engine(plan) for name, plan in plans.items()})
