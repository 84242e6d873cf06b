"""Files that appear whole or not at all, and never in place of an input."""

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


def check_target(target: str | os.PathLike[str], inputs: Iterable[Path]) -> None:
    """Before any work is done."""
    if os.fspath(target) == STANDARD_OUTPUT:
        return
    path = Path(target)
    if os.path.isdir(path):
        raise BookError(f"{path} is a folder. Name a file to write.")
    if not os.path.isdir(path.resolve().parent):
        raise BookError(f"{path} cannot be written: there is no folder {path.parent}.")
    for given in inputs:
        if os.fspath(given) == "-":
            given = Path("/dev/stdin")
        if os.path.isfile(path) and os.path.isfile(given) and path.samefile(given):
            raise BookError(f"{path} is an input, and Rater never replaces one. Name another file.")
        if os.path.isdir(given) and path.resolve().is_relative_to(given.resolve()):
            raise BookError(
                f"{path} would become part of the input folder {given}. Write it elsewhere."
            )


@contextmanager
def whole_file(target: str | os.PathLike[str]) -> Iterator[Path]:
    """A file to write, which takes the target's place only if all goes well."""
    to_stdout = os.fspath(target) == STANDARD_OUTPUT
    path = Path(target)
    # A pipe or a device is written to, not replaced.
    copied = to_stdout or (path.exists() and not path.is_file())
    path = path if copied else path.resolve()
    folder = Path(tempfile.gettempdir()) if copied else path.parent
    partial = folder / f".rater-{os.urandom(6).hex()}.partial"
    try:
        partial.touch(0o600 if copied else 0o666, exist_ok=False)
        if path.is_file() and not copied:
            shutil.copymode(path, partial)
        yield partial
        if not copied:
            partial.replace(path)
            return
        with partial.open("rb") as written:
            if to_stdout:
                if hasattr(sys.stdout, "buffer"):
                    shutil.copyfileobj(written, sys.stdout.buffer)
                else:  # a notebook's takes only text
                    shutil.copyfileobj(io.TextIOWrapper(written, "utf-8", newline=""), sys.stdout)
                sys.stdout.flush()
            else:
                with path.open("wb") as device:
                    shutil.copyfileobj(written, device)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BookError(f"{target} cannot be written: {error.strerror or error}.") from None
    finally:
        partial.unlink(missing_ok=True)


def check_new_folder(target: Path) -> None:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise BookError(f"{target} exists already, and Rater never replaces it. Name a new folder.")


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """A folder to fill, which becomes the target only if all goes well."""
    try:
        check_new_folder(target)
        path = target.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.parent / f".rater-{os.urandom(6).hex()}.partial"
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
        raise BookError(f"{target} cannot be written: {error.strerror or error}.") from None
