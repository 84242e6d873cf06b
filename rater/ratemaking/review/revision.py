"""From a review to a folder that holds its exhibits and the new edition."""

import os
import warnings
from decimal import localcontext
from pathlib import Path
from typing import Any

from msgspec import Struct

from rater.books.write.files import whole_folder
from rater.manual.check import check
from rater.manual.editions.folder import find_folder, split_name
from rater.ratemaking.methods.figures import WORKING, ReviewError, nest
from rater.ratemaking.review.edition import revised_tables, write_edition
from rater.ratemaking.review.exhibits import exhibits
from rater.ratemaking.review.selections import read_review
from rater.ratemaking.review.sources import Sources
from rater.ratemaking.review.steps import placed, work
from rater.reports.document import Document
from rater.reports.save import save

EXHIBITS = ("exhibits.html", "exhibits.xlsx")


class Revision(Struct):
    """Results are under `section.step.result`: a Decimal, or dicts of them."""

    folder: Path
    indicated: dict[str, Any]
    selected: dict[str, Any]


def revise(review: str | os.PathLike[str], output: str | os.PathLike[str]) -> Revision:
    """Works through a review, and writes its exhibits and the new edition to a new folder.

    `review` is a folder, or a shipped review as `MANUAL/reviews/NAME`. Nothing is written unless
    the edition passes its checks.
    """
    return revise_and_report(review, output)[0]


def revise_and_report(
    name: str | os.PathLike[str], output: str | os.PathLike[str]
) -> tuple[Revision, Document]:
    review = read_review(name)
    target = Path(output)
    with placed(f"{review.place('review')} revises"):
        manual, edition = split_name(review.header.revises)
        if not edition:  # the newest would move, and the review would apply its change twice
            raise ReviewError(f"name the edition too, as {manual}@EDITION.")
        present = find_folder(manual, review.folder.path).edition(edition)
    plan = check(present)
    with localcontext(WORKING):
        sources = Sources(review.folder, plan)
        steps = work(review, sources)
        for step in steps:
            for message in step.warnings:  # level 3 is the caller of `revise`
                warnings.warn(f"{review.place(step.name)}: {message}", UserWarning, stacklevel=3)
        tables = revised_tables(review, sources)
        document = exhibits(review, sources, steps, tables)
        with whole_folder(target) as folder:
            write_edition(review, present, plan, tables, folder, target)
            for file in EXHIBITS:
                save(document, folder / file)
    indicated, selected = (
        {key: nest(figures) for key, figures in side.items()}
        for side in (sources.indicated, sources.selected)
    )
    return Revision(target, indicated, selected), document
