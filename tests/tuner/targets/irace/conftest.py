import pytest


@pytest.fixture
def write_setup(tmp_path):
    """Writes a small irace set-up and returns its scenario file. ``files`` replace or add to its files."""

    def write(options="", *, runner="echo 1", files=(), folder=""):
        contents = {
            "scenario.txt": f'trainInstancesFile = "instances.txt"\n{options}\n',
            "instances.txt": "a\nb\n",
            "parameters.txt": 'n "--n " i (1, 9)\n',
            "target-runner": f"#!/bin/sh\n{runner}\n",
            **dict(files),
        }
        for name, text in contents.items():
            path = tmp_path / folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        (tmp_path / folder / "target-runner").chmod(0o755)
        return tmp_path / folder / "scenario.txt"

    return write
