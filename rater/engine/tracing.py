"""Traces where a value of a rated policy came from: which parts of its formula, and which rows.

`steps` asks these questions as it lists a worksheet. A formula is made of *nodes*, and the
interpreter has left the value of each node that a row needed in `row.known`. So the policy must
have been rated first. For a driver aged 19:

    node                                  question          answer
    if age < 25 then young else adult     arguments_used    age < 25, and young
    if age < 25 then young else adult     origin_of_value   young
    count(car when territory is 21)       RowTracer.taken   (0, 2), the positions of those cars

An *aggregate*, such as that `count`, makes one value from many rows. A *rank* is a row's place
among others. Rows are known by their positions in the policy, from 0.
"""

from collections.abc import Iterator, Sequence

from rater.engine.interpreter import RowEvaluator
from rater.engine.row_sets import Keys, RowSets, equal_key_count
from rater.manual import plan as nodes


def arguments_used(node: nodes.Node, row: RowEvaluator) -> Sequence[nodes.Node]:
    """Return the arguments that bore on a node's value, or none if the row has no value for it.

    An `if` used its test and one branch. An `and` or an `or` stopped at the one that decided it.
    """
    if node not in row.known:
        return ()
    if isinstance(node, nodes.Choose):
        test, then, otherwise = node.args
        return [test, then if row.known[test] else otherwise]
    if isinstance(node, nodes.Logic):
        # A yes decides an `or`, and a no decides an `and`. A `not` has only one argument.
        decisive = node.operator == "or"
        for count, arg in enumerate(node.args, 1):
            if row.known[arg] == decisive:
                return node.args[:count]
    return node.args


def origin_of_value(node: nodes.Node, row: RowEvaluator) -> nodes.Node:
    """Return the node that gave this one its value, looking through those that only hand one on.

    Three kinds hand on the last argument that they used. `Choose` is an `if`. `Then` runs checks
    before it gives a value, and `Bounded` checks that an amount fits a rated book's column.
    """
    while isinstance(node, nodes.Choose | nodes.Then | nodes.Bounded):
        node = arguments_used(node, row)[-1]
    return node


def parts_asked_of(node: nodes.Aggregate | nodes.Rank, risk: str) -> Iterator[nodes.Node]:
    """Yield the nodes that an aggregate or a rank has each row of one risk work out by itself.

    `sum(points of incident when driver is this.id)` asks each incident for its `driver`, the key
    by which the *join* matches it to a driver, and for its `points`. It asks a car for nothing.
    """
    if node.join and risk in node.join.members:
        # `takes_part` is the condition on which a row of this risk is matched at all.
        takes_part, keys = node.join.members[risk]
        yield takes_part
        yield from keys
    if isinstance(node, nodes.Aggregate) and not node.paired:  # Paired terms need two rows.
        # The terms are the condition on which a row counts, and the value that it gives.
        yield from node.terms.get(risk, ())


class RowTracer:
    """A finder of the rows that lie behind the values of one policy.

    `row_sets` must be the one that rated the policy. Its `gather` gives the rows that an aggregate
    counts, as a dict by position. Its `members` gives the rows that have certain keys.
    """

    def __init__(self, row_sets: RowSets) -> None:
        self._row_sets = row_sets
        # Rows with equal keys get the same answer. It is kept, as every row of a fleet may ask.
        self._rows_by_keys: dict[tuple[nodes.Node, Keys], tuple[int, ...]] = {}

    def taken(self, node: nodes.Aggregate | nodes.Rank, row: RowEvaluator) -> tuple[int, ...]:
        """Return the positions of the rows that an aggregate counted, or that a rank is among.

        The node's arguments are the keys by which `row` picks them, such as `this.id`.
        """
        if isinstance(node, nodes.Aggregate) and node.paired:
            # As in `count(driver when born < this.born)`, the keys alone do not settle the rows.
            return tuple(self._row_sets.gather(node, row))
        # A rank's further arguments only sort the rows.
        key_count = equal_key_count(node) if isinstance(node, nodes.Rank) else len(node.args)
        keys = tuple(row.known[arg] for arg in node.args[:key_count])
        if (node, keys) not in self._rows_by_keys:
            if isinstance(node, nodes.Rank):
                rows = tuple(member.number for member in self._row_sets.members(node.join, keys))
            else:
                rows = tuple(self._row_sets.gather(node, row))
            self._rows_by_keys[node, keys] = rows
        return self._rows_by_keys[node, keys]

    def referred_to(self, reference: nodes.Node, row: RowEvaluator) -> tuple[int, ...]:
        """Return the rows that a reference such as `depot.in_city` led to.

        In the plan a reference is an aggregate over the matching row, behind checks that there is
        one. Those checks are aggregates too, so the search tries a value before its checks.
        """

        def parts_with_value_first(node: nodes.Node) -> Sequence[nodes.Node]:
            used = arguments_used(node, row)
            return used[::-1] if isinstance(node, nodes.Choose | nodes.Then) else used

        for node in nodes.walk([reference], parts_with_value_first):
            if isinstance(node, nodes.Aggregate) and node in row.known:
                return self.taken(node, row)
        return ()
