"""Checks a manual's rules and tables, then runs its examples."""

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

_MOST_WARNINGS = 100


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "manual",
        metavar="MANUAL",
        help="a shipped manual or a folder; every edition, unless @edition names one",
    )
    parser.add_argument("--strict", action="store_true", help="fail on a likely slip, too")


def run(given: Namespace) -> int:
    name, chosen = split_name(given.manual)
    folder = find_folder(name)
    failures: dict[str, None] = {}
    slips: dict[str, None] = {}
    failed = []
    for edition in [folder.edition(chosen)] if chosen else folder.editions.values():
        try:
            plan = check(edition, with_examples=True)
            confirmed = run_examples(Engine(plan))
        except ManualError as error:
            # Editions share rules, and so their problems.
            failures.update(dict.fromkeys(error.problems or [str(error)]))
            failed.append(edition.label)
            continue
        examples = (
            f"{counted(confirmed, 'expected result')} confirmed" if confirmed else "no examples"
        )
        slips.update(dict.fromkeys(map(str, plan.warnings)))
        verdict = (
            f"ok, but for {counted(len(plan.warnings), 'likely slip')}" if plan.warnings else "ok"
        )
        print(f"{edition.label}: {verdict}. {', '.join([*_contents(plan), examples])}.")
        for line in _added_rows(plan):
            print(printable(line))
    for slip in list(slips)[:_MOST_WARNINGS]:
        print(printable(f"\n{slip}"), file=sys.stderr)
    if len(slips) > _MOST_WARNINGS:
        print(f"\n... and {len(slips) - _MOST_WARNINGS:,} more.", file=sys.stderr)
    if failures:
        raise ManualError(
            "\n\n".join(
                [*failures, f"{counted(len(failures), 'problem')} shown, in {', '.join(failed)}."]
            )
        )
    if slips and given.strict:
        raise ManualError(f"\nFailed for {counted(len(slips), 'likely slip')}, as --strict asks.")
    return DONE


def _contents(plan: Plan) -> Iterator[str]:
    yield counted(len(plan.tables), "table")
    yield counted(len(plan.coverages), "coverage")
    if plan.charges:
        yield counted(len(plan.charges), "charge")
    if plan.outputs:
        yield counted(len(plan.outputs), "output")


def _added_rows(plan: Plan) -> Iterator[str]:
    """A mistyped key adds a row, and leaves in force the rate that it was meant to replace."""
    for name, table in plan.tables.items():
        own = [row for row in table.added if row.sources[0].layer == plan.label]
        if own and table.source.layer != plan.label:
            keys = listing([f"[{', '.join(row.keys)}]" for row in own], 8, "and")
            yield f"  New in {name}, replacing no row: {keys}."
