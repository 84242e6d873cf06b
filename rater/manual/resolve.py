"""What each name stands for in each risk: inputs, steps, functions, coverages and aggregates."""

from collections.abc import Callable, Hashable
from typing import Literal, assert_never, get_args

from rater import limits
from rater.errors import listing, suggestion
from rater.language import syntax as s
from rater.language.source import Problems, Span
from rater.manual import operations as ops
from rater.manual import plan as p
from rater.manual.formulas import FAILED, Context, Formulas
from rater.manual.functions import FUNCTIONS
from rater.manual.inputs import Input, declare_input
from rater.manual.layers import POLICY, Entry, MergedEdition
from rater.manual.operations import Mistyped
from rater.manual.read_table import read_table
from rater.manual.same_row import check_self_comparison
from rater.manual.tables import Table
from rater.manual.values import YES_NO, Type, code
from rater.reading.numbers import Unreadable

_Aggregate = Literal["count", "sum", "min", "max", "any"]
AGGREGATES: dict[str, _Aggregate] = {name: name for name in get_args(_Aggregate)}
BUILT_IN = (*AGGREGATES, "round", *FUNCTIONS)


class Resolver(Formulas):
    def __init__(self, merged: MergedEdition, problems: Problems) -> None:
        super().__init__(problems)
        self.merged = merged
        self.blocks = merged.risks | {POLICY: merged.policy}
        self.coverages = list({name: 0 for b in self.blocks.values() for name in b.coverages})
        self.tables: dict[str, Table | None] = {}
        self.inputs: dict[Entry, Input | None] = {}
        self.reached: set[Entry] = set()
        self._given: dict[p.Node, p.Node] = {}
        self._known: dict[Hashable, p.Node] = {}
        self._open: list[tuple[Hashable, str]] = []
        self._uses_coverage = False

    def table(self, name: str, span: Span) -> Table | None:
        if name not in self.merged.tables:
            self.problems.add(
                f"There is no table {name}.{suggestion(name, self.merged.tables)}", span
            )
            return None
        if name not in self.tables:
            self.tables[name] = read_table(self.merged.tables[name], self.problems)
        return self.tables[name]

    def _once(self, key: Hashable, context: Context, build: Callable[[], p.Node]) -> p.Node:
        """One node for a step, or one for each coverage if the step asks which that is."""
        if key in self._known:
            return self._known[key]
        outer, self._uses_coverage = self._uses_coverage, (key, context.coverage) in self._known
        try:
            node = self._known.get((key, context.coverage)) or build()
            self._known[(key, context.coverage) if self._uses_coverage else key] = node
        finally:
            self._uses_coverage |= outer
        return node

    def _guarded(self, key: Hashable, name: str, build: Callable[[], p.Node]) -> p.Node:
        keys = [each for each, _ in self._open]
        if key in keys:
            circle = [each for _, each in self._open[keys.index(key) :]]
            raise Mistyped(f"{name} depends on itself: {' needs '.join([*circle, name])}.")
        self._open.append((key, name))
        try:
            return build()
        finally:
            self._open.pop()

    def _find(self, name: str, context: Context) -> tuple[Entry, str] | None:
        """A declaration, and the scope that it is read in."""
        if name == "inherited":
            if not context.entry or not context.entry.inherited:
                raise Mistyped(
                    "`inherited` is what an override replaces, and this overrides nothing."
                )
            return context.entry.inherited, context.scope
        for scope in (context.scope, POLICY):
            block = self.blocks[scope]
            if entry := block.values.get(name) or block.coverages.get(name):
                return entry, scope
        return (entry, context.scope) if (entry := self.merged.top.values.get(name)) else None

    def name(self, name: str, span: Span, context: Context) -> p.Node:
        if name in (arguments := dict(context.arguments)):
            return arguments[name]
        if name in ("yes", "no"):
            return ops.YES if name == "yes" else ops.NO
        if name == "coverage":
            if not context.coverage:
                raise Mistyped("`coverage` has a value only while a coverage is worked out.")
            self._uses_coverage = True
            type_ = Type("code", codes=frozenset(map(code, self.coverages)))
            return p.Then(type_, (ops.constant(code(context.coverage)),))
        if name == "total" and context.scope != POLICY:
            return self.total(context.scope)
        if found := self._find(name, context):
            entry, scope = found
            if name == "inherited" and _role(entry) == "coverage":
                return self.coverage(entry, scope, context.part)
            return self.value(entry, scope, context.coverage)
        if name in self.coverages and context.scope != POLICY:
            return ops.ZERO  # another risk's coverage
        raise Mistyped(self._unknown(name, context))

    def _unknown(self, name: str, context: Context) -> str:
        if name in self.merged.tables:
            return f"{name} is a table. Look it up, as in {name}[...]."
        owners = [
            r for r, block in self.merged.risks.items() if name in block.values | block.coverages
        ]
        if context.scope == POLICY and (owners or name == "total"):
            return f"{name} belongs to each row. Take it over the policy, as in sum({name})."
        if owners:
            return (
                f"The risk {context.scope} has no {name}; the risk {owners[0]} has. Check the "
                f"risks' names, or take it over the policy, as in sum({name} of {owners[0]})."
            )
        visible = [*dict(context.arguments), *self.merged.top.values]
        for block in (self.blocks[context.scope], self.merged.policy):
            visible += [*block.values, *block.coverages]
        default_of = self.inputs.get(context.entry) if context.entry else None
        if default_of and default_of.type.kind == "code":
            return f'There is nothing named {name}. In a formula a code has quotes: "{name}".'
        return f"There is nothing named {name}.{suggestion(name, visible)}"

    def value(
        self, entry: Entry, scope: str, coverage: str | None, args: tuple[p.Node, ...] = ()
    ) -> p.Node:
        declared = entry.declared
        context = Context(scope, entry, coverage=coverage)
        if isinstance(declared, s.Input):
            context = Context(scope, entry)
            return self._once(
                (entry, scope), context, lambda: self._input(entry, declared, context)
            )
        assert isinstance(declared, s.Definition)
        names = [word.text for word in declared.parameters]
        if len(names) != len(args):
            form = f"{entry.name}({', '.join(names)})" if names else entry.name
            raise Mistyped(f"Write it as {form}.")
        context = context._replace(arguments=tuple(zip(names, args, strict=True)))

        def build() -> p.Node:
            self.reached.add(entry)
            if declared.role == "coverage":
                bought, amount = (self.coverage(entry, scope, part) for part in ("when", "body"))
                if FAILED in (bought, amount):
                    return FAILED
                self._given[node := ops.choose(bought, amount, ops.ZERO)] = bought
                return node
            body = self._guarded(
                (entry, scope), entry.name, lambda: self.formula(declared.body, context)
            )
            if declared.when:
                test = self._condition(declared.when, context)
                body = FAILED if FAILED in (test, body) else ops.choose(test, body, ops.YES)
            role = "rule" if declared.when else "function" if args else "step"
            return _step(entry, role, body)

        return self._once((entry, scope, args), context, build)

    def _condition(self, expr: s.Expr, context: Context) -> p.Node:
        node = self.formula(expr, context)
        try:
            return node if node is FAILED else ops.as_kind(node, "yes_no")
        except Mistyped as error:
            return self.report(error, expr, [])

    def coverage(self, entry: Entry, scope: str, part: str) -> p.Node:
        """A coverage's `when` or its amount. An override without a `when` keeps the earlier one."""
        declared = entry.declared
        assert isinstance(declared, s.Definition)
        context = Context(scope, entry, part, entry.name)

        def build() -> p.Node:
            if part == "when":
                if declared.when:
                    return self._condition(declared.when, context)
                return self.coverage(entry.inherited, scope, part) if entry.inherited else ops.YES
            node = self.formula(declared.body, context)
            try:
                node = node if node is FAILED else ops.as_kind(node, "number")
                if entry is not self.blocks[scope].coverages.get(entry.name) or node is FAILED:
                    return _step(entry, "step", node)
                if node.type.places is None:
                    raise Mistyped(f"The amount of {entry.name} {ops.MUST_ROUND}")
                if node.type.places > limits.COVERAGE_PLACES:
                    raise Mistyped(
                        f"The amount of {entry.name} has {node.type.places} decimal places. "
                        f"Round it to at most {limits.COVERAGE_PLACES}."
                    )
            except Mistyped as error:
                return self.report(error, declared.body, [])
            return p.Bounded(node.type, (_step(entry, "coverage", node),), entry.name)

        key, outer = (entry, scope, part), self._uses_coverage
        if key not in self._known:
            self._known[key] = self._guarded(key, entry.name, build)
            self._uses_coverage = outer
        return self._known[key]

    def declared_input(self, entry: Entry) -> Input | None:
        if entry not in self.inputs:
            declared = entry.declared
            assert isinstance(declared, s.Input)
            written = declared.type
            table = self.table(written.name.text, written.name.span) if written.key_of else None
            made = None
            if table or not written.key_of:
                made = declare_input(declared, entry.source, table, self.problems)
            if made and made.type.codes is not None:
                # A layer that offers fewer choices does not break the rules that name the others.
                earlier = [e.declared for e in entry.history() if isinstance(e.declared, s.Input)]
                codes = {code(word.text) for each in earlier for word in each.type.choices}
                made.type = Type("code", codes=made.type.codes | codes)
            self.inputs[entry] = made
        return self.inputs[entry]

    def _input(self, entry: Entry, declared: s.Input, context: Context) -> p.Node:
        if not (made := self.declared_input(entry)):
            return FAILED
        node: p.Node = p.Field(made.type, (), made)
        given: p.Node = p.Given(YES_NO, (), made)
        if context.scope == POLICY:
            terms = dict.fromkeys(self.merged.risks, (given, node))
            node = p.Aggregate(made.type, (), "same", terms, made.name, made)
            given = p.HasRows(YES_NO, (node,))
        if expr := declared.default:
            default = self._guarded(entry, entry.name, lambda: self.formula(expr, context))
            if default is FAILED:
                return FAILED
            try:
                default = ops.as_kind(default, made.type.kind)
                if (value := ops.known(default)) is not None:
                    made.admit(value)
            except (Mistyped, Unreadable):
                self.problems.add(f"The default must be {made.allowed()}.", expr.span)
                return FAILED
            made.default = declared.default_text
            node = _step(entry, "input", ops.choose(given, node, default))
        self._given[node] = given
        return node

    def given(self, expr: s.Expr, context: Context) -> p.Node:
        node = self.formula(expr, context)
        if node is ops.ZERO:
            return ops.NO  # another risk's coverage
        if node is not FAILED and node not in self._given:
            raise Mistyped("Only an input or a coverage is `given` or not.")
        return self._given.get(node, FAILED)

    def blank_test(self, node: p.Node) -> p.Node | None:
        while isinstance(node, p.Step) and node.role != "input":
            node = node.args[0]
        return None if isinstance(node, p.Step | p.Choose) else self._given.get(node)

    def input_entries(self, scope: str) -> list[Entry]:
        """Also an input that a layer turned into a step, if the step builds on it."""
        found = []
        for entry in self.blocks[scope].values.values():
            while base := entry.builds_on():
                entry = base
            if isinstance(entry.declared, s.Input):
                found.append(entry)
        return found

    def checks(self, scope: str) -> list[p.Node]:
        checks = []
        for entry in self.input_entries(scope):
            node, made = self.value(entry, scope, None), self.inputs[entry]
            checks.append(node if not made or made.required else self._given.get(node, FAILED))
        rules = self.blocks[scope].rules.values()
        return checks + [self.value(entry, scope, None) for entry in rules]

    def total(self, scope: str) -> p.Node:
        """Fails whenever the row is unrated, so a sum of totals leaves no row out."""

        def build() -> p.Node:
            checks = self.checks(scope)
            amounts = [self.value(e, scope, None) for e in self.blocks[scope].coverages.values()]
            if FAILED in checks + amounts:
                return FAILED
            total = ops.add([ops.ZERO, *amounts], [1] * (len(amounts) + 1))
            return p.Then(total.type, (*checks, p.Bounded(total.type, (total,), "total")))

        key = ("total", scope)
        return self._once(key, Context(scope), lambda: self._guarded(key, "total", build))

    def call(self, expr: s.Expr, context: Context) -> p.Node:
        function = expr.words[0]
        found = None if expr.form == "over" else self._function(function, context)
        if not found and (expr.form == "over" or (function in AGGREGATES and len(expr.args) == 1)):
            key = (expr, context.arguments)
            return self._once(key, context, lambda: self._aggregate(expr, context))
        args = [self.formula(arg, context) for arg in expr.args]
        if not found and function not in ("min", "max", *FUNCTIONS):
            raise Mistyped(self._unknown_function(function, context))
        if FAILED in args:
            return FAILED
        try:
            if found:
                return self.value(*found, context.coverage, tuple(args))
            if function in FUNCTIONS:
                return ops.call(FUNCTIONS[function], args)
            return ops.extreme("min" if function == "min" else "max", args)
        except Mistyped as error:
            return self.report(error, expr, args)

    def _function(self, name: str, context: Context) -> tuple[Entry, str] | None:
        """The manual's own function of that name. An input, step or coverage is never called."""
        found = self._find(name, context)
        if not found or not getattr(found[0].declared, "parameters", ()):
            return None
        if name in BUILT_IN and context.entry:
            # A layer's new function must not capture what an earlier edition meant as built in.
            layers = self.merged.layers
            *_, first = found[0].history()
            if {first.layer, context.entry.layer} <= set(layers) and layers.index(
                first.layer
            ) > layers.index(context.entry.layer):
                return None
        return found

    def _unknown_function(self, function: str, context: Context) -> str:
        if function not in BUILT_IN and (
            self._find(function, context) or function in dict(context.arguments)
        ):
            return f"{function} is a value, not a function. To multiply, write {function} * (...)."
        if function in AGGREGATES:
            return f"{function} takes one value, over the rows of the policy."
        if function in self.merged.tables:
            return f"{function} is a table. Look it up with square brackets."
        defined = self.merged.top.values | self.blocks[context.scope].values
        known = [name for name, e in defined.items() if getattr(e.declared, "parameters", ())]
        return f"There is no function {function}.{suggestion(function, [*known, *BUILT_IN])}"

    def _aggregate(self, expr: s.Expr, context: Context) -> p.Node:
        function, of = (*expr.words, "")[:2]
        subject, *when = expr.args
        if function not in AGGREGATES:
            raise Mistyped(
                f"Only {listing(list(AGGREGATES), last='and')} work over the rows of a policy."
            )
        if function == "count":
            if subject.form != "name" or of:
                raise Mistyped("Write count(car), or count(car when ...), with the name of a risk.")
            of = subject.words[0]
        if of and of not in self.merged.risks:
            raise Mistyped(f"There is no risk {of}.{suggestion(of, self.merged.risks)}")
        used = {each.words[0] for each in expr.walk() if each.form == "name"}
        for word, node in context.arguments:
            if word in used and p.reads_a_row(node):
                raise Mistyped(f"{word} is a value of one row, so {function} cannot range over it.")
        tests, values = [], []
        risks = [of] if of else list(self.merged.risks)
        for risk in risks:
            inner = context._replace(scope=risk)
            tests.append(self._condition(when[0], inner) if when else ops.YES)
            read = self._condition if function == "any" else self.formula
            values.append(ops.ONE if function == "count" else read(subject, inner))
        if FAILED in tests + values or not risks:
            return FAILED
        check_self_comparison(tests + values, self._given, function, expr.span, self.problems)
        if function == "any":
            tests = [ops.logic("and", *pair) for pair in zip(tests, values, strict=True)]
            values = [ops.ONE] * len(risks)
        dated = function in ("min", "max") and values[0].type.kind == "date"
        values, type_ = ops.alike([ops.as_kind(v, "date" if dated else "number") for v in values])
        if type_.places is None:
            raise Mistyped(f"What {function} ranges over {ops.MUST_ROUND}")
        terms = dict(zip(risks, zip(tests, values, strict=True), strict=True))
        named = subject.words[0] if subject.form == "name" else "..."
        text = f"{function}({named}{' when ...' if when else ''})"
        match name := AGGREGATES[function]:
            case "count" | "sum":
                return p.Aggregate(type_, (), "sum", terms, text)
            case "any":
                return ops.compare(">", p.Aggregate(type_, (), "sum", terms, text), ops.ZERO)
            case "min" | "max":
                return p.Aggregate(type_, (), name, terms, text)
            case _:
                assert_never(name)


def _role(entry: Entry) -> str:
    return entry.declared.role if isinstance(entry.declared, s.Definition) else "input"


def _step(entry: Entry, role: str, body: p.Node) -> p.Node:
    if body is FAILED:
        return FAILED
    return p.Step(body.type, (body,), entry.name, role, entry.source, entry.declared.name.span)
