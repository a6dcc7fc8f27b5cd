"""What the figures share: their look, their axes and their export. pyplot is never used."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator

from mec_bench.analysis.statistics import Floats
from mec_bench.formatting import printable, shown_value

WIDTH_IN = 4.0  # a column of a paper, and a phone's screen
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),  # Okabe and Ito's
    *("#7a4fa3", "#8c8c8c", "#8c5a2b", "#9aa324"),
)
_MARKERS = "osD^vP<X>h*"
_LONGEST_LABEL = 26
_STYLE = {
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "mec-gym",
    "text.parse_math": False,  # a policy's name stays text
}


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def looks(policies: Sequence[str], reference: str | None) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each policy. The reference is black."""
    others = [policy for policy in policies if policy != reference]
    found = {
        policy: {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[(index + 1) % len(_MARKERS)]}
        for index, policy in enumerate(others)
    }
    return found | ({reference: {"color": "black", "marker": "o"}} if reference else {})


def short(label: str) -> str:
    label, half = printable(label), _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def new_axes(height_in: float = 2.6, legend: Mapping[str, Mapping[str, Any]] | None = None) -> Axes:
    """Axes, over a legend of these labels and line styles."""
    legend = legend or {}
    figure = Figure(figsize=(WIDTH_IN, height_in + 0.18 * ((len(legend) + 1) // 2)), layout="constrained")
    if legend:
        handles = [Line2D([], [], **look) for look in legend.values()]
        figure.legend(handles, list(map(short, legend)), loc="outside lower center", ncols=2, fontsize=7.5)
    return figure.add_subplot()


def spread(estimates: Sequence[Mapping[str, Any]], factor: float = 1.0) -> tuple[Floats, Floats]:
    """Means, and the lengths of their error bars."""
    mean, low, high = factor * np.array([[e["mean"], e["low"], e["high"]] for e in estimates], float).T
    return mean, np.nan_to_num(np.maximum([mean - low, high - mean], 0.0))


def fit_scale(axes: Axes, which: Literal["x", "y"], values: Any, log_from: float = 12.0) -> None:
    """Make an axis logarithmic if the values have one sign and differ by a factor of `log_from`."""
    values = np.ravel(np.asarray(values, float))
    values = values[np.isfinite(values)]
    if not len(values) or not (values.min() > 0 or values.max() < 0):
        return
    sign, least, most = np.sign(values[0]), np.abs(values).min(), np.abs(values).max()
    if most < log_from * least:
        return
    margin = (most / least) ** 0.05
    least, most = least / margin, most * margin
    functions = (lambda x: sign * np.log(np.maximum(sign * x, 1e-300)), lambda x: sign * np.exp(sign * x))
    getattr(axes, f"set_{which}scale")("function", functions=functions)
    getattr(axes, f"set_{which}lim")(sorted([sign * least, sign * most]))
    locator = LogLocator(subs=(1, 2, 5) if most < 150 * least else (1,), numticks=8)
    axis = getattr(axes, f"{which}axis")
    axis.set_ticks([sign * tick for tick in locator.tick_values(least, most) if least <= tick <= most])
    axis.set_major_formatter(FuncFormatter(lambda value, _: shown_value(float(value)).replace("-", "−")))


def export(figure: Figure) -> tuple[bytes, bytes]:
    """The figure as SVG and as PDF, the same bytes every time."""
    svg, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    figure.set_layout_engine(None)  # laid out once is enough
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return svg.getvalue(), pdf.getvalue()
