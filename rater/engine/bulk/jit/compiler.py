"""Has numba compile the runtime and the kernels to object code that stands alone.

A *kernel* holds one manual's rules for one kind of risk, and arrives here as a `Listing` of
instructions. The *runtime* is the code in `rater.engine.bulk.runtime`, which takes rows through the
kernels. `loader` calls this module for whatever its cache lacks, and stores the bytes it gets back.

    a part of the runtime:  Python function --numba--> LLVM --+--> object code
    a kernel:               the loop `_kernel` --numba--> LLVM, linked with
                            its listing --codegen--> LLVM ----+--> object code

numba is used only to make LLVM. The wrappers by which its functions talk to Python are dropped, so
a later process can load the object code without importing numba, which is slow to import.
"""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module

import llvmlite.binding as llvm
from llvmlite import ir
from numba import cfunc, config, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from rater.engine.bulk.codegen.emit import DIAGNOSTIC_PATH, FAST_PATH, SIGNATURE, emit
from rater.engine.bulk.runtime.intrinsics import call_at
from rater.engine.bulk.schedule.listing import Listing

# Every function that is compiled here takes two 64-bit words and returns one.
_NativeFunction = Callable[[int, int], int]

_C_LIBRARY_SYMBOLS = {"memcpy", "memmove", "memset"}


def _declare_external(symbol: str) -> _NativeFunction:
    """Return a function by which numba code calls an LLVM function that is linked in later.

    numba calls `external` for the types of such a call, and then `generate` for its LLVM.
    """
    # numba links a copy of the caller for itself. That is never run, so any address will do.
    llvm.add_symbol(symbol, 1)

    def generate(
        context: object, builder: ir.IRBuilder, signature: object, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.call(get_or_insert_function(builder.module, SIGNATURE, symbol), args)

    def external(typing_context: object, call: object, position: object) -> tuple[object, object]:
        return types.int64(types.int64, types.int64), generate

    function: _NativeFunction = intrinsic(external)
    return function


# `codegen` writes these two for each listing. The fast path rates a row, and returns 1 if it gives
# up. The diagnostic path then does the row again, to log why it cannot be rated.
_fast_path = _declare_external(FAST_PATH)
_diagnostic_path = _declare_external(DIAGNOSTIC_PATH)


def _kernel(call: int, unused: int) -> int:
    """Apply a risk's rules to each row that the `layout.CALL` record at the address `call` lists.

    Every kernel is this loop, fused with its own two paths.

    `position` counts from 0 along that list. `call_at(call, 0)` views the address as the record.
    `unused` is there because everything that is compiled here takes two words.
    """
    for position in range(call_at(call, 0).count):
        if _fast_path(call, position):
            _diagnostic_path(call, position)
    return 0


def compile_runtime(part: str, symbol: str, machine: llvm.TargetMachine) -> bytes:
    """Return the object code of one part of the runtime.

    Args:
        part: The part's function, as `module.function` within `rater.engine.bulk.runtime`. A name
            without a module is in `passes`.
        symbol: The name under which the object code is to export that function.
        machine: The processor to compile for.
    """
    module_name, _, function_name = part.rpartition(".")
    runtime = import_module(f"rater.engine.bulk.runtime.{module_name or 'passes'}")
    assembly, entry_name = _lower_to_llvm(getattr(runtime, function_name))
    module = llvm.parse_assembly(assembly)
    # numba has optimised it already, except in the loader's helper process, which turns that off.
    return _object_code(module, entry_name, symbol, machine, optimise=config.OPT == 0)


def compile_kernel(listing: Listing, symbol: str, machine: llvm.TargetMachine) -> bytes:
    """Return the object code of one kernel, which exports it under the name `symbol`."""
    assembly, entry_name = _lower_to_llvm(_kernel)
    module = llvm.parse_assembly(assembly)
    # `emit` writes the LLVM of the fast path and the diagnostic path, which the loop calls.
    rules = llvm.parse_assembly(str(emit(listing)))
    rules.triple = module.triple
    rules.data_layout = module.data_layout
    module.link_in(rules)
    module.verify()
    return _object_code(module, entry_name, symbol, machine, optimise=True)


@cache  # All kernels share one loop.
def _lower_to_llvm(function: _NativeFunction) -> tuple[str, str]:
    """Return numba's LLVM assembly for a function, and the name that the function has in it."""
    signature = types.int64(types.int64, types.int64)
    # With numpy's error model a division by zero raises nothing. `_nrt=False` leaves out numba's
    # memory manager, so the code can allocate no array. Both would need symbols from outside.
    compiled = cfunc(signature, error_model="numpy", _nrt=False)(function)
    # With the prefix, it is the name of numba's wrapper around the function.
    return compiled.inspect_llvm(), compiled.native_name.removeprefix("cfunc.")


def _object_code(
    module: llvm.ModuleRef,
    entry_name: str,
    symbol: str,
    machine: llvm.TargetMachine,
    optimise: bool,
) -> bytes:
    """Return object code that exports the function `entry_name`, as `symbol`, and nothing else.

    All else is made internal, so that LLVM drops what that function does not use. This removes
    numba's wrapper, which is the only code that calls Python.
    """
    for value in _global_values(module):
        if value.name == entry_name:
            value.name = symbol
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"

    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes = builder.getModulePassManager() if optimise else llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, builder)

    # Loading code that needs any symbol but the C library's or LLVM's own would end the process.
    undefined = {value.name for value in _global_values(module) if value.is_declaration}
    assert all(name.startswith("llvm.") for name in undefined - _C_LIBRARY_SYMBOLS), undefined
    return bytes(machine.emit_object(module))


def _global_values(module: llvm.ModuleRef) -> list[llvm.ValueRef]:
    return [*module.functions, *module.global_variables]
