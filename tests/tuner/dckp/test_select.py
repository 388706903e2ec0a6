"""``select`` with real runs of two greedy orders, each of which is right for one kind of instance."""

import json

import numpy as np
import pytest

import tuner
from instances.formats import write_instance
from tuner import Instance
from tuner.dckp.members import load, split_loaded
from tuner.dckp.results.file import read_results

ORDERS = {
    name: {"construction": "decomposition", "improvement1": "none", "reduce": False}
    | {"decomposition.knapsack": "dp", "decomposition.order": name}
    for name in ("profit", "weight")
}


def draw(rng, roomy):
    """Pairs in conflict: with room for all, the heavy item is better; without, the light one."""
    weights = np.concatenate([rng.integers(10, 20, 20), rng.integers(80, 100, 20)])
    profits = np.concatenate([rng.integers(40, 50, 20), rng.integers(60, 90, 20)])
    return Instance(profits, weights, 2000 if roomy else 300, [(k, 20 + k) for k in range(20)])


@pytest.fixture
def command(tmp_path):
    rng = np.random.default_rng(0)
    (tmp_path / "data").mkdir()
    for number in range(36):
        write_instance(draw(rng, number % 2), tmp_path / "data" / f"i{number}.txt", "set-I")
    for name, params in ORDERS.items():
        (tmp_path / f"{name}.json").write_text(json.dumps({"format_version": 1, "params": params}))
    both = "--config", tmp_path / "profit.json", "--config", tmp_path / "weight.json"
    return "select", *both, "--instances", tmp_path / "data", "--work-limit", 100_000, "--jobs", 1


@pytest.mark.slow
def test_it_learns_validates_and_resumes(command, cli, tmp_path):
    result = json.loads(cli(*command, "--seeds", 2, "--out", "s.json", "--json").out)
    assert sorted(rule["use"] for rule in result["rules"]) == ["profit", "weight"]
    held_out = result["held_out"]
    assert held_out["single_best_gap"] > 5 and held_out["selector_gap"] == 0
    assert held_out["share_closed"] == held_out["cross_seed_share_closed"] == pytest.approx(1)

    stored = (tmp_path / "s.json").read_text()
    assert str(tmp_path) not in stored
    train, unseen = split_loaded(load(tmp_path / "data", None, None), 0.33, 0)
    fingerprints = [entry["fingerprint"] for entry in json.loads(stored)["provenance"]["training_instances"]]
    assert fingerprints == [entry.member.key for entry in train]
    rows = read_results(tmp_path / "s.held-out.csv")
    assert {row["instance"] for row in rows} == {entry.member.name for entry in unseen}

    again = cli(*command, "--seeds", 2, "--out", "s.json")
    assert "runs to make" not in again.err and "cross-seed oracle" in again.out
    assert (tmp_path / "s.json").read_text() == stored

    # The selector needs none of the files that it was built from, and `run` extends its results.
    (tmp_path / "profit.json").unlink()
    frame = tuner.run(
        "s.json", "data", split="held-out", work_limit=100_000, jobs=1, out=tmp_path / "s.held-out.csv"
    )
    best = {name: max(r["profit"] for r in rows if r["instance"] == name) for name in frame["instance"]}
    assert dict(zip(frame["instance"], frame["profit"], strict=True)) == best
    assert set(frame["chosen"]) == set(ORDERS)
    assert len(read_results(tmp_path / "s.held-out.csv")) == len(rows) + len(frame)


@pytest.mark.slow
def test_an_instance_counts_once_however_many_limits_it_ran_under(command, cli):
    printed = cli(*command, "--work-limit", 50_000, "--held-out-sample", 5, "--out", "s.json").out
    assert "5 held-out instances at 2 limits;" in printed


@pytest.mark.slow
def test_held_out_results_change_the_figures_but_not_the_selector(command, cli, tmp_path):
    cli(*command, "--out", "s.json")
    before = json.loads((tmp_path / "s.json").read_text())
    results = tmp_path / "s.held-out.csv"
    header, *lines = results.read_text().splitlines()
    cells = [line.split(",") for line in lines]
    for first, second in zip(cells[::2], cells[1::2], strict=True):
        first[3], second[3] = second[3], first[3]  # the profits of the two configurations
    results.write_text("\n".join([header, *map(",".join, cells), ""]))
    cli(*command, "--out", "s.json")
    after = json.loads((tmp_path / "s.json").read_text())
    assert after.pop("held_out")["share_closed"] < 0 < before.pop("held_out")["share_closed"]
    assert after == before


@pytest.mark.slow
def test_instances_that_a_configuration_was_tuned_on_are_not_held_out(command, cli, tmp_path):
    def tuned_on(entries):
        provenance = {"training_instances": [{"fingerprint": entry.member.key} for entry in entries]}
        export = {"format_version": 1, "params": ORDERS["weight"], "provenance": provenance}
        (tmp_path / "weight.json").write_text(json.dumps(export))

    unseen = split_loaded(load(tmp_path / "data", None, None), 0.33, 0)[1]
    tuned_on(unseen)
    assert "none is left to validate on" in cli(*command, "--out", "s.json", status=2).err
    tuned_on(unseen[1:])
    finished = cli(*command, "--sample", 3, "--out", "s.json")
    assert {row["instance"] for row in read_results(tmp_path / "s.held-out.csv")} == {unseen[0].member.name}
    assert "3 training instances" in finished.out and "always chooses" in finished.out
    assert "is a selector itself" in cli(*command, "--config", "s.json", "--out", "t.json", status=2).err


def test_mistakes_are_refused_before_any_run(command, cli, tmp_path):
    assert "is not a selector" in cli(*command, "--out", "profit.json", status=2).err
    assert "is not a selector" in cli(*command, "--out", "data", status=2).err
    assert "held_out_sample" in cli(*command, "--held-out-sample", 0, "--out", "s.json", status=2).err
    twice = "--config", "default", "--config", "Default"
    assert "two different" in cli("select", *twice, "--instances", "data", "--out", "s.json", status=2).err
    assert not list(tmp_path.glob("*.csv"))
