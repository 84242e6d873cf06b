"""Gets machine code ready to call: from this process, from the cache on disk, or by compiling it.

There are two kinds of it, and both are the same for every manual. A *kernel* is a loop that does
one operation for many rows. The *runtime* reads a book's columns, and takes their rows through the
kernels. They are compiled in *parts*, so that a book waits only for those that it needs. A part is
named for where its source is, as `compiler.compile_part` describes.

A part's *key* is a hash of its name, the processor, the version of llvmlite and all the source that
machine code is made from. The key names the part's file in the cache, and starts the symbol of each
of its functions. So after a change to any of those, even to a comment, the old code is not found.

Python itself calls only the runtime, through `run`. When this module is run as a script, it is the
helper process that `_start_helper` describes.
"""

import ctypes
import logging
import os
import sys
from collections.abc import Callable, Iterable, Sequence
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

RATING = "runtime.steps.rating"  # takes rows through kernels, and is the largest part
FINDING = "runtime.steps.finding"  # looks through policy ids, and through text for words
GROUPING = "runtime.steps.grouping"  # links, ranks or pairs the rows of a policy
# Nearly every book needs these. The first is compiled by the helper process, meanwhile.
FOR_RATING = (
    RATING,
    FINDING,
    "kernels.arithmetic",
    "kernels.moves",
    "kernels.results",
    "kernels.searches",
)
# An *entry point* is a number that tells a part's one function which job to do. This gives the part
# that has each. RATING has all that are not listed.
_PART_BY_ENTRY = {
    layout.FIND_RUNS: FINDING,
    layout.FIND_WORDS: FINDING,
    layout.JOIN_RUNS: "runtime.steps.joining",
    layout.PARSE_AMOUNTS: "runtime.amounts.parse_amounts",
    layout.PARSE_DATES: "runtime.dates.parse_dates",
    layout.PARSE_CODES: "runtime.codes.encode_codes",
    layout.NUMBER_CODES: "runtime.codes.encode_codes",
    layout.ENCODE_FOR_PARQUET: "runtime.encodings.encode",
    layout.SPLIT_LINES: "runtime.lines.split",
}
# The folders and files whose code can reach machine code. A test holds this against the imports.
_SOURCES = (
    "engine/bulk/jit",
    "engine/bulk/kernels",
    "engine/bulk/runtime",
    "engine/bulk/layout.py",
    "engine/integers/graph.py",
    "columns/storage.py",
    "limits.py",
)
# This is numba's calling convention, for a function of two whole numbers.
_NUMBA_FUNCTION = ctypes.CFUNCTYPE(
    ctypes.c_int32,  # It returns a status.
    ctypes.c_void_p,  # where to put the result
    ctypes.c_void_p,  # where to put an exception
    ctypes.c_int64,  # the entry point
    ctypes.c_int64,  # the address of its record
)

_log = logging.getLogger("rater")
_loaded_parts: set[str] = set()
_lock = Lock()  # held throughout `load`, so nothing that `load` calls may call it again
if hasattr(os, "register_at_fork"):
    # Else a child that was forked while another thread was loading would find it locked for ever.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def load(parts: Iterable[str]) -> None:
    """Load some parts into this process, compiling those that are not in the cache."""
    with _lock:
        object_codes = {part: storage.cached(_key(part)) for part in parts if not is_loaded(part)}
        uncached = [part for part, object_code in object_codes.items() if object_code is None]
        if uncached:
            _log.info(
                "Compiling Rater's machine code. This takes some seconds, the first time only."
            )
            object_codes |= _compile_and_store(uncached)
        for part, object_code in object_codes.items():
            engine = _execution_engine()
            engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
            engine.finalize_object()
            _loaded_parts.add(part)


def is_loaded(part: str) -> bool:
    """Tell whether this process has loaded a part."""
    return part in _loaded_parts


def is_compiled(part: str) -> bool:
    """Tell whether a part can be loaded without compiling it."""
    return is_loaded(part) or storage.cached(_key(part)) is not None


@cache
def _function_address(part: str, name: str) -> int:
    """Return the address of one of a part's functions, loading the part if need be."""
    load([part])
    with _lock:
        function_address = int(_execution_engine().get_function_address(_key(part) + name))
    assert function_address, f"{part} has no function {name}"
    return function_address


def part_address(part: str) -> int:
    """Return the address of the one function of a part of the runtime."""
    return _function_address(part, name=part.rpartition(".")[2])


@cache
def _kernel_address(kernel: str | int) -> int:
    if isinstance(kernel, int):
        return kernel
    module, name = kernel.split(".")
    return _function_address(f"kernels.{module}", name)


def kernel_addresses(kernels: Sequence[str | int]) -> list[int]:
    """Return the address of each kernel, which is named as "moves.fill". A number is left alone."""
    return list(map(_kernel_address, kernels))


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
    return _NUMBA_FUNCTION(part_address(part))


@cache
def _key(part: str) -> str:
    return "k" + storage.digest(_build_digest(), part.encode())


@cache
def _build_digest() -> bytes:
    """Return a hash of what all machine code depends on: the processor, llvmlite and the source."""
    package = Path(storage.__file__).parent
    sources = []
    for name in _SOURCES:
        path = package / name
        files = sorted(path.glob("*.py")) if path.is_dir() else [path]
        sources += [file.read_bytes() for file in files]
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


def _compile_and_store(parts: list[str]) -> dict[str, bytes]:
    """Compile some parts, put them in the cache, and return the object code of each.

    If RATING is among them, it is taken last, from the helper process that has been compiling it
    meanwhile. If the helper gives nothing, RATING is compiled here like the rest.
    """
    # Whatever is compiled first, RATING will soon be needed too, so the helper starts on it.
    helper_output = None if is_compiled(RATING) else _start_helper()
    object_codes = {}
    for part in sorted(parts, key=lambda part: part == RATING):
        object_code = None
        if helper_output and part == RATING:
            # This checks the checksum, and gives None if the helper failed.
            object_code = storage.unsealed(_key(part), helper_output.read())
        object_codes[part] = object_code or _compile(part)
        storage.store(_key(part), object_codes[part])
    return object_codes


def _compile(part: str) -> bytes:
    """Compile one part in this process, and return its object code."""
    from numba import config

    # NUMBA_DISABLE_JIT is for debugging the host's own functions. Rater's cannot run as Python.
    was_disabled = config.DISABLE_JIT
    config.DISABLE_JIT = False
    try:
        from rater.engine.bulk.jit import compiler

        return compiler.compile_part(part, _key(part), _machine())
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
    sys.stdout.buffer.write(storage.sealed(_key(RATING), _compile(RATING)))


if __name__ == "__main__":
    _run_as_helper()
