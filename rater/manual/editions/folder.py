"""Finds a manual's folder, and reads the editions that its rule files declare.

A manual is a folder. Each `.rater` file at its top starts with an `edition` line, and may hold
several editions. `rater.load` comes here first, to get from a name to one `Edition`:

    >>> name, edition = split_name("ar-personal-auto@2007-07")
    >>> folder = find_folder(name)
    >>> folder.edition(edition).label, folder.edition(None).label
    ('ar-personal-auto@2007-07', 'ar-personal-auto@2008-05')

An `Edition` is still only syntax, and holds only its own declarations. The module `layers` merges
it with the editions that it extends, which are said to lie *under* it.

An error that has a place in a rule file is added to `problems`, so that all are reported together.
One with no such place, such as a missing folder or an empty file, is raised as a `ManualError`.
"""

import os
import re
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from rater import limits, storage
from rater.errors import ManualError, listing, suggestion
from rater.language import syntax
from rater.language.parse import parse
from rater.language.source import Problems
from rater.manual.editions.files import Files
from rater.manual.editions.unread import unread_rule_files

SUFFIX = ".rater"
SHIPPED_MANUALS = storage.SHIPPED / "manuals"
# What follows the `@` in a name such as `auto@on:2025-06-30`, which gives each policy its edition.
BY_POLICY = re.compile(r"(on|by):(.*)", re.DOTALL)


class Edition(Struct, eq=False):
    """One edition of a manual, as its rule files declare it.

    Attributes:
        folder: The manual's folder.
        header: Its `edition` line.
        declarations: Its tables, steps, risks and examples, with those of any included files.
        texts: The text of its rule files, for the manual's fingerprint.
        base: For an edition that a what-if made in memory, the editions under it, lowest first. It
            is empty for any other. `Folder.bases` is unrelated: it follows the `extends` lines.
    """

    folder: "Folder"
    header: syntax.Edition
    declarations: list[syntax.Declaration]
    texts: list[str]
    base: "tuple[Edition, ...]" = ()

    @property
    def name(self) -> str:
        return self.header.name.text

    @property
    def label(self) -> str:
        """The name by which it is loaded, as `manual@edition`."""
        return f"{self.folder.name}@{self.name}"

    def starts(self, renewal: bool = False) -> date | None:
        """Return its first day for new business or for renewals, or None if it has no date."""
        word = self.header.effective
        if renewal and self.header.renewals:
            word = self.header.renewals
        return date.fromisoformat(word.text) if word else None

    @property
    def requirements(self) -> tuple[syntax.Requirement, ...]:
        """The parts of the `for` that it has or inherits. There are none if it is for nobody."""
        source = self.source_of_for()
        return source.header.requirements if source else ()

    def source_of_for(self) -> "Edition | None":
        """Return the edition whose `for` this one has, if any, or raise a `ManualError`.

        That is the edition itself. Failing that, it is the same as for the first edition that it
        keeps, or else as for the one that it extends.
        """
        if self.base:  # A what-if is for the same policies as the edition that it was made from.
            return self.base[-1].source_of_for()
        waiting = [self]
        seen = set()  # A circle is not reported here.
        while waiting:
            edition = waiting.pop()
            header = edition.header
            if header.requirements:
                return edition
            if edition not in seen:
                seen.add(edition)
                references = (header.extended, *header.keeping[:1])
                waiting += [edition.follow(reference) for reference in references if reference]
        return None

    def follow(self, reference: syntax.Reference) -> "Edition":
        """Return an edition that this one extends or keeps, or raise a `ManualError`."""
        try:
            return self.folder.referred_to(reference)
        except ManualError as error:
            problems = Problems()
            problems.add(str(error), reference.span)
            raise problems.as_error() from None


class Rank(NamedTuple):
    """How new an edition is, in a form that sorts.

    Attributes:
        start: Its effective date or, if it has none, that of the nearest dated edition of its own
            manual under it. Failing that, it is `date.min`.
        depth: 1 plus the number of its own manual's editions under it. This settles equal starts,
            so that a correction is newer than the edition that it extends.
    """

    start: date
    depth: int


def _rule_files(path: Path) -> list[Path]:
    """Return the rule files at the top of a folder, but not an editor's hidden or lock files."""
    try:
        files = [file for file in path.iterdir() if file.suffix.lower() == SUFFIX]
    except (OSError, ValueError):
        return []
    return sorted(file for file in files if not file.name.startswith((".", "~")))


def shipped_names() -> list[str]:
    """Return the names of the manuals that come with Rater."""
    return sorted(path.name for path in SHIPPED_MANUALS.iterdir() if _rule_files(path))


