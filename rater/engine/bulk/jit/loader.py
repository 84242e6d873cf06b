"""Machine code by content: from this process, from the cache on disk, or compiled now."""

import ctypes
import logging
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from rater import storage
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.listing import Listing

RATING = "rating"
FINDING = "finding"
GROUPING = "grouping"
# The other parts of the runtime.
_PARTS = {
    layout.FIND_RUNS: FINDING,
    layout.FIND_WORDS: FINDING,
    layout.JOIN_RUNS: "joining",
    layout.PARSE_AMOUNTS: "amounts.amounts",
    layout.PARSE_DATES: "dates.dates",
    layout.PARSE_CODES: "codes.codes",
    layout.NUMBER_CODES: "codes.codes",
    layout.ENCODE_FOR_PARQUET: "encodings.encode",
}
# The folders whose code can reach machine code. A test holds this against the imports.
_SOURCES = ("engine/bulk", "engine/integers", "columns")
_log = logging.getLogger("rater")
# numba's convention: where to put the result, where to put an exception, then the arguments.
_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 2, *[ctypes.c_int64] * 2)
_loaded: dict[str, int] = {}
_lock = Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@cache
def _host() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    triple, cpu, features = _host()
    relocation = "static" if triple.startswith("x86") else "default"
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu, features, 3, relocation, "jitdefault", jit=True)


@cache
def _engine() -> Any:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.detach = engine.close = lambda: None  # its code stays in use until the process ends
    return engine


@cache
def _version() -> bytes:
    package = Path(storage.__file__).parent
    paths = sorted(path for folder in _SOURCES for path in (package / folder).rglob("*.py"))
    sources = [path.read_bytes() for path in paths]
    return storage.digest(repr((_host(), llvmlite.__version__)).encode(), *sources).encode()


def _symbol(unit: Listing | str) -> str:
    return "k" + storage.digest(_version(), repr(unit).encode())


def load(units: list[Listing | str], name: str) -> list[int]:
    """The address of each kernel, or of each part of the runtime."""
    with _lock:
        symbols = [_symbol(unit) for unit in units]
        wanted = {
            symbol: unit
            for symbol, unit in zip(symbols, units, strict=True)
            if symbol not in _loaded
        }
        codes = {symbol: storage.cached(symbol) for symbol in wanted}
        if missing := {symbol: unit for symbol, unit in wanted.items() if codes[symbol] is None}:
            _log.info("Compiling %s. This takes a few seconds, the first time only.", name)
            codes |= _compile_all(missing)
        for symbol, code in codes.items():
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _loaded[symbol] = _engine().get_function_address(symbol)
        return [_loaded[symbol] for symbol in symbols]


def _compile(unit: Listing | str, symbol: str) -> bytes:
    from numba import config

    # NUMBA_DISABLE_JIT is for debugging the host's own functions. Rater's cannot run as Python.
    disabled = config.DISABLE_JIT
    config.DISABLE_JIT = False
    try:
        from rater.engine.bulk.jit import compiler

        if isinstance(unit, str):
            return compiler.compile_runtime(unit, symbol, _machine())
        return compiler.compile_kernel(unit, symbol, _machine())
    finally:
        config.DISABLE_JIT = disabled


@cache
def _helper() -> Any:
    """A second process for the largest part, as numba compiles on one thread at a time."""
    import atexit
    import subprocess

    if not sys.executable or getattr(sys, "frozen", False):
        return None
    # numba would optimise each of its functions again inside every caller.
    settings = {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stderr"), subprocess.DEVNULL)
    command = [sys.executable, "-P", "-m", __name__]
    try:
        helper = subprocess.Popen(
            command, env=os.environ | settings, stdout=subprocess.PIPE, **pipes
        )
    except OSError:
        return None
    atexit.register(helper.__exit__, None, None, None)
    atexit.register(helper.kill)  # this runs first
    return helper


def _compile_all(units: dict[str, Listing | str]) -> dict[str, bytes]:
    # Whatever is compiled first, the largest part will soon be needed too.
    largest = _symbol(RATING)
    codes = {}
    lacking = largest in units or (largest not in _loaded and storage.cached(largest) is None)
    helper = _helper() if lacking else None
    for symbol in sorted(units, key=lambda each: each == largest):
        sent = helper.stdout.read() if helper and symbol == largest else b""
        codes[symbol] = storage.unsealed(symbol, sent) or _compile(units[symbol], symbol)
        storage.store(symbol, codes[symbol])
    return codes


@cache
def _runtime(part: str) -> Any:
    return _FUNCTION(load([part], "a part of Rater's runtime")[0])


def run(entry: int, record: Any) -> int:
    """Calls the runtime on a one-record array, without the GIL."""
    result = ctypes.c_int64()
    exception = ctypes.c_void_p()
    function = _runtime(_PARTS.get(entry, RATING))
    function(ctypes.byref(result), ctypes.byref(exception), entry, record.ctypes.data)
    return result.value


if __name__ == "__main__":
    sys.stdout.buffer.write(storage.sealed(_symbol(RATING), _compile(RATING, _symbol(RATING))))
