"""The syntax tree: a rule file as it is written, before any name is looked up.

`parse` gives a list of `Declaration`s for each file. `rater.manual` merges those of an edition with
those of the editions that it extends, and resolves them into a typed plan.

    coverage bi when bi_limit given = base[territory] * 1.1

    Definition(name=Word("bi"), role="coverage", when=Expr("given", ...),
               body=Expr("product", words=("*",), args=(Expr("lookup", ...), Expr("number", ...))))

The classes are msgspec structs, so that a parsed file can be stored in the cache. An edit to this
package makes the stored trees be ignored, so fields may be changed freely. `transform.py` makes the
nodes, and passes many of their fields by position.
"""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from rater.errors import listing
from rater.language.source import Span

# The kinds of formula, by their names in the grammar. Each comment gives an example, and then the
# `words` of its `Expr`. The formulas in the example (a, b, c) are its `args`, in order.
Form = Literal[
    "number",  # 1.15: ("1.15",)
    "split",  # 25/50: ("25/50",). A split limit: so much for a person, so much for an accident.
    "date",  # 2024-07-01: ("2024-07-01",)
    "code",  # "frame": ("frame",)
    "name",  # age: ("age",)
    "member",  # a.age: ("age",)
    "call",  # max(a, b): ("max",)
    # An aggregate over rows. `sum(a of car)` has the words ("sum", "car", ""), and `sum(a when b)`
    # has only ("sum",). With neither `of` nor `when`, `sum(a)` is a "call".
    "over",  # sum(a of car when b): ("sum", "car")
    # The args are the risk, each sort key, and then the condition if there is one. Each key has a
    # direction in the words, so `rank(a by b, c descending)` has three args and the words
    # ("rank", "ascending", "descending"). There is a condition if the args outnumber the words.
    "rank",  # rank(a by b descending when c): ("rank", "descending")
    "lookup",  # base[a, b].bi: ("base", "bi")
    "given",  # a not given: ("not",)
    "unrated",  # refer "too old": ("refer", "too old")
    "sum",  # a + b - c: ("+", "-")
    "sign",  # -a: ("-",)
    "product",  # a * b / c: ("*", "/")
    # `round(a to 0.05)`, which rounds to a multiple, has the words ("increment", "0.05", "").
    "round",  # round(a, 2, half even): ("places", "2", "half even")
    "choose",  # if a then b else c
    "either",  # a or b
    "both",  # a and b
    "negate",  # not a
    "order",  # a < b: ("<",)
    "equal",  # a is not b: ("not",)
    "among",  # a not in (b, c): ("not",)
    "between",  # a not in b .. c: ("not",)
]


class Syntax(Struct, eq=False, tag=True, tag_field="is", array_like=True):
    """The base of every node. Two nodes are equal only if they are the same node."""


class Word(Syntax):
    """A name or a literal, with its place. Quoted text is held without its quotes."""

    text: str
    span: Span


class Expr(Syntax):
    """A formula, or a part of one.

    Attributes:
        form: What kind of formula it is. `Form` has an example of each.
        span: Its place in the file.
        args: The formulas that it is made of.
        words: Its operators, names and literal text. An optional word that is left out is "".
        depth: How deeply formulas are nested in it. A name or a literal has depth 1.
    """

    form: Form
    span: Span
    args: tuple["Expr", ...] = ()
    words: tuple[str, ...] = ()
    depth: int = 1

    def walk(self) -> Iterator["Expr"]:
        """Yield this formula and every formula inside it."""
        waiting = [self]
        while waiting:
            expr = waiting.pop()
            yield expr
            waiting.extend(expr.args)


class Means(Syntax):
    """A clause such as `"No Charge" means 0`, which says how to read a table's printed cell.

    Attributes:
        printed: The cell as the table prints it.
        value: The text to read in its place.
        kind: Whether that value is written as a number, as quoted text, or as the language's own
            words `refer` or `all other`.
    """

    printed: Word
    value: str
    kind: Literal["number", "text", "refer", "all other"]


