"""Lays out what the interpreter worked out, to be read beside the printed manual."""

import textwrap
from collections.abc import Iterator
from decimal import Decimal

from rater.engine.interpreter import Policy, RowEvaluator
from rater.manual import plan as p
from rater.manual.functions import Function
from rater.manual.values import Source, show, show_plain
from rater.reading.numbers import EXACT, places_of
from rater.recursion import deep_recursion

_WORKING_WIDTH = 58


@deep_recursion()
def worksheet(policy: Policy) -> str:
    return _Worksheet(policy).text()


class _Worksheet:
    def __init__(self, policy: Policy) -> None:
        self.policy, self.plan = policy, policy.plan
        self.lines: list[tuple[str, str, str]] = []  # working, value, source
        self.assumptions: dict[str, int] = {}

    def text(self) -> str:
        outcomes = self.policy.outcomes()
        for row in (*self.policy.rows, self.policy.itself):
            if row.number is not None or row.risk.inputs or row.risk.coverages:
                self.section(row)
        total = Decimal(0)
        for outcome in outcomes:
            total = EXACT.add(total, outcome.amounts["total"])
        self.lines += [("", "", ""), ("Total", show(total), "")]
        width = max(len(working) for working, _, _ in self.lines)
        figures = min(16, max(len(value) for _, value, _ in self.lines))
        body = [f"{w:<{width}}  {v:>{figures}}  {source}".rstrip() for w, v, source in self.lines]
        return "\n".join([*self.heading(), *body, *self.footnotes()])

    def heading(self) -> Iterator[str]:
        for position, layer in enumerate(reversed(self.plan.layers)):
            cites = "".join(f", {cite}" for cite in layer.source.cites)
            yield f"{'  extends' if position else 'Worksheet:'} {layer.source.layer}{cites}"
            for assumption in layer.source.assumptions:
                yield _wrapped("    Assumed: ", assumption)

    def footnotes(self) -> Iterator[str]:
        if self.assumptions:
            yield "\nAssumed by the manual's author:"
        for assumption, number in self.assumptions.items():
            yield _wrapped(f"  [{number}] ", assumption)

    def add(self, working: str, value: str, source: Source | None = None, indent: int = 4) -> None:
        *above, last = textwrap.wrap(working, _WORKING_WIDTH - indent, subsequent_indent="  ")
        self.lines += [(" " * indent + line, "", "") for line in above]
        notes = []
        if source:
            marks = [
                self.assumptions.setdefault(a, len(self.assumptions) + 1)
                for a in source.assumptions
            ]
            notes = ["; ".join(source.cites), *(f"assumed [{mark}]" for mark in marks)]
            notes += [f"({source.layer})"] * (len(self.plan.layers) > 1)
        self.lines.append((" " * indent + last, value, " ".join(filter(None, notes))))

    def section(self, row: RowEvaluator) -> None:
        risk = row.risk
        title = "Policy" if row.number is None else f"Row {row.number + 1}: {risk.name}"
        self.lines += [("", "", ""), (title, "", "")]
        for each in risk.inputs.values():
            rows = self.policy.rows if row.number is None else [row]
            for raw in (other.cells.get(each.name) for other in rows):
                if (value := each.read(raw, row.style)) is not None:
                    noted, name = each.source.cites or each.source.assumptions, each.name
                    if each.rounded and (exact := each.unrounded(raw, row.style)) != value:
                        name += f" {show(exact)} rounded"
                    self.add(name, show(value), each.source if noted else None, indent=2)
                    break
        for name, coverage in risk.coverages.items():
            if row.known[coverage.bought]:
                self.lines += [("", "", ""), (f"  {name}", "", "")]
                self.explain(coverage.amount, row, set(), name)
        if (
            risk.total
            and (len(self.policy.rows) > 1 or self.plan.policy.coverages)
            and risk.coverages
        ):
            self.lines.append(("", "", ""))
            title = "the policy's own charges" if row.number is None else f"{risk.name} total"
            self.add(title, show(row.known[risk.total]), indent=2)

    def explain(self, node: p.Node, row: RowEvaluator, seen: set[p.Node], coverage: str) -> None:
        """Adds a line for each part that was worked out, innermost first."""
        if node in seen or node not in row.known:
            return
        seen.add(node)
        args = node.args
        if isinstance(node, p.Choose):
            args = (args[0], args[1] if row.known[args[0]] else args[2])
        elif isinstance(node, p.Logic):  # the first that decides it ends it
            decided = (
                n for n, arg in enumerate(args, 1) if row.known[arg] == (node.operator == "or")
            )
            args = args[: next(decided, None)]
        elif isinstance(node, p.Then) or (
            isinstance(node, p.Step) and node.role == "coverage" and node.name != coverage
        ):
            args = ()  # these have a section of their own
        for arg in args:
            self.explain(arg, row, seen, coverage)
        if isinstance(node, p.Lookup):
            self.lookup(node, row)
        elif isinstance(node, p.Step):
            defaulted = node.role == "input" and not row.known[node.args[0].args[0]]
            if defaulted or node.role != "input":
                name = node.name + (
                    " (default)" if defaulted else "(...)" * (node.role == "function")
                )
                self.add(name, _figure(node, row), node.source)
        elif working := _working(node, [_figure(a, row) for a in args if a in row.known]):
            self.add(working, _figure(node, row))

    def lookup(self, node: p.Lookup, row: RowEvaluator) -> None:
        table, keys = node.index.table, node.key_values([row.known[arg] for arg in node.args])
        column = f".{list(table.columns)[node.column]}" * (len(table.columns) > 1)
        found = node.index.find(keys, node.column, node.labels)
        for _, entry in found:
            described = []
            for name, key, match, text in zip(
                table.keys, keys, table.matches, entry.keys, strict=True
            ):
                plain = (match == "exact" and text[0].isdigit()) or text == show(key)
                described.append(f"{name} {show(key)}" + ("" if plain else f": {text}"))
            cell = entry.cells[node.column]
            assert cell is not None
            self.add(
                f"{table.name}[{', '.join(described)}]{column}",
                show(cell),
                entry.sources[node.column],
            )
        if len(found) > 1:
            self.add("interpolated", show(row.known[node]))


def _figure(node: p.Node, row: RowEvaluator) -> str:
    value = row.known[node]
    computed = isinstance(p.bare(node), p.Product | p.Quotient | p.Sum | p.Choose)
    if computed and isinstance(value, Decimal) and places_of(value) > 2:
        short = value.normalize(EXACT)
        return show_plain(value) if places_of(short) >= 2 else f"{short:.2f}"
    return show(value)


def _working(node: p.Node, args: list[str]) -> str | None:
    match node:
        case p.Sum():
            terms = zip(node.signs, args, strict=True)
            return " ".join(f"{'+-'[sign < 0]} {arg}" for sign, arg in terms).removeprefix("+ ")
        case p.Product():
            return " x ".join(args)
        case p.Quotient():
            return " / ".join(args)
        case p.Round():
            return f"{args[0]} rounded {node.mode} to {show(node.increment)}"
        case p.Aggregate() if not node.input:
            return f"{node.text} over the policy"
        case p.Call(function=Function.DAYS_AFTER):
            return f"days from {args[1]} to {args[0]}"
        case p.Extreme():
            return f"{node.operator}({', '.join(args)})"
        case p.Call() if node.function not in (Function.SINGLE, Function.IS_SPLIT):
            return f"{node.function.value.name}({', '.join(args)})"
    return None


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=lead, subsequent_indent=" " * len(lead))
