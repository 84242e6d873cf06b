"""Decides whether the records of a file or a table are nested, and makes the right source of them.

`formats.py` comes here with JSON, with Python's own records, and with a table that has columns of
lists or structs. If no field holds a risk's rows, the table is flat, and stays as it is:

    {"territory": 21, "car": "Honda"}           a flat row, whose `car` is carried
    {"territory": 21, "car": [{}, {}]}          a nested policy of two rows
"""

from rater.books.read.expected import Expected
from rater.books.read.nested.frames import FrameTrees
from rater.books.read.nested.inner_inputs import InnerInputs
from rater.books.read.nested.source import Nested
from rater.books.read.nested.spool import Spooled, SpooledTrees
from rater.books.read.nested.trees import Trees
from rater.books.read.source import Source


def flattened(table: Source, expected: Expected) -> Source:
    """Return a source of the flat rows of a table's policies, or the table itself if it is flat."""
    if isinstance(table, Spooled):
        trees: Trees = SpooledTrees(table)
    else:
        trees = FrameTrees(table, expected)
        inner_inputs = InnerInputs(expected, table.name)
        for schema in trees.outline.values():
            inner_inputs.look_in_types(schema)
    has_rows_inside = len(trees.outline) > 1
    return Nested(trees, expected) if has_rows_inside else table
