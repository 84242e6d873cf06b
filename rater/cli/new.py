"""Writes a working starter manual, with an example that passes."""

from argparse import ArgumentParser, Namespace
from datetime import date
from pathlib import Path
from string import Template

from rater.api import Manual, engine_of, load
from rater.books.write.files import whole_folder
from rater.cli import DONE
from rater.language import syntax as s
from rater.language.source import Problems
from rater.manual.editions.folder import SUFFIX, reference_to
from rater.manual.editions.layers import POLICY, merge_layers

_STARTER = Path(__file__).parent / "starter"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="FOLDER", help="a new or empty folder; its name is the manual's"
    )
    parser.add_argument("--extends", metavar="MANUAL", help="write a company layer on this manual")


def run(given: Namespace) -> int:
    target = Path(given.folder)
    today = date.today()
    fields = {
        "folder": " ".join(given.folder.split()),
        "edition": f"{today:%Y-%m}",
        "today": str(today),
    }
    if given.extends:
        fields |= _layer(load(given.extends), target)
    template = _STARTER / ("layer.rater" if given.extends else "standalone.rater")
    name = fields["edition"] + SUFFIX
    with whole_folder(target) as folder:
        (folder / name).write_text(
            Template(template.read_text("utf-8")).substitute(fields), "utf-8"
        )
        if not given.extends:
            (folder / "base-rates.csv").write_bytes((_STARTER / "base-rates.csv").read_bytes())
    print(f"Wrote {target / name}. Edit it, then run: rater check {given.folder}")
    return DONE


def _layer(base: Manual, target: Path) -> dict[str, str]:
    plan = engine_of(base).plan
    merged = merge_layers(engine_of(base).plan.top_layer, Problems())
    multiplier = "multiplier"
    while multiplier in merged.tables:
        multiplier = "own_" + multiplier
    hook = merged.top.values.get("rate")
    # By convention a bureau's manual passes each loss cost through rate(), and rounds in premium().
    if (
        hook
        and "premium" in merged.top.values
        and isinstance(hook.declared, s.Definition)
        and len(hook.declared.parameters) == 1
    ):
        overrides = (
            f"override define rate(loss_cost) = inherited(loss_cost) * {multiplier}[coverage]"
        )
    else:
        overrides = "\n".join(
            "\n".join(
                [
                    "policy {" if risk.name == POLICY else f"risk {risk.name} {{",
                    *(
                        f"  override coverage {name} = round(inherited * "
                        f"{multiplier}[coverage], {plan.places})"
                        for name in risk.coverages
                    ),
                    "}",
                ]
            )
            for risk in (*plan.risks.values(), plan.policy)
            if risk.coverages
        )
    listed = [
        name
        for name in plan.coverages
        if name not in plan.policy.coverages or "override coverage" in overrides
    ]
    width = max(map(len, [*listed, "all other"]))
    rows = [("coverage", "multiplier"), *((name, "1.000") for name in (*listed, "all other"))]
    policies = base.sample(200).partition_by("policy_id", include_key=False)
    quoted = [(policy.to_dicts(), base.quote(policy.to_dicts())) for policy in policies]
    policy, quote = min(quoted, key=lambda pair: (not pair[1].total, len(pair[0])))
    written = (
        ", ".join(f"{name} = {_literal(value)}" for name, value in row.items() if value is not None)
        for row in policy
    )
    risk = next(risk for risk in (*plan.risks.values(), plan.policy) if risk.coverages)
    return {
        "base": reference_to(engine_of(base).plan.top_layer, target),
        "multiplier": multiplier,
        "rows": "\n".join(f"  | {name:{width}} | {figure:10} |" for name, figure in rows),
        "overrides": overrides,
        "risk": risk.name,
        "coverage": next(iter(risk.coverages)),
        "policy": "\n".join(f"  {{ {row} }}" for row in written),
        "expected": ", ".join(
            f"{name} = {amount:f}"
            for name, amount in (*quote.premiums.items(), ("total", quote.total))
        ),
    }


def _literal(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f'"{value}"' if isinstance(value, str) else str(value)
