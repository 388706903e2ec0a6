import itertools
import pickle

import numpy as np
import pytest

from instances.errors import InputError
from instances.instance import Instance
from instances.packing import pack, unpack
from instances.solution import InfeasibleError, Solution, check_solution


def test_repeated_and_reversed_pairs_count_once():
    instance = Instance([1, 2, 3], [1, 1, 9], 2, [(2, 0), (0, 2), (1, 0), (0, 2)])
    assert instance.conflicts.tolist() == [[0, 1], [0, 2]]
    assert instance.density == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    "conflicts",
    [{(0, 1)}, iter([(1, 0)]), [{0, 1}], np.array([[0, 1]], np.uint8), np.array([[1.0, 0.0]])],
)
def test_conflicts_come_in_any_container(conflicts):
    assert Instance(range(2), np.ones(2), np.int32(2), conflicts).conflicts.tolist() == [[0, 1]]


@pytest.mark.parametrize("seed", range(5))
def test_adjacency_lists_match_the_pairs(random_instance, seed):
    instance = random_instance(seed)
    pairs = set(map(tuple, instance.conflicts.tolist()))
    for item in range(instance.n):
        expected = [other for other in range(instance.n) if (min(item, other), max(item, other)) in pairs]
        assert instance.neighbours[instance.offsets[item] : instance.offsets[item + 1]].tolist() == expected
        assert instance.degrees[item] == len(expected)


@pytest.mark.slow
@pytest.mark.parametrize("n", [256, 1500, 70_000])
def test_adjacency_lists_of_large_instances(n):
    pairs = np.random.default_rng(n).integers(n, size=(400_000, 2))
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    instance = Instance(np.ones(n, int), np.ones(n, int), 1, pairs)
    cells = np.repeat(np.arange(n), instance.degrees) * n + instance.neighbours
    assert cells.tolist() == sorted({*(pairs @ [n, 1]).tolist(), *(pairs @ [1, n]).tolist()})


@pytest.mark.parametrize("conflicts", [(), np.asfortranarray([[0, 1], [1, 2]]), [(2, 1), (1, 0)]])
def test_arrays_have_one_layout_and_are_copies(conflicts):
    profits = np.array([1, 2, 3])
    instance = unpack(pack(original := Instance(profits, profits[::-1], 3, conflicts)))
    profits[0] = 9
    for each in (original, instance):
        arrays = each.profits, each.weights, each.offsets, each.conflicts, each.neighbours
        assert [array.dtype for array in arrays] == [np.int64] * 3 + [np.int32] * 2
        assert all(array.flags.c_contiguous and array.flags.writeable for array in arrays)
        assert each.profits[0] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1], 3), "2 profits but 1 weights"),
        (([1, 2], [1, -4], 3), r"weights\[1\]: the weight -4 is negative"),
        (([1, 2.5], [1, 1], 3), r"profits\[1\]: 2.5 is not a whole number"),
        (([1, float("nan")], [1, 1], 3), "nan is not a whole number"),
        (([1e17], [1], 3), "may have been rounded"),
        (([2**63], [1], 3), "above the limit"),
        (([2**63 - 1] * 3, [1] * 3, 3), "add up to more than"),
        (([10**18, 1], [1, 1], 3), r"profits\[1\]: the profits add up"),
        (([[1, 2]], [1], 3), "not a whole number"),
        ((5, [1], 3), "must be a list"),
        (([1], [1], -1), "capacity -1 is negative"),
        (([1], [1], "3"), "not a whole number"),
        (([1, 1], [1, 1], 3, [(0, 1), (0, 2)]), r"conflicts\[1\]: item 2 is out of range"),
        (([1, 1], [1, 1], 3, [(0, 2**32 + 1)]), "out of range"),
        (([1, 1], [1, 1], 3, [(-1, 1)]), "out of range"),
        (([1, 1], [1, 1], 3, [(1, 1)]), "with itself"),
        (([1, 1], [1, 1], 3, [(0, 1), (0,)]), "not a pair"),
        (([1, 1], [1, 1], 3, [0, 1]), "not a pair"),
        ((np.ones(1_000_001, int), [1], 3), "above the limit of 1,000,000"),
    ],
)
def test_bad_data_is_refused(arguments, message):
    with pytest.raises(InputError, match=message) as caught:
        Instance(*arguments)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_subinstance_renumbers_items(tiny):
    assert tiny.subinstance([3, 2, 1], capacity=0) == Instance([10, 77, 79], [5, 67, 69], 0, [(0, 2)])
    assert tiny.subinstance([]).n == 0
    for items in ([1, 1], [-1], [4]):
        with pytest.raises(InputError):
            tiny.subinstance(items)


