import pytest

import tuner

OPTIONS = {"space": [tuner.Integer("x", 0, 1000, default=900)], "instances": range(6), "runs": 400}


@pytest.mark.slow
def test_callbacks_see_each_run_and_incumbent_and_can_stop_the_study(tmp_path):
    runs, incumbents = [], []

    def note(study, incumbent):
        incumbents.append(incumbent)
        if incumbent.params["x"] < 900:
            study.stop()

    study = tuner.tune(
        lambda params, instance, seed: params["x"] + instance,
        callbacks=[lambda study, run: runs.append(run)],
        on_incumbent=note,
        out=tmp_path,
        **OPTIONS,
    )
    assert [(run.configuration, run.cost) for run in runs] == list(
        study.runs()[["configuration", "cost"]].itertuples(index=False)
    )
    assert all(run.cost == run.params["x"] + int(run.instance) for run in runs)
    assert [i.configuration for i in incumbents] == [change.configuration for change in study.incumbents()]
    first_better = next(incumbent for incumbent in incumbents if incumbent.params["x"] < 900)
    assert (study.status().state, len(runs) - first_better.runs) in [("stopped", 0), ("stopped", 1)]
    assert tuner.tune(study, runs=len(runs) + 2).status().state == "finished"
    assert len(runs) == study.status().runs - 2


@pytest.mark.slow
def test_a_callback_that_raises_loses_no_run(tmp_path):
    with pytest.raises(ZeroDivisionError):
        tuner.tune(lambda *_: 1, callbacks=[lambda study, run: 1 / (3 - run.number)], out=tmp_path, **OPTIONS)
    assert tuner.status(tmp_path).runs == 3


@pytest.mark.slow
def test_a_study_that_stalls_ends_and_goes_on_with_more_patience(tmp_path, capsys):
    study = tuner.tune(lambda params, *_: float(params["x"] != 900), patience=15, out=tmp_path, **OPTIONS)
    assert "Stalled" in capsys.readouterr().err
    assert (study.status().state, study.status().runs) == ("finished", 1 + 15)
    assert tuner.tune(study).status().runs == 1 + 15
    assert tuner.tune(study, patience=20).status().runs == 1 + 20
