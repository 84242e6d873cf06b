"""The syntax tree: a rule file as written, before any name is looked up."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from rater.language.source import Span

Form = Literal[
    "number", "split", "date", "code", "name", "call", "over", "lookup", "given", "unrated",
    "member", "rank",
    "sum", "sign", "product", "round", "choose", "either", "both", "negate",
    "order", "equal", "among", "between",
]  # fmt: skip


class Syntax(Struct, eq=False, tag=True, tag_field="is", array_like=True):
    pass


class Word(Syntax):
    """A name or a literal."""

    text: str
    span: Span


class Expr(Syntax):
    form: Form  # the grammar's name for it
    span: Span
    args: tuple["Expr", ...] = ()
    words: tuple[str, ...] = ()  # its operators, names and literal text
    depth: int = 1

    def walk(self) -> Iterator["Expr"]:
        waiting = [self]
        while waiting:
            yield (expr := waiting.pop())
            waiting.extend(expr.args)


class Notes(Syntax):
    cites: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    title: str | None = None
    fully_earned: bool = False


class Edition(Syntax):
    name: Word
    notes: Notes
    effective: Word | None = None
    renewals: Word | None = None
    extends: Word | None = None  # an edition of the same manual, or of `extends_manual`
    extends_manual: Word | None = None
    what_if: bool = False
    until: Word | None = None


class Include(Syntax):
    path: Word


class Cells(Syntax):
    """Where rows are: in a file, or on the lines that follow."""

    path: Word | None
    lines: tuple[Word, ...] = ()
    sheet: Word | None = None


class Key(Syntax):
    name: Word
    form: str  # as declared, or `exact`
    across: bool


class Named(Syntax):
    name: Word
    override: bool
    notes: Notes


class Table(Named):
    keys: tuple[Key, ...]
    columns: tuple[tuple[Word | None, Word], ...]  # types of the columns that are not numbers
    cells: Cells
    first_match: bool = False

    @property
    def across(self) -> int | None:
        """The position of the key whose values head a grid's columns."""
        return next((at for at, key in enumerate(self.keys) if key.across), None)


class Rows(Named):
    cells: Cells


class InputType(Syntax):
    name: Word  # the table's, after `key of`
    key_of: bool = False
    detail: Word | None = None  # decimal places, or which key
    low: Word | None = None
    high: Word | None = None
    choices: tuple[Word, ...] = ()
    rounded: bool = False


class Input(Named):
    optional: bool
    type: InputType
    default: Expr | None
    default_text: str


class Definition(Named):
    """A step, a function, a coverage, a charge, an output or a rule."""

    role: str  # its keyword
    body: Expr
    text: str
    parameters: tuple[Word, ...] = ()
    when: Expr | None = None


class Remove(Syntax):
    name: Word


class Mix(Syntax):
    cells: Cells
    notes: Notes


class Risk(Syntax):
    name: Word  # `policy` for the policy's own block
    default: bool
    members: tuple[Input | Definition | Mix | Remove, ...]
    notes: Notes


class Example(Syntax):
    title: Word
    rows: tuple[tuple[tuple[Word, Word], ...], ...]
    notes: Notes
    expected: tuple[tuple[Expr, Word], ...] = ()
    outcome: tuple[str, str] | None = None  # a status, and words that its reason must hold
    cells: Cells | None = None


Declaration = Edition | Include | Table | Rows | Definition | Remove | Risk | Example
