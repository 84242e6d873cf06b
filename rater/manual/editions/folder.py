"""A manual's folder: its files, and the editions that they declare."""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TypeVar

from msgspec import Struct

from rater import limits, storage
from rater.errors import ManualError, Referred, listing, suggestion
from rater.language import syntax as s
from rater.language.parse import parse
from rater.language.source import Problems
from rater.reading.delimited import decode

_T = TypeVar("_T")
SUFFIX = ".rater"
SHIPPED_MANUALS = storage.SHIPPED / "manuals"


class Edition(Struct, eq=False):
    folder: "Folder"
    header: s.Edition
    declarations: list[s.Declaration]
    texts: list[str]  # of its rule files, for the fingerprint
    base: "tuple[Edition, ...]" = ()  # of an edition made in memory: the layers that it extends

    @property
    def name(self) -> str:
        return self.header.name.text

    @property
    def label(self) -> str:
        return f"{self.folder.name}@{self.name}"

    def starts(self, renewal: bool = False) -> date | None:
        word = (renewal and self.header.renewals) or self.header.effective
        return date.fromisoformat(word.text) if word else None


class Calendar(Struct):
    """When each edition starts, for new business and for renewals. Of two on one day the later
    listed wins: it extends the other."""

    manual: str
    starts: dict[str, tuple[date, date]]
    last_days: dict[str, date] = {}

    @property
    def has_renewal_dates(self) -> bool:
        return any(new != renewals for new, renewals in self.starts.values())

    def in_force(self, day: date, renewal: bool) -> str:
        started = {
            name: both[renewal] for name, both in self.starts.items() if both[renewal] <= day
        }
        if not started:
            first = min(both[renewal] for both in self.starts.values())
            kind = " for renewals" if renewal and self.has_renewal_dates else ""
            raise Referred(
                f"{day} is before the first edition of {self.manual}, effective {first}{kind}"
            )
        edition = max(reversed(started), key=started.__getitem__)
        if day > (last := self.last_days.get(edition, date.max)):
            raise Referred(f"{day} is after {last}, the last day of {self.manual}@{edition}")
        return edition


def _rule_files(path: Path) -> list[Path]:
    try:
        files = [each for each in path.iterdir() if each.suffix.lower() == SUFFIX]
    except (OSError, ValueError):
        return []
    return sorted(each for each in files if not each.name.startswith((".", "~")))


def shipped_names() -> list[str]:
    return sorted(path.name for path in SHIPPED_MANUALS.iterdir() if _rule_files(path))


def find_folder(name: str, beside: Path = Path()) -> "Folder":
    """A folder of that name wins over a shipped manual: it may be an edited copy."""
    if name and _rule_files(beside / name):
        return Folder(beside / name)
    if name in shipped_names():
        return Folder(SHIPPED_MANUALS / name)
    if name and os.path.isfile(beside / name):
        raise ManualError(f"{name} is a file. Name the manual's folder instead.")
    if name and os.path.isdir(beside / name):
        raise ManualError(f"The folder {name} holds no rule file (*{SUFFIX}).")
    raise ManualError(
        f"{name!r} is neither a folder nor a shipped manual.{suggestion(name, shipped_names())}"
    )


def split_name(reference: str | os.PathLike[str]) -> tuple[str, str | None]:
    """`manual@edition` as its two parts."""
    text = os.fspath(reference)
    name, at, edition = text.rpartition("@")
    if not at or os.path.isdir(text) or "/" in edition or "\\" in edition:
        return text, None
    return name, edition


class Files:
    """A folder's files. Nothing outside it can be read, by path or by link."""

    def __init__(self, path: Path, shown: Path) -> None:
        self.path = path.resolve()
        self._shown = shown
        self.files: set[Path] = set()  # those read so far

    def shown(self, relative: str) -> str:
        return str(self._shown / relative)

    def read(self, relative: str, most_bytes: int) -> str:
        return self.read_with(lambda path: decode(path.read_bytes()), relative, most_bytes)

    def read_with(self, reader: Callable[[Path], _T], relative: str, most_bytes: int) -> _T:
        shown = self.shown(relative)
        try:
            path = (self.path / relative.replace("\\", "/")).resolve()
            if not path.is_relative_to(self.path):
                raise ManualError(f"{relative} is outside the manual's folder. Copy it inside.")
            if not path.is_file():
                near = [each.name for each in path.parent.glob(f"*{path.suffix}")]
                raise ManualError(f"There is no file {shown}.{suggestion(path.name, near)}")
            if path.stat().st_size > most_bytes:
                raise ManualError(f"{shown} is larger than the limit of {most_bytes:,} bytes.")
            self.files.add(path)
            return reader(path)
        except UnicodeError:
            raise ManualError(f"{shown} is not text. Save it as CSV or plain text.") from None
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ManualError(f"{shown} cannot be read: {cause}.") from None


