"""Rater's own files on disk: those that it ships with, and its cache.

The shipped files are the rule language's grammar and the manuals that can be loaded by name.

The cache keeps what is slow to make again: parsed rule files, checked manuals, and the machine code
that rates books. A caller makes a key with `digest` or `key_for` from everything that the content
depends on, asks `cached` for it, and on a miss makes the content and calls `store`. Losing the
cache only costs time, so a file that is damaged or cannot be read is a miss, and a failure to write
is ignored.

Each file is *sealed*: it starts with a checksum of its key and its content.

    >>> data = sealed("key", b"machine code")
    >>> unsealed("key", data)
    b'machine code'
    >>> unsealed("key", data[:-1]) is None
    True
"""

import hashlib
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from rater import limits

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds grammar/ and manuals/ inside the package; a checkout holds them beside it.
_IS_CHECKOUT = (_PACKAGE.parent / "grammar/manual.lark").is_file()
SHIPPED = _PACKAGE.parent if _IS_CHECKOUT else _PACKAGE / "shipped"
GRAMMAR = SHIPPED / "grammar" / "manual.lark"

_DIGEST_LENGTH = 64  # SHA-256 in hexadecimal
_DISK_BLOCK_BYTES = 4096  # even a tiny file takes this much room
_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH
_TRIMS_PER_FILLING = 50  # how often the cache is trimmed while its whole size is written to it


def digest(*parts: bytes) -> str:
    """Return the SHA-256 hash of the parts, in hexadecimal.

    Each part's length is hashed too, so that (b"ab", b"c") differs from (b"a", b"bc").
    """
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(len(part).to_bytes(8, "little"))
        hashed.update(part)
    return hashed.hexdigest()


def stamp(status: os.stat_result) -> tuple[int, int, int]:
    """Return what differs after any write to a file, even one that puts its old date back."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _source_stamps(folder: str) -> Iterator[object]:
    """Yield the path and the stamp of each Python file in a folder of Rater's, at any depth."""
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        if entry.name.endswith((".py", ".pyc")):
            with suppress(FileNotFoundError):  # An editor's lock is a link that leads nowhere.
                yield entry.path, stamp(entry.stat())
        elif entry.name not in ("__pycache__", "shipped") and entry.is_dir():
            yield from _source_stamps(entry.path)


def _code_version() -> bytes:
    """Return a hash that changes with Rater's source and grammar, Python, or any library."""
    # Installing, upgrading or removing a library changes the folder that holds them all.
    libraries = Path(msgspec.__file__).parent.parent
    others = [stamp(path.stat()) for path in (GRAMMAR, libraries) if path.exists()]
    versions = (sys.version, sys.flags.optimize, others, *_source_stamps(str(_PACKAGE)))
    return digest(ascii(versions).encode()).encode()


# This is taken before the rest of Rater is imported. If a file is edited while this process runs,
# its stamp never comes back, so no later process reads what this one stores.
CODE_VERSION = _code_version()


def key_for(*facts: object) -> str:
    """Return the key for what this very Rater makes from some facts, which count as they print."""
    return digest(CODE_VERSION, ascii(facts).encode())


def sealed(key: str, content: bytes) -> bytes:
    """Return the content with a checksum of it and of its key in front."""
    return digest(key.encode(), content).encode() + content


def unsealed(key: str, data: bytes) -> bytes | None:
    """Return the content of sealed data, or None if it is damaged or belongs to another key."""
    content = data[_DIGEST_LENGTH:]
    return content if data == sealed(key, content) else None


def cached(key: str) -> bytes | None:
    """Return what was stored under a key, or None if the cache has no sound copy of it."""
    try:
        path = _cache_folder() / key
        content = unsealed(key, path.read_bytes())
        with suppress(OSError):
            os.utime(path)  # the files used longest ago are the first to go
        return content
    except (OSError, RuntimeError):
        return None


def holds(key: str) -> bool:
    """Tell whether anything has been stored under a key, without reading it."""
    try:
        os.utime(_cache_folder() / key)
    except (OSError, RuntimeError):
        return False
    return True


def is_usable() -> bool:
    """Tell whether there is a cache. If not, a caller need not prepare anything to store."""
    try:
        _cache_folder()
    except (OSError, RuntimeError):
        return False
    return True


def store(key: str, content: bytes) -> None:
    """Keep content in the cache under a key, which is its file's name. Do nothing on failure."""
    with suppress(OSError, RuntimeError):
        folder = _cache_folder()
        # The file is renamed into place, so that concurrent processes see whole files only.
        partial = folder / f"{key}.{os.urandom(8).hex()}"
        try:
            partial.write_bytes(sealed(key, content))
            partial.replace(folder / key)
        finally:
            partial.unlink(missing_ok=True)
        if _is_time_to_trim(len(content)):
            _trim(folder)


def _cache_folder() -> Path:
    """Return the cache's folder, under RATER_CACHE_DIR or the user's cache, creating it if needed.

    Raises:
        PermissionError: Someone else owns the folder or can write to it. The cache holds machine
            code that this process will run, so such a folder is not used.
    """
    parent = os.environ.get("RATER_CACHE_DIR")
    if not parent:
        from platformdirs import user_cache_dir

        parent = user_cache_dir("rater", appauthor=False)
    folder = Path(parent, "compiled")
    try:
        status = folder.stat()
    except FileNotFoundError:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    if hasattr(os, "geteuid"):  # Windows has no such owners and modes
        is_ours = status.st_uid == os.geteuid()
        if not is_ours or status.st_mode & _WRITABLE_BY_OTHERS:
            raise PermissionError(folder)
    return folder


def _is_time_to_trim(bytes_stored: int) -> bool:
    """Draw lots for whether to trim the cache, with a better chance after a larger file.

    Trimming looks at thousands of files, and one load may store a hundred. By lot, the cache
    outgrows its limit by a fiftieth on average, and processes need not keep a count among them.
    """
    bytes_between_trims = limits.CACHE_BYTES // _TRIMS_PER_FILLING
    lot = int.from_bytes(os.urandom(8)) % bytes_between_trims
    return lot < max(bytes_stored, _DISK_BLOCK_BYTES)


def _trim(folder: Path) -> None:
    """Delete the files that were used longest ago, until the rest fit `limits.CACHE_BYTES`."""
    files = []
    for entry in os.scandir(folder):
        with suppress(OSError):  # another process may be trimming too
            status = entry.stat()
            size = max(status.st_size, _DISK_BLOCK_BYTES)
            files.append((status.st_mtime, size, entry.path))
    total_bytes = 0
    for _, size, path in sorted(files, reverse=True):  # the most recently used first
        total_bytes += size
        if total_bytes > limits.CACHE_BYTES:
            with suppress(OSError):
                os.unlink(path)
