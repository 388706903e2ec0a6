"""The verbs that re-run configurations follow joblib.parallel_config, and jobs=-1 is all cores."""

import json

import joblib
import pytest
from joblib.parallel import ThreadingBackend

import tuner
from instances.families import generate

pytestmark = pytest.mark.slow


class CountingBackend(ThreadingBackend):
    tasks = 0
    asked_for = None

    def configure(self, n_jobs=1, parallel=None, **options):
        self.asked_for = n_jobs
        return super().configure(n_jobs, parallel, **options)

    def submit(self, func, callback=None):
        self.tasks += 1
        return super().submit(func, callback)


def test_run_gives_the_same_rows_on_a_backend():
    instance = next(iter(generate("R1", 1))).instance
    options = {"seeds": 3, "work_limit": 2000}
    with joblib.parallel_config(backend=(backend := CountingBackend()), n_jobs=2):
        rows = tuner.run("default", instance, **options)
    assert (backend.tasks, backend.asked_for) == (3, 2)
    alone = tuner.run("default", instance, jobs=1, **options)
    assert rows[["seed", "profit", "weight"]].equals(alone[["seed", "profit", "weight"]])


def test_validation_and_ablation_use_the_backend_and_tuning_does_not(tmp_path):
    def cost(params, instance, seed):
        return (params["x"] - 0.1) ** 2 + (params["y"] - 0.9) ** 2 + instance

    space = [tuner.Real("x", 0, 1), tuner.Real("y", 0, 1)]
    with joblib.parallel_config(backend=(backend := CountingBackend()), n_jobs=2):
        study = tuner.tune(cost, space=space, instances=list(range(6)), runs=60, out=tmp_path / "s")
        assert backend.tasks == 0
        for verb in tuner.ablate, tuner.validate:
            backend.tasks = 0
            verb(study, seeds=1 if verb is tuner.ablate else 2)
            assert backend.tasks > 0
            assert backend.asked_for == 2


def test_negative_jobs_count_back_from_all_cores(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda **options: 3)
    (tmp_path / "model.py").write_text("def cost(params, instance, seed):\n    return params['x']\n")
    study = '[target]\nfunction = "model.py:cost"\n[space]\nx = { type = "real", low = 0, high = 1 }\n'
    (tmp_path / "study.toml").write_text(study)
    cli("tune", tmp_path / "study.toml", "--runs", 1, "--jobs", -2, "--out", tmp_path / "s")
    assert json.loads((tmp_path / "s" / "study.json").read_text())["jobs"] == 2
    assert "jobs: should be greater than 0" in cli("tune", tmp_path / "study.toml", "--jobs", 0, status=2).err

    instance = next(iter(generate("R1", 1))).instance
    together = [tuner.solve(instance, "default", work_limit=2000, jobs=jobs) for jobs in (-1, 3)]
    assert together[0].trace == together[1].trace
