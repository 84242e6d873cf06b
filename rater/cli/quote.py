"""The `rater quote` command, which rates one policy and prints its premiums.

The policy comes from JSON files, from `name=value` arguments, or from both. With `--worksheet` the
command prints every step of the rating, and with `--json` it prints what the HTTP service would
answer. If the policy has no premium, it prints the reasons and exits with status 1.

    $ rater quote ar-personal-auto@2008-05 territory=21 bi_limit=25/50
    ar-personal-auto@2008-05
      bi     194.00
      total  194.00
"""

import sys
from argparse import ArgumentParser, Namespace
from decimal import Decimal
from pathlib import Path

from rater.api import load, pricing_of
from rater.cli import DONE, SOME_UNRATED
from rater.cli.options import MANUAL_HELP
from rater.cli.terminal import as_json, printable, table
from rater.engine.quote.answers import (
    id_field,
    policy_from_json,
    rated_answer,
    unique_names,
    unrated_answer,
)
from rater.engine.quote.result import Quote
from rater.errors import BookError, Unrated
from rater.manual.plan import Plan
from rater.manual.values import show
from rater.reading.delimited import decode

DESCRIPTION = "Rates one policy."
_MOST_OTHER_FAULTS = 20  # that are listed after the first


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater quote` to its parser."""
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


def run(args: Namespace) -> int:
    """Print the policy's quote, or why it has none."""
    policy = _policy_from_arguments(args.policy)
    plan = None  # stays None if the policy gets no edition
    try:
        manual = load(args.manual, args.on, renewal=args.renewal)
        plan = pricing_of(manual).route(policy).quoter.plan  # the checked edition
        quote = manual.quote(policy, ignore_unknown=args.ignore_unknown)
    except Unrated as error:
        if args.json:
            policy_id = id_field(policy, plan.risks if plan else ())
            print(as_json(policy_id | unrated_answer(error, plan)))
        print(printable(_why_unrated(error)), file=sys.stderr)
        return SOME_UNRATED
    if args.json:
        answer = id_field(policy, plan.risks) | rated_answer(quote, plan, with_steps=True)
        if args.worksheet:
            answer["worksheet"] = quote.worksheet()
        print(as_json(answer))
    elif args.worksheet:
        print(printable(quote.worksheet()))
    else:
        print(quote.manual)
        print(_results_table(quote, plan))
    return DONE


def _why_unrated(error: Unrated) -> str:
    """Give the reason why a policy has no premium, and then a line for each further fault."""
    lines = [f"Not rated ({error.status}): {error.reason}"]
    other_faults = error.faults[1:]  # The first is the one that `reason` gives.
    for fault in other_faults[:_MOST_OTHER_FAULTS]:
        # `row` counts from 0, and is None for a fault of the policy itself. `path` leads to the
        # input at fault, as ("car", 1, "territory") does. A path of one step, ("territory",),
        # leads into a policy that is a single record, which needs no number.
        if fault.row is None or len(fault.path) < 2:
            lines.append(f"  also {fault.reason}")
        else:
            lines.append(f"  also row {fault.row + 1}: {fault.reason}")
    return "\n".join(lines)


def _results_table(quote: Quote, plan: Plan) -> str:
    """Lay out a quote's premiums and total, and then any charges and outputs."""
    amounts = [*quote.premiums.items(), ("total", quote.total)]
    if plan.charges:
        amounts += [*quote.charges.items(), ("amount_due", quote.amount_due)]
    rows = [(name, show(amount)) for name, amount in amounts]
    for name, value in quote.outputs.items():
        text = show(value) if isinstance(value, bool | Decimal) else str(value)
        rows.append((name, text))
    return table(rows, indent="  ")


def _policy_from_arguments(arguments: list[str]) -> object:
    """Build the policy from the names of JSON files and from `name=value` arguments.

    One file that holds an object is the policy itself. Otherwise the files' rows are joined into
    one list. A `name=value` is set on the object, or on every row.

    Example:
        >>> _policy_from_arguments(["territory=21", "bi_limit=25/50"])
        {'territory': '21', 'bi_limit': '25/50'}
    """
    files = []
    pairs = []
    for argument in arguments:
        if "=" not in argument or argument.lower().endswith(".json"):
            files.append(argument)
        else:
            name, _, value = argument.partition("=")
            pairs.append((name.strip(), value))
    inputs = unique_names(pairs)  # a dict; a name that is given twice is refused
    if not files:
        return inputs
    documents = [_read_json(file) for file in files]
    if len(documents) == 1 and isinstance(documents[0], dict):
        return documents[0] | inputs
    rows: list[object] = []
    for document in documents:
        rows += document if isinstance(document, list) else [document]
    # A row that is no object is left for the quote to refuse.
    return [row | inputs if isinstance(row, dict) else row for row in rows]


def _read_json(file: str) -> object:
    """Read a JSON file, or standard input if the name is "-". Numbers keep their exact digits."""
    try:
        content = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise BookError(
            f"{file} cannot be read: {error.strerror}. Give a JSON file, or inputs as name=value."
        ) from None
    try:
        text = decode(content)
    except UnicodeError:
        raise BookError(f"{file} is not text. Give a JSON file, or inputs as name=value.") from None
    return policy_from_json(text, file)
