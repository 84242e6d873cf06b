"""Writes the two functions that a kernel's loop calls for each row.

They are LLVM rather than Python because numba's integers stop at 64 bits, and real manuals need
hundreds. The usual form says whether it gave up; if so, the careful form does the row again.
"""

from llvmlite import ir

from rater.engine.bulk.codegen.diagnostic_path import Careful
from rater.engine.bulk.codegen.fast_path import Usual
from rater.engine.bulk.codegen.instructions import FIELDS
from rater.engine.bulk.codegen.machine import WORD, Machine, rare_function, word
from rater.engine.bulk.schedule.listing import Listing

USUAL, CAREFUL = "rater_usual", "rater_careful"
# Of the address of a CALL record, and a position in its rows.
SIGNATURE = ir.FunctionType(WORD, [WORD, WORD])


def emit(listing: Listing) -> ir.Module:
    module = ir.Module()
    usual = ir.Function(module, SIGNATURE, USUAL)
    usual.attributes.add("alwaysinline")
    for function in (usual, rare_function(module, CAREFUL, WORD)):
        m, (call, position) = Machine(ir.IRBuilder(function.append_basic_block())), function.args
        fields = {name: m.load(call, index) for name, index in FIELDS.items()}
        give_up = function.append_basic_block()
        ir.IRBuilder(give_up).ret(word(1))
        switch = m.b.switch(fields["stage"], give_up)
        for stage in listing.usual if function is usual else listing.careful:
            switch.add_case(word(stage.number), start := function.append_basic_block())
            m.b.position_at_end(start)
            if function is usual:
                Usual(m, listing, stage, fields, position, give_up)
            else:
                Careful(m, listing, stage, fields, position, call)
            m.b.ret(word(0))
    return module
