"""Unpacks a book that is packed with gzip, bzip2, xz or zip, as it is read.

The packing is told from the file's first bytes. `formats.py` looks through here to tell a book's
format, and `lines.py` reads all text through here, so neither needs to know whether it is packed.
"""

import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from rater.errors import BookError, listing

ZIP_MAGIC = b"PK\x03\x04"
_GZIP_MAGIC = b"\x1f\x8b"
_XZ_MAGIC = b"\xfd7zXZ\0"
_BZIP2_MAGIC = re.compile(rb"BZh\d1AY&SY")  # the digit is the block size
_LONGEST_MAGIC = 10
_ENCRYPTED_FLAG = 1
_ADDED_BY_MACOS = ("._", ".DS_Store")
# What the libraries raise on a damaged file.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)

ByteStream = IO[bytes] | BufferedIOBase  # gzip's files are only the second


@contextmanager
def unpacked(path: Path, name: str) -> Iterator[ByteStream]:
    """Open a file's content, packed or not.

    A failure to read it inside the `with` block becomes a BookError, which calls the file `name`.
    """
    try:
        with ExitStack() as stack:
            file = stack.enter_context(path.open("rb"))
            magic = file.read(_LONGEST_MAGIC)
            file.seek(0)
            if magic.startswith(_GZIP_MAGIC):
                yield stack.enter_context(gzip.open(file))
            elif magic.startswith(_XZ_MAGIC):
                yield stack.enter_context(lzma.open(file))
            elif _BZIP2_MAGIC.match(magic):
                import bz2

                yield stack.enter_context(bz2.open(file))
            elif magic.startswith(ZIP_MAGIC):
                archive = stack.enter_context(zipfile.ZipFile(file))
                yield stack.enter_context(_open_only_member(archive, name))
            else:
                yield file
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise BookError(f"{name} cannot be read: {cause}.") from None


def _open_only_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """Open the one file in a zip, and refuse a zip that holds none or several."""
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir()
        and not PurePosixPath(member.filename).name.startswith(_ADDED_BY_MACOS)
    ]
    if len(members) != 1:
        contents = listing([member.filename for member in members], last="and") or "no file"
        raise BookError(
            f"{name} holds {contents}, and a zipped book is one file. "
            "Unpack it, and name the files to rate."
        )
    (member,) = members
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise BookError(f"{name} is locked with a password. Unpack it first.")
    try:
        return archive.open(member)
    except NotImplementedError:
        raise BookError(
            f"{name} is packed by a method that Rater lacks, such as Deflate64. Unpack it first."
        ) from None
