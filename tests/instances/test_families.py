from collections import Counter

import numpy as np
import pytest

from instances.collection import iter_instances
from instances.errors import InputError
from instances.families import FAMILIES, Recipe, generate
from instances.features import features
from instances.instance import Instance


def test_a_seed_fixes_the_instances_whatever_the_count():
    assert list(generate("SC", 3, 1)) == list(generate("sc", 5, 1))[:3]
    drawn = [named for family in ("SC", "SR") for seed in (1, 2) for named in generate(family, 30, seed)]
    assert len({named.name for named in drawn}) == len(drawn)
    assert len({named.instance.weights.tobytes() for named in drawn}) == len(drawn)


@pytest.mark.parametrize(
    ("family", "sizes", "densities", "capacities", "heaviest"),
    [
        ("C15", {60, 120, 249, 250, 500, 501, 1000}, 9, {15000}, 500),
        ("R15", {60, 120, 249, 250, 500, 501, 1000}, 9, {15000}, 500),
        ("SC", {500, 1000}, 6, {1000, 2000}, 100),
        ("SR", {500, 1000}, 6, {1000, 2000}, 100),
        ("set-I", {500, 1000, 1500, 2000}, 10, {1800, 2000, 4000}, 400),
    ],
)
def test_a_dozen_instances_span_the_family(family, sizes, densities, capacities, heaviest):
    instances = [named.instance for named in generate(family, 12, 0)]
    assert {instance.n for instance in instances} == sizes
    assert len({round(instance.density, 3) for instance in instances}) >= densities
    assert {instance.capacity for instance in instances} == capacities
    assert max(instance.weights.max() for instance in instances) == heaviest
    for instance in instances:
        if family in ("R15", "SR"):
            assert 1 <= instance.profits.min() < instance.profits.max() <= 100
            assert abs(features(instance)["correlation"]) < 0.5
        else:
            assert (instance.profits == instance.weights + 10).all()


def test_every_pair_is_equally_likely():
    rng, recipe = np.random.default_rng(0), Recipe(5, 10, 0.3, (1, 9), correlated=True)
    counts = Counter(tuple(pair) for _ in range(1000) for pair in recipe.draw(rng).conflicts.tolist())
    assert counts.total() == 3000
    assert len(counts) == 10
    assert all(240 < count < 360 for count in counts.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("set-1", 1), "Did you mean 'set-I'"),
        (("auctions", 1), "no recipe"),
        (("SC", 0), "at least 1"),
        (("SC", 1, -1), "negative"),
    ],
)
def test_bad_requests_fail_before_the_first_instance(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments)


def test_published_files_fit_a_recipe(published_data):
    for named in iter_instances([published_data / "samples"]):
        instance = named.instance
        assert any(
            (recipe.n, recipe.capacity) == (instance.n, instance.capacity)
            and recipe.density == pytest.approx(instance.density, rel=0.02)
            and recipe.weights == pytest.approx((instance.weights.min(), instance.weights.max()), abs=6)
            for recipe in FAMILIES[named.family]
        )


def test_features_of_a_small_instance():
    found = features(Instance([2, 4, 6, 8], [1, 2, 3, 4], 6, [(0, 1), (0, 2), (0, 3)]))
    expected = {
        "items": 4,
        "density": 0.5,
        "mean_degree": 1.5,
        "degree_variation": 3**-0.5,
        "capacity_ratio": 0.6,
        "fitting_items": 3,
        "correlation": 1,
        "profit_variation": 5**-0.5,
        "weight_variation": 5**-0.5,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_the_estimate_of_independent_items_matches_a_greedy_set(random_instance):
    instance = random_instance(0, n=1000, density=0.02)
    blocked = np.zeros(instance.n, bool)
    for item in range(instance.n):
        if not blocked[item]:
            blocked[instance.neighbours[instance.offsets[item] : instance.offsets[item + 1]]] = True
    assert features(instance)["independent_items"] == pytest.approx((~blocked).sum(), rel=0.1)


def test_features_ignore_order_and_units(random_instance):
    instance = random_instance(3)
    scaled = Instance(
        instance.profits * 7, instance.weights * 10**12, instance.capacity * 10**12, instance.conflicts
    )
    assert features(scaled.subinstance(range(instance.n)[::-1])) == pytest.approx(features(instance))


@pytest.mark.parametrize("arguments", [([], [], 0), ([0], [0], 0), ([1, 1], [5, 5], 1, [(0, 1)])])
def test_features_of_degenerate_instances_are_finite(arguments):
    assert np.isfinite(list(features(Instance(*arguments)).values())).all()
