"""Makes the node that each name stands for: an input, a step, a function's call or a coverage.

This is the centre of the type checker, which runs when a manual is loaded. A *node* is a typed
expression that rating works out, and a *step* is a formula that `define` names.

`assemble` asks the `Resolver` for each risk's checks, coverages and total. Typing those formulas
meets further names, and each is resolved when it is first met, so declarations may be in any order.

    declared                        used as       becomes
    input age: integer = 30         age           Step("age", Choose(Given(age), Field(age), 30))
    define load = age * 2           load          Step("load", Product(age, 2))
    define half(x) = x * 0.5        half(load)    Step("half", Product(load, 0.5))
    coverage bi when insured = 9    bi            Choose(insured, Bounded(Step("bi", 9)), 0)

An *entry* is a declaration that is in force. A *scope* is the risk, or the policy, in which it is
read: a top-level step gets a node in each scope that uses it. A function is written out anew for
each different call. Coverages, charges and outputs are all called *columns* here.

An edition may `override` a declaration of an edition that it extends. In the override's formula,
the word `inherited` stands for the replaced declaration, which is `entry.inherited`. A `Context`
goes with each formula, and holds its scope, its entry and the column that is being worked out.

Every named formula is made through `self._memo`, so that all its uses share one node:

- `step(key, coverage, build)` calls `build` once for each key. The key must hold all that the node
  depends on, such as (entry, scope, arguments), except the column being worked out. Pass that as
  `coverage`, or None if the formula cannot see it, as an input's default and a total cannot.
- `note_use_of_coverage()` says that the word `coverage` was met. Each unfinished `step` out to the
  nearest column then keeps its node for that column alone.
- `typing(key, name)` surrounds the typing of a formula that might lead back to itself. It raises
  "a depends on itself" if the same key is already open. `step` alone does not notice a circle.
- `column(key, name, build)` both keeps the node and notices a circle, for a column's formula.

An error in the manual takes one of these routes, so that it is reported once and checking goes on:

- Raise `Mistyped` if the fault is in the name or call being resolved. `formula` catches it, and
  underlines that name or call.
- Call `self.report(error, expr, args)` to underline another formula, or one of a call's arguments.
- Call `self.problems.add` if you have a message and a place of your own.
- Return `FAILED` once the error is reported, or silently if a part is already `FAILED`.
"""

from rater import limits
from rater.errors import suggestion
from rater.language import syntax
from rater.language.source import Problems, Span
from rater.language.syntax import Expr
from rater.manual import plan as nodes
from rater.manual.editions.layers import POLICY, Entry, MergedEdition
from rater.manual.functions import FUNCTIONS
from rater.manual.plan import Node
from rater.manual.resolve import names
from rater.manual.resolve import operations as ops
from rater.manual.resolve.aggregates import AGGREGATES, Aggregates
from rater.manual.resolve.context import Context, Part
from rater.manual.resolve.declared_inputs import DeclaredInputs
from rater.manual.resolve.formulas import Formulas
from rater.manual.resolve.input_nodes import InputNodes
from rater.manual.resolve.joined_codes import JOIN, join_codes
from rater.manual.resolve.members import resolve_member
from rater.manual.resolve.memo import Memo
from rater.manual.resolve.operations import FAILED, Mistyped
from rater.manual.resolve.share import share
from rater.manual.tables.read import read_table
from rater.manual.tables.table import Table
from rater.manual.values import Source, Type, code

_COLUMN_ROLES = ("coverage", "charge", "output")


