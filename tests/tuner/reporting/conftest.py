"""Small real studies and results, made once, and a reader for the pages made of them."""

import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

import tuner
from instances.families import Recipe
from tuner.dckp.results.file import ResultsFile

MARKUP = "<img src=x onerror=alert(1)> $\\frac$ & 'é' 漢"

TARGET = """
import math, random

def cost(params, instance, seed):
    if params["method"] == "=fragile" and instance % 2:
        raise ValueError(f"</pre><script>alert({instance})</script> \\x1b[0m")
    own = (math.log10(params["rate"]) + 2) ** 2 + 4 * (params["method"] != "deep")
    own -= params.get("depth", 0) / 4
    return 100 * instance + own + random.Random(f"{seed} {params}").gauss(0, 0.05)
"""

STUDY = f"""
name = '''{MARKUP}'''
instances = {list(range(1, 31))}
runs = 300
reproducible = true
[target]
function = "target.py:cost"
[space]
method = ['''{MARKUP}''', "deep", "=fragile"]
rate = {{ type = "real", low = 1e-4, high = 10, log = true, default = 1.0 }}
depth = {{ type = "integer", low = 1, high = 8, when = 'method == "deep"' }}
"""


class Page(HTMLParser):
    """The text, tags and tables of a report."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.ids, self.tables, self._words, self._in_cell = set(), [], {}, [], False
        self.feed(path.read_text(encoding="utf-8"))
        self.text = re.sub(r"\s+", " ", " ".join(self._words))
        self.first_screen = self.text.partition("\0")[0]
        self.charts = {name.removeprefix("figure-") for name in self.ids if name.startswith("figure-")}

    def handle_starttag(self, tag, attributes):
        name = dict(attributes).get("id")
        self.tags.add(tag)
        self.ids += [name] if name else []
        self._in_cell = tag in ("td", "th")
        if tag == "nav":
            self._words.append("\0")
        elif tag == "table":
            self._rows = self.tables[name.removeprefix("table-")] = []
        elif tag == "tr":
            self._rows.append([])
        elif self._in_cell:
            self._rows[-1].append("")

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        if self.lasttag != "style":
            self._words.append(data)
        if self._in_cell:
            self._rows[-1][-1] += data

    def table(self, name):
        """Rows by their first cell, each from heading to cell."""
        header, *rows = self.tables[name]
        return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def own_study(tmp_path_factory):
    """Its optimum is method = deep, rate = 0.01 and depth = 8. Validated, ablated and reported."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "target.py").write_text(TARGET)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DCKP_TUNER_OPTUNA_FILE")
        study = tuner.tune(folder / "study.toml", out=folder / "it's a $study")
    tuner.validate(study)
    tuner.ablate(study)
    tuner.report(study)
    return study


@pytest.fixture
def own_copy(own_study, tmp_path):
    return tuner.Study(shutil.copytree(own_study.directory, tmp_path / "copy"))


@pytest.fixture(scope="session")
def small_instances():
    rng = np.random.default_rng(0)
    recipes = [Recipe(n, 300, density, (1, 100), correlated=True) for n in (30, 50) for density in (0.1, 0.4)]
    return [recipe.draw(rng) for recipe in recipes for _ in range(4)]


@pytest.fixture(scope="session")
def knapsack_study(tmp_path_factory, small_instances):
    out = tmp_path_factory.mktemp("knapsack") / "study"
    study = tuner.tune(instances=small_instances, runs=60, work_limit=500, jobs=1, out=out)
    tuner.validate(study)
    tuner.report(study)
    return study


@pytest.fixture
def write_results(tmp_path):
    """Writes a results file from (config, family, instance, seed, profit); best known 1000, TSBMA 990."""

    def write(runs, name="results.csv"):
        rows = [
            {
                **{"config": config, "family": family, "instance": instance, "seed": seed, "profit": profit},
                **{
                    "instance_id": f"x{family}{instance}",
                    "best_known": 1000,
                    "tsbma": 990,
                    "time_limit": 1.0,
                },
                **{"size": 100 * len(family), "density": 0.1, "seconds": 1.0, "status": "ok"},
                **(
                    {"status": "failed", "error": "boom"}
                    if profit is None
                    else {"trace": f"0.01>1 0.1>{profit}"}
                ),
            }
            for config, family, instance, seed, profit in runs
        ]
        ResultsFile(tmp_path / name, []).replace(rows)
        return tmp_path / name

    return write
