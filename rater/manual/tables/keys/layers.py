"""The `layers` key: each row prices the part of the value that is in its band.

    | sales         | rate  |
    | first $50,000 | 0.40% |
    | next $200,000 | 0.25% |
    | over $250,000 | 0.10% |

Sales of 300,000 cost 200 + 500 + 50. In this module a *layer* is one such slice of the value, and
never an edition. The layers may also be printed as bands, such as `0-5000` and `5000-9000`, or
`1-5` and `6-10`.
"""

from decimal import Decimal
from typing import NamedTuple

from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import KeyCell, KeyContext, SizedLayer
from rater.manual.tables.keys.column import Branch, KeyColumn
from rater.manual.tables.keys.ranged import RangedForm, read_size
from rater.manual.tables.keys.words import FIRST_OR_NEXT
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Interval, Layer
from rater.reading.numbers import EXACT, places_of

_Layers = list[tuple[Band | SizedLayer, Branch]]


class Sized(NamedTuple):
    """The meaning of a cell that says `first` or `next`, by which two such cells are compared.

    The parsed cell, a `SizedLayer`, will not do for that, since it equals only itself.

    `after` is the total size of the layers below it. It is filled in where two layers of one size
    must be told apart, as in a diff.
    """

    word: str
    size: Decimal
    after: Decimal | int = 0


class Layers(RangedForm, frozen=True):
    """A key whose cells cut a value into parts that are priced apart."""

    name = "layers"
    reading = "each figure applies to the part of the value in its band, and the parts are added"
    expected = "a layer such as 0-5000, first 5000, next 95000 or over 100000"
    adds_layers = True

    def parse_value(self, text: str, context: KeyContext) -> KeyCell:
        if sized := FIRST_OR_NEXT.fullmatch(text):
            return SizedLayer(sized["word"].lower(), read_size(sized["size"], context))
        return super().parse_value(text, context)

    def meaning(self, text: str, context: KeyContext) -> object:
        meaning = super().meaning(text, context)
        return Sized(meaning.word, meaning.size) if isinstance(meaning, SizedLayer) else meaning

    def slot(self, meaning: object) -> object:
        """Let a new open top layer replace the old one, wherever it starts."""
        if isinstance(meaning, Band) and meaning.high is None:
            return "over"
        return super().slot(meaning)

    def intervals(self, column: KeyColumn) -> list[Interval]:
        """Send each value to the highest layer that it reaches, which links to those below it."""
        layers = _lowest_first(column)
        if not layers:
            return []
        intervals = []
        layer = None
        # Where the next layer must start. It is None after a layer with no upper end.
        start: Decimal | None = _bottom([cell for cell, _ in layers])
        for cell, branch in layers:
            if start is None or (isinstance(cell, Band) and not _starts_at(cell, start)):
                column.report("Each layer starts where the one before it ends.", branch)
                break
            end = cell.high if isinstance(cell, Band) else EXACT.add(start, cell.size)
            if layer is None:
                # A value below the lowest layer costs nothing, and is not referred.
                matched = Band(min(start, Decimal(0)), end)
            else:
                matched = Band(start, end, over=True)
            assert isinstance(branch.leads_to, TableRow)  # An index takes this key last.
            layer = Layer(start, branch.leads_to, before=layer)
            intervals.append(column.interval(matched, layer))
            start = end
        return intervals


def _lowest_first(column: KeyColumn) -> _Layers:
    """Return the layers in rising order, or none if their order cannot be known."""
    cells = column.branches.items()
    bands = [(cell, branch) for cell, branch in cells if isinstance(cell, Band)]
    layers = [(cell, branch) for cell, branch in cells if isinstance(cell, Band | SizedLayer)]
    if len(bands) == len(layers):
        return [*sorted(bands, key=lambda pair: (pair[0].high is None, pair[0].high or 0))]
    # Layers that are given by their sizes have no order but that of their rows.
    (_, lowest), *higher = layers
    for cell, branch in higher:
        if branch.row.generation != lowest.row.generation:  # An `override rows` added one.
            message = "A row cannot be added to layers that say `first` or `next`."
            column.report(f"{message} Restate them with `override table`.", branch)
            return []
        if isinstance(cell, SizedLayer) and cell.word == "first":
            column.report("Only the lowest layer may say `first`.", branch)
            return []
    return layers


def _bottom(cells: list[Band | SizedLayer]) -> Decimal:
    """Return the value above which the lowest layer starts to charge.

    In `100-200, 200-300` the layers measure an amount, and the lowest starts at 100. In `2-5, 6-10`
    they count units: 6 is the second layer's first unit, so 2 is charged too, and the lowest layer
    starts at 1.

    So the answer is the lowest band's low end, less one unit if the layers count units. They do if
    the second band starts one unit above the end of the first, or anywhere above it when the low
    end's last digit is 1. If the second layer prints no such start, they do if that digit is 1, or
    if the low end is a whole number under 10. A lowest layer with no low end starts at 0, and one
    such as `over 100` or `0-5` starts just where it says.
    """
    lowest, *higher = cells
    if not isinstance(lowest, Band) or lowest.low is None:
        return Decimal(0)
    if lowest.over or lowest.low <= 0:
        return lowest.low
    unit = _unit(lowest.low)
    ends_in_one = lowest.low.as_tuple().digits[-1] == 1
    second = higher[0] if higher else None
    if isinstance(second, Band) and second.low and lowest.high and not second.over:
        jump = EXACT.subtract(second.low, lowest.high)
        counts_units = jump == unit or (jump > 0 and ends_in_one)
    else:
        # No other layer shows the way, as in `2-5, over 5`. Amounts start at round figures.
        counts_units = ends_in_one or (unit == 1 and lowest.low < 10)
    return EXACT.subtract(lowest.low, unit) if counts_units else lowest.low


def _unit(number: Decimal) -> Decimal:
    """Return one unit of a number's last printed place: 1 for 101, and 0.01 for 1.01."""
    return Decimal(f"1e-{places_of(number)}")


def _starts_at(band: Band, end: Decimal) -> bool:
    """Tell whether a layer starts at the end of the one before it, or one unit above that."""
    if band.low is None:  # `up to N` says only where it ends.
        return band.high is not None and band.high > end
    if band.low == end:
        return True
    # After 0-999.99 the unit is a cent, though 1000+ is printed without any.
    return not band.over and EXACT.subtract(band.low, end) in (_unit(band.low), _unit(end))


FORM = Layers()
