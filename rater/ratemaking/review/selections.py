"""Finds a review's folder, and reads its `selections.toml` into a `Review`.

A review is the recipe for a manual's next edition. Its file has these headings:

    [review]                  the edition to revise, and the new edition's name and date
    [um]                      a section, such as one coverage, with an optional title
    [um.indication]           a step: a ratemaking method, its arguments, and any selections
    [summary]                 the results to show first in the exhibits
    [tables]                  the manual's cells to revise, and the results to put in them

Only that outline is checked here. Arguments and references stay as TOML gave them, and are checked
when `revise` comes to use them. A *reference* is text that stands for figures, such as
`"years.csv[*, losses]"`. A *selection* is a figure chosen by judgment over a computed one.
"""

import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, NamedTuple, TypeAlias, TypeVar

import msgspec
from msgspec import Meta, Struct

from rater import limits
from rater.errors import RaterError, listing, suggestion
from rater.manual.editions.files import Files
from rater.manual.editions.folder import SHIPPED_MANUALS
from rater.ratemaking.figures.errors import ReviewError

SELECTIONS_FILE = "selections.toml"
FORMAT = 1  # the version of the file's format, which every review must state
MANUAL = "manual"  # starts a reference to a table of the manual, so no section may have this name
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")  # of a section or a step, such as `bi_trend2`
# Up to 60 characters that are safe in a file's name, such as `2008-05`.
_EDITION_PATTERN = r"\A[A-Za-z0-9][A-Za-z0-9_.-]{0,59}\Z"
_Struct = TypeVar("_Struct", bound=Struct)

TomlTable: TypeAlias = dict[str, object]


class Header(Struct, forbid_unknown_fields=True):
    """The keys under the `[review]` heading."""

    format: int
    title: str
    revises: str  # the present edition, as MANUAL@EDITION
    edition: Annotated[str, Meta(pattern=_EDITION_PATTERN)]  # the name of the new one
    effective: date
    notes: list[str] = []  # for both the new edition and the exhibits
    rules: str | None = None  # a rule file in the review's folder, for the new edition to include


class StepSettings(Struct):
    """The keys that any step may have. Its other keys are the arguments of its method.

    So no method may have a parameter with the name of one of these fields.
    """

    method: str
    title: str = ""
    cite: str = ""  # where the step stands in a filing, such as "Table B1"
    note: str = ""
    selected: TomlTable = {}  # by result: figures that replace the computed ones
    supplied: TomlTable = {}  # by result: figures under keys for which the method computes none


class Step(NamedTuple):
    """What stands under one `[section.label]` heading."""

    section: str
    label: str
    settings: StepSettings
    arguments: TomlTable

    @property
    def name(self) -> str:
        return f"{self.section}.{self.label}"


