"""Writes the two functions that a kernel's loop calls for each row.

They are LLVM rather than Python because numba's integers stop at 64 bits, and real manuals need
hundreds. The fast path says whether it gave up; if so, the diagnostic path does the row again.
"""

from llvmlite import ir

from rater.engine.bulk.codegen.diagnostic_path import DiagnosticPath
from rater.engine.bulk.codegen.fast_path import FastPath
from rater.engine.bulk.codegen.instructions import FIELDS
from rater.engine.bulk.codegen.machine import WORD, Machine, rare_function, word
from rater.engine.bulk.schedule.listing import Listing

FAST_PATH = "rater_fast_path"
DIAGNOSTIC_PATH = "rater_diagnostic_path"
# Of the address of a CALL record, and a position in its rows.
SIGNATURE = ir.FunctionType(WORD, [WORD, WORD])


def emit(listing: Listing) -> ir.Module:
    module = ir.Module()
    fast = ir.Function(module, SIGNATURE, FAST_PATH)
    fast.attributes.add("alwaysinline")
    for function in (fast, rare_function(module, DIAGNOSTIC_PATH, WORD)):
        m = Machine(ir.IRBuilder(function.append_basic_block()))
        (call, position) = function.args
        give_up = function.append_basic_block()
        ir.IRBuilder(give_up).ret(word(1))
        switch = m.b.switch(m.load(call, FIELDS["pass_number"]), give_up)
        for each in listing.fast_path if function is fast else listing.diagnostic_path:
            switch.add_case(word(each.number), start := function.append_basic_block())
            m.b.position_at_end(start)
            if function is fast:
                FastPath(m, listing, each, call, position).emit_pass(give_up)
            else:
                DiagnosticPath(m, listing, each, call, position).emit_pass()
            m.b.ret(word(0))
    return module
