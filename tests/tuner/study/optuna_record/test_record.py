"""The record of a race, read back through Optuna itself."""

import math
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from datetime import datetime
from types import SimpleNamespace

import optuna
import pytest
from optuna.storages import InMemoryStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend

from tuner import InputError
from tuner.core.target import Outcome
from tuner.racing.distributions import distributions_of
from tuner.racing.interface import Configuration, Standing
from tuner.racing.racer import Racer
from tuner.space import Categorical, Integer, Ordinal, Real, Space
from tuner.study.optuna_record import follower
from tuner.study.optuna_record.record import SWITCH, OptunaRecord
from tuner.study.optuna_record.tables import has_known_tables
from tuner.study.optuna_record.trials import TrialMaker
from tuner.study.standings import Standings
from tuner.study.store import Store, StoredRun

pytestmark = pytest.mark.usefixtures("optuna_file")

SPACE = Space(
    [
        Categorical("on", [True, False]),
        Real("x", 0.01, 1, log=True, when="on"),
        Integer("n", 1, 9),
        Integer("k", 0, "n"),
        Ordinal("level", ["low", "high"]),
    ]
)
WISHED = {"on": True, "x": 0.123, "n": 4, "k": 0, "level": "high"}
FIRST_RUN = 1_700_000_000


class Race:
    """A real racer and store, whose run number i lasts from minute i to half a minute later."""

    def __init__(self, folder, space=SPACE, create=True):
        folder.mkdir(exist_ok=True)
        self.folder, self.space, self.file = folder, space, folder / "optuna.sqlite"
        self.store, self.periods, self.runs = Store(folder / "runs.sqlite", create=create), {}, 0
        self.racer = Racer(space, ["a", "b"], starts=[space.default()], budget=40, seed=0)

    def advance(self, runs):
        for _ in range(runs):
            request = self.racer.ask()
            params = self.racer.configurations[request.configuration - 1].params
            self.racer.tell(request, math.inf if params["n"] > 6 else params["k"] + request.seed % 5 / 10)
            start, self.runs = FIRST_RUN + 60 * self.runs, self.runs + 1
            self.store.add_run(StoredRun(request, Outcome(0, 0), 0, (start, start + 30)))
            self.periods[request.configuration] = (
                self.periods.get(request.configuration, [start])[0],
                start + 30,
            )
        return self

    def record(self, storage=None):
        definition = SimpleNamespace(name="study", time_parameter=None)
        return closing(
            OptunaRecord(self.folder, definition, self.space, self.racer, self.store, False, storage)
        )

    def finish(self, record):
        record.finish(Standings(self.racer.ranking(), [], True))

    def write(self, storage=None):
        with self.record(storage) as record:
            self.finish(record)

    def load(self, storage=None, name="study"):
        return optuna.load_study(study_name=name, storage=storage or f"sqlite:///{self.file}")

    def assert_recorded(self, storage=None, name="study"):
        study, ranking = self.load(storage, name), self.racer.ranking()
        assert [trial.number for trial in study.trials] == list(range(len(ranking)))
        assert study.best_params == ranking[0].configuration.params
        by_number = {trial.user_attrs["configuration"]: trial for trial in study.trials}
        for standing in ranking:
            number, params = standing.configuration.number, standing.configuration.params
            trial = by_number[number]
            assert (trial.params, trial.distributions) == (params, distributions_of(self.space, params))
            assert (trial.user_attrs["runs"], trial.user_attrs["failed_runs"]) == (
                standing.runs,
                standing.failed,
            )
            assert (trial.datetime_start.timestamp(), trial.datetime_complete.timestamp()) == self.periods[
                number
            ]
            if standing.cost == math.inf:
                assert (trial.state.name, trial.value) == ("FAIL", None)
            else:
                assert trial.state.name == ("PRUNED" if standing.cost < ranking[0].cost else "COMPLETE")
                assert trial.value in (standing.cost, math.nextafter(standing.cost, math.inf))


