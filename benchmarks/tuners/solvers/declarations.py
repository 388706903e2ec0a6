"""Short ways to declare a solver's options."""

from tuner.space import Categorical, Integer


def switch(name: str, default: bool, when: str | None = None) -> Categorical:
    return Categorical(name, ["on", "off"], default="on" if default else "off", when=when)


def count(name: str, low: int, high: int, default: int, when: str | None = None) -> Integer:
    return Integer(name, low, high, log=True, default=default, when=when)


def on(name: str) -> str:
    return f"{name} == 'on'"
