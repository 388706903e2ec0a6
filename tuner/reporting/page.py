"""Renders a report as one HTML file, with no scripts and nothing to fetch."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined

from tuner.reporting.content import Block, Chart, Note, Report, Table, printable
from tuner.reporting.drawing import render

MOST_ROWS = 300
"""How many rows of a table the page shows. Exported tables hold every row."""


def to_html(report: Report) -> str:
    environment = Environment(
        loader=PackageLoader("tuner.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("report.html")
    return printable(
        template.render(
            report=_without_repeats(report), by_kind=_by_kind, svg=_inline_svg, most_rows=MOST_ROWS
        )
    )


def _without_repeats(report: Report) -> Report:
    """Say each shared note once. Exported tables keep their whole captions, since each must stand alone."""
    said: list[str] = []
    sections = []
    for section in report.sections:
        blocks: list[Block] = []
        for block in section.blocks:
            if isinstance(block, Note) and block.shared:
                if block.text in said:
                    continue
                said.append(block.text)
            if isinstance(block, Chart | Table):
                for text in said:
                    block = replace(block, caption=block.caption.replace(text, "").strip())
            blocks.append(block)
        sections.append(replace(section, blocks=blocks))
    return replace(report, sections=sections)


def _by_kind(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Group consecutive blocks of the same type, so that charts can share a row."""
    return [(kind.__name__, list(group)) for kind, group in groupby(blocks, type)]


def _inline_svg(chart: Chart) -> str:
    svg = render(chart, "svg").decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    # Every chart numbers its groups alike, and a page must not repeat an id.
    return re.sub(r'<g id="[^"]*"', "<g", svg)
