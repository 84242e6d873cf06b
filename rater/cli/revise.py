"""Works through a review of experience, and writes its exhibits and the new edition."""

import sys
from argparse import ArgumentParser, Namespace

from rater.cli import DONE
from rater.cli.report import report_text
from rater.ratemaking.review.revision import EXHIBITS, revise_and_report


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "review",
        metavar="REVIEW",
        help="a folder with selections.toml, or a shipped review as MANUAL/reviews/NAME",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FOLDER",
        help="a new folder for the edition and its exhibits",
    )


def run(given: Namespace) -> int:
    revision, document = revise_and_report(given.review, given.output)
    print(report_text(document, brief=True))
    exhibits = " and ".join(str(revision.folder / name) for name in EXHIBITS)
    print(f"Wrote the edition {revision.folder}, with {exhibits}.", file=sys.stderr)
    return DONE
