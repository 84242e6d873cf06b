"""Measures the impact of one year's filing in all 50 states of the program in `fifty_states.py`.

It loads the two sides from the cache, and then finds the attribution of every state, as a run of
`rater impact` does.
"""

import fifty_states
from books import NEW_ARKANSAS, scaled

import rater

ROWS = scaled(200_000, at_least=20_000)


def test_impact_with_attribution(benchmark, tmp_path):
    program = fifty_states.write_program(tmp_path / "auto")
    book = fifty_states.with_states(rater.load(NEW_ARKANSAS).sample(ROWS), fifty_states.STATES)
    sides = (f"{program}@on:2025-12-31", f"{program}@on:2026-12-31")
    for side in sides:
        rater.load(side)  # fills the cache

    result = benchmark.pedantic(rater.impact, args=(*sides, book), kwargs={"by": "state"}, rounds=1)

    assert len(result.editions) == len(fifty_states.STATES)
    assert sum(step.change for step in result.attribution.steps) == result.overall.change
