import random
import re

import pytest

from heuristics import configuration, registry
from instances.errors import InputError
from instances.families import FAMILIES
from tuner.api.tune import plan_study
from tuner.dckp.kind import KnapsackKind
from tuner.dckp.settings import KnapsackSettings
from tuner.space import Space
from tuner.study.file import built_in_studies, read_study_file
from tuner.study.settings import check_settings


def plan(path):
    return plan_study(path, {"generate": 3}).definition


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_limt = 1", "line 2: time_limt: unknown key. Did you mean 'time_limit'?"),
        ("runs = 0", "line 2: runs: should be greater than 0"),
        ("runs = true", "line 2: runs: write a number"),
        ("time = '1s30'", "line 2: time: write a unit after each number"),
        ("time = 'soon'", "line 2: time: write a duration"),
        ("runs = 5\ntime = '1m'", "line 3: time: give either runs or time"),
        ("time_limit = nan", "line 2: time_limit:"),
        ("objective = 'speed'", "line 2: objective: should be 'final', 'anytime', 'time'"),
        ("runs = ", "not valid TOML"),
        ("format_version = 2", "Upgrade dckp-tuner"),
        ("[space]\nlns.destroy_procent = 3", "line 3: space.lns.destroy_procent: unknown parameter"),
        ("[space]\nconstruction = ['gredy']", "Did you mean 'greedy'?"),
        ("[space.lns]\ndestroy_percent = {low = 5, high = 500}", "line 3: space.lns.destroy_percent:"),
        ("starts = [{ improvement1 = 'magic' }]", "line 2: starts: entry 1:"),
        ("forbidden = ['import os']", "line 2: forbidden:"),
        ("within = 0.1\nobjective = 'final'", "line 2: within: needs the objective 'time'"),
        ("within = -1", "line 2: within: should be greater than or equal to 0"),
    ],
)
def test_a_fault_is_named_with_file_and_line(cli, tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(f"family = 'SR'\n{text}\n")
    error = cli("tune", "mine.toml", status=2).err
    assert "mine.toml" in error
    assert message in error
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[("90", 90), ("30m", 1800), ("1h 30min", 5400), ("1.5S", 1.5)],
        *[("1h30", 5400), ("1h30s", 3630), ("2m30", 150), ("1d 12", 129600), ("1h30m15", 5415)],
    ],
)
def test_durations(text, seconds):
    assert check_settings({"time": text}).time == seconds


def test_a_flag_replaces_the_other_kind_of_budget_and_limit():
    in_file = check_settings({"runs": 5, "time_limit": 1, "seed": 3})
    merged = in_file.overridden_by(check_settings({"time": "1m", "work_limit": 9}))
    assert merged.given() == {"time": 60, "work_limit": 9, "seed": 3}


def test_the_time_objective_replaces_a_files_work_limit():
    merged = check_settings({"work_limit": 9}).overridden_by(check_settings({"objective": "time"}))
    assert merged.given() == {"objective": "time"}


@pytest.mark.parametrize(
    ("in_file", "flags"),
    [({"objective": "time-to-best"}, {"within": 0}), ({"objective": "time"}, {"objective": "time"})],
)
def test_a_work_limit_is_kept_to_be_tuned(in_file, flags):
    merged = check_settings(in_file | {"work_limit": 9}).overridden_by(check_settings(flags))
    assert (merged.objective, merged.work_limit) == ("time", 9)


def test_a_work_limit_makes_a_study_reproducible_unless_that_is_declined():
    assert check_settings({"work_limit": 9}).is_reproducible()
    assert not check_settings({"work_limit": 9, "reproducible": False}).is_reproducible()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_alike(bowl, encoding):
    clean = read_study_file(bowl).settings()
    bowl.write_bytes(bowl.read_text().replace("runs", "Runs").replace("\n", "\r\n").encode(encoding))
    assert read_study_file(bowl).settings() == clean


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_a_guessed_code_page_is_pointed_out(tmp_path, capsys, encoding):
    (tmp_path / "s.toml").write_bytes("runs = 5  # да\r\nname = 'опыт'\r\n".encode(encoding))
    read_study_file(tmp_path / "s.toml")
    assert ("line 2 was read as Windows-1252" in capsys.readouterr().err) == (encoding == "cp1251")


def test_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "s.toml").write_text("instances = ['a', 'b/*']\nbest_known = 'k.csv'\nstarts = ['SCIP']")
    (tmp_path / "SCIP").mkdir()
    settings = read_study_file(tmp_path / "s.toml").settings(KnapsackSettings)
    assert settings.instances == [str(tmp_path / "a"), str(tmp_path / "b/*")]
    assert (settings.best_known, settings.starts) == ([tmp_path / "k.csv"], ["SCIP"])


