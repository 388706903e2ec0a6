"""Writes the report of a study, or of the results of ``run``, and exports its tables and figures."""

from pathlib import Path

from instances.errors import InputError
from tuner.documents import write_text, writing
from tuner.paths import PathLike, exists, is_dir
from tuner.reporting.content import Chart, Report, Table
from tuner.reporting.drawing import FIGURE_FORMATS, render
from tuner.reporting.page import to_html
from tuner.reporting.study_report import study_report
from tuner.reporting.table_formats import TABLE_FORMATS
from tuner.study.directory import Study, open_study

REPORT_FILE = "report.html"
_DATA_SUFFIXES = ".csv", ".json", ".sqlite", ".toml"


def report(
    source: Study | PathLike,
    out: PathLike | None = None,
    *,
    tables: PathLike | None = None,
    figures: PathLike | None = None,
) -> Path:
    """Write one self-contained HTML file, and return its path.

    ``source`` is a study, which may be running, or a CSV that ``run`` wrote. ``out`` is by default
    ``report.html`` in the study directory, or the CSV's name with ``.html``. The folder ``tables`` gets
    every table as CSV, Markdown and LaTeX; the folder ``figures`` gets every chart as SVG and PDF.
    """
    origin = source.directory if isinstance(source, Study) else Path(source)
    if not exists(origin):
        raise InputError(f"{origin}: no such study directory or results file.")
    path = _destination(origin, out)
    if origin.is_dir():
        content = study_report(open_study(source))
    else:
        from tuner.reporting.results_report import results_report

        content = results_report(origin)
    if tables is not None:
        _export_tables(content, Path(tables), origin)
    if figures is not None:
        _export_figures(content, Path(figures))
    write_text(path, to_html(content))
    return path


def _destination(origin: Path, out: PathLike | None) -> Path:
    path = origin / REPORT_FILE if origin.is_dir() else origin.with_suffix(".html")
    if out is not None:
        path = Path(out) / REPORT_FILE if is_dir(out) else Path(out)
    if path.suffix.lower() in _DATA_SUFFIXES or path.resolve() == origin.resolve():
        raise InputError(
            f"{path}: a report is HTML, and must not replace data. Name a .html file with --out."
        )
    return path


def _export_tables(content: Report, folder: Path, origin: Path) -> None:
    texts = {
        folder / f"{block.name}.{suffix}": convert(block)
        for block in content.blocks()
        if isinstance(block, Table)
        for suffix, convert in TABLE_FORMATS.items()
    }
    if any(path.exists() and path.samefile(origin) for path in texts):
        raise InputError(f"A table would replace {origin}. Choose another folder for the tables.")
    for path, text in texts.items():
        write_text(path, text)


def _export_figures(content: Report, folder: Path) -> None:
    for block in content.blocks():
        if isinstance(block, Chart):
            for suffix in FIGURE_FORMATS:
                path, picture = folder / f"{block.name}.{suffix}", render(block, suffix)
                with writing(path):
                    folder.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(picture)
