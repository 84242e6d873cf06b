"""Works out the steps that are tables in all but name, under both of two editions.

A step is a named formula in a manual's rules. Many a printed table is in fact such a formula:

    define loss_cost = round(base[territory] * relativity[class], 0)

If one relativity changes, a filing must show each loss cost that follows from it. So `compare` asks
this module for the step's old and new figure at every territory and class. That also compares a
formula with the table that replaces it.

The inputs of a step are found by running it. The interpreter starts with no inputs. Whenever it
asks for one that it lacks, the step is tried again for each value that the manual lists for that
input. A step that needs an input with no list of values, such as a class factor, is no table.

A *plan* is an edition after checking, with each formula as a tree of nodes. One step may have a
different node in each coverage, as when it looks up a column that is named for the coverage. A
*try* is one run of a step under both editions, with values chosen for some inputs.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from rater.engine.interpreter import Policy
from rater.engine.reasons import Failure
from rater.manual import plan as nodes
from rater.manual.derived.canonical import TOP, Name
from rater.manual.derived.domains import Choice, sold_values, thresholds
from rater.manual.plan import Plan
from rater.manual.values import Value, show
from rater.reading.numbers import POINT

# A step that needs this many tries is too large to show as a table.
_MOST_TRIES = 5_000
# A band of more whole numbers than this is tried only at its two ends.
_SHORT_RANGE = 12

# A risk, which is a kind of row such as `car`, and the name of one of its steps or inputs.
_RiskAndName = tuple[str, str]
# The values to try for each input. The inner dict serves as a set that keeps its order.
_Domains = dict[_RiskAndName, dict[Value, None]]


class ComputedFigure(NamedTuple):
    """A step's figure for one combination of its inputs, under each edition.

    Attributes:
        keys: The value of each input that the step needed. `coverage` comes first, if the step
            differs from one coverage to another.
        old: The old edition's figure, or None if it does not price these inputs.
        new: The new edition's, in the same way.
    """

    keys: dict[str, str]
    old: Value | None
    new: Value | None


class _NeedsInput(Exception):
    """Stops a try when the step asks for an input that has no value yet."""

    def __init__(self, name: str) -> None:
        self.name = name


class _ChosenInputs(dict[str, object]):
    """A row for the interpreter, in which a missing input stops the try rather than being blank.

    This depends on the interpreter reading each cell by `get`, and only when a formula needs it.
    """

    def get(self, name: str, default: object = None) -> object:
        if name not in self:
            raise _NeedsInput(name)
        return self[name]


def computed_tables(old: Plan, new: Plan, redefined: set[Name]) -> dict[str, list[ComputedFigure]]:
    """Return all the figures of each table-like step in which some figure differs.

    A step is tried if both editions have it, and it either is redefined or ends in a rounding.
    The rounding marks a figure that a manual would print, rather than one on the way to it.

    Args:
        old: The old edition.
        new: The new edition.
        redefined: The declarations that differ in meaning between them. A step is among them as
            `Name("car", "values", "loss_cost")`, or with `TOP` if it is declared outside any risk.

    Returns:
        The figures of each step, under a name such as `car.comp_relativity`.
    """
    domains = _domains(old, new)
    old_steps = _number_steps(old)
    tables = {}
    for (risk, name), new_by_coverage in _number_steps(new).items():
        old_by_coverage = old_steps.get((risk, name))
        if old_by_coverage is None:
            continue
        is_redefined = any(Name(scope, "values", name) in redefined for scope in (risk, TOP))
        formulas = (formula for step in new_by_coverage.values() for formula in step.args)
        is_rounded = any(map(_ends_in_rounding, formulas))
        if not is_redefined and not is_rounded:
            continue
        tabulator = _Tabulator(old, new, risk, domains)
        figures = tabulator.for_each_coverage(old_by_coverage, new_by_coverage)
        if any(map(_is_change_in_a_table, figures)):
            tables[f"{risk}.{name}"] = figures
    return tables


def _is_change_in_a_table(figure: ComputedFigure) -> bool:
    # A step that needs no input is a constant, which the diff already shows as a rule.
    needs_input = any(key != "coverage" for key in figure.keys)
    return needs_input and figure.old != figure.new


def _number_steps(plan: Plan) -> dict[_RiskAndName, dict[str, nodes.Step]]:
    """Find each step that gives a number, and its node in each coverage that uses it."""
    steps: dict[_RiskAndName, dict[str, nodes.Step]] = {}
    for risk in plan.risks.values():
        for coverage_name, coverage in risk.coverages.items():
            for node in nodes.walk([coverage.amount]):
                if not isinstance(node, nodes.Step):
                    continue
                # A `Step` node also names a coverage, a rule, an input or a call of a function.
                if node.role == "step" and node.type.kind == "number":
                    by_coverage = steps.setdefault((risk.name, node.name), {})
                    by_coverage.setdefault(coverage_name, node)
    return steps


def _ends_in_rounding(node: nodes.Node) -> bool:
    """Tell whether a formula, or any branch of its `if`, is rounded last, like a printed rate."""
    if isinstance(node, nodes.Choose):
        _condition, if_true, if_false = node.args
        return _ends_in_rounding(if_true) or _ends_in_rounding(if_false)
    return isinstance(node, nodes.Round)


def _domains(old: Plan, new: Plan) -> _Domains:
    """Collect the values to try for each input: those of the new edition, and then the old's."""
    domains: _Domains = {}
    for plan in (new, old):
        listed = sold_values(plan)  # a band of limits comes as the one limit at its top
        compared = thresholds(plan)
        for risk in plan.risks.values():
            for name, input_ in risk.inputs.items():
                is_integer = input_.type.kind == "number" and not input_.type.places
                values = _values_to_try(listed[input_], compared[input_], is_integer)
                domains.setdefault((risk.name, name), {}).update(dict.fromkeys(values))
    return domains


def _values_to_try(
    listed: list[Choice], compared: list[Decimal], is_integer: bool
) -> Iterator[Value]:
    """Yield the values to try for one input.

    Args:
        listed: The values and bands that the manual lists for it.
        compared: The numbers that formulas compare it with.
        is_integer: Whether it is a whole number. Only then are its bands tried, and `compared` too.
            Even so `compared` is left out if nothing is `listed`, as the input is then no key.
    """
    for choice in listed:
        if not isinstance(choice, range):
            yield choice
        elif is_integer:
            numbers = choice if len(choice) <= _SHORT_RANGE else (choice[0], choice[-1])
            yield from map(Decimal, numbers)
    if is_integer and listed:
        yield from compared


class _Tabulator:
    """Works out one risk's steps under both editions, for every combination of their inputs."""

    def __init__(self, old: Plan, new: Plan, risk: str, domains: _Domains) -> None:
        self.old = old
        self.new = new
        self.risk = risk
        self.domains = domains

    def for_each_coverage(
        self, old_steps: dict[str, nodes.Step], new_steps: dict[str, nodes.Step]
    ) -> list[ComputedFigure]:
        """Return a step's figures, given its node in each coverage of each edition."""
        # Coverages that have the same old node and the same new one have the same figures. Each
        # such pair of nodes is tried once, and is listed under the last coverage that has it.
        coverage_of_pair = {
            (old_steps[coverage], new_step): coverage
            for coverage, new_step in new_steps.items()
            if coverage in old_steps
        }
        figures = []
        for (old_step, new_step), coverage in coverage_of_pair.items():
            first_key = {"coverage": coverage} if len(coverage_of_pair) > 1 else {}
            for figure in self._tabulate(old_step, new_step):
                figures.append(ComputedFigure(first_key | figure.keys, figure.old, figure.new))
        return figures

    def _tabulate(self, old_step: nodes.Step, new_step: nodes.Step) -> list[ComputedFigure]:
        """Return the figures that either edition prices, or none if they take too many tries.

        Each try runs the step with some inputs chosen. If `{}` needs a territory, it gives way to
        `{"territory": "21"}`, `{"territory": "22"}` and so on, and those may need more in turn.
        A try that needs an input with no values gives way to nothing, so it has no figure.
        """
        figures: list[ComputedFigure] = []
        waiting: list[dict[str, str]] = [{}]
        for _ in range(_MOST_TRIES):
            if not waiting:
                return figures
            keys = waiting.pop()
            try:
                old_figure = self._work_out(self.old, old_step, keys)
                new_figure = self._work_out(self.new, new_step, keys)
            except _NeedsInput as needed:
                # `waiting` is a stack, so the first value goes on last.
                for value in reversed(self._values_of(needed.name)):
                    waiting.append(keys | {needed.name: show(value)})
                continue
            if old_figure is not None or new_figure is not None:
                figures.append(ComputedFigure(keys, old_figure, new_figure))
        return []

    def _values_of(self, input_name: str) -> list[Value]:
        """Return the values to try for an input: numbers in rising order, others as listed."""
        values = list(self.domains.get((self.risk, input_name), ()))
        if all(isinstance(value, Decimal) for value in values):
            values.sort()
        return values

    def _work_out(self, plan: Plan, step: nodes.Step, keys: dict[str, str]) -> Value | None:
        """Return the step's figure for these inputs, or None if they are referred or invalid."""
        try:
            # The keys are text, from `show`, so POINT says that the decimal mark is a point.
            policy = Policy(plan, [_ChosenInputs(keys, risk=self.risk)], POINT)
            value: Value = policy.rows[0].work_out(step)
        except Failure:
            return None
        return value