@pytest.fixture
def race(tmp_path, monkeypatch):
    monkeypatch.setattr(follower, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(follower, "PAUSE_RATIO", 0)
    monkeypatch.setattr(follower, "RETRY_SECONDS", 0.01)
    race = Race(tmp_path / "race")
    with closing(race.store):
        yield race


@pytest.fixture
def far_from_greenwich():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "NPT-5:45")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture(params=["file", "unknown schema", "sqlite", "journal", "object", "postgresql"])
def place(request, tmp_path, monkeypatch):
    """Return the setting ``storage``, and the same as Optuna takes it. Both are None for the study's file."""
    if request.param == "unknown schema":
        monkeypatch.setattr(RDBStorage, "get_current_version", lambda storage: "v9")
        monkeypatch.setattr("tuner.study.optuna_record.destination.TableWriter", None)
    if request.param in ("file", "unknown schema"):
        return None, None
    monkeypatch.setenv(SWITCH, "0")
    if request.param == "journal":
        return tmp_path / "journal.log", JournalStorage(JournalFileBackend(str(tmp_path / "journal.log")))
    if request.param == "postgresql":
        return 2 * (request.getfixturevalue("postgresql").url,)
    return 2 * (InMemoryStorage() if request.param == "object" else f"sqlite:///{tmp_path}/mine.db",)


def poll_until(record, is_done):
    deadline = time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < deadline
        record.poll()
        time.sleep(0.02)


def write_once(record):
    """Let the record start a write, and wait until it has taken in the result."""
    record.poll()
    poll_until(record, lambda: not any(each._task for each in record._followers))


def test_the_installed_optuna_has_tables_that_are_known():
    assert has_known_tables(RDBStorage("sqlite://"))


@pytest.mark.slow
def test_trials_follow_the_race_with_what_users_add(race, place, far_from_greenwich, capsys):
    given, storage = place
    with race.advance(10).record(given) as record:
        write_once(record)
        assert len(race.load(storage).trials) == len(race.racer.configurations)
        race.advance(10).finish(record)
    race.assert_recorded(storage)
    study = race.load(storage)
    study.set_user_attr("note", "mine")
    for params in WISHED, {"n": 99}, SPACE.default():
        study.enqueue_trial(params)
    with race.record(given) as record:
        race.finish(record)
        assert [t.system_attrs["fixed_params"] for t in race.load(storage).trials if not t.params] == [WISHED]
        race.advance(10)
        write_once(record)
        race.advance(10).finish(record)
    race.assert_recorded(storage)
    study = race.load(storage)
    (raced,) = [trial for trial in study.trials if trial.params == WISHED]
    assert raced.user_attrs["runs"] >= 2 and study.user_attrs == {"note": "mine"}
    assert any(standing.cost == math.inf for standing in race.racer.ranking())
    said = capsys.readouterr().err
    assert said.count("Warning") == said.count("99 is outside the range") == 1


@pytest.mark.slow
def test_the_incumbent_is_the_best_trial_during_the_race_and_nothing_is_written_twice(race):
    with race.advance(25).record() as record:
        write_once(record)
        assert race.load().best_params == race.racer.incumbent().configuration.params
        assert all((trial.state.name == "FAIL") <= (trial.params["n"] > 6) for trial in race.load().trials)
        race.finish(record)
    written = race.file.read_bytes()
    race.write()
    assert race.file.read_bytes() == written


@pytest.mark.slow
def test_a_trial_that_is_enqueued_during_the_race_keeps_its_number_and_attributes(race):
    with race.advance(5).record() as record:
        write_once(record)
        race.load().enqueue_trial(WISHED, user_attrs={"by": "me"})
        number = race.load().trials[-1].number
        write_once(record)
        race.advance(15).finish(record)
    race.assert_recorded()
    trial = race.load().trials[number]
    assert (trial.params, trial.user_attrs["by"]) == (WISHED, "me")


