"""Where the shipped files are, and the cache on disk, whose loss only costs time."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from rater import limits

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds grammar/ and manuals/ inside the package; a checkout holds them beside it.
SHIPPED = (
    _PACKAGE.parent if (_PACKAGE.parent / "grammar/manual.lark").is_file() else _PACKAGE / "shipped"
)
GRAMMAR = SHIPPED / "grammar" / "manual.lark"


def digest(*parts: bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(len(part).to_bytes(8, "little") + part)
    return hashed.hexdigest()


def _cache_folder() -> Path:
    """The cache holds machine code, so a folder that someone else can write to is not used."""
    chosen = os.environ.get("RATER_CACHE_DIR")
    if not chosen:
        from platformdirs import user_cache_dir

        chosen = user_cache_dir("rater", appauthor=False)
    folder = Path(chosen, "compiled")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
        raise PermissionError(folder)
    return folder


def sealed(key: str, content: bytes) -> bytes:
    return digest(key.encode(), content).encode() + content


def unsealed(key: str, data: bytes) -> bytes | None:
    """None if it is damaged, or was sealed under another key."""
    return data[64:] if data == sealed(key, data[64:]) else None


def cached(key: str) -> bytes | None:
    try:
        path = _cache_folder() / key
        content = unsealed(key, path.read_bytes())
        with suppress(OSError):
            os.utime(path)  # the files used longest ago are the first to go
        return content
    except (OSError, RuntimeError):
        return None


def store(key: str, content: bytes) -> None:
    with suppress(OSError, RuntimeError):
        folder = _cache_folder()
        # Renamed into place, so that concurrent processes see whole files only.
        partial = folder / f"{key}.{os.urandom(8).hex()}"
        try:
            partial.write_bytes(sealed(key, content))
            partial.replace(folder / key)
        finally:
            partial.unlink(missing_ok=True)
        _trim(folder)


def _trim(folder: Path) -> None:
    files = []
    for entry in os.scandir(folder):
        with suppress(OSError):  # another process may be trimming too
            files.append((entry.stat().st_mtime, max(entry.stat().st_size, 4096), entry.path))
    room = limits.CACHE_BYTES
    for _, size, path in sorted(files, reverse=True):
        if (room := room - size) < 0:
            with suppress(OSError):
                os.unlink(path)
