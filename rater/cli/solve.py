"""The `rater solve` command, which finds the rates that give a target change in a book's premium.

`rater.solve` multiplies the tables that `--adjust` names by one factor, and searches for the factor
at which the book changes by `--target` percent from the old edition. This module prints the result,
and saves the adjusted edition if `-o` names a folder.

    rater solve auto@2024 auto@2025 book.csv --target 5 --adjust base_rate -o proposed
"""

import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from msgspec.structs import asdict

from rater.books.write.files import check_new_folder
from rater.cli import DONE, NOTHING_DONE, SOME_UNRATED, options
from rater.cli.terminal import as_json, printable, table
from rater.solving.solve import Solution, solve

DESCRIPTION = (
    "Finds the factor on some tables that gives a target change on a book, and writes the edition."
)


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater solve` to its parser."""
    parser.add_argument("old", metavar="OLD", help=options.MANUAL_HELP)
    parser.add_argument("new", metavar="NEW", help="the edition to adjust, which may be OLD")
    options.add_book(parser)
    parser.add_argument("--target", required=True, metavar="PERCENT", help="the change from OLD")
    parser.add_argument(
        "--adjust",
        action="append",
        required=True,
        metavar="TABLE[.COLUMN]",
        help="figures of NEW to multiply by the factor; repeatable",
    )
    parser.add_argument("--cap", metavar="PERCENT", help="limit each policy's change, as in impact")
    parser.add_argument("--weight", metavar="COLUMN", help="how many risks each row stands for")
    parser.add_argument("--exposure", metavar="COLUMN", help="each row's part of a term")
    parser.add_argument("--cap-from", metavar="COLUMN", help="the expiring premium to change from")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", metavar="FOLDER", help="a new folder for the edition")


def run(args: Namespace) -> int:
    """Search for the factor, print the result, and save the edition if it is usable.

    The exit status is NOTHING_DONE if the edition is not usable. It is SOME_UNRATED if the target
    was narrowly missed, or if some policies were left out of both premiums, as one is that an
    edition does not rate. The target counts as `reached` within 0.01 points.
    """
    if args.output is not None:
        check_new_folder(Path(args.output))
    solution = solve(
        args.old,
        args.new,
        options.book_of(args),
        target=args.target,
        adjust=_names_to_adjust(args.adjust),
        cap=args.cap,
        weight=args.weight,
        exposure=args.exposure,
        cap_from=args.cap_from,
    )
    # `obstacle` says why the target was missed, and is None if it was reached. "places" only means
    # that rounded rates step over the target. With any other ("cap", "limit" or "no effect"), no
    # factor would do, and the nearest one tried is an extreme that nobody means to file.
    is_usable = solution.obstacle in (None, "places")
    if is_usable and args.output is not None:
        solution.manual.save(args.output)
    if args.json:
        fields = asdict(solution)
        del fields["manual"]
        print(as_json(fields))
    else:
        print(_summary_table(solution, is_capped=args.cap is not None))
    if args.output is not None:
        note = f"Wrote the edition {args.output}." if is_usable else "Nothing was written."
        print(printable(note), file=sys.stderr)
    if not is_usable:
        return NOTHING_DONE
    return DONE if solution.reached and not solution.left_out else SOME_UNRATED


def _names_to_adjust(entries: list[str]) -> list[str]:
    """Split the `--adjust` options into the names of tables and columns.

    Only a comma before a letter separates names, since a column's heading may be a number.

    Example:
        >>> _names_to_adjust(["base.bi, base.pd", "limits.25,000"])
        ['base.bi', 'base.pd', 'limits.25,000']
    """
    names = []
    for entry in entries:
        names += [name.strip() for name in re.split(r",(?= *[A-Za-z])", entry)]
    return names


def _summary_table(solution: Solution, is_capped: bool) -> str:
    """Lay out the target, the change that was found, its factor and the book's premiums."""
    rows = [
        ("Target", f"{solution.target:+f}%"),
        ("Reached" if solution.reached else "Nearest", f"{solution.change_pct:+f}%"),
    ]
    if is_capped:
        rows.append(("Without the cap", f"{solution.uncapped_change_pct:+f}%"))
    rows += [
        ("Factor", f"{solution.factor:f}"),
        ("Old premium", f"{solution.old_premium:,.2f}"),
        ("New premium", f"{solution.new_premium:,.2f}"),
    ]
    if solution.left_out:
        rows.append(("Policies left out", f"{solution.left_out:,}"))
    return table(rows)
