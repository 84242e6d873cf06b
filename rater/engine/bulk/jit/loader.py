"""Gets machine code ready to call: from this process, from the cache on disk, or by compiling it.

Machine code comes in *units*. A unit is either a kernel, which holds one manual's rules for one
kind of risk and is given as its `Listing`, or a named part of the runtime, which is the code that
every manual shares. The runtime is in parts so that a book compiles only those that it needs.

A unit's *symbol* is a hash of the unit, the processor, the version of llvmlite and the source of
Rater's code generator and runtime. The symbol names both the function and its file in the cache, so
after a change to any of those, even to a comment, the old code is not found. Anything else that
shapes machine code must reach the hash too, by the unit's `repr` or by `_SOURCES`, or stale code
will be run.

The driver calls `load` for the addresses of a manual's kernels. Python itself calls only the
runtime, through `run`. When this module is run as a program, it is the helper process that
`_start_helper` describes.
"""

import ctypes
import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import IO, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from rater import storage
from rater.columns.arrow import Array
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.listing import Listing

Unit = Listing | str

# A part of the runtime is named for its function, as `compiler.compile_runtime` describes.
RATING = "rating"  # takes rows through kernels, and is the largest part
FINDING = "finding"  # looks through policy ids, and through text for words
GROUPING = "grouping"  # links, ranks or pairs the rows of a policy
# An *entry point* is a number that tells a part's one function which job to do. This gives the part
# that has each. RATING has all that are not listed.
_PART_BY_ENTRY = {
    layout.FIND_RUNS: FINDING,
    layout.FIND_WORDS: FINDING,
    layout.JOIN_RUNS: "joining",
    layout.PARSE_AMOUNTS: "amounts.parse_amounts",
    layout.PARSE_DATES: "dates.parse_dates",
    layout.PARSE_CODES: "codes.encode_codes",
    layout.NUMBER_CODES: "codes.encode_codes",
    layout.ENCODE_FOR_PARQUET: "encodings.encode",
    layout.SPLIT_LINES: "lines.split",
}
# The folders whose code can reach machine code. A test holds this against the imports.
_SOURCES = ("engine/bulk", "engine/integers", "columns")
# This is numba's calling convention, for a function of two whole numbers.
_NUMBA_FUNCTION = ctypes.CFUNCTYPE(
    ctypes.c_int32,  # It returns a status.
    ctypes.c_void_p,  # where to put the result
    ctypes.c_void_p,  # where to put an exception
    ctypes.c_int64,  # the entry point
    ctypes.c_int64,  # the address of its record
)

_log = logging.getLogger("rater")
_address_by_symbol: dict[str, int] = {}  # for the code that this process has loaded
_lock = Lock()  # held throughout `load`, so nothing that `load` calls may call it again
if hasattr(os, "register_at_fork"):
    # Else a child that was forked while another thread was loading would find it locked for ever.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def load(units: list[Unit], name: str) -> list[int]:
    """Return the address of each unit's function, compiling those that are not in the cache.

    Args:
        units: Kernels, and parts of the runtime.
        name: What to call them in the log, if any has to be compiled.
    """
    with _lock:
        symbols = [_symbol(unit) for unit in units]
        object_codes: dict[str, bytes] = {}
        uncached: dict[str, Unit] = {}
        for symbol, unit in zip(symbols, units, strict=True):
            if symbol in _address_by_symbol:
                continue
            object_code = storage.cached(symbol)
            if object_code is None:
                uncached[symbol] = unit
            else:
                object_codes[symbol] = object_code
        if uncached:
            _log.info("Compiling %s. This takes a few seconds, the first time only.", name)
            object_codes |= _compile_and_store(uncached)
        for symbol, object_code in object_codes.items():
            _address_by_symbol[symbol] = _link(symbol, object_code)
        return [_address_by_symbol[symbol] for symbol in symbols]


def is_loaded(unit: Unit) -> bool:
    """Tell whether this process has loaded a unit."""
    return _symbol(unit) in _address_by_symbol


def is_compiled(unit: Unit) -> bool:
    """Tell whether a unit can be loaded without compiling it."""
    symbol = _symbol(unit)
    return symbol in _address_by_symbol or storage.cached(symbol) is not None


def part_for(entry: int) -> str:
    """Return the part of the runtime that has an entry point."""
    return _PART_BY_ENTRY.get(entry, RATING)


def run(entry: int, record: Array) -> int:
    """Call one of the runtime's entry points, without the GIL, and return its result.

    Args:
        entry: The entry point, such as `layout.RATE`.
        record: Its arguments, as an array of one record of the type that `layout` gives for it.
            The caller must keep alive every array whose address is in it.

    numba's status is not looked at, so an exception in the runtime would go unseen. The runtime
    must report through its result or its record.
    """
    result = ctypes.c_int64()
    exception = ctypes.c_void_p()
    function = _runtime_function(part_for(entry))
    function(ctypes.byref(result), ctypes.byref(exception), entry, record.ctypes.data)
    return result.value