def find_folder(name: str, beside: Path = Path()) -> "Folder":
    """Read the manual that has this path from the folder `beside`, or else this shipped name."""
    return Folder(_locate(name, beside))


def _locate(name: str, beside: Path) -> Path:
    """Return the folder of the manual that `find_folder` reads.

    A folder wins over a shipped manual of the same name, because it may be an edited copy.
    """
    if name and _rule_files(beside / name):
        return beside / name
    if name in shipped_names():
        return SHIPPED_MANUALS / name
    if name and os.path.isfile(beside / name):
        raise ManualError(f"{name} is a file. Name the manual's folder instead.")
    if name and os.path.isdir(beside / name):
        raise ManualError(f"The folder {name} holds no rule file (*{SUFFIX}).")
    raise ManualError(
        f"{name!r} is neither a folder nor a shipped manual.{suggestion(name, shipped_names())}"
    )


def split_name(reference: str | os.PathLike[str]) -> tuple[str, str | None]:
    """Split `manual@edition` in two. The edition is None if the `@` is missing or is in a path."""
    text = os.fspath(reference)
    name, at_sign, edition = text.rpartition("@")
    # A date such as on:6/30/2025 has slashes too.
    is_in_a_path = ("/" in edition or "\\" in edition) and not BY_POLICY.fullmatch(edition)
    if not at_sign or is_in_a_path or os.path.isdir(text):
        return text, None
    return name, edition


