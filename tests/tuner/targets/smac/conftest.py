import pytest

OPTIONS = "algo = sh wrapper.sh\nparamfile = space.pcs\nrun_obj = quality\ninstance_file = train.txt\n"


@pytest.fixture
def write_setup(tmp_path):
    """Writes a small SMAC set-up and returns its scenario file. ``files`` replace or add to its files."""

    def write(options="", *, wrapper="", files=(), scenario="scenario.txt"):
        contents = {
            scenario: f"{OPTIONS}{options}\n",
            "train.txt": "a\nb 42 UNSAT\n",
            "space.pcs": "n [1, 9] [3]i\n",
            "wrapper.sh": f'echo "$@" >> calls\n{wrapper}\n',
            **dict(files),
        }
        for name, text in contents.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path / scenario

    return write
