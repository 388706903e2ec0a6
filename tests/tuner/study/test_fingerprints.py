import itertools
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tuner.execution.importing import load_object
from tuner.study.fingerprints.digests import edited_parts
from tuner.study.fingerprints.objects import of_callable
from tuner.study.fingerprints.programs import of_command

SCRIPT = '''
import argparse, functools, math, random, threading
from dataclasses import dataclass
import numpy as np

OFFSET = 1.5
TABLE = {"a": [1, 2], "b": {"x", "y", "z"}}
WEIGHTS = np.arange(3)
UNUSED = 7
ARGS = argparse.Namespace(runs=60, scale=2)
CONFIG = {"jobs": 1, "depth": 5}
CALLS = []
NOISE = random.Random()
LOCK = threading.Lock()

@functools.cache
def helper(x, power=2):
    """Squares."""
    return round(x**power, ndigits=9) if x < 100 else helper(x / 2)

@dataclass
class Model:
    scale: float
    SHIFT = 4

    @property
    def half(self):
        return self.scale / 2

    def __call__(self, x):
        return self.half * x + self.SHIFT

def make(slope):
    model = Model(3.0)
    def cost(params, instance, seed, optimum):
        CALLS.append(ARGS.scale * CONFIG["depth"])
        with LOCK:
            value = helper(params["x"] - optimum)
        return value * slope + OFFSET + model(WEIGHTS.sum()) + sum(len(v) for v in TABLE.values()) + math.e
    return cost

inner = make(0.25)
target = functools.partial(lambda *a, **k: inner(*a, **k) + NOISE.random(), optimum=0.1)
'''


def edits(before, after):
    return edited_parts(before, after, "/old", "/new")


def of_script(text):
    scope = {"__name__": "__main__"}
    exec(text, scope)
    return of_callable(scope["target"], "the function")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("optimum=0.1", "optimum=0.9", "the argument optimum"),
        ("make(0.25)", "make(0.5)", "slope"),
        ("scale=2", "scale=3", "ARGS.scale"),
        ('"depth": 5', '"depth": 6', "CONFIG['depth']"),
        ("OFFSET = 1.5", "OFFSET = 2.5", "OFFSET"),
        ('"z"', '"w"', "TABLE"),
        ("arange(3)", "arange(1, 4)", "WEIGHTS"),
        ("x**power", "x*power", "helper"),
        ("power=2", "power=3", "helper"),
        ("ndigits=9", "other=9", "helper"),
        ("Model(3.0)", "Model(3.5)", "model"),
        ("SHIFT = 4", "SHIFT = 5", "model"),
        ("scale / 2", "scale / 3", "model"),
        ("len(v)", "-len(v)", "inner"),
        ("math.e", "math.pi", "inner"),
        ("+ NOISE", "- NOISE", "the function"),
    ],
)
def test_an_edit_of_anything_that_a_function_reaches_is_named(old, new, named):
    assert edits(of_script(SCRIPT), of_script(SCRIPT.replace(old, new))) == [named]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\n\n# a remark\n"),
        ('"""Squares."""', ""),
        ("UNUSED = 7", "UNUSED = 8"),
        ("runs=60", "runs=90"),
        ('"jobs": 1', '"jobs": 2'),
        ("optimum=0.1)", "optimum=0.1); target({'x': 1}, 0, 0)"),
        ("value ", "renamed "),
        ("def helper(x,", "def helper(x: float,"),
        ("(params[", "(\n    params["),
    ],
)
def test_what_changes_no_result_is_no_edit(old, new):
    assert old in SCRIPT
    assert edits(of_script(SCRIPT), of_script(SCRIPT.replace(old, new))) == []


def test_another_process_takes_the_same_fingerprint():
    show = f"{SCRIPT}\nfrom {of_callable.__module__} import *\nprint(of_callable(target, 'the function'))"
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    shown = subprocess.run([sys.executable, "-c", show], env=environment, capture_output=True, text=True)
    assert shown.stdout.strip() == str(of_script(SCRIPT)), shown.stderr


NUMBERS = itertools.count()


@pytest.mark.parametrize(
    "text",
    [
        "import NAME\ndef cost(): return NAME.price()",
        "from NAME import price\ndef cost(): return price()",
        "def cost():\n    from NAME import price\n    return price()",
        "import subprocess\ndef cost(): return subprocess.run(['python', 'NAME.py'])",
    ],
)
def test_an_edited_module_is_seen_although_this_process_has_imported_it(tmp_path, monkeypatch, text):
    monkeypatch.setattr(sys, "path", list(sys.path))
    name = f"prices_{next(NUMBERS)}"
    helper = tmp_path / f"{name}.py"
    helper.write_text("RATE = 2\ndef price(): return RATE\n")
    (tmp_path / f"use_{name}.py").write_text(text.replace("NAME", name))
    cost = load_object(f"use_{name}.py:cost", tmp_path)
    before = of_callable(cost, "it")
    helper.write_text("'''Prices.'''\nRATE = 2  # each\n\ndef price():\n    return RATE\n")
    assert edits(before, of_callable(cost, "it")) == []
    helper.write_text("RATE = 3\ndef price(): return RATE\n")
    assert edits(before, of_callable(cost, "it")) in (["RATE"], [f"the file {name}.py"])


FILES = {
    "run": '#!/bin/sh\nHERE=$(dirname "$0")\necho "a # b" >> calls.log\n$HERE/bin/solver | python3 post.py\n',
    "bin/solver": "\x7fELF\0one",
    "post.py": "import shared\nprint(shared.N)\n",
    "shared.py": "N = 1\n",
    "base.toml": "depth = 3\n",
    "calls.log": "",
    "stats.json": "{}",
}


@pytest.mark.parametrize(
    ("file", "old", "new", "is_edit"),
    [
        ("run", "a # b", "a # c", True),
        ("run", "/bin/sh", "/bin/bash", True),
        ("bin/solver", "one", "two", True),
        ("shared.py", "1", "2", True),
        ("base.toml", "3", "4", True),
        ("run", "post.py\n", "post.py  # it's last\n\n# done\n", False),
        ("shared.py", "N = 1", "# why\n\nN  =  1", False),
        ("base.toml", "3", "3 # deep", False),
        ("calls.log", "", "a call", False),
        ("stats.json", "{}", "[1]", False),
    ],
)
def test_a_command_is_its_programs_and_settings_but_not_its_output(tmp_path, file, old, new, is_edit):
    (tmp_path / "bin").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    command = ["./run", "--base=base.toml", "calls.log", "--write", "stats.json", "{instance}"]
    before = of_command(command, tmp_path)
    (tmp_path / file).write_text(FILES[file].replace(old, new))
    assert edits(before, of_command(command, tmp_path)) == [f"the file {Path(file).name}"] * is_edit
