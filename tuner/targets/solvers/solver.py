"""What the tuner needs to know about a solver in order to tune it by name."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib import import_module, metadata
from importlib.util import find_spec
from typing import Any, ClassVar

from tuner.core.answer import Answer
from tuner.core.errors import InputError
from tuner.core.parameters import Parameter
from tuner.core.target import Params, Value, plain_number

SOLVERS = {
    "scip": "tuner.targets.solvers.scip:Scip",
    "highs": "tuner.targets.solvers.highs:Highs",
    "cpsat": "tuner.targets.solvers.cpsat:CpSat",
    "cadical": "tuner.targets.solvers.cadical:Cadical",
}


def solver_named(name: str) -> "Solver":
    """Return the solver of this name in ``SOLVERS``. Its own library is not yet imported."""
    solver: Solver = pkgutil.resolve_name(SOLVERS[name])()
    return solver


class Solver(ABC):
    """An exact solver, with the options that are worth tuning.

    To add one, subclass this in a file of its own and name the class in ``SOLVERS``. Import its library only
    inside methods, so that its studies open where it is absent.

    An argument ``changes`` holds the parameters that differ from the solver's defaults.
    """

    title: ClassVar[str]
    parameters: ClassVar[Sequence[Parameter]]
    """The search space. It holds no tolerance or limit, since those can change the answer."""
    suggested: ClassVar[Mapping[str, Params]] = {}
    """Changes that often help, by name. They are the default's first challengers."""
    suffixes: ClassVar[tuple[str, ...]]
    """The endings of the files that it reads, without that of a compressed file."""
    optimises: ClassVar[bool] = True
    """Whether an unfinished run has an objective value and a bound."""
    module: ClassVar[str] = ""
    """The Python module that ``solve`` imports. Its top-level package must have its distribution's name."""
    installation: ClassVar[str]
    """A sentence that says how to install it."""
    settings_file: ClassVar[str]
    """A usual name for the file that holds its ``native`` settings."""
    loading: ClassVar[str]
    """A line of code or a command that loads that file."""

    def version(self) -> str | None:
        """Return the installed version, or None if the solver is absent."""
        package = self.module.partition(".")[0]
        return metadata.version(package) if find_spec(package) else None

    @abstractmethod
    def options(self) -> dict[str, Parameter]:
        """Return the installed version's options by their names in the space, with ranges and defaults."""

    def prepare(self) -> None:
        """Import the library, so that no run is charged for that."""
        if self.module:
            import_module(self.module)

    def load(self, path: str) -> Any:
        """Return what ``solve`` takes as the instance in this file. The time that it takes is not counted."""
        return path

    @abstractmethod
    def solve(self, instance: Any, changes: Params, seed: int, seconds: float | None) -> Answer:
        """Solve an instance on one thread, in a process of its own. Raise an exception if that fails.

        Without ``seconds`` it need not stop, as the process is then killed at the run's limit.
        """

    @abstractmethod
    def native(self, changes: Params) -> str:
        """Return the text that makes the solver itself apply ``changes``."""

    def arguments(self, changes: Params) -> list[str]:
        """Spell ``changes`` as a command line."""
        return [f"--{name}={spelt(value)}" for name, value in changes.items()]

    def unreadable(self, path: str) -> InputError:
        """Return the error for a file that the solver could not read."""
        return InputError(f"{self.title} cannot read {path}. It reads {', '.join(self.suffixes)} files.")


def spelt(value: Value, on: str = "on", off: str = "off") -> str:
    """Write a value as text: a switch with the given words, and a number without an exponent."""
    return {"on": on, "off": off}.get(value, value) if isinstance(value, str) else plain_number(value)
