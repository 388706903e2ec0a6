"""Shows the results of ``validate`` and ``compare`` as a frame, as JSON and in notebooks."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tuner.analysis.comparison import Summary
from tuner.core.notebook import display_html, paragraph, table
from tuner.core.precision import column_format, p_text
from tuner.study.observation import Observation

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


class ComparedRuns:
    """Configurations that ran on the same instances and seeds. Subclasses declare these as fields."""

    configs: list[Summary]
    verdict: str
    reference: str
    seeds: int
    time_limit: float | None
    work_limit: int | None
    observations: list[Observation]
    goal: str

    def shown(self) -> tuple[list[Summary], str]:
        """Return the summaries under their display names, and what to call the instances."""
        return self.configs, "held-out"

    def runs(self) -> "pd.DataFrame":
        """Return a pandas frame with one row per run."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.observations))

    def _repr_html_(self) -> str:
        configs, side = self.shown()
        tests = [summary.versus for summary in configs]
        costs = [summary.mean_cost for summary in configs]
        spec = column_format([cost for cost in costs if cost is not None], 4)
        columns: dict[str, Sequence[Any]] = {
            "Configuration": [s.name + " (outside the space)" * s.outside_space for s in configs],
            "Mean cost": [None if cost is None else format(cost, spec) for cost in costs],
            "Solved": [None if s.solved is None else f"{s.solved}/{s.runs}" for s in configs],
            "Failed runs": [summary.failed_runs or None for summary in configs],
            f"{'Tuned' if configs[0].name == 'tuned' else 'First'} won/tied/lost": [
                v and f"{v.wins}/{v.ties}/{v.losses}" for v in tests
            ],
            "p": [v and p_text(v.p_value) for v in tests],
        }
        return display_html(
            paragraph(f"On {configs[0].instances} {side} instances. {self.verdict}"),
            table(list(columns), zip(*columns.values(), strict=True)),
        )

    def summary(self) -> dict[str, Any]:
        """Return everything but the single runs as JSON data, as ``--json`` prints it."""
        stored = {
            name: value for name, value in vars(self).items() if name not in ("observations", "scoring")
        }
        return {"format_version": FORMAT_VERSION, **stored, "configs": list(map(asdict, self.configs))}
