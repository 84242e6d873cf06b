"""Makes the node that an input's name stands for in a formula.

An *input* is a fact that a quote or a book supplies, and a *node* is a typed expression that rating
works out. `declared_inputs` has made the `Input`, which reads a cell. The resolver asks here for
the node around it, once for each *scope*, which is the name of a risk or "policy":

    input age: integer                 ->  Field(age)
    input age: integer = 30            ->  Step("age", Choose(Given(age), Field(age), 30))
    policy { input state: code }       ->  Aggregate("same") of Field(state), over every row

An `Entry` is a declaration, linked to the one of an earlier edition that it overrides. `FAILED`
stands for a formula whose error is already reported, and is passed on without a message.
"""

from rater.language import syntax
from rater.language.syntax import Expr
from rater.manual import plan as nodes
from rater.manual.editions.layers import POLICY, Entry
from rater.manual.inputs import Input
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.context import Context
from rater.manual.resolve.declared_inputs import DeclaredInputs
from rater.manual.resolve.formulas import Formulas
from rater.manual.resolve.memo import Memo
from rater.manual.resolve.names import named_step
from rater.manual.resolve.operations import FAILED, Mistyped
from rater.manual.values import YES_NO
from rater.reading.numbers import Unreadable


class InputNodes:
    """The maker of the nodes for one edition's inputs.

    Args:
        formulas: Types defaults. It also records when each node is blank, and which row it names.
        inputs: Gives the `Input` for each declaration.
        memo: Its `typing` notices a default or a `key of` that leads back to its own input.
        risks: The names of the edition's risks.
    """

    def __init__(
        self, formulas: Formulas, inputs: DeclaredInputs, memo: Memo, risks: list[str]
    ) -> None:
        self._formulas = formulas
        self._inputs = inputs
        self._memo = memo
        self._risks = risks

    def node_for(self, entry: Entry, declared: syntax.Input, scope: str) -> Node:
        """Return an input's value, with its default and with the checks on what it refers to.

        The node starts as the row's cell, and is wrapped once for each of these that applies: the
        input is the policy's, it has a default, and it is the `key of` another risk's row.
        """
        input_ = self._inputs.of(entry)
        if not input_:
            return FAILED
        if self._inputs.is_replaced(entry):
            # A later edition has `override input age: integer = inherited + 1`, and this is the
            # earlier `age`. That default is worked out only for a row with no age, so there is no
            # cell to read, and `inherited` means the earlier default.
            if not declared.default:
                raise Mistyped(
                    f"In {entry.layer.label} the input {entry.name} has no default to inherit. "
                    "Write a value in place of `inherited`."
                )
            return self._default(entry, input_, declared.default, scope)
        node: Node = nodes.Field(input_.type, (), input_)
        is_given: Node = nodes.Given(YES_NO, (), input_)
        if scope == POLICY:
            # It may stand on any of the policy's rows, and those that have it must agree.
            terms = dict.fromkeys(self._risks, (is_given, node))
            node = nodes.Aggregate(input_.type, (), "same", terms, input_.name, input_)
            is_given = nodes.HasRows(YES_NO, (node,))
        if declared.default:
            default = self._default(entry, input_, declared.default, scope)
            if default is FAILED:
                return FAILED
            input_.default = declared.default_text
            node = named_step(entry, "input", ops.choose(is_given, node, default))
        if input_.refers_to:
            # For `key of depot.depot_id`, the target is `depot_id` as a depot's row reads it.
            risk, identifier = input_.refers_to
            with self._memo.typing(entry, entry.name):
                target = self._formulas.name(identifier, declared.name.span, Context(risk))
            if target is FAILED:
                return FAILED
            has_value = ops.YES if declared.default else is_given
            has_target = self._formulas.blanks.has_value_test(target) or ops.YES
            node = self._formulas.references.key(input_, scope, node, has_value, target, has_target)
        self._formulas.blanks.record(node, is_given, has_fallback=bool(declared.default))
        return node

    def _default(self, entry: Entry, input_: Input, expr: Expr, scope: str) -> Node:
        """Type an input's default. If it is a written value, check that the input allows it."""
        with self._memo.typing(entry, entry.name):
            default = self._formulas.formula(expr, Context(scope, entry))
        if default is FAILED:
            return FAILED
        try:
            default = ops.as_kind(default, input_.type.kind)
            value = ops.known(default)
            if value is not None:
                input_.admit(value)
        except (Mistyped, Unreadable):
            self._formulas.problems.add(f"The default must be {input_.allowed()}.", expr.span)
            return FAILED
        return default