@pytest.mark.slow
@pytest.mark.parametrize("place", ["file", "journal"], indirect=True)
def test_trials_of_an_earlier_space_are_replaced(race, place):
    given, storage = place
    race.advance(10).write(given)
    race.space = Space([Ordinal("level", ["none", "low", "high"]), *SPACE.declared[:-1]])
    with race.advance(5).record(given) as record:
        write_once(record)
        race.finish(record)
    race.assert_recorded(storage)


def test_the_file_of_an_earlier_release_is_taken_over(race):
    study = optuna.create_study(storage=f"sqlite:///{race.file}", study_name="old", direction="maximize")
    study.add_trial(optuna.trial.create_trial(value=-5, user_attrs={"configuration": 1, "failed_runs": 0}))
    race.advance(10).write()
    race.assert_recorded(name="old")


def results_of(costs, best, times=None, maximizes=False):
    """Return an Optuna study of configurations with these costs, of which those numbered ``best`` won."""
    times = times or [None] * len(costs)
    maker = TrialMaker(Space([Real("t", 0, 9)]), maximizes, times[0] and "t")
    entries = [Configuration(number, {"t": t or 1}, "random") for number, t in enumerate(times)]
    standings = [Standing(entry, cost, 3, 0) for entry, cost in zip(entries, costs, strict=True)]
    study = optuna.create_study(directions=maker.directions)
    for trial in maker.trials(entries, standings, [standings[number] for number in best], {}):
        study.add_trial(optuna.trial.create_trial(state=trial.state, values=trial.values))
    return study


@pytest.mark.parametrize("sign", [1, -1])
def test_neither_a_lower_estimate_nor_a_tie_displaces_the_winner(sign):
    study = results_of([1.0, 2.0, 2.0, 3.0, math.inf], best=[2], maximizes=sign < 0)
    assert (study.best_trial.number, study.best_value) == (2, sign * 2.0)
    assert [t.state.name for t in study.trials] == ["PRUNED", "COMPLETE", "COMPLETE", "COMPLETE", "FAIL"]
    assert [t.value for t in study.trials[:4]] == pytest.approx([sign, sign * 2, sign * 2, sign * 3])


def test_the_best_trials_are_the_front_and_include_the_winner():
    study = results_of([5.0, 4.0, 1.5, 2.0, 2.0, 6.0], best=[0, 2, 4], times=[1, 2, 3, 4, 4, 2])
    assert [(trial.number, trial.values) for trial in study.best_trials] == [(0, [5, 1]), (4, [2, 4])]
    assert study.trials[5].state.name == "COMPLETE"


@pytest.mark.slow
@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_damaged_file_is_rebuilt(race, content):
    race.file.write_bytes(content)
    race.advance(10).write()
    race.assert_recorded()


@pytest.mark.slow
@pytest.mark.parametrize("begin", ["BEGIN", "BEGIN EXCLUSIVE"])
def test_a_lock_is_told_of_and_only_delays_the_record(race, begin, capsys, monkeypatch):
    monkeypatch.setattr("tuner.study.optuna_record.storages.LOCK_SECONDS", 0.01)
    race.advance(1).write()
    with closing(sqlite3.connect(race.file)) as other:
        other.execute(begin)
        other.execute("SELECT * FROM trials")
        race.advance(10).write()
    assert f"{race.file} lacks the latest trials: database is locked." in capsys.readouterr().err
    assert len(race.load().trials) == 1
    race.write()
    race.assert_recorded()


