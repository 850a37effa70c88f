"""Size and speed on each kind of recording."""

import numpy as np
from matplotlib.figure import Figure

COLOURS = {"eegzip": "#0b62a4", "flac -8": "#a0a0a0"}
TITLES = (
    "Bits per sample (less is better)",
    "Compress and verify, M samples per CPU s",
    "Restore, M samples per CPU s",
)


def draw(path, kinds):
    """`kinds` has, by the recording's name and then the tool's, a figure for each of the TITLES."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    panels = figure.subplots(1, len(TITLES), sharey=True)
    places = np.arange(len(kinds))
    for column, axes in enumerate(panels):
        for side, (tool, colour) in enumerate(COLOURS.items()):
            values = [tools[tool][column] for tools in kinds.values()]
            bars = axes.barh(places + 0.4 * side - 0.2, values, 0.38, color=colour, label=tool)
            axes.bar_label(bars, fmt="%.0f" if column else "%.1f", padding=2, size=8)
        axes.set_title(TITLES[column], size=10)
        axes.margins(x=0.1)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(places, list(kinds))
    panels[0].invert_yaxis()
    panels[0].legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=100)
