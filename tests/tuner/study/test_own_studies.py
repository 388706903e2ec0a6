import json
import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import tuner

SPACE = [tuner.Real("x", 0, 1, default=0.1)]


@pytest.mark.slow
def test_finds_the_optimum_and_validates_it(cli, bowl):
    cli("tune", bowl, "--runs", 150, "--out", "s")
    status = json.loads(cli("status", "s", "--json").out)
    assert (status["runs"], status["failed_runs"], status["state"]) == (150, 0, "finished")
    exported = json.loads(cli("export", "s", "--top", 3).out)
    assert exported["params"]["shape"] == "round"
    assert exported["params"]["x"] == pytest.approx(0.7, abs=0.1)
    assert [entry["params"] for entry in exported["top"]][:1] == [exported["params"]]
    assert len(exported["top"]) == 3

    validation = tuner.validate("s", seeds=2)
    assert validation.verdict.startswith("Tuning helped")
    assert (validation.configs[1].versus.wins, validation.configs[1].versus.losses) == (7, 0)
    tuning, held_out = tuner.Study("s").runs(), validation.runs()
    assert not set(tuning.instance) & set(held_out.instance)
    assert not set(tuning.seed) & set(held_out.seed)
    assert held_out.groupby("config").seed.apply(tuple).nunique() == 1
    assert "runs to make" not in cli("validate", "s", "--seeds", 2).err


@pytest.mark.slow
def test_a_moved_study_extends_without_repeating_a_run(cli, bowl, tmp_path):
    cli("tune", bowl, "--runs", 30, "--out", "s")
    before = tuner.Study("s").runs()
    shutil.move("s", "moved")
    cli("tune", "moved", "--runs", 50)
    after = tuner.Study("moved").runs()
    assert len(after) == 50
    assert after.head(30).equals(before)
    assert not after.duplicated(["configuration", "instance", "seed"]).any()
    assert "already spent" in cli("tune", bowl, "--runs", 10, "--out", "moved").err
    assert tuner.status("moved").runs == 50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("high = 1", "high = 0.5", "the space differs in x"),
        ("runs = 60", "seed = 4", "the seed was 0, and is now 4"),
        ("20, 21]", "20, 22]", "instances are gone"),
        ("runs = 60", "starts = [{ x = 0.5 }]", "starting configurations differ"),
    ],
)
def test_a_changed_study_is_refused(cli, bowl, old, new, named):
    cli("tune", bowl, "--runs", 3, "--out", "s")
    bowl.write_text(bowl.read_text().replace(old, new))
    assert named in cli("tune", bowl, "--runs", 6, "--out", "s", status=2).err
    assert tuner.status("s").runs == 3


@pytest.mark.slow
def test_a_study_that_only_failed_starts_afresh_once_repaired(tmp_path):
    options = {"space": SPACE, "instances": [1, 2, 3], "runs": 100, "out": tmp_path / "s"}
    with pytest.raises(tuner.TunerError, match="ZeroDivisionError"):
        tuner.tune(lambda params, instance, seed: 1 / 0, **options)
    assert tuner.status(tmp_path / "s").runs < 20
    status = tuner.tune(lambda params, instance, seed: params["x"], **options | {"runs": 5}).status()
    assert (status.runs, status.failed_runs) == (5, 0)


@pytest.mark.slow
def test_a_study_that_only_failed_starts_afresh_from_its_directory(cli, bowl, tmp_path):
    (tmp_path / "needy.py").write_text("def cost(p, i, s): return len(open(__file__ + '.data').read())")
    bowl.write_text(bowl.read_text().replace("bowl.py", "needy.py"))
    cli("tune", bowl, "--runs", 3, "--out", "s", status=1)
    assert "Every run failed" in cli("tune", "s", status=1).err
    (tmp_path / "needy.py.data").write_text("here")
    status = tuner.tune(tuner.Study("s")).status()
    assert (status.runs, status.failed_runs) == (3, 0)


@pytest.mark.slow
def test_a_start_that_has_seen_held_out_instances_is_pointed_out(cli, bowl):
    cli("tune", bowl, "--runs", 2, "--held-out", 0, "--out", "all")
    cli("export", "all", "-o", "all.json")
    error = cli("tune", bowl, "--runs", 2, "--start", "all", "all.json", "--out", "s").err
    assert error.count("was tuned on 7 of this study's held-out instances") == 2


@pytest.mark.slow
def test_tune_and_validate_warn_of_unlike_machines(cli, bowl):
    commands = {"runs": ("tune", bowl, "--runs", 4, "--out", "s"), "evaluations": ("validate", "s")}
    for table, command in commands.items():
        assert "unlike machines" not in cli(*command).err
        with closing(sqlite3.connect("s/runs.sqlite")) as database, database:
            database.execute(f"UPDATE {table} SET machine = 'Z80' WHERE rowid = 1")
        assert re.search("unlike machines .*Z80", cli(*command).err)


