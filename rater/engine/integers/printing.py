"""Prints the op graph as text, for `rater show MANUAL --ops`.

The text is for whoever works on the engine. It has a section for each risk's term in each fold (an
aggregate's running value), then one for each risk, and one for the policy. A *term* is what a row
adds to the fold. A line is one *op*, an operation on whole numbers: its name, its kind, its
arguments and, unless it is yes or no, its range. Constants are written in place. For
`coverage comp = count(car)`, with some lines left out:

    fold0, sum in pass 0, for each car:
      take 1 if yes
    car:
      %10 = accumulator fold0                in 0 .. 9223372036854775807
      %11 = held %10                         in 0 .. 4294967296
      %14 = multiply %11 100                 in 0 .. 429496729600
      comp is %14 if yes

A *pass* is one trip over a policy's rows. `accumulator` finds where a fold's running value is kept,
and `held` reads it. Amounts count their last decimal place, so the 100 above makes cents.
"""

from collections.abc import Iterator

from rater.engine.integers.graph import (
    UNKNOWN_RISK,
    Fold,
    Kind,
    Op,
    OpGraph,
    RowOps,
    Scope,
    in_order,
)
from rater.manual.inputs import Input

_RANGE_COLUMN = 40  # a line is padded to this width before its range


def graph_text(graph: OpGraph) -> str:
    """Return an op graph as text, without its counts of `all other` or rows of no known risk."""
    printer = _Printer(graph.folds())
    lines: list[str] = []
    for fold in printer.fold_names:
        lines += printer.fold_lines(fold)
    for risk, row in graph.risks.items():
        if risk != UNKNOWN_RISK:
            lines += printer.row_lines(risk, row)
    lines += printer.row_lines("policy", graph.policy)
    return "\n".join(lines)


class _Printer:
    """A writer of one op graph's sections. Folds keep their names, but ops are renamed in each."""

    def __init__(self, folds: list[Fold]) -> None:
        self.fold_names = {fold: f"fold{number}" for number, fold in enumerate(folds)}

    def fold_lines(self, fold: Fold) -> Iterator[str]:
        """Write which rows a fold takes, if it picks them by key, and then each risk's term.

        A fold's `grouping` lets one row, the *asker*, pick the others, the *members*, whose keys
        equal its own, as a driver picks its cars. Each side leaves its keys in another fold, which
        is named here. A fold of `Scope.ROW` combines nothing: each row keeps its own value there.
        """
        name = self.fold_names[fold]
        if grouping := fold.grouping:
            member_keys = self.fold_names[grouping.member_keys]
            asker_keys = self.fold_names[grouping.asker_keys]
            condition = f"{member_keys} is this {grouping.asker}'s {asker_keys}"
            yield f"{name}, by {fold.scope.name.lower()}, of the rows whose {condition}"
        action = "kept by its row" if fold.scope is Scope.ROW else fold.operator
        for risk, (test, value) in fold.terms.items():
            if risk == UNKNOWN_RISK:
                continue
            names = _name_ops([test, value])
            yield f"{name}, {action} in pass {fold.pass_number}, for each {risk}:"
            yield from self._op_lines(names)
            yield f"  take {names[value]} if {names[test]}"

    def row_lines(self, title: str, row: RowOps) -> Iterator[str]:
        """Write the ops of one risk or of the policy, and then which of them give its columns."""
        # The roots are the ops of the total and the columns. Probes only count uses of `all other`.
        names = _name_ops(row.roots(with_probes=False))
        yield f"{title}:"
        yield from self._op_lines(names)
        for column, (test, value) in row.columns.items():
            yield f"  {column} is {names[value]} if {names[test]}"
        yield f"  total is {names[row.total]}"

    def _op_lines(self, names: dict[Op, str]) -> Iterator[str]:
        for op, name in names.items():
            if op.kind is Kind.CONSTANT:
                continue
            words = [op.kind.name.lower(), *self._data_words(op), *(names[arg] for arg in op.args)]
            line = f"  {name} = {' '.join(words)}"
            yield line if op.flag else f"{line:{_RANGE_COLUMN}} in {op.low} .. {op.high}"

    def _data_words(self, op: Op) -> list[str]:
        """Return a word for what an op holds besides its arguments, if that is worth showing."""
        if isinstance(op.data, Fold):
            return [self.fold_names[op.data]]
        if isinstance(op.data, Input):
            return [op.data.name]
        if op.kind is Kind.FAIL:
            return [op.data.status]
        if op.kind is Kind.CODE:
            return [repr(op.data)]
        return []


def _name_ops(roots: list[Op]) -> dict[Op, str]:
    """Name all that the roots need, in order: a constant by its value, and the rest from %0 up."""
    names: dict[Op, str] = {}
    next_number = 0
    for op in in_order(roots):
        if op.kind is not Kind.CONSTANT:
            names[op] = f"%{next_number}"
            next_number += 1
        elif op.flag:
            names[op] = "yes" if op.data else "no"
        else:
            names[op] = str(op.data)
    return names
