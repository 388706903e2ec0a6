"""Gives all charts their common style and scales, and renders them as SVG or PDF."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from tuner.core.precision import rounded
from tuner.reporting.content import Chart, printable, shortened

FIGURE_FORMATS = "svg", "pdf"
WIDTH_INCHES = 5.4
SCREEN_DPI = 120

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, PINK, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
GREY, INK = "#a3abb5", "#1f2933"
_COLOURS = BLUE, RED, GREEN, PINK, ORANGE, SKY, INK
_DASHES, _MARKERS = ("-", "--", "-.", ":"), "osD^vP"
DOTS: dict[str, Any] = {"marker": "o", "ms": 3.5, "color": GREY, "alpha": 0.7, "mew": 0, "ls": ""}
WINNER: dict[str, Any] = {
    "marker": "*",
    "ms": 13,
    "color": RED,
    "mec": "white",
    "ls": "",
    "zorder": 5,
    "label": "winner",
}

LINEAR_SPAN = 30
"""Costs whose sizes lie within this factor of each other get a linear axis."""
MOST_DECADES = 5
LARGEST_COST = 1e100
"""Larger costs, such as a C program's DBL_MAX, are drawn at this value, since axes would overflow."""

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a "$" in a name is a dollar sign
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebef",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


class ChartFigure(Figure):
    """A figure that keeps the report's style when it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled(str(self.get_label())):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=SCREEN_DPI)
        return buffer.getvalue()


def to_figure(chart: Chart) -> Figure:
    with _styled(chart.name):
        figure = ChartFigure(figsize=(WIDTH_INCHES, chart.inches), layout="constrained")
        figure.set_label(chart.name)
        chart.draw(axes := figure.add_subplot())
        _add_legend(axes)
    return figure


def render(chart: Chart, format: str) -> bytes:
    """Return the chart as SVG or PDF. The bytes are reproducible, and ignore the user's matplotlibrc."""
    buffer = io.BytesIO()
    undated = {"Date": None} if format == "svg" else {"CreationDate": None}
    to_figure(chart).savefig(buffer, format=format, metadata=undated)
    return buffer.getvalue()


