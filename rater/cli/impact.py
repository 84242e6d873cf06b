"""The `rater impact` command, which measures what a rate change does to a book of policies.

It passes its arguments to `rater.impact`, which rates the book under an old and a new edition, and
it prints the report. `-o` names two kinds of file, which their endings tell apart: any number of
copies of the report, and at most one *detail* file, with a row for each policy.

    rater impact auto@2024 auto@2025 book.csv --by territory -o report.html -o policies.csv
"""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import load, pricing_of
from rater.books.match.spec import book_spec
from rater.books.write.files import STANDARD_OUTPUT, check_target
from rater.books.write.formats import format_of
from rater.cli import DONE, SOME_UNRATED, options
from rater.cli.terminal import as_json, report_text
from rater.errors import BookError
from rater.impact import impact
from rater.impact.report import impact_report
from rater.reports.save import ENDINGS

DESCRIPTION = "Rates a book under two editions, and reports what changes, for whom, and why."
_WHAT_OUTPUT_TAKES = "-o takes reports (.html, .xlsx), and one file of policies (.csv, .parquet)."


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater impact` to its parser."""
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
    _add_capping(parser)
    _add_outputs(parser)


def _add_capping(parser: ArgumentParser) -> None:
    """Add the options that limit each policy's change, or set a target for the book's."""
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


def _add_outputs(parser: ArgumentParser) -> None:
    """Add the options that choose what the report holds, and where it is written."""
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
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="a report (.html, .xlsx), or a row for each policy (.csv, .parquet); repeatable",
    )


def run(args: Namespace) -> int:
    """Measure the impact, write the files that are asked for, and print the report."""
    old = load(args.old)
    new = load(args.new)
    # This names the book's files and says how to read them, by options such as --map.
    book = options.book_of(args)
    reports = [name for name in args.output if name.lower().endswith(ENDINGS)]
    detail = _detail_file([name for name in args.output if name not in reports])
    # Rating may take long, so a report that cannot be written is refused first.
    for name in reports:
        # A report must not replace one of the book's files, or a rule file or table of a manual.
        inputs = [*book_spec(book).paths, *pricing_of(old).files, *pricing_of(new).files]
        check_target(name, inputs)
    result = impact(
        old,
        new,
        book,
        weight=args.weight,
        by=args.by,
        cap=args.cap,
        target=args.target,
        charged=args.charged,
        attribution=not args.no_attribution,
        detail=detail,
        exposure=args.exposure,
        losses=args.losses,
        cap_from=args.cap_from,
        bands=args.bands,
    )
    for name in reports:
        result.write(name)
    print(as_json(result) if args.json else report_text(impact_report(result)))
    for name in args.output:
        print(f"Wrote {name}.", file=sys.stderr)
    # Excluded policies are those in neither total, such as one that only one edition rates.
    return SOME_UNRATED if result.excluded.policies else DONE


def _detail_file(names: list[str]) -> str | None:
    """Return the file for a row for each policy, given the outputs that are not reports.

    Raises:
        BookError: There are several, or the one has no known format. Standard output is refused
            too, since the report is printed there.
    """
    if not names:
        return None
    name = names[0]
    if len(names) > 1 or name == STANDARD_OUTPUT:
        raise BookError(_WHAT_OUTPUT_TAKES)
    try:
        format_of(name or STANDARD_OUTPUT)  # an empty name has no ending to check
    except BookError:
        message = f"The ending of {name} does not say what to write. {_WHAT_OUTPUT_TAKES}"
        raise BookError(message) from None
    return name
