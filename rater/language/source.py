"""Places in a manual's files, and the problems that are found at them.

Every stage of checking a manual reports to one `Problems`, and goes on, so that a single run shows
all that is wrong. Each problem points at a `Span` of a rule file or of a table:

    >>> line = "coverage bi = bsae * 2"
    >>> print(Problem("There is nothing named bsae.", span_in("rules.rater", 7, line, 15, 4)))
    rules.rater:7:15: There is nothing named bsae.
         7 | coverage bi = bsae * 2
           |               ^^^^
"""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from rater.errors import ManualError, counted


class Span(Struct, frozen=True, array_like=True):
    """Some characters on one line of a file, with enough of the line to show them.

    Attributes:
        file: The file's name, as messages show it.
        line: The line, counted from 1.
        column: The first character, counted from 1.
        width: The number of characters.
        excerpt: The line, or the part of a long line that is near.
        offset: How many characters the excerpt leaves out at the start of the line.
        cell: The address of a cell in a table's file, such as B4. It is empty for a rule file.
    """

    file: str
    line: int
    column: int
    width: int
    excerpt: str = ""
    offset: int = 0
    cell: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    def underlined(self) -> str:
        """Return the line, and below it a second one that marks the characters."""
        shown = "".join(char if char.isprintable() else " " for char in self.excerpt)
        start = self.column - 1 - self.offset
        marks = "^" * max(1, min(self.width, len(shown) - start))
        label = f" cell {self.cell}" if self.cell else ""
        return f"{self.line:>6} | {shown}\n       | {' ' * start}{marks}{label}"


def span_in(file: str, line: int, text: str, column: int, width: int) -> Span:
    """Return the span of some characters in a line whose whole text is `text`."""
    # A table's line can be very long, so only the part around the column is kept.
    offset = column - 60 if column > 120 else 0
    return Span(file, line, column, width, text[offset : offset + 160], offset)


class Problem(Struct, frozen=True):
    """An error or a warning about a manual.

    `related` is a second place, with its label. `advice` is shown last, and may have several lines.
    """

    message: str
    span: Span
    related: tuple[str, Span] | None = None
    advice: str = ""

    def __str__(self) -> str:
        text = f"{self.span}: {self.message}\n{self.span.underlined()}"
        if self.related:
            label, span = self.related
            text += f"\n  {span}: {label}\n{span.underlined()}"
        if self.advice:
            text += f"\n{self.advice}"
        return text


def _by_place(problem: Problem) -> tuple[str, int, int]:
    return problem.span.file, problem.span.line, problem.span.column


class Problems:
    """The errors found so far in one manual. The same error at the same place counts once."""

    _MOST_PER_FILE = 100

    def __init__(self) -> None:
        self._found: dict[Problem, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def __iter__(self) -> Iterator[Problem]:
        """Yield the errors by file name and then by line."""
        return iter(sorted(self._found, key=_by_place))

    def replace(self, old: Iterable[Problem], new: Iterable[Problem]) -> None:
        """Record some errors in place of others."""
        for problem in old:
            del self._found[problem]
        self._found |= dict.fromkeys(new)

    def add(self, message: str, span: Span, related: tuple[str, Span] | None = None) -> None:
        """Record an error. `related` is a label and a second place, such as a duplicate's."""
        self._found[Problem(message, span, related)] = None

    def raise_any(self) -> None:
        """Raise the errors as one `ManualError`, if there are any."""
        if self._found:
            raise self.as_error()

    def as_error(self) -> ManualError:
        """Return one `ManualError` that shows the errors by file name and then by line."""
        by_file: dict[str, list[Problem]] = {}
        for problem in self:
            by_file.setdefault(problem.span.file, []).append(problem)
        shown = [
            str(problem)
            for problems in by_file.values()
            for problem in problems[: self._MOST_PER_FILE]
        ]
        summary = f"{counted(len(self), 'problem')} in the manual"
        if len(shown) < len(self):
            summary += f", of which the first {self._MOST_PER_FILE} in each file are shown"
        error = ManualError("\n\n".join([*shown, summary + "."]))
        error.problems = shown
        return error
