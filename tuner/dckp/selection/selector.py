"""Chooses a configuration for an instance. ``solve`` imports this, so it must stay quick to import."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Features = Mapping[str, float]

# Two instances are alike if their features are within these factors and differences of each other.
# The other features follow from these. Each factor spans one step of the published families.
ALIKE_FACTORS = {"items": 2.6, "density": 2.6, "capacity_ratio": 2.2, "fitting_items": 2.2}
ALIKE_DIFFERENCES = {
    "correlation": 0.5,
    "degree_variation": 0.5,
    "profit_variation": 0.5,
    "weight_variation": 0.15,
}
LIKENESS_FEATURES = (*ALIKE_FACTORS, *ALIKE_DIFFERENCES)


@dataclass(frozen=True)
class Range:
    above: float = -math.inf
    up_to: float = math.inf

    def __contains__(self, value: float) -> bool:
        return self.above < value <= self.up_to

    def __str__(self) -> str:
        bounds = {"above": self.above, "at most": self.up_to}
        return " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if math.isfinite(bound))


@dataclass(frozen=True)
class Rule:
    when: Mapping[str, Range]
    use: str

    def applies(self, features: Features) -> bool:
        return all(features[name] in allowed for name, allowed in self.when.items())


@dataclass(frozen=True)
class Choice:
    name: str
    reason: str
    unfamiliar: bool = False


@dataclass(frozen=True)
class Selector:
    rules: Sequence[Rule]
    """The first that applies decides. Empty if no rules beat the single best."""
    single_best: str
    seen: Sequence[Features]
    """The instances that the rules were fitted on."""

    def choose(self, features: Features) -> Choice:
        if not self.rules:
            return Choice(self.single_best, "it is the best overall, and no choice by features did better")
        nearest = min(self.seen, key=lambda other: _greatest_contrast(features, other))
        contrast, name = _greatest_contrast(features, nearest)
        if contrast > 1:
            reason = (
                f"it is the best overall, and the instance is unlike those trained on "
                f"({name} is {features[name]:.5g}, against {nearest[name]:.5g} for the nearest)"
            )
            return Choice(self.single_best, reason, unfamiliar=True)
        for rule in self.rules:
            if rule.applies(features):
                facts = (f"{name} is {features[name]:.5g} ({allowed})" for name, allowed in rule.when.items())
                return Choice(rule.use, ", ".join(facts) or "its rule has no condition")
        return Choice(self.single_best, "it is the best overall, and no rule applies")


def _greatest_contrast(one: Features, other: Features) -> tuple[float, str]:
    """The feature that differs most, and by how much; at 1 the instances cease to be alike."""
    contrasts = [(abs(one[name] - other[name]) / most, name) for name, most in ALIKE_DIFFERENCES.items()]
    for name, most in ALIKE_FACTORS.items():
        low, high = sorted(max(features[name], 1e-9) for features in (one, other))
        contrasts.append((math.log(high / low, most), name))
    return max(contrasts)
