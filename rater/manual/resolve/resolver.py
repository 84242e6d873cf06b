"""What each name stands for in each risk: inputs, steps, functions, coverages and aggregates."""

from collections.abc import Callable, Hashable

from rater import limits
from rater.errors import suggestion
from rater.language import syntax as s
from rater.language.source import Problems, Span
from rater.manual import plan as p
from rater.manual.editions.layers import POLICY, Entry, MergedEdition
from rater.manual.functions import FUNCTIONS
from rater.manual.resolve import operations as ops
from rater.manual.resolve.aggregates import AGGREGATES, Aggregates, share
from rater.manual.resolve.declared_inputs import DeclaredInputs
from rater.manual.resolve.formulas import FAILED, Context, Formulas
from rater.manual.resolve.joins import mentions_this, this
from rater.manual.resolve.names import (
    BUILT_IN,
    OF_VALUES,
    REAL_FUNCTIONS,
    unknown_function,
    unknown_name,
)
from rater.manual.resolve.operations import Mistyped
from rater.manual.resolve.references import References, exists
from rater.manual.tables.read import read_table
from rater.manual.tables.table import Table
from rater.manual.values import YES_NO, Source, Type, code
from rater.reading.numbers import Unreadable

COLUMN_ROLES = ("coverage", "charge", "output")