@pytest.mark.parametrize("seed", range(20))
def test_fingerprint_ignores_the_order_of_items(random_instance, seed):
    instance = random_instance(seed, n=40, density=0.06, highest=1 + seed % 3)
    reordered = instance.subinstance(np.random.default_rng(seed).permutation(instance.n))
    assert reordered != instance
    assert reordered.fingerprint == instance.fingerprint


def test_fingerprints_agree_exactly_for_isomorphic_graphs():
    values = [1, 1, 2, 2]
    symmetries = [(0, 1, 2, 3), (1, 0, 2, 3), (0, 1, 3, 2), (1, 0, 3, 2)]
    all_pairs = list(itertools.combinations(range(4), 2))
    seen = set()
    for present in itertools.product([False, True], repeat=len(all_pairs)):
        pairs = list(itertools.compress(all_pairs, present))
        canonical = min(sorted(sorted((to[i], to[j])) for i, j in pairs) for to in symmetries)
        seen.add((str(canonical), Instance(values, values, 3, pairs).fingerprint))
    assert len(seen) == len({graph for graph, _ in seen}) == len({digest for _, digest in seen})


def test_fingerprint_sees_every_value():
    variants = [([1, 2], [3, 4], 5), ([2, 1], [3, 4], 5), ([3, 4], [1, 2], 5), ([1, 2], [3, 4], 6)]
    assert len({Instance(*arguments).fingerprint for arguments in variants}) == len(variants)


def test_stored_forms_stay_valid(tiny):
    assert tiny.fingerprint == "014904f694b991a159f6191ba4c27dab"
    packed = (
        "44434b500101040000000000000002000000000000007800000000000000780105c1b10900300800"
        "b05070f114e77e208ea5ff7f6372011ff0000928c0001a1080130b41c50199"
    )
    assert unpack(bytes.fromhex(packed)) == tiny


@pytest.mark.parametrize(("n", "density"), [(0, 0), (1, 0), (30, 1), (600, 0.00002), (600, 0.002)])
def test_packing_round_trip(random_instance, n, density):
    instance = random_instance(1, n, density, highest=10**15)
    assert unpack(pack(instance)) == instance


def test_damaged_packing_is_refused(tiny):
    data = pack(tiny)
    for length in range(len(data)):
        with pytest.raises(InputError):
            unpack(data[:length])
    with pytest.raises(InputError, match="version 9"):
        unpack(data[:4] + b"\x09" + data[5:])


@pytest.mark.parametrize("seed", range(3))
def test_check_agrees_with_the_definition_on_every_subset(random_instance, seed):
    instance = random_instance(seed, n=8, density=0.15, highest=10**16)
    profits, weights = instance.profits.tolist(), instance.weights.tolist()
    for present in itertools.product([False, True], repeat=instance.n):
        items = tuple(itertools.compress(range(instance.n), present))
        weight = sum(weights[item] for item in items)
        if weight > instance.capacity or any(present[i] and present[j] for i, j in instance.conflicts):
            with pytest.raises(InfeasibleError):
                check_solution(instance, items)
        else:
            expected = Solution(items, sum(profits[item] for item in items), weight)
            assert check_solution(instance, np.array(items[::-1], np.int32)) == expected


def test_check_sees_one_unit_of_overweight_among_huge_values():
    with pytest.raises(InfeasibleError, match="by 1"):
        check_solution(Instance([1, 1], [10**17, 1], 10**17), [0, 1])


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([3, 1], "items 1 and 3 are in conflict"),
        ([1, 2], "weight 136 exceeds the capacity 120 by 16"),
        ([3, 3], "item 3 is chosen twice"),
        ([4], "no item 4"),
        ([-1], "no item -1"),
        (np.array([0, 4]), "no item 4"),
        (np.array([0, -1], np.int8), "no item -1"),
        (np.array([[0]]), "not the position"),
        ([0.5], "not the position"),
        (np.array([True, False]), "not the position"),
    ],
)
def test_check_says_why(tiny, items, message):
    with pytest.raises(InfeasibleError, match=message):
        check_solution(tiny, items)
