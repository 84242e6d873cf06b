"""Prints the manual in force as rate pages, with its rules, sources and worked examples."""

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


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("manual", metavar="MANUAL", help=MANUAL_HELP)
    parser.add_argument("--against", metavar="OLD", help="mark what differs from this edition")
    parser.add_argument(
        "-o", "--output", action="append", required=True, metavar="PAGES",
        help="a page to print (.html) or a workbook (.xlsx); repeatable",
    )  # fmt: skip


def run(given: Namespace) -> int:
    folder, edition = split_name(given.manual)
    new = check(find_folder(folder).edition(edition), with_examples=True)
    if new.warnings:
        slips = counted(len(new.warnings), "likely slip")
        warnings.warn(f"{new.label} has {slips}. Run: rater check {given.manual}", ManualWarning, 1)
    old = None if given.against is None else engine_of(load(given.against)).plan
    for name in given.output:
        check_report(name, [*new.files, *(old.files if old else ())])
    document = rate_pages(new, old)
    for name in given.output:
        save(document, name)
        print(printable(f"Wrote {name}."), file=sys.stderr)
    return DONE
