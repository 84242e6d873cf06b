"""Tells the readers of a book what the manual and the user expect to find in it.

A flat table can be read without knowing much of the manual. Nested policies and related tables
cannot, since only the manual says that `car` holds rows, or that `territory` belongs on them.
`rater.books.match.sources` makes one `Expected` for each book that it opens.

A *field* is a heading or a JSON key as the book spells it. Its *name* is what the manual or the
user calls it: an input, `policy_id`, `risk`, or a column that was asked for, such as a weight. With
the map `TERR=territory`, the field "TERR" has the name `territory`. Other fields are only *carried*
into the rated book.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from msgspec.structs import replace

from rater.books.read.cleanup.alignment import converted
from rater.books.read.cleanup.code_numbers import places_by_input
from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.engine.quote.input_names import InputNames
from rater.engine.quote.nesting import Nesting
from rater.engine.quote.nesting_rules import NestingRules
from rater.manual.plan import Plan, Risk
from rater.reading.numbers import Unreadable
from rater.reading.words import heading, read_code

NO_RISK = -1  # in place of a risk's number


@dataclass
class Expected:
    """The manual's view of one book. It holds no rows, so Spark can send it to other machines.

    Attributes:
        plans: The editions that will rate the book.
        kinds: The kind of value, such as "number", for each name.
        wanted: The headings by which a header is found under a title.
        match: Takes a table's fields and what messages call it, and gives the field for each name.
        premiums: The names of the columns of charged or expiring premiums.
        risk_fields: The risk for each field that the user mapped to one, as by `vehicles=car`.
        risk_codes: The user's translations for the column `risk`, by `read_code` of the book's.
    """

    plans: Sequence[Plan]
    kinds: Mapping[str, str]
    wanted: list[str]
    match: Callable[[Iterable[str], str], dict[str, str]]
    premiums: Sequence[str] = ()
    risk_fields: Mapping[str, str] = field(default_factory=dict)
    risk_codes: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def plan(self) -> Plan:
        """A stand-in that has the risks and the inputs of all the editions. It cannot rate."""
        merged = self.plans[-1]
        for plan in self.plans[:-1]:
            risks = dict(merged.risks)
            for name, risk in plan.risks.items():
                risks[name] = _with_inputs_of(risks.get(name, risk), risk)
            policy = _with_inputs_of(merged.policy, plan.policy)
            merged = replace(merged, risks=risks, policy=policy)
        return merged

    @cached_property
    def risks(self) -> list[str]:
        """The kinds of row. A risk's position in this list is its *number*."""
        return list(dict.fromkeys(risk for plan in self.plans for risk in plan.risks))

    @cached_property
    def inputs(self) -> set[str]:
        """The names of the manual's inputs."""
        return set(self.plan.input_names())

    @cached_property
    def rules(self) -> NestingRules:
        """What the nesting of a policy means."""
        return NestingRules(self.plan)

    @cached_property
    def nesting(self) -> Nesting:
        """What flattens a quote's policy, and so says what is wrong with one."""
        return Nesting(self.plan, InputNames(self.plan))

    @cached_property
    def code_places(self) -> dict[str, int]:
        """The inputs in which a number must stay apart from text, each with a count of places.

        The number 2134 may be the code 02134 without its zero, and the text "2134" may not. So
        where such a number becomes text, it is written with those places, as "2134.0".
        """
        return places_by_input(self.plans)

    def name_of(self, field_: str) -> str | None:
        """Return a field's name, or None if it is only carried."""
        return next(iter(self.match([field_], "")), None)

    def risk_held_by(self, field_: str) -> str | None:
        """Return the risk whose rows a field may hold, if it is named for one."""
        for mapped, risk in self.risk_fields.items():
            if heading(mapped) == heading(field_):
                return risk
        return self.rules.risk_named(field_)

    def is_premium(self, name: str) -> bool:
        """Tell whether a name is that of a premium, which must count once for its policy."""
        return heading(name) in map(heading, self.premiums)

    def risk_numbers(self, cells: pl.Series) -> Array:
        """Return the number of the risk that each cell of a column `risk` names, or `NO_RISK`."""
        texts = plain(cells).cast(pl.String).fill_null("")
        numbers = {text: self._risk_number(text) for text in texts.unique()}
        if not numbers:
            return np.zeros(0, np.int16)
        return texts.replace_strict(numbers, return_dtype=pl.Int16).to_numpy()

    def _risk_number(self, text: str) -> int:
        translated = self.risk_codes.get(read_code(text), text)
        for plan in reversed(self.plans):
            with suppress(Unreadable):
                return self.risks.index(plan.risk_of(translated))
        return NO_RISK

    def converted(self, cells: pl.Series, dtype: pl.DataType, name: str | None) -> pl.Series:
        """Convert a column to a wider type, so that the input called `name` reads it alike."""
        if cells.dtype == dtype:
            return cells
        is_amount = self.kinds.get(name or "") in ("number", "limit")
        return converted(cells, dtype, is_amount, self.code_places.get(name or "", 0))


def _with_inputs_of(risk: Risk, earlier: Risk) -> Risk:
    return replace(risk, inputs=earlier.inputs | risk.inputs)
