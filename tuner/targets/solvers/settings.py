"""The settings of a study of a solver that is known by name."""

from typing import Annotated

from tuner.study.declaration import Flag, Word
from tuner.study.settings import Settings


class SolverSettings(Settings):
    """The settings of a study of SCIP, HiGHS, CP-SAT or CaDiCaL."""

    solver: Annotated[str, Word, Flag("NAME")] = ""
    """Tune scip, highs, cpsat or cadical on the instances' files. It needs no space and no time limit."""
