"""Lists who has which edition of a manual, and from when.

An edition's *condition* is its `for`, as values. The policies that meet the same conditions share
one `Calendar`, so in a program each state has its own:

    edition tx-2025 effective 2025-03-01 ... for state is "TX"      state TX: tx-2025, then tx-2026
    edition plains effective 2025-04-01 ... for state in ("OK", "KS")      state OK: plains
    edition tx-2026 effective 2026-03-01 ... keeping tx-2025               state KS: plains

A manual that is not a program has one calendar, as all its editions are for every policy. A *case*
is one combination of the values in a condition, such as `state OK`.

A *program* is a manual in which some edition has a `for`. An edition's `requirements` are the parts
of its `for`, one for each input, and one without any is only a base for others. A `Timing` says
which date chooses among a policy's editions: a fixed `day`, the policy's own, or none at all.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from itertools import combinations

from msgspec.structs import replace

from rater.errors import Referred
from rater.language.source import Problems
from rater.manual.check import check_together
from rater.manual.editions.calendar import Calendar
from rater.manual.editions.dating import calendar_of, first_days, whole_calendar
from rater.manual.editions.folder import Edition, Folder
from rater.manual.editions.lineage import extends_chain, layers_of
from rater.manual.for_conditions import Condition, options_of
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.programs.timing import Timing
from rater.manual.values import Type


class Adoptions:
    """The editions of a manual that a policy can get, each with its condition.

    Making one raises a `ManualError` if two editions start on one day for the same policy.

    Attributes:
        folder: The manual's folder.
        inputs: Each input that a condition compares, as the oldest such edition declares it.
        conditions: The condition of each of those editions by its name, the oldest first.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        editions = sorted(folder.in_earnest, key=folder.rank)  # all but any `what if`
        if folder.is_program:
            for edition in editions:
                # This raises if its `extends` is broken. It would else pass for a mere base.
                layers_of(edition)
            editions = [edition for edition in editions if edition.requirements]
        self.inputs = _compared_inputs(editions)
        problems = Problems()
        self.conditions = {edition.name: self._condition(edition, problems) for edition in editions}
        if folder.is_program and not problems:
            self._report_clashes(editions, problems)
        problems.raise_any()

    def _condition(self, edition: Edition, problems: Problems) -> Condition:
        options = {}
        for requirement in edition.requirements:
            declared = self.inputs[requirement.name.text]
            # Each edition may have its own choices, so only the type counts here.
            type_ = Type(declared.type.kind, declared.type.places)
            any_value = Input(declared.name, type_, declared.source, required=True)
            options[declared.name] = options_of(requirement, any_value, problems)
        return Condition(options)

    def _report_clashes(self, editions: list[Edition], problems: Problems) -> None:
        """Report each two editions that start together for some policy, if neither gives way.

        `first_days` gives an edition's start for new business and its start for renewals, or None
        if no date chooses it.
        """
        by_start: dict[tuple[date, bool], list[Edition]] = {}
        for edition in editions:
            # One that no date chooses can still be the newest, by the date of one under it.
            days = first_days(edition) or (self.folder.rank(edition).start,)
            for day, renewal in zip(days, (False, True), strict=False):
                by_start.setdefault((day, renewal), []).append(edition)
        reported = set()
        for (day, renewal), rivals in by_start.items():
            for pair in combinations(rivals, 2):
                one, other = pair
                case = self.conditions[one.name].overlap(self.conditions[other.name])
                if case is None or pair in reported or _supersedes(other, one):
                    continue
                reported.add(pair)
                when = "have no date" if day == date.min else f"start on {day}"
                problems.add(
                    f"{one.name} and {other.name} both {when}{' for renewals' if renewal else ''}, "
                    f"and both are for {case}. Change a date or a `for`, or let one extend the "
                    "other.",
                    other.header.name.span,
                    ("the other is here", one.header.name.span),
                )

    @cached_property
    def whole(self) -> Calendar:
        """The dates of all the editions together. In a program, no policy has this calendar."""
        if not self.folder.is_program:
            return whole_calendar(self.folder)
        return calendar_of(self.folder, (self.folder.editions[name] for name in self.conditions))

    def calendar(self, names: Iterable[str], whom: str = "") -> Calendar:
        """Return the calendar of the policies that some editions are for, which `whom` names."""
        chosen = set(names)
        starts = {name: days for name, days in self.whole.starts.items() if name in chosen}
        return replace(self.whole, starts=starts, whom=f" for {whom}" if whom else "")

    def editions_for(self, case: Condition) -> list[str]:
        """Return the editions that are for every policy of a case, the oldest first."""
        return [name for name, condition in self.conditions.items() if condition.covers(case)]

    @cached_property
    def cases(self) -> list[tuple[Condition, list[str]]]:
        """Each case of any condition, once, with the editions that are for it."""
        by_options = {
            frozenset(case.options.items()): case
            for condition in self.conditions.values()
            for case in condition.cases()
        }
        return [(case, self.editions_for(case)) for case in by_options.values()]

    def usable(self, timing: Timing) -> Mapping[str, list[Condition]]:
        """Return the editions that a policy may get under a timing, each with its cases."""
        cases_by_edition: dict[str, list[Condition]] = {name: [] for name in self.conditions}
        for case, names in self.cases:
            for name in self._chosen_among(names, timing):
                cases_by_edition[name].append(case)
        return {name: cases for name, cases in cases_by_edition.items() if cases}

    def _chosen_among(self, names: Sequence[str], timing: Timing) -> set[str]:
        """Return the editions that a timing can choose for the policies that have these."""
        if not timing.is_dated:
            return {names[-1]}
        calendar = self.calendar(names)
        if timing.day is None:
            return set(calendar.starts)
        chosen = set()
        for renewal in (False, True):
            with suppress(Referred):
                chosen.add(calendar.in_force(timing.day, renewal))
        return chosen


def input_named(plan: Plan, name: str) -> Input | None:
    """Return the policy's input of that name or, failing that, the first risk's that has one."""
    risks = (plan.policy, *plan.risks.values())
    return next((risk.inputs[name] for risk in risks if name in risk.inputs), None)


def condition_of(plan: Plan) -> Condition:
    """Return the `for` of one checked edition. If it has none, that admits every policy."""
    options = {}
    for requirement in plan.top_layer.requirements:
        input_ = input_named(plan, requirement.name.text)
        assert input_, "an edition that passes its check has the inputs that it compares"
        options[input_.name] = options_of(requirement, input_, Problems())
    return Condition(options)


def _compared_inputs(editions: list[Edition]) -> dict[str, Input]:
    """Find each input that a `for` compares, by checking the first edition that compares it."""
    first_to_compare: dict[str, Edition] = {}
    for edition in editions:
        for requirement in edition.requirements:
            first_to_compare.setdefault(requirement.name.text, edition)
    inputs = {}
    for name, kept in zip(first_to_compare, check_together(first_to_compare.values()), strict=True):
        input_ = input_named(kept.value, name)
        assert input_, "an edition that passes its check has the inputs that it compares"
        inputs[name] = input_
    return inputs


def _supersedes(later: Edition, earlier: Edition) -> bool:
    """Tell whether one edition replaces another that starts on the same day."""
    if first_days(later) is None:
        return earlier in later.folder.bases(later)
    return earlier in extends_chain(later)