@cache
def _runtime_function(part: str) -> Callable[..., int]:
    (function_address,) = load([part], "a part of Rater's runtime")
    return _NUMBA_FUNCTION(function_address)


def _symbol(unit: Unit) -> str:
    """Return the name of a unit's function and of its file in the cache."""
    return "k" + storage.digest(_build_digest(), repr(unit).encode())


@cache
def _build_digest() -> bytes:
    """Return a hash of what all units' code depends on: the processor, llvmlite and the source."""
    package = Path(storage.__file__).parent
    paths = sorted(path for folder in _SOURCES for path in (package / folder).rglob("*.py"))
    sources = [path.read_bytes() for path in paths]
    toolchain = repr((_host(), llvmlite.__version__)).encode()
    return storage.digest(toolchain, *sources).encode()


class _Host(NamedTuple):
    """This computer, as LLVM describes it."""

    triple: str  # such as "x86_64-unknown-linux-gnu"
    cpu: str
    features: str  # such as "+avx2,-avx512f"; empty where LLVM cannot tell


@cache
def _host() -> _Host:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return _Host(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def _machine() -> llvm.TargetMachine:
    """Return a new LLVM target for this very processor."""
    host = _host()
    return llvm.Target.from_triple(host.triple).create_target_machine(
        cpu=host.cpu,
        features=host.features,
        opt=3,
        reloc="static" if host.triple.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


@cache
def _execution_engine() -> llvm.ExecutionEngine:
    """Return the one LLVM engine that holds all the code that this process has loaded."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    # Its code stays in use until the process ends, so it must never be freed.
    engine.detach = lambda: None
    engine.close = lambda: None
    return engine


def _link(symbol: str, object_code: bytes) -> int:
    """Load object code into this process, and return the address of its function."""
    engine = _execution_engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    return int(engine.get_function_address(symbol))


def _compile_and_store(units: dict[str, Unit]) -> dict[str, bytes]:
    """Compile the units, put them in the cache, and return their object code, all by symbol.

    If RATING is among them, it is taken last, from the helper process that has been compiling it
    meanwhile. If the helper gives nothing, RATING is compiled here like the rest.
    """
    # Whatever is compiled first, RATING will soon be needed too, so the helper starts on it.
    rating = _symbol(RATING)
    lacks_rating = rating in units or (
        rating not in _address_by_symbol and storage.cached(rating) is None
    )
    helper_output = _start_helper() if lacks_rating else None

    object_codes = {}
    rating_last = sorted(units, key=lambda symbol: symbol == rating)
    for symbol in rating_last:
        object_code = None
        if helper_output and symbol == rating:
            # This checks the checksum, and gives None if the helper failed.
            object_code = storage.unsealed(symbol, helper_output.read())
        object_codes[symbol] = object_code or _compile(units[symbol], symbol)
        storage.store(symbol, object_codes[symbol])
    return object_codes


def _compile(unit: Unit, symbol: str) -> bytes:
    """Compile one unit in this process, and return its object code."""
    from numba import config

    # NUMBA_DISABLE_JIT is for debugging the host's own functions. Rater's cannot run as Python.
    was_disabled = config.DISABLE_JIT
    config.DISABLE_JIT = False
    try:
        from rater.engine.bulk.jit import compiler

        if isinstance(unit, str):
            return compiler.compile_runtime(unit, symbol, _machine())
        return compiler.compile_kernel(unit, symbol, _machine())
    finally:
        config.DISABLE_JIT = was_disabled


@cache  # A process starts one helper at most.
def _start_helper() -> IO[bytes] | None:
    """Start a second process that compiles RATING, as numba compiles on one thread at a time.

    Returns:
        The pipe on which it will send the object code with a checksum, or None if it cannot start.
        Nothing waits for it until RATING is needed, which may be in a later call of `load`.
    """
    import atexit
    import subprocess

    if not sys.executable or getattr(sys, "frozen", False):
        return None
    settings = {
        "NUMBA_OPT": "0",  # Else numba would optimise each function again inside every caller.
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    }
    try:
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
    # These run in reverse order: the helper is killed, and then waited for.
    atexit.register(helper.__exit__, None, None, None)
    atexit.register(helper.kill)
    return helper.stdout


def _run_as_helper() -> None:
    symbol = _symbol(RATING)
    sys.stdout.buffer.write(storage.sealed(symbol, _compile(RATING, symbol)))


if __name__ == "__main__":
    _run_as_helper()
