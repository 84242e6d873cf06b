"""The zen-engine peer for ar-personal-auto@2008-05, which `test_quote.py` races with quotes.

zen-engine evaluates a graph of nodes, given as JSON. Here the car goes to a decision table for each
lookup, and then one expression node does the arithmetic:

    in -> base, relativities, bi_limits, ... -> rate -> out

It rates the eight coverages that a car with split limits can buy.
"""

import json

import zen

from peers.arkansas_tables import SYMBOL_27, read_tables
from peers.lookups import Table


def arkansas_decision():
    """Return a decision whose `evaluate(car)` gives each premium and the total."""
    tables = read_tables()
    del tables["csl_limits"], tables["um_csl_costs"]
    tables["base"] = Table(tables["base"].frame.drop("csl_base"), ["territory"])
    expressions = [{"id": key, "key": key, "value": value} for key, value in _formulas().items()]
    nodes = [_table_node(name, table) for name, table in tables.items()]
    nodes.append(_node("in", "inputNode"))
    nodes.append(_node("rate", "expressionNode", content={"expressions": expressions}))
    nodes.append(_node("out", "outputNode"))
    edges = [_edge("in", name) for name in tables]
    edges += [_edge(name, "rate") for name in (*tables, "in")]
    edges.append(_edge("rate", "out"))
    # A table that is keyed by tier gets it from the base table.
    edges += [_edge("base", name) for name, table in tables.items() if "tier" in table.keys]
    graph = json.dumps({"nodes": nodes, "edges": edges})
    return zen.ZenEngine().create_decision(zen.ZenDecisionContent(graph))


def _formulas():
    """Return the formula of each premium and of the total, in zen-engine's language."""
    formulas = {}
    for coverage in ("bi", "pd", "med", "comp", "coll"):
        cost = f"{coverage}_base * {coverage}_factor"
        if coverage in SYMBOL_27:
            symbol_26, step = SYMBOL_27[coverage]
            steps = "ceil((cost_new - 80000) / 10000)"
            symbol_27 = f"round(({symbol_26} + {step} * {steps}) * {coverage}_relativity, 2)"
            cost += f" * (symbol == 27 ? {symbol_27} : {coverage}_relativity)"
        formulas[coverage] = f"{coverage}_factor == null ? null : round({cost} * class_factor, 2)"
    for coverage in ("um", "umpd", "uim"):
        formulas[coverage] = coverage  # its table gives the whole premium
    formulas["total"] = " + ".join(f"($.{coverage} ?? 0)" for coverage in formulas)
    return formulas


def _table_node(name, table):
    rules = []
    for number, row in enumerate(table.frame.to_dicts()):
        cells = {column: json.dumps(value) for column, value in row.items()}
        rules.append({"_id": str(number), **cells})
    content = {
        "hitPolicy": "first",
        "rules": rules,
        "passThrough": False,
        "inputs": _fields(table.keys),
        "outputs": _fields(table.frame.drop(table.keys).columns),
    }
    return _node(name, "decisionTableNode", content=content)


def _fields(columns):
    return [{"id": column, "name": column, "field": column} for column in columns]


def _node(name, node_type, **more):
    return {"id": name, "name": name, "type": node_type, **more}


def _edge(source, target):
    return {"id": f"{source}-{target}", "sourceId": source, "targetId": target}
