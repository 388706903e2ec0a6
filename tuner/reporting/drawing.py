"""The look that all charts share, their scales, and how they become SVG or PDF."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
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
WINNER: dict[str, Any] = {"marker": "*", "ms": 13, "color": RED, "mec": "white", "ls": "", "zorder": 5}

LINEAR_SPAN = 30
"""Costs whose sizes lie within this factor of each other get a linear axis."""
MOST_DECADES = 5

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
    """Keeps its look when it is saved, and shows in a notebook without pyplot."""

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
        chart.draw(figure.add_subplot())
    return figure


def render(chart: Chart, format: str) -> bytes:
    """The same chart gives the same bytes, whatever the user's matplotlibrc says."""
    buffer = io.BytesIO()
    undated = {"Date": None} if format == "svg" else {"CreationDate": None}
    to_figure(chart).savefig(buffer, format=format, metadata=undated)
    return buffer.getvalue()


@contextmanager
def _styled(name: str) -> Iterator[None]:
    with mpl.style.context(["default", _STYLE | {"svg.hashsalt": name}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # SVG leaves the glyphs to the viewer
        yield


def label(name: str, length: int = 24) -> str:
    return shortened(printable(name), length)


def colour(position: int) -> str:
    return _COLOURS[position % len(_COLOURS)]


def line_style(position: int) -> dict[str, Any]:
    """The first line lies on top. Dashes keep the others visible where lines coincide."""
    dashes = _DASHES[position % len(_DASHES)]
    return {"color": colour(position), "linestyle": dashes, "linewidth": 1.8, "zorder": 3 - position / 100}


def marker(position: int) -> str:
    return _MARKERS[position % len(_MARKERS)]


def legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Above the plot, where it hides no data."""
    names = [label(name) for _, name in entries]
    columns = 4 if max(map(len, names)) <= 10 else 3 if max(map(len, names)) <= 17 else 2
    columns = 2 if (columns, len(names)) == (3, 4) else columns
    handles = [handle for handle, _ in entries]
    box = axes.figure.legend(handles, ["x"] * len(names), loc="outside upper center", ncols=columns)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)  # as a label, a name that starts with "_" would be left out


def name_rows(axes: Axes, names: Sequence[str], length: int = 24) -> None:
    """One row of the chart for each name, the first on top."""
    axes.set_yticks(range(len(names)), [label(name, length) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def rows_inches(rows: int) -> float:
    return max(2.2, 1.0 + 0.3 * rows)


def jitter(count: int, width: float = 0.22) -> np.ndarray:
    return np.random.default_rng(0).uniform(-width, width, count)


def linear_threshold(costs: Iterable[float]) -> float | None:
    """The power of ten below which an axis for these costs is linear; None if it is linear throughout."""
    sizes = np.abs(np.fromiter(costs, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return None
    small, large = float(np.quantile(sizes, 0.1, method="lower")), float(sizes.max())
    if large <= LINEAR_SPAN * small:
        return None
    return 10.0 ** max(math.floor(math.log10(small)), math.ceil(math.log10(large)) - MOST_DECADES)


def landmarks(series: Iterable[np.ndarray]) -> list[float]:
    """What a scale must show: the extremes, and the typical difference to the closest rival.

    Taken over all values, the many large differences to weak rivals would hide the few that matter.
    """
    differing = [values[values != 0] for values in series if values.any()]
    if not differing:
        return []
    typical = min(float(np.median(np.abs(values))) for values in differing)
    return [typical, *(extreme(np.concatenate(differing)) for extreme in (np.min, np.max))]


def cost_scale(axes: Axes, side: Literal["x", "y"], costs: Iterable[float], title: str) -> None:
    """Logarithmic where costs span decades, and linear around zero, so that 0, 0.01 and 100 all show.

    Call it before plotting, so that the margins are taken on this scale.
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
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    steps = (1,) if high > 200 * low else (1, 2, 5)
    narrow = high < 6 * low
    axis.set_major_locator(ticker.MaxNLocator(5) if narrow else ticker.LogLocator(subs=steps, numticks=8))
    plain_ticks(axis)


def plain_ticks(axis: Axis) -> None:
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: rounded(value)))
    axis.set_minor_locator(ticker.NullLocator())
