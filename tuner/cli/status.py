"""The ``status`` command, whose text also ends a run of ``tune``."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tuner.cli import options
from tuner.cli.display import number
from tuner.cli.front import front_lines
from tuner.core.progress import clock

if TYPE_CHECKING:
    from tuner.study.views import Status


def status(directory: options.StudyDirectory, as_json: options.AsJson = False) -> None:
    """Show a study's progress and incumbent, also while it runs.

    Example: `dckp-tuner status sc`
    """
    from tuner.core.documents import to_json
    from tuner.study.study import Study

    state = Study(directory).status()
    print(to_json(asdict(state)).rstrip() if as_json else "\n".join([status_text(state), *state.caveats]))


def status_text(status: "Status") -> str:
    """Describe a study's runs, its incumbent and gain, its Pareto front, and the advice at its end."""
    from tuner.study.definition import Budget

    endings = {"failed": status.failed_runs, "timed out": status.timeouts, "capped": status.capped_runs}
    counts = [
        f"{count} {ending}" + (f" = {count / status.runs:.0%}" if count else "")
        for ending, count in endings.items()
        if count or ending == "failed"
    ]
    lines = [
        f"Study {status.name}: {status.state} after {clock(status.elapsed_seconds)}",
        f"{status.runs} runs ({', '.join(counts)}), {status.trials} configurations, "
        f"budget {Budget.model_validate(status.budget)}",
    ]
    if status.first_error:
        lines.append(f"First error: {status.first_error.strip()}")
    if best := status.incumbent:
        lines.append(
            f"Incumbent: {_label(best)}, with an estimated training cost of {number(best['cost'])} "
            f"from {best['runs']} runs ({status.cost_name})"
        )
        lines += [_gain_line(status, best), str(status.from_default)]
    lines += front_lines(status)
    return "\n".join([*lines, *status.advice])


def _label(described: Mapping[str, Any]) -> str:
    return f"#{described['configuration']}" + (f" ({described['start']})" if described["start"] else "")


def _gain_line(status: "Status", best: Mapping[str, Any]) -> str:
    from tuner.study.outlook import gain_text

    improved = f"Last improved at run {status.last_improved_run}."
    if status.last_improved_run is None:
        improved = "The search has found nothing better than this starting configuration."
    if not status.default or status.default["configuration"] == best["configuration"]:
        return improved
    cost = status.default["cost"]
    if status.within is not None:  # the gain is in time, which the front shows
        return f"{_label(status.default)} costs {number(cost)} with its own limit. {improved}"
    return (
        f"{_label(status.default)} costs about {number(cost)}, judging by {status.default['runs']} runs: "
        f"{gain_text(cost, best['cost'])} on the training instances. {improved}"
    )
