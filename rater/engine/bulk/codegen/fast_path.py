"""Emits the fast path of a pass, which stores a row's results or gives up without saying why.

A pass is what one row does in one trip over its policy's rows. In its listing, whether the row
fails is one more value, the OR of all the causes. `emit.py` has this module turn that into exits:

    listing                      emitted
    a = is_blank(age)            if is_blank(age): give up
    b = zone is not listed       if zone is not listed: give up
    failure = a or b             (known to be false from here on)

It leaves as soon as a failure is certain, and stores a column as soon as it is known, so that
neither has to wait in a register. An early store does no harm if the row then fails. A cell reads
as null until the row sets a bit to say that it has a value, and those bits are set last of all.

An instruction is named by its position in the pass. It is *fatal* if the row fails whenever it is
true. A `Folding` is what the row adds to an aggregate, and it *conflicts* if all rows must give the
same value and this one does not.

The base class `RowEmitter` emits each statement, keeps its value in `values`, and calls `emit_side`
for each side of a branch. Its `fold` adds the row to an aggregate. Its `store` writes one output
column and takes it off `unstored`, and `write_output` writes the rest, the total and the bits.
"""

from llvmlite import ir

from rater.engine.bulk.codegen.instructions import THEN, RowEmitter
from rater.engine.bulk.codegen.machine import FLAG, Value
from rater.engine.bulk.schedule.listing import Block, Branch, Opcode
from rater.engine.integers.operations import OR


class FastPath(RowEmitter):
    """An emitter of one pass for a row that is expected to rate."""

    _give_up: ir.Block
    _fatal: set[int]  # the instructions of the current block that fail the row if they hold

    def emit_pass(self, give_up: ir.Block) -> None:
        """Emit the pass. A row that fails jumps to `give_up` before it adds to any aggregate."""
        machine = self.machine
        pass_ = self.pass_
        self._give_up = give_up
        if any(instruction.kind is Opcode.INPUT for instruction in pass_.instructions):
            # The first list at `inputs` has a word for each row, which is set if a cell is bad.
            has_unreadable_cell = machine.load(self.field("inputs"), self.row)
            self._leave_if(machine.is_set(has_unreadable_cell))
        # The policy's kernel adds to amounts that its first row has already, so it must not store
        # until it is sure not to fail.
        self._emit_unless(pass_.body, [pass_.failure], stores=not self.listing.is_policy)
        for folding in pass_.foldings:
            if folding.conflict:
                self._leave_if(self.conflicts(folding))
        for folding in pass_.foldings:
            self.fold(folding)
        if pass_.total is not None:  # Only the pass that writes the output has a total.
            self.write_output()

    def _leave_if(self, test: Value) -> None:
        onward = self.builder.append_basic_block()
        self.machine.branch_rarely(test, self._give_up, onward)
        self.builder.position_at_end(onward)

    def _emit_unless(self, block: Block, failures: list[int], stores: bool = False) -> None:
        """Emit a block, and give up as soon as any of the instructions in `failures` must hold.

        The fatal instructions are those in `failures`, and both arguments of each fatal OR that is
        in the block. One that was worked out before the block is tested at its start. Any other is
        tested as soon as it is emitted, and from there on stands as the constant false.

        With `stores`, write each output column as soon as its value and its test are known. The
        test says whether the row has a value there, as when it buys the coverage.
        """
        instructions = self.pass_.instructions
        in_block = {position for statement in block for position in _results_of(statement)}
        # An OR holds if either side does, so the sides of a fatal one are fatal too.
        fatal = set[int]()
        pending = failures.copy()
        while pending:
            position = pending.pop()
            if position not in fatal:
                fatal.add(position)
                if position in in_block and instructions[position].kind is OR:
                    pending += instructions[position].args
        for position in sorted(fatal - in_block):  # these are known before the block starts
            self._leave_if(self.value(position))
        emitted = set[int]()
        for statement in block:
            self._fatal = fatal
            self.emit_statement(statement)
            # A branch has already left from within its sides, and an OR at its arguments.
            has_sides = isinstance(statement, Branch) and (statement.then or statement.otherwise)
            for position in _results_of(statement):
                if position in fatal:
                    if not has_sides and instructions[position].kind is not OR:
                        self._leave_if(self.values[position])
                    self.values[position] = FLAG(0)
            emitted.update(_results_of(statement))
            if stores:
                for column in self.unstored.copy():
                    if column.value in emitted and column.test in emitted:
                        self.store(column)

    def emit_side(self, branch: Branch, side: int) -> list[Value]:
        """Emit one side of a branch, which gives up wherever it would make a fatal result hold."""
        fatal = self._fatal
        instructions = self.pass_.instructions
        # Each result is an IF, whose arguments are (test, then, otherwise). `side` indexes those.
        failures = [instructions[result].args[side] for result in branch.results if result in fatal]
        self._emit_unless(branch.then if side == THEN else branch.otherwise, failures)
        self._fatal = fatal
        return self.side_results(branch, side)


def _results_of(statement: int | Branch) -> list[int]:
    """Return the positions of the instructions that have a value once a statement has run."""
    return statement.results if isinstance(statement, Branch) else [statement]
