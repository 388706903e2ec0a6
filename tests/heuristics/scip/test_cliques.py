import itertools

import numpy as np
import pytest

from heuristics.scip.cliques import clique_cover
from tests.heuristics.truth import random_instance


@pytest.mark.parametrize("density", [0, 0.05, 0.3, 0.7, 1])
@pytest.mark.parametrize("largest_matrix", [0, 30])
def test_maximal_cliques_cover_exactly_the_conflicts(density, largest_matrix, monkeypatch):
    monkeypatch.setattr("heuristics.scip.cliques.LARGEST_MATRIX", largest_matrix)
    instance = random_instance(1, n=30, density=density)
    conflicts = set(map(tuple, instance.conflicts.tolist()))
    members, ends = clique_cover(instance)
    cliques = [clique.tolist() for clique in np.split(members, ends)[:-1]]

    def pairs(items):
        return set(itertools.combinations(sorted(items), 2))

    assert set().union(*map(pairs, cliques)) == conflicts
    assert not any(pairs([*clique, item]) <= conflicts for clique in cliques for item in range(30))
