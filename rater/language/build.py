"""Runs Lark, and turns its tree into the syntax tree."""

import re
from bisect import bisect_right
from datetime import date
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, cast, get_args

from lark import Lark, Token, Tree, UnexpectedInput
from lark.tree import Meta
from lark.visitors import Transformer_NonRecursive, v_args

from rater import limits
from rater.language import syntax as s
from rater.language.diagnose import diagnose
from rater.language.source import Problems, Span, span_in
from rater.storage import GRAMMAR

_TOP_LEVEL = re.compile(r"^(?:edition|table|risk|policy|example|default risk)\b", re.MULTILINE)
_KEPT_AS_TREES = (
    "effective", "until", "extends", "what_if", "columns", "first_match", "bounds", "choices",
    "gives", "note",
)  # fmt: skip
_GLUED = re.compile(r"\w\w")


@cache
def _lark() -> Lark:
    grammar = GRAMMAR.read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["start", "formula"], propagate_positions=True)


def parse_declarations(text: str, file: str, problems: Problems) -> tuple[list[s.Declaration], int]:
    """The declarations, and how deep their deepest formula is."""
    builder = _Builder(text, file, problems)
    declarations: list[s.Declaration] = []
    # Piece by piece, so that one slip does not hide the next.
    starts = [0, *(match.start() for match in _TOP_LEVEL.finditer(text)), len(text)]
    for start, stop in pairwise(starts):
        declarations += builder.build(start, stop, "start") or []
    return declarations, builder.depth


def parse_formula(text: str, span: Span, problems: Problems) -> s.Expr | None:
    """A formula that stands in a cell; whatever is wrong with it is shown at that cell."""
    expr: s.Expr | None = _Builder(text, span.file, problems, span).build(0, len(text), "formula")
    return expr


@v_args(meta=True)
class _Builder(Transformer_NonRecursive[Token, Any]):
    def __init__(self, text: str, file: str, problems: Problems, cell: Span | None = None) -> None:
        super().__init__(visit_tokens=False)
        self.source = text
        self.path = file
        self.problems = problems
        self.cell = cell
        self.lines = text.split("\n")
        self.starts = [0, *accumulate(len(line) + 1 for line in self.lines)]
        self.base = 0
        self.depth = 0

    def build(self, start: int, stop: int, rule: str) -> Any:
        self.base, piece = start, self.source[start:stop]
        try:
            parser = _lark().parse_interactive(piece, start=rule)
            token = None
            for token in parser.iter_parse():
                # Lark would read `a orange` as `a or ange`.
                end = token.end_pos or 0
                if _GLUED.match(piece, end - 1):
                    message = "A space or an operator is missing here, or a word is misspelt."
                    self.problems.add(message, self.span(token.start_pos or 0, end + 1))
                    return None
            return self.transform(parser.feed_eof(token))
        except UnexpectedInput as error:
            message, position, width = diagnose(error, piece, _lark())
            self.problems.add(message, self.span(position, position + width))
            return None

    def span(self, start: int, stop: int) -> Span:
        index = bisect_right(self.starts, self.base + start) - 1
        column = self.base + start - self.starts[index] + 1
        return self.cell or span_in(self.path, index + 1, self.lines[index], column, stop - start)

    def word(self, token: Token) -> s.Word:
        span = self.span(token.start_pos or 0, token.end_pos or 0)
        if token.type == "NUMBER" and "," in token and not token.startswith("$"):
            self.problems.add(
                f"{token} may be one number or several. "
                f"Write {token.replace(',', '')} or ${token}, or put a space after each comma.",
                span,
            )
        if token.type == "DATE":
            try:
                date.fromisoformat(token)
            except ValueError:
                self.problems.add(f"{token} is no date. Write year-month-day.", span)
        return s.Word(token[1:-1] if token.type == "STRING" else str(token), span)

    def maybe(self, token: Token | None) -> s.Word | None:
        return None if token is None else self.word(token)

    def expr(self, form: s.Form, meta: Meta, parts: list[Any]) -> s.Expr:
        span = self.span(meta.start_pos, meta.end_pos)
        args = tuple(part for part in parts if isinstance(part, s.Expr))
        words = tuple(
            self.word(part).text if isinstance(part, Token) else part or ""
            for part in parts
            if not isinstance(part, s.Expr)
        )
        depth = 1 + max((arg.depth for arg in args), default=0)
        if depth > limits.NESTING:
            self.problems.add(f"This formula is nested more than {limits.NESTING:,} deep.", span)
            return s.Expr("number", span, (), ("0",))
        self.depth = max(self.depth, depth)
        return s.Expr(form, span, args, words, depth)

    def __default__(self, rule: str, parts: list[Any], meta: Meta) -> Any:
        if rule in ("start", "keys", "options", "example_rows", "example_row", "pair", "expected"):
            return tuple(self.word(p) if isinstance(p, Token) else p for p in parts)
        if rule in _KEPT_AS_TREES:
            return Tree(rule, parts)
        if rule in ("match", "mode"):
            return " ".join(filter(None, parts))
        if rule in ("formula", "where"):
            return parts[0]
        if rule in ("places", "increment"):
            return [str(rule), self.word(parts[0]).text]
        assert rule in get_args(s.Form), rule
        return self.expr(cast(s.Form, str(rule)), meta, parts)

    def text(self, meta: Meta, parts: list[Token]) -> str:
        return " ".join(part[1:-1].strip() for part in parts)

    def notes(self, meta: Meta, notes: list[Tree[str]]) -> s.Notes:
        def texts(keyword: str) -> tuple[str, ...]:
            return tuple(str(note.children[1]) for note in notes if note.children[0] == keyword)

        if len(titles := texts("title")) > 1:
            self.problems.add(
                "This has two titles. Keep one.", self.span(meta.start_pos, meta.end_pos)
            )
        title = titles[0] if titles else None
        return s.Notes(texts("cite"), texts("assume"), texts("note"), title, bool(texts("fully")))

    def edition(self, meta: Meta, parts: list[Any]) -> s.Edition:
        name, *options, notes = parts
        edition = s.Edition(self.word(name), notes)
        if len({option.data for option in options}) < len(options):
            message = "An edition takes each of effective, until, extends and what if only once."
            self.problems.add(message, edition.name.span)
        for option in options:
            words = [self.maybe(token) for token in option.children]
            if option.data == "effective":
                edition.effective, edition.renewals = words
            elif option.data == "until":
                edition.until = words[0]
            elif option.data == "what_if":
                edition.what_if = True
            elif words[1]:
                edition.extends_manual, edition.extends = words
            else:
                edition.extends = words[0]
        starts = [word.text for word in (edition.effective, edition.renewals) if word]
        if edition.until and edition.until.text < max(starts, default=""):
            self.problems.add("An edition cannot end before it starts.", edition.until.span)
        return edition

    def include(self, meta: Meta, parts: list[Token]) -> s.Include:
        return s.Include(self.word(parts[0]))

    def file(self, meta: Meta, parts: list[Token]) -> s.Cells:
        return s.Cells(self.word(parts[0]), sheet=self.maybe(parts[1]))

    def inline(self, meta: Meta, parts: list[Token]) -> s.Cells:
        return s.Cells(None, tuple(self.word(part) for part in parts))

    def key(self, meta: Meta, parts: list[Any]) -> s.Key:
        return s.Key(self.word(parts[0]), parts[1] or "exact", bool(parts[2]))

    def column(self, meta: Meta, parts: list[Token]) -> tuple[s.Word | None, s.Word]:
        return self.maybe(parts[0]), self.word(parts[1])

    def table(self, meta: Meta, parts: list[Any]) -> s.Table:
        override, name, keys, options = parts[:4]
        cells, notes = _cells_and_notes(parts)
        columns = tuple(column for option in options for column in option.children)
        first = any(option.data == "first_match" for option in options)
        return s.Table(self.word(name), bool(override), notes, keys, columns, cells, first)

    def rows(self, meta: Meta, parts: list[Any]) -> s.Rows:
        cells, notes = _cells_and_notes(parts)
        return s.Rows(self.word(parts[1]), True, notes, cells)

    def mix(self, meta: Meta, parts: list[Any]) -> s.Mix:
        return s.Mix(*_cells_and_notes(parts))

    def risk(self, meta: Meta, parts: list[Any]) -> s.Risk:
        return s.Risk(self.word(parts[1]), bool(parts[0]), tuple(parts[3:]), parts[2])

    def policy(self, meta: Meta, parts: list[Any]) -> s.Risk:
        name = s.Word("policy", self.span(meta.start_pos, meta.start_pos + len("policy")))
        return s.Risk(name, False, tuple(parts), s.Notes())

    def input(self, meta: Meta, parts: list[Any]) -> s.Input:
        override, name, optional, type_, default, notes = parts
        text = self.written(name, meta).partition(" = ")[2] if default else ""
        return s.Input(self.word(name), bool(override), notes, bool(optional), type_, default, text)

    def type(self, meta: Meta, parts: list[Any]) -> s.InputType:
        name, places, rounded, allowed, rounded_last = parts
        declared = s.InputType(self.word(name), detail=self.maybe(places))
        declared.rounded = bool(rounded or rounded_last)
        if allowed and allowed.data == "bounds":
            declared.low, declared.high = allowed.children
        elif allowed:
            declared.choices = tuple(allowed.children)
        return declared

    def key_of(self, meta: Meta, parts: list[Token]) -> s.InputType:
        return s.InputType(self.word(parts[0]), True, self.maybe(parts[1]))

    def literal(self, meta: Meta, parts: list[Token]) -> s.Word:
        text = (parts[0] or "") + self.word(parts[1]).text
        return s.Word(text, self.span(meta.start_pos, meta.end_pos))

    def between(self, meta: Meta, parts: list[Any]) -> s.Expr:
        def end(part: Any) -> Any:
            if not isinstance(part, s.Word):
                return part
            return s.Expr("date" if "-" in part.text[1:] else "number", part.span, (), (part.text,))

        return self.expr("between", meta, [end(part) for part in parts])

    def round(self, meta: Meta, parts: list[Any]) -> s.Expr:
        return self.expr("round", meta, [parts[0], *parts[1], parts[2]])

    def sort_key(self, meta: Meta, parts: list[Any]) -> list[Any]:
        return [parts[0], str(parts[1] or "ascending")]

    def rank(self, meta: Meta, parts: list[Any]) -> s.Expr:
        """Its words are its name and each key's direction; a condition follows the keys."""
        name, risk, *keys, when = parts
        condition = [when] if when else []
        return self.expr(
            "rank", meta, [name, risk, *(each for key in keys for each in key), *condition]
        )

    def parameters(self, meta: Meta, parts: list[Token]) -> tuple[s.Word, ...]:
        return tuple(self.word(part) for part in parts)

    def define(self, meta: Meta, parts: list[Any]) -> s.Definition:
        return self.definition("define", meta, parts, parts[3], parameters=parts[2])

    def coverage(self, meta: Meta, parts: list[Any]) -> s.Definition:
        role = str(parts.pop(1))
        return self.definition(role, meta, parts, parts[3], when=parts[2])

    def rule(self, meta: Meta, parts: list[Any]) -> s.Definition:
        return self.definition("rule", meta, parts, parts[2], when=parts[3])

    def definition(
        self, role: str, meta: Meta, parts: list[Any], body: s.Expr, **rest: Any
    ) -> s.Definition:
        name = self.word(parts[1])
        text = self.written(parts[1], meta)
        return s.Definition(name, bool(parts[0]), parts[-1], role, body, text, **rest)

    def written(self, name: Token, meta: Meta) -> str:
        return _one_line(self.source[self.base + (name.start_pos or 0) : self.base + meta.end_pos])

    def remove(self, meta: Meta, parts: list[Token]) -> s.Remove:
        return s.Remove(self.word(parts[0]))

    def outcome(self, meta: Meta, parts: list[Any]) -> list[str]:
        return [str(parts[0]), parts[1] or ""]

    def example(self, meta: Meta, parts: list[Any]) -> s.Example:
        title, rows, result, notes = parts
        example = s.Example(self.word(title), rows, notes)
        if isinstance(result, s.Cells):
            example.cells = result
        elif isinstance(first := result.children[0], list):
            example.outcome = (first[0], first[1])
        else:
            example.expected = tuple(result.children)
        return example


def _cells_and_notes(parts: list[Any]) -> tuple[s.Cells, s.Notes]:
    first, second = parts[-2:]
    return (first, second) if isinstance(first, s.Cells) else (second, first)


def _one_line(written: str) -> str:
    """A definition on one line, without its comments and notes."""
    kept = []
    for piece in re.findall(
        r'(?:cite|assume|note|title)\s*["“]|["“][^"”\n]*["”]|#.*|\w+|[<>]=|.|\n', written
    ):
        if re.fullmatch(r'(cite|assume|note|title)\s*["“]', piece):
            break
        if not piece.startswith("#"):
            kept.append(" = " if piece == "=" else piece)
    return " ".join("".join(kept).split())
