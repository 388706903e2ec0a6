"""Paths as people and shells write them."""

from pathlib import Path

import pytest

import tuner

LONG = "x" * 300
STUDY = """
runs = 2
[target]
function = "flat.py:cost"
[space]
x = [1, 2]
"""


@pytest.mark.parametrize(
    "arguments",
    [
        ["tune", LONG],
        ["tune", "SC", "--instances", "~nobody-at-all"],
        ["tune", "SC", "--start", LONG],
        ["status", LONG],
        ["init", LONG],
        ["run", "--config", "default", "--instances", "a", "--out", LONG],
        ["solve", "a", "--config", LONG],
    ],
)
def test_an_impossible_path_is_bad_input(cli, arguments):
    assert "disk is full" not in cli(*arguments, status=2).err


@pytest.mark.parametrize("flag", ["--instances", "--held-out"])
def test_an_empty_path_is_not_the_current_folder(cli, flag):
    assert "is empty" in cli("tune", "SC", flag, "", status=2).err


@pytest.fixture
def folder(cli, tmp_path, monkeypatch):
    """The current folder, whose name reads as a glob and as markup."""
    folder = tmp_path / "[bold] run [1]"
    for name in "train/a", "train/b", "test/c", "test/d", "more/e", "more/f":
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    (folder / "flat.py").write_text("def cost(params, instance, seed): return 0")
    (folder / "s.toml").write_text(STUDY)
    monkeypatch.chdir(folder)
    return folder


def names(study):
    definition = tuner.Study(study).definition
    return ["".join(member.name for member in side) for side in (definition.train, definition.held_out)]


@pytest.mark.slow
def test_patterns_match_below_a_folder_with_brackets(cli, folder):
    Path("s.toml").write_text(f"held_out = ['test/*', '~nobody-at-all']{STUDY}")
    cli("tune", "s.toml", "--instances", "train/*", "--out", "s")
    assert names("s") == ["ab", "cd~nobody-at-all"]
    assert cli("validate", "s", "--instances", "more", "test").out.startswith("4 held-out instances")


@pytest.mark.slow
def test_what_the_shell_makes_of_a_held_out_pattern_is_not_trained_on(cli, folder):
    cli("tune", "s.toml", "--instances", "train/a", "train/b", "--held-out", "test/c", "test/d", "--out", "s")
    assert names("s") == ["ab", "cd"]


@pytest.mark.slow
def test_advice_does_not_take_a_directory_for_a_built_in_study(cli, folder):
    cli("tune", "s.toml", "--out", "SC")
    assert "`dckp-tuner tune ./SC`" in cli("tune", "s.toml", "--out", "SC", "--seed", 1, status=2).err
    assert "leave out --out" in cli("tune", "./SC", "--out", "elsewhere", status=2).err
