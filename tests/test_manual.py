"""Runs the manual's commands as they are written, with small budgets and a generated download."""

import re
import shlex
from pathlib import Path

import pytest

import tuner
from instances.families import generate
from instances.formats import write_instance
from tuner.dckp.settings import KnapsackSettings
from tuner.study.file import read_study_file

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# A flag that is repeated takes its last value.
SMALL = {
    "tune": "--runs 6 --time-limit 0.02 --jobs 1",
    "validate": "--sample 2 --seeds 1",
    "ablate": "--sample 2 --seeds 1",
    "run": "--seeds 1 --time-limit 0.02 --jobs 1",
    "solve": "--time-limit 0.02",
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"))


def run_commands(cli, text):
    lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]
    commands = [words[1:] for words in lines if words and words[0].endswith("dckp-tuner")]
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


def test_the_tutorial(cli, download):
    verbs = run_commands(cli, "".join(blocks("docs/tutorial.md", "sh")))
    assert {"tune", "validate", "export", "run", "report"} <= set(verbs)
    exec(blocks("docs/tutorial.md", "python")[0], {})
    assert len(Path("results.csv").read_text().splitlines()) == 1 + 2 * 3


def test_the_readme(cli, download):
    assert {"tune", "export", "validate", "solve"} <= set(
        run_commands(cli, "".join(blocks("README.md", "sh")))
    )


def test_make_demo(cli):
    run_commands(cli, (ROOT / "Makefile").read_text())
    assert "held-out" in Path("demo/report.html").read_text(encoding="utf-8")


def test_the_function_of_the_own_solver_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("docs/own-solver.md", "python")[0], names)
    assert names["study"].best["rate"] == pytest.approx(0.3, abs=0.15)
    for block in blocks("docs/own-solver.md", "python")[1:]:
        exec(block, names)
    assert tuner.status("runs/lab").state == "finished"


def test_the_study_file_of_its_page(tmp_path):
    (tmp_path / "s.toml").write_text(blocks("docs/study-files.md", "toml")[0])
    assert read_study_file(tmp_path / "s.toml").settings(KnapsackSettings).time == 1800


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
