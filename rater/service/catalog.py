"""The manuals that the service quotes under, and the choice of an edition for a request.

The *catalog* is a dict from a manual's name to a `ServedManual`, which holds a `ServedEdition` for
each version of that manual. `load_catalog` loads and checks them all when the app is made. A
request only chooses among them, so no caller can make the service read another manual.

A *program* gives each policy its own edition, and so does a name with `@on:` or `@by:`. Such a
*set* of editions is served as one more `ServedEdition`, which takes the requests that choose none.

    >>> arkansas = load_catalog(["ar-personal-auto"])["ar-personal-auto"]
    >>> list(arkansas.editions)
    ['2007-07', '2008-05']
    >>> arkansas.choose(edition=None, on="2008-01-15", renewal=False).plan.label
    'ar-personal-auto@2007-07'
"""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from msgspec.structs import replace

from rater.api import Manual, ManualOrName, dates_of, editions_of, engine_of, load, pinned
from rater.api.pricing import mention_warnings
from rater.engine.edition_dates import EditionDates
from rater.engine.edition_set import EditionSet
from rater.engine.engine import engines_for
from rater.engine.quote.quoter import Quoter
from rater.engine.routed_quoter import RoutedQuoter
from rater.errors import ManualError, Unrated, listing
from rater.manual.editions.calendar import Calendar
from rater.manual.editions.dating import whole_calendar
from rater.manual.editions.folder import Edition, split_name
from rater.manual.plan import Plan
from rater.manual.programs.timing import on_day
from rater.reading import dates
from rater.reading.numbers import Unreadable
from rater.reading.words import heading
from rater.service.responses import MOST_QUOTED, Refusal

_MOST_DAYS_KEPT = 16  # for which a program's editions are kept ready, as `on=` chose them


class ServedEdition:
    """One edition of a manual, or a set of them, with all that is needed to answer requests.

    Args:
        manual: The loaded edition, or a manual that gives each policy its own.
        dates: The days on which it is in force, if it serves the requests that choose no edition.
        passed_over: The headings of names that a policy may hold, though they are no inputs.

    Attributes:
        manual: The edition as `rater.load` gives it, which prices mid-term changes.
        plan: The checked edition. Its `top_layer` is the edition's own declaration, apart from
            those that it extends. Its `fingerprint` is a hash that identifies its content. For a
            set, only its `edition`, `fingerprint` and `risks` hold: use `plan_for`.
        quoter: Rates one policy. It keeps any warnings with the quote, for the answer. It does not
            issue them as Python warnings, which would reach the log.
        schema: The JSON Schema of a policy.
    """

    def __init__(
        self,
        manual: Manual,
        dates: EditionDates | None = None,
        passed_over: frozenset[str] = frozenset(),
    ) -> None:
        self.schema = manual.schema()
        self.quoter: Quoter | RoutedQuoter
        if editions := editions_of(manual):
            self.manual = manual
            self.quoter = RoutedQuoter(editions, warns=False, passed_over=passed_over)
            self.plan = replace(
                editions.plans[-1],
                edition=editions.edition,
                fingerprint=editions.fingerprint,
                risks={name: risk for plan in editions.plans for name, risk in plan.risks.items()},
            )
        else:
            engine = engine_of(manual)
            self.manual = manual if dates else pinned(manual)
            self.quoter = engine.new_quoter(dates, warns=False, passed_over=passed_over)
            self.plan = engine.plan

    def plan_for(self, policy: object) -> Plan | None:
        """Return the checked edition that prices or refuses a policy, or None if it gets none."""
        if isinstance(self.quoter, Quoter):
            return self.plan
        try:
            return self.quoter.route(policy).quoter.plan
        except Unrated:
            return None

    def description(self) -> dict[str, object]:
        """Return this edition's entry in the answer to `GET /manuals`."""
        plan = self.plan
        result_names = (*plan.coverages, *plan.charges, *plan.outputs)
        return {
            "edition": plan.edition,
            "fingerprint": plan.fingerprint,
            "effective": plan.top_layer.starts(),
            "renewals": plan.top_layer.starts(renewal=True),
            "titles": {name: plan.title_of(name) or name for name in result_names},
        }


