"""Splits a manual's integer program into passes, and writes each kernel's listing and pool.

The program is a graph of *ops*, which are operations on whole numbers. A *kernel* is the machine
code for one risk. Its *listing* is the flat instructions that `codegen/` compiles, and its *pool*
is the array of table values and addresses that it reads as data. `bulk/driver.py` makes one
`Kernels` for each manual.

A *pass* is one trip over a policy's rows, counted from 0. A *fold* is an aggregate, such as a sum,
that rows add to in one pass and read in a later one. What one row adds is its *term*, and the place
that holds the running value is an *accumulator*. A *site* is a place in the rules that can fail.

Each pass is written twice. The *fast path* gives up on a row that fails, and the *diagnostic path*
then says why. For `coverage comp = 2 * value`, where `value` is an integer input, the fast path is
this one pass. An instruction names its arguments by their positions, and `body` is the running
order. The total is `2 * value * 100`, as it is in cents.

    0  is_blank 5       4  multiply 6, 3
    1  multiply 4, 7    5  INPUT            body: 0, 3, 4, 1
    2  CONSTANT yes     6  CONSTANT 2       failure: 0
    3  COPY 5           7  CONSTANT 100     total: 1, which is also stored as `comp` if 2 holds

A listing decides whether cached machine code can be used again, and a pool does not. So a number
that follows from the manual's figures, or an address, goes in the pool and not in an instruction.

An op has a `kind`, the ops that are its `args`, a range from `low` to `high`, and `data` whose type
follows from its kind, as `program.Kind` lists. Its `size` is the furthest from zero that it can be.
A *word* is 64 bits. A *record* is not a struct here, but the number of an entry in the failure log.
"""

from collections.abc import Callable
from typing import NamedTuple, assert_never

import numpy as np
import numpy.typing as npt

from rater.engine.bulk.layout import BLANK, STATUSES
from rater.engine.bulk.schedule.accumulators import Accumulators, fold_bits
from rater.engine.bulk.schedule.exact_reals import ExactReal
from rater.engine.bulk.schedule.listing import (
    Block,
    Branch,
    Folding,
    Instruction,
    Listing,
    Opcode,
    Pass,
    Store,
)
from rater.engine.bulk.schedule.searches import Search, SearchMethod, lay_out
from rater.engine.bulk.schedule.streamline import estimate_wide_quotients, unguarded
from rater.engine.bulk.schedule.tabulate import tabulated
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers import branches
from rater.engine.integers.failures import Propagation
from rater.engine.integers.levels import Array, Level
from rater.engine.integers.operations import DIVIDE, Operation
from rater.engine.integers.passes import Passes
from rater.engine.integers.program import (
    WORD,
    FailureSite,
    Fold,
    Kind,
    Op,
    Program,
    RowProgram,
    bits_for,
    in_order,
)
from rater.manual.inputs import Input
from rater.manual.plan import DUE
from rater.manual.values import Code

# A row has a numbered record in the log for each failure that it can have: 0 for its own, 1 for its
# policy's, and then one for each fold.
_FIRST_FOLD_RECORD = 2
_SHOWN_BY_A_CONFLICT = 2  # the two values that disagree


class Kernel(NamedTuple):
    """What is needed to compile and run the rules of one risk, or of the policy."""

    listing: Listing
    pool: npt.NDArray[np.int64]
    inputs: dict[Input, int]  # in the kernel's order, each with a bit for each pass that reads it


