"""Finds the parts of an Office Open XML package, the zip file that an .xlsx or an .xlsb is.

A *part* is a file in the zip. Parts refer to each other by ids. The workbook's part says only that
a sheet is "rId1", and `xl/_rels/workbook.xml.rels` says that this is `xl/worksheets/sheet1.xml`.

Those paths are only a habit, and the standard compares them without regard to case. So a part is
always found through its relationship, and by the form of its name that `part_key` gives.
"""

import posixpath
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from zipfile import ZipFile


class Relationship(NamedTuple):
    """A reference from one part of a package to another."""

    kind: str  # the last word of its URI, such as "worksheet"
    part: str  # its full name in the zip file, or as it is referred to if it is missing


def part_key(name: str) -> str:
    r"""Return what all the spellings of a part's name have in common.

    >>> part_key("/xl\\Worksheets/Sheet%201.xml")
    'xl/worksheets/sheet 1.xml'
    """
    return unquote(name).replace("\\", "/").lstrip("/").lower()


class Package(ZipFile):
    """An open zip file, whose parts can be found however their names are spelled."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._names = {part_key(name): name for name in self.namelist()}

    def find(self, name: str) -> str | None:
        """Return a part's name as the zip file spells it, or None if there is no such part."""
        return name if name in self.NameToInfo else self._names.get(part_key(name))

    def relationships(self, part: str = "") -> dict[str, Relationship]:
        """Return what a part refers to, by id. With no part, return what the package refers to."""
        folder, name = posixpath.split(part.replace("\\", "/"))
        links_part = self.find(posixpath.join(folder, "_rels", f"{name}.rels"))
        if links_part is None:
            return {}
        by_id = {}
        for link in ElementTree.fromstring(self.read(links_part)):
            path = posixpath.join(folder, link.get("Target", "").replace("\\", "/"))
            target = posixpath.normpath(path).lstrip("/")
            kind = link.get("Type", "").rpartition("/")[2]
            by_id[link.attrib["Id"]] = Relationship(kind, self.find(target) or target)
        return by_id

    def related(self, part: str, kind: str) -> list[str]:
        """Return the parts of one kind, such as "table", that a part refers to and that exist."""
        links = self.relationships(part).values()
        return [link.part for link in links if link.kind == kind and self.find(link.part)]

    def related_or_usual(self, part: str, kind: str, usual: str) -> str | None:
        """Return the one part of a kind that a part refers to, or else the one at a usual path."""
        return next(iter(self.related(part, kind)), None) or self.find(usual)
