"""Rates one policy."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from rater.api import engine_of, load
from rater.cli import DONE, SOME_UNRATED
from rater.cli.options import MANUAL_HELP
from rater.cli.terminal import as_json, printable, table
from rater.engine.quote.answers import policy_from_json, rated_answer, unique_names, unrated_answer
from rater.errors import BookError, Unrated
from rater.manual.values import show
from rater.reading.delimited import decode

_FAULTS_SHOWN = 20


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("manual", metavar="MANUAL", help=MANUAL_HELP)
    parser.add_argument(
        "policy",
        nargs="+",
        metavar="POLICY.json | name=value",
        help="a JSON object, in which a risk's name may hold its rows, or a list of rows "
        "(- for standard input); "
        "name=value sets an input on every row",
    )
    parser.add_argument("--worksheet", action="store_true", help="show every step and its source")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--ignore-unknown", action="store_true", help="pass over names that are no inputs"
    )
    parser.add_argument("--on", metavar="DATE", help="use the edition in force on this date")
    parser.add_argument("--renewal", action="store_true", help="with --on: for renewal business")


def run(given: Namespace) -> int:
    policy = _policy(given.policy)
    plan = None
    try:
        manual = load(given.manual, given.on, renewal=given.renewal)
        plan = engine_of(manual).plan
        quote = manual.quote(policy, ignore_unknown=given.ignore_unknown)
    except Unrated as error:
        if given.json:
            print(as_json(unrated_answer(error, plan)))
        lines = [f"Not rated ({error.status}): {error.reason}"]
        for fault in error.faults[1 : 1 + _FAULTS_SHOWN]:
            place = "" if fault.row is None or len(fault.path) < 2 else f"row {fault.row + 1}: "
            lines.append(f"  also {place}{fault.reason}")
        print(printable("\n".join(lines)), file=sys.stderr)
        return SOME_UNRATED
    if given.json:
        sheet = {"worksheet": quote.worksheet()} if given.worksheet else {}
        print(as_json(rated_answer(quote, plan, with_steps=True) | sheet))
    elif given.worksheet:
        print(printable(quote.worksheet()))
    else:
        values: list[tuple[str, Any]] = [*quote.premiums.items(), ("total", quote.total)]
        if plan.charges:
            values += [*quote.charges.items(), ("amount_due", quote.amount_due)]
        values += quote.outputs.items()
        rows = [(name, show(value)) for name, value in values]
        print(quote.manual, table(rows, indent="  "), sep="\n")
    return DONE


def _policy(arguments: list[str]) -> object:
    files = [each for each in arguments if "=" not in each or each.lower().endswith(".json")]
    pairs = [each.split("=", 1) for each in arguments if each not in files]
    inputs = unique_names([(name.strip(), value) for name, value in pairs])
    read = [read_policy(name) for name in files] or [{}]
    if len(read) == 1 and isinstance(read[0], dict):
        return read[0] | inputs
    rows = [row for each in read for row in (each if isinstance(each, list) else [each])]
    return [row | inputs if isinstance(row, dict) else row for row in rows]


def read_policy(name: str) -> Any:
    try:
        text = decode(sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes())
    except OSError as error:
        raise BookError(
            f"{name} cannot be read: {error.strerror}. Give a JSON file, or inputs as name=value."
        ) from None
    return policy_from_json(text, name)
