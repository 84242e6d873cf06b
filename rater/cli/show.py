"""Lists the shipped manuals, or one's editions, inputs, results, tables, steps and assumptions."""

import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from rater.cli import DONE
from rater.cli.options import MANUAL_HELP
from rater.cli.terminal import as_json, printable, table
from rater.engine.integers.lower import lower
from rater.engine.integers.printing import program_text
from rater.errors import RaterError, listing
from rater.manual import plan as p
from rater.manual.check import check
from rater.manual.derived.domains import Choice, assumptions, listed_values
from rater.manual.derived.schema import policy_schema
from rater.manual.editions.folder import (
    SHIPPED_MANUALS,
    Folder,
    find_folder,
    shipped_names,
    split_name,
)
from rater.manual.inputs import Input
from rater.manual.tables.table import GRID_COLUMN
from rater.manual.values import show


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("manual", nargs="?", metavar="MANUAL", help=MANUAL_HELP)
    parser.add_argument("--json", action="store_true", help="print the JSON Schema of a policy")
    parser.add_argument("--program", action="store_true", help="print what it compiles to")


def run(given: Namespace) -> int:
    if given.manual is None and (given.json or given.program):
        raise RaterError("Name a manual, as in: rater show ar-personal-auto --json")
    if given.manual is None:
        folders = [Folder(SHIPPED_MANUALS / name) for name in shipped_names()]
        print(table([row for folder in folders for row in _editions(folder)], left=(0, 1, 2)))
        print(f"\nTheir rules and tables are in {SHIPPED_MANUALS}")
        return DONE
    name, edition = split_name(given.manual)
    folder = find_folder(name)
    plan = check(folder.edition(edition))
    if given.json:
        print(as_json(policy_schema(plan)))
        return DONE
    text = program_text(lower(plan)) if given.program else "\n".join(_describe(plan, folder))
    print(printable(text))
    return DONE


def _editions(folder: Folder) -> Iterator[tuple[str, str, str]]:
    for edition in sorted(
        folder.editions.values(), key=lambda e: (e.header.what_if, str(e.starts() or ""))
    ):
        header = edition.header
        (new, renewals) = (edition.starts(), edition.starts(renewal=True))
        dates = "what if" if header.what_if else f"effective {new}" if new else "undated"
        if header.until:
            dates += f" until {header.until.text}"
        parent = "@".join(word.text for word in (header.extends_manual, header.extends) if word)
        yield (
            edition.label,
            dates if new == renewals else f"{dates}, renewals {renewals}",
            f"extends {parent}" if parent else "",
        )


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )


def _describe(plan: p.Plan, folder: Folder) -> Iterator[str]:
    source = plan.layers[-1].source
    yield ", ".join([plan.label, *source.cites])
    yield from (_wrapped("  ", remark) for remark in source.remarks)
    yield f"  Files: {folder.path}\n\nEditions\n{table(_editions(folder), (0, 1, 2), '  ')}"
    listed = listed_values(plan)
    for risk in (*plan.risks.values(), plan.policy):
        results = _results(plan, risk)
        if risk is plan.policy and not (risk.inputs or results):
            continue
        default = " (the default)" if risk.name == plan.default_risk and len(plan.risks) > 1 else ""
        title = f": {risk.title}" if _adds(risk.title, risk.name) else ""
        yield (
            "\nPolicy: give these on any of its rows"
            if risk is plan.policy
            else f"\nRisk {risk.name}{default}{title}"
        )
        width = max(map(len, ["coverages:", *risk.inputs]))
        for each in risk.inputs.values():
            yield _wrapped(f"  {each.name:{width}}  ", _input(each, listed[each]))
        for kind, columns in results.items():
            yield _wrapped(f"  {kind + ':':{width}}  ", ", ".join(columns))
            titles = [f"{n}: {each.title}" for n, each in columns.items() if _adds(each.title, n)]
            yield from (_wrapped(f"  {'':{width}}    ", title) for title in titles)
    yield from _names(plan)
    if assumed := assumptions(plan):
        yield "\nAssumptions"
        yield from (_wrapped("  - ", f"{name}: {text}") for text, name in assumed.items())


def _results(plan: p.Plan, risk: p.Risk) -> dict[str, dict[str, p.Coverage]]:
    """The result columns that it declares, by kind. A risk's outputs include the policy's."""
    of_policy = plan.merged.policy.outputs
    outputs = {
        name: each
        for owner in (plan.risks.values() if risk is plan.policy else [risk])
        for name, each in owner.outputs.items()
        if (name in of_policy) == (risk is plan.policy)
    }
    kinds = {"coverages": risk.coverages, "charges": risk.charges, "outputs": outputs}
    return {kind: columns for kind, columns in kinds.items() if columns}


def _names(plan: p.Plan) -> Iterator[str]:
    """What a layer can use or override."""
    rows = []
    for name, each in plan.tables.items():
        keys = zip(each.keys, each.forms, strict=True)
        written = ", ".join(key if match == "exact" else f"{key}: {match}" for key, match in keys)
        columns = "" if list(each.columns) == [GRID_COLUMN] else ", ".join(each.columns)
        title = f"({each.source.title})" if _adds(each.source.title, name) else ""
        rows.append((f"{name}[{written}]", columns, "; ".join(each.source.cites), title))
    if rows:
        yield "\nTables, with their columns"
        yield from (_wrapped("  - ", "  ".join(filter(None, row))) for row in rows)
    merged = plan.merged
    lead = ["\nSteps, functions and rules"]
    for title, block in (
        ("top level", merged.top),
        *merged.risks.items(),
        ("policy", merged.policy),
    ):
        named = [
            f"{entry.name}({', '.join(w.text for w in words)})" if words else entry.name
            for entry in (*block.values.values(), *block.rules.values())
            if (words := getattr(entry.declared, "parameters", None)) is not None
        ]
        if named:
            yield from (*lead, _wrapped(f"  {title}: ", ", ".join(named)))
            lead = []


def _input(each: Input, listed: list[Choice]) -> str:
    values = [value for value in listed if not isinstance(value, range)]
    allowed = each.allowed()
    if not each.choices and each.type.kind != "yes_no" and values and len(values) == len(listed):
        kind = "a limit" if each.type.kind == "limit" else allowed
        allowed = (
            f"{kind}; the manual lists {listing([show(value) for value in values], 30, 'and')}"
        )
    said = " ".join([f"{each.described(allowed)}.", *each.source.remarks])
    return f"{said} ({each.source.title})" if _adds(each.source.title, each.name) else said


def _adds(title: str | None, name: str) -> bool:
    """Whether a title says more than the name does."""
    return title is not None and title.lower() != name.replace("_", " ").lower()
