"""Collects calls of kernels into a listing, and allocates their registers.

A *kernel* is a loop that does one operation for a vector of rows, and a *register* is an array with
an item for each of those rows. The rest of `schedule/` asks an `Assembler` for a new register for
every value. At the end, values that are not needed at the same time are given the same memory, so
that the whole listing works within the processor's nearest cache.

>>> assembler = Assembler()
>>> seven = assembler.words("moves.fill", 7)
>>> fourteen = assembler.words("arithmetic.add", seven, seven)
>>> _ = assembler.words("arithmetic.add", fourteen, fourteen)
>>> listing = assembler.finish()
>>> listing.numbers[:3, :3].tolist()  # The third result takes the place of the first.
[[0, 7, 0], [1, 0, 0], [0, 1, 1]]

A *side* is a stretch of instructions that is run for only the rows that take one side of a branch.
Its registers have an item for each of those rows alone. So when an instruction there uses a
register from outside, the assembler first has those rows' items picked out of it.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from rater.engine.bulk import layout
from rater.engine.bulk.schedule.listing import Area, Listing, Place


class Register:
    """A value that has an item for each row of its side. Registers compare by identity.

    Attributes:
        area: Whether it holds words or flags.
        side: The side whose rows it is for.
        place: Its memory, if that is fixed. Otherwise `Assembler.finish` chooses.
    """

    __slots__ = ("area", "place", "side")

    def __init__(self, area: Area, side: "Side", place: Place | None = None) -> None:
        self.area = area
        self.side = side
        self.place = place


Operand = Register | Place | int


class _Instruction(NamedTuple):
    """A call of a kernel, whose registers have yet to be given memory."""

    kernel: str | int
    operands: list[Operand]


class Side:
    """A side of a branch, or the top level of the listing.

    Attributes:
        outer: The side that encloses it, or None for the top level.
        positions: For each of its rows, that row's position among the rows of `outer`.
        copies: For each register from outside that it has used, its own copy.
    """

    def __init__(self, outer: "Side | None") -> None:
        self.outer = outer
        self.positions = Register(Area.WORD_REGISTER, self)
        self.instructions: list[_Instruction] = []
        self.copies: dict[Register, Register] = {}

    def local(self, register: Register) -> Register:
        """Return a register with this side's items of one that may be from an enclosing side."""
        if register.side is self:
            return register
        if register not in self.copies:
            positions = self.positions_in(register.side)
            copy = Register(register.area, self)
            kernel = "moves.take_flags" if register.area is Area.FLAG_REGISTER else "moves.take"
            self.instructions.append(_Instruction(kernel, [copy, register, positions]))
            self.copies[register] = copy
        return self.copies[register]

    def positions_in(self, enclosing: "Side") -> Register:
        """Return the position of each of this side's rows among those of an enclosing side."""
        assert self.outer, "a register is used outside its own side"
        if self.outer is enclosing:
            return self.positions
        return self.local(self.outer.positions_in(enclosing))


