"""Long runs on the open instances. A solution above the best known value is kept in benchmarks/records."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import tuner
from benchmarks.shipped import BEST_KNOWN, SECOND, loaded, named_instance
from benchmarks.tuners.results import Results
from instances.best_known import read_best_known
from instances.solution import check_solution

CERTIFICATES = Path(__file__).with_name("records")
FAMILIES = "SR", "SC"
WORK = 10 * SECOND


def records() -> Iterator[Sequence[object]]:
    """One run of the default on each open instance, training ones too, against the best known value."""
    yield "Family", "Open instances", "Below", "Equal", "Above"
    table, runs = read_best_known(BEST_KNOWN), Results(Path("results/records.jsonl"))
    for family in FAMILIES:
        leads = []
        for named in map(named_instance, loaded(family)):
            known = table.lookup(named)
            if known is None or known.value == known.upper_bound:
                continue
            key = {"family": family, "instance": named.name}
            if not runs.find(**key):
                solved = tuner.solve(named.instance, "default", work_limit=WORK)
                runs.add(key | {"profit": solved.profit, "items": solved.items})
            (run,) = runs.find(**key)
            leads.append(check_solution(named.instance, run["items"]).profit - known.value)
            path = CERTIFICATES / f"{family}-{named.name}.json"
            if leads[-1] > 0 and (
                not path.exists() or json.loads(path.read_text())["profit"] < run["profit"]
            ):
                path.write_text(json.dumps(run) + "\n")
        yield (
            family,
            len(leads),
            sum(lead < 0 for lead in leads),
            leads.count(0),
            sum(lead > 0 for lead in leads),
        )
