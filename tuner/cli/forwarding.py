"""Pass a command's flags on to the Python function whose arguments have the same names."""

from typing import Any

from tuner.cli import options


def as_keywords(flags: dict[str, Any], *handled: str) -> dict[str, Any]:
    """Turn a command's ``locals()``, taken before any assignment, into the keyword arguments of its function.

    The shell expands ``--instances folder/*`` into one value and many positional arguments, which are put
    back here with the flag that they follow. Flags that were not given and have no default are left out, as
    are those that the command has ``handled`` itself.
    """
    keywords = {name: value for name, value in flags.items() if name not in handled}
    expanded = keywords.pop("more_instances")
    keywords["best_known"] = options.best_known_paths(flags["best_known"], expanded)
    if "configs" in flags:
        keywords["configs"] = options.with_expansion("--config", flags["configs"], expanded)
    keywords["instances"] = options.instance_paths(flags["instances"], expanded)
    return {name: value for name, value in keywords.items() if value is not None}
