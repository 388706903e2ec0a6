import itertools
import linecache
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


NUMBERS = itertools.count()


def of_script(text, has_source=True):
    """Runs the text as a notebook runs a cell, whose source only ``linecache`` has."""
    scope, cell = {"__name__": "__main__"}, f"<cell {next(NUMBERS)}>"
    if has_source:
        linecache.cache[cell] = len(text), None, text.splitlines(keepends=True), cell
    exec(compile(text, cell, "exec"), scope)
    return of_callable(scope["target"], "the function")


@pytest.mark.slow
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
    assert edits(of_script(SCRIPT, False), of_script(SCRIPT.replace(old, new), False))


@pytest.mark.slow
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


@pytest.mark.slow
def test_another_process_takes_the_same_fingerprint(tmp_path):
    show = f"{SCRIPT}\nfrom {of_callable.__module__} import *\nprint(of_callable(target, 'the function'))"
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    (script := tmp_path / "script.py").write_text(show)
    shown = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert shown.stdout.strip() == str(of_script(SCRIPT)), shown.stderr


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


MOVES = "RATE = 2\ndef swap(): return 1 * RATE\ndef shift(): return 5\n"


@pytest.mark.parametrize(
    "text",
    [
        "import NAME\ndef target(move): return getattr(NAME, move)()",
        "import NAME\ntarget = lambda move, found=NAME: vars(found)[move]()",
        "import NAME\nclass Cost:\n    moves = NAME\n    def __call__(self, move): pass\ntarget = Cost()",
        "import NAME, functools\ntarget = functools.partial(getattr, NAME)",
        "from NAME import shift\ndef target(): return shift()",
        "def target(move):\n    import NAME\n    return getattr(NAME, move)()",
        "import importlib\ndef target(module): return importlib.import_module(module).swap()",
    ],
)
@pytest.mark.parametrize("has_source", [True, False])
def test_an_edit_anywhere_in_a_module_that_the_target_uses_is_seen(tmp_path, monkeypatch, text, has_source):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    name = f"moves_{next(NUMBERS)}"
    Path(f"{name}.py").write_text(MOVES)
    before = of_script(text.replace("NAME", name), has_source)
    assert edits(before, of_script(text.replace("NAME", name), has_source)) == []
    Path(f"{name}.py").write_text(MOVES.replace("1 *", "100 *"))
    assert f"the file {name}.py" in edits(before, of_script(text.replace("NAME", name), has_source))


@pytest.mark.parametrize(
    ("old", "new", "named"), [("1 *", "100 *", "swap"), ("return 5", "return 6", "shift")]
)
def test_a_function_that_a_script_picks_from_its_own_globals_counts(old, new, named):
    text = f"{MOVES}runs = 20\ndef target(move): return globals()[move]()"
    assert edits(of_script(text), of_script(text.replace(old, new))) == [named]
    assert edits(of_script(text), of_script(text.replace("20", "26"))) == []


def test_a_global_that_the_function_assigns_is_its_state_and_one_that_it_only_declares_is_not():
    text = "N, K = 0, 7\ndef target():\n    global N, K\n    N += K\n"
    assert edits(of_script(text), of_script(f"{text}target()")) == []
    assert edits(of_script(text), of_script(text.replace("7", "8"))) == ["K"]


def test_a_name_that_only_looks_like_the_budget_or_a_lookup_captures_nothing():
    text = (
        "from dataclasses import dataclass, field\nRUNS = runs = 20\n"
        "@dataclass\nclass Model:\n    runs: list = field(default_factory=list)\n"
        "def target(): return Model().eval().modules"
    )
    assert edits(of_script(text), of_script(text.replace("20", "26"))) == []
    assert edits(of_script(text), of_script(text.replace("=list", "=set"))) == ["Model"]


def test_the_files_of_the_tuner_and_of_libraries_do_not_count():
    assert list(of_script("def target():\n    import tuner, json, numpy")) == ["the function"]


def test_lambdas_on_one_line_are_told_apart():
    text = "target = [lambda: 1, lambda: 2][0]"
    assert edits(of_script(text), of_script(text.replace("[0]", "[1]"))) == ["the function"]


MODULE = """
import tuner
def cost(params, instance, seed): return 1
def other(params, instance, seed): return 2
def main(): tuner.tune(cost, runs=20)
if __name__ == "__main__":
    print(main())
"""


@pytest.mark.parametrize(
    ("old", "new", "name", "is_edit"),
    [
        ("runs=20", "runs=26", "cost", False),
        ("print(main())", "main()", "cost", False),
        ("cost", "renamed", "renamed", False),
        ("return 2", "return 3", "cost", True),
        ("", "", "other", True),
    ],
)
def test_the_targets_own_module_counts_but_for_how_it_starts_the_study(
    tmp_path, monkeypatch, old, new, name, is_edit
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    fingerprints = []
    for text, function in (MODULE, "cost"), (MODULE.replace(old, new), name):
        (file := tmp_path / f"model_{next(NUMBERS)}.py").write_text(text)
        target = load_object(f"{file}:{function}", tmp_path)
        fingerprints.append(of_callable(target, "it"))
    assert edits(*fingerprints) == ["it"] * is_edit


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
