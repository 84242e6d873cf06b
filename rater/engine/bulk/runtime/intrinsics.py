"""Raw memory for the runtime, which holds addresses only and so needs nothing from Python."""

from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import from_dtype, njit, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from rater.columns import storage
from rater.engine.bulk import layout

_WORD = ir.IntType(64)
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_F = TypeVar("_F")


def native(function: _F) -> _F:
    """Compiled once: numba would compile it again for each literal that it is given."""
    compiled: Any = njit(**_OPTIONS)(function)
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, named: template(
        tuple(map(types.unliteral, args)), named
    )
    return cast(_F, compiled)


def _pointer(element: Any) -> Any:
    pointer = types.CPointer(element)

    @intrinsic
    def at(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(pointer))

        return pointer(types.int64), generate

    return at


def _record(dtype: Any) -> Any:
    record = from_dtype(dtype)
    size = _WORD(dtype.itemsize)

    @intrinsic
    def at(typing: Any, address: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            place = builder.add(args[0], builder.mul(args[1], size))
            return builder.inttoptr(place, context.get_value_type(record))

        return record(types.int64, types.int64), generate

    return at


words, halves, rows32, quarters, octets, floats = map(
    _pointer, (types.int64, types.int32, types.uint32, types.uint16, types.uint8, types.float64)
)
chunk_at, column_at, kernel_at, job_at, task_at = map(
    _record, (storage.CHUNK, layout.COLUMN, layout.KERNEL, layout.JOB, layout.TASK)
)
call_at, cells_at, grouping_at, packing_at, runs_at = map(
    _record, (layout.CALL, layout.CELLS, layout.GROUPING, layout.PACKING, layout.RUNS)
)
encoding_at, parsing_at, wanted_at = map(_record, (layout.ENCODING, layout.PARSING, layout.WORDS))


@intrinsic
def unaligned(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], _WORD.as_pointer()), align=1)

    return types.int64(types.int64), generate


@intrinsic
def store_unaligned(typing: Any, address: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], _WORD.as_pointer()), align=1)

    return types.void(types.int64, types.int64), generate


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Starts to bring memory into the nearest cache. Any address will do, mapped or not."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        half = ir.IntType(32)
        pointer = builder.inttoptr(args[0], ir.IntType(8).as_pointer())
        type_ = ir.FunctionType(ir.VoidType(), [pointer.type, half, half, half])
        function = get_or_insert_function(builder.module, type_, "llvm.prefetch.p0")
        builder.call(function, [pointer, half(0), half(3), half(1)])

    return types.void(types.int64), generate


@intrinsic
def mix(typing: Any, first: Any, second: Any, seed: Any, shift: Any) -> Any:
    """A hash. Signed overflow is undefined in numba; this wraps."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        joined = builder.add(
            args[0], builder.bswap(builder.mul(args[1], _WORD(layout.SECOND_SEED)))
        )
        return builder.lshr(builder.mul(joined, args[2]), args[3])

    return types.int64(*[types.int64] * 4), generate


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The place of the lowest bit that is set. There must be one."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def bit_count(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), generate


@intrinsic
def in_byte_order(typing: Any, word: Any) -> Any:
    """Eight bytes of text, as a number that sorts as they do."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.xor(builder.bswap(args[0]), _WORD(-(2**63)))

    return types.int64(types.int64), generate


@intrinsic
def one_bit_of_each_byte(typing: Any, word: Any, bit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.and_(builder.lshr(args[0], args[1]), _WORD(0x0101010101010101))
        return builder.lshr(builder.mul(bits, _WORD(0x0102040810204080)), _WORD(56))

    return types.int64(types.int64, types.int64), generate


@intrinsic
def either(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """A choice without a branch, for tests that cannot be predicted."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def fill_nulls(typing: Any, out: Any, valid: Any, fill: Any) -> Any:
    """Of eight words, replaces those whose bit in the byte `valid` is clear."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_WORD, 8)
        pointer = builder.inttoptr(args[0], vector.as_pointer())
        fills = vector(None)
        for lane in range(8):
            fills = builder.insert_element(fills, args[2], _WORD(lane))
        kept = builder.bitcast(args[1], ir.VectorType(ir.IntType(1), 8))
        builder.store(builder.select(kept, builder.load(pointer, align=8), fills), pointer, align=8)

    return types.void(types.int64, types.uint8, types.int64), generate


@intrinsic
def call_kernel(typing: Any, function: Any, first: Any, second: Any) -> Any:
    """Also any part of the runtime that is compiled apart."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        type_ = ir.FunctionType(ir.IntType(32), [_WORD.as_pointer()] * 2 + [_WORD] * 2)
        with builder.goto_entry_block():
            result = builder.alloca(_WORD)
            exception = builder.alloca(_WORD)
        builder.call(builder.inttoptr(args[0], type_.as_pointer()), [result, exception, *args[1:]])

    return types.void(*[types.int64] * 3), generate
