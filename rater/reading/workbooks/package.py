"""Finds the parts of an Office Open XML package, the zip file that .xlsx and .xlsb are."""

import posixpath
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile


class Relationship(NamedTuple):
    kind: str  # a URI, such as .../relationships/worksheet
    part: str


def relationships(archive: ZipFile, part: str = "") -> dict[str, Relationship]:
    """What a part refers to, by id. Without a part, what the package does."""
    folder, name = posixpath.split(part)
    listed = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        each.attrib["Id"]: Relationship(
            each.get("Type", ""),
            posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip("/"),
        )
        for each in listed
    }
