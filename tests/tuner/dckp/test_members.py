import numpy as np
import pytest

from instances.collection import NamedInstance
from instances.instance import Instance
from tuner.dckp.members import load, split_loaded


def family(name, replicates):
    """Like C15 and R15: a replicate has the same weights in both, and other profits."""
    for replicate in replicates:
        weights = np.random.default_rng(replicate).integers(1, 999, 12)
        instance = Instance(weights + 10 if name == "C15" else weights[::-1], weights, 2000)
        yield NamedInstance(f"BPPC_1_0_{replicate}.txt_0.1", name, name, instance)


def sides(named, seed=0):
    return split_loaded(load(named, None, None), 0.33, seed)


@pytest.mark.parametrize("seed", range(5))
def test_siblings_of_different_families_stay_on_one_side(seed):
    train, held_out = sides([*family("C15", range(1, 11)), *family("R15", range(4, 8))], seed)
    assert held_out
    assert not {e.member.name for e in train} & {e.member.name for e in held_out}


def test_whole_families_are_split_as_each_is_alone():
    both = [list(family(name, range(1, 11))) for name in ("C15", "R15")]
    alone = [entry.member for named in both for entry in sides(named)[1]]
    assert [entry.member for entry in sides(both[0] + both[1])[1]] == alone
