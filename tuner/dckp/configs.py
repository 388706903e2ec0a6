"""Resolve what ``--config`` names: a preset, a shipped configuration, an export, a selector or a study."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from heuristics import configuration, presets
from heuristics.pipeline import DEFAULT_TIME_LIMIT
from heuristics.stage import Stage
from instances.features import features
from instances.instance import Instance
from tuner.core import installation, paths
from tuner.core.configuration_file import FORMAT_VERSION, MAX_FILE_BYTES, Export, parse_export
from tuner.core.documents import check_version, read_document
from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice
from tuner.core.target import MAX_SECONDS, MAX_WORK, TIME_PARAMETER, WORK_PARAMETER, Limit, Params
from tuner.dckp.selection import file as selector_file
from tuner.dckp.selection.selector import LIMIT_FEATURE, Selector
from tuner.dckp.target import in_seconds, without_limit
from tuner.study.layout import is_study

if TYPE_CHECKING:
    from tuner.study.study import Study

AUTO = "auto"
SHIPPED_FOLDER = installation.FOLDER / "studies" / "best"


class Chosen(NamedTuple):
    """The configuration to run on an instance."""

    name: str
    params: Params
    reason: str
    """Why a selector chose it; empty if there was no choice to make."""


@dataclass(frozen=True)
class Config:
    """A resolved configuration: fixed parameters, or a selector that chooses them per instance."""

    name: str
    params: Params
    """All active parameters. For a selector, those of its single best configuration."""
    time_limit: float | None = None
    """The time limit, if it was tuned together with the parameters."""
    trained_on: frozenset[str] = frozenset()
    """The fingerprints of the instances that it was tuned on."""
    selector: Selector | None = None
    candidates: Mapping[str, Params] = field(default_factory=dict)
    """The parameters of the configurations that the selector chooses among, by name."""
    work_limit: int | None = None
    """The work limit, if that was tuned in place of the time limit."""

    def limit(self, given: Limit) -> Limit:
        """Return the ``given`` limit of a run or, if that is empty, the tuned one or else the default."""
        if given.cutoff is not None:
            return given
        return (
            Limit(work=self.work_limit) if self.work_limit else Limit(self.time_limit or DEFAULT_TIME_LIMIT)
        )

    def choose(self, instance: Instance, limit: Limit) -> Chosen:
        """Return the configuration to run on this instance under this limit."""
        if self.selector is None:
            return Chosen(self.name, self.params, "")
        choice = self.selector.choose(features(instance) | {LIMIT_FEATURE: in_seconds(limit)})
        return Chosen(choice.name, self.candidates[choice.name], choice.reason)


if TYPE_CHECKING:
    ConfigLike = str | os.PathLike[str] | Mapping[str, Any] | Study | Config


def resolve(given: "ConfigLike", stages: Iterable[Stage] = ()) -> Config:
    """Turn a name, path, study or mapping into a configuration with all its parameters.

    A string is tried as the exact name of a shipped configuration, then as a file, then as a study directory,
    and last as a shipped configuration or preset in any letter case.

    Raises:
        InputError: If nothing matches, a parameter is invalid, or it uses a stage that is not in ``stages``.
    """
    stages = tuple(stages)
    if isinstance(given, Config):
        return given
    if isinstance(given, Mapping):
        if "params" in given or "format_version" in given:
            return _from_document("custom", dict(given), "config", stages)
        return _from_export("custom", Export(dict(given), [], {}), stages)
    if not isinstance(given, str | os.PathLike):
        if not hasattr(given, "directory"):
            raise InputError(f"config: expected a name, a path, a study or a mapping, not {given!r:.60}.")
        return _from_export(str(given.directory), _export_of(given), stages)
    name, shipped = str(given), shipped_configurations()
    may_be_name = isinstance(given, str)
    if may_be_name and name in shipped:
        if is_study(Path(name)):
            notice(f"Using the shipped configuration {name}. For the study directory, write ./{name}")
        return _from_file(name, shipped[name], stages)
    if paths.is_file(name):
        return _from_file(name, Path(name), stages)
    if is_study(Path(name)):
        return _from_export(name, _export_of(name), stages)
    if may_be_name and (config := _built_in(name)) is not None:
        return config
    known = [*shipped, "default", "SCIP", *presets.PAPER_BEST]
    if Path(name).suffix.lower() == ".json" or os.sep in name or paths.is_dir(name):
        raise InputError(f"{name}: no such exported file or study directory.")
    raise InputError(
        f"{name!r} is not a preset, shipped configuration, file or study. {suggestion(name, known)} "
        "`dckp-tuner heuristics` describes the presets."
    )


def named_params(name: str) -> Params | None:
    """Return the parameters of the preset or shipped configuration of this name in any case, or None."""
    config = _built_in(name)
    return None if config is None else config.params


def standard_configurations() -> dict[str, Params]:
    """Return the default configuration and the paper's two best methods, by name."""
    return {name: presets.preset(name) or {} for name in ("default", *presets.PAPER_BEST)}


