"""Turns a study's stored runs and standings into the tables and the status that users see."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tuner.core.answer import ANSWER
from tuner.core.notebook import display_html, paragraph, table
from tuner.execution.failures import failure_text
from tuner.racing.interface import Standing
from tuner.space import Space
from tuner.study import outlook
from tuner.study.definition import Definition
from tuner.study.objective import Objective
from tuner.study.standings import Standings, describe
from tuner.study.store import OVERHEAD_SECONDS, Store, StoredRun
from tuner.study.views import Status

if TYPE_CHECKING:
    import pandas as pd

TRIALS_IN_A_NOTEBOOK = 5


def runs_frame(definition: Definition, runs: Sequence[StoredRun], maximizes: bool) -> "pd.DataFrame":
    """Build the table of ``Study.runs``."""
    import pandas as pd

    columns = ["configuration", "instance", "seed", "cost", "seconds", "error", "output", "host"]
    timed = definition.cutoff is not None
    rows, metrics = [], []
    for run in runs:
        request, outcome = run.request, run.outcome
        made = request.configuration, definition.train[request.instance].name, request.seed
        output = outcome.details.get("output", "")
        ending = (outcome.status or "failed", outcome.time) if timed else ()
        rows.append((*made, outcome.cost, outcome.seconds, outcome.error, output, outcome.host, *ending))
        metrics.append({f"metrics.{k}": v for k, v in outcome.details.get("metrics", {}).items()})
    frame = pd.DataFrame(rows, columns=[*columns, "status", "time"] if timed else columns)
    frame = frame.join(pd.DataFrame(metrics)) if any(metrics) else frame
    return frame.assign(value=0.0 - frame["cost"].astype(float)) if maximizes else frame


def trials_frame(definition: Definition, ranking: Sequence[Standing]) -> "pd.DataFrame":
    """Build the table of ``Study.trials``."""
    import pandas as pd

    rows = [describe(s, definition) | {"ruled_out": s.ruled_out, "unreliable": s.unreliable} for s in ranking]
    return pd.json_normalize(rows)


def status(
    definition: Definition,
    space: Space,
    objective: Objective,
    cost_name: str,
    state: str,
    standings: Standings,
    store: Store,
) -> Status:
    """Gather what ``Study.status`` returns."""
    runs, changes, ranking = store.runs(), store.incumbents(), standings.ranking
    failed = [run.outcome for run in runs if run.outcome.cost is None]
    first_fault = next(
        (outcome for outcome in failed if not outcome.rejected or ANSWER in outcome.details), None
    )
    winner, default = next(iter(ranking), None), outlook.default_standing(definition, ranking)
    improved, advice = None, []
    if winner and not definition.start_name(winner.configuration.params):
        improved = outlook.took_lead_at(winner.configuration.number, changes, len(runs))
    if winner and standings.finished:
        tuned = sum(not parameter.fixed for parameter in space.declared)
        is_exhausted = definition.deterministic and len(runs) < (definition.budget.runs or 0)
        if definition.patience or not is_exhausted:
            advice.append(outlook.budget_advice(definition, ranking, changes, len(runs), tuned))
        advice.append(outlook.limit_advice(definition, space, winner, runs))
    return Status(
        name=definition.name,
        state=state,
        runs=len(runs),
        failed_runs=len(failed),
        trials=len(store.configurations()),
        budget=definition.budget.model_dump(exclude_none=True),
        elapsed_seconds=(runs[-1].elapsed if runs else 0.0) + (store.summary(OVERHEAD_SECONDS) or 0.0),
        cost_name=cost_name,
        incumbent=describe(winner, definition) if winner else None,
        front=[describe(standing, definition) for standing in standings.front],
        within=definition.within,
        first_error=failure_text(first_fault) if first_fault else "",
        promising=describe(standings.promising, definition) if standings.promising else None,
        elites_tie=standings.elites_tie,
        caveats=standings.caveats(objective.if_all_tie),
        timeouts=sum(run.outcome.status == "timeout" for run in runs),
        capped_runs=sum(run.outcome.status == "capped" for run in runs),
        default=describe(default, definition) if default else None,
        gain=float(default.cost - winner.cost) if default and winner else None,
        last_improved_run=improved,
        advice=list(filter(None, advice)),
    )


def notebook_summary(now: Status, ranking: Sequence[Standing], definition: Definition, space: Space) -> str:
    """Show the status, the winner's changes and the best configurations side by side, as HTML.

    The changes come first, and then the other parameters in which those configurations differ.
    """
    summary = paragraph(
        f"Study {now.name}, {now.state}: {now.runs} runs ({now.failed_runs} failed) of "
        f"{now.trials} configurations. Cost is {now.cost_name}."
    )
    if now.from_default is None:
        return display_html(summary)
    best = [standing.configuration for standing in ranking[:TRIALS_IN_A_NOTEBOOK]]
    defaults = {c.name: "inactive" if c.before is None else c.before for c in now.from_default.changes}
    differing = [p.name for p in space.declared if len({c.params.get(p.name, "") for c in best}) > 1]
    rows: list[list[Any]] = [
        ["Cost", None, *(standing.cost for standing in ranking[: len(best)])],
        ["Runs", None, *(standing.runs for standing in ranking[: len(best)])],
    ]
    for name in dict.fromkeys([*defaults, *differing]):
        values = (configuration.params.get(name, "") for configuration in best)
        rows.append([name, defaults.get(name), *("None" if value is None else value for value in values)])
    header = ["Best first", "Changed from", *(definition.label(c.number, c.params) for c in best)]
    return display_html(summary, paragraph(now.from_default.heading()), table(header, rows))
