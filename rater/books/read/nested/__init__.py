"""Reads books of nested policies, and gives their rows as a flat table.

A *record* is one JSON object, one row of a frame or one Python dict. In a *nested* record, a field
that is named for a risk holds that risk's rows, just as in a quote:

    {"policy_id": "A", "territory": 21, "car": [{"bi_limit": "25/50"}, {"pd_limit": 25000}]}

    policy_id  risk  territory  bi_limit  pd_limit
    A          car   21         25/50
    A          car   21                   25000

The work is done on whole columns, a batch of records at a time:

1. The batch becomes a `Tree` (`trees.py`), which has a table for each list of rows. `frames.py`
   makes one of a frame. `records.py` makes one of Python's objects, with `values.py`, and
   `spool.py` keeps those until the whole book has shown its fields and their types.
2. `columns.py` chooses the flat table's columns, and `order.py` the place of each row in it.
3. `flatten.py` puts the cells there. `rules.py` and `keys.py` fill in what the nesting implies, and
   `refusals.py` asks the code of quotes what is wrong with a doubtful policy.

`opening.py` decides whether a table is nested at all. `source.py` has the `Source` that does these
steps, and `numbering.py` gives an id to a record that has none.
"""
