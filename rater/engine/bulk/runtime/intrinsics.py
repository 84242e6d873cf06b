"""Gives the runtime raw memory, and the machine instructions that numba's Python cannot express.

The *runtime* is the machine code, the same for every manual, that reads a large book's columns and
takes its rows through the manual's compiled rules.

The runtime holds addresses only, never arrays or Python objects. Its machine code therefore needs
nothing from Python or numba, and can be cached and loaded without them. This module turns an
address into something that can be read and written:

    words(address)[2]           the 64-bit integer at address + 16
    uint8s(address)[2]          the byte at address + 2
    column_at(address, 2).fill  a field of the third `layout.COLUMN` in an array of them

An intrinsic is a function whose body is written in LLVM, and which numba pastes in at each call.
Like the functions that are marked `@native`, it can be called only from compiled code.

A *word* is a signed 64-bit integer, and an address is a word too. Nothing here checks an address or
an index, so a wrong one corrupts memory or ends the process.

To add an instruction, write a function under `@_intrinsic(result_type(argument_types))`. Its body
runs at compile time: its arguments are LLVM values, and it emits instructions through `builder`. To
reach a new record of `layout`, add a class for it to `records`, and a `_record_of` line here.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from llvmlite import ir
from numba import from_dtype, njit, types
from numba.core.base import BaseContext
from numba.core.cgutils import get_or_insert_function
from numba.core.typing import Signature
from numba.extending import intrinsic

from rater.columns import storage
from rater.engine.bulk import layout
from rater.engine.bulk.runtime import records
from rater.engine.bulk.runtime.records import Address, Pointer

# What a function that is given to numba becomes. numba types it only as it compiles a caller.
_NumbaFunction = Any
_Function = TypeVar("_Function")
_Arguments = ParamSpec("_Arguments")

_WORD = ir.IntType(64)
NUMBA_OPTIONS = {
    "error_model": "numpy",  # a division does not test for zero, to raise an exception
    "_nrt": False,  # no reference counts or allocation, which would need numba's own library
    # Only compiled code calls these functions, so they need no way in from Python or C.
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def native(function: _Function) -> _Function:
    """Mark a function as part of the runtime, for numba to compile when it compiles a caller.

    Left alone, numba would compile it again for each literal that it is given, as in `f(1)` and
    `f(2)`. Here a literal counts as a plain value of its type, so it is compiled once.
    """
    dispatcher: _NumbaFunction = njit(**NUMBA_OPTIONS)(function)
    get_call_template = dispatcher.get_call_template

    def without_literals(args: tuple[types.Type, ...], named: dict[str, types.Type]) -> object:
        return get_call_template(tuple(map(types.unliteral, args)), named)

    dispatcher.get_call_template = without_literals
    compiled: _Function = dispatcher
    return compiled


def _intrinsic(
    signature: Signature,
) -> Callable[[Callable[Concatenate[ir.IRBuilder, _Arguments], object]], Callable[_Arguments, int]]:
    """Make a decorator that turns a function which emits LLVM into an intrinsic of that signature.

    The function takes an LLVM builder and then the intrinsic's arguments as LLVM values. Callers
    leave the builder out.
    """

    def define(emit: Callable[..., object]) -> _NumbaFunction:
        def generate(
            context: object, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
        ) -> object:
            return emit(builder, *args)

        @wraps(emit)  # numba reads the parameters from it, and drops the first
        def resolve(typing_context: object, *argument_types: types.Type) -> object:
            return signature, generate

        return intrinsic(resolve)

    return define


def _pointer_to(element: types.Type) -> _NumbaFunction:
    """Make the intrinsic that turns an address into a pointer to elements of this type."""
    pointer = types.CPointer(element)

    @intrinsic
    def pointer_at(typing_context: object, address: types.Type) -> object:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
        ) -> ir.Value:
            return builder.inttoptr(args[0], context.get_value_type(pointer))

        return pointer(types.int64), generate

    return pointer_at


def _record_of(dtype: np.dtype[np.void]) -> _NumbaFunction:
    """Make the intrinsic that takes the address of an array and an index, and gives that record."""
    record = from_dtype(dtype)
    size = _WORD(dtype.itemsize)

    @intrinsic
    def record_at(typing_context: object, address: types.Type, index: types.Type) -> object:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
        ) -> ir.Value:
            array, position = args
            place = builder.add(array, builder.mul(position, size))
            return builder.inttoptr(place, context.get_value_type(record))

        return record(types.int64, types.int64), generate

    return record_at


words: Callable[[Address], Pointer[int]] = _pointer_to(types.int64)
int32s: Callable[[Address], Pointer[int]] = _pointer_to(types.int32)
uint32s: Callable[[Address], Pointer[int]] = _pointer_to(types.uint32)
uint16s: Callable[[Address], Pointer[int]] = _pointer_to(types.uint16)
uint8s: Callable[[Address], Pointer[int]] = _pointer_to(types.uint8)
floats: Callable[[Address], Pointer[float]] = _pointer_to(types.float64)

cells_at: Callable[[Address, int], records.Cells] = _record_of(layout.CELLS)
chunk_at: Callable[[Address, int], records.Chunk] = _record_of(storage.CHUNK)
column_at: Callable[[Address, int], records.Column] = _record_of(layout.COLUMN)
encoding_at: Callable[[Address, int], records.Encoding] = _record_of(layout.ENCODING)
grouping_at: Callable[[Address, int], records.Grouping] = _record_of(layout.GROUPING)
log_at: Callable[[Address, int], records.Log] = _record_of(layout.LOG)
output_at: Callable[[Address, int], records.Output] = _record_of(layout.OUTPUT)
packing_at: Callable[[Address, int], records.Packing] = _record_of(layout.PACKING)
parsing_at: Callable[[Address, int], records.Parsing] = _record_of(layout.PARSING)
policy_input_at: Callable[[Address, int], records.PolicyInput] = _record_of(layout.POLICY_INPUT)
runs_at: Callable[[Address, int], records.Runs] = _record_of(layout.RUNS)
splitting_at: Callable[[Address, int], records.Splitting] = _record_of(layout.SPLITTING)
step_at: Callable[[Address, int], records.Step] = _record_of(layout.STEP)
task_at: Callable[[Address, int], records.Task] = _record_of(layout.TASK)
word_search_at: Callable[[Address, int], records.WordSearch] = _record_of(layout.WORDS)


@_intrinsic(types.int64(types.int64))
def load_unaligned(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    """Read a word from an address that need not be a multiple of eight."""
    return builder.load(builder.inttoptr(address, _WORD.as_pointer()), align=1)


@_intrinsic(types.void(types.int64, types.int64))
def store_unaligned(builder: ir.IRBuilder, address: ir.Value, word: ir.Value) -> None:
    """Write a word to an address that need not be a multiple of eight."""
    builder.store(word, builder.inttoptr(address, _WORD.as_pointer()), align=1)


@_intrinsic(types.void(types.int64))
def prefetch(builder: ir.IRBuilder, address: ir.Value) -> None:
    """Start to bring memory into the nearest cache. Any address will do, mapped or not."""
    int32 = ir.IntType(32)
    pointer = builder.inttoptr(address, ir.IntType(8).as_pointer())
    function_type = ir.FunctionType(ir.VoidType(), [pointer.type, int32, int32, int32])
    function = get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
    to_read = int32(0)
    nearest_cache = int32(3)
    as_data = int32(1)
    builder.call(function, [pointer, to_read, nearest_cache, as_data])


@_intrinsic(types.int64(types.int64, types.int64, types.int64, types.int64))
def mix(
    builder: ir.IRBuilder, first: ir.Value, second: ir.Value, seed: ir.Value, shift: ir.Value
) -> ir.Value:
    """Hash two words, by multiplying with the odd number `seed`, and keep the top 64 - shift bits.

    Signed overflow is undefined in numba, but this wraps. So `mix(a, 0, b, 0)` is also the way to
    get the low word of `a * b`.

    `shift` must be from 0 to 63. With 54, the result is a slot from 0 to 1,023. For a key of one
    word, pass 0 as `second`.
    """
    scrambled = builder.bswap(builder.mul(second, _WORD(layout.SECOND_SEED)))
    product = builder.mul(builder.add(first, scrambled), seed)
    return builder.lshr(product, shift)


@_intrinsic(types.int64(types.int64))
def lowest_bit(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Return the position of the lowest bit that is set. There must be one."""
    is_never_zero = ir.IntType(1)(1)
    return builder.cttz(word, is_never_zero)