class Assembler:
    """A writer of one listing. Instructions go to the innermost side that is open.

    Attributes:
        top: The top level, whose instructions are run for every row.
        open_side: The side that takes the next instruction.
        slots: The slot of each row, which is its place in the columns of the rows in hand.
        partners: Where a rule reads two rows, the slot of the other row of each pair.
    """

    def __init__(self) -> None:
        self.top = Side(outer=None)
        self.open_side = self.top
        self._fixed_count = 0
        self.slots = Register(Area.WORD_REGISTER, self.top, Place(Area.VECTOR_SLOTS))
        self.partners = Register(Area.WORD_REGISTER, self.top, Place(Area.VECTOR_PARTNERS))

    def call(self, kernel: str, *operands: Operand) -> None:
        """Add a call of a kernel, which is named as `module.function` within `bulk/kernels/`."""
        side = self.open_side
        local = [side.local(op) if isinstance(op, Register) else op for op in operands]
        side.instructions.append(_Instruction(kernel, local))

    def new_register(self, area: Area = Area.WORD_REGISTER) -> Register:
        return Register(area, self.open_side)

    def words(self, kernel: str, *arguments: Operand) -> Register:
        """Call a kernel whose first operand is a register of words to fill, and return that."""
        result = self.new_register()
        self.call(kernel, result, *arguments)
        return result

    def flags(self, kernel: str, *arguments: Operand) -> Register:
        """Do as `words` does, for a kernel that gives flags."""
        result = self.new_register(Area.FLAG_REGISTER)
        self.call(kernel, result, *arguments)
        return result

    def consecutive_registers(self, count: int) -> list[Register]:
        """Return registers of words that lie one after another, and are never used for more."""
        first = Place(Area.FIXED_REGISTER, self._fixed_count)
        self._fixed_count += count
        return [Register(Area.WORD_REGISTER, self.open_side, first.later(n)) for n in range(count)]

    @contextmanager
    def within(self, enclosing: Side) -> Iterator[None]:
        """Send instructions to an enclosing side for a while. They come before any that is open."""
        side = self.open_side
        self.open_side = enclosing
        yield
        self.open_side = side

    @contextmanager
    def side(self, test: Register, wanted: int, is_strict: bool) -> Iterator[None]:
        """Open a side for the rows whose `test` is `wanted`, which is 0 or 1.

        Unless it `is_strict`, other rows may be taken through it too, where that is quicker.
        """
        outer = self.open_side
        test = outer.local(test)
        side = Side(outer)
        self.open_side = side
        yield
        self.open_side = outer
        saved_count = self.new_register()
        length = len(side.instructions)
        entry: list[Operand] = [saved_count, side.positions, test, wanted, int(is_strict), length]
        outer.instructions.append(_Instruction(layout.ENTER, entry))
        outer.instructions += side.instructions
        outer.instructions.append(_Instruction(layout.LEAVE, [saved_count]))

    def export(self, register: Register) -> Register:
        """Return a register that can be used once the open side has been closed.

        It has the same items for that side's rows. For any other row its item means nothing.
        """
        side = self.open_side
        if register.side is not side:
            return register
        assert side.outer
        exported = Register(register.area, side.outer)
        kernel = "moves.put_flags" if register.area is Area.FLAG_REGISTER else "moves.put"
        side.instructions.append(_Instruction(kernel, [exported, register, side.positions]))
        return exported

    def finish(self) -> Listing:
        """Allocate the registers, and return the listing."""
        instructions = [*self.top.instructions, _Instruction(layout.END, [])]
        allocator = _Allocator(instructions)
        unused = Place(Area.CONSTANT)
        places = []
        for position, instruction in enumerate(instructions):
            used = allocator.places_at(position)
            places += used
            places += [unused] * (layout.MOST_OPERANDS - len(instruction.operands))
        shape = (len(instructions), layout.MOST_OPERANDS)
        areas = np.array([place.area for place in places], np.int64).reshape(shape)
        numbers = np.array([place.number for place in places], np.int64).reshape(shape)
        counts = {**allocator.counts, Area.FIXED_REGISTER: self._fixed_count}
        return Listing([instruction.kernel for instruction in instructions], areas, numbers, counts)


class _Allocator:
    """A linear-scan register allocator. A listing only ever jumps forward, which keeps it simple.

    A register gets memory where it first appears, and gives it up after its last appearance. The
    memory that was given up last is used first, as it is the most likely to be in the cache.
    """

    def __init__(self, instructions: list[_Instruction]) -> None:
        self._instructions = instructions
        self._last_use = {
            operand: position
            for position, instruction in enumerate(instructions)
            for operand in instruction.operands
            if isinstance(operand, Register)
        }
        self._in_use: dict[Register, Place] = {}
        self._free: dict[Area, list[Place]] = defaultdict(list)
        self.counts = {Area.WORD_REGISTER: 0, Area.FLAG_REGISTER: 0}

    def places_at(self, position: int) -> list[Place]:
        """Return the places of an instruction's operands. Ask for each instruction in turn."""
        operands = self._instructions[position].operands
        places = [self._place_of(operand) for operand in operands]
        # Freeing comes last, so that a result never shares memory with an argument.
        for operand in operands:
            is_last_use = isinstance(operand, Register) and self._last_use[operand] == position
            if is_last_use and operand in self._in_use:
                assert isinstance(operand, Register)
                self._free[operand.area].append(self._in_use.pop(operand))
        return places

    def _place_of(self, operand: Operand) -> Place:
        if isinstance(operand, Place):
            return operand
        if isinstance(operand, int):
            return Place(Area.CONSTANT, operand)
        if operand.place:
            return operand.place
        if operand not in self._in_use:
            area = operand.area
            if not self._free[area]:
                self._free[area].append(Place(area, self.counts[area]))
                self.counts[area] += 1
            self._in_use[operand] = self._free[area].pop()
        return self._in_use[operand]
