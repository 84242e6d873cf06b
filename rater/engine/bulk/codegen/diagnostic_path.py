"""The diagnostic path of a pass, for a row that the fast path gave up on.

It logs which failure came first, with the values that its reason shows.
"""

from rater.engine.bulk import layout
from rater.engine.bulk.codegen.instructions import FIELDS, RowEmitter
from rater.engine.bulk.codegen.machine import WORD, Value, word
from rater.engine.bulk.schedule.listing import Folding, Opcode
from rater.engine.integers.program import FAILED_STATE


class DiagnosticPath(RowEmitter):
    def emit_pass(self) -> None:
        m = self.m
        b = self.b
        this = self.this
        # Each site's number and shown values are kept until one proves to be the failure.
        self._width = 1 + self.listing.shown
        self._kept = 0
        sites = sum(each.kind is Opcode.FAIL for each in this.instructions) + len(this.foldings)
        with b.goto_entry_block():
            self._sites = b.ptrtoint(b.alloca(WORD, (sites + 1) * self._width), WORD)
        self.emit(this.body)
        for folding in this.foldings:
            self._fold_or_fail(folding)
        if this.total is not None:
            failure = self.value(this.failure)
            with b.if_else(m.is_set(failure)) as (failed, fine):
                with failed:
                    if self.listing.is_policy:
                        m.store(self._logged(failure, 1), self.policy_words(), 0)
                    else:
                        m.store(self._logged(failure, 0), self.field("faults"), self.row)
                with fine:
                    self.write_output()

    def record_failure(self, site: int, shown: list[Value]) -> Value:
        self._kept += 1
        for position, value in enumerate([word(site), *shown]):
            self.m.store(value, self._sites, self._kept * self._width + position)
        return word(self._kept)

    def _is_fault(self, state: Value) -> Value:
        return self.b.icmp_signed(">=", state, word(FAILED_STATE))

    def _fold_or_fail(self, folding: Folding) -> None:
        m = self.m
        b = self.b
        state = self.state(folding)
        failure = self.value(folding.failure)
        if folding.conflict:
            pair = [m.resize(self.held(folding), 64, True), self.at(folding.value, 64)]
            conflict = self.record_failure(folding.conflict, pair)
            conflict = b.select(self.conflicts(folding), conflict, word(0))
            failure = b.select(m.is_set(failure), failure, conflict)
        if self.this.number >= layout.FIRST_PAIRING:  # the first stands: a row has one record
            failure = b.select(self._is_fault(state), state, failure)
        with b.if_else(m.is_set(failure)) as (failed, fine):
            with failed:
                fault = m.most(state, self._logged(failure, folding.record))
                m.store(fault, self.value(folding.accumulator), 0)
            with fine, b.if_then(b.not_(self._is_fault(state))):
                self.fold(folding)

    def _logged(self, failure: Value, record: int) -> Value:
        """The failure as a fault, which the whole book knows. An accumulator's already is one."""
        m = self.m
        b = self.b
        before = self.b.block
        with b.if_then(b.not_(self._is_fault(failure))):
            number = b.add(b.mul(self.row, word(self.listing.records_per_row)), word(record))
            logged = self.field("logged")
            entry = m.address(self.field("log"), logged, 8 + 8 * self._width)
            kept = m.address(self._sites, failure, 8 * self._width)
            m.store(number, entry, 0)
            for position in range(self._width):
                m.store(m.load(kept, position), entry, 1 + position)
            m.store(b.add(logged, word(1)), self.call, FIELDS["logged"])
            status = b.shl(b.and_(m.load(kept, 0), word(3)), word(layout.STATUS_SHIFT))
            fresh = b.or_(status, b.sub(word(layout.LAST_RECORD), number))
            inside = b.block
        return m.merge((failure, before), (fresh, inside))
