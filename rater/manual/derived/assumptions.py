"""Collects the assumptions that a manual's author has noted, for reports and rate pages to list.

An `assume` clause records a reading that the printed manual leaves open. It may follow an edition,
a step, an input or a table:

    define fee = 25 assume "Charged once."    ->    {"Charged once.": "fee"}

A *plan* is a checked edition, whose formulas are made of *nodes*. Its `layers` are the editions
that it extends and then itself. A `source` holds the notes of one declaration. A table's row has
the source of each declaration that it comes from.
"""

from rater.manual import plan as nodes
from rater.manual.plan import Plan


def assumptions(plan: Plan) -> dict[str, str]:
    """Return the text of each assumption that bears on a premium, with what it was made for.

    If several declarations make the same one, the first of them is named.
    """
    sources = [(layer.source.layer, layer.source) for layer in reversed(plan.layers)]
    for node in plan.nodes():
        if isinstance(node, nodes.Step):
            sources.append((node.name, node.source))
        elif isinstance(node, nodes.Given | nodes.Field):
            sources.append((node.input.name, node.input.source))
    for table in plan.tables.values():
        distinct = {id(source): source for row in table.rows for source in row.sources}
        sources += [(table.name, source) for source in distinct.values()]
    subjects: dict[str, str] = {}
    for subject, source in sources:
        for text in source.assumptions:
            subjects.setdefault(text, subject)
    return subjects
