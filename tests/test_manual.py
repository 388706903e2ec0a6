"""Runs the manual's commands and code as they are written, with small budgets and a generated download."""

import json
import re
import shlex
import shutil
from functools import partial
from pathlib import Path

import pytest
import typer

import tuner
from benchmarks.built_in_solvers import write_set_cover
from instances.families import generate
from instances.formats import write_instance
from tuner.api.planning import plan_study
from tuner.cli import application
from tuner.dckp.settings import KnapsackSettings
from tuner.study.file import read_study_file

ROOT = Path(__file__).parents[1]
PAGES = sorted(str(page.relative_to(ROOT)) for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])

# A flag that is repeated takes its last value.
SMALL = {
    "experiment": "--generate 6 --repeats 1 --runs 6 --work-limit 2000 --jobs 1",
    "tune": "--runs 6 --time-limit 0.02 --jobs 1",
    "validate": "--sample 2 --seeds 1",
    "ablate": "--sample 2 --seeds 1",
    "run": "--seeds 1 --time-limit 0.02 --jobs 1",
    "select": "--seeds 1 --time-limit 0.02 --jobs 1",
    "solve": "--time-limit 0.02 --jobs 1",
}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text_of(page))


def commands_in(text):
    lines = re.findall(r"(?m)^\s*(?:\$ |\S*/)?dckp-tuner (.*)", text.replace("\\\n", " "))
    return [shlex.split(line, comments=True) for line in lines]


def run_commands(cli, text):
    commands = commands_in(text)
    for words in commands:
        cli(*words, *SMALL.get(words[0], "").split())
    return [words[0] for words in commands]


@pytest.fixture
def download(tmp_path):
    folder = tmp_path / "DCKP-instances" / "DCKP-instances-set II-6240" / "sparse_corr"
    folder.mkdir(parents=True)
    rows = ["Path,Best known solution value"]
    for replicate, named in enumerate(generate("SC", 4)):
        instance = named.instance
        name = f"test_{instance.n}_{instance.capacity}_r0.01-{replicate}.dat"
        write_instance(instance, folder / name, "set-II")
        rows.append(f"bettinelli2017/sparse_corr/{name},{2 * instance.capacity}")
    write_instance(instance, tmp_path / "FILE", "set-II")
    (tmp_path / "best-known.csv").write_text("\n".join(rows))


@pytest.mark.slow
def test_the_guides_from_tuning_to_the_report(cli, download, monkeypatch):
    monkeypatch.setattr(tuner, "ablate", partial(tuner.ablate, sample=2, seeds=1))
    verbs, names = [], {}
    for page in "docs/guide/tune.md", "docs/guide/export.md", "docs/guide/validate.md":
        verbs += run_commands(cli, "".join(blocks(page, "sh")))
        exec("".join(blocks(page, "python")), names)
    assert {"tune", "export", "solve", "run", "select", "validate", "ablate", "report"} <= set(verbs)
    assert len(Path("results.csv").read_text().splitlines()) == 1 + 2 * 3
    assert Path("paper/comparison.tex").exists()


@pytest.mark.slow
def test_the_budget_guide(cli, download):
    for words in commands_in("".join(blocks("docs/guide/budget.md", "sh"))):
        is_stored = words[:2] == ["tune", "proofs"]
        cli(*words, *("--runs 8" if is_stored else SMALL[words[0]]).split())
    assert tuner.status("proofs").runs == 8


@pytest.mark.slow
def test_the_readme(cli, download):
    assert {"tune", "export", "validate", "solve"} <= set(
        run_commands(cli, "".join(blocks("README.md", "sh")))
    )