class Resolver(Formulas):
    """The type checker for one edition. `Formulas` walks the syntax, and this supplies the names.

    Attributes:
        merged: The edition's declarations.
        blocks: The declarations of each scope: the risks, and then the policy.
        coverages: The names of the coverages of every scope.
        charges: The names of the charges of every scope.
        tables: The tables that have been read. One that could not be read is None.
        key_types: The types that some tables are looked up by. `manual.check` sets these when it
            starts again, because a first attempt read those tables by the wrong types.
        inputs: The `Input` for each input's declaration.
        aggregates: The maker of aggregates and ranks.
        reached: The steps, functions, rules and columns that have been typed.
        column_names_used: Each place where a formula has the name of a column, for the lints.
        blanks: From `Formulas`. `record` tells it the condition for which `x given` stands, for the
            node of each input and column. `has_fallback` says that x has a value even when it is
            not given: its default, or 0 for money that is not bought.
        references: From `Formulas`. It makes the checks for an input that is the `key of` another
            risk, and remembers which row that input names.
    """

    def __init__(self, merged: MergedEdition, problems: Problems) -> None:
        super().__init__(problems)
        self.merged = merged
        self.blocks = merged.risks | {POLICY: merged.policy}
        blocks = self.blocks.values()
        self.coverages = list(dict.fromkeys(name for block in blocks for name in block.coverages))
        self.charges = list(dict.fromkeys(name for block in blocks for name in block.charges))
        self.tables: dict[str, Table | None] = {}
        self.key_types: dict[str, tuple[Type, ...]] = {}
        self.inputs = DeclaredInputs(merged, self.table, problems)
        self.aggregates = Aggregates(self, list(merged.risks))
        self.reached: set[Entry] = set()
        self.column_names_used: list[names.NameUse] = []
        self._column_names = {name for block in blocks for name in block.columns()}
        self._memo = Memo()
        self._input_nodes = InputNodes(self, self.inputs, self._memo, list(merged.risks))

    # What `Formulas` asks for

    def table(self, name: str, span: Span) -> Table | None:
        if name not in self.merged.tables:
            hint = suggestion(name, self.merged.tables)
            self.problems.add(f"There is no table {name}.{hint}", span)
            return None
        if name not in self.tables:
            entry = self.merged.tables[name]
            self.tables[name] = read_table(entry, self.problems, self.key_types.get(name))
        return self.tables[name]

    def name(self, name: str, span: Span, context: Context) -> Node:
        """Return the node for a name, which is the first of these that it can be.

        They are: a function's parameter; `yes`, `no`, `coverage` or a risk's `total`; a declaration
        that is visible here, or `inherited`; another risk's coverage or charge; and `policy_total`.
        """
        arguments = dict(context.arguments)
        if name in arguments:
            return arguments[name]
        if name in ("yes", "no"):
            return ops.YES if name == "yes" else ops.NO
        if name == "coverage":
            return self._current_coverage(context)
        if name == "total" and context.scope != POLICY:
            return self.total(context.scope)
        if declaration := names.find_declaration(name, self.merged, context):
            entry, scope = declaration
            if name == "inherited" and entry.role in _COLUMN_ROLES:
                # In a `when` it is the earlier condition, and after the `=` the earlier amount.
                return self.column_part(entry, scope, context.part)
            node = self.value(entry, scope, context.coverage)
            if name in self._column_names:
                self.column_names_used.append(names.NameUse(name, span, context, entry, node))
            return node
        if name in (*self.coverages, *self.charges) and context.scope != POLICY:
            self.column_names_used.append(names.NameUse(name, span, context, None, ops.ZERO))
            # It is another risk's, so this row never buys it. Other modules tell this from a
            # written 0 by its being the very object `ops.ZERO`.
            return ops.ZERO
        if name == "policy_total":
            return self._memo.step(name, None, lambda: self._policy_total(span))
        default_of = self.inputs.declared.get(context.entry) if context.entry else None
        wants_code = default_of is not None and default_of.type.kind == "code"
        raise Mistyped(names.unknown_name(name, self.merged, context, wants_code))

    def member(self, expr: Expr, context: Context) -> Node:
        return resolve_member(self, expr, context)

    def call(self, expr: Expr, context: Context) -> Node:
        """Return the node for `name(...)`.

        With an `of`, a `when` or a `by` between its brackets, it is always an aggregate or a rank.
        Otherwise the manual's own function of that name is tried first, then an aggregate of one
        argument, such as `max(age)`, and last a built-in function, such as `max(age, 25)`.
        """
        if expr.form != "call":  # The form is "over" or "rank".
            return self._over_rows(expr, context)
        name = expr.words[0]
        function = names.find_function(name, self.merged, context)
        if not function and name in AGGREGATES and len(expr.args) == 1:
            return self._over_rows(expr, context)
        args = [self.formula(arg, context) for arg in expr.args]
        if not function and name not in names.VALUE_FUNCTIONS:
            raise Mistyped(names.unknown_function(name, self.merged, context))
        if FAILED in args:
            return FAILED
        try:
            if function:
                return self.value(function.entry, function.scope, context.coverage, tuple(args))
            return _call_built_in(name, args, expr.span, context)
        except Mistyped as error:
            return self.report(error, expr, args)

    def _over_rows(self, expr: Expr, context: Context) -> Node:
        """Return the node for an aggregate or a rank."""
        # `sum(value)` is the same whichever row asks, so one node serves every scope. A rank, or
        # a formula with `this.`, depends on the row that asks, and gets a node in each scope.
        is_per_row = any(part.form == "rank" or part.words[:1] == ("this",) for part in expr.walk())
        key = (expr, context.arguments, context.scope if is_per_row else None)
        make = self.aggregates.rank if expr.form == "rank" else self.aggregates.aggregate
        return self._memo.step(key, context.coverage, lambda: make(expr, context))

    def _current_coverage(self, context: Context) -> Node:
        """Return the word `coverage`, which is the name of the column being worked out.

        That column may also be a charge or an output. There is none in a rule or an input's
        default. The name is wrapped in a `Then`, typed as the name of any coverage, because a bare
        `Constant` is exempt from the checks for misspelt codes, as in `coverage is "colision"`.
        """
        if not context.coverage:
            raise Mistyped("`coverage` has a value only while a coverage is worked out.")
        self._memo.note_use_of_coverage()
        type_ = Type("code", codes=frozenset(map(code, self.coverages)))
        return nodes.Then(type_, (ops.constant(code(context.coverage)),))

    # Steps, functions, rules and columns

    def value(
        self, entry: Entry, scope: str, coverage: str | None, args: tuple[Node, ...] = ()
    ) -> Node:
        """Return the node that a declaration's name stands for in a formula.

        `coverage` is the name of the column being worked out, if any. It matters only to a step or
        function that uses the word `coverage`. `args` are passed to a function.
        """
        declared = entry.declared
        if isinstance(declared, syntax.Input):
            return self._memo.step(
                (entry, scope), None, lambda: self._input_nodes.node_for(entry, declared, scope)
            )
        assert isinstance(declared, syntax.Definition)
        parameters = [word.text for word in declared.parameters]
        if len(parameters) != len(args):
            usage = f"{entry.name}({', '.join(parameters)})" if parameters else entry.name
            raise Mistyped(f"Write it as {usage}.")

        def build() -> Node:
            self.reached.add(entry)
            if declared.role in _COLUMN_ROLES:
                return self._column_value(entry, scope)
            arguments = tuple(zip(parameters, args, strict=True))
            context = Context(scope, entry, coverage=coverage, arguments=arguments)
            return self._definition(entry, declared, context)

        return self._memo.step((entry, scope, args), coverage, build)

    def _definition(self, entry: Entry, declared: syntax.Definition, context: Context) -> Node:
        """Type a step, one call of a function, or a rule."""
        with self._memo.typing((entry, context.scope), entry.name):
            body = self.formula(declared.body, context)
        if not declared.when:
            return names.named_step(entry, "function" if context.arguments else "step", body)
        # Only a rule has a `when` here, and its body is its `refer` or `invalid`. The condition
        # needs no `typing`: no formula can name a rule, and `total` notices a circle through one.
        applies = self.condition(declared.when, context)
        if FAILED in (applies, body):
            return FAILED
        return names.named_step(entry, "rule", ops.choose(applies, body, ops.YES))

    def _column_value(self, entry: Entry, scope: str) -> Node:
        """Return a column's value. Unless its `when` holds, money is 0 and an output fails."""
        bought = self.column_part(entry, scope, "when")
        amount = self.column_part(entry, scope, "body")
        if FAILED in (bought, amount):
            return FAILED
        is_money = entry.role != "output"
        if is_money:
            node = ops.choose(bought, amount, ops.ZERO)
        else:
            node = ops.checked(amount, ops.logic("not", bought), f"{entry.name} is blank here")
        self.blanks.record(node, bought, has_fallback=is_money)
        return node

    def column_part(self, entry: Entry, scope: str, part: Part) -> Node:
        """Return a column's condition if `part` is "when", or its amount if it is "body"."""
        declared = entry.declared
        assert isinstance(declared, syntax.Definition)
        context = Context(scope, entry, part, coverage=entry.name)

        def build() -> Node:
            if part == "body":
                return self._column_amount(entry, declared.body, context)
            if declared.when:
                return self.condition(declared.when, context)
            if entry.inherited:  # An override without a `when` keeps the earlier one.
                return self.column_part(entry.inherited, scope, part)
            return ops.YES

        return self._memo.column((entry, scope, part), entry.name, build)

    def _column_amount(self, entry: Entry, body: Expr, context: Context) -> Node:
        """Type the formula after a column's `=`."""
        node = self.formula(body, context)
        if node is FAILED:
            return FAILED
        try:
            if entry.role != "output":
                node = ops.as_kind(node, "number")
            # What an override builds on is only a step, so it need not fit a column.
            is_overridden = entry is not self.blocks[context.scope].columns().get(entry.name)
            return (
                names.named_step(entry, "step", node)
                if is_overridden
                else _fit_to_column(entry, node)
            )
        except Mistyped as error:
            return self.report(error, body, [])

    # Checks and totals

    def checks(self, scope: str) -> list[Node]:
        """Return what must not fail for a row to be rated: each input, and then each rule."""
        checks = []
        for entry in self.inputs.entries(scope):
            node = self.value(entry, scope, None)
            input_ = self.inputs.of(entry)
            if input_ and not input_.required and node is not FAILED:
                # It may be blank, so use a test that fails only for a bad cell or a bad reference.
                row = self.references.as_row(node) if input_.refers_to else None
                node = row or self.blanks.given_test(node)
            checks.append(node)
        rules = self.blocks[scope].rules.values()
        return checks + [self.value(rule, scope, None) for rule in rules]

    def total(self, scope: str) -> Node:
        """Return the sum of a scope's coverages.

        It fails if any check or coverage does, so that a sum of totals leaves no unrated row out.
        """
        key = ("total", scope)

        def build() -> Node:
            with self._memo.typing(key, "total"):
                checks = self.checks(scope)
                coverages = self.blocks[scope].coverages.values()
                amounts = [self.value(coverage, scope, None) for coverage in coverages]
            if FAILED in checks + amounts:
                return FAILED
            total = ops.add_all([ops.ZERO, *amounts]) if amounts else ops.ZERO
            return nodes.Then(total.type, (*checks, nodes.Bounded(total.type, (total,), "total")))

        return self._memo.step(key, None, build)

    def _policy_total(self, span: Span) -> Node:
        """Return `policy_total`: the totals of all the rows, plus the policy's own coverages."""
        with self._memo.typing("policy_total", "policy_total"):
            totals = {scope: self.total(scope) for scope in self.blocks}
        if FAILED in totals.values():
            return FAILED
        of_policy = totals.pop(POLICY)
        _, type_ = ops.alike([ops.ZERO, *totals.values()])
        terms: dict[str, tuple[Node, Node]] = {
            risk: (ops.YES, total) for risk, total in totals.items()
        }
        of_rows = nodes.Aggregate(type_, (), "sum", terms, "sum(total)")
        total = ops.add_all([of_rows, of_policy])
        return nodes.Step(total.type, (total,), "policy_total", "step", Source(""), span)


