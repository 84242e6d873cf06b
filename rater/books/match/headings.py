"""Matches a book's columns to a manual's inputs, and says what it did not find."""

import logging
import warnings
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

import polars as pl

from rater.books.match.mapping import Translations
from rater.engine.ignored_inputs import buying_elsewhere, warn_if_given
from rater.errors import BookError, BookWarning, closest, listing, suggestion
from rater.manual.plan import Plan
from rater.reading.numbers import Unreadable
from rater.reading.words import heading

SUFFIX = "_input"
_MOST_SPELLINGS = 100
_log = logging.getLogger("rater")
# What policy systems call the column that Rater knows as policy_id.
_POLICY_HEADINGS = {"policy", "policyno", "policynumber", "policynum", "policyref", "policykey"}


class Headings:
    def __init__(
        self, names: Collection[str], outputs: Collection[str], translations: Translations
    ) -> None:
        self.names: dict[str, str] = {}
        for name in names:
            self.names.setdefault(heading(name), name)
        self.outputs = outputs
        self.mapped: dict[str, str] = {}
        self._written: dict[str, str] = {}
        for theirs, ours in translations.columns:
            if heading(ours) not in self.names and heading(theirs) in self.names:
                theirs, ours = ours, theirs  # only one way round makes sense
            self.mapped[heading(theirs)] = self.known(ours)
            self._written[heading(theirs)] = theirs

    def known(self, name: str) -> str:
        if heading(name) not in self.names:
            raise BookError(
                f"--map: the manual has no input {name!r}.{suggestion(name, self.names.values())}"
            )
        return self.names[heading(name)]

    def wanted(self, but: Collection[str] = ()) -> list[str]:
        return [name for name in (*self.names.values(), *self._written.values()) if name not in but]

    def match(self, columns: Iterable[str], place: str) -> dict[str, str]:
        """Each input's column. A mapped column wins, then one that an earlier rating renamed."""
        candidates: dict[str, dict[int, list[str]]] = {}
        for column in columns:
            plain = heading(column)
            original = column.removesuffix(SUFFIX)
            if plain in self.mapped:
                name = self.mapped[plain]
                rank = 0
            elif (
                original != column and original in self.outputs and heading(original) in self.names
            ):
                name = original
                rank = 1
            elif plain in self.names:
                name = self.names[plain]
                rank = 2
            else:
                continue
            candidates.setdefault(name, {}).setdefault(rank, []).append(column)
        matched = {}
        for name, ranked in candidates.items():
            matched[name], *others = best = ranked[min(ranked)]
            if exactly := [
                column for column in best if column == self._written.get(heading(column))
            ]:
                matched[name], *others = exactly
            if others:
                raise BookError(
                    f"{place} has a duplicate header: "
                    f"{listing([repr(c) for c in best], last='and')} both "
                    f'mean {name}. Delete one, or choose with --map "{best[0]}={name}".'
                )
        return matched

    def check_mapping(self, columns: Collection[str]) -> None:
        for plain, written in self._written.items():
            if plain not in map(heading, columns):
                raise BookError(
                    f"--map: the book has no column {written!r}.{suggestion(written, columns)}"
                )

    def warn(
        self, place: str, columns: Iterable[str], matched: dict[str, str], expected: Sequence[str]
    ) -> None:
        lacking = [name for name in expected if name not in matched]
        spare = [c for c in columns if c not in matched.values() and c not in self.outputs]
        candidates = {
            heading(name): name for name in (*lacking, *{"policy_id", "risk"} - set(matched))
        }
        for column in spare:
            plain = heading(column)
            near = "policyid" if plain in _POLICY_HEADINGS else closest(plain, candidates, 0.8)
            shortened = (each for each, name in candidates.items() if _begins(name, plain))
            if (near := near or next(shortened, None)) in candidates:
                name = candidates[str(near)]
                message = (
                    f"{place} has a column {column!r} but no {name}, so it is rated without one. "
                    f'If they are the same, rename the column or give --map "{column}={name}".'
                )
                warnings.warn(message, BookWarning, stacklevel=2)
        if lacking:
            names = listing(lacking, 100, "or")
            note = f"{place} has no column for {names}: taken as blank, so any default applies."
            if spare:
                unread = listing([repr(column[:40]) for column in spare], 40, "and")
                note += f" Carried through, and not rated on: {unread}."
            _log.info(note)


def _begins(name: str, plain: str) -> bool:
    """Whether a heading is an input's name cut short: its first word, or four letters or more."""
    return plain == heading(name.partition("_")[0]) or (
        len(plain) > 3 and heading(name).startswith(plain)
    )


def warn_of_passed_over(plan: Plan, cells: dict[str, pl.Series], length: int) -> None:
    """Of cells that would buy a coverage, were their rows of another risk."""
    kinds = cells.get("risk", pl.Series([None], dtype=pl.String).new_from_index(0, length))
    elsewhere = buying_elsewhere(plan)
    names = sorted(set[str]().union(*elsewhere.values()).intersection(cells))
    if not names:
        return
    left = pl.DataFrame({"risk": kinds} | {name: cells[name].is_not_null() for name in names})
    # One spelling of a risk after another, on ever fewer rows: faster than grouping them all.
    for _ in range(_MOST_SPELLINGS):
        if not len(left):
            break
        kind = left["risk"].head(500).mode().sort()[0]
        rows = left["risk"].eq_missing(kind)
        with suppress(Unreadable):
            for name in sorted(elsewhere[risk := plan.risk_of(kind)].intersection(names)):
                if (rows & left[name]).any():
                    given = cells[name].filter(kinds.eq_missing(kind)).drop_nulls().unique()
                    for raw in given.cast(pl.String).head(20):
                        warn_if_given(risk, name, raw)
        left = left.filter(~rows)
