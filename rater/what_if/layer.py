"""Holds a trial's changes as an edition whose files are in memory, and saves such editions.

A *trial* is an edition with some changes that a user wants to try, such as higher base rates. It
extends the original edition, and holds only what differs. Editions that extend one another form a
stack of *layers*, which `plan.merged.layers` lists from the lowest up. A trial is the top one.

`edit` and `rater.solve` give `layered` some overrides, and get back a plan: the checked edition,
ready to rate. A trial of the edition `2025` that changes the step `fee` and a table named `base`
has these files:

    2025-what-if.rater        edition 2025-what-if effective 2025-01-01 extends 2025

                              override rows of base from "2025-what-if/base.csv"
                              override define fee = 15
    2025-what-if/base.csv     the rows that changed

`save` writes those same files to a folder. Only the `extends` differs there, as it has to lead
back to the original manual.
"""

from pathlib import Path
from typing import NamedTuple

from rater import limits
from rater.books.write.files import whole_folder
from rater.errors import ManualError
from rater.manual.check import check
from rater.manual.derived.writing import quoted
from rater.manual.editions.folder import SUFFIX, Edition, Folder, reference_to
from rater.manual.plan import Plan
from rater.manual.stages import check_on
from rater.reading.delimited import decode


class Override(NamedTuple):
    """One change, as text in the rule language together with the files that it names."""

    rules: str
    files: dict[str, str]  # the text of each file, by its path in the layer's folder


class MemoryFolder(Folder):
    """A manual's folder that exists only in memory, and holds one edition.

    Attributes:
        base: The one edition directly beneath the trial. The folder borrows the name and the path
            of that edition's manual.
        shipped: Whether it is a manual that comes with Rater. A trial of one is not.
        edition_name: The name of its own edition.
        body: The rule file, without its `edition` line.
        texts: The CSV text of each table's file, by its path in the folder. (`Edition.texts` is
            another thing: the text of an edition's rule files.)
    """

    def __init__(self, base: Edition, name: str, body: str, texts: dict[str, str]) -> None:
        # `Folder.__init__` is not called, since it would read the disk.
        self.name = base.folder.name
        self.shipped = False
        self.path = base.folder.path
        self.files = set()
        self.editions = {}
        self.base = base
        self.edition_name = name
        self.body = body
        self.texts = texts

    def shown(self, relative: str) -> str:
        """Return a file's name for messages, in angle brackets since it is not on the disk."""
        return f"<{relative}>"

    def rule_file(self, extends: str) -> str:
        """Return the rule file. The trial takes its dates from `base`, the edition beneath it."""
        header = self.base.header
        dates = {"effective": header.effective, "renewals": header.renewals, "until": header.until}
        when = "".join(f" {keyword} {day.text}" for keyword, day in dates.items() if day)
        return f"edition {self.edition_name}{when} extends {extends}\n{self.body}"

    def read(self, relative: str, most_bytes: int) -> str:
        """Return a file's text, with the size limit and the decoding that a saved copy meets."""
        is_rule_file = relative.endswith(SUFFIX)
        text = self.rule_file(self.base.name) if is_rule_file else self.texts[relative]
        try:
            data = text.encode()
            if len(data) > most_bytes:
                raise ManualError(f"{relative} is larger than the limit of {most_bytes:,} bytes.")
            return decode(data)
        except UnicodeError:
            raise ManualError(f"{relative} would hold a character that is not text.") from None

    def write(self, folder: Path, extends: str) -> None:
        """Write the rule file and the tables' files into a real folder."""
        files = self.texts | {self.edition_name + SUFFIX: self.rule_file(extends)}
        for relative, text in files.items():
            path = folder / relative
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, "utf-8", newline="")


def next_name(base: Plan) -> str:
    """Return the name for a trial of the plan: `2008-05-what-if`, and then `2008-05-what-if-2`."""
    layers = base.merged.layers
    stored = [layer for layer in layers if not isinstance(layer.folder, MemoryFolder)]
    earlier_trials = len(layers) - len(stored)
    name = f"{stored[-1].name}-what-if"
    return f"{name}-{earlier_trials + 1}" if earlier_trials else name


def layered(base: Plan, overrides: list[Override], note: str | None = None) -> Plan:
    """Return the plan with one more layer, checked as any edition is.

    Args:
        base: The plan of the edition to extend. It may be a trial itself.
        overrides: The changes.
        note: Text for a `note` on the new edition.
    """
    layers = base.merged.layers
    if len(layers) >= limits.LAYERS:
        raise ManualError(
            f"More than {limits.LAYERS} editions would extend one another. "
            "Make each trial from the manual, and not from the trial before."
        )
    note_lines = [f"  note {quoted(note)}"] if note else []
    rules = [override.rules for override in overrides]
    body = "\n".join([*note_lines, "", *rules, ""])
    texts = {path: text for override in overrides for path, text in override.files.items()}

    name = next_name(base)
    folder = MemoryFolder(base.top_layer, name, body, texts)
    # This parses the rule file, which it gets from `MemoryFolder.read`, into `folder.editions`.
    folder.read_editions([name + SUFFIX])
    edition = folder.editions[name]
    # `Edition.base` is the whole stack beneath the trial. With it set, the trial lies on the layers
    # as they were loaded, whatever their files hold by this time.
    edition.base = tuple(layers)
    # `check_on` takes the unchanged tables from `base` and does not read them again.
    return check_on(base, edition)


def save(plan: Plan, target: Path) -> None:
    """Write each layer that is in memory as an edition of a new folder, whole or not at all.

    The files go into a draft folder, which is loaded as a user would load it before it becomes
    `target`. Unlike `layered`, that reads the original manual from the disk again, and reads its
    worked examples. So a trial that rates in memory can still fail here.

    Raises:
        ManualError: If no layer is in memory, the draft does not load, or the original manual's
            files have changed since the plan was loaded.
    """
    folders = [layer.folder for layer in plan.merged.layers]
    unsaved = [folder for folder in folders if isinstance(folder, MemoryFolder)]
    if not unsaved:
        raise ManualError(f"{plan.label} has no changes to save. Make some with what_if.")
    stored = unsaved[0].base  # the highest edition that is on the disk
    # `whole_folder` makes the draft into `target` only if this block raises nothing.
    with whole_folder(target) as draft:
        for trial in unsaved:
            # Only the first trial extends an edition in another folder.
            extends = reference_to(stored, target) if trial.base is stored else trial.base.name
            trial.write(draft, extends)
        try:
            saved = check(Folder(draft).edition(plan.edition), with_examples=True)
        except ManualError as error:
            message = str(error).replace(str(draft), str(target))
            raise ManualError(f"{target} would not load, so is not written.\n\n{message}") from None
        if _source_texts(saved, len(unsaved)) != _source_texts(plan, len(unsaved)):
            raise ManualError(
                f"The files of {stored.label} have changed since it was loaded, so {target} would "
                "give other premiums. Load it again, and repeat the changes."
            )


def _source_texts(plan: Plan, trial_count: int) -> object:
    """Return the text of every table's files, and of the rules that lie beneath the trials."""
    tables = {name: [sheet.text for sheet in table.sheets] for name, table in plan.tables.items()}
    rules = [layer.texts for layer in plan.merged.layers[:-trial_count]]
    return tables, rules
