"""The `rater pages` command, which writes an edition of a manual as rate pages.

Rate pages are the manual as an underwriter or a regulator reads it: its tables, rules, sources and
worked examples. `rater.pages` makes the document, and this module saves it as HTML or as a
workbook. With `--against`, whatever differs from an older edition is marked. A *program*, whose
editions say whom they are `for`, is printed state by state, and so is a name with `@on:` or `@by:`.
A *plan* is a checked edition, and a *matchup* is some policies with their old plan and their new.
"""

import sys
import warnings
from argparse import ArgumentParser, Namespace

from rater.api import editions_of, engine_of, load
from rater.cli import DONE
from rater.cli.options import MANUAL_HELP
from rater.cli.several_editions import load_if_several
from rater.cli.terminal import printable
from rater.comparison.matchups import Editions, Matchup, matchups, only_pair
from rater.errors import ManualError, ManualWarning, counted
from rater.manual.check import check
from rater.manual.editions.folder import find_folder, split_name
from rater.manual.plan import Plan
from rater.pages.booklet import rate_pages
from rater.pages.by_state import program_pages
from rater.reports.document import Document
from rater.reports.save import check_report, save

DESCRIPTION = (
    "Prints the manual in force as rate pages, with its rules, sources and worked examples."
)


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater pages` to its parser."""
    parser.add_argument("manual", metavar="MANUAL", help=MANUAL_HELP)
    parser.add_argument("--against", metavar="OLD", help="mark what differs from this edition")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        required=True,
        metavar="PAGES",
        help="a page to print (.html) or a workbook (.xlsx); repeatable",
    )


def run(args: Namespace) -> int:
    """Write the rate pages to each output."""
    new = _editions_to_print(args.manual)
    old = None
    if args.against is not None:
        against = load(args.against)
        old = editions_of(against) or engine_of(against).plan
    for name in args.output:
        check_report(name, [*new.files, *(old.files if old else ())])
    document = _document(new, old)
    for name in args.output:
        save(document, name)
        print(printable(f"Wrote {name}."), file=sys.stderr)
    return DONE


def _editions_to_print(reference: str) -> Editions:
    """Check the edition that a name gives, or each of the editions that it may give a policy."""
    if several := load_if_several(reference):
        return several.editions
    # The pages show the edition's examples, which `load` would leave out.
    folder, edition = split_name(reference)
    plan = check(find_folder(folder).edition(edition), with_examples=True)
    if plan.warnings:
        count = counted(len(plan.warnings), "likely slip")
        message = f"{plan.label} has {count}. Run: rater check {reference}"
        warnings.warn(message, ManualWarning, stacklevel=1)
    return plan


def _document(new: Editions, old: Editions | None) -> Document:
    """Return the pages of one edition if every policy has the same, or else of each state."""
    found = matchups(old or new, new)
    if not isinstance(new, Plan):
        found = [_with_examples(matchup) for matchup in found]
        if not any(matchup.new for matchup in found):
            raise ManualError(f"{new.label} has no edition in force, so there is nothing to print.")
    if pair := only_pair(found):
        old_plan, new_plan = pair
        return rate_pages(new_plan, old_plan if old else None)
    return program_pages(new.label, found, against=old.label if old else None)


def _with_examples(matchup: Matchup) -> Matchup:
    """Check the new edition again, with the examples that rating leaves out."""
    if matchup.new is None:
        return matchup
    return matchup._replace(new=check(matchup.new.top_layer, with_examples=True))
