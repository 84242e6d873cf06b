"""Splits a program into passes over each policy, and writes each risk's listing and pool."""

from collections.abc import Callable
from typing import Any, NamedTuple, assert_never

import numpy as np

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

_Words = np.ndarray[tuple[int], np.dtype[np.int64]]


class Kernel(NamedTuple):
    listing: Listing
    pool: _Words
    inputs: dict[Input, int]  # to a bit for each pass that reads it


class Kernels:
    """Those of the risks, of rows of no known risk, and of the policy, in that order."""

    def __init__(self, program: Program) -> None:
        self.vocabulary = Vocabulary()
        plan = program.plan
        rows = [*program.risks.values(), program.policy]
        inputs = [e for risk in (*plan.risks.values(), plan.policy) for e in risk.inputs.values()]
        # The shortest lists of codes get the lowest numbers, which can then index arrays.
        for choices in sorted((each.choices or {} for each in inputs), key=len):
            for choice in (each for each in choices.values() if isinstance(each, Code)):
                self.vocabulary.number(choice)
        self.sites: dict[FailureSite, int] = {}
        self._laid_out: dict[Level | Array, Any] = {}
        self.columns = [*plan.amounts, *plan.outputs]
        self.due = DUE if plan.charges else None
        self.probes = list({probe: None for row in rows for probe in row.probes})
        self.exact_reals: list[ExactReal] = []
        results = {risk: row.roots() for risk, row in program.risks.items()}
        self.work = work = Passes(program, results, last=False)
        self.folds = work.folds
        self.passes = work.count
        self.output_pass = work.output_pass
        self.accumulators = Accumulators(self.folds, list(program.risks))
        self.records_per_row = len(self.folds) + 2
        roots = [op for row in rows for op in row.roots()]
        roots += [op for fold in self.folds for term in fold.terms.values() for op in term]
        self.shown = max([2, *(len(op.args) for op in in_order(roots) if op.kind is Kind.FAIL)])
        self.all = [
            _KernelWriter(self, risk, row).kernel()
            for risk, row in zip([*program.risks, None], rows, strict=True)
        ]

    def site(self, site: FailureSite) -> int:
        """Its status is in the last two bits."""
        return self.sites.setdefault(site, 4 * len(self.sites) + STATUSES[site.status])

    def array(self, array: Array) -> int:
        """The address of its values as words."""
        if array not in self._laid_out:
            values = [BLANK if v is None else self.vocabulary.number(v) for v in array.values]
            self._laid_out[array] = np.array(values, np.int64)
        return int(self._laid_out[array].ctypes.data)

    def search(self, level: Level) -> Search:
        if level not in self._laid_out:
            self._laid_out[level] = lay_out(level, self.vocabulary.number)
        search: Search = self._laid_out[level]
        return search


