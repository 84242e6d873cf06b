"""The manuals that the service quotes under, and the choice of an edition for a request.

The *catalog* is a dict from a manual's name to a `ServedManual`, which holds a `ServedEdition` for
each version of that manual. `load_catalog` loads and checks them all when the app is made. A
request only chooses among them, so no caller can make the service read another manual.

    >>> arkansas = load_catalog(["ar-personal-auto"])["ar-personal-auto"]
    >>> list(arkansas.editions)
    ['2007-07', '2008-05']
    >>> arkansas.choose(edition=None, on="2008-01-15", renewal=False).plan.label
    'ar-personal-auto@2007-07'
"""

from collections.abc import Sequence
from datetime import date

from rater.api import Manual, ManualOrName, dates_of, engine_of, load, pinned
from rater.engine.edition_dates import EditionDates
from rater.errors import ManualError, listing
from rater.manual.editions.calendar import Calendar
from rater.manual.editions.folder import Edition, split_name
from rater.reading import dates
from rater.reading.numbers import Unreadable
from rater.service.responses import MOST_QUOTED, Refusal


class ServedEdition:
    """One edition of a manual, with all that is needed to answer requests about it.

    Args:
        manual: The loaded edition.
        dates: The days on which it is in force, if it serves the requests that choose no edition.

    Attributes:
        manual: The edition as `rater.load` gives it, which prices mid-term changes.
        plan: The checked edition. Its `top_layer` is the edition's own declaration, apart from
            those that it extends. Its `fingerprint` is a hash that identifies its content.
        quoter: Rates one policy. It keeps any warnings with the quote, for the answer. It does not
            issue them as Python warnings, which would reach the log.
        schema: The JSON Schema of a policy.
    """

    def __init__(self, manual: Manual, dates: EditionDates | None = None) -> None:
        engine = engine_of(manual)
        self.manual = manual if dates else pinned(manual)
        self.plan = engine.plan
        self.quoter = engine.new_quoter(dates, warns=False)
        self.schema = manual.schema()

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
            service chose it, as with `name@edition`.
        calendar: When each edition in the manual's folder takes effect, whether or not it is
            served. It is None if the editions' dates do not settle which is in force.
    """

    def __init__(self, manuals: Sequence[Manual]) -> None:
        """Take loaded editions that share a manual's name, in any order and perhaps repeated."""
        self.name = manuals[0].name
        folder = _edition_of(manuals[0]).folder
        by_edition = {manual.edition: manual for manual in manuals}
        for manual in manuals:
            same_folder = _edition_of(manual).folder.path == folder.path
            same_rules = manual.fingerprint == by_edition[manual.edition].fingerprint
            if not (same_folder and same_rules):
                raise ManualError(f"Two different manuals are named {self.name}. Rename one.")
        # `rank` orders by effective date, and then by how many editions lie beneath each.
        ordered = sorted(by_edition.values(), key=lambda manual: folder.rank(_edition_of(manual)))
        self.editions = {manual.edition: ServedEdition(manual) for manual in ordered}
        without_trials = [manual for manual in ordered if not _edition_of(manual).header.what_if]
        newest = (without_trials or ordered)[-1]
        self.newest = self.editions[newest.edition]
        for manual in manuals:
            # `dates_of` is None if the user chose the edition, or no date could choose another.
            # Only this copy checks a policy's date: a request that names the edition does not.
            if manual.edition == newest.edition and (dates := dates_of(manual)):
                self.newest = ServedEdition(manual, dates)
        self.calendar: Calendar | None
        try:
            self.calendar = folder.calendar()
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
    """Load all the editions of a name or a folder. A `Manual` or a `name@edition` is just one."""
    if isinstance(source, Manual):
        return [source]
    loaded = load(source)
    name, named_edition = split_name(source)
    if named_edition:
        return [loaded]
    all_names = _edition_of(loaded).folder.editions
    others = [load(f"{name}@{edition}") for edition in all_names if edition != loaded.edition]
    return [*others, loaded]


def _edition_of(manual: Manual) -> Edition:
    """Return a manual's edition as it was declared, which knows its dates and its folder."""
    return engine_of(manual).plan.top_layer


def _read_day(text: str) -> date:
    try:
        return dates.read_date(text)
    except Unreadable:
        reason = f"on {text[:MOST_QUOTED]!r} is not a date such as 2024-07-01."
        raise Refusal(400, reason) from None
