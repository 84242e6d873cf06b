"""The `rater sample` command, which writes a synthetic book of policies for a manual.

The book is the one that `Manual.sample` returns, but it is written a batch at a time, so it need
not fit in memory. It serves to try a manual out or to time it, where no real book is at hand.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from rater.api import load, pricing_of
from rater.books.sample.files import Tables, write_folder, write_json_array, write_sheets
from rater.books.sample.shapes import Shapes
from rater.books.write.files import STANDARD_OUTPUT, check_target
from rater.books.write.formats import EXCEL_ROWS, format_of, too_long_for_excel, write
from rater.cli import DONE, options
from rater.errors import BookError, counted

_TABLE_FORMATS = ("csv", "tsv", "jsonl", "parquet")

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
    shape = parser.add_mutually_exclusive_group()
    shape.add_argument(
        "--nested",
        action="store_true",
        help="a record for each policy, in .jsonl, .json or .parquet",
    )
    shape.add_argument(
        "--tables",
        nargs="?",
        const="csv",
        choices=_TABLE_FORMATS,
        help="a table of policies and one for each risk, in an .xlsx or a folder (default: csv)",
    )


def run(args: Namespace) -> int:
    """Write the sample book to a file, a folder or standard output."""
    pricing = pricing_of(load(args.manual))
    if args.output.lower().endswith(".xlsx") and args.rows > EXCEL_ROWS:
        raise too_long_for_excel(args.output, f"{args.rows:,}")
    schema, batches = pricing.sample_batches(args.rows, args.seed)
    no_rows = pl.DataFrame(schema=schema)
    if args.tables:
        shapes = Shapes(pricing.plans, schema)
        _write_tables(map(shapes.tables, batches), shapes.tables(no_rows), args, pricing.files)
    elif args.nested:
        _check_can_nest(args.output)
        shapes = Shapes(pricing.plans, schema)
        _write_file(map(shapes.nested, batches), shapes.nested(no_rows), args.output, pricing.files)
    else:
        _write_file(batches, no_rows, args.output, pricing.files)
    if args.output != STANDARD_OUTPUT:
        print(f"Wrote {counted(args.rows, 'synthetic row')} to {args.output}.", file=sys.stderr)
    return DONE


def _is_json_array(output: str) -> bool:
    return output.lower().endswith(".json")


def _check_can_nest(output: str) -> None:
    if not _is_json_array(output) and format_of(output) not in ("jsonl", "parquet"):
        raise BookError("--nested needs -o with a file that ends in .jsonl, .json or .parquet.")


def _write_file(
    batches: Iterable[pl.DataFrame], no_rows: pl.DataFrame, output: str, inputs: list[Path]
) -> None:
    """Write one table, whose columns are those of `no_rows`, but never over the manual's files."""
    check_target(output, inputs)
    if _is_json_array(output):
        write_json_array(batches, output)
    else:
        write(batches, no_rows.schema, output, about={})


def _write_tables(
    batches: Iterable[Tables], no_rows: Tables, args: Namespace, inputs: list[Path]
) -> None:
    """Write related tables, as the sheets of a workbook or the files of a new folder."""
    if args.output.lower().endswith(".xlsx"):
        check_target(args.output, inputs)
        write_sheets(batches, no_rows, args.output)
    elif args.output == STANDARD_OUTPUT or Path(args.output).suffix.lstrip(".") in _TABLE_FORMATS:
        raise BookError("--tables needs -o with a new folder, or with a file that ends in .xlsx.")
    else:
        write_folder(batches, no_rows, args.output, args.tables)
