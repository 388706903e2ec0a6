"""The replay benchmark's tables, in Markdown. Regret is true cost above the best, in per cent of the best."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.tuners.replay.store import STORED, read_costs
from benchmarks.tuners.summary import markdown_table

RESAMPLES = 2000
LEAST_REGRET = 0.1
"""Added to both mean regrets of a ratio, which would otherwise be 0 or infinite where a tuner is perfect."""
WORSE = 1.05
"""A winner that costs this multiple of the start has broken the floor."""


def summarise(folder: Path, tuners: Sequence[str], scenarios: Sequence[str], budget: int) -> str:
    """Tabulate mean regrets, and the first tuner's as a share of each other's, with bootstrap intervals."""
    rng, rows = np.random.default_rng(0), []
    costs = {
        tuner: read_costs(STORED, tuner) | read_costs(folder, tuner) for tuner in [*tuners, "start", "best"]
    }
    log_ratios: dict[str, list[np.ndarray]] = {tuner: [] for tuner in tuners}
    worse: dict[str, list[bool]] = {tuner: [] for tuner in tuners}
    for name in scenarios:
        found = {
            t: np.array(list(costs[t][name, budget].values())) for t in tuners if (name, budget) in costs[t]
        }
        if tuners[0] not in found:
            continue
        start, best = costs["start"][name, 0][0], costs["best"][name, 0][0]
        best = min(best, *(sample.min() for sample in found.values()))
        means = {tuner: _resampled_means(100 * (sample / best - 1), rng) for tuner, sample in found.items()}
        cells = dict.fromkeys(tuners, "")
        for tuner, mean in means.items():
            ratio = np.log((means[tuners[0]] + LEAST_REGRET) / (mean + LEAST_REGRET))
            low, high = np.percentile(ratio, [2.5, 97.5])
            cells[tuner] = f"{mean[0]:.1f}{'+' if low > 0 else '*' if high < 0 else ''} ({len(found[tuner])})"
            log_ratios[tuner].append(ratio)
            worse[tuner] += (found[tuner] > WORSE * start).tolist()
        rows.append([name, f"{100 * (start / best - 1):.1f}", *cells.values()])
    rows.append([f"Regret of {tuners[0]} as a share", "", "", *(_share(log_ratios[t]) for t in tuners[1:])])
    rows.append(["Over 5% worse than the start", "", *(f"{sum(w)} of {len(w)}" for w in worse.values())])
    return markdown_table([f"Budget {budget}", "Start", *tuners], rows)


def _resampled_means(sample: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the sample's mean, followed by those of its bootstrap resamples."""
    return np.append(sample.mean(), rng.choice(sample, (RESAMPLES, len(sample))).mean(axis=1))


def _share(log_ratios: list[np.ndarray]) -> str:
    """Describe the geometric mean of the scenarios' ratios, with its 95% interval."""
    if not log_ratios:
        return ""
    shares = np.exp(np.mean(log_ratios, axis=0))
    return "{:.2f} ({:.2f} to {:.2f})".format(shares[0], *np.percentile(shares, [2.5, 97.5]))
