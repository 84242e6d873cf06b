"""The Arkansas rating as a ZEN decision graph: a table for each lookup, then the arithmetic."""

import json

import zen

from peers import arkansas_tables


def _table(name, frame, keys):
    outputs = [column for column in frame.columns if column not in keys]
    rules = [
        {"_id": str(n), **{c: json.dumps(v) for c, v in row.items()}}
        for n, row in enumerate(frame.to_dicts())
    ]
    fields = {
        side: [{"id": c, "name": c, "field": c} for c in columns]
        for side, columns in (("inputs", keys), ("outputs", outputs))
    }
    content = {"hitPolicy": "first", "rules": rules, "passThrough": False, **fields}
    return {"id": name, "name": name, "type": "decisionTableNode", "content": content}


def arkansas_decision():
    """Of the eight coverages that a car with split limits can buy."""
    tables = arkansas_tables.tables()
    del tables["csl_limits"], tables["um_csl_costs"]
    tables["base"] = tables["base"][0].drop("csl_base"), ["territory"]
    nodes = [_table(name, *table) for name, table in tables.items()]
    costs = {c: f"{c}_base * {c}_factor" for c in ("bi", "pd", "med", "comp", "coll")}
    for c, top, step in (("comp", 5.17, 0.74), ("coll", 2.71, 0.35)):
        symbol_27 = (
            f"round(({top} + {step} * ceil((cost_new - 80000) / 10000)) * {c}_relativity, 2)"
        )
        costs[c] += f" * (symbol == 27 ? {symbol_27} : {c}_relativity)"
    amounts = {
        c: f"{c}_factor == null ? null : round({cost} * class_factor, 2)"
        for c, cost in costs.items()
    }
    amounts |= {c: c for c in ("um", "umpd", "uim")}
    amounts["total"] = " + ".join(f"($.{name} ?? 0)" for name in amounts)
    expressions = [{"id": key, "key": key, "value": value} for key, value in amounts.items()]
    edges = (
        [("in", name) for name in tables]
        + [(name, "rate") for name in (*tables, "in")]
        + [("rate", "out")]
    )
    edges += [("base", name) for name, (_, keys) in tables.items() if "tier" in keys]
    nodes += [
        {"id": "in", "name": "in", "type": "inputNode"},
        {
            "id": "rate",
            "name": "rate",
            "type": "expressionNode",
            "content": {"expressions": expressions},
        },
        {"id": "out", "name": "out", "type": "outputNode"},
    ]
    graph = {
        "nodes": nodes,
        "edges": [{"id": f"{a}-{b}", "sourceId": a, "targetId": b} for a, b in edges],
    }
    return zen.ZenEngine().create_decision(zen.ZenDecisionContent(json.dumps(graph)))