@pytest.mark.parametrize("name", ["SR", "SR-paper"])
def test_built_in_studies_start_from_the_papers_best_methods(name):
    definition = plan(built_in_studies()[name])
    starts = [start.name for start in definition.starts if not start.suggested]
    assert next(iter(KnapsackKind({}).baselines(definition))) == starts[0]
    assert starts == ["default"] * (name == "SR") + ["RF-G(0.2)+LNS(50)", "G-PLI-c+LNS(50)"]


def test_compiled_methods_never_need_scip(tmp_path):
    (tmp_path / "s.toml").write_text("family = 'SR'\nmethods = 'compiled'")
    space, stages = Space.from_json(plan(tmp_path / "s.toml").space), registry.stages()
    for seed in range(50):
        params = space.sample(random.Random(seed))
        for stage in map(stages.get, configuration.stage_names(params)):
            assert not (stage.uses_scip and stage.uses_scip(configuration.stage_params(stage, params)))


def test_every_family_has_a_study_and_those_of_the_paper_have_two():
    families = {name: read_study_file(path).table["family"] for name, path in built_in_studies().items()}
    paper = {f"{family}-paper": family for family in ("C15", "R15", "SC", "SR", "set-I")}
    assert families == {family: family for family in (*FAMILIES, "auctions", "satellite")} | paper


def test_the_starter_works_with_its_examples_uncommented(cli, tmp_path):
    cli("init")
    assert "already exists" in cli("init", status=2).err
    path = tmp_path / "study.toml"
    examples = r"(?m)^# (?=(starts|forbidden|jobs|construction|improvement2|lns\.\w+) =)"
    path.write_text(re.sub(examples, "", path.read_text()))
    definition = plan(path)
    space = Space.from_json(definition.space)
    assert set(space["construction"].values) == {"greedy", "decomposition"}
    assert space["lns.destroy_percent"].bounds == (20, 60)
    assert all(space.contains(start.params) for start in definition.starts)
    assert "G-PLI-v+LNS(30)" in [start.name for start in definition.starts]


@pytest.mark.parametrize("kind", ["function", "command"])
def test_starters_for_own_targets_are_valid(cli, tmp_path, kind):
    cli("init", "--target", kind)
    (tmp_path / "solver.py").write_text("def solve(params, instance, seed): return 0")
    (tmp_path / "instances").mkdir()
    for name in "a", "b", "c", "README.md", ".DS_Store":
        (tmp_path / "instances" / name).write_text(name)
    definition = plan_study(tmp_path / "study.toml", {}).definition
    assert (definition.target["kind"], len(definition.train), len(definition.held_out)) == (kind, 2, 1)


PASTED = """
held_out = "0.5"
runs = "40"
name = "a\u00a0b"
instances = [1, 2]
[target]
command = "echo --x\u00a0{x}"
timeout = "5"
exit_codes = ["0", "10"]
[space]
x = { type = "real", low = "0.1", high = "1", digits = "2", log = "true" }
"""


def test_pasted_spaces_and_numbers_in_quotes_read_like_clean_ones(tmp_path):
    clean = re.sub(r'"([\d.]+|true)"', r"\1", PASTED).replace("x\u00a0", "x ")
    pasted = 'format_version = "1"' + PASTED.replace(" = ", "\u00a0=\u202f").replace("\n", "\n\u200b")
    definitions = []
    for text in clean, pasted:
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        definitions.append(plan_study(tmp_path / "s.toml", {}).definition)
    assert definitions[0] == definitions[1]
    assert (definitions[1].name, len(definitions[1].held_out)) == ("a\u00a0b", 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"runs = 1\n" + b"a." * 200_000 + b"a = 1", "line 2: a key is nested too deeply"),
        (b"[" + b"'a' . " * 200_000 + b"a]", "nested too deeply"),
        (b"space = { " + b'"#".1.' * 200_000 + b"a = 1 }", "nested too deeply"),
        ((b"a." * 20 + b"a = 1\n") * 9000, "more than the limit"),
        (b"a" * 1_000_000 + b" = 1", "limit of 1000 characters"),
        ('name = "\u8868"'.encode("shift_jis"), "save it as UTF-8"),
        ("name = \u201cmine\u201d".encode(), "curly quotes"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_parsed_gets_its_cause_named(tmp_path, data, message):
    (tmp_path / "s.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_study_file(tmp_path / "s.toml")


def test_dots_in_strings_and_comments_are_no_keys(tmp_path):
    dots = "a." * 50
    (tmp_path / "s.toml").write_text(f'# it\'s {dots}\na = """"\n{dots}"""\nb = [\'{dots}\', "\\"{dots}"]')
    assert read_study_file(tmp_path / "s.toml").table == {"a": f'"\n{dots}', "b": [dots, f'"{dots}']}
