"""Profits of the paper's methods, as an independent implementation measured them."""

import tarfile

import pytest

from heuristics import pipeline, presets
from instances.formats import read_instance

BEST_KNOWN_1I1 = 2567


@pytest.fixture(scope="module")
def set_one(published_data, tmp_path_factory):
    samples, folder = published_data / "samples", tmp_path_factory.mktemp("set-I")
    with tarfile.open(published_data / "set-I.tar.xz") as archive:
        member = next(member for member in archive if member.name.endswith("/20I1.txt"))
        (folder / "20I1").write_bytes(archive.extractfile(member).read())
    paths = samples / "I1 - I10" / "1I1", samples / "I11 - I20" / "11I1.txt", folder / "20I1"
    return {path.stem: read_instance(path) for path in paths}


def profit_of(instance, preset):
    return pipeline.solve(instance, presets.preset(preset), work_limit=10**9).solution.profit


@pytest.mark.slow
@pytest.mark.parametrize("knapsack", ["PLI", "DP"])
@pytest.mark.parametrize(
    ("name", "profits"),
    [("1I1", [2241, 1234, 2070]), ("11I1", [4460, 4829, 4240]), ("20I1", [4250, 1949, 4130])],
)
def test_greedy_decomposition(set_one, knapsack, name, profits):
    assert [profit_of(set_one[name], f"G-{knapsack}-{order}") for order in "cpv"] == profits


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "gap"), [("G-PLI-c+LNS(50)", 10.0), ("RF-G(0.2)", 81.8)])
def test_gaps_on_the_first_instance(set_one, preset, gap):
    assert round(100 * (1 - profit_of(set_one["1I1"], preset) / BEST_KNOWN_1I1), 1) == gap
