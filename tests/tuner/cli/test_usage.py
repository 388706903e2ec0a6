import pytest


@pytest.mark.parametrize("command", ["status", "check", "solve"])
def test_a_missing_argument_is_named(cli, command):
    assert "Missing argument" in cli(command, status=2).err
