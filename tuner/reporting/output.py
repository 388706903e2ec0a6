"""Writes a report, and exports its tables and figures."""

from pathlib import Path

from tuner.core.documents import write_text, writing
from tuner.core.errors import InputError
from tuner.core.paths import PathLike, is_dir
from tuner.reporting.content import Report, Table
from tuner.reporting.drawing import FIGURE_FORMATS, render
from tuner.reporting.page import to_html
from tuner.reporting.table_formats import TABLE_FORMATS

REPORT_FILE = "report.html"
_DATA_SUFFIXES = ".csv", ".json", ".sqlite", ".toml"


def write_report(
    content: Report, path: Path, origin: Path, tables: PathLike | None, figures: PathLike | None
) -> None:
    """Write the HTML page to ``path``, and the tables and figures to their folders if these are given.

    ``origin`` is the study or results file that the report describes. It is never overwritten.
    """
    if tables is not None:
        _export_tables(content, Path(tables), origin)
    if figures is not None:
        _export_figures(content, Path(figures))
    write_text(path, to_html(content))


def destination(origin: Path, out: PathLike | None) -> Path:
    """Return the path of the HTML page. Raises InputError if it would overwrite data."""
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
        raise InputError(f"A table would replace {origin}. Name another folder with --tables.")
    for path, text in texts.items():
        write_text(path, text)


def _export_figures(content: Report, folder: Path) -> None:
    for chart in content.charts():
        for suffix in FIGURE_FORMATS:
            path, picture = folder / f"{chart.name}.{suffix}", render(chart, suffix)
            with writing(path):
                folder.mkdir(parents=True, exist_ok=True)
                path.write_bytes(picture)
