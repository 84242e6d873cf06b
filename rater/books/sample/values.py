"""Draws the values of a risk's inputs, for the rows of a sample book.

A *sample book* holds made-up policies, which `rater sample` writes for trying out a manual. A
manual may have a *mix*: a table of values that occur together, with a weight for each row.

    mix
      | driver_age | weight |
      | 16-24      | 12     |      12 rows in 100 get an age drawn evenly from 16 to 24
      | 25-90      | 88     |

An input that no mix names is drawn by itself, evenly from its *likely values*, such as the keys of
the tables that it is looked up in. In both cases what is picked is a *choice*, which is one value
or a range of them. Nothing here checks that the values go together: `priced.py` and the sampler do.
"""

from collections.abc import Container, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.manual import plan as nodes
from rater.manual.derived.domains import Choice
from rater.manual.inputs import Input
from rater.manual.tables.keys.bands import as_point
from rater.manual.values import show
from rater.reading.numbers import scaled

_EPOCH = date(1970, 1, 1).toordinal()  # from which polars counts days


def sample_schema(plan: nodes.Plan) -> pl.Schema:
    """Return the columns of a sample. An input whose type differs between risks is text."""
    schema = pl.Schema({"policy_id": pl.String})
    if len(plan.risks) > 1:
        schema["risk"] = pl.String()
    for risk in plan.risks:
        for input_ in plan.inputs_of(risk).values():
            dtype = _column_type(input_)
            agrees = schema.get(input_.name, dtype) == dtype
            schema[input_.name] = dtype if agrees else pl.String()
    return schema


def _column_type(input_: Input) -> pl.DataType:
    """Return the type of an input's column. Codes and limits are text, as people type them."""
    match input_.type.kind:
        case "number":
            return pl.Decimal(18, input_.type.places) if input_.type.places else pl.Int64()
        case "yes_no":
            return pl.Boolean()
        case "date":
            return pl.Date()
        case _:
            return pl.String()


def mixed_names(*risks: nodes.Risk) -> set[str]:
    """Return the names of all the columns in these risks' mixes."""
    return {name for risk in risks for mix in risk.mixes for name in mix.columns}


