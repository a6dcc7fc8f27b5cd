"""The benchmark in one picture."""

import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mec_bench.report.canvas import looks, short, spread, style
from mec_bench.scoring.protocol import YARDSTICKS


def as_png(summary: dict[str, Any]) -> bytes:
    """Left, each method's gain on the strongest analytic policy. Right, every policy's share of the bound."""
    ids, look = summary["ids"], looks(list(summary["overall"]))
    panels = [
        (
            "gain_on_strongest",
            "Gain on the strongest analytic policy",
            [p for p in look if p not in YARDSTICKS],
            0,
        ),
        ("share_of_bound", "Share of the bound, which knows the future", list(look), 1),
    ]
    with style():
        figure = Figure(figsize=(8.6, 1.2 + 0.46 * len(ids)), layout="constrained")
        for axes, (key, title, labels, mark) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
            for index, label in enumerate(labels):
                found = {
                    at: own
                    for at, each in enumerate(ids.values())
                    if (own := each["policies"].get(label, {}).get(key))
                }
                if found:
                    mean, bars = spread(list(found.values()))
                    places = np.array(list(found)) + 0.72 * ((index + 0.5) / len(labels) - 0.5)
                    axes.errorbar(mean, places, xerr=bars, linestyle="", label=short(label), **look[label])
            axes.axvline(mark, color="black", linewidth=0.8)
            for at in range(0, len(ids), 2):
                axes.axhspan(at - 0.5, at + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
            axes.grid(axis="y", visible=False)
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            axes.set_yticks(range(len(ids)), list(ids))
            axes.set(ylim=(len(ids) - 0.5, -0.5), title=title)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()
