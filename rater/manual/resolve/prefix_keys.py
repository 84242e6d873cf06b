"""Makes the formula that gives a code's longest prefix, by which a `prefix` key is searched.

`lookups` calls this for such a key. The formula is a copy of the key's own, made by `recoding`, so
no way of rating needs to cut a code up. A code that the manual lists gets its prefix here. One from
a book gets it as its cell is read, by a *twin*: a second `Input` that reads the same column.

    rates[zip]    ->    Lookup(Field(zip), Field(the twin of zip))

For the cell `90012-1234` the first gives that code, which worksheets and reasons show. The second
gives `900*`, which is searched for. Cells are read once for each spelling, so that costs little.

A key's formula may choose among several codes, as `if garaged then zip else "90012"` does. Each
input, table or written code that it may pass on is a *source*. `copy_with` copies the formula, and
asks `_substitute` what to put in place of each part. A part is *listed* if `type.codes` has every
code that it can give, and is otherwise *open*.

`Prefixes.longest` gives `NO_PREFIX` for a code that has none, and `IN_DOUBT` for one that may have
lost a leading zero. The latter makes the row invalid.
"""

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.plan import Node
from rater.manual.prefixes import IN_DOUBT, NO_PREFIX, Prefixes
from rater.manual.resolve import operations as ops
from rater.manual.resolve.operations import Mistyped
from rater.manual.resolve.recoding import converted, copy_with, is_source
from rater.manual.values import CODE, YES_NO, Code


def as_prefix_key(node: Node, table: str, key: str) -> Node:
    """Return a value as the code that a prefix key needs, or raise `Mistyped`."""
    if node.type.kind == "number" and ops.known(node) is None:
        raise Mistyped(
            f"{nodes.label(node) or 'This'} is a number, and the prefixes of {table}.{key} match "
            "codes, whose leading zeros count. Declare an input as `code`, or a table with "
            "`gives code`.",
            node,
        )
    return ops.as_kind(node, "code")


class PrefixFinder:
    """A maker of the formulas for one key of one table. All its lookups share their twins."""

    def __init__(self, table: str, prefixes: Prefixes) -> None:
        self._table = table
        self.prefixes = prefixes
        self._twins: dict[Input, Input] = {}
        self._copies: dict[Node, Node] = {}

    def longest_prefix(self, key: Node, label: str) -> Node:
        """Return the formula for a key's longest prefix. `label` is what a reason calls the key."""
        if key not in self._copies:
            self._copies[key] = copy_with(key, self._substitute)
        prefix = self._copies[key]
        # `if prefix is NO_PREFIX then NO_PREFIX else prefix` changes no value. It is here since the
        # kernels that rate a book can name only the codes that some formula mentions.
        found = nodes.Choose(CODE, (_is(prefix, NO_PREFIX), ops.constant(NO_PREFIX), prefix))
        if doubt := self._doubt():
            return ops.checked(found, _is(prefix, IN_DOUBT), f"{label} {{}} {doubt}", key)
        return found

    def _doubt(self) -> str | None:
        """Word why a code is `IN_DOUBT`, or return None if these prefixes leave none so."""
        if self.prefixes.doubts_numbers:
            return (
                f"came as a number, so it may have lost a leading zero, which counts in table "
                f"{self._table}: give it as text"
            )
        if self.prefixes.doubts_short_zip_plus_four:
            return (
                f"may be a ZIP+4 that has lost a leading zero, which counts in table {self._table}:"
                " give all nine digits, or only the first five"
            )
        return None

    def _substitute(self, node: Node) -> Node | None:
        """Return the formula for a source's prefix, or None for a part that is to be copied."""
        is_listed = node.type.codes is not None
        if is_listed:  # `converted` maps each code that the source can give to its prefix.
            return converted(node, self._prefix_of) if is_source(node) else None
        if isinstance(node, nodes.Field):  # an open input of the row
            return nodes.Field(CODE, (), self._twin(node.input))
        if isinstance(node, nodes.Aggregate) and node.input:  # an open input of the policy
            # The policy's rows may say 02134 and 2134, which are equal codes. They must agree on
            # the prefix too, or the premium would depend on their order.
            twin = self._twin(node.input)
            is_given: Node = nodes.Given(YES_NO, (), twin)
            prefix: Node = nodes.Field(CODE, (), twin)
            terms = dict.fromkeys(node.terms, (is_given, prefix))
            return replace(node, terms=terms, input=twin)
        return None

    def _prefix_of(self, listed: Code) -> Code:
        return self.prefixes.longest(listed.spelling, listed.was_number)

    def _twin(self, input_: Input) -> Input:
        if input_ not in self._twins:
            self._twins[input_] = replace(input_, verbatim=True, prefixes=self.prefixes)
        return self._twins[input_]


def _is(prefix: Node, answer: Code) -> Node:
    """Return the condition `prefix is answer`.

    The `Then` changes no value. It hides the twin from the passes that collect the codes which an
    input is compared with, since `answer` is no code that a policy could give.
    """
    return nodes.Compare(YES_NO, (nodes.Then(CODE, (prefix,)), ops.constant(answer)), "is")
