import pytest

from tuner.study.moving import Move, find_move


@pytest.mark.parametrize(
    "text",
    ["HERE/model.py:cost", "HERE/model.py 42 UNSAT", "HERE/deleted.txt", "HERE/gone/a.txt", "/problems/a"],
)
def test_a_text_that_names_nothing_on_disk_is_no_sign_of_a_move(tmp_path, text):
    (tmp_path / "mine").mkdir()
    (tmp_path / "model.py").touch()
    named = [{"key": text.replace("HERE", str(tmp_path))}, {"kind": "command", "base": str(tmp_path)}]
    assert find_move("", tmp_path / "mine", named) is None


def test_a_working_folder_follows_the_study_although_no_file_is_named(tmp_path):
    (tmp_path / "new/mine").mkdir(parents=True)
    named = {"program": {"command": ["echo", "{x}"], "cwd": str(tmp_path / "old")}}
    move = find_move(str(tmp_path / "old/mine"), tmp_path / "new/mine", named)
    assert move == Move(tmp_path / "old", tmp_path / "new")


@pytest.mark.parametrize("spelling", ["{}", "{}:cost", "--model={}", "{} 42"])
def test_a_file_that_stayed_behind_keeps_its_path_however_it_is_spelt(tmp_path, spelling):
    old, new = tmp_path / "old/model.py", tmp_path / "new/model.py"
    move = Move(old.parent, new.parent)
    for expected in old, new:
        expected.parent.mkdir()
        expected.touch()
        assert move(spelling.format(old)) == spelling.format(expected)
