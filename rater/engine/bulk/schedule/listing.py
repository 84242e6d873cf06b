"""A program as flat instructions, and the pool of data that they read.

A listing is all that the compiler sees, and all that its cache key is made from. Table values,
and the scales that follow from them, are in the pool: editing a rate leaves the listing alone.
"""

from collections.abc import Sequence
from threading import Lock
from typing import NamedTuple

import numpy as np

from rater.engine.bulk.layout import BLANK, STATUSES
from rater.engine.bulk.schedule.searches import Search, arrange
from rater.engine.bulk.schedule.tabulate import tabulated
from rater.engine.integers.lookups import Array, Level
from rater.engine.integers.lower import Outputs, Program
from rater.engine.integers.ops import FailureSite, Fold, Op, in_order
from rater.manual.inputs import Input
from rater.manual.values import Code


class Instruction(NamedTuple):
    kind: str
    args: tuple[int, ...]
    bits: int  # 1 for yes or no
    signed: bool
    data: tuple[int, ...] = ()


class Folding(NamedTuple):
    operator: str
    word: int  # of its state: 0 if empty, 1 if not, or a fault; its value follows
    bits: int
    test: int
    value: int
    record: int  # which of the row's records in the log is its own
    conflict: int  # the site, for `same`


class Stage(NamedTuple):
    number: int
    instructions: list[Instruction]
    foldings: list[Folding]
    total: int | None
    coverages: list[tuple[int, int, int]]  # the output column, whether bought, the amount


class Listing(NamedTuple):
    usual: list[Stage]
    careful: list[Stage]  # the same passes, with every lookup and failure
    is_policy: bool
    total_column: int
    records_per_row: int
    shown: int  # the most values that one failure shows


class Kernel(NamedTuple):
    listing: Listing
    pool: np.ndarray[tuple[int], np.dtype[np.int64]]
    inputs: dict[Input, int]  # to a bit for each pass that reads it


class Vocabulary:
    """Numbers codes from 1 up, starting with those given."""

    def __init__(self, codes: Sequence[Code] = ()) -> None:
        self.codes = list(codes)
        self._numbers: dict[str, int] = {code: n for n, code in enumerate(codes, 1)}
        self._lock = Lock()

    def number(self, value: int | Code) -> int:
        if isinstance(value, int):
            return value
        if value not in self._numbers:
            with self._lock:
                if value not in self._numbers:
                    self.codes.append(value)
                    self._numbers[value] = len(self.codes)
        return self._numbers[value]


