"""The `rater reconcile` command, which audits the premiums that a billing system charged.

The book holds each policy's inputs and, in the columns that `--charged` names, what it was charged.
`rater.reconcile` rates the book, compares the two, and searches for causes of the differences. This
module passes it the arguments, prints its report, and writes that to any files that `-o` names.
"""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import load, pricing_of
from rater.books.match.spec import book_spec
from rater.books.write.files import check_target
from rater.cli import DONE, SOME_UNRATED, options
from rater.cli.terminal import as_json, report_text
from rater.errors import RaterError
from rater.reconcile import reconcile
from rater.reconcile.charged import TOTAL
from rater.reconcile.measure import check_ending
from rater.reconcile.report import reconciliation_report

DESCRIPTION = "Compares a book's charged premiums with the manual's, and looks for why they differ."


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater reconcile` to its parser."""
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
    parser.add_argument(
        "--exposure", metavar="COLUMN", help="the part of a term that each row was charged for"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="REPORT",
        help="a report (.html, .xlsx, .json), or each policy's cause (.csv); repeatable",
    )


def run(args: Namespace) -> int:
    """Reconcile the book, write the reports that are asked for, and print the report."""
    manual = load(args.manual)
    # This names the book's files and says how to read them, by options such as --map.
    book = options.book_of(args)
    # Rating may take long, so a report that cannot be written is refused first.
    for name in args.output:
        check_ending(name)
        # A report must not replace one of the book's files, or a rule file or table of the manual.
        check_target(name, [*book_spec(book).paths, *pricing_of(manual).files])
    result = reconcile(
        manual,
        book,
        charged=_charged_columns(args.charged),
        tolerance=args.tolerance,
        by_date=args.by_date,
        exposure=args.exposure,
    )
    for name in args.output:
        result.write(name)
    print(as_json(result) if args.json else report_text(reconciliation_report(result)))
    for name in args.output:
        print(f"Wrote {name}.", file=sys.stderr)
    # Excluded policies could not be compared: they are unrated, or have no usable charged premium.
    # A premium that merely differs does not change the exit status.
    return SOME_UNRATED if result.excluded.policies else DONE


def _charged_columns(entries: list[str]) -> dict[str, str]:
    """Read the `--charged` options into the book's column for each coverage, or for the total.

    Example:
        >>> _charged_columns(["written_premium", "bi = BI_PREM"])
        {'total': 'written_premium', 'bi': 'BI_PREM'}
    """
    columns: dict[str, str] = {}
    for entry in entries:
        if "=" in entry:
            coverage, column = map(str.strip, entry.split("=", 1))
        else:
            coverage = TOTAL
            column = entry
        if coverage in columns:
            raise RaterError(
                f"--charged gives both {columns[coverage]!r} and {column!r} for {coverage}. "
                "Give one, or say which coverage each is for, as COVERAGE=COLUMN."
            )
        columns[coverage] = column
    return columns
