"""Has numba compile the runtime and the kernels to object code that stands alone.

A *kernel* is a loop that does one operation for many rows, and the *runtime* is the code that takes
a book's rows through kernels. Both are Python functions, and are the same for every manual.
`loader` calls this module for each *part* of them that its cache lacks, and stores the bytes it
gets back.

    Python functions --numba--> LLVM --> object code, which exports just those functions

numba is used only to make LLVM. Nothing by which its functions talk to Python is kept, so a later
process can load the object code without importing numba, which is slow to import.
"""

import inspect
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import get_args

import llvmlite.binding as llvm
from numba import config, njit, types

from rater.engine.bulk.runtime.intrinsics import NUMBA_OPTIONS

_C_LIBRARY_SYMBOLS = {"memcpy", "memmove", "memset"}


def compile_part(part: str, prefix: str, machine: llvm.TargetMachine) -> bytes:
    """Return the object code of one part.

    Args:
        part: A module of kernels, as "kernels.moves", or else a function of the runtime, as
            "runtime.steps.rating". Such a function takes two words and returns one.
        prefix: The object code exports each function under this, followed by the function's name.
        machine: The processor to compile for.
    """
    module = llvm.parse_assembly("")
    exports = {}
    for function, result_type in _functions_of(part):
        assembly, numbas_name = _lower_to_llvm(function, result_type)
        compiled = llvm.parse_assembly(assembly)
        module.triple = compiled.triple
        module.data_layout = compiled.data_layout
        module.link_in(compiled)
        exports[numbas_name] = prefix + function.__name__
    return _object_code(module, exports, machine)


def _functions_of(part: str) -> Sequence[tuple[Callable[..., object], types.Type]]:
    """Return the functions that a part exports, each with the type of its result."""
    if part.startswith("runtime."):
        module_name, _, name = part.rpartition(".")
        return [(getattr(import_module(f"rater.engine.bulk.{module_name}"), name), types.int64)]
    module = import_module(f"rater.engine.bulk.{part}")
    return [
        (function, types.void)
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    ]


def _lower_to_llvm(function: Callable[..., object], result_type: types.Type) -> tuple[str, str]:
    """Return numba's LLVM assembly for a function, and the name that the function has in it."""
    # An annotation such as `Words` carries its numba type. Any other parameter is a word.
    annotations = [each.annotation for each in inspect.signature(function).parameters.values()]
    argument_types = tuple(
        types.int64 if each is int else get_args(each)[-1] for each in annotations
    )
    dispatcher = njit(result_type(*argument_types), **NUMBA_OPTIONS)(function)
    compiled = dispatcher.overloads[argument_types]
    return compiled.library.get_llvm_str(), compiled.fndesc.llvm_func_name


def _object_code(
    module: llvm.ModuleRef, exports: dict[str, str], machine: llvm.TargetMachine
) -> bytes:
    """Return object code that exports some functions under new names, and nothing else.

    All else is made internal, so that LLVM drops what those functions do not use.
    """
    for value in _global_values(module):
        if value.name in exports:
            value.name = exports[value.name]
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"

    # numba has optimised it already, except in the loader's helper process, which turns that off.
    optimise = config.OPT == 0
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
