"""Writes the two functions that a kernel's loop calls for each row.

`jit/compiler.py` passes in a listing, which is one risk's rules as flat instructions. The functions
are LLVM rather than Python because numba's integers stop at 64 bits, and real manuals need
hundreds. Both have this shape, with a case for each pass over a policy's rows:

    rater_fast_path(call, position):
        switch call.pass_number:
            case 0: add the row to its policy's aggregates; return 0
            case 1: write the row's premiums; return 0

The fast path returns 1 instead if it gives up on the row, as it does at any failure. The loop then
calls the diagnostic path, which does the row again and logs why it failed.
"""

from llvmlite import ir

from rater.engine.bulk.codegen.diagnostic_path import DiagnosticPath
from rater.engine.bulk.codegen.fast_path import FastPath
from rater.engine.bulk.codegen.instructions import CALL_FIELDS
from rater.engine.bulk.codegen.machine import WORD, Machine, rare_function, word
from rater.engine.bulk.schedule.listing import Listing

FAST_PATH = "rater_fast_path"
DIAGNOSTIC_PATH = "rater_diagnostic_path"
# Each function takes the address of a `layout.CALL`, and a position in that call's list of rows.
SIGNATURE = ir.FunctionType(WORD, [WORD, WORD])


def emit(listing: Listing) -> ir.Module:
    """Return an LLVM module with the listing's fast path and its diagnostic path."""
    module = ir.Module()
    fast = ir.Function(module, SIGNATURE, FAST_PATH)
    fast.attributes.add("alwaysinline")
    diagnostic = rare_function(module, DIAGNOSTIC_PATH, WORD)
    for function, passes in ((fast, listing.fast_path), (diagnostic, listing.diagnostic_path)):
        builder = ir.IRBuilder(function.append_basic_block())
        machine = Machine(builder)
        call, position = function.args
        give_up = function.append_basic_block()
        ir.IRBuilder(give_up).ret(word(1))
        switch = builder.switch(machine.load(call, CALL_FIELDS["pass_number"]), give_up)
        for pass_ in passes:
            start = function.append_basic_block()
            switch.add_case(word(pass_.number), start)
            builder.position_at_end(start)
            if function is fast:
                FastPath(machine, listing, pass_, call, position).emit_pass(give_up)
            else:
                DiagnosticPath(machine, listing, pass_, call, position).emit_pass()
            builder.ret(word(0))
    return module
