"""Holds the result of an ablation: which of the winner's changes from the default produce its gain."""

from dataclasses import asdict, dataclass
from typing import Any

from tuner.analysis.inference import SIGNIFICANCE, Interval
from tuner.core.errors import InputError
from tuner.core.notebook import display_html, paragraph, table
from tuner.core.precision import p_text
from tuner.core.target import Params
from tuner.space.changes import Change
from tuner.study.study import Study

FORMAT_VERSION = 1
ABLATION_FILE = "ablation.json"
MOST_NAMED = 3


@dataclass(frozen=True)
class Step:
    """One step on the path from the baseline to the tuned configuration, and its measured gain."""

    changes: list[Change]
    """One change, several that are allowed only together, or a group of the less important ones."""
    params: Params
    """The configuration after the step."""
    cost: float | None
    """Its mean cost; None if all its runs failed."""
    gain: float | None
    """By how much the step lowered the cost."""
    gain_interval: Interval | None
    """At least 95% confidence. It excludes 0 exactly when the step is significant."""
    p_value: float
    """From the two-sided sign-flip test of the mean, corrected over the steps by Holm's method."""
    share: float | None
    """The step's share of the total gain; None unless the total is clearly above zero."""
    failed_runs: int
    wilcoxon_p_value: float | None = None
    """None in a file of release 1.0, whose ``p_value`` is Wilcoxon's."""

    @property
    def label(self) -> str:
        return ", ".join(map(str, self.changes))

    @property
    def short_label(self) -> str:
        """The label, or for a large group its size."""
        return self.label if len(self.changes) <= MOST_NAMED else f"{len(self.changes)} changes together"

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class Minimal:
    """The smallest configuration that was found to keep 90% of the winner's gain."""

    params: Params
    changes: list[Change]
    """Its changes from the baseline, the most important first."""
    steps: int
    """How many of the ablation's steps lead to it."""
    share: float | None
    """Its measured share of the gain; None unless the whole gain is clearly above zero."""
    share_interval: Interval | None
    """From the 95% interval of what the other changes add, with the whole gain taken as exact."""


@dataclass(frozen=True)
class Ablation:
    """The result of ``tuner.ablate``.

    Example:
        >>> result = tuner.ablate("sc")
        >>> result.minimal.params, [(step.label, step.gain) for step in result.steps]
    """

    steps: list[Step]
    """From the baseline to the winner, the most important first; empty if the two are the same."""
    verdict: str
    baseline: str
    """The name of the configuration that the steps start from."""
    baseline_params: Params
    baseline_cost: float | None
    gain: float | None
    """The baseline's mean cost minus that of the tuned configuration."""
    gain_interval: Interval | None
    cost_name: str
    configuration: int
    """The number of the tuned configuration in its study."""
    instances: int
    """How many training instances the gains were measured on."""
    seeds: int
    time_limit: float | None
    work_limit: int | None
    baseline_label: str = ""
    """The baseline's display name; empty in a file of release 1.0."""
    baseline_failed_runs: int = 0
    minimal: Minimal | None = None
    """None only in a file of release 1.0 or 1.1."""
    runs: int = 0
    """How many runs the result rests on; 0 in a file of release 1.0 or 1.1."""

    def _repr_html_(self) -> str:
        rows = [[step.short_label, step.cost, step.gain, p_text(step.p_value)] for step in self.steps]
        first = [self.baseline_label or self.baseline, self.baseline_cost, None, None]
        return display_html(paragraph(self.verdict), table(["Step", "Cost", "Gain", "p"], [first, *rows]))

    def summary(self) -> dict[str, Any]:
        """Return the result as JSON data, as ``ablate --json`` prints it."""
        return {"format_version": FORMAT_VERSION, **asdict(self)}


def read_ablation(study: Study) -> Ablation | None:
    """Return the study's stored ablation, or None. It may be of an earlier winner."""
    return study.read_result(ABLATION_FILE, Ablation, FORMAT_VERSION, "ablate")


def ablation_of(study: Study, configuration: int) -> Ablation | None:
    """Return the stored ablation if it is of this configuration. A damaged one counts as none."""
    try:
        ablation = read_ablation(study)
    except InputError:
        return None
    return ablation if ablation and ablation.configuration == configuration else None