@contextmanager
def _styled(name: str) -> Iterator[None]:
    with mpl.style.context(["default", _STYLE | {"svg.hashsalt": name}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # SVG leaves the glyphs to the viewer
        yield


def drawable(cost: float) -> float:
    """Clip a cost to the range that an axis can show."""
    return min(max(cost, -LARGEST_COST), LARGEST_COST)


def label(name: str, length: int = 24) -> str:
    """Shorten and escape a name for use in a chart."""
    return shortened(printable(name), length)


def line_style(position: int) -> dict[str, Any]:
    """Return the style of the line at ``position``. Dashes keep lines visible where they coincide."""
    dashes = _DASHES[position % len(_DASHES)]
    return {
        "color": _COLOURS[position % len(_COLOURS)],
        "linestyle": dashes,
        "linewidth": 1.8,
        "zorder": 3 - position / 100,
    }


def plot_series(axes: Axes, series: Mapping[str, tuple[Any, Any]], **options: Any) -> None:
    """Draw one labelled line per (x, y) series. Markers appear only if ``ms``, their size, is given."""
    for position, (name, (x, y)) in enumerate(series.items()):
        marker = _MARKERS[position % len(_MARKERS)] if "ms" in options else ""
        axes.plot(x, y, label=name, marker=marker, **line_style(position), **options)


def significance_bars(axes: Axes, names: list[str], lengths: list[float], significant: list[bool]) -> Any:
    """Draw one horizontal bar per name, blue if it is significant and grey if not. Return the bars."""
    name_rows(axes, names, 30)
    legend_swatch(axes, BLUE, "significant")
    legend_swatch(axes, GREY, "could be chance")
    return axes.barh(range(len(names)), lengths, 0.7, color=[BLUE if flag else GREY for flag in significant])


def legend_swatch(axes: Axes, colour: str, meaning: str) -> None:
    """Add a coloured square to the legend."""
    axes.plot([], [], "s", ms=9, color=colour, label=meaning)


def _add_legend(axes: Axes) -> None:
    """List the labelled lines above the plot, where the legend hides no data."""
    lines = [line for line in axes.lines if not re.fullmatch(r"_child\d+", str(line.get_label()))]
    if not (names := [label(str(line.get_label())) for line in lines]):
        return
    longest = max(map(len, names))
    columns = 4 if longest <= 10 else 3 if longest <= 17 and len(names) != 4 else 2
    box = axes.figure.legend(lines, ["x"] * len(names), loc="outside upper center", ncols=columns)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)  # set afterwards, because matplotlib drops labels that start with "_"


def name_rows(axes: Axes, names: Sequence[str], length: int = 24) -> None:
    """Label the rows 0, 1, ... of the y axis with ``names``, from the top down."""
    axes.set_yticks(range(len(names)), [label(name, length) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def rows_inches(rows: int) -> float:
    return max(2.2, 1.0 + 0.3 * rows)


def jitter(count: int, width: float = 0.22) -> np.ndarray:
    """Return reproducible random offsets that keep dots in one row from overlapping."""
    return np.random.default_rng(0).uniform(-width, width, count)


def linear_threshold(costs: Iterable[float]) -> float | None:
    """Return the linear range of a symlog axis for these costs, or None if a linear axis suits them."""
    sizes = np.abs(np.fromiter(costs, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return None
    small, large = float(np.quantile(sizes, 0.1, method="lower")), float(sizes.max())
    if large <= LINEAR_SPAN * small:
        return None
    return 10.0 ** max(math.floor(math.log10(small)), math.ceil(math.log10(large)) - MOST_DECADES)


def scale_anchors(series: Iterable[np.ndarray]) -> list[float]:
    """Return three differences that an axis must resolve: the smallest series median, and both extremes.

    A scale fitted to all values would let large differences to weak rivals hide the small ones that matter.
    """
    differing = [values[values != 0] for values in series if values.any()]
    if not differing:
        return []
    typical = min(float(np.median(np.abs(values))) for values in differing)
    return [typical, *(extreme(np.concatenate(differing)) for extreme in (np.min, np.max))]


def cost_scale(axes: Axes, side: Literal["x", "y"], costs: Iterable[float], title: str) -> None:
    """Set and label an axis of costs: linear, or symlog if they span decades, so that 0, 0.01 and 100 show.

    Call it before plotting, so that the margins are computed on this scale.
    """
    axis = axes.xaxis if side == "x" else axes.yaxis
    values = np.fromiter(costs, float)
    threshold = linear_threshold(values)
    if threshold is None:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_label_text(title)
        return
    (axes.set_xscale if side == "x" else axes.set_yscale)("symlog", linthresh=threshold, linscale=0.9)
    decades = threshold * 10.0 ** np.arange(MOST_DECADES + 2)
    shown = 1 + sum(int((decades <= reach).sum()) for reach in (values.max(), -values.min()))
    if shown > (8 if side == "x" else 11):
        decades = decades[1::2]
    axis.set_major_locator(ticker.FixedLocator([*-decades[::-1], 0, *decades]))
    plain_ticks(axis)
    axis.set_label_text(f"{title}, log scale")


def log_scale(axes: Axes, low: float, high: float, side: str = "x") -> None:
    """Make an axis logarithmic, with ticks that suit the range from ``low`` to ``high``."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    steps = (1,) if high > 200 * low else (1, 2, 5)
    narrow = high < 6 * low
    axis.set_major_locator(ticker.MaxNLocator(5) if narrow else ticker.LogLocator(subs=steps, numticks=8))
    plain_ticks(axis)


def plain_ticks(axis: Axis) -> None:
    """Write tick labels as ordinary numbers, and remove minor ticks."""
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: rounded(value)))
    axis.set_minor_locator(ticker.NullLocator())
