"""The `rater show` command, which describes a manual to someone who will rate with it or extend it.

With no argument it lists the editions of the shipped manuals. Given a manual, it checks one edition
into a *plan* (its typed formulas and tables) and prints, in this order:

- the manual's editions, with their dates;
- each *risk* (a kind of row in a book, such as a car) with its inputs and its result columns;
- the tables, *steps* (named formulas), functions and *rules* (conditions under which a risk is
  referred or invalid), which a manual that extends this one can use or override;
- the assumptions that the author made where the printed manual was silent.

Instead of that, `--json` prints the JSON Schema of a policy, and `--ops` prints the operations
on whole numbers that the plan compiles to. `--table` prints one table as it was understood.

For a *program*, whose editions say whom they are `for`, it prints the calendar of who has which
edition from when, and then the editions and their inputs. So it does for a name with `@by:` or
`@on:`, unless that gives every policy the same edition.

An *edition* is one version of a manual, named as in `bureau@2024`. It may *extend* another, whose
declarations it then has unless it overrides them. The `source` of an edition, input or table holds
what its author wrote beside it: a `title`, `cites` (places in the printed manual) and `remarks`.
"""

import textwrap
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Iterator

from rater.cli import DONE
from rater.cli.options import MANUAL_HELP
from rater.cli.several_editions import load_if_several
from rater.cli.terminal import LINE_WIDTH, as_json, printable, table
from rater.engine.edition_set import EditionSet
from rater.engine.integers.lower import lower
from rater.engine.integers.printing import graph_text
from rater.errors import RaterError, listing
from rater.language import syntax
from rater.manual.check import check
from rater.manual.derived.assumptions import assumptions
from rater.manual.derived.domains import Choice, listed_values
from rater.manual.derived.schema import policy_schema
from rater.manual.editions.folder import (
    SHIPPED_MANUALS,
    Edition,
    Folder,
    find_folder,
    shipped_names,
    split_name,
)
from rater.manual.editions.layers import Block
from rater.manual.inputs import Input
from rater.manual.plan import Coverage, Plan, Risk
from rater.manual.tables.table import GRID_COLUMN
from rater.manual.values import show

