"""Finds the values that a manual has prices for, from its tables and comparisons.

An input's declaration may say little: `input age: integer`. The *plan*, which is the checked manual
as formulas made of *nodes*, says more, since it shows what each input is looked up in and compared
with. If `age` is looked up in the bands `16-24` and `25+`, and a rule tests `use is "farm"`, then
`listed_values` gives:

    age: [range(16, 25), range(25, 31)]     the open band is cut a little past its start
    use: ["farm"]

`rater show` prints those. `sold_values` adjusts them for the JSON Schema and for comparing
editions, and `guesses` adds to them for sample books. None of them limits what can be rated.

A *code* is a value that is text, such as "farm". A *limit* is an amount of cover, such as 50000 or
25/50. A *point* is a number, or a date as its day number, which is what `as_point` gives.

An input's `ends()` are the lowest and highest value that it takes, and its `choices` are the only
values that it takes, if it lists them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from rater.manual import plan as nodes
from rater.manual.functions import Function
from rater.manual.inputs import Input
from rater.manual.plan import Node, Plan
from rater.manual.resolve.operations import known
from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS, as_point
from rater.manual.tables.tree import Between, IndexNode, Interval, Target
from rater.manual.values import CODE, NOT_GIVEN, Code, Value
from rater.reading.numbers import Unreadable, scaled

# One value of an input, or a run of them. A range counts in units of the input's last decimal
# place, so that 1.00-1.99 is range(100, 200). For a date it counts in day numbers.
Choice = Value | range

# An open band, such as `25+`, is given a second end. For dates that is ten years from the first.
# For numbers it is 1% away, but at least five units: `25+` ends at 30, and `10000+` at 10100.
_OPEN_BAND_DAYS = 3_650
_LEAST_OPEN_BAND_UNITS = 5


class _Comparison(NamedTuple):
    """A place where a formula compares an input with a constant, on either side of it."""

    operator: nodes.Comparison
    input: Input
    constant: Value


# What the formulas do with each input


def inputs_behind(node: Node) -> list[Input]:
    """Return the inputs whose value a node may pass on.

    This looks through names, the branches of an `if` or a default, roundings, `min` and `max`, and
    a limit that is used as a number. It does not look through arithmetic: `age + 1` gives none.
    """
    inputs = []
    waiting = [node]
    seen = {node}
    while waiting:
        node = waiting.pop()
        if isinstance(node, nodes.Field | nodes.Aggregate) and node.input:
            inputs.append(node.input)
        arguments = _arguments_passed_on(node)
        waiting += [argument for argument in arguments if argument not in seen]
        seen.update(arguments)
    return inputs


def _arguments_passed_on(node: Node) -> tuple[Node, ...]:
    """Return the arguments whose value a node may give, as `inputs_behind` lists them."""
    if isinstance(node, nodes.Choose):
        return node.args[1:]  # the branches, without the test
    if isinstance(node, nodes.Step | nodes.Round | nodes.Extreme):
        return node.args
    if isinstance(node, nodes.Call) and node.function is Function.SINGLE:
        return node.args
    return ()


def _comparisons(plan: Plan) -> Iterator[_Comparison]:
    """Yield each comparison of an input with a constant.

    The operator is as written, and is not turned round: `age < 25` and `25 < age` both give "<".
    """
    for node in plan.nodes():
        if isinstance(node, nodes.Compare):
            left, right = node.args
            for side, other_side in ((left, right), (right, left)):
                constant = known(other_side)
                if constant is not None:
                    for input_ in inputs_behind(side):
                        yield _Comparison(node.operator, input_, constant)


def thresholds(plan: Plan) -> dict[Input, list[Decimal]]:
    """Return the numbers, and the dates as day numbers, that each input is compared with.

    The dict gives an empty list for any other input.
    """
    by_input: dict[Input, list[Decimal]] = defaultdict(list)
    for _, input_, constant in _comparisons(plan):
        if isinstance(constant, Decimal | date):
            by_input[input_].append(as_point(constant))
    return by_input


def _lookups(plan: Plan) -> Iterator[nodes.Lookup]:
    return (node for node in plan.nodes() if isinstance(node, nodes.Lookup))


def _table_choices(index: Index, key: int, places: int) -> Iterator[Choice]:
    """Yield the values and bands that a table lists for the key at position `key`, from 0.

    The bands are counted in units of the decimal place `places`: with 2, a band from 1.00 to 1.99
    is range(100, 200). The row for a blank key, and a band with no end at all, are left out.
    """
    key_type = index.types[key]
    # The index counts a band in its key's last place, which may be coarser than the one wanted.
    extra_places = places - (key_type.places or 0)
    for index_node in _index_level(index, key):
        yield from (value for value in index_node.exact if value != NOT_GIVEN)
        for band in index_node.intervals:
            if (band.first, band.last) == (-ENDLESS, ENDLESS):
                continue
            first, last = _finite_ends(band, is_date=key_type.kind == "date")
            yield inclusive_range(Decimal(first), Decimal(last), extra_places)


def _index_level(index: Index, key: int) -> list[IndexNode]:
    """Return the nodes of a table's search tree that choose by one key.

    The tree has a level for each key, in the order `index.order`. Its nodes are not a plan's.
    """
    level = [index.root]
    for _ in range(index.order.index(key)):
        children = [child for parent in level for child in _index_children(parent)]
        level = list(dict.fromkeys(children))
    return level


def _index_children(parent: IndexNode) -> Iterator[IndexNode]:
    """Yield the nodes for the next key that one node of a search tree leads to.

    A node leads on by an `exact` value, by one of its `intervals`, or by `other` for `all other`.
    An interval that interpolates leads to a `Between`, which has a subtree on each side.
    """
    targets: list[Target | None] = [*parent.exact.values(), parent.other]
    for interval in parent.intervals:
        if isinstance(interval.leads_to, Between):
            targets += [interval.leads_to.below, interval.leads_to.above]
        else:
            targets.append(interval.leads_to)
    return (target for target in targets if isinstance(target, IndexNode))


def _finite_ends(band: Interval, is_date: bool) -> tuple[int, int]:
    """Return a band's ends, with an open end cut a short way from the other.

    An open end is held as `ENDLESS`, or as minus that. At most one end may be open.
    """
    if is_date:
        length = _OPEN_BAND_DAYS
    else:
        closed_end_size = min(abs(band.first), abs(band.last))
        length = max(closed_end_size // 100, _LEAST_OPEN_BAND_UNITS)
    first = band.last - length if band.first == -ENDLESS else band.first
    last = band.first + length if band.last == ENDLESS else band.last
    return first, last


def inclusive_range(low: Decimal, high: Decimal, places: int) -> range:
    """Return the run from `low` to `high`, both included, in units of that decimal place."""
    return range(scaled(low, places), scaled(high, places) + 1)


# The values that the manual lists


def list_open_codes(plan: Plan, _resolver: object) -> None:
    """Tell each input that takes any code which codes its tables and comparisons list.

    The input can then read a book's `21` as the manual's `021`. This is a pass of `manual.check`,
    which gives every pass the resolver.
    """

    @cache  # Every coverage may look the same large table up.
    def codes_of(index: Index, key: int) -> list[Code]:
        choices = _table_choices(index, key, places=0)
        codes = (choice for choice in choices if isinstance(choice, Code))
        return list({listed.spelling: listed for listed in codes}.values())

    for lookup in _lookups(plan):
        for key, argument in enumerate(lookup.keys):
            if argument.type != CODE or key in lookup.prefixes:
                continue
            for input_ in inputs_behind(argument):
                if input_.type == CODE:
                    input_.list_codes(codes_of(lookup.index, key))
    for _, input_, constant in _comparisons(plan):
        if isinstance(constant, Code) and constant and input_.type == CODE:
            input_.list_codes([constant])


def listed_values(plan: Plan, *, whole_codes: bool = False) -> dict[Input, list[Choice]]:
    """Return the values that the manual lists for each input, which may be none.

    They are the input's declared choices. If it has none, they are the keys of the tables that it
    is looked up in and the constants that it is tested against with `is`, within its own range.
    A `prefix` key gives its prefixes, as in `900*`, or with `whole_codes` a code for each: `90000`.
    """
    mentioned: dict[Input, dict[Choice, None]] = defaultdict(dict)  # each is an ordered set
    seen = set()  # Every coverage may look the same large table up by the same input.
    for lookup in _lookups(plan):
        for key, argument in enumerate(lookup.keys):
            for input_ in inputs_behind(argument):
                if (input_, lookup.index, key) in seen:
                    continue
                seen.add((input_, lookup.index, key))
                choices: Iterable[Choice]
                if whole_codes and key in lookup.prefixes:
                    choices = lookup.prefixes[key].examples()
                else:
                    choices = _table_choices(lookup.index, key, input_.type.places or 0)
                mentioned[input_] |= dict.fromkeys(choices)
    for operator, input_, constant in _comparisons(plan):
        if operator == "is":
            mentioned[input_][constant] = None

    listed: dict[Input, list[Choice]] = {}
    for risk in (*plan.risks.values(), plan.policy):
        for input_ in risk.inputs.values():
            if input_.type.kind == "yes_no":
                listed[input_] = [False, True]
            elif input_.choices:
                listed[input_] = admitted(input_, input_.choices.values())
            else:
                listed[input_] = admitted(input_, mentioned[input_])
    return listed


def sold_values(plan: Plan) -> dict[Input, list[Choice]]:
    """Return the `listed_values`, with whole codes, and each band of limits as its top limit."""
    sold = listed_values(plan, whole_codes=True)
    for input_, choices in sold.items():
        if input_.type.kind == "limit":
            sold[input_] = [
                Decimal(choice[-1]) if isinstance(choice, range) else choice for choice in choices
            ]
    return sold


def admitted(input_: Input, choices: Iterable[Choice]) -> list[Choice]:
    """Return the choices that an input would accept, with each range cut to the input's own."""
    accepted: list[Choice] = []
    for choice in choices:
        if isinstance(choice, range):
            low, high = input_.ends()
            allowed = inclusive_range(as_point(low), as_point(high), input_.type.places or 0)
            if overlap := range(max(choice.start, allowed.start), min(choice.stop, allowed.stop)):
                accepted.append(overlap)
        else:
            with suppress(Unreadable):
                accepted.append(input_.admit(choice))
    return accepted
