"""Random tables: their text, and which figure each lookup should give."""

from fractions import Fraction as F
from itertools import product

from generated.keys import ANY, BLANK, OTHER, OVERLAPPING, Key
from generated.meaning import require

COLUMNS = [["value"], ["value"], ["value"], ["total", "Max Rate"], ["25/50", "100/300"]]


class Table:
    """`rows` maps the printed keys of each row to its figures, None where it says refer."""

    def __init__(self, name, keys, chance):
        self.name, self.keys, self.chance = name, keys, chance
        self.low = chance.choice([0.5, 0.5, -1])
        self.columns = chance.choice(COLUMNS)
        self.is_described, self.is_grid = chance.random() < 0.2, False
        can_be_ordered = all(key.match.startswith(("exact", "list", "band")) for key in keys)
        can_be_ordered = can_be_ordered and not any(key.blends for key in keys)
        self.first_match = can_be_ordered and chance.random() < 0.3
        if self.first_match:
            self.keys = [OVERLAPPING if (k.match, k.by) == ("band", "n") else k for k in keys]
            self.rows = {row: self.figures() for row in self._winning_rows()}
            return
        listed = list(product(*(key.cells for key in keys)))
        # Sparse tables show which row takes what the others leave. Bands may not have gaps.
        sparse = [n for n, key in enumerate(keys) if key.is_exact or OTHER in key.cells]
        if len(sparse) == len(keys) > 1:
            listed = [row for row in listed if OTHER in row or chance.random() < 0.6]
            listed = [row for row in listed if self._has_no_gaps(row, listed)] or listed[:1]
        self.rows = {row: self.figures() for row in listed}
        self.is_grid = len(self.columns) == 1 < len(keys) != len(sparse) and chance.random() < 0.5

    def _winning_rows(self):
        """In any order, but each with a case that no row above it takes."""
        cells = [[c for c in key.cells if c != OTHER] + [ANY] for key in self.keys]
        drawn = [tuple(map(self.chance.choice, cells)) for _ in range(8)]
        taken = set()
        for row in [*drawn, (ANY,) * len(cells)]:
            cases = list(map(Key.cases, self.keys, row))
            if set(product(*cases)) - taken:
                # `any` takes a blank too, but that is no case of its own unless a row lists it.
                wider = (c | {BLANK} if k == ANY else c for c, k in zip(cases, row, strict=True))
                taken |= set(product(*wider))
                yield row

    def _has_no_gaps(self, row, listed):
        """Whether each of its bands has an `all other` beside it."""
        return all(
            (*row[:n], OTHER, *row[n + 1 :]) in listed
            for n, key in enumerate(self.keys)
            if key.match == "band"
        )

    def figures(self):
        chance = self.chance
        return [
            None
            if chance.random() < 0.02
            else f"{chance.uniform(self.low, 2):.{chance.choice([0, 1, 2, 3, 3])}f}"
            for _ in self.columns
        ]

    def cells(self, rows):
        """A header and rows. A grid has its last key across the top."""
        header, *body = self._figure_cells(rows)
        if self.is_described:
            return [[*header, "Remarks"], *([*row, "see Rule 4"] for row in body)]
        return [header, *body]

    def _figure_cells(self, rows):
        names = [f"k{n}" for n in range(len(self.keys))]
        if not self.is_grid:
            body = [[*keys, *(cell or "refer" for cell in row)] for keys, row in rows.items()]
            return [[*names, *self.columns], *body]
        across = list(self.keys[-1].cells)
        down = dict.fromkeys(keys[:-1] for keys in rows)
        body = [[*keys, *(rows[*keys, top][0] or "n/a" for top in across)] for keys in down]
        return [[*names[:-1], *across], *body]

    def declaration(self):
        keys = [
            f"k{n}" if key.match == "exact" else f"k{n}: {key.match}"
            for n, key in enumerate(self.keys)
        ]
        text = f"table {self.name}[{', '.join(keys)}{' across' if self.is_grid else ''}]"
        return f"{text} first match" if self.first_match else text

    def amend(self):
        """Gives some rows new figures, as a layer does, and returns those rows."""
        first = self.chance.choice(list(self.rows))
        fixed = [n for n, key in enumerate(self.keys[:-1]) if key.match != "layers"]
        alike = (keys for keys in self.rows if all(keys[n] == first[n] for n in fixed))
        changed = {keys: self.figures() for keys in alike}
        self.rows |= changed
        return changed

    def figure(self, values, column):
        """A value is None if it is blank."""
        for n, value in enumerate(values):
            require(value is not None or any(row[n] == BLANK for row in self.rows))
        if self.first_match:
            fitting = (
                row
                for row in self.rows
                if all(
                    c == ANY or k.fits(c, v) for k, c, v in zip(self.keys, row, values, strict=True)
                )
            )
            return self._blended(list(fitting)[:1], [], values, column)
        chosen = [n for n, key in enumerate(self.keys) if not key.blends]
        exact_first = sorted(chosen, key=lambda n: not self.keys[n].is_exact)
        rows = (
            self._narrowed(values, exact_first)
            or self._narrowed(values, chosen)
            or [row for row in self.rows if set(row) == {OTHER}]
        )
        along = [n for n in range(len(self.keys)) if n not in chosen]
        return self._blended(rows, along, values, column)

    def _narrowed(self, values, order, rows=None):
        """Only prefixes fit several cells. The longest that leads to some row wins."""
        rows = list(self.rows) if rows is None else rows
        if not order:
            return rows
        n, *later = order
        key = self.keys[n]
        fitting = list({row[n] for row in rows if key.fits(row[n], values[n])})
        if len(fitting) > 1:
            fitting.sort(key=lambda cell: -len(key.cells[cell]))
        for cell in fitting or [OTHER]:
            if found := self._narrowed(values, later, [row for row in rows if row[n] == cell]):
                return found
        return []

    def _blended(self, rows, along, values, column):
        require(rows)
        if not along:
            (row,) = rows
            require(self.rows[row][column])
            return F(self.rows[row][column])
        n, *later = along
        return sum(
            weight * self._blended([row for row in rows if row[n] == cell], later, values, column)
            for cell, weight in self.keys[n].weights(F(values[n])).items()
        )
