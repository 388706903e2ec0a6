"""What is settled before anything runs: names, held-out instances, pooling, the cost, and bad input."""

from pathlib import Path

import pytest

import tuner
from tests.tuner.experiments.valleys import STUDY, calls, held_out, training
from tuner.api.experiment import plan_experiment
from tuner.experiments.cost import cost_statement
from tuner.experiments.design import budget_shares, transfers


def plan(*studies, sample=None, **settings):
    return plan_experiment(studies, settings, "nowhere", None, None, sample, 1, True)


@pytest.mark.slow
def test_families_are_named_as_briefly_as_tells_them_apart(studies):
    def names(*given):
        return [family.name for family in plan(*given)[0].families]

    for name in "small", "large":
        (studies / name).mkdir()
        (studies / name / "study.toml").write_text('family = "C1"\ngenerate = 3')
    (studies / "sparse.toml").write_text('family = "SC"\ngenerate = 3')
    (studies / "named.toml").write_text('family = "SR"\ngenerate = 3\nname = "mine"')
    files = "sparse.toml", "named.toml", "small/study.toml", "large/study.toml"
    assert names(*(studies / file for file in files)) == ["SC", "mine", "small", "large"]


def test_no_family_is_tested_on_what_another_trains_on(studies):
    (studies / "other.toml").write_text(STUDY.format(train=held_out("low")[:3], held_out=held_out("high")))
    design, _ = plan(studies / "low.toml", studies / "other.toml")
    assert [float(member.name) for member in design.families[0].tested] == held_out("low")[3:]
    assert design.warnings[0].startswith("3 of the 8 held-out instances of low are left out")

    (studies / "other.toml").write_text(STUDY.format(train=held_out("low"), held_out=training("high")))
    with pytest.raises(tuner.InputError, match="of low are all training instances too"):
        plan(studies / "low.toml", studies / "other.toml")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "obstacle", "transferable"),
    [
        ("runs = 40", "runs = 50", "", True),
        ("high = 1,", "high = 2,", "the space differs in x", True),
        ("valley.py", "hill.py", "have different targets", True),
        ("mode =", "kind =", "the space differs in mode, kind", False),
    ],
)
def test_only_like_studies_are_pooled(studies, old, new, obstacle, transferable):
    (studies / "hill.py").write_text("def cost(params, instance, seed):\n    return 0")
    (studies / "high.toml").write_text((studies / "high.toml").read_text().replace(old, new))
    design, cost = plan(studies / "low.toml", studies / "high.toml")
    assert obstacle in design.why_not_pooled and len(cost.tuning) == (6 if obstacle else 9)
    assert transfers(*design.families) == transferable


def test_the_cost_counts_runs_and_time():
    design, cost = plan("C1", "R1", generate=9, runs=100, time_limit=2, jobs=4, objective="final", sample=2)
    reruns = 3 * 3 * 2 + 2 * 2 * (3 * 3 + 3 * 3 + 3)  # winners, earlier incumbents and baselines
    assert (900 + reruns) * 2 / 4 == 8 * 60 + 21
    statement = cost_statement(design, cost, on_cluster=False)
    for part in "9 studies of 100 runs, 900 runs", f"about {reruns}, ", "0:08:21 with 4 jobs":
        assert part in statement


@pytest.mark.parametrize("families", range(2, 12))
def test_one_checkpoint_has_the_pooled_budget_in_total(families):
    assert len(set(budget_shares(families))) == 3 and 1 / families in budget_shares(families)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Name the studies"),
        ("low.toml hgih.toml", "hgih.toml: no such study file"),
        ("low.toml low.toml", "a name of its own"),
        ("low.toml --repeats 0", "repeats: should be a whole number"),
        ("low.toml --sample 0", "sample: should be a whole number"),
        ("low.toml --held-out 0", "held-out instances of low are missing"),
        ("low.toml --out .", "is not empty and holds no experiment"),
        ("low.toml --out valley.py", "is a file"),
        ("low.toml --instance-set data", "write NAME=PATH"),
        ("low.toml high.toml --instance-set a=b", "go with one study"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, studies, arguments, message):
    assert message in cli("experiment", *arguments.split(), status=2).err
    assert not calls(studies) and not Path("runs").exists()


def test_studies_are_told_from_the_files_of_a_pattern(cli, studies):
    for name in "abc":
        Path(name).write_text(name)
    words = "--held-out", 0.3, "--instances", "a", "b", "c", "low.toml", "--dry-run"
    assert "to test on 1 held-out" in cli("experiment", *words).out


@pytest.mark.parametrize("setting", [{"from_scratch": False}, {"results": "old.csv"}, {"sampler": object()}])
def test_settings_that_would_tie_the_repeats_to_earlier_work_are_refused(studies, setting):
    with pytest.raises(tuner.InputError, match=f"^{next(iter(setting))}: "):
        plan(studies / "low.toml", **setting)


def test_a_misspelt_argument_gets_a_suggestion():
    with pytest.raises(tuner.InputError, match="Did you mean 'repeats'"):
        tuner.experiment("SC", repeat=3)
