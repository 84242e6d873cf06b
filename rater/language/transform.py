"""Turns Lark's parse tree into Rater's own syntax tree, whose classes are in `syntax`.

`SyntaxBuilder` has one method for each rule of `grammar/manual.lark` that needs one. Lark calls it
with the rule's place in the text (`meta`) and its parts, which are already transformed. A part that
the grammar puts in square brackets is None where it is left out. For `define fee = 2 * 12`:

    define(None, NAME "fee", parameters(), product(number "2", "*", number "12"), notes())
 -> Definition(name=Word("fee"), role="define", body=Expr("product", words=("*",), args=...))

A method's parameters follow its rule's parts in order, so a change to a rule needs the same change
here. Keywords that the grammar writes in quotes are dropped, unless the rule starts with `!`. Those
that it names in capitals, such as OVERRIDE, arrive as tokens. A rule with no method goes to
`__default__`, so a new kind of formula whose parts need no sorting out is just added to `Form`.

A few slips that the grammar admits are reported here, such as `2,500` and `2025-02-30`. They are
added to `problems` and not raised, and a node is still returned, so that one run finds them all.
Names are not looked up until `rater.manual` resolves them.
"""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, TypeGuard, get_args

from lark import Token
from lark.tree import Meta
from lark.visitors import Transformer_NonRecursive, v_args

from rater import limits
from rater.language import syntax
from rater.language.pieces import Piece
from rater.language.requirements import requirements_in
from rater.language.source import Problems, Span
from rater.language.syntax import Cells, Expr, Notes, Word

_START_OF_A_NOTE = r'(?:cite|assume|note|title)\s*["“]'
# A note's opening, quoted text, a comment, a word, <= or >=, or any one character.
_LEXEME = re.compile(rf'{_START_OF_A_NOTE}|["“][^"”\n]*["”]|#.*|\w+|[<>]=|.|\n')

# One item of a table's `gives`: a column's name (None for every column), and its kind of value.
_Column = tuple[Word | None, Word]
# The name and the value of each input between one pair of an example's braces.
_ExampleRow = tuple[tuple[Word, Word], ...]


class _Clause(NamedTuple):
    """One optional clause of an `edition` line, by the name of its rule in the grammar.

    Attributes:
        tokens: The dates or names of an `effective`, an `until` or an `extends`. One that is left
            out is None, so `effective 2025-01-01` has that date, and None for the renewals.
        kept: The editions after `keeping`.
        requirements: The comparisons after `for`, whose rule is `for_whom`.
    """

    rule: str
    tokens: tuple[Token | None, ...] = ()
    kept: tuple[syntax.Reference, ...] = ()
    requirements: tuple[syntax.Requirement, ...] = ()


class _Note(NamedTuple):
    """A `cite`, `assume`, `note` or `title` with its text, or the two words `fully earned`."""

    keyword: str
    text: str


class _TableOption(NamedTuple):
    """A table's `gives ...` or its `first match`."""

    columns: tuple[_Column, ...] = ()
    first_match: bool = False


class _TableClause(NamedTuple):
    """A table's `fill down`, or its `footnotes` with any `means` that follow after a comma."""

    fill_down: bool = False
    marks: tuple[Word, ...] = ()
    means: tuple[syntax.Means, ...] = ()


class _Allowed(NamedTuple):
    """What follows `in` in an input's type: a range, or a list of choices."""

    low: Word | None = None
    high: Word | None = None
    choices: tuple[Word, ...] = ()


class _Outcome(NamedTuple):
    """An example's `referred` or `invalid`, with words that the reason must hold."""

    status: str
    words: str


def _is_expression_form(rule: str) -> TypeGuard[syntax.Form]:
    return rule in get_args(syntax.Form)


