"""Writes the edition that a review arrives at, and checks it.

A *review* works out a manual's next rates from loss experience. Its `selections.toml` names the
ratemaking methods to run and the cells of the manual to revise.

The new edition extends the present one, and overrides only the rows that the review revises. Its
folder holds a CSV file for each such table, the review's own rule file if it has one, and a main
rule file like this:

    edition 2009-07 effective 2009-07-01 extends ar-personal-auto@2008-05
      cite "Uninsured motorists, 2009"

    override rows of um_basic from "tables/um_basic.csv"
      cite "Table D2A"

`revise` has this written to a temporary folder, which takes its real name only if all goes well.
"""

from pathlib import Path

from rater import limits
from rater.engine.engine import Engine
from rater.engine.examples import run_examples
from rater.errors import ManualError
from rater.manual.check import check
from rater.manual.derived.writing import Address, as_csv, declaration, laid_out, quoted
from rater.manual.editions.folder import SUFFIX, Edition, Folder, reference_to
from rater.manual.plan import Plan
from rater.manual.tables.table import GRID_COLUMN
from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.figures.nesting import Keys
from rater.ratemaking.review.selections import Review, errors_at
from rater.ratemaking.review.targets import RevisedTable

_RULES_FILE = "rules/review.rater"  # where the new edition keeps its copy of the review's rules


def write_edition(
    review: Review,
    present: Edition,
    plan: Plan,
    tables: list[RevisedTable],
    folder: Path,
    destination: Path,
) -> None:
    """Write the new edition into a folder, and check it.

    Args:
        review: The review, whose header names and dates the new edition.
        present: The edition that the new one extends.
        plan: That same edition, checked and with its tables loaded.
        tables: For each revised table, the manual's own `table`, all its `present`
            figures, the `revised` ones, and the places in the filing that they come from (`cites`).
        folder: The temporary folder to write to. It is beside `destination`, so a relative path
            to the present manual works from both.
        destination: The name that the folder will take.

    Raises:
        ReviewError: The new edition does not pass its checks.
    """
    header = review.header
    # `reference_to` names the present edition as `extends` must: `manual@edition`, or by a path.
    lines = [
        "# Written by `rater revise`. To change a figure, change the review and run it again.",
        "",
        f"edition {header.edition} effective {header.effective} "
        f"extends {reference_to(present, destination)}",
        f"  cite {quoted(header.title)}",
        *(f"  note {quoted(note)}" for note in header.notes),
        "",
    ]
    (folder / "tables").mkdir()
    for table in tables:
        file = f"tables/{table.table.name}.csv"
        (folder / file).write_text(as_csv(_override_rows(table, plan)), "utf-8", newline="")
        lines.append(f'override rows of {table.table.name} from "{file}"')
        cites = table.cites or [header.title]
        lines += [f"  cite {quoted(cite)}" for cite in cites]
    if header.rules:
        # An error here will start with `my-review/selections.toml, [review] rules`.
        with errors_at(f"{review.place('review')} rules"):
            rules = review.folder.read(header.rules, limits.RULE_FILE_BYTES)
        (folder / _RULES_FILE).parent.mkdir()
        (folder / _RULES_FILE).write_text(rules, "utf-8")
        lines += ["", f'include "{_RULES_FILE}"']
    (folder / f"{header.edition}{SUFFIX}").write_text("\n".join(lines) + "\n", "utf-8")
    _check_edition(review, folder, destination)


def _override_rows(table: RevisedTable, plan: Plan) -> list[list[str]]:
    """Lay out the headings and the rows that hold revised cells, as the table is declared."""
    # The `table` statement in the rules, which says which keys run down the file and which across.
    declared = declaration(plan, table.table.name)
    key_count = len(declared.keys)

    def address(keys: Keys) -> Address:
        """Split a cell's keys into those of its row and the name of its column."""
        if len(keys) > key_count:
            return keys[:key_count], keys[key_count]
        # A grid is a table whose headings are the values of a key. Its one column is implied.
        return keys, GRID_COLUMN

    # A CSV file is a rectangle. So where a revised row meets a revised column at a cell that is not
    # itself revised, `laid_out` writes the present figure.
    figures = table.present | table.revised
    cells = {address(keys): figure for keys, figure in figures.items()}
    return laid_out(declared, cells, [address(keys) for keys in table.revised])


def _check_edition(review: Review, folder: Path, destination: Path) -> None:
    """Load the edition that was written, and run its examples.

    `check` raises if a rule or a table is in error. The examples are the manual's own `example`
    statements, each a risk with the figures that it must get.
    """
    try:
        edition = Folder(folder).edition(review.header.edition)
        run_examples(Engine(check(edition, with_examples=True)))
    except ManualError as error:
        # The temporary folder is about to vanish, so name files that mean something to the user.
        original_rules = review.folder.shown(review.header.rules or "")
        message = str(error).replace(str(folder / _RULES_FILE), original_rules)
        message = message.replace(str(folder), str(destination))
        message = message.replace(folder.name, destination.name)
        raise ReviewError(f"The new edition does not pass its checks.\n\n{message}") from None
