"""A policy as a program holds it, nested or flat, to a list of rows."""

import dataclasses
from collections.abc import Mapping
from enum import Enum
from typing import Any

import msgspec

from rater.errors import Fault, Invalid, listing
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.reading.numbers import UNSETTLED, Unreadable
from rater.reading.words import heading

Row = dict[str, Any]
Path = tuple[str | int, ...]  # of keys and positions, in the policy as it was given
_SCALARS = frozenset((str, int, float, bool, type(None)))
_DEEPEST = 50
_FORMS = (
    "A policy is a dict of inputs, in which a risk's name may hold a list of its rows; "
    "or a list of such dicts, one for each row."
)


class StrayName(str):
    """One that is no input, and stood at the top of the policy though its first row has it."""


class NotAPolicy(Invalid):
    """What was given has not the shape of a policy, whatever its values."""


def _fields(given: Any) -> Row | None:
    """A copy, if it is any kind of record."""
    if isinstance(given, Mapping):
        return dict(given)
    if isinstance(given, msgspec.Struct):
        return {n: v for n, v in msgspec.structs.asdict(given).items() if v is not msgspec.UNSET}
    if dataclasses.is_dataclass(given) and not isinstance(given, type):
        return {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
    if hasattr(given, "_asdict"):
        return dict(given._asdict())
    is_pandas_row = hasattr(given, "to_dict") and getattr(given, "ndim", None) == 1
    return dict(given.to_dict()) if is_pandas_row else None


def _records(given: Any) -> list[Row] | None:
    """Of one record, a list of them, or a frame."""
    if type(given) is not list:
        if (only := _fields(given)) is not None:
            return [only]
        if hasattr(given, "to_dicts"):
            return list(given.to_dicts())
        if hasattr(given, "to_dict") and getattr(given, "ndim", None) == 2:
            return list(given.to_dict("records"))
        if not isinstance(given, list | tuple):
            return None
    records = [each.copy() if type(each) is dict else _fields(each) for each in given]
    return None if None in records else records  # type: ignore[return-value]


def _refused(message: str, path: Path, name: str | None = None) -> NotAPolicy:
    error = NotAPolicy(message)
    error.faults = [Fault("invalid", message, None, name, path)]
    return error


class Nesting:
    def __init__(self, plan: Plan, names: dict[str, str]) -> None:
        """`names` has each input's name by its heading."""
        self.plan = plan
        self.names = names
        self.inputs = set(names.values())
        self.risks = {heading(risk): risk for risk in plan.risks}
        self.keys = {
            name: [each for each in risk.inputs.values() if each.refers_to]
            for name, risk in plan.risks.items()
        }

    def flattened(self, policy: object) -> tuple[list[Row], list[Path]]:
        """The rows, a parent before its children, and where each stood."""
        if not (records := _records(policy)):
            raise _refused(_FORMS, ())
        rows: list[Row] = []
        paths: list[Path] = []
        is_list = isinstance(policy, list | tuple) or len(records) > 1
        for position, record in enumerate(records):
            path: Path = (position,) if is_list else ()
            children = self._take_children(record, path)
            if children and not record.get("risk") and len(records) == 1:
                self._add(children, path, {}, rows, paths)
                if not rows:
                    raise _refused(f"This policy has no {listing(list(self.plan.risks))}.", path)
                self._share(record, rows)
                continue
            rows.append(record)
            paths.append(path)
            if children:
                self._add(children, path, {self._risk_of(record, path): record}, rows, paths)
        return rows, paths

    def _risk_of(self, record: Row, path: Path) -> str:
        try:
            return self.plan.risk_of(record.get("risk"))
        except Unreadable as error:
            raise _refused(str(error), (*path, "risk"), "risk") from None

    def _take_children(self, record: Row, path: Path) -> list[tuple[str, str, list[Row]]]:
        children = []
        for key, value in [*record.items()]:
            if key in self.inputs and type(value) in _SCALARS:
                continue
            if isinstance(value, Enum):
                record[key] = value.value
            risk = key if key in self.plan.risks else self.risks.get(heading(str(key)))
            if risk is None:
                continue
            if (own := [] if value is None else _records(value)) is not None:
                children.append((key, risk, own))
                del record[key]
            elif heading(key) not in self.names:
                raise _refused(f"{key} holds a list of rows, each a dict of inputs.", (*path, key))
        return children

    def _add(
        self,
        children: list[tuple[str, str, list[Row]]],
        path: Path,
        parents: dict[str, Row],
        rows: list[Row],
        paths: list[Path],
    ) -> None:
        """`parents` has the rows that these stand in, by their risks, the nearest last."""
        if len(path) > 2 * _DEEPEST:
            raise _refused(f"Rows are nested more than {_DEEPEST} deep.", ())
        for key, risk, records in children:
            for position, record in enumerate(records):
                own = (*path, key, position)
                if record.get("risk") not in (None, risk) and self._risk_of(record, own) != risk:
                    raise _refused(
                        f"A row under {key} has the risk {record['risk']!r}.", own, "risk"
                    )
                inner = self._take_children(record, own)
                record["risk"] = risk
                if parents:
                    self._refer(record, risk, parents, own)
                rows.append(record)
                paths.append(own)
                if inner:
                    outer = {name: row for name, row in parents.items() if name != risk}
                    self._add(inner, own, outer | {risk: record}, rows, paths)

    def _refer(self, row: Row, risk: str, parents: dict[str, Row], path: Path) -> None:
        *_, nearest = parents
        for parent, cells in parents.items():
            keys = [
                each for each in self.keys[risk] if each.refers_to and each.refers_to[0] == parent
            ]
            if parent == nearest and not keys:
                message = f"The risk {risk} has no key of {parent}, so it cannot stand inside one."
                raise _refused(f"{message} Put it at the top of the policy.", path)
            if len(keys) > 1:  # the parent is the one that the row leaves unsaid
                keys = [each for each in keys if self._cell(row, each.name) is None]
                keys = [each for each in keys if each.required] or keys
                if len(keys) > 1 and parent == nearest:
                    names = listing([each.name for each in keys])
                    raise _refused(f"Its {parent} could be its {names}. Give that input.", path)
            if len(keys) == 1:
                self._fill(row, keys[0], cells, path)

    def _cell(self, row: Row, name: str) -> Any:
        if name in row or self.inputs.issuperset(row):
            return row.get(name)
        return next(
            (v for key, v in row.items() if self.names.get(heading(str(key))) == name), None
        )

    def _fill(self, row: Row, key: Input, parent: Row, path: Path) -> None:
        assert key.refers_to
        risk, name = key.refers_to
        ours = self._cell(row, key.name)
        theirs = self._cell(parent, name)
        if ours is None:
            if not key.required and not _differ(key, theirs, None):  # else it would rate unlinked
                message = f"Give this {risk} its {name}, so that rows inside it can refer to it."
                raise _refused(message, (*path, key.name), key.name)
            row[key.name] = theirs
        elif _differ(key, ours, theirs):
            message = f"{key.name} is {ours!r}, but this row stands inside the {risk} {theirs!r}."
            raise _refused(message, (*path, key.name), key.name)

    def _share(self, top: Row, rows: list[Row]) -> None:
        """What stands at the top is the policy's, or else is for each row that lacks its own."""
        plan = self.plan
        for key, value in top.items():
            name = key if key in self.inputs else self.names.get(heading(str(key)))
            if value is None or name == "risk":
                continue
            if name is None or name == "policy_id" or name in plan.policy.inputs:
                own = name and self._cell(rows[0], name)
                each = plan.policy.inputs.get(name or "")
                if own is None:
                    rows[0][key if name else StrayName(key)] = value
                elif str(own) != str(value) and (not each or _differ(each, own, value)):
                    raise _refused(f"{name} is both {value!r} and {own!r}.", (key,), name)
                continue
            takers = [row for row in rows if name in plan.risks[row["risk"]].inputs]
            if not takers:
                owners = listing([r for r, risk in plan.risks.items() if name in risk.inputs])
                raise _refused(
                    f"{name} is an input of {owners}: put it in such a row.", (key,), name
                )
            for row in takers:
                if self._cell(row, name) is None:
                    row[name] = value


def _differ(each: Input, one: object, other: object) -> bool:
    try:
        return each.read(one, UNSETTLED) != each.read(other, UNSETTLED)
    except Unreadable:
        return True
