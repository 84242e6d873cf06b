"""Rates a book under two editions, and reports what changes, for whom, and why."""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import engine_of, load
from rater.books.match.book import book_spec
from rater.books.write.files import check_target
from rater.books.write.formats import format_of
from rater.cli import DONE, SOME_UNRATED, options
from rater.cli.report import report_text
from rater.cli.terminal import as_json
from rater.errors import BookError
from rater.impact import impact
from rater.impact.report import impact_report
from rater.reports.save import ENDINGS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("old", metavar="OLD", help=options.MANUAL_HELP)
    parser.add_argument("new", metavar="NEW", help="the same")
    options.add_book(parser)
    parser.add_argument("--weight", metavar="COLUMN", help="how many risks each row stands for")
    parser.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="NAME[:EDGE,EDGE]",
        help=(
            "also show the change by a column, step, output or table's rows, in bands if edges "
            "are given; A*B crosses two; repeatable"
        ),
    )
    parser.add_argument(
        "--exposure",
        metavar="COLUMN",
        help="multiplies each row's premium, while each policy still counts once",
    )
    parser.add_argument("--losses", metavar="COLUMN", help="for loss ratios before and after")
    parser.add_argument(
        "--bands",
        metavar="EDGE,EDGE",
        help="of the dislocation, in percent: 5,10,20 both ways, or -10,-5,5,15",
    )
    parser.add_argument(
        "--cap",
        metavar="PERCENT",
        help="limit each policy's change: 10 both ways, +10/-5, or +10 for rises only",
    )
    parser.add_argument(
        "--cap-from",
        metavar="COLUMN",
        help="the expiring premium, from which the cap runs (default: the old edition's)",
    )
    parser.add_argument(
        "--target",
        default="0",
        metavar="PERCENT",
        help="the change that the off-balance factors aim for (default: 0)",
    )
    parser.add_argument(
        "--charged",
        metavar="COLUMN",
        help="the premium actually charged (default: a column such as written_premium)",
    )
    parser.add_argument(
        "--no-attribution",
        action="store_true",
        help="skip the waterfall, which rates again the coverages that each change touches",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "-o", "--output", action="append", default=[], metavar="FILE",
        help="a report (.html, .xlsx), or a row for each policy (.csv, .parquet); repeatable",
    )  # fmt: skip


def run(given: Namespace) -> int:
    old = load(given.old)
    new = load(given.new)
    book = options.book_of(given)
    reports = [name for name in given.output if name.lower().endswith(ENDINGS)]
    detail, *more = [name for name in given.output if name not in reports] or [None]
    takes = "-o takes reports (.html, .xlsx), and one file of policies (.csv, .parquet)."
    if more or detail == "-":
        raise BookError(takes)
    try:
        format_of(detail or "-")
    except BookError:
        raise BookError(f"The ending of {detail} does not say what to write. {takes}") from None
    for name in reports:
        check_target(
            name, [*book_spec(book).paths, *engine_of(old).plan.files, *engine_of(new).plan.files]
        )
    result = impact(
        old, new, book, weight=given.weight, by=given.by, cap=given.cap, target=given.target,
        charged=given.charged, attribution=not given.no_attribution, detail=detail,
        exposure=given.exposure, losses=given.losses, cap_from=given.cap_from, bands=given.bands,
    )  # fmt: skip
    for name in reports:
        result.write(name)
    print(as_json(result) if given.json else report_text(impact_report(result)))
    for name in given.output:
        print(f"Wrote {name}.", file=sys.stderr)
    return SOME_UNRATED if result.excluded.policies else DONE
