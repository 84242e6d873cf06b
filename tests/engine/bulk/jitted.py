"""Runs a few LLVM instructions by themselves."""

import ctypes

import llvmlite.binding as llvm
from llvmlite import ir

from rater.engine.bulk.codegen.machine import WORD, Machine
from rater.engine.bulk.jit import loader


def jitted(emit, count, bits=64):
    """`emit` takes a Machine and `count` signed numbers of that width. Gives it as a function."""
    module, size = ir.Module(), bits // 8
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [WORD]), "run")
    m, (memory,) = Machine(ir.IRBuilder(function.append_basic_block())), function.args
    result = emit(m, *(m.load(memory, n, ir.IntType(bits), size) for n in range(count)))
    m.store(m.resize(result, bits, False), memory, 0)
    m.b.ret_void()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), loader._machine())
    engine.finalize_object()

    def run(*numbers):
        data = ctypes.create_string_buffer(
            b"".join(n.to_bytes(size, "little", signed=True) for n in numbers)
        )
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("run"))(data)
        return int.from_bytes(data[:size], "little", signed=True)

    return run
