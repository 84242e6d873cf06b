"""Finds the parts of an Office Open XML package, the zip file that an .xlsx or an .xlsb is.

A *part* is a file in the zip. Parts refer to each other by ids. The workbook's part says only that
a sheet is "rId1", and `xl/_rels/workbook.xml.rels` says that this is `xl/worksheets/sheet1.xml`.
"""

import posixpath
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile


class Relationship(NamedTuple):
    """A reference from one part of a package to another."""

    kind: str  # a URI, such as .../relationships/worksheet
    part: str  # its full name in the zip file


def relationships(archive: ZipFile, part: str = "") -> dict[str, Relationship]:
    """Return what a part refers to, by id. Without a part, return what the package refers to."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    by_id = {}
    for link in links:
        link_id = link.attrib["Id"]
        target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
        by_id[link_id] = Relationship(link.get("Type", ""), target.lstrip("/"))
    return by_id
