"""Files packed with gzip, bzip2, xz or zip, unpacked as they are read."""

import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from rater.errors import BookError, listing

ZIP_MAGIC = b"PK\x03\x04"
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)


@contextmanager
def unpacked(path: Path, name: str) -> Iterator[IO[bytes]]:
    """The file's content, packed or not. A failure to read it becomes a BookError."""
    try:
        with ExitStack() as stack:
            file: Any = stack.enter_context(path.open("rb"))
            magic = file.read(10)
            file.seek(0)
            if magic.startswith(b"\x1f\x8b"):
                file = stack.enter_context(gzip.open(file))
            elif magic.startswith(b"\xfd7zXZ\0"):
                file = stack.enter_context(lzma.open(file))
            elif re.match(rb"BZh\d1AY&SY", magic):
                import bz2

                file = stack.enter_context(bz2.open(file))
            elif magic.startswith(ZIP_MAGIC):
                archive = stack.enter_context(zipfile.ZipFile(file))
                file = stack.enter_context(_only_member(archive, name))
            yield file
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise BookError(f"{name} cannot be read: {cause}.") from None


def _only_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    members = [
        member
        for member in archive.infolist()
        # macOS adds these two.
        if not member.is_dir()
        and not PurePosixPath(member.filename).name.startswith(("._", ".DS_Store"))
    ]
    if len(members) != 1:
        held = listing([member.filename for member in members], last="and") or "no file"
        raise BookError(
            f"{name} holds {held}, and a zipped book is one file. "
            "Unpack it, and name the files to rate."
        )
    if members[0].flag_bits & 1:
        raise BookError(f"{name} is locked with a password. Unpack it first.")
    try:
        return archive.open(members[0])
    except NotImplementedError:
        raise BookError(
            f"{name} is packed by a method that Rater lacks, such as Deflate64. Unpack it first."
        ) from None