def bits_for(size: int) -> int:
    return (size.bit_length() // 64 + 1) * 64


class Kernels:
    """Those of the risks, of rows of no known risk, and of the policy, in that order."""

    def __init__(self, program: Program) -> None:
        self.vocabulary = Vocabulary()
        plan = program.plan
        inputs = [
            each for risk in (*plan.risks.values(), plan.policy) for each in risk.inputs.values()
        ]
        # The shortest lists of codes get the lowest numbers, which can then index arrays.
        for choices in sorted((each.choices or {} for each in inputs), key=len):
            for choice in (each for each in choices.values() if isinstance(each, Code)):
                self.vocabulary.number(choice)
        self.sites: dict[FailureSite, int] = {}
        self._held: dict[Level | Array, Search | np.ndarray[tuple[int], np.dtype[np.int64]]] = {}
        self.columns = [*program.plan.coverages, "total"]
        self.words: dict[Fold, int] = {}
        self.fold_words = 1  # the first is the fault of the policy itself
        for fold in program.folds():
            self.words[fold] = self.fold_words
            self.fold_words += 1 + _fold_bits(fold) // 64
        self.output_pass = output_pass = max(
            outputs.total.stage for outputs in program.risks.values()
        )
        self.passes = 1 + max([output_pass, *(fold.stage for fold in self.words)])
        self.records_per_row = len(self.words) + 2
        roots = [each.total for each in (*program.risks.values(), program.policy)]
        roots += [op for fold in self.words for term in fold.terms.values() for op in term]
        self.shown = max([2, *(len(op.args) for op in in_order(roots) if op.kind == "fail")])
        self.all = [self._kernel(name, each, output_pass) for name, each in program.risks.items()]
        self.all.append(self._kernel(None, program.policy, self.passes))

    def site(self, site: FailureSite) -> int:
        """Its status is in the last two bits."""
        return self.sites.setdefault(site, 4 * len(self.sites) + STATUSES[site.status])

    def _kernel(self, risk: str | None, outputs: Outputs, output_pass: int) -> Kernel:
        pool: list[int] = []
        inputs: dict[Input, int] = {}
        usual, careful = list[Stage](), list[Stage]()
        for number in range(self.passes + 1):
            terms = {f: f.terms[risk] for f in self.words if f.stage == number and risk in f.terms}
            roots = [op for term in terms.values() for op in term]
            covered = outputs.coverages if number == output_pass else {}
            if number == output_pass:
                roots += [outputs.total, *(op for pair in covered.values() for op in pair)]
            for op in in_order(roots):
                if op.kind == "input":
                    inputs[op.data] = inputs.get(op.data, 0) | 1 << number
            forms = (
                (usual, tabulated(roots, self.vocabulary.number)),
                (careful, {r: r for r in roots}),
            )
            for stages, form in forms if roots else ():
                at = {
                    op: position
                    for position, op in enumerate(in_order(map(form.__getitem__, roots)))
                }
                instructions = [self._instruction(op, at, pool, inputs) for op in at]
                at = {root: at[form[root]] for root in roots}
                foldings = [
                    self._folding(fold, *map(at.__getitem__, term)) for fold, term in terms.items()
                ]
                coverages = [
                    (self.columns.index(name), at[bought], at[amount])
                    for name, (bought, amount) in covered.items()
                ]
                total = at[outputs.total] if number == output_pass else None
                stages.append(Stage(number, instructions, foldings, total, coverages))
        listing = Listing(
            usual, careful, risk is None, len(self.columns) - 1, self.records_per_row, self.shown
        )
        return Kernel(listing, np.array([_signed(word) for word in pool], np.int64), inputs)

    def _folding(self, fold: Fold, test: int, value: int) -> Folding:
        record = 2 + list(self.words).index(fold)
        conflict = self.site(fold.conflict) if fold.conflict else 0
        return Folding(
            fold.operator, self.words[fold], _fold_bits(fold), test, value, record, conflict
        )

    def _instruction(
        self, op: Op, at: dict[Op, int], pool: list[int], inputs: dict[Input, int]
    ) -> Instruction:
        kind, bits = op.kind, 1 if op.flag else bits_for(op.size)
        data: tuple[int, ...] = (len(pool),)
        match kind:
            case "const":
                data = (op.data,)
            case "param" | "code":
                kind, value = "param", self.vocabulary.number(op.data)
                pool += [value >> shift for shift in range(0, bits, 64)]
            case "input":
                data = (1 + list(inputs).index(op.data),)
            case "fail":
                data = (self.site(op.data),) if op.data else ()
            case "held" | "any_row":
                data = (self.words[op.data],)
            case "cell":
                pool.append(self._array(op.data).ctypes.data)
            case "step":
                search = self._search(op.data)
                kind = search.method
                pool += search.words
            case "div" if op.args[1].kind in ("const", "param") and _narrow(op):
                kind = "scale_down"
                pool += _reciprocal(op.args[1].data)
            case _:
                data = ()
        return Instruction(kind, tuple(at[arg] for arg in op.args), bits, op.low < 0, data)

    def _array(self, array: Array) -> np.ndarray[tuple[int], np.dtype[np.int64]]:
        if not isinstance(held := self._held.get(array), np.ndarray):
            values = [BLANK if v is None else self.vocabulary.number(v) for v in array.values]
            held = self._held[array] = np.array(values, np.int64)
        return held

    def _search(self, level: Level) -> Search:
        if not isinstance(held := self._held.get(level), Search):
            held = self._held[level] = arrange(level, self.vocabulary.number)
        return held


def _fold_bits(fold: Fold) -> int:
    return bits_for(max(-fold.low, fold.high))


def _narrow(op: Op) -> bool:
    return all(bits_for(arg.size) == 64 for arg in op.args)


def _signed(word: int) -> int:
    return (word + 2**63) % 2**64 - 2**63


def _reciprocal(divisor: int) -> list[int]:
    """n // divisor is (2 * n * multiplier) >> 64 >> shift, for every n below 2 ** 63."""
    shift = (divisor - 1).bit_length()
    return [-(-(1 << 63 + shift) // divisor), shift]
