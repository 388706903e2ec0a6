"""Reports on a study, an experiment, or the results of ``run``."""

import os
from pathlib import Path

from tuner.core.errors import InputError
from tuner.core.paths import PathLike, exists
from tuner.experiments.results import is_experiment, read_results
from tuner.reporting.output import destination, write_report
from tuner.reporting.study_report import study_report
from tuner.study.study import Study, open_study


def report(
    source: Study | PathLike,
    out: PathLike | None = None,
    *,
    tables: PathLike | None = None,
    figures: PathLike | None = None,
) -> Path:
    """Write one self-contained HTML file.

    Args:
        source: A study, which may be running; an experiment's directory; or a CSV that ``run`` wrote.
        out: By default ``report.html`` in the study directory, or the CSV's name with ``.html``.
        tables: A folder that gets every table as CSV, Markdown and LaTeX.
        figures: A folder that gets every chart as SVG and PDF.

    Returns:
        The path of the HTML file.

    Raises:
        InputError: If ``source`` is neither a study nor a file of results, or a file cannot be written.

    Example:
        >>> tuner.report("runs/SC", tables="tables")
    """
    if not isinstance(source, Study | str | os.PathLike):
        raise InputError(f"Expected a study of tuner.tune, or a path, not {source!r:.60}.")
    origin = source.directory if isinstance(source, Study) else Path(source)
    if not exists(origin):
        raise InputError(f"{origin}: no such study directory or results file.")
    path = destination(origin, out)
    if is_experiment(origin):
        from tuner.experiments.report import experiment_report

        content = experiment_report(read_results(origin))
    elif origin.is_dir():
        content = study_report(open_study(source))
    else:
        from tuner.dckp.results_report.report import results_report

        content = results_report(origin)
    write_report(content, path, origin, tables, figures)
    return path
