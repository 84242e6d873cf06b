"""Makes files and folders appear whole or not at all, and never in place of an input.

Half a rated book would pass for a whole one. So a rated book, a report or a saved manual is first
written under a temporary name beside its target, and renamed only if all has gone well. A command
calls `check_target` or `check_new_folder` before its work, and writes inside `whole_file` or
`whole_folder`.

>>> with whole_file("note.txt") as partial:
...     _ = partial.write_text("done")
...     Path("note.txt").exists()
False
>>> Path("note.txt").read_text()
'done'
"""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rater.errors import BookError

STANDARD_OUTPUT = "-"
# The permissions of a new file, before the user's umask takes some away.
_FOR_OWNER_ONLY = 0o600
_FOR_EVERYONE = 0o666


def check_target(target: str | os.PathLike[str], inputs: Iterable[Path]) -> None:
    """Raise BookError if the target is no place for a file, or would change one of the inputs."""
    if os.fspath(target) == STANDARD_OUTPUT:
        return
    path = Path(target)
    if os.path.isdir(path):
        raise BookError(f"{path} is a folder. Name a file to write.")
    if not os.path.isdir(path.resolve().parent):
        raise BookError(f"{path} cannot be written: there is no folder {path.parent}.")
    for source in inputs:
        if os.fspath(source) == "-":
            source = Path("/dev/stdin")  # the shell may have opened the target itself for that
        if os.path.isfile(path) and os.path.isfile(source) and path.samefile(source):
            raise BookError(f"{path} is an input, and Rater never replaces one. Name another file.")
        if os.path.isdir(source) and path.resolve().is_relative_to(source.resolve()):
            raise BookError(
                f"{path} would become part of the input folder {source}. Write it elsewhere."
            )


@contextmanager
def whole_file(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Give an empty file to write, which takes the target's place only if the block succeeds.

    Standard output, a pipe or a device cannot be replaced, so the finished file is copied to it.

    Raises:
        BookError: In place of an OSError, such as that of a full disk. A broken pipe stays itself.
    """
    to_stdout = os.fspath(target) == STANDARD_OUTPUT
    path = Path(target)
    is_stream = to_stdout or (path.exists() and not path.is_file())
    if is_stream:
        partial = _partial_path(Path(tempfile.gettempdir()))
    else:
        path = path.resolve()
        partial = _partial_path(path.parent)
    try:
        partial.touch(_FOR_OWNER_ONLY if is_stream else _FOR_EVERYONE, exist_ok=False)
        if path.is_file() and not is_stream:
            shutil.copymode(path, partial)
        yield partial
        if to_stdout:
            _copy_to_stdout(partial)
        elif is_stream:
            with partial.open("rb") as written, path.open("wb") as device:
                shutil.copyfileobj(written, device)
        else:
            partial.replace(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(target, error) from None
    finally:
        partial.unlink(missing_ok=True)


def _copy_to_stdout(path: Path) -> None:
    with path.open("rb") as written:
        if hasattr(sys.stdout, "buffer"):
            shutil.copyfileobj(written, sys.stdout.buffer)
        else:  # a notebook's standard output takes only text
            shutil.copyfileobj(io.TextIOWrapper(written, "utf-8", newline=""), sys.stdout)
        sys.stdout.flush()


def check_new_folder(target: Path) -> None:
    """Raise BookError if the target exists, unless it is an empty folder."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise BookError(f"{target} exists already, and Rater never replaces it. Name a new folder.")


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """Give an empty folder to fill, which becomes the target only if the block succeeds."""
    try:
        check_new_folder(target)
        path = target.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = _partial_path(path.parent)
        partial.mkdir()
        try:
            yield partial
            if path.exists():  # it may be someone's working folder, so it stays itself
                for child in partial.iterdir():
                    child.rename(path / child.name)
            else:
                partial.rename(path)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    except OSError as error:
        raise _cannot_write(target, error) from None


def _partial_path(folder: Path) -> Path:
    """Return a hidden, random name in the folder, for work that is not finished."""
    return folder / f".rater-{os.urandom(6).hex()}.partial"


def _cannot_write(target: str | os.PathLike[str], error: OSError) -> BookError:
    return BookError(f"{target} cannot be written: {error.strerror or error}.")
