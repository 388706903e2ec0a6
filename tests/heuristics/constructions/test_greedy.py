import pytest

from heuristics import pipeline
from heuristics.constructions import greedy
from tests.heuristics.truth import alone, is_feasible, random_instance


def plain_greedy(instance, score):
    """``score(item, candidates, room)`` is computed afresh at every step."""
    chosen = []
    while candidates := [
        item for item in range(instance.n) if item not in chosen and is_feasible(instance, [*chosen, item])
    ]:
        room = instance.capacity - instance.weights[chosen].sum()
        chosen.append(max(candidates, key=lambda item: score(item, candidates, room)))
    return tuple(sorted(chosen))


@pytest.mark.parametrize("seed", range(5))
def test_each_order_follows_its_formula(seed):
    instance = random_instance(seed, n=25, density=0.2)
    p, w, pairs = instance.profits, instance.weights, instance.conflicts.tolist()

    def conflict_ratio(item, among, room):
        degree = sum(item in pair and set(pair) <= set(among) for pair in pairs)
        return p[item] / (w[item] / room + 2 * degree / len(among))

    for values, score in [
        ({"order": "profit"}, lambda item, *_: p[item]),
        ({"order": "weight"}, lambda item, *_: -w[item]),
        ({"order": "ratio"}, lambda item, *_: p[item] / w[item]),
        ({"dynamic_degrees": False}, lambda item, *_: conflict_ratio(item, range(25), instance.capacity)),
        ({"dynamic_degrees": True}, conflict_ratio),
    ]:
        params = alone("greedy", **{"order": "conflict_ratio", "conflict_penalty": 2} | values)
        assert pipeline.solve(instance, params, work_limit=10**6).solution.items == plain_greedy(
            instance, score
        )


def test_noise_varies_the_solution_and_restarts_keep_the_best():
    instance = random_instance(1, n=80, density=0.1)

    def profits(restarts):
        params = alone("greedy", randomised=True, noise=0.5, restarts=restarts)
        return [pipeline.solve(instance, params, work_limit=10**6, seed=s).solution.profit for s in range(5)]

    once, often = profits(1), profits(30)
    assert len(set(once)) > 1
    assert all(a <= b for a, b in zip(once, often, strict=True)) and sum(once) < sum(often)


def test_a_long_dynamic_choice_is_cut_short_and_completed(monkeypatch):
    instance = random_instance(0, n=1000, density=0.001)
    whole = pipeline.solve(instance, alone("greedy"), work_limit=10**9)
    monkeypatch.setattr(greedy, "_LONGEST_DYNAMIC_CHOICE", 50)
    cut = pipeline.solve(instance, alone("greedy"), work_limit=10**9)
    assert cut.work < whole.work / 3
    assert cut.solution.profit > 0.97 * whole.solution.profit
