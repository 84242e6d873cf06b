"""The `rater sample` command, which writes a synthetic book of policies for a manual.

The book is the one that `Manual.sample` returns, but it is written a batch at a time, so it need
not fit in memory. It serves to try a manual out or to time it, where no real book is at hand.
"""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import load, pricing_of
from rater.books.write.files import STANDARD_OUTPUT, check_target
from rater.books.write.formats import EXCEL_ROWS, format_of, too_long_for_excel, write
from rater.cli import DONE, options
from rater.errors import counted

DESCRIPTION = (
    "Writes a synthetic book in which every row can be rated. The same seed gives the same book."
)


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater sample` to its parser."""
    parser.add_argument("manual", metavar="MANUAL", help=options.MANUAL_HELP)
    parser.add_argument("--rows", type=int, default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument(
        "-o", "--output", default=STANDARD_OUTPUT, metavar="OUT", help=options.OUTPUT_HELP
    )


def run(args: Namespace) -> int:
    """Write the sample book to a file or to standard output."""
    manual = load(args.manual)
    if format_of(args.output) == "xlsx" and args.rows > EXCEL_ROWS:
        raise too_long_for_excel(args.output, f"{args.rows:,}")
    pricing = pricing_of(manual)
    schema, batches = pricing.sample_batches(args.rows, args.seed)
    check_target(args.output, pricing.files)
    write(batches, schema, args.output, about={})
    if args.output != STANDARD_OUTPUT:
        print(f"Wrote {counted(args.rows, 'synthetic row')} to {args.output}.", file=sys.stderr)
    return DONE
