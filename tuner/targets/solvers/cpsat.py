"""The constraint solver CP-SAT of OR-Tools, on one worker."""

import gzip
from pathlib import Path
from typing import ClassVar

from tuner.core.answer import Answer
from tuner.core.parameters import Categorical, Integer, Ordinal, Parameter, Real
from tuner.core.target import Params
from tuner.core.text import decode
from tuner.targets.solvers.declarations import count, on, switch
from tuner.targets.solvers.solver import Solver, spelt

PARAMETERS = [
    Categorical(
        "search_branching",
        [
            "AUTOMATIC_SEARCH",
            "FIXED_SEARCH",
            "PORTFOLIO_SEARCH",
            "PSEUDO_COST_SEARCH",
            "PORTFOLIO_WITH_QUICK_RESTART_SEARCH",
            "RANDOMIZED_SEARCH",
        ],
    ),
    Categorical("preferred_variable_order", ["IN_ORDER", "IN_REVERSE_ORDER", "IN_RANDOM_ORDER"]),
    Categorical("initial_polarity", ["POLARITY_FALSE", "POLARITY_TRUE", "POLARITY_RANDOM"]),
    switch("use_phase_saving", True),
    count("polarity_rephase_increment", 5, 5000, 1000, on("use_phase_saving")),
    Real("random_polarity_ratio", 0, 0.3, default=0),
    Real("random_branches_ratio", 0, 0.3, default=0),
    switch("use_erwa_heuristic", False),
    switch("also_bump_variables_in_conflict_reasons", False),
    Real("variable_activity_decay", 0.5, 0.95, default=0.8),
    count("restart_period", 2, 1000, 50),
    switch("cp_model_presolve", True),
    count("max_presolve_iterations", 1, 6, 3, on("cp_model_presolve")),
    switch("cp_model_use_sat_presolve", True, on("cp_model_presolve")),
    Ordinal("cp_model_probing_level", [0, 1, 2], default=2),
    Ordinal("symmetry_level", [0, 1, 2], default=2),
    Ordinal("linearization_level", [0, 1, 2], default=1),
    switch("add_lp_constraints_lazily", True, "linearization_level >= 1"),
    Ordinal("cut_level", [0, 1], default=1, when="linearization_level >= 1"),
    switch("optimize_with_core", False),
    switch("cover_optimization", True, on("optimize_with_core")),
    switch("use_precedences_in_disjunctive_constraint", True),
    count("max_size_to_create_precedence_literals_in_disjunctive", 1, 100, 60),
    switch("use_strong_propagation_in_disjunctive", False),
    switch("use_dynamic_precedence_in_disjunctive", False),
    switch("use_optimization_hints", True),
    switch("use_sat_inprocessing", True),
    switch("exploit_objective", True),
]
_LIGHT_PRESOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}


class CpSat(Solver):
    title = "CP-SAT"
    parameters = PARAMETERS
    suggested: ClassVar = {
        "no LP": {"linearization_level": 0},
        "full LP": {"linearization_level": 2},
        "core-based search": {"optimize_with_core": "on"},
        "no LP, light presolve": {"linearization_level": 0, **_LIGHT_PRESOLVE},
    }
    suffixes = ".pb", ".pb.txt", ".pbtxt", ".textproto", ".bin"
    module = "ortools.sat.python.cp_model"
    installation = "Install it with: pip install 'dckp-tuner[cpsat]'"
    settings_file = "tuned.txt"
    loading = 'solver.parameters.parse_text_format(open("tuned.txt").read())'

    def options(self) -> dict[str, Parameter]:
        from ortools.sat.sat_parameters_pb2 import SatParameters

        defaults, options = SatParameters(), dict[str, Parameter]()
        for field in SatParameters.DESCRIPTOR.fields:
            default = getattr(defaults, field.name)
            if isinstance(default, bool):
                options[field.name] = switch(field.name, default)
            elif field.enum_type and isinstance(default, int):
                names = {value.number: value.name for value in field.enum_type.values}
                options[field.name] = Categorical(field.name, list(names.values()), default=names[default])
            elif isinstance(default, int | float):  # CP-SAT publishes no ranges
                numeric = Integer if isinstance(default, int) else Real
                options[field.name] = numeric.unchecked(low=-(2**63), high=2**63, default=default)
        return options

    def load(self, path: str) -> tuple[str, str]:
        """Return the path, and the model in text format, which is the only one that the solver parses."""
        from google.protobuf.message import DecodeError
        from ortools.sat.cp_model_pb2 import CpModelProto

        data = Path(path).read_bytes()
        data = gzip.decompress(data) if path.lower().endswith(".gz") else data
        if not path.lower().removesuffix(".gz").endswith((".pb", ".bin")):
            return path, decode(data, path)
        try:
            return path, str(CpModelProto.FromString(data))
        except DecodeError:
            raise self.unreadable(path) from None

    def solve(self, instance: tuple[str, str], changes: Params, seed: int, seconds: float | None) -> Answer:
        from ortools.sat.python import cp_model

        (path, text), model, solver = instance, cp_model.CpModel(), cp_model.CpSolver()
        if not model.proto.parse_text_format(text) or not len(model.proto.variables):
            raise self.unreadable(path)
        limit = {"max_time_in_seconds": seconds} if seconds else {}
        if not solver.parameters.parse_text_format(self.native({"random_seed": seed, **limit, **changes})):
            raise ValueError(f"CP-SAT refuses {changes}")
        status, proto = solver.solve(model), model.proto
        if status == cp_model.MODEL_INVALID:
            raise ValueError(f"CP-SAT refuses the model or its parameters: {solver.solution_info()}")
        if status in (cp_model.INFEASIBLE, cp_model.UNKNOWN):
            return Answer("infeasible" if status == cp_model.INFEASIBLE else "unfinished")
        if proto.has_floating_point_objective():
            maximizes = proto.floating_point_objective.maximize
        elif proto.has_objective():
            maximizes = proto.objective.scaling_factor < 0
        else:
            return Answer("satisfiable")
        numbers = solver.objective_value, solver.best_objective_bound
        return Answer("optimal" if status == cp_model.OPTIMAL else "unfinished", *numbers, maximizes)

    def native(self, changes: Params) -> str:
        settings = {"num_workers": 1, **changes}  # further workers would run other strategies
        return "".join(f"{name}: {spelt(value, 'true', 'false')}\n" for name, value in settings.items())
