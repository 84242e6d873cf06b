"""The careful form of a pass, for a row that the usual form gave up on.

It works every instruction out, beside its fault: zero, or the first failure that it rests on.
"""

from rater.engine.bulk import layout
from rater.engine.bulk.codegen.instructions import FIELDS, Row
from rater.engine.bulk.codegen.machine import FLAG, WORD, Machine, Value, word
from rater.engine.bulk.schedule.listing import Folding, Instruction, Listing, Stage


class Careful(Row):
    def __init__(
        self,
        m: Machine,
        listing: Listing,
        stage: Stage,
        fields: dict[str, Value],
        position: Value,
        call: Value,
    ) -> None:
        super().__init__(m, listing, stage, fields, position)
        b, self.call, self.width = m.b, call, 1 + listing.shown
        # Each site's number and shown values are kept until one proves to be the failure.
        sites = sum(each.kind == "fail" for each in stage.instructions) + len(stage.foldings)
        self.sites, self.site_count = b.ptrtoint(b.alloca(WORD, (sites + 1) * self.width), WORD), 0
        self.faults: list[Value] = []  # None where there can be none
        for number, instruction in enumerate(stage.instructions):
            self.values[number] = self.compute(instruction)
            self.faults.append(self._fault(instruction))
        for folding in stage.foldings:
            state, fault = self.state(folding), self._fold_fault(folding)
            with b.if_else(self.is_set(fault)) as (failed, fine):
                with failed:
                    m.store(
                        m.most(state, self._logged(fault, folding.record)), self.folds, folding.word
                    )
                with fine, b.if_then(b.not_(self.is_fault(state))):
                    self.fold(folding)
        if stage.total is not None:
            fault = self.faults[stage.total] or word(0)
            with b.if_else(self.is_set(fault)) as (failed, fine):
                with failed:
                    target = (self.folds, 0) if listing.is_policy else (fields["faults"], self.row)
                    m.store(self._logged(fault, int(listing.is_policy)), *target)
                with fine:
                    for column, test, amount in stage.coverages:
                        self.store(column, self.amount(amount))
                        self.bits[column // 8] = self.with_bit(column, self.value(test))
                    self.finish()

    def _first(self, *faults: Value) -> Value:
        possible = list(dict.fromkeys(fault for fault in faults if fault is not None))
        result = possible.pop() if possible else None
        for fault in reversed(possible):
            result = self.b.select(self.is_set(fault), fault, result)
        return result

    def _only_if(self, test: Value, then: Value, otherwise: Value = None) -> Value:
        return (
            then
            if then is otherwise
            else self.b.select(test, then or word(0), otherwise or word(0))
        )

    def _fault(self, this: Instruction) -> Value:
        faults = [self.faults[arg] for arg in this.args]
        if this.kind == "if":
            return self._first(faults[0], self._only_if(self.values[this.args[0]], *faults[1:]))
        if this.kind == "fail":
            # What a reason shows has been worked out, and has had its chance to fail, before this.
            return self._site(this.data[0], [self.values[arg] for arg in this.args])
        if this.kind in ("held", "any_row"):
            state = self.m.load(self.folds, this.data[0])
            return self._only_if(self.is_fault(state), state)
        return self._first(*faults)

    def _fold_fault(self, folding: Folding) -> Value:
        faults = [self.faults[folding.test], self.faults[folding.value]]
        if folding.conflict:
            pair = [self.held(folding), self.at(folding.value, folding.bits)]
            faults.append(
                self._only_if(self.conflicts(folding), self._site(folding.conflict, pair))
            )
        return self._first(*faults) or word(0)

    def _site(self, number: int, shown: list[Value]) -> Value:
        self.site_count += 1
        values = [word(number), *(self.m.resize(value, 64, value.type != FLAG) for value in shown)]
        for position, value in enumerate(values):
            self.m.store(value, self.sites, self.site_count * self.width + position)
        return word(self.site_count)

    def _logged(self, fault: Value, record: int) -> Value:
        """The fault as the whole book knows it. One that an aggregate passed on already is."""
        m, b, before = self.m, self.b, self.b.block
        with b.if_then(b.not_(self.is_fault(fault))):
            number = b.add(b.mul(self.row, word(self.listing.records_per_row)), word(record))
            log, logged = (m.load(self.call, FIELDS[name]) for name in ("log", "logged"))
            entry, kept = (
                m.address(log, logged, 8 + 8 * self.width),
                m.address(self.sites, fault, 8 * self.width),
            )
            m.store(number, entry, 0)
            for position in range(self.width):
                m.store(m.load(kept, position), entry, 1 + position)
            m.store(b.add(logged, word(1)), self.call, FIELDS["logged"])
            status = b.shl(b.and_(m.load(kept, 0), word(3)), word(layout.STATUS_SHIFT))
            fresh, inside = b.or_(status, b.sub(word(layout.LAST_RECORD), number)), b.block
        return m.merge((fault, before), (fresh, inside))