@_intrinsic(types.int64(types.int64))
def bit_count(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Count the bits that are set."""
    return builder.ctpop(word)


@_intrinsic(types.int64(types.int64))
def in_byte_order(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Turn eight bytes of text into a signed number that sorts as the text does."""
    sign_bit = _WORD(-(2**63))
    return builder.xor(builder.bswap(word), sign_bit)


@_intrinsic(types.int64(types.int64, types.int64))
def one_bit_of_each_byte(builder: ir.IRBuilder, word: ir.Value, bit: ir.Value) -> ir.Value:
    """Gather bit number `bit` of each of a word's bytes into one byte, the first byte's lowest."""
    bits = builder.and_(builder.lshr(word, bit), _WORD(0x0101010101010101))
    # The product has the bit of byte n at position 56 + n.
    gathered = builder.mul(bits, _WORD(0x0102040810204080))
    return builder.lshr(gathered, _WORD(56))


@_intrinsic(types.int64(types.boolean, types.int64, types.int64))
def either(builder: ir.IRBuilder, test: ir.Value, then: ir.Value, otherwise: ir.Value) -> ir.Value:
    """Give `then if test else otherwise` without a branch, for a test that cannot be predicted."""
    chosen = builder.select(test, then, otherwise)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@_intrinsic(types.void(types.int64, types.uint8, types.int64))
def fill_nulls(builder: ir.IRBuilder, address: ir.Value, valid: ir.Value, fill: ir.Value) -> None:
    """Put `fill` in each of the eight words at `address` whose bit in the byte `valid` is clear."""
    vector = ir.VectorType(_WORD, 8)
    pointer = builder.inttoptr(address, vector.as_pointer())
    fills = vector(None)
    for lane in range(8):
        fills = builder.insert_element(fills, fill, _WORD(lane))
    is_valid = builder.bitcast(valid, ir.VectorType(ir.IntType(1), 8))
    filled = builder.select(is_valid, builder.load(pointer, align=8), fills)
    builder.store(filled, pointer, align=8)


@_intrinsic(types.uint64(types.int64))
def unsigned(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Read a word without its sign, so that arithmetic on it wraps around."""
    return word


@_intrinsic(types.int64(types.uint64))
def signed(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Read an unsigned word with a sign again."""
    return word


@_intrinsic(types.uint64(types.uint64, types.uint64))
def multiply_high(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    """Give the upper word of the product of two unsigned words."""
    double_word = ir.IntType(128)
    product = builder.mul(builder.zext(left, double_word), builder.zext(right, double_word))
    return builder.trunc(builder.lshr(product, double_word(64)), _WORD)


@_intrinsic(types.int64(types.float64))
def bits_of(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    """Give the word that has the same bits as a float."""
    return builder.bitcast(number, _WORD)


@_intrinsic(types.float64(types.int64))
def float_of(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Give the float that has the same bits as a word."""
    return builder.bitcast(word, ir.DoubleType())


@_intrinsic(types.int64(types.CPointer(types.int64), types.int64))
def load_singly(builder: ir.IRBuilder, positions: ir.Value, index: ir.Value) -> ir.Value:
    """Give `positions[index]`, and keep LLVM from doing several rounds of the loop at once.

    This is for a loop that reads or writes at scattered addresses. The instructions that reach many
    of those at once are slower than plain ones. LLVM never merges atomic loads, so this uses the
    weakest kind of those.
    """
    return builder.load_atomic(builder.gep(positions, [index]), "unordered", align=8)


@_intrinsic(types.int64(types.CPointer(types.uint8), types.int64))
def sixty_four_flags(builder: ir.IRBuilder, flags: ir.Value, start: ir.Value) -> ir.Value:
    """Give a bit for each of the 64 flags from `flags[start]` on, the first as the lowest."""
    vector = ir.VectorType(ir.IntType(8), 64)
    pointer = builder.bitcast(builder.gep(flags, [start]), vector.as_pointer())
    return builder.bitcast(
        builder.icmp_unsigned("!=", builder.load(pointer, align=1), vector(None)), _WORD
    )


def _call_numba_function(builder: ir.IRBuilder, function: ir.Value, args: list[ir.Value]) -> None:
    """Emit a call of a function that numba has compiled apart, and drop its result."""
    # numba's convention: where to put the result, where to put an exception, then the arguments.
    pointer = _WORD.as_pointer()
    function_type = ir.FunctionType(ir.IntType(32), [pointer, pointer, *[_WORD] * len(args)])
    with builder.goto_entry_block():
        result = builder.alloca(_WORD)
        exception = builder.alloca(_WORD)
    callee = builder.inttoptr(function, function_type.as_pointer())
    builder.call(callee, [result, exception, *args])


@_intrinsic(types.void(types.int64, types.int64, types.int64))
def call_compiled(
    builder: ir.IRBuilder, function: ir.Value, first: ir.Value, second: ir.Value
) -> None:
    """Call a part of the runtime that is compiled apart, by its address, with two words."""
    _call_numba_function(builder, function, [first, second])


@_intrinsic(types.void(types.int64, types.int64))
def call_kernel(builder: ir.IRBuilder, instruction: ir.Value, count: ir.Value) -> None:
    """Call the kernel of the instruction at an address, for `count` rows.

    Every operand is passed, though most kernels take fewer. In C a function ignores any extra.
    """
    first_word = builder.inttoptr(instruction, _WORD.as_pointer())
    kernel, *operands = (
        builder.load(builder.gep(first_word, [_WORD(position)]))
        for position in range(layout.INSTRUCTION_WORDS)
    )
    _call_numba_function(builder, kernel, [count, *operands])


@_intrinsic(types.int64(types.int64, types.int64, types.int64))
def call_python(
    builder: ir.IRBuilder, function: ir.Value, first: ir.Value, second: ir.Value
) -> ir.Value:
    """Call a ctypes callback of two words and the address of a third, and give that third word.

    It starts as 0. ctypes gives no sure result for a callback that raises, so none is used.
    """
    function_type = ir.FunctionType(ir.VoidType(), [_WORD, _WORD, _WORD.as_pointer()])
    with builder.goto_entry_block():
        reply = builder.alloca(_WORD)
    builder.store(_WORD(0), reply)
    builder.call(builder.inttoptr(function, function_type.as_pointer()), [first, second, reply])
    return builder.load(reply)


@_intrinsic(types.int64(types.int64, types.int64))
def find_byte(builder: ir.IRBuilder, address: ir.Value, byte: ir.Value) -> ir.Value:
    """Give a bit for each of the 64 bytes at `address`, which is set where it equals `byte`."""
    vector = ir.VectorType(ir.IntType(8), 64)
    text = builder.load(builder.inttoptr(address, vector.as_pointer()), align=1)
    first_lane = builder.insert_element(vector(None), builder.trunc(byte, vector.element), _WORD(0))
    zeros = ir.VectorType(ir.IntType(32), 64)(None)
    every_lane = builder.shuffle_vector(first_lane, first_lane, zeros)
    return builder.bitcast(builder.icmp_unsigned("==", text, every_lane), _WORD)
