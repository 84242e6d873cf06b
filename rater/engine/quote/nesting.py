"""Flattens a policy, as a program holds it, into the list of rows that the quoter rates.

A *risk* is a kind of row, such as a driver. In a nested policy a risk's name holds its rows. Each
becomes a row with a `risk`. A row that stood inside another also gets its *key* to that parent, the
input that the manual declares as `key of driver.id`:

    {"start": "2024-05-01", "driver": [{"id": "A", "incident": [{"points": 3}]}]}

    row                                                     path
    {"id": "A", "risk": "driver", "start": "2024-05-01"}    ("driver", 0)
    {"points": 3, "risk": "incident", "driver": "A"}        ("driver", 0, "incident", 0)

A row's *path* says where it stood, so that a fault can point to the field. Of the inputs at the
top, the policy's own go into the first row, and any other into each row that takes it and lacks it.
Likewise a row hands any input that its own risk lacks to the rows inside it, and the nearest wins.
The caller's own objects are never changed.
"""

from enum import Enum

from msgspec import Struct

from rater import limits
from rater.engine.quote.input_names import InputNames, Path, Row, StrayName
from rater.engine.quote.nesting_rules import TOO_DEEP, NestingRules, keys_left_open, not_rows_reason
from rater.engine.quote.records import as_rows, is_plain
from rater.errors import Fault, Invalid, listing
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.reading.numbers import UNSETTLED, Unreadable

_SCALARS = frozenset((str, int, float, bool, type(None)))
_WHAT_A_POLICY_IS = (
    "A policy is a dict of inputs, in which a risk's name may hold a list of its rows; "
    "or a list of such dicts, one for each row."
)


class NotAPolicy(Invalid):
    """The error for something that lacks the shape of a policy, whatever its values are."""


class FlatPolicy(Struct):
    """A policy's rows, each parent before its children, and the path to where each stood."""

    rows: list[Row]
    paths: list[Path]


class _Children(Struct):
    """The rows that a record holds under one name, which is a risk's as the caller spelt it."""

    name: str
    risk: str
    rows: list[Row]


