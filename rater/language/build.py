"""Runs Lark over rule text, and reports every syntax error that it can find.

`parse` calls this for a file that is not in the cache. The grammar is `grammar/manual.lark`. Lark's
tree goes to `transform`, which makes the syntax tree of it, and its errors go to `diagnose`.

Lark stops at the first error. So a file is cut before each line that starts an edition, a table, a
risk, the policy or an example, and the pieces are parsed one by one.
"""

import re
import sys
from functools import cache
from io import BytesIO
from itertools import pairwise
from typing import Literal, NamedTuple

import lark
from lark import Lark, ParseTree, UnexpectedInput

from rater import storage
from rater.language import syntax
from rater.language.diagnose import diagnose
from rater.language.pieces import Piece, RuleText
from rater.language.source import Problems, Span
from rater.language.transform import SyntaxBuilder

_START_OF_A_PIECE = re.compile(
    r"^(?:edition|table|risk|policy|example|default risk)\b", re.MULTILINE
)
_TWO_WORD_CHARACTERS = re.compile(r"\w\w")


class ParsedFile(NamedTuple):
    """A rule file's declarations, and how deeply its deepest formula is nested."""

    declarations: list[syntax.Declaration]
    depth: int


@cache
def _lark() -> Lark:
    """Return the parser. Its tables take longer to build than to load, so they are stored."""
    grammar = storage.GRAMMAR.read_text(encoding="utf-8")
    key = storage.digest(b"parser", f"{lark.__version__} {sys.version}".encode(), grammar.encode())
    if stored := storage.cached(key):
        return Lark.load(BytesIO(stored))
    parser = Lark(grammar, parser="lalr", start=["start", "formula"], propagate_positions=True)
    saved = BytesIO()
    parser.save(saved)
    storage.store(key, saved.getvalue())
    return parser


def parse_declarations(text: str, file: str, problems: Problems) -> ParsedFile:
    """Parse a rule file. A piece that has a syntax error is reported, and left out."""
    source = RuleText(text, file)
    declarations: list[syntax.Declaration] = []
    depth = 0
    cuts = [0, *(match.start() for match in _START_OF_A_PIECE.finditer(text)), len(text)]
    for start, stop in pairwise(cuts):
        piece = Piece(source, start, stop)
        tree = _parse_piece(piece, "start", problems)
        if tree is not None:
            builder = SyntaxBuilder(piece, problems)
            built = builder.transform(tree)
            assert isinstance(built, list)
            declarations += built
            depth = max(depth, builder.depth)
    return ParsedFile(declarations, depth)


def parse_formula(text: str, span: Span, problems: Problems) -> syntax.Expr | None:
    """Parse a formula that heads a column of examples. Any error is shown at that cell, `span`."""
    piece = Piece(RuleText(text, span.file, cell=span), 0, len(text))
    tree = _parse_piece(piece, "formula", problems)
    if tree is None:
        return None
    formula = SyntaxBuilder(piece, problems).transform(tree)
    assert isinstance(formula, syntax.Expr)
    return formula


def _parse_piece(
    piece: Piece, rule: Literal["start", "formula"], problems: Problems
) -> ParseTree | None:
    """Return Lark's tree for a piece of text, or report its first error and return None."""
    text = piece.text
    try:
        parser = _lark().parse_interactive(text, start=rule)
        token = None
        for token in parser.iter_parse():
            # Lark would read `a orange` as `a or ange`, so no token may end inside a word.
            end = token.end_pos or 0
            if _TWO_WORD_CHARACTERS.match(text, end - 1):
                message = "A space or an operator is missing here, or a word is misspelt."
                problems.add(message, piece.span(token.start_pos or 0, end + 1))
                return None
        tree: ParseTree = parser.feed_eof(token)
    except UnexpectedInput as error:
        message, position, width = diagnose(error, text, _lark())
        problems.add(message, piece.span(position, position + width))
        return None
    return tree
