"""The values that a manual has prices for, found from its tables and comparisons."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal

from rater.manual import plan as p
from rater.manual.functions import Function
from rater.manual.inputs import Input
from rater.manual.resolve.operations import known
from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS, as_point
from rater.manual.tables.tree import Between, IndexNode
from rater.manual.values import CODE, NOT_GIVEN, Code, Value, code
from rater.reading.numbers import EXACT, Unreadable, scaled

Choice = Value | range  # a range is in units of the input's last place, or in day numbers


def inputs_behind(node: p.Node) -> list[Input]:
    """Those that the node is, or may be, but for a name, a default or a rounding."""
    found = []
    waiting = [node]
    seen = {node}
    while waiting:
        node = waiting.pop()
        parts: tuple[p.Node, ...] = ()
        if isinstance(node, p.Field | p.Aggregate) and node.input:
            found.append(node.input)
        elif isinstance(node, p.Choose):
            parts = node.args[1:]
        elif isinstance(node, p.Step | p.Round | p.Extreme) or (
            isinstance(node, p.Call) and node.function is Function.SINGLE
        ):
            parts = node.args
        waiting += [part for part in parts if part not in seen]
        seen.update(parts)
    return found


def _nodes_at(index: Index, key: int) -> list[IndexNode]:
    nodes = [index.root]
    for _ in range(index.order.index(key)):
        targets = [
            t
            for f in nodes
            for t in (*f.exact.values(), f.other, *(s.leads_to for s in f.intervals))
        ]
        sides = [
            side
            for t in targets
            for side in ((t.below, t.above) if isinstance(t, Between) else (t,))
        ]
        nodes = list({side: 0 for side in sides if isinstance(side, IndexNode)})
    return nodes


def _keys(index: Index, key: int, places: int) -> Iterator[Choice]:
    shift = places - (index.types[key].places or 0)
    for node in _nodes_at(index, key):
        yield from (value for value in node.exact if value != NOT_GIVEN)
        for first, last, _ in node.intervals:
            if (first, last) != (-ENDLESS, ENDLESS):
                reach = (
                    3_650
                    if index.types[key].kind == "date"
                    else max(abs(min(first, last, key=abs)) // 100, 5)
                )
                first, last = (
                    (last - reach if first == -ENDLESS else first),
                    (first + reach if last == ENDLESS else last),
                )
                low, high = (scaled(Decimal(end), shift) for end in (first, last))
                yield range(low, high + 1)


def _comparisons(plan: p.Plan) -> Iterator[tuple[str, Input, Value]]:
    for node in plan.nodes():
        if isinstance(node, p.Compare):
            for one, other in (node.args, node.args[::-1]):
                if (value := known(other)) is not None:
                    yield from ((node.operator, each, value) for each in inputs_behind(one))


def list_open_codes(plan: p.Plan, _: object) -> None:
    """Tells each input that takes any code which ones its tables and comparisons list."""
    for node in plan.nodes():
        if isinstance(node, p.Lookup):
            for key, arg in enumerate(node.keys):
                for each in inputs_behind(arg) if arg.type == CODE else ():
                    keys = _keys(node.index, key, 0) if each.type == CODE else ()
                    each.list_codes(value for value in keys if isinstance(value, Code))
    for _, each, value in _comparisons(plan):
        if isinstance(value, Code) and value and each.type == CODE:
            each.list_codes([value])


def listed_values(plan: p.Plan) -> dict[Input, list[Choice]]:
    """For each input: its choices, or else the keys that it is looked up by and compared with."""
    found: dict[Input, dict[Choice, None]] = defaultdict(dict)
    for node in plan.nodes():
        if isinstance(node, p.Lookup):
            for key, arg in enumerate(node.keys):
                for each in inputs_behind(arg):
                    found[each] |= dict.fromkeys(_keys(node.index, key, each.type.places or 0))
    for operator, each, value in _comparisons(plan):
        if operator == "is":
            found[each][value] = None
    listed: dict[Input, list[Choice]] = {}
    for risk in (*plan.risks.values(), plan.policy):
        for each in risk.inputs.values():
            options = each.choices.values() if each.choices else found[each]
            listed[each] = (
                [False, True]
                if each.type.kind == "yes_no"
                else list(_admitted(each, list(options)))
            )
    return listed


def sold_values(plan: p.Plan) -> dict[Input, list[Choice]]:
    """Those listed, but a band of limits stands for the limit at its top."""
    listed = listed_values(plan)
    for each, choices in listed.items():
        if each.type.kind == "limit":
            choices[:] = [Decimal(c[-1]) if isinstance(c, range) else c for c in choices]
    return listed


def _admitted(each: Input, choices: list[Choice]) -> Iterator[Choice]:
    places = each.type.places or 0
    for choice in choices:
        if not isinstance(choice, range):
            with suppress(Unreadable):
                yield each.admit(choice)
            continue
        low, high = (scaled(as_point(end), places) for end in each.ends())
        if inside := range(max(choice.start, low), min(choice.stop, high + 1)):
            yield inside


def thresholds(plan: p.Plan) -> dict[Input, list[Decimal]]:
    """The numbers and dates that each input is compared with."""
    found: dict[Input, list[Decimal]] = defaultdict(list)
    for _, each, value in _comparisons(plan):
        if isinstance(value, Decimal | date):
            found[each].append(as_point(value))
    return found


def likely_values(plan: p.Plan) -> dict[Input, list[Choice]]:
    """Never empty: an input that no table speaks of gets a plausible range."""
    likely = sold_values(plan)
    compared = thresholds(plan)
    has_mixes = any(risk.mixes for risk in (*plan.risks.values(), plan.policy))
    for each, choices in likely.items():
        ordered = each.type.kind in ("number", "date") and not each.choices
        if not choices or (ordered and all(choice in compared[each] for choice in choices)):
            choices += _plausible(plan, each, compared[each])
        elif ordered and each.low is not None and each.high is not None and not has_mixes:
            # An open band, or `all other`, prices much more than the ends that its table prints.
            # A manual with mixes aims at a realistic book, which those far ends would spoil.
            choices += _plausible(plan, each, [])
    return likely


def unbounded_inputs(plan: p.Plan) -> list[str]:
    """The numbers whose size no range, table, default or mix tells."""
    risks = (*plan.risks.values(), plan.policy)
    listed = listed_values(plan)
    mixed = {name for risk in risks for mix in risk.mixes for name in mix.columns}
    numbers = (each for each in listed if each.type.kind == "number" and each.name not in mixed)
    vague = (each for each in numbers if each.high is None and not (listed[each] or each.default))
    return list({each.name: None for each in vague})


def _plausible(plan: p.Plan, each: Input, thresholds: list[Decimal]) -> list[Choice]:
    kind = each.type.kind
    places = each.type.places or 0
    if kind == "code":
        return [code(letter) for letter in "ABC"]
    if kind == "limit":
        return [*thresholds, *(Decimal(thousands * 1000) for thousands in (25, 50, 100, 300, 500))]
    if kind == "date":
        start = (plan.layers[-1].effective or date(2025, 1, 1)).toordinal()
        low = Decimal(start)
        high = Decimal(start + 730)
    else:
        low = Decimal(1)
        high = Decimal(100)
    least, most = (as_point(end) for end in each.ends())
    if each.high is not None and each.low is None and kind == "number" and most > 0:
        low = Decimal(0)
        high = most
    elif each.low is not None and each.high is not None:
        low = least
        high = most
    elif not least <= low <= high <= most:
        low = min(max(low, least), most)
        high = min(EXACT.add(low, max(low.copy_abs(), Decimal(100))), most)
    ends = [
        (low, high),
        *(
            (
                EXACT.subtract(t, 2),
                EXACT.add(t, max(t / 2 if kind == "number" and t > 3000 else 0, 2)),
            )
            for t in thresholds
        ),
    ]
    return list(_admitted(each, [range(scaled(a, places), scaled(b, places) + 1) for a, b in ends]))


def assumptions(plan: p.Plan) -> dict[str, str]:
    """Every assumption that bears on a premium, and the first thing that it is made for."""
    sources = [(layer.source.layer, layer.source) for layer in reversed(plan.layers)]
    for node in plan.nodes():
        if isinstance(node, p.Step):
            sources.append((node.name, node.source))
        elif isinstance(node, p.Given | p.Field):
            sources.append((node.input.name, node.input.source))
    for table in plan.tables.values():
        distinct = {id(source): source for row in table.rows for source in row.sources}
        sources += [(table.name, source) for source in distinct.values()]
    found: dict[str, str] = {}
    for name, source in sources:
        for text in source.assumptions:
            found.setdefault(text, name)
    return found