class Notes(Syntax):
    """The clauses that follow a declaration, such as `cite`, `assume`, `note` and `title`.

    Attributes:
        cites: The text of each `cite`, which says where the printed manual has the declaration.
        assumptions: The text of each `assume`.
        remarks: The text of each `note`.
        title: The declaration's name for readers.
        fully_earned: Whether a mid-term change never returns any of this coverage or charge.
        means: A table's `means` clauses.
        footnotes: The marks that a table's `footnotes` clause drops from the ends of its cells.
        fill_down: Whether a table's blank key cell repeats the one above it.
    """

    cites: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    title: str | None = None
    fully_earned: bool = False
    means: tuple[Means, ...] = ()
    footnotes: tuple[Word, ...] = ()
    fill_down: bool = False


class Reference(Syntax):
    """The name of an edition after `extends` or `keeping`, with its manual if that is another."""

    name: Word
    manual: Word | None = None

    @property
    def span(self) -> Span:
        return (self.manual or self.name).span


class Requirement(Syntax):
    """What an edition's `for` asks of one input, as `state in ("OK", "KS")` does.

    Attributes:
        name: The input's name.
        values: The values that it may have or, for a range, the lowest and the highest.
        is_range: Whether it is written as `in 1 .. 4`.
        test: The whole comparison, as a formula.
    """

    name: Word
    values: tuple[Word, ...]
    is_range: bool
    test: Expr

    def described(self) -> str:
        """Put it in plain words, such as `state OK or KS` or `vehicles 1 to 4`."""
        texts = [value.text for value in self.values]
        values = " to ".join(texts) if self.is_range else listing(texts, len(texts))
        return f"{self.name.text} {values}"

    def written(self) -> str:
        """Return it as rule text, such as `state in ("OK", "KS")`."""
        _, *operands = self.test.args
        texts = [
            f'"{value.text}"' if operand.form == "code" else value.text
            for value, operand in zip(self.values, operands, strict=True)
        ]
        if self.is_range:
            return f"{self.name.text} in {' .. '.join(texts)}"
        if len(texts) == 1:
            return f"{self.name.text} is {texts[0]}"
        return f"{self.name.text} in ({', '.join(texts)})"


class Edition(Syntax):
    """An `edition` line. The declarations that follow it, up to the next one, are that edition's.

    Attributes:
        effective: The day on which it starts for new business.
        renewals: The day on which it starts for renewals, if that differs.
        extends: The edition that it builds on.
        extends_manual: The manual of that edition, if it is another one.
        what_if: Whether it is marked `what if`. It is then used only where it is asked for by name,
            and is never chosen by a policy's date or as the newest edition.
        until: Its last day.
        keeping: The editions whose changes it lays over the one that it extends.
        requirements: The parts of its own `for`, which says whom it is for.
    """

    name: Word
    notes: Notes
    effective: Word | None = None
    renewals: Word | None = None
    extends: Word | None = None
    extends_manual: Word | None = None
    what_if: bool = False
    until: Word | None = None
    keeping: tuple[Reference, ...] = ()
    requirements: tuple[Requirement, ...] = ()

    @property
    def extended(self) -> Reference | None:
        """The edition that it builds on, with its manual."""
        return Reference(self.extends, self.extends_manual) if self.extends else None


class Include(Syntax):
    """A line such as `include "rules/autos.rater"`."""

    path: Word


class Cells(Syntax):
    """Where a table's cells are: in the file at `path`, or inline, on the `lines` that follow."""

    path: Word | None
    lines: tuple[Word, ...] = ()
    sheet: Word | None = None
    ranges: tuple[Word, ...] = ()  # such as A3:E40. With none, the whole file or sheet is read.


