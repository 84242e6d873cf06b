"""Rates a book: every row and column is kept, beside its premiums, status and reason."""

import sys
from argparse import ArgumentParser, Namespace

from rater.api import load
from rater.books.rate.summary import Summary
from rater.books.write.files import STANDARD_OUTPUT
from rater.cli import DONE, SOME_UNRATED, options
from rater.cli.terminal import table
from rater.errors import counted

_REASONS_SHOWN = 10


def configure(parser: ArgumentParser) -> None:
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


def run(given: Namespace) -> int:
    manual = load(given.manual)
    summary = manual.rate_to(
        given.output,
        options.book_of(given),
        by_policy=given.by_policy,
        by_date=given.by_date,
        steps=given.steps,
    )
    label = manual.name if given.by_date else f"{manual.name}@{manual.edition}"
    text = _describe(summary, label, "policy" if given.by_policy else "row")
    print(text, file=sys.stderr if given.output == STANDARD_OUTPUT else sys.stdout)
    return DONE if summary.rated == summary.rows else SOME_UNRATED


def _describe(summary: Summary, label: str, noun: str) -> str:
    parts = [f"Rated {summary.rated:,} of {counted(summary.rows, noun)} under {label}."]
    if summary.at_zero:  # often a sign that the columns which buy coverages were not found
        parts[0] += f" The total is zero for {summary.at_zero:,} of them."
    if summary.editions:
        parts.append(
            table(
                [(f"edition {name}", counted(n, noun)) for name, n in summary.editions.items()],
                indent="  ",
            )
        )
    if summary.totals:
        parts.append(
            table([(name, f"{total:,f}") for name, total in summary.totals.items()], indent="  ")
        )
    if summary.reasons:
        parts.append(
            "Not rated: "
            f"{counted(summary.rows - summary.rated, noun)}.\n{reason_table(summary.reasons)}"
        )
    return "\n\n".join(parts)


def reason_table(reasons: dict[tuple[str, str], int]) -> str:
    ranked = sorted(reasons.items(), key=lambda item: (-item[1], item[0]))
    rows = [(f"{n:,}", status, reason) for (status, reason), n in ranked[:_REASONS_SHOWN]]
    if rest := ranked[_REASONS_SHOWN:]:
        rows.append((f"{sum(n for _, n in rest):,}", "", "for other reasons"))
    return table(rows, left=(1, 2), indent="  ")