class Folder(Files):
    def __init__(self, path: Path) -> None:
        self.name = path.resolve().name
        self.shipped = path.resolve().parent == SHIPPED_MANUALS
        super().__init__(path, Path(self.name) if self.shipped else path)
        self.editions: dict[str, Edition] = {}
        self.read_editions([file.name for file in _rule_files(self.path)])

    def read_editions(self, files: list[str]) -> None:
        problems = Problems()
        for file in files:
            self._add_editions(file, problems)
        problems.raise_any()

    def _add_editions(self, relative: str, problems: Problems) -> None:
        text = self.read(relative, limits.RULE_FILE_BYTES)
        edition = None
        before = len(problems)
        declarations = parse(text, self.shown(relative), problems)
        if not declarations and len(problems) == before:
            # Else an edition whose file was emptied would give way to an older one, unnoticed.
            raise ManualError(f"{self.shown(relative)} is empty. Restore it, or delete it.")
        for declaration in declarations if len(problems) == before else ():
            if isinstance(declaration, s.Edition):
                edition = Edition(self, declaration, [], [text])
                if (first := self.editions.setdefault(edition.name, edition)) is not edition:
                    problems.add(
                        f"There is already an edition {edition.name}. Give each its own name.",
                        declaration.name.span,
                        ("the first is here", first.header.name.span),
                    )
            elif edition is None:
                problems.add(
                    "A rule file starts with a line such as `edition 2024-07 effective "
                    "2024-07-01`. Files that are only included belong in a subfolder.",
                    _first_word(declaration).span,
                )
                return
            elif isinstance(declaration, s.Include):
                self._include(declaration, edition, problems)
            else:
                edition.declarations.append(declaration)

    def _include(self, include: s.Include, edition: Edition, problems: Problems) -> None:
        try:
            text = self.read(include.path.text, limits.RULE_FILE_BYTES)
        except ManualError as error:
            problems.add(str(error), include.path.span)
            return
        if text in edition.texts:
            problems.add("This edition already has that file's rules.", include.path.span)
            return
        edition.texts.append(text)
        for declaration in parse(text, self.shown(include.path.text), problems):
            if isinstance(declaration, s.Edition | s.Include):
                message = "An included file holds no `edition` or `include` line."
                problems.add(message, _first_word(declaration).span)
            else:
                edition.declarations.append(declaration)

    def edition(self, name: str | None) -> Edition:
        """The edition of that name, or else the newest."""
        if name is None:
            ranked = {each: self.rank(each) for each in self.editions.values()}
            return self._last({e: rank for e, rank in ranked.items() if not e.header.what_if})
        if name not in self.editions:
            raise ManualError(
                f"{self.name} has no edition {name!r}. It has "
                f"{listing(list(self.editions), last='and')}."
            )
        return self.editions[name]

    def calendar(self) -> Calendar:
        """An undated edition is in force from the beginning if it is the first, else never."""
        dated = [
            each
            for each in sorted(self.editions.values(), key=lambda each: self.rank(each)[1])
            if not each.header.what_if and (each.starts() or not self._parent(each))
        ]
        for renewal in (False, True):
            for start in {each.starts(renewal) for each in dated} or {None}:
                self._last(
                    {e: (date.min, self.rank(e)[1]) for e in dated if e.starts(renewal) == start}
                )
        starts = {
            e.name: (e.starts() or date.min, e.starts(renewal=True) or date.min) for e in dated
        }
        ends = {e.name: date.fromisoformat(e.header.until.text) for e in dated if e.header.until}
        return Calendar(self.name, starts, ends)

    def _parent(self, edition: Edition) -> Edition | None:
        header = edition.header
        own = header.extends and not header.extends_manual
        return self.editions.get(header.extends.text) if own and header.extends else None

    def rank(self, edition: Edition) -> tuple[date, int]:
        line = [edition]
        while (parent := self._parent(line[-1])) and parent not in line:
            line.append(parent)
        return next(filter(None, (each.starts() for each in line)), date.min), len(line)

    def _last(self, ranked: dict[Edition, tuple[date, int]]) -> Edition:
        top = max(ranked.values(), default=None)
        last = [each for each, rank in ranked.items() if rank == top]
        if len(last) != 1:
            labels = [each.label for each in last or self.editions.values()]
            raise ManualError(
                f"The dates in {self.name} do not settle the edition. Name one: {listing(labels)}."
            )
        return last[0]


def _first_word(declaration: s.Declaration) -> s.Word:
    if isinstance(declaration, s.Example):
        return declaration.title
    return declaration.path if isinstance(declaration, s.Include) else declaration.name


def reference_to(edition: Edition, beside: Path) -> str:
    """What follows `extends` in a manual whose folder is `beside`."""
    folder = edition.folder
    own = beside.resolve()
    if folder.shipped and own.name != folder.name and not _rule_files(own.parent / folder.name):
        return edition.label
    path = folder.path
    if not folder.shipped:
        with suppress(ValueError):  # no relative path leads to another drive
            path = Path(os.path.relpath(folder.path, own))
    if '"' in str(path):
        raise ManualError(f"A rule file cannot name {path}, because of the quote in it.")
    return f'"{path.as_posix()}"@{edition.name}'