class ValueDrawer:
    """A source of random columns for the inputs of one manual."""

    def __init__(
        self, plan: nodes.Plan, likely: dict[Input, list[Choice]], random: np.random.Generator
    ) -> None:
        self._plan = plan
        self._random = random
        self.likely = likely  # for each input, the choices to draw from

    def with_generator(self, random: np.random.Generator) -> "ValueDrawer":
        """Return a drawer for the same manual that takes its random numbers from elsewhere."""
        return ValueDrawer(self._plan, self.likely, random)

    def distinct(self, risk: nodes.Risk, input_: Input, most: int) -> pl.Series:
        """Return up to `most` different values that `draw` could give for an input."""
        cells: list[Choice | None] = []
        for mix in risk.mixes:  # the last one that names the input wins
            if input_.name in mix.columns:
                position = mix.columns.index(input_.name)
                cells = [row[position] for row in mix.rows]
        choices = [cell for cell in cells if cell is not None] or self.likely[input_]
        first = list(islice(_single_values(choices), most))
        return self.column(input_, first, np.arange(len(first))).unique(maintain_order=True)

    def draw(
        self, risk: nodes.Risk, count: int, attempt: int, skip: Container[str] = ()
    ) -> dict[str, pl.Series]:
        """Return a column for each input of a risk, and for whatever else its mixes name.

        Args:
            risk: A kind of risk, or the policy itself.
            count: The number of rows.
            attempt: The sampler's round, from 0. It varies how many optional inputs are blank.
            skip: Inputs that the caller has already, and that only a mix need give.
        """
        columns = self.draw_mixes(risk, count)
        for name, input_ in risk.inputs.items():
            if name in columns or name in skip:
                continue
            choices = self.likely[input_]
            picks = self._random.integers(len(choices), size=count)
            if not input_.required:
                is_blank = self._random.random(count) < _chance_of_blank(input_, attempt)
                picks[is_blank] = len(choices)  # the position of the None below
            columns[name] = self.column(input_, [*choices, None], picks)
        return columns

    def draw_mixes(self, risk: nodes.Risk, count: int) -> dict[str, pl.Series]:
        """Draw rows of each of a risk's mixes. If two have a column, the later one's stands."""
        inputs: dict[str, Input] = {}
        for other_risk in self._plan.risks:  # the policy's mix may name an input of any risk
            inputs |= self._plan.inputs_of(other_risk)
        inputs |= risk.inputs
        columns = {}
        for mix in risk.mixes:
            chances = np.array(mix.weights) / sum(mix.weights)
            picks = self._random.choice(len(mix.rows), count, p=chances)
            for position, name in enumerate(mix.columns):
                choices = [row[position] for row in mix.rows]
                # In the policy's mix a risk's name heads a count, even if an input has it too.
                if risk is self._plan.policy and name in self._plan.risks:
                    columns[name] = self._whole_numbers(choices, picks, places=0)
                else:
                    columns[name] = self.column(inputs[name], choices, picks)
        return columns

    def column(self, input_: Input, choices: Sequence[Choice | None], picks: Array) -> pl.Series:
        """Return an input's column, with a value from `choices[pick]` for each of the picks."""
        kind = input_.type.kind
        if kind == "yes_no":
            return pl.Series(choices, dtype=pl.Boolean).gather(picks)
        if kind not in ("number", "date"):
            texts = [
                None if choice is None or isinstance(choice, range) else show(choice)
                for choice in choices
            ]
            return pl.Series(texts, dtype=pl.String).gather(picks)
        places = input_.type.places or 0
        numbers = self._whole_numbers(choices, picks, places)
        if kind == "date":
            return (numbers - _EPOCH).cast(pl.Int32).cast(pl.Date)
        if not places:
            return numbers
        unit = Decimal(1).scaleb(-places)
        return (numbers.cast(pl.Decimal(38, places)) * unit).cast(pl.Decimal(18, places))

    def _whole_numbers(
        self, choices: Sequence[Choice | None], picks: Array, places: int
    ) -> pl.Series:
        """Draw a whole number from `choices[pick]` for each pick, or null if that is None.

        With two places, 1.50 is 150. A date is its `toordinal()`. A range comes in those units.
        """
        ranges = [_as_range(choice, places) for choice in choices]
        starts = np.array([span.start for span in ranges])[picks]
        steps = np.array([span.step for span in ranges])[picks]
        lengths = np.array([len(span) for span in ranges])[picks]
        positions = self._random.integers(np.maximum(lengths, 1))
        return pl.Series(starts + steps * positions).set(pl.Series(lengths == 0), None)


def _chance_of_blank(input_: Input, attempt: int) -> float:
    """Return how often to leave an optional input blank.

    Where options exclude one another, rows with fewer of them are more often rateable. So without
    a default, the chance cycles through 20%, 40%, 60% and 80% as the attempts go on.

    An input that has a default is blank half the time, so that the default is exercised too.
    """
    if input_.default:
        return 0.5
    return 0.2 + 0.6 * (attempt % 4) / 3


def _single_values(choices: Sequence[Choice]) -> Iterator[Choice]:
    """Yield the choices, with each range cut into ranges of one number."""
    for choice in choices:
        if isinstance(choice, range):
            yield from (range(number, number + 1) for number in choice)
        else:
            yield choice


def _as_range(choice: Choice | None, places: int) -> range:
    """Return a choice of numbers or dates as a range of whole numbers, empty for a blank."""
    if isinstance(choice, Decimal | date):
        # `as_point` turns a date into its day number, and `scaled` makes 150 of 1.5 at two places.
        number = scaled(as_point(choice), places)
        return range(number, number + 1)
    return choice if isinstance(choice, range) else range(0)
