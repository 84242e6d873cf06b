"""The `rater check` command, which an author runs after editing a manual.

It checks the rules and tables of every edition, or of the one that is named. It then rates the
worked examples that the edition declares, and compares them with the results that they expect.

    $ rater check ar-personal-auto@2008-05
    ar-personal-auto@2008-05: ok. 18 tables, 10 coverages, 964 expected results confirmed.

A *problem* makes an edition fail. A *warning*, which the output calls a likely slip, marks what is
legal but probably a mistake. Warnings fail the command only with `--strict`. A *note* is only for
the author to look at, and never fails it.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from rater.cli import DONE
from rater.cli.terminal import printable
from rater.engine.engine import Engine
from rater.engine.examples import run_examples
from rater.errors import ManualError, counted, listing
from rater.manual.check import check
from rater.manual.editions.folder import find_folder, split_name
from rater.manual.plan import Plan
from rater.manual.programs.adoptions import Adoptions
from rater.manual.programs.notes import notes_on_keeping, notes_on_siblings
from rater.manual.programs.router import Router
from rater.manual.programs.timing import NEWEST, timing_in

DESCRIPTION = "Checks a manual's rules and tables, then runs its examples."
_MOST_WARNINGS = 100
_MOST_ADDED_ROWS = 8  # that are listed for one table


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater check` to its parser."""
    parser.add_argument(
        "manual",
        metavar="MANUAL",
        help="a shipped manual or a folder; every edition, unless @edition names one",
    )
    parser.add_argument("--strict", action="store_true", help="fail on a likely slip, too")


def run(args: Namespace) -> int:
    """Print a line for each edition that passes, and raise a ManualError if any does not."""
    # "auto@2025" gives "auto" and "2025". The folder holds every edition of the manual.
    name, edition_name = split_name(args.manual)
    folder = find_folder(name)
    editions = list(folder.editions.values())
    # A name with `@on:` or `@by:` may use any edition.
    is_whole_manual = not edition_name or timing_in(edition_name) is not None
    if not is_whole_manual:
        editions = [folder.edition(edition_name)]
    problems: list[str] = []
    warnings: list[str] = []
    failed_editions = []
    plans = []
    for edition in editions:
        try:
            # The plan is the checked edition, with any that it extends merged in. `confirmed`
            # counts the expected results that were met.
            plan = check(edition, with_examples=True)
            confirmed = run_examples(Engine(plan))
        except ManualError as error:
            problems += error.problems or [str(error)]
            failed_editions.append(edition.label)
            continue
        plans.append(plan)
        warnings += map(str, plan.warnings)
        print(f"{edition.label}: {_verdict(plan)}. {_contents(plan, confirmed)}.")
        for note in (*_added_row_notes(plan), *notes_on_keeping(plan)):
            print(printable(f"  {note}"))
    if is_whole_manual:
        for note in notes_on_siblings(folder):
            print(printable(f"Note: {note}"))
    if folder.is_program:
        try:
            # This finds two editions that start on one day, or that read `state` differently.
            Router(Adoptions(folder), NEWEST, plans)
        except ManualError as error:
            problems += error.problems or [str(error)]
            failed_editions = failed_editions or [folder.name]

    # Editions share rules, and so their problems and warnings. Each is shown once.
    problems = list(dict.fromkeys(problems))
    warnings = list(dict.fromkeys(warnings))
    _print_warnings(warnings)
    if problems:
        summary = f"{counted(len(problems), 'problem')} shown, in {', '.join(failed_editions)}."
        raise ManualError("\n\n".join([*problems, summary]))
    if warnings and args.strict:
        count = counted(len(warnings), "likely slip")
        raise ManualError(f"\nFailed for {count}, as --strict asks.")
    return DONE


def _verdict(plan: Plan) -> str:
    if plan.warnings:
        return f"ok, but for {counted(len(plan.warnings), 'likely slip')}"
    return "ok"


def _contents(plan: Plan, confirmed: int) -> str:
    """Say what an edition holds, and how many of its examples' results were confirmed."""
    parts = [counted(len(plan.tables), "table"), counted(len(plan.coverages), "coverage")]
    if plan.charges:
        parts.append(counted(len(plan.charges), "charge"))
    if plan.outputs:
        parts.append(counted(len(plan.outputs), "output"))
    if confirmed:
        parts.append(f"{counted(confirmed, 'expected result')} confirmed")
    else:
        parts.append("no examples")
    return ", ".join(parts)


def _added_row_notes(plan: Plan) -> Iterator[str]:
    """Yield a line for each inherited table to which this edition's `override rows` adds rows.

    The author should look at these. A mistyped key adds a row, and leaves in force the rate that
    it was meant to replace.
    """
    for name, table in plan.tables.items():
        # A source's `layer` is the label of the edition that wrote it, such as "auto@2025".
        # `table.added` has the rows from any edition's `override rows` that replaced no row.
        is_inherited = table.source.layer != plan.label
        added_here = [row for row in table.added if row.sources[0].layer == plan.label]
        if is_inherited and added_here:
            keys = [f"[{', '.join(row.keys)}]" for row in added_here]
            yield f"New in {name}, replacing no row: {listing(keys, _MOST_ADDED_ROWS, 'and')}."


def _print_warnings(warnings: list[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        print(printable(f"\n{warning}"), file=sys.stderr)
    if len(warnings) > _MOST_WARNINGS:
        print(f"\n... and {len(warnings) - _MOST_WARNINGS:,} more.", file=sys.stderr)
