"""Places in a manual's files, and the problems found at them."""

from msgspec import Struct

from rater.errors import ManualError, counted


class Span(Struct, frozen=True, array_like=True):
    file: str
    line: int
    column: int
    width: int
    excerpt: str = ""  # the line, or the part of a long one that is near
    offset: int = 0  # how many characters of the line the excerpt leaves out

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    def underlined(self) -> str:
        shown = "".join(char if char.isprintable() else " " for char in self.excerpt)
        start = self.column - 1 - self.offset
        marks = "^" * max(1, min(self.width, len(shown) - start))
        return f"{self.line:>6} | {shown}\n       | {' ' * start}{marks}"


def span_in(file: str, line: int, text: str, column: int, width: int) -> Span:
    offset = column - 60 if column > 120 else 0
    return Span(file, line, column, width, text[offset : offset + 160], offset)


class Problem(Struct, frozen=True):
    message: str
    span: Span
    related: tuple[str, Span] | None = None

    def __str__(self) -> str:
        text = f"{self.span}: {self.message}\n{self.span.underlined()}"
        if self.related:
            label, span = self.related
            text += f"\n  {span}: {label}\n{span.underlined()}"
        return text


class Problems:
    """Collects problems, so that one run reports them all."""

    _MOST_PER_FILE = 100

    def __init__(self) -> None:
        self._found: dict[Problem, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def add(self, message: str, span: Span, related: tuple[str, Span] | None = None) -> None:
        self._found[Problem(message, span, related)] = None

    def raise_any(self) -> None:
        if not self._found:
            return
        by_file: dict[str, list[Problem]] = {}
        for problem in sorted(self._found, key=lambda p: (p.span.file, p.span.line, p.span.column)):
            by_file.setdefault(problem.span.file, []).append(problem)
        shown = [str(each) for found in by_file.values() for each in found[: self._MOST_PER_FILE]]
        summary = f"{counted(len(self), 'problem')} in the manual"
        if len(shown) < len(self):
            summary += f", of which the first {self._MOST_PER_FILE} in each file are shown"
        error = ManualError("\n\n".join([*shown, summary + "."]))
        error.problems = shown
        raise error
