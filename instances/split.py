"""Split instances into a training and a held-out set: seeded, stratified, and keeping siblings together."""

import hashlib
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances import published
from instances.collection import NamedInstance
from instances.errors import InputError
from instances.instance import Instance

HELD_OUT_SHARE = 0.33

_SIZES = (15, 30, 60, 120, 250, 500, 1000, 1500, 2000, 5000, 10_000, 20_000, 50_000, 100_000, 1_000_000)
_DENSITIES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# Terms of ``_imbalance``: the weight of the overall held-out share relative to that of one class,
# and the penalty for a class that is missing from one side.
_OVERALL_WEIGHT = 20.0
_MISSING_CLASS_PENALTY = 0.5
_SWAP_PARTNERS = 64
_MAX_PASSES = 8

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Profile:
    """The summary of an instance that the split needs, so that a whole family need not stay in memory."""

    name: str
    family: str | None
    fingerprint: str
    n: int
    density: float
    weights_digest: str
    """Equal for instances with the same weights, in any order. See ``_item_values`` for graphs."""

    @classmethod
    def of(cls, named: NamedInstance) -> "Profile":
        """Summarise an instance."""
        instance = named.instance
        weights = hashlib.blake2b(_item_values(instance), digest_size=16)
        return cls(
            named.name, named.family, instance.fingerprint, instance.n, instance.density, weights.hexdigest()
        )


def stratum(profile: Profile) -> str:
    """Return a label shared by instances of similar size and density, such as ``n500-d0.3``."""
    return f"{_size_class(profile)}-{_density_class(profile)}"


def split(
    profiles: Sequence[Profile], held_out: float = HELD_OUT_SHARE, seed: int = 0
) -> tuple[list[int], list[int]]:
    """Split instances by stratified group sampling. The result does not depend on their order.

    1. Group the siblings: instances of one published replicate, or with the same weights.
    2. Hold out whole groups, so that each class of size, density and family is near the share.
    3. If that is far from the share, repeat with groups of equal weights only.
    4. If all instances have equal weights, log a warning and keep only identical instances together.

    Returns:
        The indices of the training and of the held-out instances, each in ascending order.

    Raises:
        InputError: The share is outside [0, 1), or there are fewer than two different instances.
    """
    if not 0 <= held_out < 1:
        raise InputError(f"the held-out share must be at least 0 and below 1, not {held_out}.")
    if held_out == 0:
        return list(range(len(profiles))), []
    held = _hold_out(profiles, _replicate_and_weights, held_out, seed)
    if not held or not held_out / 2 <= len(held) / len(profiles) <= (1 + held_out) / 2:
        held = _hold_out(profiles, lambda profile: [profile.weights_digest], held_out, seed)
    if not held:
        held = _hold_out(profiles, lambda profile: [profile.fingerprint], held_out, seed)
        if not held:
            raise InputError(
                "a split needs two different instances. Add instances, or set the held-out share to 0."
            )
        _log.warning(
            "All instances have the same weights, so the held-out ones are siblings of the training ones, "
            "and validation says little about other items."
        )
    return [index for index in range(len(profiles)) if index not in held], sorted(held)


def _item_values(instance: Instance) -> bytes:
    """Return the bytes that identify siblings: the sorted weights.

    If all weights are equal, as in a graph, the profits are used, or else the fingerprint. Instances
    without names always use their weights, because stored studies were split that way.
    """
    if instance.names is None or len(np.unique(instance.weights)) > 1:
        return np.sort(instance.weights).astype("<i8").tobytes()
    if len(np.unique(instance.profits)) > 1:
        return b"profits" + np.sort(instance.profits).astype("<i8").tobytes()
    return instance.fingerprint.encode()


def _size_class(profile: Profile) -> str:
    return f"n{_nearest(profile.n, _SIZES)}"


def _density_class(profile: Profile) -> str:
    return f"d{_nearest(profile.density, _DENSITIES)}"


def _nearest(value: float, steps: Sequence[float]) -> float:
    """Return the step of ``steps`` that is nearest to ``value`` on a logarithmic scale."""
    return min(steps, key=lambda step: abs(math.log(value / step))) if value else 0


