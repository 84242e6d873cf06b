"""Gives folders for unfinished work, and clears away those that a killed process left behind.

Half-written output, a copy of standard input and the rows of a book that is being sorted all go
in a *scratch folder*, which is deleted when the work ends:

>>> with scratch_folder(Path(".")) as folder:
...     _ = (folder / "rows").write_text("unfinished")
>>> folder.exists()
False

A process that is killed outright deletes nothing. So beside each folder is a file that its process
keeps locked, and the system releases that lock however the process ends. Whoever next makes a
scratch folder in the same place deletes the ones that nobody holds.
"""

import errno
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import polars as pl

from rater.errors import BookError

_LOCK_NAME = re.compile(r"\.rater-[0-9a-f]{12}\.lock")
_FOLDER_ENDING = ".partial"  # in place of its lock's
# The permissions of a new folder, before the user's umask takes some away.
_FOR_OWNER_ONLY = 0o700
_FOR_EVERYONE = 0o777
_ERROR_NUMBER = re.compile(r"\(os error (\d+)\)")  # how polars quotes the system
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def scratch_folder(parent: Path, private: bool = False) -> Iterator[Path]:
    """Give a hidden folder in `parent` for the block's use, which only we can read if `private`."""
    _clear_abandoned(parent)
    lock_path = parent / f".rater-{os.urandom(6).hex()}.lock"
    folder = lock_path.with_suffix(_FOLDER_ENDING)
    try:
        with lock_path.open("xb") as lock:
            with suppress(OSError):  # where there are no locks, the folder is never cleared
                if sys.platform != "win32":
                    import fcntl

                    fcntl.flock(lock, fcntl.LOCK_EX)
                lock.truncate(1)  # an empty file shows others that it has yet to be locked
            folder.mkdir(_FOR_OWNER_ONLY if private else _FOR_EVERYONE)
            yield folder
    finally:
        _delete(lock_path)


@contextmanager
def temporary_folder(purpose: str) -> Iterator[Path]:
    """Give a scratch folder in the system's temporary folder. `purpose` is as for `needs_room`."""
    with ExitStack() as stack:
        with needs_room(purpose):
            parent = Path(tempfile.gettempdir())
            folder = stack.enter_context(scratch_folder(parent, private=True))
        yield folder


@contextmanager
def needs_room(purpose: str) -> Iterator[None]:
    """Turn a failure to write a temporary file into a BookError that blames the right disk.

    `purpose` is the subject of the message, such as "Sorting the book by policy".
    """
    try:
        with system_errors():
            yield
    except OSError as error:
        place = tempfile.tempdir or "a temporary folder"
        raise BookError(
            f"{purpose} needs room in {place}: {error.strerror or error}. "
            "Free some space there, or set TMPDIR to another folder."
        ) from None


@contextmanager
def system_errors() -> Iterator[None]:
    """Raise a plain OSError in place of an error in which polars only quotes the system's."""
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        quoted = _ERROR_NUMBER.search(str(error))
        if quoted and sys.platform != "win32":  # Windows numbers its errors in another way
            number = int(quoted[1])
            raise OSError(number, os.strerror(number)) from None
        raise


def is_out_of_room(error: OSError) -> bool:
    """Say whether an error is that of a full disk, a quota or a limit on the size of files."""
    return error.errno in _NO_ROOM


def _clear_abandoned(parent: Path) -> None:
    """Delete the scratch folders in `parent` whose processes have ended. This never fails."""
    with suppress(OSError):
        for name in filter(_LOCK_NAME.fullmatch, os.listdir(parent)):
            if _is_abandoned(parent / name):
                _delete(parent / name)


def _delete(lock_path: Path) -> None:
    """Delete a scratch folder and then its lock, so that no folder is ever left without one."""
    shutil.rmtree(lock_path.with_suffix(_FOLDER_ENDING), ignore_errors=True)
    with suppress(OSError):
        lock_path.unlink()


def _is_abandoned(lock_path: Path) -> bool:
    """Say whether a lock is this user's, and was held once but is not any more."""
    try:
        if lock_path.is_symlink() or not lock_path.stat().st_size:
            return False
        if sys.platform == "win32":
            lock_path.unlink()  # which Windows refuses while the file is open
        else:
            import fcntl

            if lock_path.stat().st_uid != os.geteuid():
                return False
            with lock_path.open("r+b") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
