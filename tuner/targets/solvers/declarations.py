"""Short ways to declare a solver's options."""

from tuner.space import Categorical, Integer


def switch(name: str, default: bool, when: str | None = None) -> Categorical:
    """Declare an option that is "on" or "off"."""
    return Categorical(name, ["on", "off"], default="on" if default else "off", when=when)


def count(name: str, low: int, high: int, default: int, when: str | None = None) -> Integer:
    """Declare a whole number that is searched on a log scale."""
    return Integer(name, low, high, log=True, default=default, when=when)


def on(name: str) -> str:
    """Return the condition that the switch ``name`` is on."""
    return f"{name} == 'on'"
