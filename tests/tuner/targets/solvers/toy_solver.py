"""A whole solver in one short file. An instance file holds its optimum, and how the solver behaves on it."""

from pathlib import Path

from tuner import Integer
from tuner.core.answer import Answer
from tuner.targets.solvers.solver import Solver

REFERENCE = f"{__name__}:Toy"
WORST = 300


def write_instances(count, behaviour="bounds"):
    Path("data").mkdir()
    for optimum in range(1, count + 1):
        Path(f"data/{optimum}.toy").write_text(f"{optimum} {behaviour}")


class Toy(Solver):
    title = "Toy"
    parameters = (Integer("excess", 0, WORST, default=WORST),)
    suggested = {"halfway": {"excess": 150}}  # noqa: RUF012
    suffixes = (".toy",)
    installation = settings_file = loading = ""

    def version(self):
        return "1"

    def options(self):
        return {"excess": Integer("excess", 0, 1000, default=WORST)}

    def solve(self, instance, changes, seed, seconds):
        number, behaviour = Path(instance).read_text().split()
        optimum, excess = int(number), changes.get("excess", WORST)
        if behaviour == "lies":  # below 150, it is quick and wrong
            sum(range(10_000 * excess))
            claimed = optimum + (excess < 150)
            return Answer("optimal", claimed, claimed)
        return Answer("unfinished", optimum + excess + 1, optimum if behaviour == "bounds" else None)

    def native(self, changes):
        return str(changes)
