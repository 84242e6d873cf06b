"""The manuals that are served. All are loaded at the start: a request only chooses among them."""

import os
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any

from rater.api import Manual, engine_of, load
from rater.engine.quote.quoter import Quoter
from rater.errors import ManualError, listing
from rater.manual.editions.folder import Calendar, split_name
from rater.reading import dates
from rater.reading.numbers import Unreadable
from rater.service.responses import Refusal

Source = str | os.PathLike[str] | Manual


class ServedEdition:
    def __init__(self, manual: Manual) -> None:
        engine = engine_of(manual)
        self.manual = manual
        self.plan = engine.plan
        self.quoter = Quoter(engine.program, engine.quoter().compiled, warns=False)

    @cached_property
    def schema(self) -> dict[str, Any]:
        return self.manual.schema()

    def described(self) -> dict[str, object]:
        plan = self.plan
        edition = engine_of(self.manual).plan.top_layer
        results = (*plan.coverages, *plan.charges, *plan.outputs)
        return {
            "edition": plan.edition,
            "fingerprint": plan.fingerprint,
            "effective": edition.starts(),
            "renewals": edition.starts(renewal=True),
            "titles": {name: plan.title_of(name) or name for name in results},
        }


class ServedManual:
    """The served editions of one manual, the oldest first."""

    def __init__(self, manuals: Sequence[Manual]) -> None:
        self.name = manuals[0].name
        folder = engine_of(manuals[0]).plan.top_layer.folder
        by_name = {each.edition: each for each in manuals}
        for each in manuals:
            is_alike = each.fingerprint == by_name[each.edition].fingerprint
            if engine_of(each).plan.top_layer.folder.path != folder.path or not is_alike:
                raise ManualError(f"Two different manuals are named {self.name}. Rename one.")
        ordered = sorted(
            by_name.values(), key=lambda each: folder.rank(engine_of(each).plan.top_layer)
        )
        self.editions = {each.edition: ServedEdition(each) for each in ordered}
        in_earnest = [each for each in ordered if not engine_of(each).plan.top_layer.header.what_if]
        self.newest = self.editions[(in_earnest or ordered)[-1].edition]
        self.calendar: Calendar | None
        try:
            self.calendar = folder.calendar()
        except ManualError:
            self.calendar = None

    def choose(self, edition: str | None, on: str | None, renewal: bool) -> ServedEdition:
        """Raises Referred if no edition is in force `on` that date."""
        if on is not None:
            if edition is not None:
                raise Refusal(400, "Give edition or on, but not both.")
            if self.calendar is None:
                raise Refusal(400, f"The dates in {self.name} do not settle the edition. Name one.")
            edition = self.calendar.in_force(_day(on), renewal)
        elif renewal:
            raise Refusal(400, "renewal chooses an edition by a date. Give on too.")
        if edition is None:
            return self.newest
        if edition not in self.editions:
            served = listing(list(self.editions))
            raise Refusal(404, f"{self.name}@{edition[:80]} is not served. Choose {served}.")
        return self.editions[edition]

    def described(self) -> dict[str, object]:
        editions = [each.described() for each in self.editions.values()]
        return {"name": self.name, "edition": self.newest.plan.edition, "editions": editions}


def _day(text: str) -> date:
    try:
        return dates.read_date(text)
    except Unreadable:
        raise Refusal(400, f"on {text[:80]!r} is not a date such as 2024-07-01.") from None


def _editions_of(source: Source) -> list[Manual]:
    if isinstance(source, Manual):
        return [source]
    chosen = load(source)
    (name, edition) = split_name(source)
    others = [] if edition else engine_of(chosen).plan.top_layer.folder.editions
    return [*(load(f"{name}@{each}") for each in others if each != chosen.edition), chosen]


def load_catalog(sources: Sequence[Source]) -> dict[str, ServedManual]:
    if not sources:
        raise ManualError("Name at least one manual to serve.")
    by_name: dict[str, list[Manual]] = {}
    for source in sources:
        for manual in _editions_of(source):
            by_name.setdefault(manual.name, []).append(manual)
    return {name: ServedManual(manuals) for name, manuals in by_name.items()}