def _replicate_and_weights(profile: Profile) -> list[str]:
    replicate = published.replicate_of(profile.name)
    return [replicate, profile.weights_digest] if replicate else [profile.weights_digest]


def _hold_out(
    profiles: Sequence[Profile], labels_of: Callable[[Profile], list[str]], share: float, seed: int
) -> set[int]:
    """Return the held-out indices, or an empty set if all instances are siblings."""
    groups = _groups([labels_of(profile) for profile in profiles], seed)
    if len(groups) < 2:
        return set()
    is_held = _balance(_class_counts(profiles, groups), share)
    return {index for group, held in zip(groups, is_held, strict=True) if held for index in group}


def _groups(labels: list[list[str]], seed: int) -> list[list[int]]:
    """Group the indices that share a label, by union-find, and shuffle the groups with the seed.

    The shuffle hashes each group's least first label. Families with the same replicates, which may share
    weights, therefore tend to hold out the same ones.
    """
    parent: dict[str, str] = {}

    def root(label: str) -> str:
        while parent.setdefault(label, label) != label:
            parent[label] = parent[parent[label]]
            label = parent[label]
        return label

    for first, *others in labels:
        for other in others:
            parent[root(other)] = root(first)
    groups: dict[str, list[int]] = {}
    for index, own in enumerate(labels):
        groups.setdefault(root(own[0]), []).append(index)

    def shuffle_key(group: list[int]) -> bytes:
        return hashlib.blake2b(f"{seed} {min(labels[index][0] for index in group)}".encode()).digest()

    return sorted(groups.values(), key=shuffle_key)


def _class_counts(profiles: Sequence[Profile], groups: list[list[int]]) -> NDArray[np.int64]:
    """Count the instances by group (rows) and class (columns). Column 0 counts all instances."""

    def classes(profile: Profile) -> set[str]:
        size = _size_class(profile)
        finer_stratum = f"{size} {profile.density:.2f}"
        return {"", size, _density_class(profile), stratum(profile), finer_stratum, f"of {profile.family}"}

    memberships = [classes(profile) for profile in profiles]
    column = {name: k for k, name in enumerate(sorted(set().union(*memberships)))}
    counts = np.zeros((len(groups), len(column)), np.int64)
    for row, group in enumerate(groups):
        for index in group:
            counts[row, [column[name] for name in memberships[index]]] += 1
    # A class within one group cannot be divided, and would only pull that group to the larger side.
    return counts[:, np.count_nonzero(counts, axis=0) > 1]


def _balance(counts: NDArray[np.int64], share: float) -> NDArray[np.bool_]:
    """Choose the held-out groups by local search: move one or swap two while the imbalance falls."""
    totals = counts.sum(axis=0)
    # Start by holding out the first groups of the shuffle, so that the seed breaks ties between splits.
    is_held = np.cumsum(counts[:, 0]) - counts[:, 0] / 2 < share * totals[0]
    is_held[0], is_held[-1] = True, False
    held = counts[is_held].sum(axis=0)
    for _ in range(_MAX_PASSES):
        before = is_held.copy()
        for group in range(len(counts)):
            following = (group + np.arange(1, min(len(counts), _SWAP_PARTNERS))) % len(counts)
            partners = following[is_held[following] != is_held[group]]
            direction = -1 if is_held[group] else 1
            moved = held + direction * counts[group]
            options = np.vstack((held, moved, moved - direction * counts[partners]))
            best = int(_imbalance(options, totals, share).argmin())
            if best >= 1:
                is_held[group] ^= True
            if best >= 2:
                is_held[partners[best - 2]] ^= True
            held = options[best]
        if (is_held == before).all():
            break
    return is_held


def _imbalance(held: NDArray[np.int64], totals: NDArray[np.int64], share: float) -> NDArray[np.float64]:
    """Score each row of held-out counts: the chi-squared distance from the share, plus penalties."""
    distance = (held - share * totals) ** 2 / totals
    distance[:, 0] *= _OVERALL_WEIGHT
    one_sided = (held == 0) | (held == totals)
    # Rounding makes ties exact, whatever order the processor sums in.
    imbalance = (distance + _MISSING_CLASS_PENALTY * one_sided).sum(axis=1).round(9)
    return np.where(one_sided[:, 0], np.inf, imbalance)
