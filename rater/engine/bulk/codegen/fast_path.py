"""The fast path of a pass: it stores a row's results, or gives up without saying why.

It leaves as soon as a failure is certain, and stores a column as soon as it is known, so that
neither is carried in a register. A row that then fails never gets the bits that show its columns.
"""

from rater.engine.bulk.codegen.instructions import RowEmitter
from rater.engine.bulk.codegen.machine import FLAG, Value
from rater.engine.bulk.schedule.listing import Block, Branch, Opcode
from rater.engine.integers.operations import OR


class FastPath(RowEmitter):
    def emit_pass(self, give_up: Value) -> None:
        m = self.m
        this = self.this
        self._give_up = give_up
        if any(each.kind is Opcode.INPUT for each in this.instructions):
            self._leave_if(m.is_set(m.load(self.field("inputs"), self.row)))  # a cell is unreadable
        self._emit_unless(this.body, [this.failure], stores=not self.listing.is_policy)
        for folding in this.foldings:
            if folding.conflict:
                self._leave_if(self.conflicts(folding))
        for folding in this.foldings:
            self.fold(folding)
        if this.total is not None:
            self.write_output()

    def _leave_if(self, test: Value) -> None:
        self.m.rarely(test, self._give_up, onward := self.b.append_basic_block())
        self.b.position_at_end(onward)

    def _emit_unless(self, block: Block, failures: list[int], stores: bool = False) -> None:
        """Gives up if any of those holds."""
        instructions = self.this.instructions
        own = {n for each in block for n in _made_by(each)}
        fatal = set[int]()
        waiting = failures.copy()
        while waiting:
            if (position := waiting.pop()) not in fatal:
                fatal.add(position)
                if position in own and instructions[position].kind is OR:
                    waiting += instructions[position].args
        for position in sorted(fatal - own):
            self._leave_if(self.value(position))
        known = set[int]()
        for statement in block:
            self._fatal = fatal
            self.emit_statement(statement)
            is_branch = isinstance(statement, Branch) and bool(
                statement.then or statement.otherwise
            )
            for position in (each for each in _made_by(statement) if each in fatal):
                if not is_branch and instructions[position].kind is not OR:
                    self._leave_if(self.values[position])
                self.values[position] = FLAG(0)
            known.update(_made_by(statement))
            for column in self.unstored.copy() if stores else ():
                if column.value in known and column.test in known:
                    self.store(column)

    def emit_side(self, branch: Branch, side: int) -> list[Value]:
        fatal = self._fatal
        results = [(n, self.this.instructions[n]) for n in branch.results]
        block = branch.then if side == 1 else branch.otherwise
        self._emit_unless(block, [each.args[side] for n, each in results if n in fatal])
        self._fatal = fatal
        return [self.at(each.args[side], each.bits) for _, each in results]


def _made_by(statement: int | Branch) -> list[int]:
    return statement.results if isinstance(statement, Branch) else [statement]
