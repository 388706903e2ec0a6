"""Seeded generators that follow the recipes of the published random families."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances import published
from instances.collection import NamedInstance
from instances.errors import InputError, suggestion
from instances.instance import Instance


@dataclass(frozen=True)
class Recipe:
    """The parameters of a random instance. Weights and the distinct conflict pairs are drawn uniformly."""

    n: int
    capacity: int
    density: float
    weights: tuple[int, int]
    """The lowest and the highest weight."""
    correlated: bool
    """If true, profit = weight + 10. Otherwise profits are uniform from 1 to 100."""

    def draw(self, rng: np.random.Generator) -> Instance:
        """Draw a random instance with these parameters."""
        weights = rng.integers(*self.weights, size=self.n, endpoint=True)
        if self.correlated:
            profits = weights + published.PROFIT_MARGIN
        else:
            profits = rng.integers(1, 100, size=self.n, endpoint=True)
        return Instance(profits, weights, self.capacity, _random_pairs(self.n, self.density, rng))


def _dense_recipes(multiple: int, correlated: bool) -> tuple[Recipe, ...]:
    return tuple(
        Recipe(
            n,
            published.class_capacity(k, multiple),
            tenths / 10,
            (20, 100) if k <= published.LAST_LIGHT_CLASS else (250, 500),
            correlated,
        )
        for k, n in published.CLASS_SIZES.items()
        for tenths in range(1, 10)
    )


def _sparse_recipes(correlated: bool) -> tuple[Recipe, ...]:
    return tuple(
        Recipe(n, capacity, density, (1, 100), correlated)
        for n in (500, 1000)
        for capacity in (1000, 2000)
        for density in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05)
    )


def _set_i_recipes() -> tuple[Recipe, ...]:
    return tuple(
        Recipe(n, capacity, density, (1, 100 if group <= published.LAST_GROUP_OF_2006 else 400), True)
        for group, (n, capacity, density) in published.SET_I_GROUPS.items()
    )


FAMILIES: dict[str, tuple[Recipe, ...]] = {
    **{
        f"{letter}{multiple}": _dense_recipes(multiple, correlated=letter == "C")
        for multiple in published.MULTIPLES
        for letter in "CR"
    },
    "SC": _sparse_recipes(correlated=True),
    "SR": _sparse_recipes(correlated=False),
    "set-I": _set_i_recipes(),
}


def family_named(name: str) -> str:
    """Return the canonical name of a published family, given in any letter case. Raise if it is unknown."""
    family = published.family_called(name)
    if family is None:
        known = [*FAMILIES, *published.APPLICATIONS]
        raise InputError(f"no recipe for the family {name!r}. {suggestion(name, known)}")
    return family


def generate(family: str, count: int, seed: int = 0) -> Iterator[NamedInstance]:
    """Generate random instances of a published family, spread evenly over its sizes and densities.

    Args:
        family: The family's name, such as "C15" or "set-I".
        count: The number of instances. With the same seed, a larger count only appends instances.
        seed: The random seed.

    Returns:
        An iterator that draws each instance, with its own items, when it is needed.

    Raises:
        InputError: The family has no generator, the count is below 1, or the seed is negative.

    Example:
        >>> instances = [named.instance for named in generate("SC", 3)]
    """
    family = family_named(family)
    if family not in FAMILIES:
        raise InputError(f"{family} is real data, with no recipe to generate it from. Name its instances.")
    if count < 1:
        raise InputError(f"the number of instances must be at least 1, not {count}.")
    if seed < 0:
        raise InputError(f"the seed must not be negative, and it is {seed}.")
    entropy = (zlib.crc32(family.encode()), seed)
    recipes = _balanced_order(FAMILIES[family], np.random.default_rng((0, *entropy)))

    def numbered(number: int) -> NamedInstance:
        recipe = recipes[(number - 1) % len(recipes)]
        name = f"{family}-s{seed}-{number:03d}-n{recipe.n}-d{recipe.density:g}"
        return NamedInstance(
            name, family, f"generated {name}", recipe.draw(np.random.default_rng((number, *entropy)))
        )

    return map(numbered, range(1, count + 1))


def _balanced_order(recipes: Sequence[Recipe], rng: np.random.Generator) -> list[Recipe]:
    """Order the recipes so that every prefix covers the sizes and densities evenly.

    The order is greedy: the next recipe is the one whose size and density have been used least.
    """

    def traits(recipe: Recipe) -> tuple[tuple[object, ...], ...]:
        shape = ("shape", recipe.n, recipe.capacity, recipe.weights)
        return ("n", recipe.n), shape, ("density", recipe.density)

    available = Counter(trait for recipe in recipes for trait in traits(recipe))
    used: Counter[tuple[object, ...]] = Counter()
    left = [recipes[k] for k in rng.permutation(len(recipes))]
    order = []
    while left:
        rarest = min(left, key=lambda recipe: sum(used[trait] / available[trait] for trait in traits(recipe)))
        left.remove(rarest)
        used.update(traits(rarest))
        order.append(rarest)
    return order


def _random_pairs(n: int, density: float, rng: np.random.Generator) -> NDArray[np.int64]:
    """Draw distinct pairs uniformly, by sampling indices into the list of all pairs without building it."""
    all_pairs = n * (n - 1) // 2
    positions = np.sort(rng.choice(all_pairs, round(density * all_pairs), replace=False, shuffle=False))
    items = np.arange(n)
    row_starts = items * (2 * n - items - 1) // 2
    first = np.searchsorted(row_starts, positions, side="right") - 1
    return np.column_stack((first, positions - row_starts[first] + first + 1))
