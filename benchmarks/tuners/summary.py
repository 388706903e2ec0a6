"""The benchmark's tables, in Markdown. Regret is held-out cost minus that of the best configuration known."""

import math
from collections.abc import Sequence
from operator import itemgetter
from statistics import fmean, geometric_mean

import numpy as np
from scipy.stats import wilcoxon

from benchmarks.tuners.results import Results

RIVALS = ("irace", "tpe", "random", "smac")
Regrets = dict[tuple[str, int], dict[str, list[float]]]
"""By (scenario, budget), then by tuner: one regret for each seed."""


def summarise(results: Results, scenarios: Sequence[str]) -> str:
    regrets: Regrets = {}
    for name in scenarios:
        rows = results.find(scenario=name)
        best = [row["cost"] for row in rows if "best_of" in row]
        for row in sorted((row for row in rows if "tuner" in row), key=itemgetter("budget", "seed")):
            cell = regrets.setdefault((name, row["budget"]), {})
            cell.setdefault(row["tuner"], []).append(row["cost"] - best[-1])
    compared = {key: cell for key, cell in regrets.items() if {"ours", "irace"} <= cell.keys()}
    return "\n\n".join([_mean_regrets(regrets), _against_irace(compared, regrets), _overall(compared)])


def _mean_regrets(regrets: Regrets) -> str:
    """Each cell has the mean regret, and in brackets the number of seeds."""
    tuners = ("ours", *RIVALS)
    rows = [
        [name, budget, *(f"{fmean(cell[t]):.3g} ({len(cell[t])})" if t in cell else "" for t in tuners)]
        for (name, budget), cell in regrets.items()
    ]
    return _table(["Scenario", "Runs", *tuners], rows)


def _against_irace(compared: Regrets, regrets: Regrets) -> str:
    rows = []
    for (name, budget), cell in compared.items():
        ours, irace = cell["ours"], cell["irace"]
        curve = {b: fmean(c["ours"]) for (n, b), c in regrets.items() if n == name and "ours" in c}
        rows.append(
            [
                name,
                budget,
                f"{fmean(ours) / fmean(irace):.2f}",
                f"{_paired_p(ours, irace):.2g}",
                f"{max(ours):.3g} / {max(irace):.3g}",
                _share_needed(curve, fmean(irace), budget),
            ]
        )
    return _table(
        ["Scenario", "Runs", "Regret ratio", "p", "Worst seed, ours / irace", "Budget to equal"], rows
    )


def _paired_p(ours: list[float], theirs: list[float]) -> float:
    """Studies of the same seed are measured on the same held-out seeds, so they pair up."""
    differences = [a - b for a, b in zip(ours, theirs, strict=False)]
    return float(wilcoxon(differences).pvalue) if any(differences) else 1.0


def _share_needed(curve: dict[int, float], regret: float, budget: int) -> str:
    """The share of ``budget`` from which our mean regret stays below ``regret``, interpolated in log runs."""
    behind = [runs for runs in curve if curve[runs] > regret]
    if not behind:
        return f"< {min(curve) / budget:.0%}"
    low = max(behind)
    if low == max(curve):
        return f"> {low / budget:.0%}"
    high = min(runs for runs in curve if runs > low)
    return f"{low * (high / low) ** ((curve[low] - regret) / (curve[low] - curve[high])) / budget:.0%}"


def _overall(compared: Regrets) -> str:
    """The geometric mean over scenarios of our mean regret over each rival's, with a bootstrap interval."""
    rng, rows = np.random.default_rng(0), []
    for budget in sorted({budget for _, budget in compared}):
        for rival in RIVALS:
            cells = [cell for (_, runs), cell in compared.items() if runs == budget and rival in cell]
            if not cells:
                continue
            samples = [(cell["ours"], cell[rival]) for cell in cells]
            resampled = [
                _ratio([(rng.choice(a, len(a)).tolist(), rng.choice(b, len(b)).tolist()) for a, b in samples])
                for _ in range(1000)
            ]
            low, high = np.nanpercentile(resampled, [2.5, 97.5])
            interval = f"{low:.2f} to {high:.2f}" if min(len(b) for _, b in samples) >= 5 else "too few seeds"
            rows.append([budget, rival, len(cells), f"{_ratio(samples):.2f}", interval])
    return _table(["Runs", "Against", "Scenarios", "Geometric mean ratio", "95% interval"], rows)


def _ratio(samples: list[tuple[list[float], list[float]]]) -> float:
    """Undefined if a mean regret is not positive, which says that the best known is not good enough."""
    means = [(fmean(ours), fmean(theirs)) for ours, theirs in samples]
    return geometric_mean(a / b for a, b in means) if min(map(min, means)) > 0 else math.nan


def _table(header: list[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
