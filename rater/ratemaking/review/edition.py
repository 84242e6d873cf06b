"""Writes the edition that a review arrives at."""

import csv
import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from rater import limits
from rater.engine.engine import Engine
from rater.engine.examples import run_examples
from rater.errors import ManualError, suggestion
from rater.language import syntax as s
from rater.manual.check import check
from rater.manual.folder import SUFFIX, Edition, Folder, reference_to
from rater.manual.plan import Plan
from rater.manual.tables import Table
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


def _quoted(text: str) -> str:
    """A string of the rule language, which has no escapes."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    return '"' + re.sub('["“”]', "'", " ".join(printable.split())) + '"'


def _rows(each: RevisedTable, plan: Plan) -> list[list[str]]:
    """The revised rows and columns, laid out as the manual lays out the table."""
    history = plan.merged.tables[each.table.name].history()
    declared = next(entry.declared for entry in history if isinstance(entry.declared, s.Table))
    width = len(next(iter(each.revised)))
    across = next((at for at, key in enumerate(declared.keys) if key.across), len(declared.keys))
    down = [at for at in range(len(declared.keys)) if at != across]

    def column(keys: Keys) -> str:
        return keys[across] if across < width else next(iter(each.table.columns))

    revised_rows = {tuple(keys[at] for at in down) for keys in each.revised}
    columns = dict.fromkeys(map(column, each.revised))
    rows: dict[Keys, dict[str, str]] = {}
    for keys, figure in (each.present | each.revised).items():
        if (row := tuple(keys[at] for at in down)) in revised_rows:
            rows.setdefault(row, {})[column(keys)] = "refer" if figure is None else f"{figure:f}"
    return [
        [*(each.table.keys[at] for at in down), *columns],
        *([*row, *(cells.get(name, "refer") for name in columns)] for row, cells in rows.items()),
    ]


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
        f"  cite {_quoted(header.title)}",
        *(f"  note {_quoted(note)}" for note in header.notes),
        "",
    ]
    (folder / "tables").mkdir()
    for each in tables:
        file = f"tables/{each.table.name}.csv"
        with (folder / file).open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream, lineterminator="\n").writerows(_rows(each, plan))
        lines.append(f'override rows of {each.table.name} from "{file}"')
        lines += [f"  cite {_quoted(cite)}" for cite in each.cites or [header.title]]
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
