import random
from collections import Counter

import pytest

from instances.collection import NamedInstance, iter_instances
from instances.errors import InputError
from instances.families import generate
from instances.split import Profile, split, stratum


def profile(name, weights=None, n=100, density=0.1):
    return Profile(name, None, f"content of {name}", n, density, weights or f"weights of {name}")


def published_classes(replicates):
    return [
        profile(f"BPPC_{k}_0_{replicate}.txt_0.{tenths}", f"{k} {replicate}", n, tenths / 10)
        for k, n in enumerate((120, 250, 500, 1000, 60, 120, 249, 501), 1)
        for replicate in range(1, replicates + 1)
        for tenths in range(1, 10)
    ]


def sides(profiles, **options):
    train, held_out = split(profiles, **options)
    assert sorted(train + held_out) == list(range(len(profiles)))
    return [profiles[index] for index in train], [profiles[index] for index in held_out]


@pytest.mark.parametrize(("share", "replicates"), [(0.1, 1), (0.33, 3), (0.5, 5), (0.8, 8)])
def test_whole_replicates_are_held_out(share, replicates):
    _, held_out = sides(published_classes(10), held_out=share)
    assert list(Counter(each.name.split("_")[3] for each in held_out).values()) == [72] * replicates


def test_the_seed_decides_and_the_order_does_not():
    profiles = [profile(str(k), n=100 * (1 + k % 4)) for k in range(40)] + published_classes(6)
    shuffled = random.Random(0).sample(profiles, len(profiles))
    assert (
        set(sides(profiles, seed=1)[1]) == set(sides(shuffled, seed=1)[1]) != set(sides(profiles, seed=2)[1])
    )


@pytest.mark.parametrize("seed", range(5))
def test_each_stratum_gives_its_share(seed):
    kinds = [(n, density) for n in (60, 500, 2000) for density in (0, 0.01, 0.5)]
    profiles = [profile(f"{kind} {k}", None, *kind) for kind in kinds for k in range(6)]
    assert list(Counter(map(stratum, sides(profiles, seed=seed)[1])).values()) == [2] * len(kinds)


def test_one_replicate_is_split_by_its_item_sets():
    train, held_out = sides(published_classes(1))
    assert len(held_out) == 27
    assert not {each.weights_digest for each in train} & {each.weights_digest for each in held_out}


@pytest.mark.parametrize("seed", range(5))
def test_renamed_and_reordered_siblings_stay_together(random_instance, seed):
    originals = [random_instance(k) for k in range(6)]
    siblings = [original.subinstance(range(original.n)[::-1], capacity=5) for original in originals]
    profiles = [
        Profile.of(NamedInstance(str(k), None, "", each)) for k, each in enumerate(originals + siblings)
    ]
    _, held_out = split(profiles, seed=seed)
    assert list(Counter(index % 6 for index in held_out).values()) == [2, 2]


@pytest.mark.parametrize("share", [0.01, 0.33, 0.99])
@pytest.mark.parametrize("count", [2, 3])
def test_tiny_collections_leave_no_side_empty(count, share):
    assert all(sides([profile(str(k)) for k in range(count)], held_out=share))


def test_siblings_alone_are_split_with_a_warning(caplog):
    _, held_out = sides([profile(str(k), "the same") for k in range(9)])
    assert len(held_out) == 3
    assert "same weights" in caplog.text


def test_what_cannot_be_split():
    for profiles in ([], [profile("a")], [profile("a")] * 2):
        with pytest.raises(InputError, match="two different instances"):
            split(profiles)
    for share in (-0.1, 1, float("nan")):
        with pytest.raises(InputError, match="held-out share"):
            split([profile("a"), profile("b")], share)
    assert split([profile("a")], held_out=0) == ([0], [])


def test_generated_families_split_well():
    profiles = [Profile.of(named) for named in generate("SR", 60, 0)]
    for count in (12, 18, 24, 40, 60):
        train, held_out = sides(profiles[:count])
        assert abs(len(held_out) - 0.33 * count) < 1
        assert {each.n for each in held_out} == {500, 1000}
        assert len({round(each.density, 3) for each in train}) == 6


@pytest.mark.slow
def test_set_i_keeps_every_group_on_both_sides_and_no_item_set(published_data):
    profiles, weights = [], {}
    for named in iter_instances([published_data / "set-I.tar.xz"]):
        profiles.append(Profile.of(named))
        weights[named.name] = tuple(sorted(named.instance.weights.tolist()))
    for seed in range(5):
        train, held_out = sides(profiles, seed=seed)
        assert 30 <= len(held_out) <= 36
        assert not {weights[each.name] for each in train} & {weights[each.name] for each in held_out}
        for side in (train, held_out):
            assert len({each.name.partition("I")[0] for each in side}) == 20


def test_the_default_split_of_a_published_family_stays_as_it_is():
    """The shipped configurations were tuned on it."""
    assert {each.name.split("_")[3] for each in sides(published_classes(6))[1]} == {"1.txt", "5.txt"}
