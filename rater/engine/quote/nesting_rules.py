"""Says how one manual's risks may stand inside each other in a nested policy.

A *risk* is a kind of row, such as a driver, and in a nested policy its name holds its rows. A row
inside another refers to that *parent* by a *key*: an input that the manual declares as
`key of driver.id`. So for this policy the rules say that "Driver" names a risk, that `points` is an
incident's own input, and that the incident's input `driver` is to be filled with "A":

    {"Driver": [{"id": "A", "incident": [{"points": 3}]}]}

`nesting` applies the rules to one policy, for a quote. `rater.books.read.nested` applies them to
whole columns of a book, and asks `nesting` about each policy that may break one.
"""

from collections.abc import Container

from rater import limits
from rater.errors import listing
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.reading.words import heading

TOO_DEEP = f"Rows are nested more than {limits.POLICY_DEPTH} deep."


class NestingRules:
    """What the nesting of a policy means under one edition.

    Attributes:
        own_names: For each risk, the names that its rows keep. Any other input that such a row
            holds is for the rows inside it.
        keys: For a risk and a parent's risk, the inputs by which the one can refer to the other.
        no_rows_reason: Why a policy without a single row is invalid.
    """

    def __init__(self, plan: Plan) -> None:
        self._risks_by_heading = {heading(risk): risk for risk in plan.risks}
        special = {"risk", "policy_id"}
        self.own_names = {risk: {*plan.inputs_of(risk), *special} for risk in plan.risks}
        self.keys: dict[tuple[str, str], list[Input]] = {}
        for risk_name, risk in plan.risks.items():
            for input_ in risk.inputs.values():
                if input_.refers_to:
                    parent_risk, _ = input_.refers_to  # ("driver", "id") for `key of driver.id`
                    self.keys.setdefault((risk_name, parent_risk), []).append(input_)
        self.no_rows_reason = f"This policy has no {listing(list(plan.risks))}."

    def risk_named(self, name: str) -> str | None:
        """Return the risk that a field's name stands for, in any case or spacing, if any."""
        if name in self.own_names:
            return name
        return self._risks_by_heading.get(heading(str(name)))


def not_rows_reason(name: str) -> str:
    """Word the fault of a risk's name that holds something other than rows."""
    return f"{name} holds a list of rows, each a dict of inputs."


def keys_left_open(keys: list[Input], given: Container[str]) -> list[Input]:
    """Return those of a row's keys to one risk that may be meant for the parent that it stands in.

    A risk may have two keys of one parent, as a car has for its owner and for its main driver.
    The parent's is then the one that the row has not `given`, or if there are several of those, the
    only required one among them. Only a result of one key settles the matter.
    """
    if len(keys) == 1:
        return keys
    unsaid = [key for key in keys if key.name not in given]
    return [key for key in unsaid if key.required] or unsaid
