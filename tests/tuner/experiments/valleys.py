"""Families whose truth is known: an instance is the position of the best x, and mode b is always best."""

from pathlib import Path

from tests.tuner.execution.processes import lines_of

SOLVER = """
import os, pathlib, time

def cost(params, instance, seed):
    folder = pathlib.Path({folder!r})
    with (folder / "calls").open("a") as calls:
        calls.write(f"{{os.getpid()}} {{params['x']}} {{params['mode']}} {{instance}} {{seed}}\\n")
    if instance > 1 and not (folder / "repaired").exists():
        raise ValueError("no licence")
    for hold in folder.glob("hold-*"):
        if len((folder / "calls").read_text().splitlines()) > int(hold.name[5:]):
            time.sleep(600)
    return 10 * (params["x"] - instance) ** 2 + (params["mode"] != "b")
"""

STUDY = """
instances = {train}
held_out = {held_out}
runs = 40
reproducible = true
[target]
function = "valley.py:cost"
[space]
x = {{ type = "real", low = 0, high = 1, default = 0.5 }}
mode = ["a", "b"]
"""

CENTRES = {"low": 0.1, "high": 0.8, "broken": 2}


def training(family):
    return [round(CENTRES[family] + k / 1000, 3) for k in range(6)]


def held_out(family):
    """They lie beside the training instances, so a choice that looked at them would be another."""
    return [round(CENTRES[family] + 0.1 + k / 1000, 3) for k in range(8)]


def true_cost(params, instances):
    return sum(10 * (params["x"] - i) ** 2 + (params["mode"] != "b") for i in instances) / len(instances)


def write_studies(folder):
    (folder / "valley.py").write_text(SOLVER.format(folder=str(folder)))
    for family in CENTRES:
        (folder / f"{family}.toml").write_text(
            STUDY.format(train=training(family), held_out=held_out(family))
        )


def calls(folder):
    """Return each call of the solver: the process, x, the mode, the instance and the seed."""
    return [tuple(line.split()) for line in lines_of(Path(folder) / "calls")]