@pytest.mark.slow
def test_make_demo(cli):
    run_commands(cli, text_of("Makefile"))
    assert "held-out" in Path("demo/report.html").read_text(encoding="utf-8")
    assert "Tuned on R15" in Path("demo/tables/transfer.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_guide_to_the_experiment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = "docs/guide/experiment.md", {"__name__": __name__}
    assert commands_in("".join(blocks(page, "sh"))) == commands_in(text_of("Makefile"))
    exec(blocks(page, "python")[0], names)
    assert names["result"].best["small"]["rate"] == pytest.approx(0.33, abs=0.2)


@pytest.mark.slow
def test_the_code_of_the_own_solver_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, *others = blocks("docs/guide/own-solver.md", "python")
    names = {"__name__": __name__}
    exec(first, names)
    assert names["study"].best["rate"] == pytest.approx(0.3, abs=0.15)
    for block in others:
        exec(block, names)
    assert tuner.status("runs/lab").state == "finished"


@pytest.mark.slow
def test_the_smac_guide(cli):
    page = "docs/guide/irace-smac.md"
    for name, text in zip(("scenario.txt", "space.pcs", "wrapper.sh"), blocks(page, "text"), strict=True):
        Path(name).write_text(text)
    Path("train.txt").write_text("a\nb\n")
    Path("test.txt").write_text("c\nd\n")
    for words in commands_in("".join(blocks(page, "sh"))):
        cli(*words, *["--runs", 20] * (words[0] == "tune"))
    assert tuner.Study("study").best["noise"] < 80
    assert tuner.Study("seeded").status().runs == 20


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:WilcoxonPruner is experimental")
def test_the_optuna_guide(cli, download):
    page, names = "docs/guide/optuna.md", {}
    exec("".join(blocks(page, "python")).replace("n_trials=30", "n_trials=2"), names)
    assert json.loads(Path("tuned.json").read_text())["params"] == names["study"].best_params
    assert len(names["front"].best_trials[0].values) == 2
    run_commands(cli, blocks(page, "sh")[0])
    race = names["optuna"].load_study(study_name="SC", storage="sqlite:///studies.db")
    assert race.best_params == tuner.Study("sc").best


@pytest.mark.slow
def test_the_real_solver_guide(cli):
    page = "docs/guide/real-solver.md"
    Path("models").mkdir()
    for number in range(3):
        write_set_cover(Path(f"models/{number}"), number, rows=5, columns=40)
    for words in commands_in("".join(blocks(page, "sh")).replace("--time 90s", "--runs 4 --jobs 1")):
        if "--from-help" not in words or shutil.which(words[-1]):
            cli(*words)
    names = {}
    exec("".join(blocks(page, "python")).replace('time="90s"', "runs=4"), names)
    assert names["settings"] == Path("tuned.set").read_text()

    Path("s.toml").write_text(blocks("docs/reference/solvers.md", "toml")[0])
    assert plan_study("s.toml", {}).definition.starts[0].params["limits.gap"] == 0.01


def test_the_code_of_the_racing_page():
    names = {}
    exec(blocks("docs/racing.md", "python")[0], names)
    assert names["own"].best_params["x"] == pytest.approx(0.3, abs=0.1)


def test_the_own_data_page(cli, caplog):
    page = "docs/guide/own-data.md"
    items, conflicts = blocks(page, "text")
    Path("items.csv").write_text(items)
    Path("conflicts.csv").write_text(conflicts)
    for session, status in zip(blocks(page, "console"), (0, 0, 1), strict=True):
        finished = cli(*commands_in(session)[0], status=status)
        printed = [*finished.out.splitlines(), *finished.err.splitlines(), *caplog.messages]
        assert {line for line in session.splitlines()[1:] if not line.startswith("seconds")} <= set(printed)

    assert run_commands(cli, blocks(page, "sh")[0]) == ["solve"]
    exec(blocks(page, "python")[0], {})


def test_the_graphs_and_python_objects_of_the_formats_page(cli):
    page = "docs/reference/formats.md"
    Path("dimacs").write_text(blocks(page, "dimacs")[0])
    Path("metis").write_text(blocks(page, "metis")[0])
    assert tuner.read_instance("dimacs", edges="compatible") == tuner.read_instance(
        "metis", edges="compatible"
    )
    Path("knapsack").write_text(blocks(page, "knapsack")[0])
    assert tuner.read_instance("knapsack") == tuner.Instance([52, 79, 77], [42, 69, 67], 120)
    exec(blocks(page, "python")[1], {})


def test_the_examples_of_the_instance_formats_are_one_instance(cli):
    page = "docs/reference/formats.md"
    names = {}
    exec(blocks(page, "python")[0], names)
    for example in blocks(page, "json") + blocks(page, "text"):
        Path("example").write_text(example)
        assert tuner.read_instance("example") == names["instance"]


def test_the_commands_of_the_heuristics_page(cli, download):
    Path("auction.grf").write_text(blocks("docs/reference/formats.md", "dimacs")[0])
    assert set(run_commands(cli, text_of("docs/heuristics.md"))) == {"heuristics", "solve"}


def test_the_study_file_of_its_page(tmp_path):
    (tmp_path / "s.toml").write_text(blocks("docs/reference/study-files.md", "toml")[0])
    assert read_study_file(tmp_path / "s.toml").settings(KnapsackSettings).time == 1800


def test_commands_that_are_too_long_to_run_have_real_options():
    known = typer.main.get_command(application()).commands
    for page in PAGES:
        indented = re.findall(r"(?m)^ {4}.*\n", text_of(page))
        for verb, *words in commands_in("".join(indented + blocks(page, "(?:sh|console)"))):
            options = {name for p in known[verb].params for name in (*p.opts, *p.secondary_opts)}
            assert {word for word in words if word.startswith("--")} <= options, page


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = (ROOT / page).parent / target if target else ROOT / page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(linked))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