def _call_built_in(name: str, args: list[Node], span: Span, context: Context) -> Node:
    """Return the node for a call of one of `names.VALUE_FUNCTIONS`."""
    if name in FUNCTIONS:
        return ops.call(FUNCTIONS[name], args)
    if name in names.REAL_FUNCTIONS:
        return ops.real(names.REAL_FUNCTIONS[name], args, context.step)
    if name == JOIN:
        return join_codes(args)
    if name == "share":
        return share(args, span, context)
    return ops.extreme("min" if name == "min" else "max", args)


def _fit_to_column(entry: Entry, node: Node) -> Node:
    """Check that a column can hold a value, and return the value under the column's name.

    An output may have as many decimal places as an input. `KEY_PLACES` is the limit for both.
    """
    is_output = entry.role == "output"
    subject = f"The {'value' if is_output else 'amount'} of {entry.name}"
    most_places = limits.KEY_PLACES if is_output else limits.COVERAGE_PLACES
    if node.type.kind in ("row", "unrated"):
        raise Mistyped(f"{subject} is {node.type}, which no column can hold.")
    if node.type.places is None:
        raise Mistyped(f"{subject} {ops.must_round(node.type)}")
    if node.type.places > most_places:
        raise Mistyped(
            f"{subject} has {node.type.places} decimal places. Round it to at most {most_places}."
        )
    step = names.named_step(entry, entry.role, node)
    return nodes.Bounded(node.type, (step,), entry.name) if node.type.kind == "number" else step