@pytest.mark.slow
def test_a_new_study_starts_from_the_best_of_another(cli, bowl):
    cli("tune", bowl, "--out", "first")
    cli("tune", bowl, "--out", "second", "--runs", 12, "--start", "first", "--seed", 1)
    tried = [configuration.params for configuration in tuner.Study("second").configurations()]
    assert tuner.Study("first").best in tried


@pytest.mark.slow
def test_the_order_in_which_runs_finish_does_not_change_a_reproducible_study(tmp_path):
    def uneven(params, instance, seed):
        import random
        import time

        time.sleep(random.SystemRandom().random() / 50)
        return abs(params["x"] - 0.4) + seed % 5 / 20

    def trials(name):
        options = {"space": SPACE, "instances": range(9), "runs": 60, "jobs": 3, "reproducible": True}
        return tuner.tune(uneven, out=tmp_path / name, **options).trials()

    assert trials("a").equals(trials("b"))


@pytest.mark.slow
def test_objects_as_instances_are_validated_through_the_returned_study(tmp_path):
    arrays = [np.arange(n) for n in range(2, 8)]
    study = tuner.tune(
        lambda params, instance, seed: params["x"] * instance.sum(),
        space=SPACE,
        instances=arrays,
        runs=8,
        out=tmp_path / "s",
    )
    assert tuner.validate(study).configs[0].instances == 2
    with pytest.raises(tuner.InputError, match="was trained on"):
        tuner.validate(study, instances=[array.copy() for array in arrays])
    with pytest.raises(tuner.InputError, match=r"Repeat the call of tuner\.tune"):
        tuner.validate(tmp_path / "s")


@pytest.mark.slow
def test_an_unbeaten_default_is_said_plainly(tmp_path):
    space = [tuner.Integer("x", 0, 3, default=0)]
    study = tuner.tune(lambda p, i, s: p["x"], space=space, instances=range(6), runs=30, out=tmp_path / "s")
    assert tuner.validate(study).verdict == "Tuning did not help: it found nothing better than the default."


@pytest.mark.slow
def test_the_front_trades_time_for_cost(tmp_path):
    space = [tuner.Real("time_limit", 0.01, 1, log=True), *SPACE]
    study = tuner.tune(
        lambda params, instance, seed: 0.1 / params["time_limit"] + params["x"],
        space=space,
        objective="time",
        instances=range(6),
        runs=120,
        out=tmp_path / "s",
    )
    quick, best = (json.loads(tuner.export(study, max_seconds=limit)) for limit in (0.1, 1))
    assert quick["params"]["time_limit"] <= 0.1 < best["params"]["time_limit"]
    assert quick["training"]["cost"] > best["training"]["cost"]
    with pytest.raises(tuner.InputError, match="quickest point"):
        tuner.export(study, max_seconds=0.001)

    with study.store() as store:  # as when a lucky point has the lower estimate, but has not won the race
        summary = store.summary("standings")
        summary["front"][0][1] = -1.0
        store.put_summary("standings", summary | {"front": summary["front"][:1]})
    assert json.loads(tuner.export(study, max_seconds=1))["params"] == study.best


@pytest.mark.slow
def test_a_budget_of_time_ends_the_study(cli, bowl):
    cli("tune", bowl, "--time", "2s", "--out", "s")
    status = tuner.status("s")
    assert (status.state, status.budget) == ("finished", {"seconds": 2})
    cli("tune", bowl, "--time", "0.1s", "--out", "s")
    assert tuner.status("s").runs == status.runs > 0


@pytest.mark.slow
def test_newer_and_damaged_stores_are_refused(cli, bowl, tmp_path):
    cli("tune", bowl, "--runs", 2, "--out", "s")
    with closing(sqlite3.connect("s/runs.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "Upgrade dckp-tuner" in cli("status", "s", status=2).err
    (tmp_path / "s/runs.sqlite").write_text("not a database, but long enough to be read as one" * 9)
    assert "damaged" in cli("tune", bowl, "--out", "s", status=2).err
    definition = tmp_path / "s/study.json"
    definition.write_text(definition.read_text().replace('"format_version": 3', '"format_version": 4'))
    assert "Upgrade dckp-tuner" in cli("export", "s", status=2).err


@pytest.mark.slow
def test_a_damaged_definition_is_named(cli, bowl, tmp_path):
    cli("tune", bowl, "--runs", 2, "--out", "s")
    whole = json.loads((tmp_path / "s/study.json").read_text())
    for part in "target", "budget", "space":
        (tmp_path / "s/study.json").write_text(json.dumps(whole | {part: {}}))
        assert f"damaged at {part}" in cli("status", "s", status=2).err


def test_a_folder_of_other_files_is_left_alone(cli, bowl, tmp_path):
    before = sorted(tmp_path.iterdir())
    assert "not empty" in cli("tune", bowl, "--out", ".", status=2).err
    assert sorted(tmp_path.iterdir()) == before
