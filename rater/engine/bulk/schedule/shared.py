"""Holds what all of a manual's listings share: its codes, tables, columns and failure sites.

A *listing* is some of the rules as calls of machine code, which takes only whole numbers. So each
thing that a listing refers to gets a number or an address here:

    the code "farm"                    its number in the `vocabulary`
    the input `age`                    a *slot column*, which holds its value for each row in hand
    a table's column, or its index     the address of an array
    a *site*, or place that can fail   the number by which the log of failures names it
    a *fold*, or running aggregate     the columns of its accumulator

`manual.py` makes one `Shared` from all the *ops*, or operations, of a manual's op graph.
Some listings are written only once a row has failed, while a book is being rated. So whatever the
rating depends on, such as the numbers of codes, is settled here for all of them at the start.
"""

from collections.abc import Sequence

import numpy as np

from rater.columns.arrow import Int64Array
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.accumulators import Accumulators
from rater.engine.bulk.schedule.exact_reals import ExactReal
from rater.engine.bulk.schedule.listing import Area, Place
from rater.engine.bulk.schedule.searches import Search, lay_out
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.graph import FailureSite, Fold, Kind, Op, OpGraph, in_order
from rater.engine.integers.levels import Array, Level
from rater.manual.inputs import Input
from rater.manual.values import Code

# A row may fail once in each *part* of its work, and the log has a *record*, or number, for each.
# With two folds there are four parts, so row 10 has the records 40 to 43.
OWN_PART = 0  # the row's own rules
POLICY_PART = 1  # The failure of the policy's own rules is logged under its first row.
_FIRST_FOLD_PART = 2  # What the row adds to each fold is one more part.
_SHOWN_BY_A_CONFLICT = 2  # the two values, where rows disagree about an input of their policy


class Shared:
    """The numbers and the memory that a manual's listings refer to, which it keeps alive.

    Args:
        graph: The manual's op graph.
        folds: Its folds, and then the *carries*: folds in which a row only keeps a value for later.
        ops: All the ops that any listing may need.

    Attributes:
        output_names: The columns of results, in the order of their `layout.OUTPUT` records.
        wide_outputs: Those that are not amounts, and have decimal places. They may need two words.
        probes: What counts the rows that take a table's `all other`, in the order of their lists.
        inputs: All the inputs that the rules read.
        input_columns: The slot column of each of those, but for the inputs of the policy, which
            the runtime reads straight into accumulators.
        sites: The number of each site: four times its position, plus 1 for referred or 2 for
            invalid. Machine code thus reads a failure's status from the two lowest bits.
        fold_parts: For each fold, the part under which a row logs its failure to add to that.
        records_per_row: How many failures one row can log.
        most_shown_values: The most values that the reason for one failure shows.
        exact_reals: The Python functions that listings call for powers, roots and logarithms.
    """

    def __init__(self, graph: OpGraph, folds: Sequence[Fold], ops: Sequence[Op]) -> None:
        plan = graph.plan
        rows = [*graph.risks.values(), graph.policy]
        self.output_names = [*plan.amounts, *plan.outputs]
        self.wide_outputs = {
            name for name, type_ in plan.outputs.items() if type_.kind == "number" and type_.places
        }
        self.probes = list(dict.fromkeys(probe for row in rows for probe in row.probes))
        self.vocabulary = _number_codes(graph, ops)

        self.inputs: list[Input] = list(
            dict.fromkeys(op.data for op in ops if op.kind is Kind.INPUT)
        )
        policy_inputs = {policy_input_of(fold) for fold in folds}
        inputs = [input_ for input_ in self.inputs if input_ not in policy_inputs]
        self.input_columns: dict[Input, Place] = {
            input_: Place(Area.SLOT_COLUMN, number)
            for number, input_ in enumerate(inputs, layout.OWN_SLOT_COLUMNS)
        }
        carries = set(folds) - set(graph.folds())
        first_free_column = layout.OWN_SLOT_COLUMNS + len(inputs)
        self.accumulators = Accumulators(folds, carries, first_free_column)

        failures = [op for op in ops if op.kind is Kind.FAIL]
        sites = [op.data for op in failures] + [fold.conflict for fold in folds]
        self.sites: dict[FailureSite, int] = {
            site: (layout.STATUS_MASK + 1) * position + layout.STATUSES[site.status]
            for position, site in enumerate(dict.fromkeys(filter(None, sites)))
        }
        self.fold_parts = {fold: part for part, fold in enumerate(folds, _FIRST_FOLD_PART)}
        self.records_per_row = _FIRST_FOLD_PART + len(folds)
        self.most_shown_values = max([_SHOWN_BY_A_CONFLICT, *(len(op.args) for op in failures)])

        self.exact_reals: list[ExactReal] = []
        self.arrays: dict[Array, Int64Array] = {}
        self.searches: dict[Level, Search] = {}

    def array(self, array: Array) -> Int64Array:
        """Return an array's values as words, which are laid out only once."""
        if array not in self.arrays:
            number = self.vocabulary.number
            values = [layout.BLANK if value is None else number(value) for value in array.values]
            self.arrays[array] = np.array(values, np.int64)
        return self.arrays[array]

    def search(self, level: Level) -> Search:
        """Return the search for one key of a table, which is laid out only once."""
        if level not in self.searches:
            self.searches[level] = lay_out(level, self.vocabulary.number)
        return self.searches[level]


def policy_input_of(fold: Fold) -> Input | None:
    """Return the input of the policy that a fold reads from its rows, if that is what it does."""
    if fold.operator != "same":  # Such a fold holds the one value on which all the rows agree.
        return None
    term_ops = in_order(op for term in fold.terms.values() for op in term)
    (input_,) = {op.data for op in term_ops if op.kind is Kind.INPUT}
    assert isinstance(input_, Input)
    return input_


def _number_codes(graph: OpGraph, ops: Sequence[Op]) -> Vocabulary:
    """Number every code that the manual mentions.

    A key's codes index an array if their numbers are close together. So the codes that an input
    lists come first, the shortest list leading, and then those of each table's key in turn.
    """
    plan = graph.plan
    risks = [*plan.risks.values(), plan.policy]
    choices = [input_.choices or {} for risk in risks for input_ in risk.inputs.values()]
    values: list[object] = [value for each in sorted(choices, key=len) for value in each.values()]
    for data in dict.fromkeys(
        op.data for op in ops if op.kind in (Kind.SEARCH, Kind.CELL, Kind.CODE)
    ):
        if isinstance(data, Level):
            values += (key for node in data.exact for key in node)
        elif isinstance(data, Array):
            values += data.values
        else:
            values.append(data)
    return Vocabulary(list(dict.fromkeys(value for value in values if isinstance(value, Code))))
