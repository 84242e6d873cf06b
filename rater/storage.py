"""Rater's own files on disk: those that it ships with, and its cache.

The shipped files are the rule language's grammar and the manuals that can be loaded by name.

The cache keeps what is slow to make again: parsed rule files, and the machine code that rates
books. A caller makes a key with `digest` from everything that the content depends on, asks
`cached` for it, and on a miss makes the content and calls `store`. Losing the cache only costs
time, so a file that is damaged or cannot be read is a miss, and a failure to write is ignored.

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
from contextlib import suppress
from pathlib import Path

from rater import limits

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds grammar/ and manuals/ inside the package; a checkout holds them beside it.
_IS_CHECKOUT = (_PACKAGE.parent / "grammar/manual.lark").is_file()
SHIPPED = _PACKAGE.parent if _IS_CHECKOUT else _PACKAGE / "shipped"
GRAMMAR = SHIPPED / "grammar" / "manual.lark"

_DIGEST_LENGTH = 64  # SHA-256 in hexadecimal
_DISK_BLOCK_BYTES = 4096  # even a tiny file takes this much room
_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH


def digest(*parts: bytes) -> str:
    """Return the SHA-256 hash of the parts, in hexadecimal.

    Each part's length is hashed too, so that (b"ab", b"c") differs from (b"a", b"bc").
    """
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(len(part).to_bytes(8, "little") + part)
    return hashed.hexdigest()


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
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if hasattr(os, "geteuid"):  # Windows has no such owners and modes
        is_ours = status.st_uid == os.geteuid()
        if not is_ours or status.st_mode & _WRITABLE_BY_OTHERS:
            raise PermissionError(folder)
    return folder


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