class Folder(Files):
    """A manual's folder, with its `editions` by name. Making one parses all its rule files.

    `Files` gives it `read`, which refuses a path that leads out of the folder, and `shown`, which
    is a file's path as messages write it.

    Attributes:
        name: The folder's name, which is the manual's.
        shipped: Whether the manual comes with Rater. Messages then show its name, not its path.
    """

    def __init__(self, path: Path, met: "dict[Path, Folder] | None" = None) -> None:
        self.name = path.resolve().name
        self.shipped = path.resolve().parent == SHIPPED_MANUALS
        super().__init__(path, Path(self.name) if self.shipped else path)
        self.editions: dict[str, Edition] = {}
        self.read_editions([file.name for file in _rule_files(self.path)])
        # The manuals that one load has met share this, so that each has one set of `Edition`s.
        self._met = {} if met is None else met
        self._met[self.path] = self
        self._others: dict[str, Folder] = {}  # those that this one names, as it writes them

    @cached_property
    def unread_rule_files(self) -> list[Path]:
        """The files that look like rule files, but that no edition reads."""
        return unread_rule_files(self.path, self.files, SUFFIX)

    @cached_property
    def content_key(self) -> str:
        """A hash of all that checking can learn from the folder without reading another file."""
        editions = self.editions.values()
        # Many editions may share one file, or include the same one.
        texts = {text for edition in editions for text in edition.texts}
        digests = {text: storage.digest(text.encode()) for text in texts}
        sources = [
            (edition.header.name.span.file, [digests[text] for text in edition.texts])
            for edition in editions
        ]
        return storage.key_for(self.path, self.shown(""), sources, self.unread_rule_files)

    def read_editions(self, files: list[str]) -> None:
        """Add the editions that these rule files declare, or raise their errors."""
        problems = Problems()
        for file in files:
            self._add_editions(file, problems)
        problems.raise_any()

    def _add_editions(self, relative: str, problems: Problems) -> None:
        """Parse one rule file, and give each declaration to the `edition` line above it."""
        text = self.read(relative, limits.RULE_FILE_BYTES)
        problems_before = len(problems)
        declarations = parse(text, self.shown(relative), problems)
        if len(problems) > problems_before:
            return
        if not declarations:
            # Else an edition whose file was emptied would give way to an older one, unnoticed.
            raise ManualError(f"{self.shown(relative)} is empty. Restore it, or delete it.")
        edition = None
        for declaration in declarations:
            if isinstance(declaration, syntax.Edition):
                edition = Edition(folder=self, header=declaration, declarations=[], texts=[text])
                first = self.editions.setdefault(edition.name, edition)
                if first is not edition:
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
            elif isinstance(declaration, syntax.Include):
                self._include(declaration, edition, problems)
            else:
                edition.declarations.append(declaration)

    def _include(self, include: syntax.Include, edition: Edition, problems: Problems) -> None:
        """Add the declarations of an included file to an edition."""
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
            if isinstance(declaration, syntax.Edition | syntax.Include):
                message = "An included file holds no `edition` or `include` line."
                problems.add(message, _first_word(declaration).span)
            else:
                edition.declarations.append(declaration)

    def referred_to(self, reference: syntax.Reference) -> Edition:
        """Return the edition that an `extends` or a `keeping` names, here or in another manual."""
        name = reference.name.text
        if reference.manual:
            return self._other_manual(reference.manual.text).edition(name)
        if name not in self.editions:
            raise ManualError(
                f"{self.name} has no edition {name}. To extend another manual, name its "
                f"edition too, as manual@edition.{suggestion(name, self.editions)}"
            )
        return self.editions[name]

    def _other_manual(self, written: str) -> "Folder":
        """Find a manual by a path from this folder, or by a bare name from the folder above."""
        if written not in self._others:
            name = written.replace("\\", "/")
            is_path = "/" in name or name.startswith(".")
            path = _locate(name, self.path if is_path else self.path.parent)
            self._others[written] = self._met.get(path.resolve()) or Folder(path, self._met)
        return self._others[written]

    @property
    def in_earnest(self) -> list[Edition]:
        """The editions that are not a `what if`, which is a trial that is used only by name."""
        return [edition for edition in self.editions.values() if not edition.header.what_if]

    @cached_property
    def is_program(self) -> bool:
        """Whether any edition has a `for`, so that each policy has an edition of its own."""
        for edition in self.in_earnest:
            with suppress(ManualError):  # It is reported when that edition is checked.
                if edition.requirements:
                    return True
        return False

    def edition(self, name: str | None) -> Edition:
        """Return the edition of that name or, for None, the newest that is not a `what if`.

        This raises a `ManualError` if the name is unknown, or if no one edition is the newest.
        """
        if (name is None and self.is_program) or BY_POLICY.fullmatch(name or ""):
            raise self.needs_one_edition(name)
        if name is None:
            return self.highest({edition: self.rank(edition) for edition in self.in_earnest})
        if name not in self.editions:
            raise ManualError(
                f"{self.name} has no edition {name!r}. It has "
                f"{listing(list(self.editions), last='and')}."
            )
        return self.editions[name]

    def needs_one_edition(self, after_at_sign: str | None) -> ManualError:
        """Return the error for a program, or a name with `@on:` or `@by:`, where it will not do."""
        label = f"{self.name}@{after_at_sign}" if after_at_sign else self.name
        choices = listing(list(self.editions), len(self.editions))
        return ManualError(
            f"{label} gives each policy its own edition, but this needs one edition. "
            f"Name one, as {self.name}@EDITION: {choices}."
        )

    def rank(self, edition: Edition) -> Rank:
        """Return what orders an edition among the others, from the oldest to the newest."""
        chain = [edition, *self.bases(edition)]
        starts = (layer.starts() for layer in chain)
        return Rank(next(filter(None, starts), date.min), len(chain))

    def bases(self, edition: Edition) -> list[Edition]:
        """Return the editions of this manual that one keeps or extends, directly or not.

        The nearest come first. A circle or an unknown name is passed over, and not reported here.
        """
        found = [edition]
        for later in found:  # The list grows as this goes.
            for reference in (*reversed(later.header.keeping), later.header.extended):
                if reference and not reference.manual:
                    base = self.editions.get(reference.name.text)
                    if base and base not in found:
                        found.append(base)
        return found[1:]

    def highest(self, ranks: dict[Edition, Rank]) -> Edition:
        """Return the edition with the highest rank, or raise an error unless there is just one."""
        top = max(ranks.values(), default=None)
        highest = [edition for edition, rank in ranks.items() if rank == top]
        if len(highest) != 1:
            raise self.unsettled(highest or list(self.editions.values()))
        return highest[0]

    def unsettled(self, candidates: list[Edition]) -> ManualError:
        """Return the error for dates that do not choose among some editions."""
        labels = listing([edition.label for edition in candidates])
        return ManualError(
            f"The dates in {self.name} do not settle the edition. Name one: {labels}."
        )


def _first_word(declaration: syntax.Declaration) -> syntax.Word:
    """Return the word of a declaration at which a message about it should point."""
    if isinstance(declaration, syntax.Example):
        return declaration.title
    return declaration.path if isinstance(declaration, syntax.Include) else declaration.name


def reference_to(edition: Edition, beside: Path) -> str:
    """Return what must follow `extends` to name this edition, in a manual whose folder is `beside`.

    That is `manual@edition` for a shipped manual, unless a folder there has the same name.
    Otherwise it is a path, such as `"../bureau"@2025`.
    """
    folder = edition.folder
    home = beside.resolve()
    name_is_taken = home.name == folder.name or _rule_files(home.parent / folder.name)
    if folder.shipped and not name_is_taken:
        return edition.label
    path = folder.path
    if not folder.shipped:
        with suppress(ValueError):  # no relative path leads to another drive
            path = Path(os.path.relpath(folder.path, home))
    if '"' in str(path):
        raise ManualError(f"A rule file cannot name {path}, because of the quote in it.")
    return f'"{path.as_posix()}"@{edition.name}'
