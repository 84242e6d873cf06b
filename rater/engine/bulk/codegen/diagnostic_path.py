"""Emits the diagnostic path of a pass, which does a row again after the fast path gave up on it.

It logs which failure came first, with the values that its reason shows. `bulk/failures.py` words
the log afterwards. `emit.py` calls this for each pass, which is one trip over a policy's rows.

A site is a place in the rules that can fail. A failure takes three forms on its way out:

    a note         on the stack: the site's number and the values shown. While the row is worked
                   out, a failure is the number of its note, or zero for none.
    a log entry    a record number, then a copy of the note that proved to be the failure. With 3
                   records to a row, row 10 has 30 for its own failure, 31 for its policy's, and 32
                   for that of what it adds to the first aggregate.
    a fault        one 64-bit word with the status and the record number, stored for the row or the
                   policy. It is also the state of a failed aggregate, and so reaches each row that
                   reads that.

Every fault is at least FAILED_STATE, and the number of a note is less, so one value can be either.
A `Folding` is what the row adds to one aggregate.

The base class `RowEmitter` emits the instructions, and calls `record_failure` for each FAIL. Its
`value` gives an instruction's value by position, and `field` gives a field of the kernel's call,
such as the log's address. An aggregate's `state` is 0 until a row counts, and then 1 or a fault.
`held` is its running value, and `fold` adds the row to that. `machine.load(base, n)` and
`machine.store(value, base, n)` reach word n after an address.
"""

from rater.engine.bulk import layout
from rater.engine.bulk.codegen.instructions import CALL_FIELDS, RowEmitter
from rater.engine.bulk.codegen.machine import WORD, Value, word
from rater.engine.bulk.schedule.listing import Folding, Opcode
from rater.engine.integers.program import FAILED_STATE

# A row's first two records. One for each aggregate follows.
_ROW_RECORD = 0
_POLICY_RECORD = 1
_STATUS_MASK = 3  # A site's number ends in two bits for its status: 1 referred, 2 invalid.


class DiagnosticPath(RowEmitter):
    """An emitter of one pass for a row that may fail, which logs why it does."""

    _notes: Value  # the address of the notes. The first stays unused, as zero means no failure.
    _note_words: int
    _note_count: int

    def emit_pass(self) -> None:
        """Emit the pass. It stores a fault in place of whatever result fails."""
        machine = self.machine
        builder = self.builder
        pass_ = self.pass_
        self._note_words = 1 + self.listing.most_shown_values
        self._note_count = 0
        fail_count = sum(instruction.kind is Opcode.FAIL for instruction in pass_.instructions)
        # Each FAIL has a note of its own, and each folding may need one for a conflict.
        most_notes = fail_count + len(pass_.foldings)
        with builder.goto_entry_block():
            notes = builder.alloca(WORD, (most_notes + 1) * self._note_words)
            self._notes = builder.ptrtoint(notes, WORD)
        self.emit_block(pass_.body)
        for folding in pass_.foldings:
            self._fold_or_fail(folding)
        if pass_.total is None:  # Only the pass that writes the output has a total.
            return
        failure = self.value(pass_.failure)
        with builder.if_else(machine.is_set(failure)) as (failed, fine):
            with failed:
                if self.listing.is_policy:  # These are the policy's own rules, and not a risk's.
                    fault = self._log(failure, _POLICY_RECORD)
                    machine.store(fault, self.policy_words(), 0)
                else:
                    fault = self._log(failure, _ROW_RECORD)
                    machine.store(fault, self.field("faults"), self.row)
            with fine:
                self.write_output()

    def record_failure(self, site: int, shown: list[Value]) -> Value:
        """Write a note of a site and the values that its reason shows, and return its number."""
        self._note_count += 1
        first_word = self._note_count * self._note_words
        for offset, value in enumerate([word(site), *shown]):
            self.machine.store(value, self._notes, first_word + offset)
        return word(self._note_count)

    def _is_fault(self, state: Value) -> Value:
        return self.builder.icmp_signed(">=", state, word(FAILED_STATE))

    def _fold_or_fail(self, folding: Folding) -> None:
        """Add the row to an aggregate, or else make the aggregate's state a fault.

        The row fails if its own value does or, for `same`, if that differs from an earlier row's.
        Of two faults the aggregate keeps the greater, which is invalid rather than referred, and
        then is the earlier row's. Once it has a fault, rows that are fine add nothing to it.
        """
        machine = self.machine
        builder = self.builder
        state = self.state(folding)
        failure = self.value(folding.failure)
        if folding.conflict:  # the site for rows that disagree under `same`, or else 0
            held = machine.resize(self.held(folding), 64, signed=True)
            note = self.record_failure(folding.conflict, [held, self.resized(folding.value, 64)])
            conflict = builder.select(self.conflicts(folding), note, word(0))
            failure = builder.select(machine.is_set(failure), failure, conflict)
        if self.pass_.number >= layout.FIRST_PAIRING:
            # Such a pass serves a rule like `count(driver when born < this.born)`, and runs once
            # for each row that this row is paired with. All those runs share one record, so the
            # first failure stands.
            failure = builder.select(self._is_fault(state), state, failure)
        with builder.if_else(machine.is_set(failure)) as (failed, fine):
            with failed:
                fault = machine.most(state, self._log(failure, folding.record))
                machine.store(fault, self.value(folding.accumulator), 0)
            with fine, builder.if_then(builder.not_(self._is_fault(state))):
                self.fold(folding)

    def _log(self, failure: Value, record: int) -> Value:
        """Log a failure under one of the row's records, and return it as a fault.

        A failure that came from an aggregate is a fault already, and is not logged again.
        """
        machine = self.machine
        builder = self.builder
        note_bytes = 8 * self._note_words
        before = builder.block
        with builder.if_then(builder.not_(self._is_fault(failure))):
            first_record = builder.mul(self.row, word(self.listing.records_per_row))
            number = builder.add(first_record, word(record))
            entry_count = self.field("logged")
            entry = machine.address(self.field("log"), entry_count, 8 + note_bytes)
            note = machine.address(self._notes, failure, note_bytes)
            machine.store(number, entry, 0)
            for offset in range(self._note_words):
                machine.store(machine.load(note, offset), entry, 1 + offset)
            machine.store(builder.add(entry_count, word(1)), self.call, CALL_FIELDS["logged"])
            status = builder.and_(machine.load(note, 0), word(_STATUS_MASK))
            status_bits = builder.shl(status, word(layout.STATUS_SHIFT))
            # Records count down, so that of two faults with one status the earlier is the greater.
            fault = builder.or_(status_bits, builder.sub(word(layout.LAST_RECORD), number))
            inside = builder.block
        # The result is `fault` if the block above ran, and otherwise `failure` as it came.
        return machine.phi((failure, before), (fault, inside))
