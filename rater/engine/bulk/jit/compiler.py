"""Has numba compile the runtime and the kernels to machine code that stands alone."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
from numba import cfunc, config, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from rater.engine.bulk.codegen.emit import DIAGNOSTIC_PATH, FAST_PATH, SIGNATURE, emit
from rater.engine.bulk.runtime.intrinsics import call_at
from rater.engine.bulk.schedule.listing import Listing

_FROM_THE_C_LIBRARY = {"memcpy", "memmove", "memset"}


def _of_the_manual(name: str) -> Any:
    llvm.add_symbol(name, 1)  # numba links a copy of its own, which is never run

    @intrinsic
    def function(typing: Any, call: Any, position: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.call(get_or_insert_function(builder.module, SIGNATURE, name), args)

        return types.int64(types.int64, types.int64), generate

    return function


_fast_path, _diagnostic_path = map(_of_the_manual, (FAST_PATH, DIAGNOSTIC_PATH))


def _kernel(call: int, unused: int) -> int:
    """Every risk's kernel is this loop, fused with that risk's rules."""
    for position in range(call_at(call, 0).count):
        if _fast_path(call, position):
            _diagnostic_path(call, position)
    return 0


def compile_runtime(part: str, symbol: str, machine: Any) -> bytes:
    module, _, function = part.rpartition(".")
    runtime = import_module(f"rater.engine.bulk.runtime.{module or 'passes'}")
    text, entry = _lowered(getattr(runtime, function))
    return _object_code(llvm.parse_assembly(text), entry, symbol, machine, config.OPT == 0)


def compile_kernel(listing: Listing, symbol: str, machine: Any) -> bytes:
    text, entry = _lowered(_kernel)
    module = llvm.parse_assembly(text)
    rules = llvm.parse_assembly(str(emit(listing)))
    rules.triple = module.triple
    rules.data_layout = module.data_layout
    module.link_in(rules)
    module.verify()
    return _object_code(module, entry, symbol, machine, optimise=True)


@cache
def _lowered(function: Callable[[int, int], int]) -> tuple[str, str]:
    """numba's LLVM for a function, and the function's name in it."""
    signature = types.int64(types.int64, types.int64)
    compiled = cfunc(signature, error_model="numpy", _nrt=False)(function)
    return compiled.inspect_llvm(), compiled.native_name.removeprefix("cfunc.")


def _object_code(module: Any, entry: str, symbol: str, machine: Any, optimise: bool) -> bytes:
    """Without numba's wrapper nothing calls Python, so cached code loads without numba."""
    for each in (*module.functions, *module.global_variables):
        if each.name == entry:
            each.name = symbol
        elif not each.is_declaration and not each.name.startswith("llvm."):
            each.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes = builder.getModulePassManager() if optimise else llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, builder)
    symbols = (*module.functions, *module.global_variables)
    needed = {each.name for each in symbols if each.is_declaration} - _FROM_THE_C_LIBRARY
    # Loading code that needs any other symbol would end the process.
    assert all(name.startswith("llvm.") for name in needed), needed
    return bytes(machine.emit_object(module))
