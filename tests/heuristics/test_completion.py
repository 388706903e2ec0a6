import pytest

from heuristics import filling, pipeline, presets
from heuristics.orders import ORDERS, ordered_by
from tests.heuristics.truth import random_instance

INSTANCE = random_instance(1, n=200, density=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("work", [1000, 60_000, 150_000])
@pytest.mark.parametrize("name", ["RF-G(0.2)", "RF-IS(0.05)+LNS(50)", "SCIP"])
def test_a_stage_cut_short_leaves_no_room_for_another_item(name, work):
    solution = pipeline.solve(INSTANCE, presets.preset(name), work_limit=work).solution
    assert len(filling.fill(INSTANCE, [*solution.items, *range(INSTANCE.n)])) == len(solution.items)
    greedy = (filling.fill(INSTANCE, ordered_by(INSTANCE, order)) for order in ORDERS)
    assert solution.profit >= max(filling.profit_of(INSTANCE, items) for items in greedy)
