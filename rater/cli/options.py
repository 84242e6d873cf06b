"""Arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rater.books.match.book import Book

MANUAL_HELP = "a shipped manual or a folder, with an optional @edition (else the newest)"
OUTPUT_HELP = "a .csv, .tsv, .parquet, .xlsx or .jsonl file (default: CSV on standard output)"


def add_book(parser: ArgumentParser) -> None:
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


def book_of(options: Namespace) -> "Book":
    from rater.books.match.book import Book

    return Book(
        *options.books,
        map=options.map,
        decimal=options.decimal,
        dates=options.dates,
        sheet=options.sheet,
    )
