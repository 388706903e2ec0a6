"""Tune heuristics for the knapsack problem with conflicts, or any solver of your own.

The names in ``__all__`` are the public API. They are imported on first use, to keep start-up quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tuner.core import installation as _installation

_installation.refuse_hidden_packages()

if TYPE_CHECKING:
    from heuristics.budget import Budget
    from heuristics.filling import fill
    from heuristics.parameters import choice, flag, integer, real
    from heuristics.stage import Stage
    from instances.conversions import from_frames, from_graph, from_matrix
    from instances.formats import read_instance, write_instance
    from instances.instance import Instance
    from tuner.api.ablate import ablate
    from tuner.api.compare import compare
    from tuner.api.create_study import create_study
    from tuner.api.experiment import experiment
    from tuner.api.export import export
    from tuner.api.optuna_objective import objective, suggest
    from tuner.api.report import report
    from tuner.api.tune import tune
    from tuner.api.validate import validate
    from tuner.core.errors import InputError, TunerError
    from tuner.dckp.batch import run
    from tuner.dckp.select import select
    from tuner.dckp.solving import solve
    from tuner.racing.sampler import RaceSampler
    from tuner.space import Categorical, Integer, Ordinal, Real, Space
    from tuner.study.study import Study, status
    from tuner.study.views import FinishedRun, Incumbent, Run

__all__ = [
    "Budget",
    "Categorical",
    "FinishedRun",
    "Incumbent",
    "InputError",
    "Instance",
    "Integer",
    "Ordinal",
    "RaceSampler",
    "Real",
    "Run",
    "Space",
    "Stage",
    "Study",
    "TunerError",
    "ablate",
    "choice",
    "compare",
    "create_study",
    "experiment",
    "export",
    "fill",
    "flag",
    "from_frames",
    "from_graph",
    "from_matrix",
    "integer",
    "objective",
    "read_instance",
    "real",
    "report",
    "run",
    "select",
    "solve",
    "status",
    "suggest",
    "tune",
    "validate",
    "write_instance",
]

_NAMES_BY_MODULE = {
    "heuristics.budget": ("Budget",),
    "heuristics.filling": ("fill",),
    "heuristics.parameters": ("choice", "flag", "integer", "real"),
    "heuristics.stage": ("Stage",),
    "instances.conversions": ("from_frames", "from_graph", "from_matrix"),
    "instances.formats": ("read_instance", "write_instance"),
    "instances.instance": ("Instance",),
    "tuner.api.ablate": ("ablate",),
    "tuner.dckp.batch": ("run",),
    "tuner.dckp.select": ("select",),
    "tuner.dckp.solving": ("solve",),
    "tuner.core.errors": ("InputError", "TunerError"),
    "tuner.api.compare": ("compare",),
    "tuner.api.create_study": ("create_study",),
    "tuner.api.experiment": ("experiment",),
    "tuner.api.export": ("export",),
    "tuner.api.optuna_objective": ("objective", "suggest"),
    "tuner.api.report": ("report",),
    "tuner.racing.sampler": ("RaceSampler",),
    "tuner.space": ("Categorical", "Integer", "Ordinal", "Real", "Space"),
    "tuner.study.study": ("Study", "status"),
    "tuner.study.views": ("FinishedRun", "Incumbent", "Run"),
    "tuner.api.tune": ("tune",),
    "tuner.api.validate": ("validate",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            try:
                return getattr(importlib.import_module(module), name)
            except ModuleNotFoundError:
                _installation.require_unix(ImportError)
                raise
    raise AttributeError(f"module 'tuner' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
