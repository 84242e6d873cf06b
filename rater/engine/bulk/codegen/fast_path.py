"""The usual form of a pass: it takes only the branches that a row needs, and gives up on a failure.

Each instruction is written once, in the innermost branch that holds all its uses. One that is
shared by branches, yet not needed outside them, is worked out ahead of them on trial: its failure
is kept as a flag, and counts only where it is used.
"""

from collections import defaultdict

from rater.engine.bulk.codegen.instructions import Row
from rater.engine.bulk.codegen.machine import FLAG, Machine, Value
from rater.engine.bulk.schedule.listing import Listing, Stage

# A region is the path of branches and trials that leads to it: (instruction, which arm or trial).
Region = tuple[tuple[int, int], ...]
_TRIAL = 0
_CHEAP = ("const", "param", "input")  # made again at each use, to spare registers


def _common(regions: set[Region]) -> Region:
    first, last = min(regions), max(regions)
    pairs = enumerate(zip(first, last, strict=False))
    return first[: next((n for n, (one, other) in pairs if one != other), len(first))]


class Usual(Row):
    def __init__(
        self,
        m: Machine,
        listing: Listing,
        stage: Stage,
        fields: dict[str, Value],
        position: Value,
        give_up: Value,
    ) -> None:
        super().__init__(m, listing, stage, fields, position)
        self.can_fail: list[bool] = []
        for this in stage.instructions:
            # An unreadable cell is dealt with once, up front.
            harmless = this.kind == "if" and stage.instructions[this.args[0]].kind == "bad"
            fails = this.kind in ("fail", "held", "any_row") or any(
                self.can_fail[a] for a in this.args
            )
            self.can_fail.append(fails and not harmless)
        self.members: dict[Region, list[int]] = defaultdict(list)
        self.trials: set[int] = set()
        self.failed: dict[int, Value] = {}  # of those on trial
        roots = [part for each in stage.foldings for part in (each.test, each.value)]
        roots += [part for _, *parts in stage.coverages for part in parts]
        roots += [] if stage.total is None else [stage.total]
        self._place(roots)
        # An amount is stored as soon as it is known, which is harmless if the row then fails.
        self.outputs: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for column, test, amount in stage.coverages:
            if test < amount and amount in self.members[()]:
                self.outputs[amount].append((column, test))
        if any(this.kind == "input" for this in stage.instructions):
            self._leave_if(self.is_set(m.load(fields["inputs"], self.row)), give_up)
        self._region((), give_up)
        for folding in stage.foldings:
            if folding.conflict:
                self._leave_if(self.conflicts(folding), give_up)
        for folding in stage.foldings:
            self.fold(folding)
        if stage.total is not None:
            for column, test, amount in stage.coverages:
                if (column, test) not in self.outputs[amount]:
                    self._store(column, test, amount)
            self.finish()

    def _place(self, roots: list[int]) -> None:
        uses: dict[int, set[Region]] = defaultdict(set, {root: {()} for root in roots})
        for position, this in reversed(list(enumerate(self.stage.instructions))):
            if this.kind in _CHEAP or not uses[position]:
                continue
            region = _common(uses[position])
            self.members[region].append(position)
            if region not in uses[position] and self.can_fail[position]:
                self.trials.add(position)
                region = (*region, (position, _TRIAL))
            for arm, arg in enumerate(self._needed(position)):
                uses[arg].add((*region, (position, arm)) if this.kind == "if" and arm else region)

    def _needed(self, position: int) -> tuple[int, ...]:
        this, instructions = self.stage.instructions[position], self.stage.instructions
        if this.kind == "if" and instructions[this.args[0]].kind == "bad":
            return ()
        return () if this.kind == "fail" else this.args

    def value(self, position: int) -> Value:
        this = self.stage.instructions[position]
        return self.compute(this) if this.kind in _CHEAP else self.values[position]

    def _leave_if(self, test: Value, exit: Value) -> None:
        onward = self.b.append_basic_block()
        self.m.rarely(test, exit, onward)
        self.b.position_at_end(onward)

    def _use(self, position: int, exit: Value) -> None:
        if self.stage.instructions[position].kind == "fail":
            self._leave_if(FLAG(1), exit)
        elif position in self.failed:
            self._leave_if(self.failed[position], exit)

    def _region(self, region: Region, exit: Value) -> None:
        for position in reversed(self.members[region]):
            if self.stage.instructions[position].kind == "fail":
                self.values[position] = FLAG(0)
                if not region and position not in self.trials:
                    self._use(position, exit)
            elif position in self.trials:
                self._trial(position, (*region, (position, _TRIAL)))
            else:
                self.values[position] = self._instruction(position, region, exit)
            for column, test in self.outputs[position]:
                self._store(column, test, position)

    def _store(self, column: int, test: int, amount: int) -> None:
        # A column that nothing buys is never touched, and so takes no memory.
        before = self.b.block
        with self.b.if_then(self.value(test)):
            self.store(column, self.amount(amount))
            bought, inside = self.with_bit(column, FLAG(1)), self.b.block
        self.bits[column // 8] = self.m.merge((self.bits[column // 8], before), (bought, inside))

    def _trial(self, position: int, region: Region) -> None:
        b, m = self.b, self.m
        failed, done = b.append_basic_block(), b.append_basic_block()
        self._region(region, failed)
        value, last = self._instruction(position, region, failed), b.block
        b.branch(done)
        b.position_at_end(failed)
        b.branch(done)
        b.position_at_end(done)
        self.values[position] = m.merge((value, last), (value.type(0), failed))
        self.failed[position] = m.merge((FLAG(0), last), (FLAG(1), failed))

    def _instruction(self, position: int, region: Region, exit: Value) -> Value:
        b, this = self.b, self.stage.instructions[position]
        if this.kind != "if":
            for arg in this.args:
                self._use(arg, exit)
            if this.kind in ("held", "any_row"):
                self._leave_if(self.is_fault(self.m.load(self.folds, this.data[0])), exit)
            if this.kind == "present":  # it is used only once it has been checked
                return self.m.resize(self.value(this.args[0]), this.bits, this.signed)
            return self.compute(this)
        if not self._needed(position):
            return FLAG(1)
        self._use(this.args[0], exit)
        *arms, done = (b.append_basic_block() for _ in range(3))
        b.cbranch(self.value(this.args[0]), *arms)
        ends = []
        for arm, block in enumerate(arms, 1):
            b.position_at_end(block)
            self._region((*region, (position, arm)), exit)
            self._use(this.args[arm], exit)
            ends.append((self.at(this.args[arm], this.bits), b.block))
            b.branch(done)
        b.position_at_end(done)
        return self.m.merge(*ends)