def shipped_configurations() -> dict[str, Path]:
    """Return the files of the configurations and selectors that come with dckp-tuner, by name."""
    return {path.stem: path for path in sorted(SHIPPED_FOLDER.glob("*.json"))}


def _built_in(name: str) -> Config | None:
    for known, path in shipped_configurations().items():
        if known.lower() == name.lower():
            return _from_file(name, path, ())
    params = presets.preset(name)
    return None if params is None else Config(name, params)


def _from_file(name: str, path: Path, stages: tuple[Stage, ...]) -> Config:
    document = read_document(path, selector_file.FORMAT_VERSION, MAX_FILE_BYTES)
    return _from_document(name, document, path, stages)


def _from_document(name: str, document: dict[str, Any], source: object, stages: tuple[Stage, ...]) -> Config:
    is_selector = selector_file.is_selector(document)
    newest = selector_file.FORMAT_VERSION if is_selector else FORMAT_VERSION
    check_version(document.get("format_version", 1), newest, source)
    if not is_selector:
        return _from_export(name, parse_export(document, source), stages)
    selector, exports, trained_on = selector_file.parse_selector(document, source)
    candidates = {
        candidate: _from_export(f"{name}, configuration {candidate}", export, stages).params
        for candidate, export in exports.items()
    }
    return Config(name, candidates[selector.single_best], None, trained_on, selector, candidates)


def _export_of(study: "Study | str") -> Export:
    """Export a study's best configuration in memory."""
    from tuner.study.export import best_standings, export_document
    from tuner.study.study import Study

    study = Study(study) if isinstance(study, str) else study
    return parse_export(export_document(study, best_standings(study)), study.directory)


def _from_export(name: str, export: Export, stages: tuple[Stage, ...]) -> Config:
    """Check an exported configuration, and fill in the parameters that it leaves out."""
    if export.provenance.get("target", "dckp") != "dckp":
        raise InputError(f"{name} configures another solver, not the knapsack heuristics.")
    seconds = export.params.get(TIME_PARAMETER, 1)
    if isinstance(seconds, str | bool) or not 0 < seconds <= MAX_SECONDS:
        raise InputError(f"{name}: {TIME_PARAMETER} must be a time in seconds above 0, not {seconds!r:.40}.")
    work = export.params.get(WORK_PARAMETER, 1)
    if type(work) is not int or not 0 < work <= MAX_WORK:
        raise InputError(f"{name}: {WORK_PARAMETER} must be a whole number above 0, not {work!r:.40}.")
    params, limit = without_limit(export.params)
    own = export.provenance.get("stages")
    if isinstance(own, dict):
        # Opening an export must not run code, so the stages that it names are loaded only through --stage.
        missing = own.keys() - {stage.name for stage in stages}
        if needed := missing & {params.get(slot) for slot in configuration.SLOTS}:
            stage = min(needed)
            raise InputError(f"{name} uses the stage {stage!r}. Pass --stage {own[stage] or 'FILE.py:NAME'}")
    try:
        return Config(
            name,
            configuration.complete(params, stages),
            limit.seconds,
            export.trained_on,
            work_limit=limit.work,
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
