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
    """One kind of instance. Weights are uniform, and conflicts are uniformly drawn distinct pairs."""

    n: int
    capacity: int
    density: float
    weights: tuple[int, int]
    """The lowest and the highest weight."""
    correlated: bool
    """Profit is weight + 10 if so, and otherwise uniform from 1 to 100."""

    def draw(self, rng: np.random.Generator) -> Instance:
        """A random instance of this kind."""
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
    """The published family that a user means, whatever the letter case."""
    family = published.family_called(name)
    if family is None:
        known = [*FAMILIES, *published.APPLICATIONS]
        raise InputError(f"no recipe for the family {name!r}. {suggestion(name, known)}")
    return family


def generate(family: str, count: int, seed: int = 0) -> Iterator[NamedInstance]:
    """``count`` instances spread over the family's sizes and densities, each with items of its own.

    A larger count with the same seed begins with the same instances.
    """
    family = family_named(family)
    if family not in FAMILIES:
        raise InputError(f"{family} is real data, with no recipe to generate it from. Name its instances.")
    if count < 1:
        raise InputError(f"the number of instances must be at least 1, not {count}.")
    if seed < 0:
        raise InputError(f"the seed must not be negative, and it is {seed}.")
    entropy = (zlib.crc32(family.encode()), seed)
    recipes = _spread(FAMILIES[family], np.random.default_rng((0, *entropy)))

    def numbered(number: int) -> NamedInstance:
        recipe = recipes[(number - 1) % len(recipes)]
        name = f"{family}-s{seed}-{number:03d}-n{recipe.n}-d{recipe.density:g}"
        return NamedInstance(
            name, family, f"generated {name}", recipe.draw(np.random.default_rng((number, *entropy)))
        )

    return map(numbered, range(1, count + 1))


def _spread(recipes: Sequence[Recipe], rng: np.random.Generator) -> list[Recipe]:
    """The recipes in an order whose every beginning covers sizes and densities evenly."""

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
    """Draw positions in the list of all pairs, which is never built."""
    all_pairs = n * (n - 1) // 2
    positions = np.sort(rng.choice(all_pairs, round(density * all_pairs), replace=False, shuffle=False))
    items = np.arange(n)
    row_starts = items * (2 * n - items - 1) // 2
    first = np.searchsorted(row_starts, positions, side="right") - 1
    return np.column_stack((first, positions - row_starts[first] + first + 1))
