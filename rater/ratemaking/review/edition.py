"""Writes the edition that a review arrives at."""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from rater import limits
from rater.engine.engine import Engine
from rater.engine.examples import run_examples
from rater.errors import ManualError, suggestion
from rater.manual.check import check
from rater.manual.editions.folder import SUFFIX, Edition, Folder, reference_to
from rater.manual.editions.writing import Address, as_csv, declaration, laid_out, quoted
from rater.manual.plan import Plan
from rater.manual.tables.table import Table
from rater.ratemaking.methods.figures import Keys, ReviewError, indexed
from rater.ratemaking.review.selections import Review
from rater.ratemaking.review.sources import EVERY, Sources, cells_of, split_reference
from rater.ratemaking.review.steps import placed
from rater.reading.words import read_code

_RULES = "rules/review.rater"


class RevisedTable(NamedTuple):
    table: Table
    present: dict[Keys, Decimal | None]
    revised: dict[Keys, Decimal]
    cites: dict[str, None]


def revised_tables(review: Review, sources: Sources) -> list[RevisedTable]:
    found: dict[str, RevisedTable] = {}
    for target, given in review.tables.items():
        for value in given if given and isinstance(given, list) else [given]:
            with placed(f"{review.place('tables')} {target}"):
                name, picks = split_reference(target)
                table = sources.table(name)
                each = found.setdefault(name, RevisedTable(table, cells_of(table), {}, {}))
                _revise(each, picks, value, sources)
            step = review.steps.get(".".join(str(value).split(".")[:2]))
            if step and step[0].cite:
                each.cites[step[0].cite] = None
    return list(found.values())


def _revise(each: RevisedTable, picks: list[str], value: object, sources: Sources) -> None:
    name = each.table.name
    spelt = {tuple(map(read_code, keys)): keys for keys in each.present}
    levels = [*each.table.keys, "column"][: len(next(iter(spelt), ()))]
    if not levels or len(picks) != len(levels):
        wanted = indexed(name, tuple(levels))
        raise ReviewError(f"name cells that hold numbers, as {wanted}, with * for every one.")
    for keys, cell in sources.resolve(value).items():
        if len(keys) != picks.count(EVERY):
            raise ReviewError(
                f"{value} has figures under {len(keys)} keys, so {len(keys)} of the target's "
                f"must be {EVERY}."
            )
        rest = iter(keys)
        full = tuple(next(rest) if pick == EVERY else pick for pick in picks)
        if not (target := spelt.get(tuple(map(read_code, full)))):
            hint = suggestion(", ".join(full), (", ".join(known) for known in each.present))
            raise ReviewError(f"the manual has no cell {indexed(name, full)}.{hint}")
        if target in each.revised:
            raise ReviewError(f"{indexed(name, target)} is revised twice. Keep one.")
        if (
            cell.figure is None
            or not cell.figure.is_finite()
            or cell.figure.adjusted() > limits.NUMBER_DIGITS
        ):
            raise ReviewError(f"{value} has no usable figure for {indexed(name, target)}.")
        each.revised[target] = cell.figure


def _rows(each: RevisedTable, plan: Plan) -> list[list[str]]:
    declared = declaration(plan, each.table.name)
    only = next(iter(each.table.columns))

    def address(keys: Keys) -> Address:
        width = len(declared.keys)
        return keys[:width], keys[width] if len(keys) > width else only

    cells = {address(keys): figure for keys, figure in (each.present | each.revised).items()}
    return laid_out(declared, cells, list(map(address, each.revised)))


def write_edition(
    review: Review,
    present: Edition,
    plan: Plan,
    tables: list[RevisedTable],
    folder: Path,
    target: Path,
) -> None:
    """Into `folder`, which is beside `target` and will take its name."""
    header = review.header
    lines = [
        "# Written by `rater revise`. To change a figure, change the review and run it again.",
        "",
        f"edition {header.edition} effective {header.effective} "
        f"extends {reference_to(present, target)}",
        f"  cite {quoted(header.title)}",
        *(f"  note {quoted(note)}" for note in header.notes),
        "",
    ]
    (folder / "tables").mkdir()
    for each in tables:
        file = f"tables/{each.table.name}.csv"
        (folder / file).write_text(as_csv(_rows(each, plan)), "utf-8", newline="")
        lines.append(f'override rows of {each.table.name} from "{file}"')
        lines += [f"  cite {quoted(cite)}" for cite in each.cites or [header.title]]
    if header.rules:
        with placed(f"{review.place('review')} rules"):
            text = review.folder.read(header.rules, limits.RULE_FILE_BYTES)
        (folder / _RULES).parent.mkdir()
        (folder / _RULES).write_text(text, "utf-8")
        lines += ["", f'include "{_RULES}"']
    (folder / f"{header.edition}{SUFFIX}").write_text("\n".join(lines) + "\n", "utf-8")
    try:
        run_examples(Engine(check(Folder(folder).edition(header.edition), with_examples=True)))
    except ManualError as error:
        message = str(error).replace(str(folder / _RULES), review.folder.shown(header.rules or ""))
        message = message.replace(str(folder), str(target)).replace(folder.name, target.name)
        raise ReviewError(f"The new edition does not pass its checks.\n\n{message}") from None
