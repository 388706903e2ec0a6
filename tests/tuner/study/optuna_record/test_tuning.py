"""What Optuna shows of whole studies."""

import json
import time
from pathlib import Path

import optuna
import pytest
from optuna.storages import InMemoryStorage, JournalStorage
from optuna.storages.journal import JournalFileBackend

import tuner
from tuner.core.passwords import hide_passwords, hide_passwords_of

SPACE = [tuner.Real("x", 0, 1)]
STUDY_FILE = """
runs = 6
[target]
command = "echo {x}"
[space]
x = { type = "integer", low = 1, high = 99 }
"""


def only_study(storage):
    return optuna.load_study(study_name=None, storage=storage)


@pytest.mark.slow
def test_a_maximised_study_is_maximised_and_trials_span_their_runs(tmp_path):
    def value(params, instance, seed):
        began = time.time()
        time.sleep(0.02)
        return {"cost": params["x"] + 5, "began": began, "ended": time.time()}

    storage = InMemoryStorage()
    options = {"maximize": True, "reproducible": True, "storage": storage}
    study = tuner.tune(value, space=SPACE, instances=range(3), runs=20, out=tmp_path, **options)
    shown, runs = only_study(storage), study.runs()
    assert shown.direction.name == "MAXIMIZE" and shown.best_params == study.best and shown.best_value > 5
    for trial in shown.trials:
        own = runs[runs.configuration == trial.user_attrs["configuration"]]
        before, after = runs.loc[: own.index[0] - 1], runs.loc[own.index[-1] + 1 :]
        assert own["metrics.ended"].max() <= trial.datetime_complete.timestamp() <= time.time()
        assert all(before["metrics.ended"] <= trial.datetime_start.timestamp())
        assert trial.datetime_start < trial.datetime_complete
        later = [t for t in shown.trials if t.user_attrs["configuration"] in set(after.configuration)]
        assert all(trial.datetime_complete < other.datetime_complete for other in later)


@pytest.mark.slow
def test_cost_against_time_has_two_directions(tmp_path, optuna_file):
    def cost(params, instance, seed):
        return params["x"] + 1 / params["time_limit"]

    space = [*SPACE, tuner.Real("time_limit", 1, 9)]
    study = tuner.tune(cost, space=space, objective="time", runs=30, out=tmp_path)
    shown = only_study(f"sqlite:///{tmp_path}/optuna.sqlite")
    assert [direction.name for direction in shown.directions] == ["MINIMIZE", "MINIMIZE"]
    best = sorted(shown.best_trials, key=lambda trial: trial.values[1])
    assert best[-1].params == study.best and best[-1].values[1] == study.best["time_limit"]
    assert all(t.params in [point.configuration.params for point in study.standings().front] for t in best)


@pytest.mark.slow
def test_with_ask_and_tell_a_trial_lasts_from_the_ask_to_the_tell(tmp_path, optuna_file):
    study, moments = tuner.create_study(space=SPACE, runs=1, out=tmp_path), [time.time()]
    run = study.ask()
    moments.append(time.time())
    study.tell(run, 1.0)
    (trial,) = only_study(f"sqlite:///{tmp_path}/optuna.sqlite").trials
    assert moments[0] < trial.datetime_start.timestamp() < moments[1] < trial.datetime_complete.timestamp()


@pytest.mark.slow
def test_a_study_file_names_a_journal_beside_itself(cli):
    Path("setup").mkdir()
    Path("setup/study.toml").write_text('storage = "trials.log"' + STUDY_FILE)
    cli("tune", "setup/study.toml", "--out", "s")
    assert (
        only_study(JournalStorage(JournalFileBackend("setup/trials.log"))).best_params
        == tuner.Study("s").best
    )
    assert "Pass --storage again" in cli("tune", "s").err


@pytest.mark.slow
def test_the_flag_and_its_password(cli, postgresql):
    Path("study.toml").write_text(STUDY_FILE)
    command = "tune", "study.toml", "--out", "s", f"--storage={postgresql.url}"
    with postgresql.stopped():
        refused = cli(*command, status=2)
    assert "storage: cannot use postgresql" in refused.err and not tuner.Study("s").results()
    shown = [refused, cli(*command), cli("tune", "s", "--runs", 9, "--storage", postgresql.url)]
    assert only_study(postgresql.url).best_params == tuner.Study("s").best
    assert sum(trial.user_attrs["runs"] for trial in only_study(postgresql.url).trials) == 9
    assert "me:***@" in json.loads(cli("export", "s").out)["provenance"]["command"]
    stored = b"".join(path.read_bytes() for path in Path("s").iterdir() if path.is_file())
    assert postgresql.password not in repr(shown) and postgresql.password.encode() not in stored


@pytest.mark.slow
@pytest.mark.parametrize(
    ("storage", "message"),
    [
        (3, "should be a database URL"),
        ("nonsense://a", "Can't load plugin"),
        ("no/folder.log", "No such file"),
    ],
)
def test_a_wrong_storage_is_refused_before_any_run(storage, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tuner.study.optuna_record.follower.RETRY_SECONDS", 0)
    with pytest.raises(tuner.InputError, match=f"storage: .*{message}"):
        tuner.tune(lambda params, instance, seed: 1 / 0, space=SPACE, storage=storage)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://me:abc@host:5432/db", "postgresql://me:***@host:5432/db"),
        ("--storage=mysql://me:a@b/c:d@host/db", "--storage=mysql://me:***@host/db"),
        ("redis://:abc@host", "redis://:***@host"),
        ("postgresql://host/db?user=me&password=abc&x=1", "postgresql://host/db?user=me&password=***&x=1"),
        ("postgresql://me@host:5432/db", "postgresql://me@host:5432/db"),
        ("sqlite:///a:b@c.db", "sqlite:///a:b@c.db"),
    ],
)
def test_passwords_are_hidden(url, shown):
    assert hide_passwords(url) == shown


def test_a_piece_of_a_password_that_a_driver_took_for_the_host_is_hidden():
    assert hide_passwords_of("mysql://me:top@secret@db/x", "no host 'secret@db'") == "no host '***@db'"
