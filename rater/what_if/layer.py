"""A layer whose files are in memory. It is the same text that is checked, rated and saved."""

from pathlib import Path
from typing import NamedTuple

from rater import limits
from rater.books.write.files import whole_folder
from rater.errors import ManualError
from rater.manual.check import check, check_on
from rater.manual.editions.folder import SUFFIX, Edition, Folder, reference_to
from rater.manual.editions.writing import quoted
from rater.manual.plan import Plan
from rater.reading.delimited import decode


class Override(NamedTuple):
    rules: str
    files: dict[str, str]  # the text of each, by its path in the layer's folder


class MemoryFolder(Folder):
    """Holds one edition, which extends `base`."""

    def __init__(self, base: Edition, name: str, body: str, texts: dict[str, str]) -> None:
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
        return f"<{relative}>"

    def rules(self, extends: str) -> str:
        """The rule file. The edition has the dates of the one that it would stand in for."""
        header = self.base.header
        dates = {"effective": header.effective, "renewals": header.renewals, "until": header.until}
        when = "".join(f" {keyword} {day.text}" for keyword, day in dates.items() if day)
        return f"edition {self.edition_name}{when} extends {extends}\n{self.body}"

    def read(self, relative: str, most_bytes: int) -> str:
        text = self.rules(self.base.name) if relative.endswith(SUFFIX) else self.texts[relative]
        try:
            if len(data := text.encode()) > most_bytes:
                raise ManualError(f"{relative} is larger than the limit of {most_bytes:,} bytes.")
            return decode(data)
        except UnicodeError:
            raise ManualError(f"{relative} would hold a character that is not text.") from None


def next_name(base: Plan) -> str:
    """2008-05-what-if, and on top of that 2008-05-what-if-2."""
    layers = base.merged.layers
    stored = [each for each in layers if not isinstance(each.folder, MemoryFolder)]
    number = len(layers) - len(stored) + 1
    return f"{stored[-1].name}-what-if" + (f"-{number}" if number > 1 else "")


def layered(base: Plan, overrides: list[Override], note: str | None = None) -> Plan:
    """The plan with one more layer, checked as any edition is."""
    layers = base.merged.layers
    name = next_name(base)
    if len(layers) >= limits.LAYERS:
        raise ManualError(
            f"More than {limits.LAYERS} editions would extend one another. "
            "Make each trial from the manual, and not from the trial before."
        )
    lines = [f"  note {quoted(note)}"] if note else []
    body = "\n".join([*lines, "", *(each.rules for each in overrides), ""])
    texts = {path: text for each in overrides for path, text in each.files.items()}
    folder = MemoryFolder(layers[-1], name, body, texts)
    folder.read_editions([name + SUFFIX])
    edition = folder.editions[name]
    edition.base = tuple(layers)
    return check_on(base, edition)


def save(plan: Plan, target: Path) -> None:
    """Each layer that is in memory becomes an edition of the new folder."""
    unsaved = [each.folder for each in plan.merged.layers if isinstance(each.folder, MemoryFolder)]
    if not unsaved:
        raise ManualError(f"{plan.label} has no changes to save. Make some with what_if.")
    stored = unsaved[0].base
    with whole_folder(target) as folder:
        for each in unsaved:
            extends = reference_to(stored, target) if each.base is stored else each.base.name
            files = each.texts | {each.edition_name + SUFFIX: each.rules(extends)}
            for relative, text in files.items():
                (folder / relative).parent.mkdir(exist_ok=True)
                (folder / relative).write_text(text, "utf-8", newline="")
        try:
            saved = check(Folder(folder).edition(plan.edition), with_examples=True)
        except ManualError as error:
            message = str(error).replace(str(folder), str(target))
            raise ManualError(f"{target} would not load, so is not written.\n\n{message}") from None
        if _texts(saved, len(unsaved)) != _texts(plan, len(unsaved)):
            raise ManualError(
                f"The files of {stored.label} have changed since it was loaded, so {target} would "
                "give other premiums. Load it again, and repeat the changes."
            )


def _texts(plan: Plan, unsaved: int) -> object:
    """Those of every table, and of the rules beneath the last `unsaved` layers."""
    tables = {name: [sheet.text for sheet in table.sheets] for name, table in plan.tables.items()}
    return tables, [layer.texts for layer in plan.merged.layers[:-unsaved]]
