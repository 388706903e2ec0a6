"""What users stored with a release must open whole in every later one. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import pytest

import tuner
from tuner.analysis.ablation import read_ablation
from tuner.analysis.validation import read_validation

FIXTURES = Path(__file__).parent / "fixtures"
RUNS = {"format-1": 30, "format-2": 40}


@pytest.fixture(params=RUNS)
def version(request):
    return request.param


@pytest.fixture
def stored(cli, tmp_path, version):
    shutil.copytree(FIXTURES / version, tmp_path, dirs_exist_ok=True)
    return json.loads(Path("export.json").read_text())


@pytest.fixture
def instance(stored):
    return next(Path("instances").glob("0.*"))


@pytest.mark.slow
def test_the_study_opens_with_its_winner_and_results(cli, stored, version):
    status = json.loads(cli("status", "study", "--json").out)
    assert (status["state"], status["runs"], status["failed_runs"]) == ("finished", RUNS[version], 0)
    assert json.loads(cli("export", "study").out).items() >= stored.items()
    study = tuner.Study("study")
    assert read_validation(study).params["tuned"] == stored["params"]
    if version == "format-1":
        assert read_ablation(study).configuration == stored["training"]["configuration"]
    assert "held-out" in tuner.report(study).read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_study_goes_on_and_validates_without_its_instance_files(cli, stored, version):
    before, runs = tuner.Study("study").runs(), RUNS[version]
    shutil.rmtree("instances")
    cli("tune", "study", "--runs", runs + 3)
    after = tuner.Study("study").runs()
    assert len(after) == runs + 3
    assert after.head(runs).equals(before)
    assert tuner.validate("study").configs[0].failed_runs == 0


@pytest.mark.slow
def test_the_study_file_and_fingerprints_still_describe_the_same_instances(cli, stored):
    cli("tune", "study.toml", "--runs", 2, "--out", "again")
    again = json.loads(cli("export", "again").out)["provenance"]
    assert again["training_instances"] == stored["provenance"]["training_instances"]


def test_the_export_and_the_selector_solve(stored, instance):
    solved = tuner.solve(instance, "export.json", work_limit=3000)
    assert solved.params.items() >= stored["params"].items()
    selected = tuner.solve(instance, "selector.json", work_limit=3000)
    assert (selected.config, selected.items) == ("export", solved.items)


def test_a_rule_in_the_released_form_overrides_the_single_best(instance):
    rules = [{"when": {"density": {"above": 0.01, "up_to": 0.5}}, "use": "G-DP-c"}]
    selector = json.loads(Path("selector.json").read_text()) | {"rules": rules}
    assert tuner.solve(instance, selector, work_limit=3000).config == "G-DP-c"


@pytest.mark.slow
def test_repeating_the_command_continues_the_study(cli, stored, version):
    before, runs = tuner.Study("study"), RUNS[version]
    assert f"after {runs} runs" in cli("tune", "study.toml", "--out", "study", "--runs", runs + 2).err
    after = tuner.Study("study")
    assert (after.status().runs, after.space) == (runs + 2, before.space)


@pytest.mark.slow
def test_results_are_reported_and_resumed(cli, stored):
    before = Path("results.csv").read_text()
    options = "--instances", "instances", "--work-limit", 3000, "--out", "results.csv"
    assert "runs to make" not in cli("run", "--config", "export.json", *options).err
    assert Path("results.csv").read_text() == before
    assert tuner.report("results.csv").exists()