class ServedManual:
    """The editions of one manual that are served, among which a request chooses.

    Attributes:
        editions: The served editions by name, the oldest first.
        newest: The edition for a request that chooses none. It is a what-if trial only if all the
            served editions are. Its quotes warn of a date outside it, unless whoever started the
            service chose it, as with `name@edition`. If a set of editions is served, it is that.
        calendar: When each edition in the manual's folder takes effect, whether or not it is
            served. It is None for a program, or if the dates do not settle which is in force.
    """

    def __init__(self, manuals: Sequence[Manual]) -> None:
        """Take loaded editions that share a manual's name, in any order and perhaps repeated."""
        self.name = manuals[0].name
        sets = [manual for manual in manuals if editions_of(manual)]
        manuals = [manual for manual in manuals if manual not in sets]
        folder = _edition_of(manuals[0]).folder
        by_edition = {manual.edition: manual for manual in manuals}
        for manual in manuals:
            same_folder = _edition_of(manual).folder.path == folder.path
            same_rules = manual.fingerprint == by_edition[manual.edition].fingerprint
            if not (same_folder and same_rules):
                raise ManualError(f"Two different manuals are named {self.name}. Rename one.")
        # `rank` orders by effective date, and then by how many editions lie beneath each.
        ordered = sorted(by_edition.values(), key=lambda manual: folder.rank(_edition_of(manual)))
        # A request that overrides `@by:start` may still send `start`, as the schema allows.
        routers = [editions.router for editions in map(editions_of, sets) if editions]
        self._passed_over = frozenset(heading(name) for each in routers for name in each.readers)
        self.editions = {
            manual.edition: ServedEdition(manual, None, self._passed_over) for manual in ordered
        }
        without_trials = [manual for manual in ordered if not _edition_of(manual).header.what_if]
        newest = (without_trials or ordered)[-1]
        self.newest = self.editions[newest.edition]
        for manual in manuals:
            # `dates_of` is None if the user chose the edition, or no date could choose another.
            # Only this copy checks a policy's date: a request that names the edition does not.
            if manual.edition == newest.edition and (dates := dates_of(manual)):
                self.newest = ServedEdition(manual, dates)
        if len({manual.edition for manual in sets}) > 1:
            raise ManualError(f"{self.name} is named in two ways that choose editions. Keep one.")
        if sets:
            self.newest = ServedEdition(sets[0])
        self._program = editions_of(sets[0]) if sets and folder.is_program else None
        self._program_on = lru_cache(_MOST_DAYS_KEPT)(self._serve_program_on)
        self.calendar: Calendar | None
        try:
            self.calendar = whole_calendar(folder)
        except ManualError:
            self.calendar = None

    def choose(self, edition: str | None, on: str | None, renewal: bool) -> ServedEdition:
        """Return the edition that a request asks for by name or by date, or else the newest.

        Args:
            edition: The name of an edition.
            on: A date as the caller wrote it, to choose the edition in force on that day.
            renewal: Whether that is the date of a renewal rather than of new business.

        Raises:
            Refusal: The arguments are wrong or conflict, or the edition is not served.
            Referred: No edition is in force on the date.
        """
        if on is not None:
            if edition is not None:
                raise Refusal(400, "Give edition or on, but not both.")
            if self._program:
                return self._program_on(self._program, _read_day(on), renewal)
            if self.calendar is None:
                raise Refusal(400, f"The dates in {self.name} do not settle the edition. Name one.")
            edition = self.calendar.in_force(_read_day(on), renewal)
        elif renewal:
            raise Refusal(400, "renewal chooses an edition by a date. Give on too.")
        if edition is None:
            return self.newest
        if edition not in self.editions:
            # `MOST_QUOTED` limits how much of the caller's own text a refusal repeats.
            label = f"{self.name}@{edition[:MOST_QUOTED]}"
            raise Refusal(404, f"{label} is not served. Choose {listing(list(self.editions))}.")
        return self.editions[edition]

    def _serve_program_on(self, program: EditionSet, day: date, renewal: bool) -> ServedEdition:
        """Return the set of a program's editions that are in force on a day. All are loaded."""
        engines = {name: engine_of(served.manual) for name, served in self.editions.items()}
        in_force = program.retimed(on_day(day, renewal), engines)
        return ServedEdition(Manual(in_force, pinned=True), None, self._passed_over)

    def description(self) -> dict[str, object]:
        """Return this manual's entry in the answer to `GET /manuals`."""
        editions = [edition.description() for edition in self.editions.values()]
        return {"name": self.name, "edition": self.newest.plan.edition, "editions": editions}


def load_catalog(sources: Sequence[ManualOrName]) -> dict[str, ServedManual]:
    """Load every edition that the sources stand for, and group them by their manual's name."""
    if not sources:
        raise ManualError("Name at least one manual to serve.")
    by_name: dict[str, list[Manual]] = {}
    for source in sources:
        for manual in _load_editions(source):
            by_name.setdefault(manual.name, []).append(manual)
    return {name: ServedManual(manuals) for name, manuals in by_name.items()}


def _load_editions(source: ManualOrName) -> list[Manual]:
    """Load all the editions of a name or a folder, or just the one that the source has chosen.

    A set of editions comes with all its manual's editions, since a request may name any of them.
    """
    loaded = source if isinstance(source, Manual) else load(source)
    if editions := editions_of(loaded):
        folder = editions.folder
        engines = editions.engines
    elif isinstance(source, Manual) or split_name(source)[1]:
        return [loaded]
    else:
        folder = _edition_of(loaded).folder
        engines = {loaded.edition: engine_of(loaded)}
    others = engines_for(
        edition for name, edition in folder.editions.items() if name not in engines
    )
    mention_warnings([engine.plan for engine in others], folder.shown(""))
    return [*(Manual(engine, pinned=True) for engine in (*others, *engines.values())), loaded]


def _edition_of(manual: Manual) -> Edition:
    """Return a manual's edition as it was declared, which knows its dates and its folder."""
    return engine_of(manual).plan.top_layer


def _read_day(text: str) -> date:
    try:
        return dates.read_date(text)
    except Unreadable:
        reason = f"on {text[:MOST_QUOTED]!r} is not a date such as 2024-07-01."
        raise Refusal(400, reason) from None
