"""The `rater revise` command, which derives a manual's next edition from a rate review.

A *review* is a folder of loss experience, with the actuary's choices in `selections.toml`.
`rater.ratemaking` works through it, and writes the new edition and the *exhibits* that show the
working. This module prints the start of those exhibits, and says where the files are.
"""

import sys
from argparse import ArgumentParser, Namespace

from rater.cli import DONE
from rater.cli.terminal import report_text
from rater.ratemaking.review.revision import EXHIBITS, revise_and_report

DESCRIPTION = "Works through a review of experience, and writes its exhibits and the new edition."


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater revise` to its parser."""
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


def run(args: Namespace) -> int:
    """Write the new edition and its exhibits, and print their headline and first section."""
    revision, document = revise_and_report(args.review, args.output)
    print(report_text(document, brief=True))
    exhibits = " and ".join(str(revision.folder / name) for name in EXHIBITS)
    print(f"Wrote the edition {revision.folder}, with {exhibits}.", file=sys.stderr)
    return DONE
