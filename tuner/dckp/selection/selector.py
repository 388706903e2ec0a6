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
GREATEST_REACH = 3.0

LIMIT_FEATURE = "seconds"
"""The run's limit, on which rules may depend as on a feature of the instance."""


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
    reach: float = 1.0
    """The rules apply up to this contrast with the nearest of them."""

    def choose(self, features: Features) -> Choice:
        if not self.rules:
            return Choice(self.single_best, "it is the best overall, and no choice by features did better")
        if oddity := self._oddity(features):
            reason = f"it is the best overall, and the instance is unlike those trained on ({oddity})"
            return Choice(self.single_best, reason, unfamiliar=True)
        for rule in self.rules:
            if rule.applies(features):
                facts = (f"{name} is {features[name]:.5g} ({allowed})" for name, allowed in rule.when.items())
                return Choice(rule.use, ", ".join(facts) or "its rule has no condition")
        return Choice(self.single_best, "it is the best overall, and no rule applies")

    def _oddity(self, features: Features) -> str:
        """What sets the instance apart from the training instances; empty if it is like one of them."""

        for name in LIKENESS_FEATURES:
            if all(_contrast(name, features, other) > self.reach for other in self.seen):
                values = [other[name] for other in self.seen]
                return (
                    f"{name} is {features[name]:.5g}; theirs ran from {min(values):.5g} to {max(values):.5g}"
                )
        # Each value may be familiar and their combination new.
        nearest = min(self.seen, key=lambda other: _greatest_contrast(features, other))
        contrast, name = _greatest_contrast(features, nearest)
        oddity = f"{name} is {features[name]:.5g}; the nearest had {nearest[name]:.5g}"
        return oddity if contrast > self.reach else ""


def reach_of(seen: Sequence[Features]) -> float:
    """A family that is spread thinly needs more than the usual contrast to count its own members as alike."""

    def to_nearest(index: int) -> float:
        others = [*seen[:index], *seen[index + 1 :]]
        return min((_greatest_contrast(seen[index], other)[0] for other in others), default=1.0)

    return round(min(max(1.0, *map(to_nearest, range(len(seen)))), GREATEST_REACH), 3)


def _greatest_contrast(one: Features, other: Features) -> tuple[float, str]:
    return max((_contrast(name, one, other), name) for name in LIKENESS_FEATURES)


def _contrast(name: str, one: Features, other: Features) -> float:
    """How much a feature differs; above 1, the instances are not alike."""
    if name in ALIKE_DIFFERENCES:
        return abs(one[name] - other[name]) / ALIKE_DIFFERENCES[name]
    low, high = sorted(max(features[name], 1e-9) for features in (one, other))
    return math.log(high / low, ALIKE_FACTORS[name])
