"""The benchmark's tables, in Markdown. Regret is held-out cost minus that of the best configuration known."""

import itertools
import math
from collections.abc import Sequence
from operator import itemgetter
from statistics import fmean, geometric_mean

import numpy as np
from scipy.stats import wilcoxon

from benchmarks.tuners.catalogue import TEST
from benchmarks.tuners.results import Row

Regrets = dict[tuple[str, int], dict[str, list[float]]]
"""By (scenario, budget), then by tuner: one regret for each seed, in per cent of the best known cost."""


def summarise(rows: Sequence[Row], scenarios: Sequence[str]) -> str:
    regrets: Regrets = {}
    starts = {}
    for name in scenarios:
        own = [row for row in rows if row["scenario"] == name]
        for best in [row for row in own if "best_of" in row][-1:]:
            starts[name] = 100 * (best["start"] / best["cost"] - 1)
            for row in sorted((row for row in own if "tuner" in row), key=itemgetter("budget", "seed")):
                cell = regrets.setdefault((name, row["budget"]), {})
                cell.setdefault(row["tuner"], []).append(100 * (row["cost"] / best["cost"] - 1))
    others = sorted({tuner for cell in regrets.values() for tuner in cell} - {"ours"})
    return _mean_regrets(regrets, starts, others) + "\n\n" + _overall(regrets, others)


def _mean_regrets(regrets: Regrets, starts: dict[str, float], others: list[str]) -> str:
    rows = [
        [name, budget, f"{starts[name]:.1f}", *(_describe(cell, tuner) for tuner in ["ours", *others])]
        for (name, budget), cell in regrets.items()
    ]
    return markdown_table(["Scenario", "Budget", "Default", "ours", *others], rows)


def _describe(cell: dict[str, list[float]], tuner: str) -> str:
    """The mean regret, then the number of seeds and the p-value of the difference from ours."""
    if tuner not in cell:
        return ""
    notes = str(len(cell[tuner]))
    if tuner != "ours" and "ours" in cell:
        # Studies of the same seed are measured on the same held-out seeds, so they pair up.
        differences = [a - b for a, b in zip(cell["ours"], cell[tuner], strict=False)]
        notes += f", p {wilcoxon(differences).pvalue if any(differences) else 1:.2f}"
    return f"{fmean(cell[tuner]):.1f} ({notes})"


def _overall(regrets: Regrets, others: list[str]) -> str:
    """The geometric mean over scenarios of our mean regret over each other's, with a bootstrap interval."""
    rng, rows = np.random.default_rng(0), []
    for is_test, budget, other in itertools.product((True, False), sorted({b for _, b in regrets}), others):
        samples = [
            (cell["ours"], cell[other])
            for (name, size), cell in regrets.items()
            if (name in TEST, size) == (is_test, budget) and {"ours", other} <= cell.keys()
        ]
        if samples:
            resampled = [
                _ratio([(rng.choice(a, len(a)).tolist(), rng.choice(b, len(b)).tolist()) for a, b in samples])
                for _ in range(1000)
            ]
            interval = "{:.2f} to {:.2f}".format(*np.nanpercentile(resampled, [2.5, 97.5]))
            scenarios = f"{len(samples)} {'test' if is_test else 'development'}"
            rows.append([scenarios, budget, other, f"{_ratio(samples):.2f}", interval])
    return markdown_table(["Scenarios", "Budget", "Against", "Geometric mean ratio", "95% interval"], rows)


def _ratio(samples: list[tuple[list[float], list[float]]]) -> float:
    """Undefined if a mean regret is not positive, which says that the best known is not good enough."""
    means = [(fmean(ours), fmean(theirs)) for ours, theirs in samples]
    return geometric_mean(a / b for a, b in means) if min(map(min, means)) > 0 else math.nan


def markdown_table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
