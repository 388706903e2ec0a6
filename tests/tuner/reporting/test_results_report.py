import csv
from xml.etree import ElementTree

import pytest

import tuner

RUNS = [
    *[("weak", family, name, 0, 900) for family in ("SC", "set-I") for name in "abc"],
    *[("strong", "SC", "a", 0, 1000), ("strong", "SC", "a", 1, 980)],
    *[("strong", "SC", "b", 0, 990), ("strong", "SC", "c", 0, 980)],
    *[("strong", "set-I", name, 0, 1000) for name in "abc"],
]


@pytest.mark.slow
def test_the_best_comes_first_and_families_get_their_tables(write_results, read_page, cli, tmp_path):
    write_results(RUNS)
    assert cli("report", "results.csv").out == "results.html\n"
    page = read_page(tmp_path / "results.html")
    # Gaps on SC are 1 (the mean of 0 and 2), 1 and 2; winning six of six has the chance 2 / 2**6.
    assert "Mean gap 0.667%, against 10% for weak" in page.first_screen
    assert "significantly better (p = 0.031)" in page.first_screen
    assert "dckp-tuner solve FILE --config strong --time-limit 1" in page.first_screen
    assert page.tables["family-gaps"] == [
        ["Configuration", "SC (3)", "set-I (3)"],
        ["weak", "10.0000", "10.0000"],
        ["strong", "1.3333", "0.0000"],
    ]
    assert page.tables["family-hits"][2] == ["strong", "1 of 3", "3 of 3"]
    assert page.tables["tsbma"][1:] == [
        ["weak", "0 / 0 / 3", "0 / 0 / 3"],
        ["strong", "1 / 1 / 1", "3 / 0 / 0"],
    ]


@pytest.mark.slow
def test_a_configuration_that_ran_only_easy_instances_does_not_win(write_results, read_page):
    runs = [("all", "SC", "easy", 0, 1000), ("all", "SC", "hard", 0, 500), ("some", "SC", "easy", 0, 990)]
    screen = read_page(tuner.report(write_results(runs))).first_screen
    assert "Mean gap 0%, against 1% for some" in screen
    assert "uses the 1 of 2 instances that every configuration has run" in screen
    assert "not significantly better than some" in screen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("runs", "answer"),
    [
        ([], "None yet: no run has finished"),
        ([("a", "SC", "i", 0, None)], "None: every run failed"),
        ([("a", "SC", "i", 0, 1000)], "no other configuration to compare with"),
        ([("a", "SC", "i", 0, 1000), ("b", "SR", "i", 0, 1000)], "no instance was run by all of them"),
        ([("a", "SC", "i", 0, 1000), ("b", "SC", "i", 0, 1000)], "a and b They share the lowest mean gap"),
        ([("a", "SC", "i", 0, None), ("b", "SC", "i", 0, 1001)], "Mean gap -0.1%, against 100% for a"),
    ],
)
def test_results_that_support_no_ordinary_answer(write_results, read_page, runs, answer):
    assert answer in read_page(tuner.report(write_results(runs))).first_screen


@pytest.mark.slow
def test_the_file_that_run_writes(small_instances, read_page, tmp_path):
    out = tmp_path / "real.csv"
    frame = tuner.run(["G-PLI-c", "default"], small_instances[::4], work_limit=2000, jobs=1, out=out)
    gaps = 100 * (1 - frame.profit / frame.groupby("instance").profit.transform("max"))
    page = read_page(tuner.report(out))
    shown = {name: float(row["Mean gap (%)"]) for name, row in page.table("comparison").items()}
    assert shown == pytest.approx(gaps.groupby(frame.config).mean().to_dict(), abs=1e-4)
    assert "the best result of any run in this comparison" in page.first_screen
    assert "anytime" in page.charts
    assert "tsbma" not in page.tables


@pytest.mark.slow
def test_every_table_and_chart_is_exported(write_results, read_page, cli, tmp_path):
    name = "_$x^2$ <b>"
    write_results([(name if config == "strong" else config, *rest) for config, *rest in RUNS])
    cli("report", "results.csv", "-o", "new/page.html", "--tables", "paper", "--figures", "paper")
    page, folder = read_page(tmp_path / "new/page.html"), tmp_path / "paper"
    assert {path.name for path in folder.iterdir()} == {
        *(f"{table}.{suffix}" for table in page.tables for suffix in ("csv", "md", "tex")),
        *(f"{chart}.{suffix}" for chart in page.charts for suffix in ("svg", "pdf")),
    }
    assert name in ElementTree.parse(folder / "anytime.svg").getroot().itertext()
    assert (folder / "anytime.pdf").read_bytes().startswith(b"%PDF")
    *_, last = csv.reader((folder / "family-gaps.csv").read_text().splitlines())
    assert (last[0], float(last[1])) == (name, pytest.approx(4 / 3, rel=1e-12))


@pytest.mark.slow
def test_the_same_results_give_the_same_page(write_results):
    path = write_results(RUNS)
    assert tuner.report(path).read_bytes() == tuner.report(path).read_bytes()


@pytest.mark.parametrize("options", [{"out": "comparison.csv"}, {"tables": "."}])
def test_the_results_are_never_overwritten(write_results, monkeypatch, tmp_path, options):
    monkeypatch.chdir(tmp_path)
    path = write_results(RUNS, "comparison.csv")
    before = path.read_bytes()
    with pytest.raises(tuner.InputError, match="replace"):
        tuner.report(path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("0.1>900", "0.1>nine", "line 2: the trace"), ("weak", "", "line 2: the config")],
)
def test_a_damaged_cell_is_named(write_results, old, new, message):
    path = write_results(RUNS)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(tuner.InputError, match=message):
        tuner.report(path)