DESCRIPTION = (
    "Lists the shipped manuals, or one's editions, inputs, results, tables, steps and assumptions."
)
_MOST_VALUES = 30  # that are listed for one input


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater show` to its parser."""
    parser.add_argument("manual", nargs="?", metavar="MANUAL", help=MANUAL_HELP)
    parser.add_argument("--json", action="store_true", help="print the JSON Schema of a policy")
    parser.add_argument("--ops", action="store_true", help="print what it compiles to")
    parser.add_argument("--program", dest="ops", action="store_true", help=SUPPRESS)
    parser.add_argument("--table", metavar="NAME", help="print this table as Rater understood it")


def run(args: Namespace) -> int:
    """Print the list of shipped manuals, or the description of one manual.

    A manual that cannot be found or checked raises, and the caller prints the error.
    `printable` takes out any control characters that a manual's text holds.
    """
    if args.manual is None:
        if args.json or args.ops or args.table:
            raise RaterError("Name a manual, as in: rater show ar-personal-auto --json")
        folders = [Folder(SHIPPED_MANUALS / name) for name in shipped_names()]
        print(_editions_table(folders))
        print(f"\nTheir rules and tables are in {SHIPPED_MANUALS}")
        return DONE
    name, edition = split_name(args.manual)
    folder = find_folder(name)
    if several := load_if_several(args.manual):
        needs_one_edition = args.table is not None or args.ops
        if not needs_one_edition and (folder.is_program or not several.sole_engine):
            print(_several_editions_text(several.editions, name, as_schema=args.json))
            return DONE
        edition = several.engine.plan.edition
    if args.table is not None:
        if args.json or args.ops:
            raise RaterError("--table prints text. Leave out --json and --ops.")
        from rater.cli.show_table import table_text

        print(printable(table_text(folder.edition(edition), args.table)))
        return DONE
    plan = check(folder.edition(edition))
    if args.json:
        print(as_json(policy_schema(plan)))
    elif args.ops:
        print(printable(graph_text(lower(plan))))
    else:
        print(printable("\n".join(_description_lines(plan, folder))))
    return DONE


def _several_editions_text(editions: EditionSet, reference: str, as_schema: bool) -> str:
    """Describe a manual of several editions. `reference` is its name or folder, as typed."""
    from rater.cli.show_calendar import calendar_text, inputs_text
    from rater.manual.programs.schema import merged_schema

    router = editions.router
    if as_schema:
        return as_json(merged_schema(editions.label, editions.plans, router))
    lines = [
        editions.label,
        f"  Files: {editions.folder.path}",
        "\nCalendar",
        calendar_text(router.adoptions, router.timing),
        "\nEditions",
        _editions_table([editions.folder], indent="  "),
        "\nInputs",
        inputs_text(editions.plans),
        *_assumption_lines(editions.plans),
        f"\nFor one edition's inputs, tables and rules: rater show {reference}@EDITION",
    ]
    return printable("\n".join(lines))


def _description_lines(plan: Plan, folder: Folder) -> Iterator[str]:
    """Yield the whole description of an edition, in pieces of one line or more."""
    # The layers are the editions that this one extends, and last the edition itself.
    source = plan.layers[-1].source  # its citations and notes
    yield ", ".join([plan.label, *source.cites])
    for remark in source.remarks:
        yield _wrapped("  ", remark)
    yield f"  Files: {folder.path}"
    yield "\nEditions"
    yield _editions_table([folder], indent="  ")
    values_by_input = listed_values(plan)
    for risk in (*plan.risks.values(), plan.policy):
        yield from _risk_lines(plan, risk, values_by_input)
    yield from _table_lines(plan)
    yield from _definition_lines(plan)
    yield from _assumption_lines([plan])


def _assumption_lines(plans: list[Plan]) -> Iterator[str]:
    """Yield the section that lists what the authors of some editions assumed, if anything."""
    assumed = {text: subject for plan in plans for text, subject in assumptions(plan).items()}
    if assumed:
        yield "\nAssumptions"
    for text, subject in assumed.items():
        yield _wrapped("  - ", f"{subject}: {text}")


def _editions_table(folders: list[Folder], indent: str = "") -> str:
    """Lay out a row for each edition of each manual: its name, its dates and what it extends."""
    rows = []
    for folder in folders:
        for edition in sorted(folder.editions.values(), key=_listing_order):
            rows.append((edition.label, _edition_dates(edition), _edition_base(edition)))
    return table(rows, left=(0, 1, 2), indent=indent)


def _listing_order(edition: Edition) -> tuple[bool, str]:
    """Return a key that sorts undated editions first, then dated ones by date, then trials.

    A trial is an edition marked `what if`, which is used only when it is asked for by name.
    """
    return edition.header.what_if, str(edition.starts() or "")


def _edition_dates(edition: Edition) -> str:
    """Say when an edition is in force, as in "effective 2024-01-01, renewals 2024-03-01"."""
    header = edition.header
    new_business = edition.starts()
    renewals = edition.starts(renewal=True)
    if header.what_if:
        dates = "what if"
    elif new_business:
        dates = f"effective {new_business}"
    else:
        dates = "undated"
    if header.until:
        dates += f" until {header.until.text}"
    if renewals != new_business:
        dates += f", renewals {renewals}"
    return dates


def _edition_base(edition: Edition) -> str:
    """Say what an edition builds on and is for, as in `extends bureau@2024 for state TX`."""
    header = edition.header
    phrases = []
    if header.extended:
        phrases.append(f"extends {_referred(header.extended)}")
    if header.keeping:
        phrases.append(f"keeping {', '.join(map(_referred, header.keeping))}")
    if header.requirements:
        phrases.append(f"for {' and '.join(part.described() for part in header.requirements)}")
    return " ".join(phrases)


def _referred(reference: syntax.Reference) -> str:
    return "@".join(word.text for word in (reference.manual, reference.name) if word)


def _risk_lines(
    plan: Plan, risk: Risk, values_by_input: dict[Input, list[Choice]]
) -> Iterator[str]:
    """Yield the section for a risk, or for the policy itself: its inputs, and then its results.

    A plan holds the policy's own inputs and results in one more `Risk`, `plan.policy`, which has no
    section if it has neither. `values_by_input` has the `choices` that `_input_text` takes.
    """
    results = _result_columns(plan, risk)
    if risk is plan.policy and not (risk.inputs or results):
        return
    yield f"\n{_risk_heading(plan, risk)}"
    width = max(map(len, ["coverages:", *risk.inputs]))
    for declared in risk.inputs.values():
        text = _input_text(declared, values_by_input[declared])
        yield _wrapped(f"  {declared.name:{width}}  ", text)
    for kind, columns in results.items():
        yield _wrapped(f"  {kind + ':':{width}}  ", ", ".join(columns))
        for name, column in columns.items():
            if _says_more(column.title, name):
                yield _wrapped(f"  {'':{width}}    ", f"{name}: {column.title}")


def _risk_heading(plan: Plan, risk: Risk) -> str:
    if risk is plan.policy:
        return "Policy: give these on any of its rows"
    heading = f"Risk {risk.name}"
    if risk.name == plan.default_risk and len(plan.risks) > 1:
        heading += " (the default)"
    if _says_more(risk.title, risk.name):
        heading += f": {risk.title}"
    return heading


def _result_columns(plan: Plan, risk: Risk) -> dict[str, dict[str, Coverage]]:
    """Return the "coverages", "charges" and "outputs" that a risk declares, if it has any.

    Charges are taxes and fees. Outputs are results that are not money, such as a tier.
    """
    kinds = {
        "coverages": risk.coverages,
        "charges": risk.charges,
        "outputs": _declared_outputs(plan, risk),
    }
    return {kind: columns for kind, columns in kinds.items() if columns}


def _declared_outputs(plan: Plan, risk: Risk) -> dict[str, Coverage]:
    """Return the outputs that the rules declare in a risk, or in the policy itself.

    A plan keeps the policy's outputs among those of every risk, so they are told apart here.
    """
    policy_names = plan.merged.policy.outputs
    if risk is not plan.policy:
        return {name: output for name, output in risk.outputs.items() if name not in policy_names}
    all_outputs: dict[str, Coverage] = {}
    for other_risk in plan.risks.values():
        all_outputs |= other_risk.outputs
    return {name: output for name, output in all_outputs.items() if name in policy_names}


def _input_text(declared: Input, choices: list[Choice]) -> str:
    """Say what an input takes, and add the manual's notes on it and its title.

    `choices` are the values and ranges by which the manual looks the input up or compares it. They
    are listed if all are single values, unless the input's type already says what they can be.
    """
    allowed = declared.allowed()
    values = [choice for choice in choices if not isinstance(choice, range)]
    type_lists_values = bool(declared.choices) or declared.type.kind == "yes_no"
    # Here `declared.choices` is the list in the input's own declaration, which `allowed` shows.
    if values and len(values) == len(choices) and not type_lists_values:
        kind = "a limit" if declared.type.kind == "limit" else allowed
        listed = listing([show(value) for value in values], _MOST_VALUES, "and")
        allowed = f"{kind}; the manual lists {listed}"
    text = " ".join([f"{declared.described(allowed)}.", *declared.source.remarks])
    if _says_more(declared.source.title, declared.name):
        text += f" ({declared.source.title})"
    return text


def _table_lines(plan: Plan) -> Iterator[str]:
    """Yield the section that lists each table, with its keys, columns, citations and title."""
    if plan.tables:
        yield "\nTables, with their columns"
    for name, rate_table in plan.tables.items():
        keys = zip(rate_table.keys, rate_table.forms, strict=True)
        # A key's form is how it matches a value. It is shown as it is declared: "age: band".
        written = ", ".join(form.declaration(key) for key, form in keys)
        parts = [f"{name}[{written}]"]
        # A grid has a key's values across its top, so its author names no column.
        if list(rate_table.columns) != [GRID_COLUMN]:
            parts.append(", ".join(rate_table.columns))
        parts.append("; ".join(rate_table.source.cites))
        if _says_more(rate_table.source.title, name):
            parts.append(f"({rate_table.source.title})")
        yield _wrapped("  - ", "  ".join(part for part in parts if part))


def _definition_lines(plan: Plan) -> Iterator[str]:
    """Yield the section that names the steps, functions and rules in each block of the manual.

    The blocks are the top level, each risk, and the policy.
    """
    merged = plan.merged  # what the edition declares, together with all that it inherits
    blocks = [("top level", merged.top), *merged.risks.items(), ("policy", merged.policy)]
    lines = []
    for title, block in blocks:
        if signatures := _signatures(block):
            lines.append(_wrapped(f"  {title}: ", ", ".join(signatures)))
    if lines:
        yield "\nSteps, functions and rules"
        yield from lines


def _signatures(block: Block) -> list[str]:
    """Return the names of a block's steps and rules, and its functions as "rate(loss_cost)"."""
    signatures = []
    # `block.values` has the inputs, steps and functions by name. `declared` is an entry's syntax.
    for entry in (*block.values.values(), *block.rules.values()):
        if not isinstance(entry.declared, syntax.Definition):
            continue  # an input, which is listed with its risk
        parameters = ", ".join(word.text for word in entry.declared.parameters)
        signatures.append(f"{entry.name}({parameters})" if parameters else entry.name)
    return signatures


def _says_more(title: str | None, name: str) -> bool:
    """Return whether a title adds to a name, which "Model year" does not to `model_year`."""
    return title is not None and title.lower() != name.replace("_", " ").lower()


def _wrapped(lead: str, text: str) -> str:
    """Wrap text after a lead, with its later lines indented to match. Hyphens do not break."""
    return textwrap.fill(
        text,
        LINE_WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )
