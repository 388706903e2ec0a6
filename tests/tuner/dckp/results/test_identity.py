import hashlib

from heuristics import configuration, registry
from tuner.dckp.results.identity import configuration_text

RELEASED = {
    "greedy": "e042d32e",
    "decomposition": "02d727a2",
    "relax_fix": "778bc950",
    "relax_fix_knapsack": "d67e92bb",
    "lp_greedy": "2ed06df4",
    "scip": "2aacd03e",
    "lns": "ecf08cd3",
    "alns": "4e4a9260",
    "local_branching": "be14a5e2",
    "tabu": "3422fdc9",
}
"""The digest that release 1.0 gave the default configuration with each stage put in."""


def digest(params):
    return hashlib.sha256(configuration_text(configuration.complete(params)).encode()).hexdigest()[:8]


def test_stages_that_gain_parameters_keep_the_identity_of_stored_configurations():
    for name, released in RELEASED.items():
        slot = "construction" if registry.stages()[name].kind == "construction" else "improvement1"
        assert digest({slot: name}) == released, f"list the new parameters of {name} in _ADDED_LATER"


def test_a_new_parameter_counts_once_it_is_set():
    assert digest({"anneal.conflict_bonus": 1}) != digest({})
