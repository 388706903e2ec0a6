"""Simulates how often the 95% intervals of ``validate`` hold the true lead or speed-up."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tuner.analysis.inference import Array, mean_interval, ratio_interval

SAMPLES = 1000
UNITS = 8, 12, 30

Size = int | tuple[int, int]
LEADS: dict[str, tuple[Callable[[np.random.Generator, tuple[int, int]], Array], float]] = {
    "normal": (lambda rng, size: rng.normal(size=size), 0),
    "symmetric heavy tails": (lambda rng, size: 1 + rng.lognormal(size=size) - rng.lognormal(size=size), 1),
    "exponential": (lambda rng, size: rng.exponential(size=size), 1),
    "lognormal": (lambda rng, size: rng.lognormal(size=size), np.exp(0.5)),
}
"""By name: how to draw the differences, and their true mean."""
SPEEDUPS = {"3, no timeouts": (3, np.inf), "3, timeouts": (3, 8), "1, timeouts": (1, 8)}
"""By name: the factor between the two configurations' times, and the limit of a run."""


def penalised_times(rng: np.random.Generator, size: Size, factor: float, cutoff: float) -> Array:
    """Draw the PAR10 costs of a slow and a quick configuration, on instances of lognormal hardness."""
    hardness = rng.lognormal(0, 1, size)
    times = [own * hardness * rng.lognormal(0, 0.5, size) for own in (factor, 1)]
    return np.where(np.less(times, cutoff), times, 10 * cutoff)


def lead_coverage(name: str, units: int) -> float:
    draw, truth = LEADS[name]
    intervals = map(mean_interval, draw(np.random.default_rng(units), (SAMPLES, units)).tolist())
    return sum(low <= truth <= high for low, high in filter(None, intervals)) / SAMPLES


def speedup_coverage(name: str, units: int) -> float:
    rng, (factor, cutoff) = np.random.default_rng(units), SPEEDUPS[name]
    truth = 1 if factor == 1 else np.divide(*penalised_times(rng, 400_000, factor, cutoff).mean(axis=1))
    intervals = map(ratio_interval, *penalised_times(rng, (SAMPLES, units), factor, cutoff).tolist())
    return sum(low <= truth <= high for low, high in filter(None, intervals)) / SAMPLES


def main() -> None:
    rows = {f"lead, {name}": partial(lead_coverage, name) for name in LEADS}
    rows |= {f"speed-up {name}": partial(speedup_coverage, name) for name in SPEEDUPS}
    print(f"{'units':30}", *(f"{units:>6}" for units in UNITS))
    for name, coverage in rows.items():
        print(f"{name:30}", *(f"{coverage(units):6.1%}" for units in UNITS), flush=True)


if __name__ == "__main__":
    main()
