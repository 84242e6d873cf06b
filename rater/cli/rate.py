"""The `rater rate` command, which rates a book of policies into a file or onto standard output.

`Manual.rate_to` does the rating and the writing. This module then prints a summary: how many rows
were rated, the total for each coverage, and the commonest reasons why other rows were not rated.
"""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import label_of, load
from rater.books.rate.summary import Summary
from rater.books.write.files import STANDARD_OUTPUT
from rater.cli import DONE, SOME_UNRATED, options
from rater.cli.terminal import table
from rater.errors import counted

DESCRIPTION = "Rates a book: every row and column is kept, beside its premiums, status and reason."
_MOST_REASONS = 10


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater rate` to its parser."""
    parser.add_argument("manual", metavar="MANUAL", help=options.MANUAL_HELP)
    options.add_book(parser)
    parser.add_argument(
        "-o", "--output", default=STANDARD_OUTPUT, metavar="OUT", help=options.OUTPUT_HELP
    )
    parser.add_argument("--by-policy", action="store_true", help="one row for each policy")
    parser.add_argument(
        "--by-date",
        metavar="COLUMN",
        help="rate each policy under the edition in force on this date",
    )
    parser.add_argument(
        "--steps", default=(), metavar="NAME,NAME | all", help="add steps and lookups as columns"
    )


def run(args: Namespace) -> int:
    """Rate the book and print the summary, on standard error if the rows take standard output."""
    manual = load(args.manual)
    summary = manual.rate_to(
        args.output,
        options.book_of(args),
        by_policy=args.by_policy,
        by_date=args.by_date,
        steps=args.steps,
    )
    label = manual.name if args.by_date else label_of(manual)
    noun = "policy" if args.by_policy else "row"
    stream = sys.stderr if args.output == STANDARD_OUTPUT else sys.stdout
    print(_summary_text(summary, label, noun), file=stream)
    return DONE if summary.rated == summary.rows else SOME_UNRATED


def _summary_text(summary: Summary, label: str, noun: str) -> str:
    """Put a summary into words. `label` names the manual, and `noun` is "row" or "policy"."""
    headline = f"Rated {summary.rated:,} of {counted(summary.rows, noun)} under {label}."
    if summary.at_zero:  # often a sign that the columns which buy coverages were not found
        headline += f" The total is zero for {summary.at_zero:,} of them."
    paragraphs = [headline]
    if summary.editions:
        rows = [
            (f"edition {name}", counted(count, noun)) for name, count in summary.editions.items()
        ]
        paragraphs.append(table(rows, indent="  "))
    if summary.totals:
        rows = [(name, f"{total:,f}") for name, total in summary.totals.items()]
        paragraphs.append(table(rows, indent="  "))
    if summary.reasons:
        unrated = counted(summary.rows - summary.rated, noun)
        paragraphs.append(f"Not rated: {unrated}.\n{_reason_table(summary.reasons)}")
    return "\n\n".join(paragraphs)


def _reason_table(counts: dict[tuple[str, str], int]) -> str:
    """Lay out the counts of unrated rows by status and reason, with the commonest first."""
    ranked = sorted(counts, key=lambda cause: (-counts[cause], cause))
    rows = []
    for status, reason in ranked[:_MOST_REASONS]:
        rows.append((f"{counts[status, reason]:,}", status, reason))
    if len(ranked) > _MOST_REASONS:
        others = sum(counts[cause] for cause in ranked[_MOST_REASONS:])
        rows.append((f"{others:,}", "", "for other reasons"))
    return table(rows, left=(1, 2), indent="  ")
