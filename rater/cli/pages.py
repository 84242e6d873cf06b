"""The `rater pages` command, which writes an edition of a manual as rate pages.

Rate pages are the manual as an underwriter or a regulator reads it: its tables, rules, sources and
worked examples. `rater.pages` makes the document, and this module saves it as HTML or as a
workbook. With `--against`, whatever differs from an older edition is marked.
"""

import sys
import warnings
from argparse import ArgumentParser, Namespace

from rater.api import engine_of, load
from rater.cli import DONE
from rater.cli.options import MANUAL_HELP
from rater.cli.terminal import printable
from rater.errors import ManualWarning, counted
from rater.manual.check import check
from rater.manual.editions.folder import find_folder, split_name
from rater.pages.booklet import rate_pages
from rater.reports.save import check_report, save

DESCRIPTION = (
    "Prints the manual in force as rate pages, with its rules, sources and worked examples."
)


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater pages` to its parser."""
    parser.add_argument("manual", metavar="MANUAL", help=MANUAL_HELP)
    parser.add_argument("--against", metavar="OLD", help="mark what differs from this edition")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        required=True,
        metavar="PAGES",
        help="a page to print (.html) or a workbook (.xlsx); repeatable",
    )


def run(args: Namespace) -> int:
    """Write the rate pages to each output."""
    # The pages show the edition's examples, which `load` would leave out.
    folder, edition = split_name(args.manual)
    plan = check(find_folder(folder).edition(edition), with_examples=True)
    if plan.warnings:
        count = counted(len(plan.warnings), "likely slip")
        message = f"{plan.label} has {count}. Run: rater check {args.manual}"
        warnings.warn(message, ManualWarning, stacklevel=1)
    input_files = list(plan.files)
    old_plan = None
    if args.against is not None:
        old_plan = engine_of(load(args.against)).plan
        input_files += old_plan.files
    for name in args.output:
        check_report(name, input_files)
    document = rate_pages(plan, old_plan)
    for name in args.output:
        save(document, name)
        print(printable(f"Wrote {name}."), file=sys.stderr)
    return DONE
