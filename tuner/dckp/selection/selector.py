"""Choose a configuration from an instance's features. ``solve`` imports this, so avoid heavy imports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Features = Mapping[str, float]

# Two instances are similar if their features differ by at most these factors and these differences.
# The other features follow from these. Each factor covers the step between neighbouring published classes.
SIMILAR_WITHIN_FACTOR = {"items": 2.6, "density": 2.6, "capacity_ratio": 2.2, "fitting_items": 2.2}
SIMILAR_WITHIN_DIFFERENCE = {
    "correlation": 0.5,
    "degree_variation": 0.5,
    "profit_variation": 0.5,
    "weight_variation": 0.15,
}
LIKENESS_FEATURES = (*SIMILAR_WITHIN_FACTOR, *SIMILAR_WITHIN_DIFFERENCE)
MAX_REACH = 3.0

LIMIT_FEATURE = "seconds"
"""The name under which rules see the run's limit, as if it were a feature of the instance."""


@dataclass(frozen=True)
class Range:
    """The half-open interval ``above < value <= up_to``."""

    above: float = -math.inf
    up_to: float = math.inf

    def __contains__(self, value: float) -> bool:
        return self.above < value <= self.up_to

    def __str__(self) -> str:
        bounds = {"above": self.above, "at most": self.up_to}
        return " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if math.isfinite(bound))


@dataclass(frozen=True)
class Rule:
    """Use the configuration ``use`` if each feature named in ``when`` lies in its range."""

    when: Mapping[str, Range]
    use: str

    def applies(self, features: Features) -> bool:
        """Return whether all the rule's conditions hold."""
        return all(features[name] in allowed for name, allowed in self.when.items())


@dataclass(frozen=True)
class Choice:
    """The configuration that a selector chose, and the reason in words."""

    name: str
    reason: str
    unfamiliar: bool = False
    """Whether the rules were skipped because no training instance is similar."""


@dataclass(frozen=True)
class Selector:
    """Rules that choose a configuration, with the single best configuration as the fallback."""

    rules: Sequence[Rule]
    """The first rule that applies decides. Empty if no rules beat the single best configuration."""
    single_best: str
    """The configuration with the lowest mean cost on the training instances."""
    seen: Sequence[Features]
    """The features of the training instances."""
    reach: float = 1.0
    """The rules apply only within this distance of some training instance. See ``_feature_distance``."""

    def choose(self, features: Features) -> Choice:
        """Apply the first matching rule, or fall back if none matches or no training instance is similar."""
        if not self.rules:
            return Choice(
                self.single_best, "it is the best overall, and choosing by features did no better in training"
            )
        if difference := self._dissimilarity(features):
            reason = f"it is the best overall, and the instance is unlike those trained on ({difference})"
            return Choice(self.single_best, reason, unfamiliar=True)
        for rule in self.rules:
            if rule.applies(features):
                facts = (f"{name} is {features[name]:.5g} ({allowed})" for name, allowed in rule.when.items())
                return Choice(rule.use, ", ".join(facts) or "its rule has no condition")
        return Choice(self.single_best, "it is the best overall, and no rule applies")

    def _dissimilarity(self, features: Features) -> str:
        """Describe how the instance differs from the training instances; "" if one is similar."""

        for name in LIKENESS_FEATURES:
            if all(_feature_distance(name, features, other) > self.reach for other in self.seen):
                values = [other[name] for other in self.seen]
                span = f"{min(values):.5g} to {max(values):.5g}"
                return f"{name} is {features[name]:.5g}; theirs ran from {span}"
        # Each feature is close to some training instance, but their combination may still be new.
        nearest = min(self.seen, key=lambda other: _distance(features, other))
        distance, name = _distance(features, nearest)
        difference = f"{name} is {features[name]:.5g}; the nearest had {nearest[name]:.5g}"
        return difference if distance > self.reach else ""


def reach_of(seen: Sequence[Features]) -> float:
    """Return the largest distance from a training instance to its nearest neighbour, within 1 to MAX_REACH.

    This widens the tolerances for a sparse training set, so that instances of its own family count as
    similar.
    """

    def to_nearest(index: int) -> float:
        others = [*seen[:index], *seen[index + 1 :]]
        return min((_distance(seen[index], other)[0] for other in others), default=1.0)

    return round(min(max(1.0, *map(to_nearest, range(len(seen)))), MAX_REACH), 3)


def _distance(one: Features, other: Features) -> tuple[float, str]:
    """Return the largest distance in any one feature, and that feature's name."""
    return max((_feature_distance(name, one, other), name) for name in LIKENESS_FEATURES)


def _feature_distance(name: str, one: Features, other: Features) -> float:
    """Return the difference in a feature as a multiple of its tolerance, on a log scale for factors."""
    if name in SIMILAR_WITHIN_DIFFERENCE:
        return abs(one[name] - other[name]) / SIMILAR_WITHIN_DIFFERENCE[name]
    low, high = sorted(max(features[name], 1e-9) for features in (one, other))
    return math.log(high / low, SIMILAR_WITHIN_FACTOR[name])
