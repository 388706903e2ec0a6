import pytest

BOWL = """
def cost(params, instance, seed):
    return (params["x"] - 0.7) ** 2 + (params["shape"] == "flat") + instance + seed % 7 / 1000
"""

STUDY = """
instances = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21]
runs = 60
[target]
function = "bowl.py:cost"
[space]
x = { type = "real", low = 0, high = 1, default = 0.1 }
shape = ["flat", "round"]
"""


@pytest.fixture
def bowl(tmp_path):
    """A study file whose optimum is known: x = 0.7 and shape = round."""
    (tmp_path / "bowl.py").write_text(BOWL)
    (tmp_path / "bowl.toml").write_text(STUDY)
    return tmp_path / "bowl.toml"
