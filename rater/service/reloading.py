"""Loads a served manual again when its files change, for `rater serve --reload`.

A `Reloader` holds the *catalog*, the dict of served manuals that the routes read. Its thread looks
at each manual's files a few times a second, and replaces the manual's entry after an edit. A
request that has begun keeps the manual that it had. If the edited manual has an error, the entry
stays as it was, and the error is logged and kept in `errors`:

    09:41:07 Reloaded boats.
    09:42:30 boats does not check, so its last good version is still served. boats/2025.rater:7 ...

The files to watch are those that loading read or looked for, which `files.recording` lists. That
covers tables, workbooks and the manuals that this one extends. Each process has a `Reloader` of its
own and shares nothing with the others, so this works under any number of workers.

A *snapshot* has the size and times of each watched file, so any write to one changes it.
"""

import logging
import os
import time
import weakref
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from threading import Thread

from rater import storage
from rater.api import Manual, ManualOrName
from rater.errors import RaterError
from rater.manual.editions.files import recording
from rater.manual.editions.folder import SUFFIX, find_folder, split_name
from rater.reports.text import printable
from rater.service.catalog import ServedManual, load_catalog

_SECONDS_BETWEEN_LOOKS = 0.2
# A manual with an error is also tried again after this many looks, which is 5 seconds. What mends
# it may be in no watched file, as when the folder of a manual that it extends is put in place.
_LOOKS_BETWEEN_RETRIES = 25
_log = logging.getLogger("rater")

_Snapshot = dict[Path, object]


class Reloader:
    """A catalog that follows the files of its manuals, once `start` has been called.

    Attributes:
        catalog: The last good version of each manual, by its name.
        errors: For each manual, why its latest edit is not served, or None if it is.
    """

    def __init__(self, sources: Sequence[ManualOrName]) -> None:
        """Load the manuals, as `load_catalog` does. An error in one is raised, this first time."""
        self.catalog = load_catalog(sources)
        self.errors: dict[str, str | None] = dict.fromkeys(self.catalog)
        self._watches = {name: _Watch() for name in self.catalog}
        self._sources: dict[str, list[ManualOrName]] = {name: [] for name in self.catalog}
        for source in sources:
            name, fixed_source = _name_and_fixed_source(source)
            self._sources[name].append(fixed_source)

    def start(self) -> None:
        """Keep looking on a thread, which ends when nothing uses this object any more."""
        start_thread = partial(_start_thread, weakref.ref(self))
        start_thread()
        if hasattr(os, "register_at_fork"):  # A worker that is forked inherits no thread.
            os.register_at_fork(after_in_child=start_thread)

    def look(self) -> None:
        """Look at every manual's files once, and load again each manual that is due."""
        for name, watch in self._watches.items():
            if watch.is_due(has_error=self.errors[name] is not None):
                self._reload(name, watch)

    def _reload(self, name: str, watch: "_Watch") -> None:
        with recording() as readings:
            outcome = _loaded_or_error(name, self._sources[name])
        is_settled = watch.is_unchanged()
        watch.files.update(Path(read.folder, read.relative.replace("\\", "/")) for read in readings)
        watch.folders.update(Path(read.folder) for read in readings)
        if not is_settled:  # It may be half old and half new. A later look will load it again.
            return
        if isinstance(outcome, str):
            self._keep_last_good(name, outcome)
        else:
            self._serve(name, outcome)

    def _serve(self, name: str, manual: ServedManual) -> None:
        is_different = manual.description() != self.catalog[name].description()
        had_error = self.errors[name] is not None
        self.catalog[name] = manual
        self.errors[name] = None
        if is_different or had_error:
            _log.info("%s Reloaded %s.", time.strftime("%X"), name)

    def _keep_last_good(self, name: str, error: str) -> None:
        if error != self.errors[name]:
            self.errors[name] = error
            message = "%s %s does not check, so its last good version is still served.\n%s"
            _log.warning(message, time.strftime("%X"), name, printable(error))


class _Watch:
    """The files of one manual, and whether they have changed since it was last loaded.

    It starts with no files, and is due at once. A load that finds more files makes it due again,
    since one of those might have been written just after it was read.

    Attributes:
        files: Every file that any load of the manual has read or looked for.
        folders: The folders of the manuals among those, where a new edition's file may appear.
    """

    def __init__(self) -> None:
        self.files: set[Path] = set()
        self.folders: set[Path] = set()
        self._at_last_look: _Snapshot = {}
        self._at_last_load: _Snapshot | None = None
        self._looks_since_load = 0

    def is_due(self, has_error: bool) -> bool:
        """Look at the files, and tell whether to load the manual now. The caller must then do so.

        Files that have changed since the look before may still be being saved, so that waits.
        """
        is_still = self.is_unchanged()
        self._looks_since_load += 1
        if not is_still:
            self._at_last_look = self._snapshot()
            return False
        is_retry = has_error and self._looks_since_load >= _LOOKS_BETWEEN_RETRIES
        if self._at_last_look == self._at_last_load and not is_retry:
            return False
        self._at_last_load = self._at_last_look
        self._looks_since_load = 0
        return True

    def is_unchanged(self) -> bool:
        """Tell whether the files are as they were at the last look."""
        return self._snapshot() == self._at_last_look

    def _snapshot(self) -> _Snapshot:
        rule_files = [file for folder in self.folders for file in _rule_files_in(folder)]
        return {file: _stamp(file) for file in (*self.files, *rule_files)}


def _rule_files_in(folder: Path) -> list[Path]:
    try:
        return [file for file in folder.iterdir() if file.suffix.lower() == SUFFIX]
    except OSError:
        return []


def _stamp(file: Path) -> object:
    """Return what any write to a file changes, or None if there is no such file."""
    try:
        return storage.stamp(file.stat())
    except (OSError, ValueError):
        return None


def _name_and_fixed_source(source: ManualOrName) -> tuple[str, ManualOrName]:
    """Return a manual's name, and a source that will always lead to the same folder.

    Else a folder that was briefly missing would give way to a shipped manual of the same name.
    """
    if isinstance(source, Manual):
        return source.name, source
    name, edition = split_name(source)
    folder = find_folder(name)
    return folder.name, f"{folder.path}@{edition}" if edition else folder.path


def _loaded_or_error(name: str, sources: list[ManualOrName]) -> ServedManual | str:
    """Load one manual from its sources, or return the text of what kept it from loading."""
    try:
        return load_catalog(sources)[name]
    except RaterError as error:
        return str(error)
    except Exception as error:  # A fault in Rater itself must not end the watching.
        return f"Rater failed with {type(error).__name__}: {error}"


def _start_thread(reference: "weakref.ref[Reloader]") -> None:
    Thread(target=_keep_looking, args=(reference,), name="rater reload", daemon=True).start()


def _keep_looking(reference: "weakref.ref[Reloader]") -> None:
    while reloader := reference():
        reloader.look()
        del reloader  # so that it can be collected during the sleep
        time.sleep(_SECONDS_BETWEEN_LOOKS)
