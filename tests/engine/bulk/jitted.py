"""Compiles a few LLVM instructions by themselves, so that a test can call them from Python."""

import ctypes

import llvmlite.binding as llvm
from llvmlite import ir

from rater.engine.bulk.codegen.machine import WORD, Machine
from rater.engine.bulk.jit import loader


def jitted(emit, count, bits=64):
    """Return a Python function of `count` signed integers, which runs the code that `emit` writes.

    `emit` takes a Machine and that many LLVM values, each `bits` wide, and returns the result.
    """
    size = bits // 8
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [WORD]), "run")
    machine = Machine(ir.IRBuilder(function.append_basic_block()))
    # The arguments come in one buffer, and the result takes the place of the first.
    (buffer,) = function.args
    args = [machine.load(buffer, position, ir.IntType(bits), size) for position in range(count)]
    result = emit(machine, *args)
    machine.store(machine.resize(result, bits, signed=False), buffer, 0)
    machine.builder.ret_void()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), loader._machine())
    engine.finalize_object()

    def run(*numbers):
        packed = b"".join(number.to_bytes(size, "little", signed=True) for number in numbers)
        data = ctypes.create_string_buffer(packed)
        compiled = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("run"))
        compiled(data)
        return int.from_bytes(data[:size], "little", signed=True)

    return run
