"""What ``--config`` can name: a preset, a shipped configuration, an exported file or a study directory."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import studies
from heuristics import configuration, presets
from heuristics.stage import Stage
from instances.errors import InputError, suggestion
from instances.instance import Instance
from tuner.dckp.target import without_time_limit
from tuner.exports import Export, parse_export, read_export
from tuner.progress import notice
from tuner.target import TIME_PARAMETER, Params

if TYPE_CHECKING:
    from tuner.study.directory import Study

    ConfigLike = str | os.PathLike[str] | Mapping[str, Any] | Study

AUTO = "auto"
DEFAULT_TIME_LIMIT = 1.0
MOST_DEFAULT_JOBS = 8
SHIPPED_FOLDER = Path(studies.__file__).parent / "best"


@dataclass(frozen=True)
class Config:
    name: str
    params: Params
    time_limit: float | None = None
    """The limit that was tuned with the parameters, if any."""
    trained_on: frozenset[str] = frozenset()

    def choose(self, instance: Instance) -> tuple[str, Params]:
        """The name and the parameters of the configuration to run on this instance."""
        return self.name, self.params

    def params_for(self, instance: Instance) -> Params:
        return self.choose(instance)[1]


def resolve(given: "ConfigLike", stages: Iterable[Stage] = ()) -> Config:
    stages = tuple(stages)
    if isinstance(given, Mapping):
        export = parse_export(dict(given), "config") if "params" in given else Export(dict(given), [], {})
        return _from_export("custom", export, stages)
    if not isinstance(given, str | os.PathLike):
        return _from_export(str(given.directory), _export_of(given), stages)
    name, shipped = str(given), shipped_configurations()
    is_word = isinstance(given, str)
    if is_word and name in shipped:
        if (Path(name) / "study.json").exists():
            notice(f"Using the shipped configuration {name}. For the study directory, write ./{name}")
        return _from_export(name, read_export(shipped[name]), stages)
    if os.path.isfile(name) or os.path.isfile(os.path.join(name, "study.json")):  # noqa: PTH113, PTH118
        return _from_export(
            name, _export_of(name) if Path(name).is_dir() else read_export(Path(name)), stages
        )
    if is_word and (params := named_params(name)) is not None:
        return Config(name, params)
    known = [*shipped, "default", "SCIP", *presets.PAPER_BEST]
    if Path(name).suffix.lower() == ".json" or os.sep in name or os.path.isdir(name):  # noqa: PTH112
        raise InputError(f"{name}: no such exported file or study directory.")
    raise InputError(
        f"{name!r} is no preset, shipped configuration, file or study. {suggestion(name, known)} "
        "`dckp-tuner heuristics` describes the presets."
    )


def named_params(name: str) -> Params | None:
    """The preset or shipped configuration of this name, in any letter case."""
    for known, path in shipped_configurations().items():
        if known.lower() == name.lower():
            return read_export(path).params
    return presets.preset("default" if name == AUTO else name)


def shipped_configurations() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED_FOLDER.glob("*.json"))}


def default_jobs() -> int:
    """Physical cores only, as runs that share a core get less done within their time limit."""
    import joblib

    return min(joblib.cpu_count(only_physical_cores=True), MOST_DEFAULT_JOBS)


def _export_of(study: "Study | str") -> Export:
    from tuner.exporting import best_standings, export_document
    from tuner.study.directory import open_study

    study = open_study(study)
    return parse_export(export_document(study, best_standings(study)), study.directory)


def _from_export(name: str, export: Export, stages: tuple[Stage, ...]) -> Config:
    if export.provenance.get("target", "dckp") != "dckp":
        raise InputError(f"{name} configures another solver, not the knapsack heuristics.")
    seconds = export.params.get(TIME_PARAMETER, 1)
    if isinstance(seconds, str) or not 0 < seconds < float("inf"):
        raise InputError(f"{name}: {TIME_PARAMETER} must be a number above 0, not {seconds!r}.")
    params, time_limit = without_time_limit(export.params)
    own = export.provenance.get("stages")
    if isinstance(own, dict):
        # An export is data: the code that it names is loaded only when the user asks for it.
        missing = own.keys() - {stage.name for stage in stages}
        for stage in sorted(missing & {params.get(slot) for slot in configuration.SLOTS}):
            raise InputError(f"{name} uses the stage {stage!r}. Pass --stage {own[stage] or 'FILE.py:NAME'}")
    try:
        return Config(name, configuration.complete(params, stages), time_limit, export.trained_on)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
