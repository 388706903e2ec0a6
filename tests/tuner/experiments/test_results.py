"""The figures of one finished experiment, against the truth of its families."""

import csv
import json
import shutil
import statistics
from pathlib import Path

import pytest

import tuner
from tests.tuner.experiments.valleys import calls, held_out, training, true_cost
from tuner.analysis.evaluation import FIRST_FRESH_SEED

pytestmark = pytest.mark.slow

FAMILIES = "low", "high"
DEFAULT = {"x": 0.5, "mode": "a"}


def studies_of(experiment, folder):
    return [tuner.Study(path) for path in experiment.studies if Path(path).parent.name == folder]


def read_table(experiment, name):
    with Path(experiment.directory, "tables", f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def test_each_family_and_their_union_are_tuned_from_scratch_with_different_seeds(finished):
    assert len(finished.studies) == 9
    for folder, instances in ("low", 6), ("high", 6), ("low+high", 12):
        studies = studies_of(finished, folder)
        assert [study.definition.seed for study in studies] == [0, 1, 2]
        for study in studies:
            assert (study.status().runs, len(study.definition.train)) == (40, instances)
            assert study.definition.from_scratch


def test_the_matrix_holds_the_true_cost_of_each_winner_on_each_family(finished):
    assert [(c.tuned_on, c.tested_on) for c in finished.transfer] == [
        (a, b) for a in FAMILIES for b in FAMILIES
    ]
    for cell in finished.transfer + finished.pooled:
        studies = studies_of(finished, cell.tuned_on if cell.tuned_on in FAMILIES else "low+high")
        truth = [true_cost(study.best, held_out(cell.tested_on)) for study in studies]
        assert cell.by_repeat == pytest.approx(truth)
        assert cell.mean == pytest.approx(statistics.mean(truth))
    assert {(b.name, b.tested_on): b.mean for b in finished.baselines} == pytest.approx(
        {("default", family): true_cost(DEFAULT, held_out(family)) for family in FAMILIES}
    )


def test_own_winners_beat_the_default_and_the_other_family(finished):
    for tested, other in zip(finished.tested, reversed(FAMILIES), strict=True):
        assert (tested.finding, tested.baseline) == ("helped", "default")
        # Eight wins of eight: 2 of the 2 ** 8 flips are as extreme.
        assert finished.baseline(tested).versus.p_value == 2 / 2**8
        versus = finished.cell(other, tested.name).versus
        assert (versus.result, versus.wins, versus.p_value) == ("better", 8, 2 / 2**8)


def test_the_best_is_chosen_on_training_instances_and_exported(finished):
    for family in FAMILIES:
        winners = [study.best for study in studies_of(finished, family)]
        best = min(winners, key=lambda params: true_cost(params, training(family)))
        export = json.loads(Path(finished.directory, "best", f"{family}.json").read_text())
        assert export["params"] == finished.best[family] == best
        assert export["provenance"]["experiment"]["repeat"] == winners.index(best) + 1


def test_tuning_sees_no_held_out_instance_and_the_workers_start_once(finished):
    made = calls(Path(finished.directory).parent)
    tuning = [call for call in made if int(call[4]) < FIRST_FRESH_SEED]
    assert len(tuning) == 9 * 40
    assert {float(call[3]) for call in tuning} == {*training("low"), *training("high")}
    assert len({call[0] for call in made}) == 2


def test_cost_against_budget_is_that_of_the_incumbent_at_the_time(finished):
    points = [point for point in finished.by_budget if point.family == "low"]
    assert [point.runs for point in points] == [5, 10, 20, 40]
    assert [point.runs for point in points if point.versus_pooled] == [20]
    for repeat, study in enumerate(studies_of(finished, "low")):
        for point in points[:-1]:
            leaders = [change.configuration for change in study.incumbents() if change.runs <= point.runs]
            params = study.configurations()[leaders[-1] - 1].params if leaders else DEFAULT
            assert point.by_repeat[repeat] == pytest.approx(true_cost(params, held_out("low")))


def test_the_tables_have_names_a_bold_best_and_captions_that_stand_alone(finished):
    folder = Path(finished.directory, "tables")
    rows = read_table(finished, "transfer")
    assert [row["Configuration"] for row in rows[:4]] == [
        *("Tuned on low", "Tuned on high", "Tuned on all families", "Untuned: default")
    ]
    assert float(rows[0]["high"]) == finished.cell("low", "high").mean
    spread = statistics.stdev(finished.cell("low", "low").by_repeat)
    assert float(read_table(finished, "transfer-by-repeat")[0]["Standard deviation"]) == spread
    markdown, latex = ((folder / f"transfer.{suffix}").read_text() for suffix in ("md", "tex"))
    assert [
        [cell.strip()[:2] == "**" for cell in line.split("|")[2:4]] for line in markdown.splitlines()[2:6]
    ] == [*([True, False], [False, True], [False, False], [False, False])]
    assert latex.count(r"\textbf") == 2
    for name in "transfer", "tests", "per-family-or-once", "budget", "studies":
        text = (folder / f"{name}.tex").read_text()
        assert "3 repeats" in text and "40 runs" in text and "Held-out instances per family: 8" in text
        assert str(Path(finished.directory).parent) not in text
    assert {"Parameter": "mode", "low": "b (3/3)"}.items() <= read_table(finished, "values")[1].items()


def test_every_held_out_run_is_listed(finished):
    with Path(finished.directory, "held-out-runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    wanted = {"tested_on": "high", "tuned_on": "low", "repeat": "2", "budget_share": "1"}
    costs = [float(row["cost"]) for row in rows if wanted.items() <= row.items()]
    assert (len(costs), statistics.mean(costs)) == (
        8,
        pytest.approx(finished.cell("low", "high").by_repeat[1]),
    )


def test_a_copy_gives_the_same_report_and_a_newer_format_is_refused(finished, tmp_path):
    copy = shutil.copytree(finished.directory, tmp_path / "out")
    assert tuner.report(copy, tmp_path / "again.html").read_text() == finished.report.read_text()
    for name, use in ("results", tuner.report), ("experiment", lambda out: tuner.experiment("SC", out=out)):
        (copy / f"{name}.json").write_text('{"format_version": 2}')
        with pytest.raises(tuner.InputError, match=f"{name}.json: format_version 2 is newer"):
            use(copy)


def test_a_notebook_shows_the_matrix(finished):
    assert "<td>Tuned on high</td>" in finished._repr_html_()
