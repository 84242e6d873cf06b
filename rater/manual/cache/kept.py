"""A value that is kept in the cache, from which further values are made and kept in their turn.

A plan is lowered to an op graph, and the op graph is written as a Python function. Each step
depends only on the one before it and on Rater's code. So each result is stored under a hash of the
bytes of the one before, and none needs to know which files the manual has:

    graph = plan.derive("graph", lower)
    function = graph.derive("function", Compiled)

A result refers to the objects that it was made from, and does not hold copies of them. The function
therefore knows the plan's very own inputs, as it would if it had been made afresh.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Generic, TypeVar, cast

from rater import storage
from rater.manual.cache.unpacking import collector_paused, unpack
from rater.manual.editions.folder import Edition, Folder
from rater.manual.editions.layers import Entry
from rater.manual.tables.cells import Sheet
from rater.manual.tables.index import Index
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.tables.tree import IndexNode

if TYPE_CHECKING:
    from rater.manual.cache.packing import Trimmers

_Value = TypeVar("_Value")
_Result = TypeVar("_Result")

# These are read afresh at every load, or are stored with their table. They compare by identity, so
# a second copy inside a plan or an op graph would not be found where it is looked for.
NEVER_COPIED = (Folder, Edition, Entry, Table, Index, IndexNode, TableRow, Sheet)


class Kept(Generic[_Value]):
    """A value, with its place in the cache if it has one.

    Attributes:
        value: The value, which must not be changed.
        key: A hash of its stored bytes. It is None for a value that is not in the cache, such as a
            what-if's plan. Whatever is made from that is not kept either.
        objects: The objects in it, and in what it was made from, that a result may refer to.
    """

    def __init__(
        self, value: _Value, key: str | None = None, objects: Sequence[object] = ()
    ) -> None:
        self.value = value
        self.key = key
        self.objects = objects

    def has(self, name: str) -> bool:
        """Tell whether the result of that name has been made before, and so without an error."""
        return self.key is not None and storage.holds(self._address_of(name))

    @collector_paused()
    def derive(
        self,
        name: str,
        make: Callable[[_Value], _Result],
        first: Callable[[_Result], Sequence[object]] = lambda _: (),
        trimmers: "Trimmers | None" = None,
    ) -> "Kept[_Result]":
        """Return what a function makes of the value, from the cache if it is there.

        Args:
            name: Tells this result from the value's others.
            make: The function. It must depend on nothing but its argument and Rater's code.
            first: Lists the nodes of a deep result, each after those that it refers to. They are
                packed first, so that pickling does not recurse too far.
            trimmers: For some classes, a function that gives a smaller copy to store instead.
        """
        if self.key is None:
            return Kept(make(self.value))
        address = self._address_of(name)
        if data := storage.cached(address):
            # `parts` are the objects inside it, to which a further result may refer.
            stored, parts = unpack(data, self.objects)
            return Kept(cast(_Result, stored), content_key(address, data), [*self.objects, *parts])

        from rater.manual.cache.packing import pack

        result = make(self.value)
        packed = pack(
            result, self.objects, first=first(result), never_copied=NEVER_COPIED, trimmers=trimmers
        )
        if packed is None:
            return Kept(result)
        storage.store(address, packed.data)
        return Kept(result, content_key(address, packed.data), [*self.objects, *packed.parts])

    def _address_of(self, name: str) -> str:
        """Return where in the cache the result of that name is, or will be."""
        return storage.key_for(self.key, name)


def content_key(address: str, data: bytes) -> str:
    """Return the `Kept.key` of a value that is stored as these bytes at an address.

    Two processes may pack one value differently, and so number its parts differently. A result is
    therefore tied to the very bytes that it was made from.
    """
    return storage.digest(address.encode(), data)
