"""Finds what a policy said that its premium does not reflect, and words the quote's warnings.

Each check is one that books have too, and comes from a module that both share:

    an input on a row whose risk lacks it                       `engine.ignored_inputs`
    a parent's input that differs on its child                  `engine.parent_inputs`
    a code that resembles one which a formula compares it with  `engine.compared_codes`
    an effective date under another edition                     `engine.edition_dates`
    a name that is passed over, but resembles an input          `manual.derived.lookalikes`
    a code that takes `all other`, but resembles a listed one   `manual.derived.lookalikes`

The checks of dates and codes would take longer than the quote itself. So `doubts` gives the row
reader a test for each input that they concern. The reader applies it once to each new spelling, and
only a policy with a *doubtful* value is checked in full.

So a new check of values needs two parts: its wording, called from `warnings`, and a test in
`doubts` that is true of every value that could draw the warning. Without that test, most quotes
would skip the check. A test that is true too often only costs time.

The checks return messages, and never refuse a policy: it has a premium already. A name is *passed
over*, or unknown, if it is no input and the caller gave `ignore_unknown`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property, lru_cache, partial

from rater.engine.compared_codes import compared_codes, near_miss
from rater.engine.edition_dates import EditionDates, is_effective_date
from rater.engine.ignored_inputs import ignored_inputs
from rater.engine.integers.encoding import decode
from rater.engine.integers.graph import OpGraph, Probe
from rater.engine.interpreter import Cells
from rater.engine.parent_inputs import disagreement, parent_inputs
from rater.engine.quote.input_names import InputNames, StrayName, UnknownName
from rater.engine.quote.row_reader import Doubts, RowReader
from rater.engine.quote.source import Compiled
from rater.errors import counted
from rater.manual import plan as nodes
from rater.manual.derived.lookalikes import (
    LONGEST_SHOWN,
    ListedCodes,
    listed_codes,
    resemblance,
    resembled_input,
)
from rater.manual.values import Value, show_plain
from rater.reading.numbers import Style
from rater.reading.words import heading, is_blank

# Comparing names is slow, so these bound the time and memory that one huge policy can take.
_MOST_NAMES_COMPARED = 1_000  # different unknown names in one policy
_MOST_NAMES_REMEMBERED = 4_096
_LONGEST_NAME_COMPARED = 100  # characters
_MOST_NAME_WARNINGS = 10


class Review:
    """The checks of rated policies under one edition.

    Args:
        graph: The edition, as formulas on whole numbers.
        dates: The days on which the edition is in force. Pass them only if the user named no
            edition and so got the newest. Without them, dates are not checked.

    Attributes:
        names: The names that a row may hold.
    """

    def __init__(self, graph: OpGraph, dates: EditionDates | None = None) -> None:
        plan = graph.plan
        self.names = InputNames(plan)
        self._graph = graph
        self._plan = plan
        self._dates = dates
        # By risk, the inputs of other risks that draw a warning if one of its rows gives them.
        self._ignored = ignored_inputs(plan) if len(plan.risks) > 1 else {}
        # A parent's inputs, such as a location's, that its child may repeat but not contradict.
        self._of_parents = parent_inputs(plan) if len(plan.risks) > 1 else []
        # By risk, the names of both kinds. Most rows have none, and a set tells that soonest.
        self._ignored_names = {risk: set(names) for risk, names in self._ignored.items()}
        for wanted in self._of_parents:
            self._ignored_names[wanted.risk].add(wanted.input.name)
        # If the edition is not in force today, or has a last day, any policy may draw a warning.
        self._depends_on_today = bool(dates and dates.depends_on_today)
        self._readers: dict[Style, RowReader] = {}
        self._codes_by_table: dict[str, dict[str, ListedCodes]] = {}
        # A policy system sends the same names with every policy, and most resemble nothing.
        every_name = self.names.by_heading | {heading(risk): risk for risk in plan.risks}
        remembered = lru_cache(_MOST_NAMES_REMEMBERED)
        self._resembles_any = remembered(partial(resembled_input, candidates=every_name))

    @cached_property
    def doubts(self) -> Doubts:
        """For some inputs, the tests of whether a value calls for the full review."""
        doubts: dict[str, list[Callable[[Value], bool]]] = {}
        for name, table, key in dict.fromkeys(self._inputs_behind_catch_alls()):
            doubts.setdefault(name, []).append(partial(self._resembles_listed, table, key))
        for name in self._compared:
            doubts.setdefault(name, []).append(partial(self._nearly_matches, name))
        if self._dates:
            for name in filter(is_effective_date, self.names.exact):
                doubts.setdefault(name, []).append(self._is_outside_edition)
        return doubts

    def warnings(
        self,
        rows: Sequence[Cells],
        unknown: Sequence[UnknownName],
        style: Style,
        has_doubtful: bool,
    ) -> list[str]:
        """Return the warnings of a rated policy.

        Args:
            rows: Its rows, under the inputs' own names.
            unknown: The names that were passed over.
            style: How its numbers and dates are written.
            has_doubtful: Whether any of its values met a test in `doubts`.
        """
        messages = self._of_ignored_inputs(rows, style) if self._ignored else []
        if not (unknown or has_doubtful or self._depends_on_today):
            return messages
        if unknown:
            messages += self._of_unknown_names(rows, unknown)
        if has_doubtful:
            messages += self._of_catch_alls(rows, style)
            messages += self._of_compared_codes(rows)
        if self._dates:
            passed_over = [{str(name.written): name.raw} for name in unknown]
            if message := self._dates.quote_warning([*rows, *passed_over], style):
                messages.append(message)
        return list(dict.fromkeys(messages))

    def _of_ignored_inputs(self, rows: Sequence[Cells], style: Style) -> list[str]:
        """Word a warning, once, for each input that is given for a risk that ignores it.

        It also warns where a child contradicts its parent's input. Call it only for a manual with
        several risks, since its tables are empty for any other.
        """
        messages: list[str] = []
        has_any = False
        for row in rows:
            risk = row.get("risk")
            if not isinstance(risk, str) or risk not in self._ignored:
                risk = self._plan.risk_of(risk)
            if self._ignored_names[risk].isdisjoint(row):
                continue
            has_any = True
            ignored = self._ignored[risk]
            for name, raw in row.items():
                message = ignored[name].warning(raw) if name in ignored else None
                if message and message not in messages:
                    messages.append(message)
        if has_any and self._of_parents:
            risks = [self._plan.risk_of(row.get("risk")) for row in rows]
            found = (disagreement(wanted, rows, risks, style) for wanted in self._of_parents)
            messages += filter(None, found)
        return messages

    def _of_unknown_names(self, rows: Sequence[Cells], unknown: Sequence[UnknownName]) -> list[str]:
        """Word a warning for the first few names that were passed over, but seem meant for use."""
        uses_by_name: dict[str, list[UnknownName]] = {}
        for name in unknown:
            uses_by_name.setdefault(str(name.written)[:_LONGEST_NAME_COMPARED], []).append(name)
        given = {name for row in rows for name, raw in row.items() if raw is not None}
        messages: list[str] = []
        for number, (written, uses) in enumerate(uses_by_name.items()):
            if number == _MOST_NAMES_COMPARED or len(messages) == _MOST_NAME_WARNINGS:
                rest = counted(len(uses_by_name) - number, "more name")
                messages.append(f"{rest} went unused, and unchecked for misspelt inputs.")
                break
            if message := self._of_unknown_name(written, uses, rows, given):
                messages.append(message)
        return messages

    def _of_unknown_name(
        self, written: str, uses: list[UnknownName], rows: Sequence[Cells], given: set[str]
    ) -> str | None:
        """Word the warning for one name that was passed over, if any of its uses needs one.

        A name seems meant for use if it has a value and resembles an input that the policy lacks,
        as `teritory` does. So does one that holds inputs, as in
        `{"vehicles": [{"territory": 21}]}`. `uses` has an entry for each row with that name, and
        `given` is as for `_lacking`.
        """
        shown = repr(written[:LONGEST_SHOWN])
        if self._resembles_any(written):
            filled = [use for use in uses if use.raw is not None and not _is_blank(use.raw)]
            for lacking in dict.fromkeys(
                self._lacking(use, rows[use.row], given) for use in filled
            ):
                if meant := resembled_input(written, {heading(name): name for name in lacking}):
                    return (
                        f"The policy has {shown} but no {meant}, so it is rated without one. "
                        "If they are the same, rename it."
                    )
        for use in uses:
            if inner := self._input_inside(use.raw):
                return (
                    f"The policy has {inner} inside {shown}, which is no risk of the manual, so it "
                    "is rated without that. If it should count, move it or rename what holds it."
                )
        return None

    def _lacking(self, name: UnknownName, row: Cells, given: set[str]) -> tuple[str, ...]:
        """Return the inputs and risks that could have stood where a name does, but are absent.

        `given` has the inputs that have a value anywhere in the policy.
        """
        if isinstance(name.written, StrayName):  # It stood at the top, and so was for every row.
            lacking = [own for own in self._plan.input_names() if own not in given]
        else:
            risk = self._plan.risks[self._plan.risk_of(row.get("risk"))]
            lacking = [own for own in risk.inputs if row.get(own) is None]
            lacking += [own for own in self._plan.policy.inputs if own not in given]
            if len(self._plan.risks) > 1 and row.get("risk") is None:
                lacking.append("risk")
        if isinstance(name.raw, list | tuple | Mapping):
            lacking += self._plan.risks
        return tuple(lacking)

    def _input_inside(self, raw: object) -> str | None:
        """Return an input that is given in a dict, or in a list of dicts, if there is one."""
        records = raw if isinstance(raw, list | tuple) else [raw]
        for record in records:
            if isinstance(record, Mapping):
                for written in record:
                    name = self.names.match(written)
                    if name not in (None, "risk", "policy_id"):
                        return name
        return None

    def _inputs_behind_catch_alls(self) -> Iterator[tuple[str, str, str]]:
        """Yield each input that leads to a key with an `all other`, with that table and key.

        `all other` is a table's *catch-all* row, which takes any code that the table does not list.
        """
        for node in self._plan.nodes():
            if not isinstance(node, nodes.Lookup):
                continue
            table = node.index.table
            for key in table.catch_all_keys():
                if table.forms[key].is_exact:
                    for part in nodes.walk([node.args[key]]):
                        if isinstance(part, nodes.Field):
                            yield part.input.name, table.name, table.keys[key]

    def _resembled_code(self, table: str, key: str, value: str) -> str | None:
        """Return the code, listed under a table's key, that a value looks meant to be, or None."""
        if table not in self._codes_by_table:
            self._codes_by_table[table] = listed_codes(self._plan.tables[table])
        codes = self._codes_by_table[table].get(key)
        return codes.resembled_by(value) if codes else None

    def _resembles_listed(self, table: str, key: str, value: Value) -> bool:
        return self._resembled_code(table, key, show_plain(value)) is not None

    @cached_property
    def _compared(self) -> dict[str, ListedCodes]:
        """The codes that formulas compare each input with, such as CA for `state is "CA"`."""
        return compared_codes(self._plan)

    def _nearly_matches(self, name: str, value: Value) -> bool:
        return self._compared[name].resembled_by(show_plain(value)) is not None

    def _of_compared_codes(self, rows: Sequence[Cells]) -> Iterator[str]:
        for name, codes in self._compared.items():
            values = (str(row[name]) for row in rows if row.get(name) is not None)
            yield from filter(None, (near_miss(name, codes, value) for value in values))

    def _is_outside_edition(self, value: Value) -> bool:
        return isinstance(value, date) and self._dates is not None and not self._dates.covers(value)

    @cached_property
    def _with_probes(self) -> Compiled:
        """A function that rates a policy, and also says where a row takes an `all other`."""
        return Compiled(self._graph, with_probes=True)

    def _of_catch_alls(self, rows: Sequence[Cells], style: Style) -> Iterator[str]:
        """Word a warning for each value that took `all other`, but resembles a listed code."""
        if style not in self._readers:
            self._readers[style] = RowReader(self._plan, self._with_probes, self.names, style)
        slots = self._readers[style].read_any(rows).slots
        for result in self._with_probes.rate(slots):
            # Beside its amounts, a row has a *probe* for each `all other` that it took. The probe
            # names the table and key, and its value is the code that was looked up. A probe
            # without a key only counts rows, for a book's summary.
            for probe, encoded in result.items():
                if not isinstance(probe, Probe) or probe.key is None:
                    continue
                value = show_plain(decode(encoded, probe.type))
                if code := self._resembled_code(probe.table, probe.key, value):
                    sentence = resemblance("This policy", probe.table, probe.key, [(value, code)])
                    yield f"{sentence} If that is what it means, write {code!r}."


def _is_blank(raw: object) -> bool:
    """Tell whether a value is a blank text or NaN, without printing a large one."""
    return isinstance(raw, str | float) and is_blank(str(raw))
