"""Finds the column that holds each of a manual's inputs, and warns of likely mistakes.

`OpenBook` calls this for each file or sheet of a book. Headings are compared in their *plain* form,
without case, spaces or punctuation, so that `BI Limit` is the input `bi_limit`. A missing optional
column means that a coverage is not bought, so a misspelt heading would lower premiums silently.
That is why this module also reports what it did not find.

>>> headings = Headings(["territory", "bi_limit"], ["total"], Translations("TERR=territory"))
>>> headings.match(["Agent", "TERR", "BI Limit"], "book.csv")
{'territory': 'TERR', 'bi_limit': 'BI Limit'}
"""

import logging
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum

from rater.books.match.mapping import Translations
from rater.engine.caller import warn_caller
from rater.errors import BookError, listing, suggestion
from rater.manual.derived.lookalikes import resembled_input
from rater.reading.words import heading

# A rated book adds this to the heading of a column that has the same name as a result.
SUFFIX = "_input"

_log = logging.getLogger("rater")


class _Claim(IntEnum):
    """The reason that a column may hold an input. The lowest wins if several columns may."""

    MAPPED = 0  # the user said so
    RENAMED = 1  # an earlier rating gave it the suffix, and put a result under the input's name
    SAME_NAME = 2


class Headings:
    """The names to look for among a book's headings, with the user's translations of them.

    Args:
        names: The inputs, and any other columns to find, such as `policy_id`.
        outputs: The columns that rating adds. A book that was rated before has them already.
        translations: What the user gave as `--map`.
        risks: The manual's kinds of row, to which a field of nested rows may be mapped.

    Attributes:
        risk_fields: The risk for each field that is mapped to one, as by `vehicles=car`.
    """

    def __init__(
        self,
        names: Collection[str],
        outputs: Collection[str],
        translations: Translations,
        risks: Collection[str] = (),
    ) -> None:
        self._outputs = outputs
        # The keys of these three are plain forms.
        self._names: dict[str, str] = {}
        self._mapped_to: dict[str, str] = {}  # the input that a mapped heading stands for
        self._mapped_spellings: dict[str, str] = {}  # a mapped heading, as the user wrote it
        for name in names:
            self._names.setdefault(heading(name), name)
        self.risk_fields: dict[str, str] = {}
        for theirs, ours in translations.columns:
            self._add_translation(theirs, ours, risks)

    def _add_translation(self, theirs: str, ours: str, risks: Collection[str]) -> None:
        """Take in an entry `theirs=ours` of the map, such as `TERR=territory` or `vehicles=car`.

        An input may have a risk's name, so one entry may be of both those kinds.
        """
        ours_is_input = heading(ours) in self._names
        theirs_is_input = heading(theirs) in self._names
        if risk := next((risk for risk in risks if heading(risk) == heading(ours)), None):
            self.risk_fields[theirs] = risk
            if not ours_is_input and not theirs_is_input:
                return

        if theirs_is_input and not ours_is_input:  # It was written the wrong way round.
            theirs, ours = ours, theirs
        self._mapped_to[heading(theirs)] = self.input_named(ours)
        self._mapped_spellings[heading(theirs)] = theirs

    def input_named(self, name: str) -> str:
        """Return the manual's spelling of an input that the user named, or raise BookError."""
        if heading(name) not in self._names:
            raise BookError(
                f"--map: the manual has no input {name!r}.{suggestion(name, self._names.values())}"
            )
        return self._names[heading(name)]

    def wanted(self, but: Collection[str] = ()) -> list[str]:
        """List the names and mapped headings that a reader of files should look for."""
        names = (*self._names.values(), *self._mapped_spellings.values())
        return [name for name in names if name not in but]

    def match(self, columns: Iterable[str], place: str) -> dict[str, str]:
        """Return the column of each input that has one. Errors name the file or sheet `place`."""
        candidates: dict[str, dict[_Claim, list[str]]] = {}
        for column in columns:
            if claimed := self._claim_of(column):
                name, claim = claimed
                candidates.setdefault(name, {}).setdefault(claim, []).append(column)
        return {
            name: self._only_column(name, by_claim[min(by_claim)], place)
            for name, by_claim in candidates.items()
        }

    def _claim_of(self, column: str) -> tuple[str, _Claim] | None:
        """Return the input that a column may hold and the reason, or None if it holds none."""
        plain = heading(column)
        if plain in self._mapped_to:
            return self._mapped_to[plain], _Claim.MAPPED
        original = column.removesuffix(SUFFIX)
        if original != column and original in self._outputs and heading(original) in self._names:
            return original, _Claim.RENAMED
        if plain in self._names:
            return self._names[plain], _Claim.SAME_NAME
        return None

    def _only_column(self, name: str, rivals: list[str], place: str) -> str:
        """Choose among columns with equal claims. Only the exact spelling in a mapping can."""
        spelt_as_mapped = [
            column for column in rivals if column == self._mapped_spellings.get(heading(column))
        ]
        chosen, *others = spelt_as_mapped or rivals
        if others:
            raise BookError(
                f"{place} has a duplicate header: "
                f"{listing([repr(column) for column in rivals], last='and')} both "
                f'mean {name}. Delete one, or choose with --map "{rivals[0]}={name}".'
            )
        return chosen

    def check_mapping(self, columns: Collection[str]) -> None:
        """Raise BookError if the user mapped a heading that is not among the book's columns."""
        lists = [field for field in self.risk_fields if heading(field) not in self._names]
        for written in (*self._mapped_spellings.values(), *lists):
            if heading(written) not in map(heading, columns):
                raise BookError(
                    f"--map: the book has no column {written!r}.{suggestion(written, columns)}"
                )

    def report_missing(
        self, place: str, columns: Iterable[str], matched: dict[str, str], expected: Sequence[str]
    ) -> None:
        """Log the inputs that have no column, and warn of each unread column that resembles one.

        Args:
            place: The name of the file or sheet.
            columns: All of its headings.
            matched: What `match` returned for them.
            expected: The inputs that its rows can have.
        """
        missing = [name for name in expected if name not in matched]
        unread = [
            column
            for column in columns
            if column not in matched.values() and column not in self._outputs
        ]
        missing_special = [name for name in ("policy_id", "risk") if name not in matched]
        candidates = {heading(name): name for name in (*missing, *missing_special)}
        for column in unread:
            if name := resembled_input(column, candidates):
                message = (
                    f"{place} has a column {column!r} but no {name}, so it is rated without one. "
                    f'If they are the same, rename the column or give --map "{column}={name}".'
                )
                warn_caller(message)
        if missing:
            names = listing(missing, 100, "or")
            note = f"{place} has no column for {names}: taken as blank, so any default applies."
            if unread:
                carried = listing([repr(column[:40]) for column in unread], 40, "and")
                note += f" Carried through, and not rated on: {carried}."
            _log.info(note)
