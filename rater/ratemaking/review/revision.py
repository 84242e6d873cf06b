"""Takes a review from start to finish: the entry point of `revise` and of `rater revise`.

A *review* is a folder of loss experience with a `selections.toml`, which names the ratemaking
methods to run and the cells of a manual to revise. The outcome is a new folder that holds the
manual's next edition and its *exhibits*, the report of every figure that led to it.
"""

import os
import warnings
from decimal import localcontext
from pathlib import Path

from msgspec import Struct

from rater.books.write.files import whole_folder
from rater.manual.check import check
from rater.manual.editions.folder import Edition, find_folder, split_name
from rater.ratemaking.figures.arithmetic import WORKING_CONTEXT
from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.figures.nesting import Nested, nest
from rater.ratemaking.review.edition import write_edition
from rater.ratemaking.review.exhibits import build_exhibits
from rater.ratemaking.review.selections import Review, errors_at, read_review
from rater.ratemaking.review.sources import Sources
from rater.ratemaking.review.steps import run_steps
from rater.ratemaking.review.targets import revised_tables
from rater.reports.document import Document
from rater.reports.save import save

EXHIBITS = ("exhibits.html", "exhibits.xlsx")


class Revision(Struct):
    """What `revise` returns: the new folder, and every result of the review.

    Each result is under the name `section.step.result`. It is a `Decimal`, or dicts of them.

    Attributes:
        folder: The folder of the new edition, which `rater.load` and every command take.
        indicated: The results as the methods computed them.
        selected: The same results, with the actuary's selections laid over them.
    """

    folder: Path
    indicated: dict[str, Nested]
    selected: dict[str, Nested]


def revise(review: str | os.PathLike[str], output: str | os.PathLike[str]) -> Revision:
    """Work through a rate review, and write the new edition and its exhibits to a new folder.

    Nothing is written unless the edition passes its checks. A figure that looks like a mistake
    gives a `UserWarning`, which the exhibits repeat. docs/reference/ratemaking.md describes a
    review's files.

    Args:
        review: A folder that holds `selections.toml` and the experience that it refers to, or a
            shipped review, named as `MANUAL/reviews/NAME`.
        output: The folder to create, for the edition, `exhibits.html` and `exhibits.xlsx`.

    Returns:
        The new `folder`, and every result both as `indicated` and as `selected`.

    Raises:
        ReviewError: The review cannot be used. The message names the step, or the file and cell.

    Example:
        This review indicates +19.5% for comprehensive, and the actuary tempers that to +10%.

        >>> revision = revise("ar-personal-auto/reviews/2008-05", "arkansas")
        >>> revision.indicated["comp.indication.change"]
        Decimal('0.195')
        >>> revision.selected["comp.indication.change"]
        Decimal('0.100')
        >>> sorted(path.name for path in revision.folder.iterdir())
        ['2008-05.rater', 'exhibits.html', 'exhibits.xlsx', 'rules', 'tables']
    """
    revision, _ = revise_and_report(review, output)
    return revision


def revise_and_report(
    name: str | os.PathLike[str], output: str | os.PathLike[str]
) -> tuple[Revision, Document]:
    """Do what `revise` does, and also return the exhibits, so that the command can print them."""
    review = read_review(name)
    destination = Path(output)
    present = _present_edition(review)
    plan = check(present)  # the same edition, with its rules checked and its tables loaded
    with localcontext(WORKING_CONTEXT):  # enough digits, whatever the caller's decimal context
        # A step is one call of a method. It reads its arguments from `sources`, and adds its
        # results there for later steps. Its record holds both, for the exhibits.
        sources = Sources(review.folder, plan)
        records = run_steps(review, sources)
        for record in records:
            place = review.place(record.step.name)
            for message in record.warnings:
                # Level 3 is the caller of `revise`.
                warnings.warn(f"{place}: {message}", UserWarning, stacklevel=3)
        tables = revised_tables(review, sources)
        exhibits = build_exhibits(review, sources, records, tables)
        # `folder` is temporary, and becomes `destination` only if the block succeeds.
        with whole_folder(destination) as folder:
            write_edition(review, present, plan, tables, folder, destination)
            for file in EXHIBITS:
                save(exhibits, folder / file)
    # `nest` turns `{("2023", "12"): 90}` into `{"2023": {"12": 90}}`.
    indicated = {result: nest(figures) for result, figures in sources.indicated.items()}
    selected = {result: nest(figures) for result, figures in sources.selected.items()}
    return Revision(destination, indicated, selected), exhibits


def _present_edition(review: Review) -> Edition:
    """Find the edition that the review revises. A path to it counts from the review's folder."""
    # An error here will start with `my-review/selections.toml, [review] revises`.
    with errors_at(f"{review.place('review')} revises"):
        manual, edition = split_name(review.header.revises)
        if not edition:  # the newest would move, and the review would apply its change twice
            raise ReviewError(f"name the edition too, as {manual}@EDITION.")
        return find_folder(manual, review.folder.path).edition(edition)