class Review(Struct):
    """A review as its file describes it, before any step has run."""

    folder: Files  # reads the review's files, and its `shown` gives their paths for messages
    header: Header
    section_titles: dict[str, str]  # by section
    steps: dict[str, Step]  # by `section.label`, in the order in which they run
    summary: TomlTable  # for each label, the result to show
    tables: TomlTable  # for each target, such as `base[*, bi]`, the figures to put there

    def place(self, heading: str) -> str:
        """Name a heading of the file for a message: `my-review/selections.toml, [um.tiers]`."""
        return f"{self.folder.shown(SELECTIONS_FILE)}, [{heading}]"


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Raise any `RaterError` from the block as a `ReviewError` that starts with `place`."""
    try:
        yield
    except RaterError as error:
        # A message that quotes a file starts on a new line, and needs no space before it.
        raise ReviewError(f"{place}: {error}".replace(": \n", ":\n", 1)) from None


def read_review(name: str | os.PathLike[str]) -> Review:
    """Read the review in a folder, or a shipped one that is named as `MANUAL/reviews/NAME`."""
    folder = _find_folder(name)
    file = folder.shown(SELECTIONS_FILE)
    headings = _read_headings(folder)
    if "review" not in headings:
        raise ReviewError(f"{file} needs a [review] heading, with `format = {FORMAT}` under it.")
    version = headings["review"].get("format", FORMAT)
    if version != FORMAT:
        raise ReviewError(f"{file} has format {version!r}. This Rater reads `format = {FORMAT}`.")
    review = Review(
        folder=folder,
        header=_to_struct(headings.pop("review"), Header, f"{file}, [review]"),
        section_titles={},
        steps={},
        summary=headings.pop("summary", {}),
        tables=headings.pop("tables", {}),
    )
    for section, contents in headings.items():  # every other heading is a section
        review.section_titles[section] = str(contents.pop("title", section))
        for label, keys in contents.items():
            step = _read_step(review, section, label, keys)
            review.steps[step.name] = step
    if not review.tables:
        raise ReviewError(f"{file} revises nothing. Name the cells to revise under [tables].")
    return review


def _find_folder(name: str | os.PathLike[str]) -> Files:
    """Find a review's folder. The user's own comes before a shipped one of the same name."""
    path = Path(name)
    if os.path.isfile(path):
        raise ReviewError(
            f"{path} is a file. Name the folder that holds {SELECTIONS_FILE} instead."
        )
    if os.path.isfile(path / SELECTIONS_FILE):
        return Files(path, path)
    shipped_files = SHIPPED_MANUALS.glob(f"*/reviews/*/{SELECTIONS_FILE}")
    shipped = sorted(file.parent.relative_to(SHIPPED_MANUALS).as_posix() for file in shipped_files)
    if path.as_posix() in shipped:
        # The files are read from the first path, and messages name them by the second.
        return Files(SHIPPED_MANUALS / path, path)
    raise ReviewError(
        f"{path} is neither a folder with a file {SELECTIONS_FILE} nor a shipped review: "
        f"{listing(shipped)}."
    )


def _read_headings(folder: Files) -> dict[str, TomlTable]:
    """Parse the file, and return what stands under each top-level heading."""
    file = folder.shown(SELECTIONS_FILE)
    try:
        text = folder.read(SELECTIONS_FILE, limits.RULE_FILE_BYTES)
        headings = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise ReviewError(f"{file} is not valid TOML: {error}.") from None
    for key, value in headings.items():
        if not isinstance(value, dict):
            raise ReviewError(f"{file}: {key} stands under no heading. Put it under [review].")
    return headings


def _read_step(review: Review, section: str, label: str, keys: object) -> Step:
    """Check a step's heading, and separate its settings from its method's arguments."""
    if not isinstance(keys, dict):
        raise ReviewError(
            f"{review.place(section)}: {label} is no key. A section has a title, and steps "
            f"headed [{section}.name]. The other headings are [review], [summary] and [tables]."
        )
    place = review.place(f"{section}.{label}")
    if section == MANUAL or not (_NAME.fullmatch(section) and _NAME.fullmatch(label)):
        raise ReviewError(
            f"{place}: use letters, digits and _ in both names, and no section {MANUAL}."
        )
    settings = {key: keys[key] for key in StepSettings.__struct_fields__ if key in keys}
    arguments = {key: value for key, value in keys.items() if key not in settings}
    return Step(section, label, _to_struct(settings, StepSettings, place), arguments)


def _to_struct(table: TomlTable, struct: type[_Struct], place: str) -> _Struct:
    """Convert a TOML table to a struct, with errors that name the key and the value at fault."""
    fields = struct.__struct_fields__
    for key in table:
        if key not in fields:
            raise ReviewError(f"{place}: {key} is no key.{suggestion(key, fields)}")
    try:
        return msgspec.convert(table, struct)
    except msgspec.ValidationError as error:
        # msgspec writes, for example: Expected `str`, got `int` - at `$.notes[0]`
        message, _, path = str(error).partition(" - at `$.")
        key = re.split(r"\W", path)[0]
        culprit = f" {key} is {table[key]}." if key else ""
        if key == "edition":
            message = "Write a name in quotes, of letters, digits, dots and dashes"
        raise ReviewError(f"{place}:{culprit} {message}.") from None
