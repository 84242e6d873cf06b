"""Finds the factor on some tables that gives a target change on a book, and writes the edition."""

import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from msgspec.structs import asdict

from rater.books.write.files import check_new_folder
from rater.cli import DONE, NOTHING_DONE, SOME_UNRATED, options
from rater.cli.terminal import as_json, printable, table
from rater.solving.solve import Solution, solve


def configure(parser: ArgumentParser) -> None:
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


def run(given: Namespace) -> int:
    if given.output is not None:
        check_new_folder(Path(given.output))
    adjust = [name.strip() for names in given.adjust for name in _split(names)]
    found = solve(
        given.old, given.new, options.book_of(given),
        target=given.target, adjust=adjust, cap=given.cap, weight=given.weight,
        exposure=given.exposure, cap_from=given.cap_from,
    )  # fmt: skip
    # Where no factor would do, the nearest trial is an extreme that nobody means to file.
    usable = found.obstacle in (None, "places")
    if usable and given.output is not None:
        found.manual.save(given.output)
    facts = {name: value for name, value in asdict(found).items() if name != "manual"}
    print(as_json(facts) if given.json else _summary(found, capped=given.cap is not None))
    if given.output is not None:
        done = f"Wrote the edition {given.output}." if usable else "Nothing was written."
        print(printable(done), file=sys.stderr)
    if not usable:
        return NOTHING_DONE
    return DONE if found.reached and not found.left_out else SOME_UNRATED


def _split(names: str) -> list[str]:
    """At commas, but for those in a grid's heading, such as 25,000."""
    return re.split(r",(?= *[A-Za-z])", names)


def _summary(found: Solution, capped: bool) -> str:
    rows = [
        ("Target", f"{found.target:+f}%"),
        ("Reached" if found.reached else "Nearest", f"{found.change_pct:+f}%"),
        *([("Without the cap", f"{found.uncapped_change_pct:+f}%")] if capped else []),
        ("Factor", f"{found.factor:f}"),
        ("Old premium", f"{found.old_premium:,.2f}"),
        ("New premium", f"{found.new_premium:,.2f}"),
        *([("Policies left out", f"{found.left_out:,}")] if found.left_out else []),
    ]
    return table(rows)
