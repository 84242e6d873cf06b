"""Turns the bytes that `packing` made back into objects.

It is a module of its own so that a load from the cache imports nothing that only packing needs.
The bytes are a pickle, and so must come only from `storage`, which no other user can write to.

    >>> from rater.manual.cache.packing import pack
    >>> limits = [25, 50]
    >>> packed = pack({"bi": limits}, shared=[limits])
    >>> value, _ = unpack(packed.data, shared=[limits])
    >>> value["bi"] is limits
    True
"""

import gc
import pickle
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module
from io import BytesIO


@contextmanager
def collector_paused() -> Iterator[None]:
    """Stop Python's garbage collector for a `with` block, or for a function that this decorates.

    A large manual is a million objects, none of them garbage. While they are being made, the
    collector would walk them over and over, which takes about as long as making them.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@collector_paused()
def unpack(data: bytes, shared: Sequence[object] = ()) -> tuple[object, list[object]]:
    """Return the value that was packed, and its parts in the order of `Packed.parts`.

    `shared` has the objects that the value refers to by position, as it had for `pack`.
    """
    unpickler = _Unpickler(data, shared)
    unpickler.load()  # what `pack` was given as `first`, which the value refers back to
    value = unpickler.load()
    parts = unpickler.load()
    return value, parts


def module_constant(module: str, name: str) -> object:
    """Return a constant of one of Rater's modules. A pickle calls this, in place of a copy."""
    return getattr(import_module(module), name)


def memoized(method: Callable[..., object], most_results: int | None) -> object:
    """Return a method with an empty memo. A pickle calls this, in place of a copy of the memo."""
    return lru_cache(most_results)(method)


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, shared: Sequence[object]) -> None:
        super().__init__(BytesIO(zlib.decompress(data)))
        self._shared = shared

    def persistent_load(self, position: int) -> object:
        return self._shared[position]
