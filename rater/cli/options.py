"""The arguments and help texts that several commands share.

A command that reads a book (a table of policies to rate) calls `add_book` when it sets up its
parser, and `book_of` to turn the parsed arguments into a `Book`.
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rater.books.match.spec import Book

MANUAL_HELP = (
    "a shipped manual or a folder, with an optional @EDITION, @on:DATE or @by:COLUMN "
    "(else the newest edition)"
)
OUTPUT_HELP = "a .csv, .tsv, .parquet, .xlsx or .jsonl file (default: CSV on standard output)"


def add_book(parser: ArgumentParser) -> None:
    """Add the BOOK arguments to a parser, with the options that say how to read them."""
    parser.add_argument(
        "books",
        nargs="+",
        metavar="BOOK",
        help="CSV, Excel, Parquet (file or folder), Arrow, SAS or JSON Lines; - is standard input",
    )
    group = parser.add_argument_group("reading the book")
    group.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="ENTRY",
        help=(
            "COLUMN=input, or input:THEIR CODE=the manual's code, or a file of such lines; "
            "repeatable"
        ),
    )
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument(
        "--dates",
        choices=["mdy", "dmy", "sas"],
        help="the order of month and day; sas for day numbers that count from 1960",
    )
    group.add_argument("--sheet", help="read only this Excel sheet")
    group.add_argument(
        "--term",
        metavar="COLUMN",
        help="rows of one policy_id that differ in this column are terms, each rated by itself",
    )


def book_of(args: Namespace) -> "Book":
    """Return the book that the arguments of `add_book` describe."""
    # It needs polars, and `rater quote` imports this module too.
    from rater.books.match.spec import Book

    return Book(
        *args.books,
        map=args.map,
        decimal=args.decimal,
        dates=args.dates,
        sheet=args.sheet,
        term=args.term,
    )
