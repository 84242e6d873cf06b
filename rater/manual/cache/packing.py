"""Turns a plan, a table or an op graph into bytes for the cache. `unpacking` turns them back.

The bytes are a compressed pickle, so a new class or field needs no code here. They are made by
cloudpickle, which also takes lambdas and generated functions. But much of Rater compares objects by
identity, and two kinds of object must not come back as copies:

- A constant of one of Rater's modules is packed as its name.
- A *shared* object, which is stored elsewhere or not at all, is packed as its position in a list.
  A plan refers to its tables in that way, and an op graph to the nodes of its plan.

    >>> from rater.manual.cache.unpacking import unpack
    >>> from rater.manual.values import NOT_GIVEN
    >>> value, _ = unpack(pack([NOT_GIVEN]).data)
    >>> value[0] is NOT_GIVEN
    True
"""

import sys
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum
from functools import lru_cache
from inspect import ismethod
from io import BytesIO
from pickle import PicklingError
from typing import NamedTuple

import cloudpickle  # type: ignore[import-untyped]
from msgspec import Struct

from rater.manual.cache.unpacking import collector_paused, memoized, module_constant

# A list or a dict of this length is worth referring to. A shorter one is as quickly copied.
_LONG = 32
_FASTEST = 1  # of zlib's levels. It makes a table a quarter of the size.

# For some classes, what to pack in place of an instance: a copy without the fields of no later use.
Trimmers = Mapping[type, Callable[..., Struct]]


class Packed(NamedTuple):
    """A value as bytes.

    Attributes:
        data: The bytes.
        parts: Rater's objects, and the long lists and dicts, inside the value. Another value can be
            packed with these as its shared objects, since unpacking gives them in the same order.
        classes: The class of every object inside the value, other than Python's plainest.
    """

    data: bytes
    parts: list[object]
    classes: set[type]


@collector_paused()
def pack(
    value: object,
    shared: Sequence[object] = (),
    *,
    first: Sequence[object] = (),
    never_copied: Collection[type] = (),
    trimmers: Trimmers | None = None,
    lists_parts: bool = True,
) -> Packed | None:
    """Return a value as bytes, or None if it cannot be packed, and so cannot be cached.

    Args:
        value: What to pack.
        shared: The objects to refer to by position.
        first: The nodes of any deep graph inside the value, each after those that it refers to.
            Pickling recurses, but not into what it has packed already.
        never_copied: Classes of which a copy would be wrong. A value cannot be packed if it holds
            an instance that is not shared.
        trimmers: What to pack in place of the instances of some classes.
        lists_parts: Whether `parts` is wanted. If not, it is empty.
    """
    file = BytesIO()
    # Looking for shared objects costs a call for every object, so it is done only if there are any.
    pickler = _SharingPickler(file, shared) if shared else _Pickler(file)
    pickler.never_copied = tuple(never_copied)
    pickler.trimmers = trimmers or {}
    try:
        pickler.dump(first)
        pickler.dump(value)
    except (PicklingError, RecursionError, TypeError):  # The last is for a lock or a generator.
        return None
    everything = pickler.memo.copy().values() if lists_parts else ()
    parts = [part for _, part in everything if _is_worth_sharing(part)]
    pickler.dump(parts)
    return Packed(zlib.compress(file.getbuffer(), _FASTEST), parts, pickler.classes)


def _is_worth_sharing(part: object) -> bool:
    if isinstance(part, list | dict):
        return len(part) >= _LONG
    return _is_ours(part) and not isinstance(part, str | tuple)  # Those compare by value.


def _is_ours(value: object) -> bool:
    """Tell whether a value is an instance of one of Rater's classes."""
    return type(value).__module__.startswith("rater.")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]  # cloudpickle has no types
    """A pickler that follows the arguments of `pack`, and notes the classes that it meets."""

    def __init__(self, file: BytesIO) -> None:
        super().__init__(file)
        self.never_copied: tuple[type, ...] = ()
        self.trimmers: Trimmers = {}
        self._constants = _module_constants(len(sys.modules))
        self.classes: set[type] = set()

    def reducer_override(self, part: object) -> object:
        """Say how to make an object again. Pickle asks this of all but its built-in types."""
        if id(part) in self._constants:
            module, name, _ = self._constants[id(part)]
            return module_constant, (module, name)
        class_ = type(part)
        if class_ not in self.classes:
            if issubclass(class_, self.never_copied):
                raise PicklingError(f"A {class_.__name__} is not shared.")
            self.classes.add(class_)
        if class_ in self.trimmers:
            return self.trimmers[class_](part).__reduce__()
        if not callable(part):
            return NotImplemented  # Pickle's own way will do, and is quicker than cloudpickle's.
        method = getattr(part, "__wrapped__", None)
        if ismethod(method) and hasattr(part, "cache_info"):
            # One object's `lru_cache` of a method, which pickle would try to find by its name.
            return memoized, (method, part.cache_info().maxsize)
        return super().reducer_override(part)


class _SharingPickler(_Pickler):
    """A pickler that writes each shared object as its position."""

    def __init__(self, file: BytesIO, shared: Sequence[object]) -> None:
        super().__init__(file)
        self._positions = {id(part): position for position, part in enumerate(shared)}

    def persistent_id(self, part: object) -> int | None:
        return self._positions.get(id(part))


@lru_cache(maxsize=1)
def _module_constants(_module_count: int) -> dict[int, tuple[str, str, object]]:
    """Return the module, name and value of each instance of Rater's classes that a module holds.

    The keys are their ids. The argument only has this run again when more modules are imported.
    """
    constants: dict[int, tuple[str, str, object]] = {}
    # Python lists a module once it has run, so the one that defines a name comes before any that
    # imports it. Unpacking then imports no more than it must.
    for module_name, module in sys.modules.copy().items():
        if module_name.startswith("rater."):
            for name, value in vars(module).copy().items():
                if _is_ours(value) and not isinstance(value, Enum):
                    constants.setdefault(id(value), (module_name, name, value))
    return constants
