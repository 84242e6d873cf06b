"""The `rater new` command, which starts a manual in a new folder, from a template in `starter/`.

By default it writes a small manual that stands alone, with invented rates. With `--extends` it
writes a *layer*: a manual that holds only what differs from another one, the *base*. That is how a
company adopts a rating bureau's loss costs. The starter layer multiplies each coverage of the base
by a multiplier of 1.000, for the author to replace.

Either has a worked example, and passes `rater check` as it is written. With `--from` it uses no
template: `rater.drafting` drafts the manual from a workbook of rates.
"""

from argparse import ArgumentParser, Namespace
from datetime import date
from pathlib import Path
from string import Template

from rater.api import Manual, engine_of, load
from rater.books.write.files import whole_folder
from rater.cli import DONE
from rater.cli.terminal import printable
from rater.engine.quote.result import Quote
from rater.errors import counted
from rater.language import syntax
from rater.language.source import Problems
from rater.manual.editions.folder import SUFFIX, reference_to
from rater.manual.editions.layers import POLICY, MergedEdition, merge_layers
from rater.manual.plan import Plan, Risk

DESCRIPTION = "Starts a working manual: from a workbook of rates, on another manual, or afresh."
_STARTER = Path(__file__).parent / "starter"
_STARTER_TABLE = "base-rates.csv"
_SAMPLE_ROWS = 200  # among which a policy is chosen for a layer's example

