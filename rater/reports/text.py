"""Reports and tables as plain text. A table library would double a quote's start-up time."""

import re
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence

from rater.reports.document import Column, Document, Section, Table, shown

_MOST_ROWS = 40
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """A book's text must not drive the terminal."""
    return _CONTROL.sub(" ", text)


def table(rows: Iterable[Sequence[object]], left: Collection[int] = (0,), indent: str = "") -> str:
    """Columns are aligned right, but for those in `left`."""
    cells = [[printable(str(cell)).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(widths[n]) if n in left else cell.rjust(widths[n])
            for n, cell in enumerate(row)
        )
        for row in cells
    )
    return "\n".join((indent + line).rstrip() for line in lines)


def _wrapped(text: str, lead: str = "  ") -> str:
    return textwrap.fill(
        printable(text), 100, initial_indent=lead, subsequent_indent=" " * len(lead)
    )


def _table(each: Table) -> Iterator[str]:
    if each.title:
        yield f"  {printable(each.title)}"
    rows = [
        [shown(*pair) for pair in zip(row, each.columns, strict=True)]
        for row in each.rows[:_MOST_ROWS]
    ]
    left = [number for number, column in enumerate(each.columns) if column.form in ("text", "code")]
    yield table([[column.title for column in each.columns], *rows], left, "    ")
    if len(each.rows) > _MOST_ROWS:
        yield f"    ... and {len(each.rows) - _MOST_ROWS:,} more, which --json lists"
    if each.note:
        yield _wrapped(each.note, "    ")
    yield ""


def _section(section: Section) -> Iterator[str]:
    if section.title:
        yield section.title.upper()
    for each in section.tables:
        yield from _table(each)
    yield from (_wrapped(text) + "\n" for text in section.paragraphs)
    for title, items in section.lists.items():
        if items:
            yield from (f"  {title}", *(_wrapped(item, "    - ") for item in items), "")


def report_text(document: Document, brief: bool = False) -> str:
    """If `brief`, only the headline and the first section."""
    lines = [printable(f"{document.title}: {document.subtitle}"), ""]
    if document.headline:
        lines += [
            table(
                [(label, shown(figure, Column(""))) for label, figure in document.headline],
                indent="  ",
            ),
            "",
        ]
    lines += [_wrapped(text, "  Note: ") + "\n" for text in document.cautions]
    for section in document.sections[: 1 if brief else None]:
        lines += _section(section)
    return "\n".join(lines).rstrip()