@pytest.mark.slow
def test_a_full_disk_is_told_of_and_a_kill_while_writing_leaves_the_last_state(tmp_path):
    script = f"""
import os, pathlib, resource, runpy, signal
race = runpy.run_path({__file__!r})["Race"](pathlib.Path())
race.advance(1).write()
race.advance(39)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, 2 * (os.path.getsize("optuna.sqlite") + 4096,))
race.write()
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
race.write()
"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == -signal.SIGXFSZ
    assert "optuna.sqlite lacks the latest trials" in ended.stderr and "Traceback" not in ended.stderr
    study = optuna.load_study(study_name="study", storage=f"sqlite:///{tmp_path}/optuna.sqlite")
    assert [trial.state.name for trial in study.trials] == ["COMPLETE"]


def test_the_file_can_be_switched_off(race, monkeypatch):
    monkeypatch.setenv(SWITCH, "0")
    race.advance(5).write()
    assert not race.file.exists()


def test_undated_runs_keep_their_spacing(race):
    request = race.racer.ask()
    race.store.add_run(StoredRun(request, Outcome(0, 2.0), 5.0))
    race.store.add_run(StoredRun(request, Outcome(0, 2.0), 9.0))
    start, end = race.store.periods()[1]
    assert end - start == pytest.approx(6) and abs(end - datetime.now().timestamp()) < 900


@pytest.mark.slow
@pytest.mark.parametrize("place", ["sqlite", "object"], indirect=True)
def test_other_studies_in_the_storage_are_left_alone(race, place, tmp_path, capsys):
    given, storage = place
    theirs = optuna.create_study(storage=storage, study_name="study")
    theirs.optimize(lambda trial: trial.suggest_float("y", 0, 1), n_trials=2)
    before, other = theirs.trials, Race(tmp_path / "other")
    for each in race, other, race:
        each.advance(5).write(given)
    race.assert_recorded(storage, "study-2")
    other.assert_recorded(storage, "study-3")
    other.store.close()
    assert race.load(storage).trials == before
    assert capsys.readouterr().err.count("the Optuna study 'study-2'") == 2


def test_a_torn_journal_is_mended_and_another_file_is_refused(race, tmp_path, monkeypatch):
    monkeypatch.setenv(SWITCH, "0")
    journal, notes = tmp_path / "journal.log", tmp_path / "notes.txt"
    race.advance(5).write(journal)
    journal.write_bytes(journal.read_bytes() + b'{"op_code":4,"wor')
    race.advance(5).write(journal)
    race.assert_recorded(JournalStorage(JournalFileBackend(str(journal))))
    notes.write_text("my notes")
    with pytest.raises(InputError, match=r"notes\.txt: the file is neither an Optuna journal nor"):
        race.write(notes)
    assert notes.read_text() == "my notes"


def test_a_storage_that_hangs_holds_nothing_up(race, monkeypatch, capsys):
    monkeypatch.setenv(SWITCH, "0")
    storage, released = InMemoryStorage(), threading.Event()
    with race.advance(5).record(storage) as record:
        monkeypatch.setattr(follower, "SILENCE_SECONDS", 0.1)
        monkeypatch.setattr(
            storage, "get_all_trials", lambda *arguments, **options: released.wait() and 1 / 0
        )
        record.poll()
        record.poll()
        race.finish(record)
    released.set()
    assert "the InMemoryStorage lacks the latest trials: it has not answered" in capsys.readouterr().err


@pytest.mark.slow
def test_a_lost_database_is_caught_up_with_and_its_password_is_never_shown(race, postgresql, capsys):
    url = postgresql.url
    with pytest.raises(InputError, match="password authentication failed") as refused:
        race.write(url.replace(postgresql.password, "mistaken"))
    with race.advance(5).record(url) as record:
        with postgresql.stopped():
            write_once(record)
            write_once(record)
            race.finish(record)
            with pytest.raises(
                InputError, match=r"cannot use postgresql\+psycopg://me:\*\*\*@"
            ) as unreachable:
                race.write(url)
        race.advance(5).finish(record)
    race.assert_recorded(url)
    said = capsys.readouterr().err + str(refused.value) + str(unreachable.value)
    assert "The race goes on" in said and "lacks the latest trials" in said
    assert postgresql.password not in said and "mistaken" not in said
