"""The plots in the study's report."""

from __future__ import annotations

import io
from itertools import groupby
from typing import Any

from eegzip import extras
from eegzip.study.experiments import Table

_BLUE, _ORANGE = "#17609c", "#c2571a"
_AXES = {"bits": "bits per sample", "k": "mean k"}


def of_table(table: Table) -> bytes | None:
    """Plot means with their standard deviations. Two rows are clearer as numbers, and get none."""
    measure = next((key for key in _AXES if key in table.rows[0]), None)
    if measure is None or len(table.rows) < 3:
        return None
    keys = list(table.rows[0])[: list(table.rows[0]).index(measure)]
    names = [", ".join(str(row[key]) for key in keys) for row in table.rows]
    means, spreads = ([row[key] for row in table.rows] for key in (measure, f"{measure}_sd"))
    figure = _figure(5.2, 2.5)
    axes, style = figure.subplots(), {"color": _BLUE, "ecolor": "#a9c3d9", "capsize": 3}
    if isinstance(table.rows[0][keys[0]], str):
        axes.errorbar(means, names, xerr=spreads, fmt="o", **style)
        axes.set(xlabel=_AXES[measure], ylim=(len(names) - 0.5, -0.5))
    else:
        axes.errorbar(names, means, yerr=spreads, fmt="o-", **style)
        axes.set(xlabel=keys[0], ylabel=_AXES[measure])
    axes.grid(alpha=0.25)
    return _png(figure)


def of_histograms(table: Table) -> bytes:
    contexts = [list(rows) for _, rows in groupby(table.rows, lambda row: row["context"])]
    lines = -(-len(contexts) // 4)
    figure = _figure(10.4, 2.7 * lines)
    for place, rows in enumerate(contexts, 1):
        axes = figure.add_subplot(lines, min(len(contexts), 4), place)
        values = [row["folded_error"] for row in rows]
        axes.bar(values, [row["share"] for row in rows], 1, color="#a9c3d9", label="measured")
        axes.plot(values, [row["geometric"] for row in rows], color=_ORANGE, label="geometric")
        axes.set(title=f"context {rows[0]['context']}", xlabel="folded error")
        if place == 1:
            axes.set_ylabel("share of the errors")
            axes.legend(frameon=False)
    return _png(figure)


def _figure(width: float, height: float) -> Any:
    return extras.require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def _png(figure: Any) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=192)
    return file.getvalue()