@v_args(meta=True, inline=True)
class SyntaxBuilder(Transformer_NonRecursive[Token, object]):
    """The transformer of one *piece*: a stretch of a file that Lark has parsed by itself.

    Afterwards `depth` is the nesting of the deepest formula in the piece.

    Args:
        piece: Turns Lark's positions, which count from the piece's start, into places in the file.
        problems: Collects the errors that are found. The caller raises them.
    """

    def __init__(self, piece: Piece, problems: Problems) -> None:
        super().__init__(visit_tokens=False)
        self._piece = piece
        self._problems = problems
        self.depth = 0

    def __default__(self, rule: str, parts: list[object], meta: Meta) -> object:
        """Transform a rule that has no method of its own."""
        rule = str(rule)
        if _is_expression_form(rule):
            return self._expr(rule, meta, parts)
        if rule == "start":
            return parts
        if rule in ("formula", "where", "meant_text"):
            return parts[0]
        if rule in ("match", "mode", "meant_words"):  # Keywords, such as `next higher`.
            return " ".join(str(keyword) for keyword in parts if keyword)
        if rule in ("effective", "until", "extends", "what_if"):
            return _Clause(rule, tuple(part if isinstance(part, Token) else None for part in parts))
        # The rest are plain sequences, such as a table's keys or an example's rows.
        return tuple(self._word(part) if isinstance(part, Token) else part for part in parts)

    # Editions and notes.

    def edition(self, meta: Meta, name: Token, *parts: _Clause | Notes) -> syntax.Edition:
        *clauses, notes = parts
        assert isinstance(notes, Notes)
        edition = syntax.Edition(self._word(name), notes)
        rules = []
        for clause in clauses:
            assert isinstance(clause, _Clause)
            rules.append(clause.rule)
            self._apply_clause(clause, edition)
        if len(set(rules)) < len(rules):
            clauses_named = "effective, until, extends, keeping, for and what if"
            message = f"An edition takes each of {clauses_named} only once."
            self._problems.add(message, edition.name.span)
        if edition.keeping and not edition.extends:
            message = "`keeping` lays changes over another edition. Name that one with `extends`."
            self._problems.add(message, edition.keeping[0].span)
        starts = [word.text for word in (edition.effective, edition.renewals) if word]
        # Dates are written year-month-day, so their texts sort as the days do.
        if edition.until and edition.until.text < max(starts, default=""):
            self._problems.add("An edition cannot end before it starts.", edition.until.span)
        return edition

    def _apply_clause(self, clause: _Clause, edition: syntax.Edition) -> None:
        """Copy a clause's dates or names into the edition. One that is left out is None."""
        words = [self._optional_word(token) for token in clause.tokens]
        if clause.rule == "effective":
            edition.effective, edition.renewals = words
        elif clause.rule == "until":
            edition.until = words[0]
        elif clause.rule == "what_if":
            edition.what_if = True
        elif clause.rule == "keeping":
            edition.keeping = clause.kept
        elif clause.rule == "for_whom":
            edition.requirements = clause.requirements
        elif words[1]:  # extends MANUAL@EDITION
            edition.extends_manual, edition.extends = words
        else:  # extends EDITION
            edition.extends = words[0]

    def keeping(self, meta: Meta, *kept: syntax.Reference) -> _Clause:
        return _Clause("keeping", kept=kept)

    def kept(self, meta: Meta, first: Token, after_at_sign: Token | None) -> syntax.Reference:
        if after_at_sign is None:
            return syntax.Reference(self._word(first))
        return syntax.Reference(self._word(after_at_sign), manual=self._word(first))

    def for_whom(self, meta: Meta, condition: Expr) -> _Clause:
        return _Clause("for_whom", requirements=requirements_in(condition, self._problems))

    def include(self, meta: Meta, path: Token) -> syntax.Include:
        return syntax.Include(self._word(path))

    def text(self, meta: Meta, *strings: Token) -> str:
        return " ".join(string[1:-1].strip() for string in strings)

    def note(self, meta: Meta, keyword: Token, text: str) -> _Note:
        return _Note(str(keyword), str(text))

    def notes(self, meta: Meta, *notes: _Note) -> Notes:
        def texts(keyword: str) -> tuple[str, ...]:
            return tuple(note.text for note in notes if note.keyword == keyword)

        titles = texts("title")
        if len(titles) > 1:
            self._problems.add("This has two titles. Keep one.", self._span(meta))
        title = titles[0] if titles else None
        # `fully earned` arrives as a note with the keyword "fully" and the text "earned".
        return Notes(texts("cite"), texts("assume"), texts("note"), title, bool(texts("fully")))

    # Tables. Their notes follow a file's name but come before inline rows, so `body` has the cells
    # and the notes in either order.

    def table(
        self,
        meta: Meta,
        override: Token | None,
        name: Token,
        keys: tuple[syntax.Key, ...],
        options: tuple[_TableOption, ...],
        *body: Cells | Notes,
    ) -> syntax.Table:
        cells, notes = _cells_and_notes(body)
        columns = tuple(column for option in options for column in option.columns)
        first_match = any(option.first_match for option in options)
        return syntax.Table(
            name=self._word(name),
            override=bool(override),
            notes=notes,
            keys=keys,
            columns=columns,
            cells=cells,
            first_match=first_match,
        )

    def table_notes(self, meta: Meta, *parts: _Note | syntax.Means | _TableClause) -> Notes:
        notes = self.notes(meta, *(part for part in parts if isinstance(part, _Note)))
        for part in parts:
            if isinstance(part, syntax.Means):
                notes.means += (part,)
            elif isinstance(part, _TableClause):
                notes.means += part.means
                notes.footnotes += part.marks
                notes.fill_down |= part.fill_down
        return notes

    def footnotes(self, meta: Meta, *parts: Token | syntax.Means) -> _TableClause:
        marks = tuple(self._word(part) for part in parts if isinstance(part, Token))
        means = tuple(part for part in parts if isinstance(part, syntax.Means))
        return _TableClause(marks=marks, means=means)

    def fill_down(self, meta: Meta) -> _TableClause:
        return _TableClause(fill_down=True)

    def means(self, meta: Meta, printed: Token, value: Word | Token | str) -> syntax.Means:
        """Transform `"No Charge" means 0`.

        The value arrives as a `Word` if it is a number, as a `Token` if it is quoted, and as a
        plain string if it is one of the language's own words.
        """
        words = self._word(printed)
        if isinstance(value, Word):
            return syntax.Means(words, value.text, "number")
        if isinstance(value, Token):
            return syntax.Means(words, self._word(value).text.strip(), "text")
        return syntax.Means(words, value, "refer" if value == "refer" else "all other")

    def rows(self, meta: Meta, override: Token, name: Token, *body: Cells | Notes) -> syntax.Rows:
        cells, notes = _cells_and_notes(body)
        return syntax.Rows(self._word(name), override=True, notes=notes, cells=cells)

    def mix(self, meta: Meta, *body: Cells | Notes) -> syntax.Mix:
        return syntax.Mix(*_cells_and_notes(body))

    def key(
        self,
        meta: Meta,
        name: Token,
        headings: tuple[Word, Word | None] | None,
        form: str | None,
        across: Token | None,
    ) -> syntax.Key:
        written = tuple(word for word in headings or () if word)
        return syntax.Key(self._word(name), form or "exact", bool(across), written)

    def columns(self, meta: Meta, *columns: _Column) -> _TableOption:
        return _TableOption(columns=columns)

    def column(self, meta: Meta, name: Token | None, kind: Token) -> _Column:
        return self._optional_word(name), self._word(kind)

    def first_match(self, meta: Meta) -> _TableOption:
        return _TableOption(first_match=True)

    def file(self, meta: Meta, path: Token, sheet: Token | None) -> Cells:
        return Cells(self._word(path), sheet=self._optional_word(sheet))

    def table_file(self, meta: Meta, file: Cells, ranges: tuple[Word, ...] | None) -> Cells:
        file.ranges = ranges or ()
        return file

    def inline(self, meta: Meta, *lines: Token) -> Cells:
        return Cells(None, tuple(self._word(line) for line in lines))

    # Risks and inputs.

    def risk(
        self, meta: Meta, default: Token | None, name: Token, notes: Notes, *members: syntax.Member
    ) -> syntax.Risk:
        return syntax.Risk(self._word(name), bool(default), members, notes)

    def policy(self, meta: Meta, *members: syntax.Member) -> syntax.Risk:
        keyword = self._piece.span(meta.start_pos, meta.start_pos + len("policy"))
        return syntax.Risk(Word("policy", keyword), default=False, members=members, notes=Notes())

    def input(
        self,
        meta: Meta,
        override: Token | None,
        name: Token,
        optional: Token | None,
        type_: syntax.InputType,
        default: Expr | None,
        notes: Notes,
    ) -> syntax.Input:
        default_text = self._as_written(name, meta).partition(" = ")[2] if default else ""
        return syntax.Input(
            name=self._word(name),
            override=bool(override),
            notes=notes,
            optional=bool(optional),
            type=type_,
            default=default,
            default_text=default_text,
        )

    def type(
        self,
        meta: Meta,
        name: Token,
        places: Token | None,
        rounded: Token | None,
        allowed: _Allowed | None,
        rounded_last: Token | None,
    ) -> syntax.InputType:
        """Transform an input's type. `rounded` may be written before `in ...` or after it."""
        low, high, choices = allowed or _Allowed()
        return syntax.InputType(
            self._word(name),
            detail=self._optional_word(places),
            low=low,
            high=high,
            choices=choices,
            rounded=bool(rounded or rounded_last),
        )

    def key_of(self, meta: Meta, name: Token, key: Token | None) -> syntax.InputType:
        return syntax.InputType(self._word(name), key_of=True, detail=self._optional_word(key))

    def bounds(self, meta: Meta, low: Word | None, high: Word | None) -> _Allowed:
        return _Allowed(low, high)

    def choices(self, meta: Meta, *choices: Word) -> _Allowed:
        return _Allowed(choices=choices)

    def literal(self, meta: Meta, sign: Token | None, value: Token) -> Word:
        return Word((sign or "") + self._word(value).text, self._span(meta))

    def remove(self, meta: Meta, name: Token) -> syntax.Remove:
        return syntax.Remove(self._word(name))

    # Steps, coverages and rules.

    def define(
        self,
        meta: Meta,
        override: Token | None,
        name: Token,
        parameters: tuple[Word, ...],
        body: Expr,
        notes: Notes,
    ) -> syntax.Definition:
        text = self._as_written(name, meta)
        return syntax.Definition(
            name=self._word(name),
            override=bool(override),
            notes=notes,
            role="define",
            body=body,
            text=text,
            parameters=parameters,
        )

    def coverage(
        self,
        meta: Meta,
        override: Token | None,
        role: Token,
        name: Token,
        when: Expr | None,
        body: Expr,
        notes: Notes,
    ) -> syntax.Definition:
        """Transform a coverage, a charge or an output. `role` is the keyword that says which."""
        text = self._as_written(name, meta)
        return syntax.Definition(
            name=self._word(name),
            override=bool(override),
            notes=notes,
            role=str(role),
            body=body,
            text=text,
            when=when,
        )

    def rule(
        self, meta: Meta, override: Token | None, name: Token, body: Expr, when: Expr, notes: Notes
    ) -> syntax.Definition:
        return self.coverage(meta, override, Token("RULE", "rule"), name, when, body, notes)

    # Formulas. Most of their rules are left to `__default__`.

    def between(self, meta: Meta, *parts: object) -> Expr:
        """Transform `x in 1 .. 5`. An end that is written out arrives as a `Word`."""
        return self._expr("between", meta, [_as_formula(part) for part in parts])

    def round(self, meta: Meta, amount: Expr, how_far: tuple[str, str], mode: str | None) -> Expr:
        return self._expr("round", meta, [amount, *how_far, mode])

    def places(self, meta: Meta, number: Token) -> tuple[str, str]:
        return "places", self._word(number).text

    def increment(self, meta: Meta, number: Token) -> tuple[str, str]:
        return "increment", self._word(number).text

    def sort_key(self, meta: Meta, key: Expr, direction: Token | None) -> tuple[Expr, str]:
        return key, str(direction or "ascending")

    def rank(
        self, meta: Meta, name: Token, risk: Expr, *rest: tuple[Expr, str] | Expr | None
    ) -> Expr:
        """Transform `rank(car by ...)`. `rest` is the sort keys, and then any condition."""
        parts: list[object] = [name, risk]
        for part in rest:
            if isinstance(part, tuple):
                parts += part
            elif part is not None:
                parts.append(part)
        return self._expr("rank", meta, parts)

    # Examples.

    def outcome(self, meta: Meta, status: Token, words: str | None) -> _Outcome:
        return _Outcome(str(status), words or "")

    def example(
        self,
        meta: Meta,
        title: Token,
        rows: tuple[_ExampleRow, ...],
        gives: Cells | tuple[_Outcome] | tuple[tuple[Expr, Word], ...],
        notes: Notes,
    ) -> syntax.Example:
        """Transform an example. `gives` is a file, one outcome, or formulas with their values."""
        example = syntax.Example(self._word(title), rows, notes)
        if isinstance(gives, Cells):
            example.cells = gives
            return example
        for result in gives:
            if isinstance(result, _Outcome):
                example.outcome = (result.status, result.words)
            else:
                example.expected += (result,)
        return example

    # What the methods above share.

    def _span(self, meta: Meta) -> Span:
        return self._piece.span(meta.start_pos, meta.end_pos)

    def _word(self, token: Token) -> Word:
        """Return a name or a literal with its place. Quoted text loses its quotes."""
        span = self._piece.span(token.start_pos or 0, token.end_pos or 0)
        if token.type == "NUMBER" and "," in token and not token.startswith("$"):
            self._problems.add(
                f"{token} may be one number or several. "
                f"Write {token.replace(',', '')} or ${token}, or put a space after each comma.",
                span,
            )
        if token.type == "DATE":
            try:
                date.fromisoformat(token)
            except ValueError:
                self._problems.add(f"{token} is no date. Write year-month-day.", span)
        return Word(token[1:-1] if token.type in ("STRING", "PRINTED_WORDS") else str(token), span)

    def _optional_word(self, token: Token | None) -> Word | None:
        return None if token is None else self._word(token)

    def _expr(self, form: syntax.Form, meta: Meta, parts: Sequence[object]) -> Expr:
        """Make a formula. The formulas among its parts are its `args`, and the rest its `words`.

        A part that was left out becomes the word "". A formula that is nested too deeply is
        reported, and replaced by the number 0.
        """
        span = self._span(meta)
        args = []
        words = []
        for part in parts:
            if isinstance(part, Expr):
                args.append(part)
            elif isinstance(part, Token):
                words.append(self._word(part).text)
            else:
                words.append(str(part or ""))
        depth = 1 + max((arg.depth for arg in args), default=0)
        if depth > limits.NESTING:
            self._problems.add(f"This formula is nested more than {limits.NESTING:,} deep.", span)
            return Expr("number", span, words=("0",))  # a stand-in, so that checking can go on
        self.depth = max(self.depth, depth)
        return Expr(form, span, tuple(args), tuple(words), depth)

    def _as_written(self, name: Token, meta: Meta) -> str:
        """Return a declaration from its name on, on one line and without comments or notes.

        `define fee=2 * 12 cite "Rule 4"` gives `fee = 2 * 12`. The declaration's `=` always gets a
        space on each side, because the text is later split at " = " to find its parts.
        """
        start = self._piece.start
        written = self._piece.source.text[start + (name.start_pos or 0) : start + meta.end_pos]
        kept = []
        for lexeme in _LEXEME.findall(written):
            if re.fullmatch(_START_OF_A_NOTE, lexeme):
                break
            if not lexeme.startswith("#"):
                kept.append(" = " if lexeme == "=" else lexeme)
        return " ".join("".join(kept).split())


def _cells_and_notes(body: Sequence[Cells | Notes]) -> tuple[Cells, Notes]:
    """Sort out a table's cells and its notes, which come in either order."""
    (cells,) = (part for part in body if isinstance(part, Cells))
    (notes,) = (part for part in body if isinstance(part, Notes))
    return cells, notes


def _as_formula(part: object) -> object:
    """Make a formula of a number or date that is written out, and leave any other part alone."""
    if not isinstance(part, Word):
        return part
    is_date = "-" in part.text[1:]  # A hyphen in first place is a minus.
    return Expr("date" if is_date else "number", part.span, words=(part.text,))