class Key(Syntax):
    """One key of a table, such as `age: band`. If it is `across`, its values head the columns."""

    name: Word
    form: str  # how it matches, such as "band", or "exact" if none is declared. It is no `Form`.
    across: bool
    # What follows `as`: the heading of its column, or of the two columns that hold a band's ends.
    headings: tuple[Word, ...] = ()


class Named(Syntax):
    """A declaration that has a name, and that a later edition can `override`."""

    name: Word
    override: bool
    notes: Notes


class Table(Named):
    """A rate table, such as `table factor[age: band] from "ages.csv"`."""

    keys: tuple[Key, ...]
    # The kinds of value that columns hold, if not numbers. `gives territory: code` makes the pair
    # (territory, code). `gives code` is for every column, and makes (None, code).
    columns: tuple[tuple[Word | None, Word], ...]
    cells: Cells
    first_match: bool = False  # whether rows may overlap, and the first that fits wins

    @property
    def across(self) -> int | None:
        """The position, from 0, of the last key whose values head the columns, if there is one."""
        positions = [position for position, key in enumerate(self.keys) if key.across]
        return max(positions, default=None)


class Rows(Named):
    """An `override rows of TABLE`, which replaces or adds some rows of an earlier table."""

    cells: Cells


class InputType(Syntax):
    """An input's type, such as `decimal(2) rounded in 0 .. 5` or `key of base.territory`.

    Attributes:
        name: The type's name or, after `key of`, the table's or the risk's.
        key_of: Whether it says `key of`.
        detail: The decimal places or, after `key of`, the name that follows the dot.
        low: The lowest value allowed.
        high: The highest value allowed.
        choices: The only values allowed, if it lists them.
        rounded: Whether a value with more places is rounded, and not refused.
    """

    name: Word
    key_of: bool = False
    detail: Word | None = None
    low: Word | None = None
    high: Word | None = None
    choices: tuple[Word, ...] = ()
    rounded: bool = False


class Input(Named):
    """An `input`. `default_text` is its default formula as it is written."""

    optional: bool
    type: InputType
    default: Expr | None
    default_text: str


class Definition(Named):
    """A step, a function, a coverage, a charge, an output or a rule.

    Attributes:
        role: Its keyword: `define`, `coverage`, `charge`, `output` or `rule`.
        body: Its formula. A rule's is the `refer` or `invalid` that it raises.
        text: The declaration from its name on, on one line, for diffs and rate pages.
        parameters: The names of a function's arguments.
        when: The condition under which it applies.
    """

    role: str
    body: Expr
    text: str
    parameters: tuple[Word, ...] = ()
    when: Expr | None = None


class Remove(Syntax):
    """A `remove NAME`, which withdraws what an earlier edition declared."""

    name: Word


class Mix(Syntax):
    """A `mix`: a table of weighted input values, from which sample books are drawn."""

    cells: Cells
    notes: Notes


# What may stand between the braces of a risk or the policy. The form "member" is unrelated.
Member = Input | Definition | Mix | Remove


class Risk(Syntax):
    """A `risk` block, or the `policy` block. A `default` risk is taken where a row names none."""

    name: Word  # `policy` for the policy's own block
    default: bool
    members: tuple[Member, ...]
    notes: Notes


class Example(Syntax):
    """An `example`: a policy and the results that `rater check` must find for it.

    Attributes:
        rows: For each row of the policy, its inputs as pairs of a name and a value.
        expected: Pairs of a formula and the value that it should have.
        outcome: In place of those, `referred` or `invalid`, and words that the reason must hold.
        cells: In place of either, a file with one example in each row.
    """

    title: Word
    rows: tuple[tuple[tuple[Word, Word], ...], ...]
    notes: Notes
    expected: tuple[tuple[Expr, Word], ...] = ()
    outcome: tuple[str, str] | None = None
    cells: Cells | None = None


Declaration = Edition | Include | Table | Rows | Definition | Remove | Risk | Example
