"""Writes a synthetic book in which every row can be rated. The same seed gives the same book."""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import engine_of, load
from rater.books.sample import sample_batches
from rater.books.write.files import STANDARD_OUTPUT, check_target
from rater.books.write.formats import EXCEL_ROWS, format_of, too_long_for_excel, write
from rater.cli import DONE, options
from rater.errors import counted


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("manual", metavar="MANUAL", help=options.MANUAL_HELP)
    parser.add_argument("--rows", type=int, default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument(
        "-o", "--output", default=STANDARD_OUTPUT, metavar="OUT", help=options.OUTPUT_HELP
    )


def run(given: Namespace) -> int:
    manual = load(given.manual)
    if format_of(given.output) == "xlsx" and given.rows > EXCEL_ROWS:
        raise too_long_for_excel(given.output, f"{given.rows:,}")
    edition = engine_of(manual).plan.top_layer
    schema, batches = sample_batches(edition, given.rows, given.seed)
    check_target(given.output, edition.folder.files)
    write(batches, schema, given.output, {})
    if given.output != STANDARD_OUTPUT:
        print(f"Wrote {counted(given.rows, 'synthetic row')} to {given.output}.", file=sys.stderr)
    return DONE