class Kernels:
    """A manual's kernels, and what they share. It owns the memory that their pools point into.

    Attributes:
        all: The kernels of the risks, of rows of no known risk, and of the policy, in that order.
        vocabulary: The numbers of the manual's own codes.
        sites: The number by which the log of failures names each place that can fail.
        columns: The names of the output columns.
        due: The name of the column of amounts due, if the manual has charges.
        probes: What counts the rows that take a table's `all other`.
        exact_reals: The Python functions that kernels call for powers, roots and logarithms.
        work: Which folds each risk adds to in each pass, and which values it keeps for later ones.
        folds: The aggregates, and then folds in which a row keeps a value for a later pass.
        pass_count: How many passes the risks make. The policy's own pass has this number.
        output_pass: The number of the pass in which the risks write their premiums.
        accumulators: Where the folds keep their running values.
        records_per_row: How many failures one row can log.
        most_shown_values: The most values that the reason for one failure shows.
    """

    def __init__(self, program: Program) -> None:
        self.vocabulary = Vocabulary()
        plan = program.plan
        rows = [*program.risks.values(), program.policy]
        risks = [*plan.risks.values(), plan.policy]
        choice_lists = [input_.choices or {} for risk in risks for input_ in risk.inputs.values()]
        # The shortest lists of codes get the lowest numbers, which can then index arrays.
        for choices in sorted(choice_lists, key=len):
            for choice in choices.values():
                if isinstance(choice, Code):
                    self.vocabulary.number(choice)
        self.sites: dict[FailureSite, int] = {}
        self._laid_out: dict[Level | Array, Search | npt.NDArray[np.int64]] = {}
        self.columns = [*plan.amounts, *plan.outputs]
        self.due = DUE if plan.charges else None
        self.probes = list(dict.fromkeys(probe for row in rows for probe in row.probes))
        self.exact_reals: list[ExactReal] = []
        results = {risk: row.roots() for risk, row in program.risks.items()}
        self.work = Passes(program, results, last=False)
        self.folds = self.work.folds
        self.pass_count = self.work.count
        self.output_pass = self.work.output_pass
        self.accumulators = Accumulators(self.folds, list(program.risks))
        self.records_per_row = _FIRST_FOLD_RECORD + len(self.folds)
        roots = [op for row in rows for op in row.roots()]
        roots += [op for fold in self.folds for term in fold.terms.values() for op in term]
        shown_counts = [len(op.args) for op in in_order(roots) if op.kind is Kind.FAIL]
        self.most_shown_values = max([_SHOWN_BY_A_CONFLICT, *shown_counts])
        self.all = [
            _KernelWriter(self, risk, row).kernel()
            for risk, row in zip([*program.risks, None], rows, strict=True)
        ]

    def site_number(self, site: FailureSite) -> int:
        """Return a site's number, which it is given when it is first asked for.

        The number is four times the count of earlier sites, plus 1 for referred or 2 for invalid.
        A kernel thus reads a failure's status from the two lowest bits.
        """
        return self.sites.setdefault(site, 4 * len(self.sites) + STATUSES[site.status])

    def array_address(self, array: Array) -> int:
        """Return the address of an array's values as words, which are laid out only once."""
        words = self._laid_out.get(array)
        if not isinstance(words, np.ndarray):
            number = self.vocabulary.number
            values = [BLANK if value is None else number(value) for value in array.values]
            words = np.array(values, np.int64)
            self._laid_out[array] = words
        return int(words.ctypes.data)

    def search(self, level: Level) -> Search:
        """Return the search for one key of a table, which is laid out only once."""
        search = self._laid_out.get(level)
        if not isinstance(search, Search):
            search = lay_out(level, self.vocabulary.number)
            self._laid_out[level] = search
        return search


class _KernelWriter:
    """A writer of one kernel's listing and pool.

    Attributes:
        kernels: What all the kernels share. Writing adds to its sites, codes and laid-out tables.
        risk: The name of the kernel's risk, or None for the policy's own kernel.
        row: The ops for that risk's total, output columns and probes.
        pool: The pool's words so far. Both paths of every pass add to this one list.
        inputs: The inputs read so far, in the order of the kernel's columns. Each has bit n set if
            pass n reads it.
    """

    def __init__(self, kernels: Kernels, risk: str | None, row: RowProgram) -> None:
        self.kernels = kernels
        self.risk = risk
        self.row = row
        self.pool: list[int] = []
        self.inputs: dict[Input, int] = {}
        self.accumulators_to_fill: set[Op] = set()  # those that a row adds to, rather than reads

    def kernel(self) -> Kernel:
        """Write both paths of every pass in which this risk has something to do."""
        kernels = self.kernels
        is_policy = self.risk is None
        output_pass = kernels.pass_count if is_policy else kernels.output_pass
        fast_path = list[Pass]()
        diagnostic_path = list[Pass]()
        for number in range(kernels.pass_count + 1):
            terms = kernels.work.terms(self.risk, number)
            writes = number == output_pass
            if terms or writes:
                diagnostic_path.append(self._pass(number, terms, writes, diagnostic=True))
                fast_path.append(self._pass(number, terms, writes, diagnostic=False))
        # A fold whose term reads two rows has a pass of its own, in the kernel of the row that
        # wants the result. The runtime runs that pass once for each row that it is paired with.
        for fold, number in kernels.accumulators.pairings.items():
            if fold.grouping and fold.grouping.asker == self.risk:
                terms = {fold: next(iter(fold.terms.values()))}
                diagnostic_path.append(self._pass(number, terms, writes=False, diagnostic=True))
                fast_path.append(self._pass(number, terms, writes=False, diagnostic=False))
        listing = Listing(
            fast_path,
            diagnostic_path,
            is_policy,
            total_column=kernels.columns.index("total"),
            row_words=kernels.accumulators.row_words,
            records_per_row=kernels.records_per_row,
            most_shown_values=kernels.most_shown_values,
        )
        pool = np.array([_signed(word) for word in self.pool], np.int64)
        return Kernel(listing, pool, self.inputs)

    def _pass(
        self, number: int, terms: dict[Fold, tuple[Op, Op]], writes: bool, diagnostic: bool
    ) -> Pass:
        """Write one path of one pass.

        The *roots* are the ops whose values the pass must give: its terms, and its outputs if it
        writes them. They go through four stages:

        1. On the fast path, each is rewritten to read what an earlier pass has kept, and what can
           be worked out beforehand.
        2. `Propagation` splits each into an op for its value and an op for its failure.
        3. On the fast path, `streamline` takes out what a row that rates does not need.
        4. The ops are arranged in branches, and each becomes an instruction.

        An op gets the next free position when `position_of` is first asked for it. Ask for any new
        result of the pass before stage 3, since only the ops in `wanted` by then are worked out.

        Args:
            number: Which pass it is.
            terms: For each fold that the row adds to: whether it counts, and its value.
            writes: Whether this is the pass that writes the row's outputs.
            diagnostic: Whether to write the diagnostic path, rather than the fast one.
        """
        kernels = self.kernels
        row = self.row
        folded = [op for term in terms.values() for op in term]
        roots = [*folded, *row.roots()] if writes else folded
        for op in in_order(roots):
            if op.kind is Kind.INPUT:
                self.inputs[op.data] = self.inputs.get(op.data, 0) | 1 << number
        rewritten = {op: op for op in roots}
        if not diagnostic:
            carried = kernels.work.with_carried(self.risk, number, roots)
            from_arrays = tabulated([carried[op] for op in roots], kernels.vocabulary.number)
            rewritten = {op: from_arrays[carried[op]] for op in roots}
        propagation = Propagation([rewritten[op] for op in roots], diagnostic)
        wanted: list[Op] = []  # the ops that have a position so far, in that order
        positions: dict[Op, int] = {}

        def position_of(op: Op) -> int:
            if op not in positions:
                positions[op] = len(positions)
                wanted.append(op)
            return positions[op]

        def value_of(root: Op) -> int:
            return position_of(propagation.values[rewritten[root]])

        def failure_of(*ops: Op) -> int:
            return position_of(propagation.failure(*(rewritten[op] for op in ops)))

        required = [row.total] if writes else []
        # The fast path gives up at any failure. The diagnostic path gives each term's failure to
        # its fold, so that only the total's is the row's own.
        row_failure = failure_of(*required) if diagnostic else failure_of(*folded, *required)
        foldings = [
            Folding(
                fold.operator,
                fold_bits(fold),
                accumulator=position_of(self._accumulator_to_fill(fold)),
                test=value_of(test),
                value=value_of(value),
                failure=failure_of(test, value) if diagnostic else row_failure,
                record=_FIRST_FOLD_RECORD + kernels.folds.index(fold),
                conflict=kernels.site_number(fold.conflict) if fold.conflict else 0,
            )
            for fold, (test, value) in terms.items()
        ]
        total = None
        columns = list[Store]()
        probes = list[Store]()
        if writes:
            total = value_of(row.total)
            for name, (test, value) in row.columns.items():
                target = kernels.columns.index(name)
                adds = self.risk is None and name == kernels.due
                columns.append(Store(target, value_of(test), value_of(value), adds))
            for probe, (test, value) in row.probes.items():
                probes.append(Store(kernels.probes.index(probe), value_of(test), value_of(value)))
        needless_guards = set[Op]()
        if not diagnostic:
            estimate_wide_quotients(wanted)
            needless_guards = unguarded(wanted)
        body = _numbered(branches.arrange(list(wanted)), position_of)
        for op in in_order(wanted):  # constants and inputs are in no statement
            position_of(op)
        instructions = [self._instruction(op, positions, op in needless_guards) for op in positions]
        return Pass(
            number=number,
            instructions=instructions,
            body=body,
            failure=row_failure,
            foldings=foldings,
            total=total,
            columns=columns,
            probes=probes,
        )

    def _accumulator_to_fill(self, fold: Fold) -> Op:
        """Make an op for the accumulator that this row adds to.

        Ops compare by identity, so this new one is told apart from any that reads the same fold.
        """
        accumulator = Op(Kind.ACCUMULATOR, args=(), low=0, high=WORD, data=fold)
        self.accumulators_to_fill.add(accumulator)
        return accumulator

    def _instruction(self, op: Op, positions: dict[Op, int], is_needless: bool) -> Instruction:
        """Turn an op into an instruction, and add to the pool whatever that reads.

        `is_needless` marks an OR_ZERO, which puts zero in place of a blank, where the blank would
        do no harm. It becomes a COPY.
        """
        kernels = self.kernels
        bits = 1 if op.flag else bits_for(op.size)
        args = tuple(positions[arg] for arg in op.args)

        def plain(kind: Opcode | Operation | SearchMethod, *data: int) -> Instruction:
            return Instruction(kind, args, bits, signed=op.low < 0, data=data)

        def pooled(kind: Opcode | SearchMethod, words: list[int]) -> Instruction:
            start = len(self.pool)
            self.pool += words
            return plain(kind, start, len(words))

        match kind := op.kind:
            case Operation():
                if kind is DIVIDE and _is_by_a_narrow_constant(op):
                    _, divisor = op.args
                    return pooled(Opcode.SCALE_DOWN, _reciprocal(divisor.data))
                return plain(Opcode.COPY if is_needless else kind)
            case Kind.CONSTANT:
                return plain(Opcode.CONSTANT, op.data)
            case Kind.PARAMETER | Kind.CODE:
                number = kernels.vocabulary.number(op.data)
                return pooled(Opcode.POOL, [number >> shift for shift in range(0, bits, 64)])
            case Kind.INPUT:  # the kernel's list 0 marks rows with a bad cell, and inputs follow
                return plain(Opcode.INPUT, 1 + list(self.inputs).index(op.data))
            case Kind.IF:
                return plain(Opcode.IF)
            case Kind.FAIL:
                return plain(Opcode.FAIL, kernels.site_number(op.data))
            case Kind.SEARCH:
                search = kernels.search(op.data)
                return pooled(search.method, search.words)
            case Kind.CELL:
                return pooled(Opcode.CELL, [kernels.array_address(op.data)])
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                is_added_to = op in self.accumulators_to_fill
                opcode, data = kernels.accumulators.address(kind, op.data, as_member=is_added_to)
                return plain(opcode, *data)
            case Kind.TUPLE:
                return plain(Opcode.TUPLE, *op.data)
            case Kind.REAL:
                exact_real = ExactReal(op.data, bits, [bits_for(arg.size) for arg in op.args])
                kernels.exact_reals.append(exact_real)  # it must outlive the pool's address of it
                return pooled(Opcode.REAL, [exact_real.address])._replace(shape=op.data.shape)
            case Kind.STATE:
                return plain(Opcode.STATE)
            case Kind.HELD:
                return plain(Opcode.HELD)
            case Kind.THEN | Kind.SUCCEEDS:
                raise AssertionError(f"{kind} is left after failure propagation")
            case _:
                assert_never(kind)


def _numbered(block: branches.Block, position_of: Callable[[Op], int]) -> Block:
    """Return the same statements with each op replaced by the position of its instruction."""
    statements: Block = []
    for statement in block:
        if isinstance(statement, branches.Branch):
            results = [position_of(op) for op in statement.results]
            then = _numbered(statement.then, position_of)
            otherwise = _numbered(statement.otherwise, position_of)
            statements.append(Branch(results, then, otherwise))
        else:
            statements.append(position_of(statement))
    return statements


def _is_by_a_narrow_constant(division: Op) -> bool:
    """Say whether a division is of one word by a constant of one word."""
    _, divisor = division.args
    is_constant = divisor.kind in (Kind.CONSTANT, Kind.PARAMETER)
    return is_constant and all(bits_for(arg.size) == 64 for arg in division.args)


def _signed(word: int) -> int:
    """Return the lowest 64 bits of a number, read with a sign."""
    return (word + 2**63) % 2**64 - 2**63


def _reciprocal(divisor: int) -> list[int]:
    """Return the multiplier and the shift that stand in for a division, which is slower.

    For every n below 2 ** 63, `n // divisor` is `(2 * n * multiplier) >> 64 >> shift`.
    """
    shift = (divisor - 1).bit_length()
    multiplier = (2 ** (63 + shift) + divisor - 1) // divisor  # rounded up
    return [multiplier, shift]