class Nesting:
    """The ways in which one manual's risks may stand inside each other.

    A *record* is one dict of the caller's, which is either a row or the top of a nested policy.
    `as_rows` copies each record, and the methods here then change the copies in place.

    Names keep the caller's spelling, which the code calls `written`, as "BI Limit" for the input
    `bi_limit`. So go through `_names`: `match(written)` gives the manual's name or None, and
    `value_in(row, name)` finds a value under any spelling. A value of None counts as not given.

    Only a fault of shape raises NotAPolicy. Unknown names and bad values stay in the rows, for the
    quoter to report. With `passes_over`, so does a plain value under a risk's name, as in a book.
    """

    def __init__(self, plan: Plan, names: InputNames, passes_over: bool = False) -> None:
        self._plan = plan
        self._names = names
        self._passes_over = passes_over
        self._rules = NestingRules(plan)
        self._own_names = self._rules.own_names

    def flattened(self, policy: object) -> FlatPolicy:
        """Flatten a record, a list of records or a frame. Raise NotAPolicy if it cannot be.

        A record is the top of a nested policy if it is the only record, holds a risk's name with
        rows, and has no `risk` of its own. Any other record is a row, which may have rows inside
        it.
        """
        records = as_rows(policy)
        if not records:
            raise not_a_policy_at_all()
        flat = FlatPolicy([], [])
        is_list = isinstance(policy, (list, tuple)) or len(records) > 1
        for position, record in enumerate(records):
            path: Path = (position,) if is_list else ()
            children = self._take_children(record, path)
            if children and not self._names.value_in(record, "risk") and len(records) == 1:
                # This record is no row itself: it is the top of a nested policy.
                self._add_children(children, path, {}, flat)
                if not flat.rows:
                    raise _not_a_policy(self._rules.no_rows_reason, path)
                self._hand_down(record, flat.rows)
            else:
                flat.rows.append(record)
                flat.paths.append(path)
                if children:
                    self._add_family(record, self._risk_of(record, path), children, path, {}, flat)
        return flat

    def _risk_of(self, record: Row, path: Path) -> str:
        try:
            return self._plan.risk_of(self._names.value_in(record, "risk"))
        except Unreadable as error:
            raise _not_a_policy(str(error), (*path, "risk"), "risk") from None

    def _take_children(self, record: Row, path: Path) -> list[_Children]:
        """Remove the lists of rows from a record, and return them. Also unwrap any Enum in it."""
        children = []
        input_names = self._names.exact
        for name, value in list(record.items()):
            if name in input_names and type(value) in _SCALARS:  # the usual case, told quickly
                continue
            if isinstance(value, Enum):
                record[name] = value.value
            risk = self._rules.risk_named(name)
            if risk is None:
                continue
            rows = [] if value is None else as_rows(value)
            if rows is not None:
                children.append(_Children(name, risk, rows))
                del record[name]
            elif self._passes_over and is_plain(value):
                continue
            elif self._names.match(name) is None:  # An input may have the name of a risk.
                raise _not_a_policy(not_rows_reason(name), (*path, name))
        return children

    def _add_children(
        self, children: list[_Children], path: Path, parents: dict[str, Row], flat: FlatPolicy
    ) -> None:
        """Add some rows to the flat policy, each followed by the rows inside it.

        `parents` has the rows that these stand inside, by their risks, with the nearest last.
        """
        if len(path) > 2 * limits.POLICY_DEPTH:  # Each level adds a name and a position.
            raise _not_a_policy(TOO_DEEP, ())
        for group in children:
            risk = group.risk
            for position, row in enumerate(group.rows):
                row_path = (*path, group.name, position)
                if row.get("risk") not in (None, risk) and self._risk_of(row, row_path) != risk:
                    message = f"A row under {group.name} has the risk {row['risk']!r}."
                    raise _not_a_policy(message, row_path, "risk")
                grandchildren = self._take_children(row, row_path)
                row["risk"] = risk
                if parents:
                    self._refer_to_parents(row, risk, parents, row_path)
                flat.rows.append(row)
                flat.paths.append(row_path)
                if grandchildren:
                    self._add_family(row, risk, grandchildren, row_path, parents, flat)

    def _add_family(
        self,
        row: Row,
        risk: str,
        children: list[_Children],
        path: Path,
        parents: dict[str, Row],
        flat: FlatPolicy,
    ) -> None:
        """Add the rows inside a row, and move to them the inputs that it holds only for them.

        The row itself must be in `flat` already. An input that no row inside it takes stays on the
        row. If the row has the same risk as one of its `parents`, it replaces that one as a parent.
        """
        ancestors = {name: parent for name, parent in parents.items() if name != risk}
        ancestors[risk] = row
        first_inside = len(flat.rows)
        self._add_children(children, path, ancestors, flat)
        own_names = self._own_names[risk]
        if own_names.issuperset(row):
            return
        for name, written in self._inputs_in(row, path).items():
            if name in own_names:
                continue
            if self._give_to_takers(flat.rows[first_inside:], name, row[written]):
                del row[written]

    def _inputs_in(self, record: Row, path: Path) -> dict[str, str]:
        """Return how a record spells each input that it gives. Refuse one that it gives twice."""
        spellings: dict[str, str] = {}
        for written, value in record.items():
            name = self._names.match(written)
            if name is None or value is None:
                continue
            if name in spellings:
                message = f"{name} is given twice, the second time as {written!r}."
                raise _not_a_policy(message, (*path, written), name)
            spellings[name] = written
        return spellings

    def _refer_to_parents(self, row: Row, risk: str, parents: dict[str, Row], path: Path) -> None:
        """Fill a row's key to the row that it stands inside, and to any further out that it can.

        `keys_left_open` chooses among several keys of one parent. If the row gives them all, none
        is filled or checked. Having no key, or several to choose from, is an error for the nearest
        parent, and is passed over for one further out.
        """
        *_, nearest = parents
        for parent_risk, parent in parents.items():
            keys = self._rules.keys.get((risk, parent_risk), [])
            if parent_risk == nearest and not keys:
                message = (
                    f"The risk {risk} has no key of {parent_risk}, so it cannot stand inside one. "
                    "Put it at the top of the policy."
                )
                raise _not_a_policy(message, path)
            if len(keys) > 1:  # The parent's key is the one that the row leaves unsaid.
                given = [k.name for k in keys if self._names.value_in(row, k.name) is not None]
                keys = keys_left_open(keys, given)
                if len(keys) > 1 and parent_risk == nearest:
                    names = listing([key.name for key in keys])
                    message = f"Its {parent_risk} could be its {names}. Give that input."
                    raise _not_a_policy(message, path)
            if len(keys) == 1:
                self._fill_key(row, keys[0], parent, path)

    def _fill_key(self, row: Row, key: Input, parent: Row, path: Path) -> None:
        """Set a row's key to its parent's id. If the row has a key already, it must be that id."""
        assert key.refers_to
        parent_risk, id_name = key.refers_to
        stated_id = self._names.value_in(row, key.name)
        parent_id = self._names.value_in(parent, id_name)
        if stated_id is None:
            # With an optional key and a blank id, the row would rate as if it had no parent.
            # A value that does not differ from None is a blank, such as "".
            if not key.required and not _differ(key, parent_id, None):
                message = (
                    f"Give this {parent_risk} its {id_name}, "
                    "so that rows inside it can refer to it."
                )
                raise _not_a_policy(message, (*path, key.name), key.name)
            row[key.name] = parent_id
        elif _differ(key, stated_id, parent_id):
            message = (
                f"{key.name} is {stated_id!r}, "
                f"but this row stands inside the {parent_risk} {parent_id!r}."
            )
            raise _not_a_policy(message, (*path, key.name), key.name)

    def _hand_down(self, top: Row, rows: list[Row]) -> None:
        """Move the values at the top of a nested policy into its rows.

        The policy's own inputs and `policy_id` go into the first row. Any other input goes into
        each row that takes it and lacks it, and is an error if no row takes it.
        """
        if not self._names.exact.issuperset(top):
            self._inputs_in(top, ())  # Else the second of two spellings would be dropped.
        for written, value in top.items():
            name = self._names.match(written)
            if value is None or name == "risk":
                continue
            if name is None:
                rows[0][StrayName(written)] = value  # to be reported with other unknown names
            elif name == "policy_id" or name in self._plan.policy.inputs:
                self._give_to_first_row(rows[0], written, name, value)
            else:
                self._give_to_rows(rows, written, name, value)

    def _give_to_first_row(self, row: Row, written: str, name: str, value: object) -> None:
        """Put one of the policy's own values in a row, unless the row has it or disagrees."""
        existing = self._names.value_in(row, name)
        if existing is None:
            row[written] = value
        elif str(existing) != str(value):
            input_ = self._plan.policy.inputs.get(name)  # None for policy_id
            if input_ is None or _differ(input_, existing, value):
                raise _not_a_policy(f"{name} is both {value!r} and {existing!r}.", (written,), name)

    def _give_to_rows(self, rows: list[Row], written: str, name: str, value: object) -> None:
        """Give a value to each row whose risk has that input, unless the row has its own."""
        if not self._give_to_takers(rows, name, value):
            owners = [risk.name for risk in self._plan.risks.values() if name in risk.inputs]
            message = f"{name} is an input of {listing(owners)}: put it in such a row."
            raise _not_a_policy(message, (written,), name)

    def _give_to_takers(self, rows: list[Row], name: str, value: object) -> bool:
        """Fill an input in those rows that take it and lack it. Tell whether any row takes it."""
        takers = [row for row in rows if name in self._own_names[str(row["risk"])]]
        for row in takers:
            if self._names.value_in(row, name) is None:
                row[name] = value
        return bool(takers)


def not_a_policy_at_all() -> NotAPolicy:
    """Make the error for something that is neither a record nor a list of them."""
    return _not_a_policy(_WHAT_A_POLICY_IS, ())


def _not_a_policy(message: str, path: Path, input_name: str | None = None) -> NotAPolicy:
    """Make the error to raise. `path` and `input_name` tell a form which field to mark."""
    error = NotAPolicy(message)
    error.faults = [Fault("invalid", message, None, input_name, path)]
    return error


def _differ(input_: Input, one: object, other: object) -> bool:
    """Tell whether two cells mean different values of an input, or either cannot be read."""
    try:
        return input_.read(one, UNSETTLED) != input_.read(other, UNSETTLED)
    except Unreadable:
        return True
