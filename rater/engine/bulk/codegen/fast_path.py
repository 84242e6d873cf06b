"""The fast path of a pass: it stores a row's results, or gives up without saying why."""

from rater.engine.bulk.codegen.instructions import RowEmitter
from rater.engine.bulk.codegen.machine import Value
from rater.engine.bulk.schedule.listing import Opcode


class FastPath(RowEmitter):
    def emit_pass(self, give_up: Value) -> None:
        m, b, this = self.m, self.b, self.this

        def leave_if(test: Value) -> None:
            m.rarely(test, give_up, onward := b.append_basic_block())
            b.position_at_end(onward)

        if any(each.kind is Opcode.INPUT for each in this.instructions):
            leave_if(m.is_set(m.load(self.field("inputs"), self.row)))  # a cell is unreadable
        self.emit(this.body)
        leave_if(self.value(this.failure))
        for folding in this.foldings:
            if folding.conflict:
                leave_if(self.conflicts(folding))
        for folding in this.foldings:
            self.fold(folding)
        if this.total is not None:
            self.write_output()
