"""A review's folder, and its file of selections."""

import os
import re
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct

from rater import limits
from rater.errors import listing, suggestion
from rater.manual.editions.folder import SHIPPED_MANUALS, Files
from rater.ratemaking.methods.figures import ReviewError

SELECTIONS = "selections.toml"
FORMAT = 1
MANUAL = "manual"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_S = TypeVar("_S", bound=Struct)


class Header(Struct, forbid_unknown_fields=True):
    format: int
    title: str
    revises: str
    edition: Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_.-]{0,59}\Z")]
    effective: date
    notes: list[str] = []
    rules: str | None = None


class ReviewStep(Struct):
    """The keys that every step has. Any other is an argument of its method."""

    method: str
    title: str = ""
    cite: str = ""
    note: str = ""
    selected: dict[str, Any] = {}
    supplied: dict[str, Any] = {}


class Review(Struct):
    folder: Files
    header: Header
    sections: dict[str, str]  # their titles
    steps: dict[str, tuple[ReviewStep, dict[str, Any]]]  # by `section.step`, with the arguments
    summary: dict[str, Any]
    tables: dict[str, Any]

    def place(self, table: str) -> str:
        return f"{self.folder.shown(SELECTIONS)}, [{table}]"


def _find(review: str | os.PathLike[str]) -> Files:
    path = Path(review)
    if os.path.isfile(path):
        raise ReviewError(f"{path} is a file. Name the folder that holds {SELECTIONS} instead.")
    if os.path.isfile(path / SELECTIONS):
        return Files(path, path)
    found = SHIPPED_MANUALS.glob(f"*/reviews/*/{SELECTIONS}")
    shipped = sorted(each.parent.relative_to(SHIPPED_MANUALS).as_posix() for each in found)
    if path.as_posix() in shipped:
        return Files(SHIPPED_MANUALS / path, path)
    raise ReviewError(
        f"{path} is neither a folder with a file {SELECTIONS} nor a shipped review: "
        f"{listing(shipped)}."
    )


def _convert(given: object, kind: type[_S], place: str) -> _S:
    for key in given if isinstance(given, dict) else ():
        if key not in kind.__struct_fields__:
            raise ReviewError(f"{place}: {key} is no key.{suggestion(key, kind.__struct_fields__)}")
    try:
        return msgspec.convert(given, kind)
    except msgspec.ValidationError as error:
        message, _, key = str(error).partition(" - at `$.")
        key = re.split(r"\W", key)[0]
        value = f" {key} is {given[key]}." if key and isinstance(given, dict) else ""
        if key == "edition":
            message = "Write a name in quotes, of letters, digits, dots and dashes"
        raise ReviewError(f"{place}:{value} {message}.") from None


def read_review(name: str | os.PathLike[str]) -> Review:
    folder = _find(name)
    file = folder.shown(SELECTIONS)
    try:
        given = tomllib.loads(folder.read(SELECTIONS, limits.RULE_FILE_BYTES), parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise ReviewError(f"{file} is not valid TOML: {error}.") from None
    for key, value in given.items():
        if not isinstance(value, dict):
            raise ReviewError(f"{file}: {key} stands under no heading. Put it under [review].")
    if "review" not in given:
        raise ReviewError(f"{file} needs a [review] heading, with `format = {FORMAT}` under it.")
    if (version := given["review"].get("format", FORMAT)) != FORMAT:
        raise ReviewError(f"{file} has format {version!r}. This Rater reads `format = {FORMAT}`.")
    header = _convert(given.pop("review"), Header, f"{file}, [review]")
    review = Review(folder, header, {}, {}, given.pop("summary", {}), given.pop("tables", {}))
    for section, steps in given.items():
        review.sections[section] = str(steps.pop("title", section))
        for step, keys in steps.items():
            if not isinstance(keys, dict):
                raise ReviewError(
                    f"{review.place(section)}: {step} is no key. A section has a title, and steps "
                    f"headed [{section}.name]. The other headings are [review], [summary] and "
                    "[tables]."
                )
            place = review.place(f"{section}.{step}")
            if section == MANUAL or not (_NAME.fullmatch(section) and _NAME.fullmatch(step)):
                raise ReviewError(
                    f"{place}: use letters, digits and _ in both names, and no section {MANUAL}."
                )
            common = {key: keys.pop(key) for key in ReviewStep.__struct_fields__ if key in keys}
            review.steps[f"{section}.{step}"] = _convert(common, ReviewStep, place), keys
    if not review.tables:
        raise ReviewError(f"{file} revises nothing. Name the cells to revise under [tables].")
    return review