_Row = dict[str, object]  # the inputs of one risk, by name


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater new` to its parser."""
    parser.add_argument(
        "folder", metavar="FOLDER", help="a new or empty folder; its name is the manual's"
    )
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--extends", metavar="MANUAL", help="write a company layer on this manual")
    start.add_argument(
        "--from",
        dest="origin",
        metavar="RATES",
        help="draft it from the tables of this workbook, text file, or folder of such files",
    )


def run(args: Namespace) -> int:
    """Fill in a template and write the folder, whole or not at all."""
    target = Path(args.folder)
    if args.origin is not None:
        _draft(Path(args.origin), target)
        return DONE
    today = date.today()
    fields = {
        "folder": " ".join(args.folder.split()),  # it goes in comments, which end at a line break
        "edition": f"{today:%Y-%m}",
        "today": str(today),
    }
    if args.extends:
        fields |= _layer_fields(load(args.extends), target)
    template = _STARTER / ("layer.rater" if args.extends else "standalone.rater")
    rules = Template(template.read_text("utf-8")).substitute(fields)
    rule_file = fields["edition"] + SUFFIX
    # `folder` is a temporary one, which becomes the target only if the block succeeds.
    with whole_folder(target) as folder:
        (folder / rule_file).write_text(rules, "utf-8")
        if not args.extends:
            (folder / _STARTER_TABLE).write_bytes((_STARTER / _STARTER_TABLE).read_bytes())
    print(f"Wrote {target / rule_file}. Edit it, then run: rater check {args.folder}")
    return DONE


def _draft(origin: Path, target: Path) -> None:
    """Draft a manual from a file or a folder, and say what was drafted and what was left."""
    from rater.drafting.draft import write_draft

    with whole_folder(target) as folder:
        draft = write_draft(origin, folder, str(target))
    lines = [f"Drafted {counted(len(draft.tables), 'table')}:"]
    for drafted in draft.tables:
        keys = ", ".join(str(key._replace(headings=())) for key in drafted.proposal.keys)
        ranges = ", ".join(map(str, drafted.proposal.areas))
        lines.append(f"  {drafted.name}[{keys}]  from {drafted.source} {ranges}")
        if drafted.unread:
            figures = counted(len(drafted.unread), "figure")
            lines.append(f"    NOT READ: {figures} in that range, from {drafted.unread[0]}")
        if drafted.rest_note:
            lines.append("    A note gives a row for `all other`, which is for you to add.")
    if draft.left:
        lines.append("Left:")
        lines += [f"  {part.place}: {part.reason}." for part in draft.left]
    if draft.warning_count:
        lines.append(f"`rater check` will show {counted(draft.warning_count, 'likely slip')}.")
    lines.append(
        f"Wrote {target / draft.rule_file}. Check each GUESS in it and write the premium formula, "
        f"then run: rater check {target}"
    )
    print(printable("\n".join(lines)))


def _layer_fields(base: Manual, target: Path) -> dict[str, str]:
    """Return the text for each `$field` of layer.rater, for a layer on `base` in `target`.

    The multiplier goes into the base's function `rate` if it has a fit one, and otherwise into an
    override of each coverage. In either, `inherited` stands for the base's own formula. A *risk* is
    a kind of row, such as a car. The policy counts as one here, since it may have coverages too.
    """
    plan = engine_of(base).plan  # the base's checked rules and tables
    edition = plan.top_layer  # the base's own, as against any that it extends in turn
    # These are the declarations in force as they are written, inherited ones included. The base has
    # loaded already, so the `Problems` that would collect its errors is not read.
    declarations = merge_layers(edition, Problems())
    # The new table needs a name that the base does not use.
    table = "multiplier"
    while table in declarations.tables:
        table = "own_" + table
    risks = [risk for risk in (*plan.risks.values(), plan.policy) if risk.coverages]
    if _has_rate_function(declarations):
        overrides = f"override define rate(loss_cost) = inherited(loss_cost) * {table}[coverage]"
        coverages = [name for name in plan.coverages if name not in plan.policy.coverages]
    else:
        overrides = "\n".join(_coverage_overrides(plan, risk, table) for risk in risks)
        coverages = plan.coverages
    policy, quote = _example_policy(base)
    expected = [*quote.premiums.items(), ("total", quote.total)]
    first_risk = risks[0]  # which the template's comments take as their example
    return {
        "base": reference_to(edition, target),  # what follows `extends`, as `"../bureau"@2025`
        "multiplier": table,
        "rows": _multiplier_rows(coverages),
        "overrides": overrides,
        "risk": first_risk.name,
        "coverage": next(iter(first_risk.coverages)),
        "policy": "\n".join(_example_row(row) for row in policy),
        "expected": ", ".join(f"{name} = {amount:f}" for name, amount in expected),
    }


def _has_rate_function(declarations: MergedEdition) -> bool:
    """Return whether a multiplier can be applied in one place, by overriding `rate`.

    By convention a bureau's manual passes each loss cost through rate(), and rounds in premium().
    """
    top_level = declarations.top.values  # what is declared outside any risk, by name
    if "rate" not in top_level or "premium" not in top_level:
        return False
    rate = top_level["rate"].declared
    return isinstance(rate, syntax.Definition) and len(rate.parameters) == 1


def _coverage_overrides(plan: Plan, risk: Risk, table: str) -> str:
    """Write a block of rules that multiplies each of a risk's coverages by its row of `table`."""
    lines = ["policy {" if risk.name == POLICY else f"risk {risk.name} {{"]
    # `plan.places` is the number of decimal places in a premium.
    formula = f"round(inherited * {table}[coverage], {plan.places})"
    lines += [f"  override coverage {name} = {formula}" for name in risk.coverages]
    lines.append("}")
    return "\n".join(lines)


def _multiplier_rows(coverages: list[str]) -> str:
    """Write the table of multipliers: its headings, a row for each coverage, and `all other`."""
    keys = [*coverages, "all other"]
    width = max(map(len, keys))
    lines = [f"  | {'coverage':{width}} | multiplier |"]
    lines += [f"  | {key:{width}} | 1.000      |" for key in keys]
    return "\n".join(lines)


def _example_policy(base: Manual) -> tuple[list[_Row], Quote]:
    """Choose a sample policy for the example, and return its rows and its quote.

    It is one with the fewest rows, among those whose total is not zero if there are any.
    """
    candidates = []
    for frame in base.sample(_SAMPLE_ROWS).partition_by("policy_id", include_key=False):
        rows = frame.to_dicts()
        candidates.append((rows, base.quote(rows)))
    with_premium = [(rows, quote) for rows, quote in candidates if quote.total]
    return min(with_premium or candidates, key=_row_count)


def _row_count(candidate: tuple[list[_Row], Quote]) -> int:
    rows, _quote = candidate
    return len(rows)


def _example_row(row: _Row) -> str:
    """Write one risk of an example in the rule language, leaving out its blank inputs.

    Example:
        >>> _example_row({"territory": "21", "multi_car": False, "symbol": None, "age": 40})
        '  { territory = "21", multi_car = no, age = 40 }'
    """
    inputs = [f"{name} = {_literal(value)}" for name, value in row.items() if value is not None]
    return f"  {{ {', '.join(inputs)} }}"


def _literal(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f'"{value}"' if isinstance(value, str) else str(value)