class _KernelWriter:
    """`risk` is None for the policy's own kernel."""

    def __init__(self, kernels: Kernels, risk: str | None, row: RowProgram) -> None:
        self.kernels = kernels
        self.risk = risk
        self.row = row
        self.pool: list[int] = []
        self.inputs: dict[Input, int] = {}
        self.filled: set[Op] = set()  # accumulators that a row adds to, rather than reads

    def kernel(self) -> Kernel:
        k = self.kernels
        fast_path = list[Pass]()
        diagnostic_path = list[Pass]()
        for number in range(k.passes + 1):
            terms = k.work.terms(self.risk, number)
            writes = number == (k.passes if self.risk is None else k.output_pass)
            if terms or writes:
                diagnostic_path.append(self._pass(number, terms, writes, diagnostic=True))
                fast_path.append(self._pass(number, terms, writes, diagnostic=False))
        for fold, number in k.accumulators.pairings.items():
            if fold.grouping and fold.grouping.asker == self.risk:
                terms = {fold: next(iter(fold.terms.values()))}
                diagnostic_path.append(self._pass(number, terms, False, diagnostic=True))
                fast_path.append(self._pass(number, terms, False, diagnostic=False))
        sizes = k.accumulators.row_words, k.records_per_row, k.shown
        listing = Listing(
            fast_path, diagnostic_path, self.risk is None, k.columns.index("total"), *sizes
        )
        return Kernel(
            listing, np.array([_signed(each) for each in self.pool], np.int64), self.inputs
        )

    def _pass(
        self, number: int, terms: dict[Fold, tuple[Op, Op]], writes: bool, diagnostic: bool
    ) -> Pass:
        k = self.kernels
        row = self.row
        folded = [op for term in terms.values() for op in term]
        roots = [*folded, *(row.roots() if writes else ())]
        for op in in_order(roots):
            if op.kind is Kind.INPUT:
                self.inputs[op.data] = self.inputs.get(op.data, 0) | 1 << number
        form = {op: op for op in roots}
        if not diagnostic:
            read = k.work.with_carried(self.risk, number, roots)
            tables = tabulated([read[op] for op in roots], k.vocabulary.number)
            form = {op: tables[read[op]] for op in roots}
        pure = Propagation([form[op] for op in roots], diagnostic)
        wanted: list[Op] = []  # these come first in the instructions' numbering
        at: dict[Op, int] = {}

        def use(op: Op) -> int:
            if op not in at:
                at[op] = len(at)
                wanted.append(op)
            return at[op]

        def value(op: Op) -> int:
            return use(pure.values[form[op]])

        def failure(*ops: Op) -> int:
            return use(pure.failure(*(form[op] for op in ops)))

        required = [row.total] if writes else []
        row_failure = failure(*required) if diagnostic else failure(*folded, *required)
        foldings = [
            Folding(
                fold.operator,
                fold_bits(fold),
                use(self._filled(fold)),
                value(term[0]),
                value(term[1]),
                failure(*term) if diagnostic else row_failure,
                2 + k.folds.index(fold),
                k.site(fold.conflict) if fold.conflict else 0,
            )
            for fold, term in terms.items()
        ]
        total = value(row.total) if writes else None
        columns = list[Store]()
        probes = list[Store]()
        if writes:
            columns = [
                Store(k.columns.index(c), value(test), value(op), self.risk is None and c == k.due)
                for c, (test, op) in row.columns.items()
            ]
            probes = [
                Store(k.probes.index(c), value(t), value(op)) for c, (t, op) in row.probes.items()
            ]
        if not diagnostic:
            estimate_wide_quotients(wanted)
        as_is = set() if diagnostic else unguarded(wanted)
        body = _numbered(branches.arrange(list(wanted)), use)
        for op in in_order(wanted):
            use(op)
        instructions = [self._instruction(op, at, op in as_is) for op in at]
        return Pass(number, instructions, body, row_failure, foldings, total, columns, probes)

    def _filled(self, fold: Fold) -> Op:
        self.filled.add(op := Op(Kind.ACCUMULATOR, (), 0, WORD, fold))
        return op

    def _instruction(self, op: Op, at: dict[Op, int], as_is: bool) -> Instruction:
        k = self.kernels
        bits = 1 if op.flag else bits_for(op.size)

        def made(kind: Opcode | Operation | SearchMethod, *data: Any) -> Instruction:
            return Instruction(kind, tuple(at[arg] for arg in op.args), bits, op.low < 0, data)

        def pooled(kind: Opcode | SearchMethod, words: list[int]) -> Instruction:
            self.pool += words
            return made(kind, len(self.pool) - len(words), len(words))

        match kind := op.kind:
            case Operation():
                if kind is DIVIDE and _by_a_narrow_constant(op):
                    return pooled(Opcode.SCALE_DOWN, _reciprocal(op.args[1].data))
                return made(Opcode.COPY if as_is else kind)
            case Kind.CONSTANT:
                return made(Opcode.CONSTANT, op.data)
            case Kind.PARAMETER | Kind.CODE:
                number = k.vocabulary.number(op.data)
                return pooled(Opcode.POOL, [number >> shift for shift in range(0, bits, 64)])
            case Kind.INPUT:
                return made(Opcode.INPUT, 1 + list(self.inputs).index(op.data))
            case Kind.IF:
                return made(Opcode.IF)
            case Kind.FAIL:
                return made(Opcode.FAIL, k.site(op.data))
            case Kind.SEARCH:
                search = k.search(op.data)
                return pooled(search.method, search.words)
            case Kind.CELL:
                return pooled(Opcode.CELL, [k.array(op.data)])
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                opcode, data = k.accumulators.address(kind, op.data, op in self.filled)
                return made(opcode, *data)
            case Kind.TUPLE:
                return made(Opcode.TUPLE, *op.data)
            case Kind.REAL:
                k.exact_reals.append(ExactReal(op.data, bits, [bits_for(a.size) for a in op.args]))
                self.pool.append(k.exact_reals[-1].address)
                return made(Opcode.REAL, len(self.pool) - 1, op.data.shape)
            case Kind.STATE:
                return made(Opcode.STATE)
            case Kind.HELD:
                return made(Opcode.HELD)
            case Kind.THEN | Kind.SUCCEEDS:
                raise AssertionError(f"{kind} is left after failure propagation")
            case _:
                assert_never(kind)


def _numbered(block: branches.Block, number: Callable[[Op], int]) -> Block:
    return [
        Branch([*map(number, each.results)], *(_numbered(side, number) for side in each[1:]))
        if isinstance(each, branches.Branch)
        else number(each)
        for each in block
    ]


def _by_a_narrow_constant(op: Op) -> bool:
    is_constant = op.args[1].kind in (Kind.CONSTANT, Kind.PARAMETER)
    return is_constant and all(bits_for(arg.size) == 64 for arg in op.args)


def _signed(word: int) -> int:
    return (word + 2**63) % 2**64 - 2**63


def _reciprocal(divisor: int) -> list[int]:
    """n // divisor is (2 * n * multiplier) >> 64 >> shift, for every n below 2 ** 63."""
    shift = (divisor - 1).bit_length()
    return [-(-(1 << 63 + shift) // divisor), shift]
