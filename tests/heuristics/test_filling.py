import numpy as np
import pytest

from heuristics import filling, repair, subproblem
from instances.errors import InputError
from instances.instance import Instance

INSTANCE = Instance([1, 2, 3], [1, 1, 1], 2, [(0, 2)])
TAKERS = {
    "fill": filling.fill,
    "fill_up": filling.fill_up,
    "independent_set": filling.independent_set,
    "fixed": subproblem.subproblem,
    "among": lambda instance, items: subproblem.subproblem(instance, among=items),
    "repair": lambda instance, items: repair.repair(instance, 100, np.random.default_rng(0), items),
}
WRONG = [[3], [-1], [10**30], [0.5], ["0"], [True], [[0, 1]], np.array([0, 10**12]), np.array([-(10**12)])]


@pytest.mark.parametrize("taker", TAKERS.values(), ids=TAKERS)
def test_wrong_items_never_reach_compiled_code(taker):
    for items in [*WRONG, np.array([2**63], np.uint64), np.zeros((1, 1), int), np.array([np.nan])]:
        with pytest.raises(InputError, match="item"):
            taker(INSTANCE, items)


def test_any_collection_of_positions_is_an_order():
    for order in [2, 0, 1], range(2, -1, -1), iter([2, 1]), np.uint8([2, 1]), np.arange(3)[::-1]:
        assert filling.fill(INSTANCE, order).tolist() == [2, 1]
    assert filling.fill(INSTANCE, []).tolist() == []
    for instance, order in (None, [0]), (INSTANCE, 1):
        with pytest.raises(InputError, match="expected"):
            filling.fill(instance, order)
