"""Tries the forms of key that a warning is about to suggest, so that its advice is known to work.

A key's *form* is the way that its cells match a value, such as `band`. A lint writes the forms that
might do between angle brackets, as in `Declare the key as <band or next higher>`. The table is
loaded under each, and the brackets become the first of these that is true:

    [size: band] or [size: next higher]                      the forms that load as the table stands
    [size: band] with the clause `"All" means all other`     one that loads with further clauses
    [size: band] once this is mended (B12: ...)              the one with the fewest errors

A `Proposal` is a declaration that can be changed, and a `Trial` loads one with the real reader.
"""

import re

from msgspec.structs import replace

from rater.errors import listing
from rater.language import syntax
from rater.manual.lints.subject import CheckedManual
from rater.manual.tables.index import Index
from rater.manual.tables.keys.form import key_form
from rater.manual.values import CODE, Type

_FORMS = re.compile(r"<([a-z ]+)>")
_MOST_ROWS_TRIED = 5_000  # Each trial reads the table again, and a check should stay quick.


class OtherForms:
    """The advice on one key of an index. `key` is its position among the table's keys, from 0."""

    def __init__(self, manual: CheckedManual, index: Index, key: int) -> None:
        self._manual = manual
        self._index = index
        self._key = key
        self._offers: dict[str, str] = {}

    def tried(self, advice: str) -> str:
        """Return a lint's advice with each `<form or form>` replaced by what is known to load."""
        for forms in _FORMS.findall(advice):
            if forms not in self._offers:
                self._offers[forms] = self._offer(forms.split(" or "))
        return _FORMS.sub(lambda found: self._offers[found[1]], advice)

    def _offer(self, forms: list[str]) -> str:
        # Only a manual that has such a warning needs these.
        from rater.manual.tables.survey import proposal as proposals
        from rater.manual.tables.survey.wording import with_wording

        table = self._index.table
        if len(table.rows) > _MOST_ROWS_TRIED:
            return f"{self._declared(forms[0])} (some cells may then need a clause)"
        newest = self._manual.plan.merged.tables[table.name]
        entry, *overrides = proposals.table_and_overrides(newest)
        assert isinstance(entry.declared, syntax.Table)
        trial = proposals.Trial(entry, overrides)
        written = proposals.as_proposal(entry.declared)
        changed = {}
        for form in forms:
            keys = list(written.keys)
            keys[self._key] = keys[self._key]._replace(form=form)
            changed[form] = replace(written, keys=keys)

        if loading := [form for form in forms if trial.loads(changed[form], self._types(form))]:
            return " or ".join(map(self._declared, loading))
        for form in forms:
            reworded = with_wording(changed[form], trial)
            if reworded != changed[form] and trial.loads(reworded, self._types(form)):
                clauses = _added_clauses(changed[form].text(), reworded.text())
                return f"{self._declared(form)} with {clauses}"
        errors = {form: trial.load(changed[form], self._types(form))[1] for form in forms}
        nearest = min(forms, key=lambda form: len(errors[form]))
        error = proposals.first_problem(errors[nearest])
        return f"{self._declared(nearest)} once this is mended ({error})"

    def _declared(self, form: str) -> str:
        return f"[{self._index.table.keys[self._key]}: {form}]"

    def _types(self, form: str) -> tuple[Type, ...]:
        """Return the types that the table would be looked up by, if the key had that form."""
        types = list(self._index.types)
        cells = {row.keys[self._key] for row in self._index.table.rows}
        types[self._key] = CODE if key_form(form).is_exact else key_form(form).apparent_type(cells)
        return tuple(types)


def _added_clauses(before: str, after: str) -> str:
    """Name the lines that a declaration has gained, without their comments."""
    lines = [line for line in after.split("\n") if line not in before.split("\n")]
    clauses = [f"`{line.partition('  # GUESS')[0].strip()}`" for line in lines]
    noun = "clause" if len(clauses) == 1 else "clauses"
    return f"the {noun} {listing(clauses, last='and')}"