class Resolver(Formulas):
    def __init__(self, merged: MergedEdition, problems: Problems) -> None:
        super().__init__(problems)
        self.merged = merged
        self.blocks = merged.risks | {POLICY: merged.policy}
        self.coverages = list({name: 0 for b in self.blocks.values() for name in b.coverages})
        self.charges = list({name: 0 for b in self.blocks.values() for name in b.charges})
        self.tables: dict[str, Table | None] = {}
        # The types that some tables are looked up by, if an earlier attempt has found them.
        self.key_types: dict[str, tuple[Type, ...]] = {}
        self.inputs = DeclaredInputs(merged, self.table, problems)
        self.reached: set[Entry] = set()
        self._given: dict[p.Node, Callable[[], p.Node]] = {}  # the test that `x given` stands for
        self._filled: dict[p.Node, Callable[[], p.Node]] = {}  # that another row's has a value
        self._never_blank: set[p.Node] = set()  # coverages, and inputs with a default
        self.references = References()
        self.aggregates = Aggregates(self, self.references, list(merged.risks), self._never_blank)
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
            entry = self.merged.tables[name]
            self.tables[name] = read_table(entry, self.problems, self.key_types.get(name))
        return self.tables[name]

    def _once(self, key: Hashable, context: Context, build: Callable[[], p.Node]) -> p.Node:
        """One node for a step, or one for each coverage if the step asks which that is."""
        if key in self._known:
            return self._known[key]
        outer = self._uses_coverage
        self._uses_coverage = (key, context.coverage) in self._known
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
            advice = " A coverage can use sum(total) instead." if "policy_total" in circle else ""
            raise Mistyped(f"{name} depends on itself: {' needs '.join([*circle, name])}.{advice}")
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
            policy = self.merged.policy
            own = (policy.values | policy.columns() | policy.rules).get(context.entry.name)
            is_policys = own and context.entry in own.history()  # inside an aggregate too
            return context.entry.inherited, POLICY if is_policys else context.scope
        for scope in (context.scope, POLICY):
            block = self.blocks[scope]
            if entry := block.values.get(name) or block.coverages.get(name):
                return entry, scope
        if entry := self.merged.top.values.get(name):
            return entry, context.scope
        for scope in (context.scope, POLICY):  # last, so that `output tier = tier` shows a step
            if entry := self.blocks[scope].columns().get(name):
                return entry, scope
        return None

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
            if name == "inherited" and entry.role in COLUMN_ROLES:
                return self.coverage(entry, scope, context.part)
            return self.value(entry, scope, context.coverage)
        if name in (*self.coverages, *self.charges) and context.scope != POLICY:
            return ops.ZERO  # another risk's
        if name == "policy_total":
            return self.policy_total(span)
        default_of = self.inputs.declared.get(context.entry) if context.entry else None
        wants_code = bool(default_of and default_of.type.kind == "code")
        raise Mistyped(unknown_name(name, self.merged, context, wants_code))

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
            if declared.role in COLUMN_ROLES:
                bought, amount = (self.coverage(entry, scope, part) for part in ("when", "body"))
                if FAILED in (bought, amount):
                    return FAILED
                if declared.role != "output":
                    self._never_blank.add(node := ops.choose(bought, amount, ops.ZERO))
                else:
                    node = ops.checked(
                        amount, ops.logic("not", bought), f"{entry.name} is blank here"
                    )
                self._given[node] = lambda: bought
                return node
            body = self._guarded(
                (entry, scope), entry.name, lambda: self.formula(declared.body, context)
            )
            if declared.when:
                test = self.condition(declared.when, context)
                body = FAILED if FAILED in (test, body) else ops.choose(test, body, ops.YES)
            role = "rule" if declared.when else "function" if args else "step"
            return _step(entry, role, body)

        return self._once((entry, scope, args), context, build)

    def coverage(self, entry: Entry, scope: str, part: str) -> p.Node:
        """A column's `when` or its value. An override without a `when` keeps the earlier one."""
        declared = entry.declared
        assert isinstance(declared, s.Definition)
        context = Context(scope, entry, part, entry.name)

        def build() -> p.Node:
            if part == "when":
                if declared.when:
                    return self.condition(declared.when, context)
                return self.coverage(entry.inherited, scope, part) if entry.inherited else ops.YES
            node = self.formula(declared.body, context)
            try:
                if node is not FAILED and entry.role != "output":
                    node = ops.as_kind(node, "number")
                if entry is not self.blocks[scope].columns().get(entry.name) or node is FAILED:
                    return _step(entry, "step", node)
                return _column(entry, node)
            except Mistyped as error:
                return self.report(error, declared.body, [])

        key = (entry, scope, part)
        outer = self._uses_coverage
        if key not in self._known:
            self._known[key] = self._guarded(key, entry.name, build)
            self._uses_coverage = outer
        return self._known[key]

    def _input(self, entry: Entry, declared: s.Input, context: Context) -> p.Node:
        if not (made := self.inputs.of(entry)):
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
        if made.refers_to:
            risk, name = made.refers_to
            target = self._guarded(
                entry, entry.name, lambda: self.name(name, declared.name.span, Context(risk))
            )
            if target is FAILED:
                return FAILED
            has_value = ops.YES if declared.default else given
            listed = self.blank_test(target) or ops.YES
            node = self.references.key(made, context.scope, node, has_value, target, listed)
        if declared.default:
            self._never_blank.add(node)
        self._given[node] = lambda: given
        return node

    def given(self, expr: s.Expr, context: Context) -> p.Node:
        return self._given_test(self.formula(expr, context))

    def _given_test(self, node: p.Node) -> p.Node:
        if node is ops.ZERO:
            return ops.NO  # another risk's coverage
        if node is FAILED or node in self._given:
            return node if node is FAILED else self._given[node]()
        if isinstance(node, p.Paired):
            return this(self._given_test(node.node))
        if (row := self.references.as_row(node)) is None:
            raise Mistyped("Only an input, a coverage or a row is `given` or not.")
        return exists(row)

    def blank_test(self, node: p.Node) -> p.Node | None:
        while isinstance(node, p.Step) and node not in self._given:
            node = node.args[0]
        if isinstance(node, p.Paired):
            return (test := self.blank_test(node.node)) and this(test)
        if node in self._filled:
            return self._filled[node]()
        return (
            self._given[node]() if node in self._given and node not in self._never_blank else None
        )

    def choose(self, test: p.Node, then: p.Node, otherwise: p.Node) -> p.Node:
        if "row" in (then.type.kind, otherwise.type.kind):
            then, otherwise = (self.references.as_row(side) or side for side in (then, otherwise))
        return ops.choose(test, then, otherwise)

    def member(self, expr: s.Expr, context: Context) -> p.Node:
        names: list[str] = []
        while expr.form == "member":
            names, expr, span = [expr.words[0], *names], expr.args[0], expr.span
        if expr.form != "name" or expr.words[0] != "this":
            return self._follow(self.formula(expr, context), names, span, context)
        if not (outer := context.outer):
            raise Mistyped(
                "`this.` stands inside an aggregate, `rank` or `the`. Elsewhere, leave it out."
            )
        argument = dict(outer.arguments).get(names[0])
        if outer.outer or (argument and mentions_this(argument)):
            raise Mistyped(
                "In an aggregate within another, `this.` is unclear. Make the inner one a step."
            )
        node = self._follow(self.name(names[0], span, outer), names[1:], span, outer)
        return node if node is FAILED else this(node)

    def _follow(self, node: p.Node, names: list[str], span: Span, context: Context) -> p.Node:
        """`node.a.b`. The row that the node refers to works out all the rest."""
        if not names or node is FAILED:
            return node
        owner = p.label(node) or "the(...)"
        if (row := self.references.as_row(node)) is None or not row.type.risk:
            raise Mistyped(
                f"{p.label(node) or 'This'} is {node.type}, and only a row has .{names[0]}."
            )
        inner = Context(row.type.risk, coverage=context.coverage)
        if (first := self.name(names[0], span, inner)) is ops.ZERO:
            raise Mistyped(f"The risk {row.type.risk} has no {names[0]}: it is another risk's.")
        value = self._follow(first, names[1:], span, inner)
        if value.type.kind == "row":
            return self.references.through(row, value)
        member = self.references.member(row, lambda _: value, owner, ".".join(names), span)

        def holds(own: p.Node) -> p.Node:
            return ops.logic("and", exists(row), self.references.read(row, lambda _: own))

        if member is not FAILED:
            # A default is not `given`, and yet is no blank to a lookup.
            stated = self._given.get(value, lambda: self.blank_test(value) or ops.YES)
            self._given[member] = lambda: holds(stated())
            self._filled[member] = lambda: holds(self.blank_test(value) or ops.YES)
        return member

    def checks(self, scope: str) -> list[p.Node]:
        checks = []
        for entry in self.inputs.entries(scope):
            node = self.value(entry, scope, None)
            made = self.inputs.of(entry)
            if made and not made.required and node is not FAILED:
                row = self.references.as_row(node) if made.refers_to else None
                node = row or self._given[node]()
            checks.append(node)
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

    def policy_total(self, span: Span) -> p.Node:
        def build() -> p.Node:
            totals = {name: self.total(name) for name in self.blocks}
            if FAILED in totals.values():
                return FAILED
            own = totals.pop(POLICY)
            type_ = ops.alike([ops.ZERO, *totals.values()])[1]
            terms: dict[str, tuple[p.Node, p.Node]] = {
                risk: (ops.YES, total) for risk, total in totals.items()
            }
            whole = ops.add([p.Aggregate(type_, (), "sum", terms, "sum(total)"), own], [1, 1])
            return p.Step(whole.type, (whole,), "policy_total", "step", Source(""), span)

        key = "policy_total"
        return self._once(key, Context(POLICY), lambda: self._guarded(key, key, build))

    def call(self, expr: s.Expr, context: Context) -> p.Node:
        function = expr.words[0]
        found = self._function(function, context) if expr.form == "call" else None
        if not found and (expr.form != "call" or (function in AGGREGATES and len(expr.args) == 1)):
            # One that is the same for every row serves every risk.
            own = any(e.form == "rank" or e.words[:1] == ("this",) for e in expr.walk())
            key = (expr, context.arguments, context.scope if own else None)
            make = self.aggregates.rank if expr.form == "rank" else self.aggregates.aggregate
            return self._once(key, context, lambda: make(expr, context))
        args = [self.formula(arg, context) for arg in expr.args]
        if not found and function not in OF_VALUES:
            is_declared = bool(self._find(function, context))
            raise Mistyped(unknown_function(function, self.merged, context, is_declared))
        if FAILED in args:
            return FAILED
        try:
            if found:
                return self.value(*found, context.coverage, tuple(args))
            if function in FUNCTIONS:
                return ops.call(FUNCTIONS[function], args)
            if function in REAL_FUNCTIONS:
                return ops.real(REAL_FUNCTIONS[function], args, context.step)
            if function == "share":
                return share(args, expr, context)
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


def _column(entry: Entry, node: p.Node) -> p.Node:
    """The value of a coverage, charge or output, once it is seen to fit a column."""
    subject = f"The {'value' if entry.role == 'output' else 'amount'} of {entry.name}"
    most = limits.KEY_PLACES if entry.role == "output" else limits.COVERAGE_PLACES
    if node.type.kind in ("row", "unrated"):
        raise Mistyped(f"{subject} is {node.type}, which no column can hold.")
    if node.type.places is None:
        raise Mistyped(f"{subject} {ops.must_round(node.type)}")
    if node.type.places > most:
        raise Mistyped(
            f"{subject} has {node.type.places} decimal places. Round it to at most {most}."
        )
    step = _step(entry, entry.role, node)
    return p.Bounded(node.type, (step,), entry.name) if node.type.kind == "number" else step


def _step(entry: Entry, role: str, body: p.Node) -> p.Node:
    if body is FAILED:
        return FAILED
    return p.Step(body.type, (body,), entry.name, role, entry.source, entry.declared.name.span)
