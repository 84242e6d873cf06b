"""The integer program as text, for whoever works on the engine."""

from collections.abc import Iterator

from rater.engine.integers.program import UNKNOWN_RISK, Fold, Kind, Op, Program, Scope, in_order
from rater.manual.inputs import Input


def program_text(program: Program) -> str:
    return "\n".join(_Printer(program).lines())


class _Printer:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.folds = {fold: f"fold{number}" for number, fold in enumerate(program.folds())}
        self.names: dict[Op, str] = {}

    def lines(self) -> Iterator[str]:
        for fold, name in self.folds.items():
            if by := fold.grouping:
                keys = f"{self.folds[by.theirs]} is this {by.asker}'s {self.folds[by.ours]}"
                yield f"{name}, by {fold.scope.name.lower()}, of the rows whose {keys}"
            for risk, (test, value) in fold.terms.items():
                if risk != UNKNOWN_RISK:
                    what = "kept by its row" if fold.scope is Scope.ROW else fold.operator
                    yield f"{name}, {what} in pass {fold.pass_number}, for each {risk}:"
                    yield from self._ops([test, value])
                    yield f"  take {self.names[value]} if {self.names[test]}"
        for risk, row in (*self.program.risks.items(), ("policy", self.program.policy)):
            if risk != UNKNOWN_RISK:
                yield f"{risk}:"
                yield from self._ops(row.roots(with_probes=False))
                for column, (test, value) in row.columns.items():
                    yield f"  {column} is {self.names[value]} if {self.names[test]}"
                yield f"  total is {self.names[row.total]}"

    def _ops(self, roots: list[Op]) -> Iterator[str]:
        self.names = {}
        numbered = 0
        for op in in_order(roots):
            if op.kind is Kind.CONSTANT:
                self.names[op] = ("no", "yes")[op.data] if op.flag else str(op.data)
                continue
            self.names[op] = f"%{numbered}"
            numbered = numbered + 1
            words = [op.kind.name.lower(), *self._data(op), *(self.names[arg] for arg in op.args)]
            line = f"  {self.names[op]} = {' '.join(words)}"
            yield line if op.flag else f"{line:40} in {op.low} .. {op.high}"

    def _data(self, op: Op) -> list[str]:
        if isinstance(op.data, Fold):
            return [self.folds[op.data]]
        if isinstance(op.data, Input):
            return [op.data.name]
        if op.kind is Kind.FAIL:
            return [op.data.status]
        return [repr(op.data)] if op.kind in (Kind.PARAMETER, Kind.CODE) else []
