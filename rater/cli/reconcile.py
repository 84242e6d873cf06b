"""Compares a book's charged premiums with the manual's, and looks for why they differ."""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import engine_of, load
from rater.books.match.book import book_spec
from rater.books.write.files import check_target
from rater.cli import DONE, SOME_UNRATED, options
from rater.cli.report import report_text
from rater.cli.terminal import as_json
from rater.errors import RaterError
from rater.reconcile import reconcile
from rater.reconcile.charged import TOTAL
from rater.reconcile.measure import check_ending
from rater.reconcile.report import reconciliation_report


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("manual", metavar="MANUAL", help=options.MANUAL_HELP)
    options.add_book(parser)
    parser.add_argument(
        "--charged",
        action="append",
        required=True,
        metavar="[COVERAGE=]COLUMN",
        help="the premium charged, in total or for one coverage; repeatable",
    )
    parser.add_argument(
        "--tolerance",
        default="1",
        metavar="AMOUNT",
        help="how far a policy may be off and match, such as 0.01 or 0.5%% (default: 1.00)",
    )
    parser.add_argument(
        "--by-date", metavar="COLUMN", help="rate each policy under the edition of this date"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "-o", "--output", action="append", default=[], metavar="REPORT",
        help="a report (.html, .xlsx, .json); repeatable",
    )  # fmt: skip


def _columns(entries: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for entry in entries:
        name, column = map(str.strip, entry.split("=", 1)) if "=" in entry else (TOTAL, entry)
        if name in columns:
            raise RaterError(
                f"--charged gives both {columns[name]!r} and {column!r} for {name}. Give one, "
                "or say which coverage each is for, as COVERAGE=COLUMN."
            )
        columns[name] = column
    return columns


def run(given: Namespace) -> int:
    manual = load(given.manual)
    book = options.book_of(given)
    for name in given.output:
        check_ending(name)
        check_target(name, [*book_spec(book).paths, *engine_of(manual).plan.files])
    result = reconcile(
        manual, book, charged=_columns(given.charged), tolerance=given.tolerance,
        by_date=given.by_date,
    )  # fmt: skip
    for name in given.output:
        result.write(name)
    print(as_json(result) if given.json else report_text(reconciliation_report(result)))
    for name in given.output:
        print(f"Wrote {name}.", file=sys.stderr)
    return SOME_UNRATED if result.excluded.policies else DONE
